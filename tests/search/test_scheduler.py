from itertools import count, islice

import kanren
import pytest
from cons import cons

from nomkanren import (
    Atom,
    Lam,
    Letrec,
    NomkanrenError,
    Perm,
    SearchLimit,
    answers,
    appendo,
    atoms,
    conde,
    fixo,
    lall,
    lany,
    membero,
    relation,
    run,
    unifiers,
    unifyo,
    var,
    variables,
)
from tests.building import names, tower

X, Y = variables("X Y")
LONG = list(range(50_000))


@relation
def forever():
    return conde([forever()], [forever()])


@relation
def nato(n):
    smaller = var()
    return conde([nato(smaller), unifyo(n, ("s", smaller))], [unifyo(n, 0)])


def hard_letrec():
    """The same thirty variables must take two different sets of values: 30! ways to fail."""
    lefts, rights, holes = names("a", 30), names("b", 30), variables(30)
    pattern = Letrec(zip(lefts, holes), 0), Letrec(zip(lefts, holes), 0)
    values = list(range(30))
    return pattern, (Letrec(zip(rights, values), 0), Letrec(zip(rights, [*values[1:], 1]), 0))


def test_left_recursion_gives_answers():
    assert run(3, X, nato(X)) == (0, ("s", 0), ("s", ("s", 0)))


def endless_failures(state):
    return (kanren.unify(X, n, state) for n in count())


@pytest.mark.parametrize(
    "diverging",
    [
        forever(),
        lall(nato(Y), unifyo(Y, "never")),
        lany(unifyo(n, -1) for n in count()),
        lall(endless_failures, unifyo(X, -1)),
        unifyo(*hard_letrec()),
    ],
)
def test_a_branch_without_answers_starves_no_other(diverging):
    assert run(1, X, conde([diverging], [appendo(Y, [X], LONG[:300])])) == (299,)


def test_a_long_computation_ends_beside_an_endless_generator():
    assert run(1, X, conde([unifyo(Y, 1)], [forever()]), appendo(var(), [X], LONG[:3000])) == (
        2999,
    )


def test_an_answer_after_many_that_diverge_is_reached():
    assert run(1, X, membero(X, range(12)), conde([unifyo(X, 11)], [forever()])) == (11,)


def test_appendo_on_fifty_thousand_items():
    assert run(0, X, appendo(LONG, [0], X)) == (LONG + [0],)


def test_non_tail_recursion_fifty_thousand_deep():
    @relation
    def copyo(items, result):
        head, tail, rest = variables(3)
        return conde(
            [unifyo((items, result), ([], []))],
            [unifyo(items, cons(head, tail)), copyo(tail, rest), unifyo(result, cons(head, rest))],
        )

    assert run(0, X, copyo(LONG, X)) == (LONG,)


def test_a_relation_opens_deeply_nested_binders_with_new_atoms():
    @relation
    def innermosto(term, outer, result):
        binder, body = Atom(), var()
        return conde(
            [unifyo(term, (result,)), unifyo(result, outer)],
            [unifyo(term, Lam(binder, body)), innermosto(body, outer or binder, result)],
        )

    binders = names("a", 5000)
    for used, found in [(binders[-1], 1), (binders[0], 0)]:
        term = tower((used,), 5000, lambda body, i: Lam(binders[i], body))
        assert len(run(0, X, innermosto(term, None, X))) == found


@pytest.mark.parametrize("kind", [list, tuple])
def test_list_relations_run_in_every_direction(kind):
    whole = kind(range(12))
    assert run(0, (X, Y), appendo(X, Y, whole)) == tuple((whole[:n], whole[n:]) for n in range(13))
    assert run(0, X, appendo(whole[:3], X, whole)) == (whole[3:],)
    assert run(0, X, appendo(X, whole[3:], whole)) == (whole[:3],)
    assert run(0, X, membero(X, whole)) == tuple(whole)
    assert len(run(5, X, membero(1, X))) == 5


def test_run_keeps_kanrens_signature():
    assert list(islice(run(None, X, nato(X)), 2)) == [0, ("s", 0)]
    assert run(2, X, membero(X, [1, 1, 2, 3]), results_filter=dict.fromkeys) == (1, 2)
    goals = [unifyo(X, 1), unifyo(X, 2)]
    assert run(0, X, lany(goals)) == run(0, X, conde([goal] for goal in goals)) == (1, 2)
    assert run(0, X, lall(goals)) == ()


def test_a_disjunction_from_a_generator_can_run_twice():
    goal = lany(unifyo(X, n) for n in range(3))
    assert run(0, X, goal) == run(0, X, goal) == kanren.run(0, X, goal) == (0, 1, 2)


@pytest.mark.parametrize("endless", [forever(), unifyo(*hard_letrec()), kanren.eq(*hard_letrec())])
def test_a_time_out_keeps_the_answers_so_far(endless):
    with pytest.raises(SearchLimit) as stopped:
        run(0, X, conde([unifyo(X, 1)], [endless]), timeout=0.2)
    assert stopped.value.answers == (1,)


def test_a_time_out_ends_only_its_own_search():
    limited = answers(X, nato(X), timeout=0)
    with pytest.raises(SearchLimit):
        list(limited)
    assert len(run(200, X, nato(X))) == 200
    with pytest.raises(SearchLimit):
        next(unifiers(*hard_letrec(), minimal=True, timeout=0.05))


def test_what_is_no_goal_is_named():
    @relation
    def forgetful(x):
        unifyo(x, 1)

    for attempt, culprit in [
        (lambda: run(1, X, forgetful(X)), "forgetful"),
        (lambda: run(1, X, nato), "nato"),
        (lambda: run(1, X, unifyo(X, 1), 42), "42"),
        (lambda: conde([X == 1]), "False"),
        (lambda: conde(unifyo(X, 1)), "unifyo"),
        (lambda: run(1, X, len), "len"),
        (lambda: run(-1, X), "-1"),
    ]:
        with pytest.raises(NomkanrenError, match=culprit):
            attempt()


def test_a_goal_prints_as_it_was_written():
    assert repr(conde([unifyo(X, 1)], [nato(X)])) == "conde([unifyo(X, 1)], [nato(X)])"
    swap = Perm(atoms("a b"))
    assert repr(lany(fixo(swap, X), lall())) == "lany(fixo((a b), X), lall())"


def test_a_time_out_lands_inside_an_eager_filter():
    with pytest.raises(SearchLimit):
        run(0, X, nato(X), results_filter=list, timeout=0.01)
