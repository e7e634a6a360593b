"""Constraints of a user's own."""

import pickle
from itertools import permutations

import kanren
import pytest
from cons import cons

from nomkanren import (
    EnvVar,
    Lam,
    NomkanrenError,
    answers,
    atoms,
    coinductive,
    constraint,
    findallo,
    fresho,
    lall,
    lany,
    membero,
    noto,
    open_variables,
    parse,
    relation,
    run,
    tabled,
    unifyo,
    variables,
)
from tests.building import holds, in_both_orders

A, B, X, Y, Z = variables("A B X Y Z")
E, F = EnvVar("E"), EnvVar("F")
a, b, c = atoms("a b c")


@constraint
def eveno(x):
    return None if open_variables(x) else unifyo(x % 2, 0)


def _is_short(items, most=2):
    if isinstance(items, list):
        return lall() if len(items) <= most else lany()
    return None


shorto = constraint(_is_short)


def test_open_variables_are_listed_once_and_in_order():
    assert open_variables(parse(r"f(Y, \A. (a b)*X, letrec c = Y; $E in X)")) == (Y, A, X, E)
    assert open_variables([1, a]) == ()


def test_it_holds_in_any_order_and_under_either_run(host):
    for order in permutations([eveno(X), kanren.eq(X, Y), membero(Y, [1, 2, 3, 4])]):
        assert sorted(host.run(0, X, *order)) == [2, 4]


def test_its_function_runs_at_once_and_at_each_binding():
    seen = []
    spy = constraint(lambda t: seen.append(t))
    next(answers(0, spy([X, Y]), lany(fresho(a, X)), lany(unifyo(X, 1)), lany(unifyo(Y, [Z]))))
    assert seen == [[X, Y], [1, Y], [1, [Z]]]


def test_while_it_waits_it_is_in_the_answer():
    (answer,) = answers(X, eveno(X), shorto(cons(Y, Z), most=1), unifyo(Y, 0))
    assert answer.delayed[0] == ("eveno", X)
    assert repr(answer) == "<X, eveno(X), _is_short([0 | Z], most=1)>"
    assert repr(run(0, X, eveno(X))) == "(~X: {eveno(X)},)" and repr(eveno(X)) == "eveno(X)"


def test_an_answer_keeps_its_keywords():
    lto = constraint(lambda x, low=None, high=None: None)
    low, high, both, swapped = (
        next(answers(X, lto(X, **keywords), unifyo(Y, 3)))
        for keywords in ({"low": Y}, {"high": 3}, {"low": 1, "high": Y}, {"high": 3, "low": 1})
    )
    assert low != high and both == swapped
    assert low.delayed == (("<lambda>", X, {"low": 3}),)
    assert repr(high) == "<X, <lambda>(X, high=3)>"
    assert repr(shorto(X, most=1)) == "_is_short(X, most=1)"
    assert repr(pickled(next(answers(X, shorto(X, most=1))))) == "<X, _is_short(X, most=1)>"


def test_a_lambda_prints_as_a_call():
    (answer,) = answers(X, constraint(lambda x: None)(X))
    assert repr(answer) == "<X, <lambda>(X)>" and "&lt;lambda&gt;" in answer._repr_html_()


def test_none_on_ground_arguments_waits_for_good():
    unsure = constraint(lambda x: None)(1)
    assert [answer.delayed for answer in answers(0, unsure)] == [(("<lambda>", 1),)]
    assert all(answer.delayed for answer in answers(0, noto(unsure)))
    with pytest.warns(UserWarning, match="a goal still waits"):
        assert run(0, 0, unsure) == (0,)


def test_its_name_means_nothing():
    def neqo(s, t):
        return None if open_variables(s) else unifyo(s, t)

    (answer,) = answers(X, constraint(neqo)(X, 1))
    assert answer.disequalities == () and run(0, X, answer.goal, membero(X, [1, 2])) == (1,)


def pickled(thing):
    return pickle.loads(pickle.dumps(thing))


@pytest.mark.parametrize(
    "wrapped",
    [
        lambda: tabled(lambda x: eveno(x))(X),
        lambda: tabled(compiled=True)(lambda x: eveno(x))(X),
        lambda: coinductive(lambda x: eveno(x))(X),
        lambda: relation(compiled=True)(lambda x: eveno(x))(X),
        lambda: lall(findallo(X, eveno(X), Y), membero(X, Y)),
        lambda: noto(noto(eveno(X))),
        lambda: pickled(eveno(X)),
        lambda: next(answers(X, eveno(X))).goal,
        lambda: noto(noto(next(answers(X, eveno(X))).goal)),
        lambda: pickled(next(answers(X, eveno(X)))).goal,
    ],
)
def test_it_passes_through_every_wrapper(wrapped):
    assert run(0, X, wrapped(), membero(X, [1, 2, 3, 4])) == (2, 4)


def test_it_pickles_if_its_function_does():
    assert run(0, X, pickled(shorto(X, most=1)), membero(X, [[1], [1, 2]])) == ([1],)


def test_distinct_tells_constraints_apart_by_function_and_arguments():
    goal = lany(eveno(X), eveno(X), lall(eveno(X), eveno(X)), shorto(X), shorto(X, 3))
    assert len(list(answers(X, goal, distinct=True))) == 3


def test_ten_times_as_many_take_ten_times_the_calls():
    calls = []

    @constraint
    def counted(x):
        calls.append(x)
        return None if open_variables(x) else lall()

    row = variables(2000)
    assert holds(*map(counted, row), *[lany(unifyo(x, 0)) for x in row])
    assert len(calls) == 2 * len(row)


def test_an_ill_formed_argument_fails_in_either_order():
    anything = constraint(lambda _: lall())
    assert in_both_orders(A, membero(A, [1, a]), anything(Lam(A, 0))) == (a,)


@pytest.mark.parametrize("result", [True, False, 0, [], "goal"])
def test_a_function_that_returns_no_goal_is_named(result):
    def careless(x):
        return result

    with pytest.raises(NomkanrenError, match="the constraint careless must return a goal"):
        holds(constraint(careless)(1))


def test_only_a_function_makes_one():
    with pytest.raises(NomkanrenError, match="made from a function"):
        constraint(3)
