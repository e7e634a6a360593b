"""Commitment, negation, projection and findallo."""

from itertools import permutations

import kanren
import pytest
from cons import cons
from kanren.constraints import neq

from nomkanren import (
    Atom,
    Lam,
    Letrec,
    NomkanrenError,
    SearchLimit,
    answers,
    appendo,
    atomo,
    atoms,
    coinductive,
    conda,
    conde,
    condu,
    findallo,
    fresho,
    lall,
    lany,
    membero,
    neqo,
    noto,
    numbero,
    onceo,
    parse,
    project,
    relation,
    run,
    unfoldo,
    unifyo,
    var,
    variables,
)
from tests.building import holds

a, b = atoms("a b")
X, Y, Z = variables("X Y Z")


@relation
def forever():
    return forever()


@relation
def nato(n):
    smaller = var()
    return conde([unifyo(n, 0)], [nato(smaller), unifyo(n, ("s", smaller))])


def in_every_order(query, *goals, run=run):
    (found,) = {tuple(sorted(run(0, query, *order))) for order in permutations(goals)}
    return list(found)


def test_onceo_takes_the_first_answer_and_stops_the_rest(host):
    assert host.run(0, X, onceo(nato(X))) == (0,) and host.run(0, X, onceo(lany())) == ()
    found = host.run(0, (X, Y), membero(X, [1, 2]), onceo(membero(Y, [3, 4])))
    assert set(found) == {(1, 3), (2, 3)}


def test_conda_and_condu_commit_to_a_clause(host):
    clauses = [unifyo(1, 2)], [membero(X, [1, 2]), unifyo(Y, 0)], [unifyo(X, 3)]
    assert host.run(0, X, conda(*clauses)) == (1, 2) and host.run(0, X, condu(*clauses)) == (1,)
    assert host.run(0, X, conda(*clauses), unifyo(Y, 1)) == host.run(0, X, conda()) == ()
    assert len(host.run(5, X, conda([nato(X)], [unifyo(X, 1)]))) == 5


SUBSEARCHES = [
    onceo,
    noto,
    lambda g: conda([g]),
    lambda g: condu([g]),
    lambda g: findallo(0, g, var()),
]


@pytest.mark.parametrize("inside", SUBSEARCHES)
def test_a_sub_search_that_diverges_starves_nothing_and_can_be_stopped(inside):
    assert run(1, X, lany(inside(forever()), appendo(Y, [X], list(range(300))))) == (299,)
    with pytest.raises(SearchLimit):
        run(0, X, inside(kanren.lall(forever())), timeout=0.05)


@pytest.mark.parametrize("inside", SUBSEARCHES)
def test_sub_searches_nest_five_thousand_deep(inside):
    @relation
    def deep(n):
        return inside(deep(n - 1)) if n else lall()

    assert holds(deep(5000))


def test_negation_gives_the_same_solutions_in_every_order(host):
    goals = membero(X, [1, 2, 3]), noto(membero(X, Y)), kanren.eq(Y, [2, Z]), unifyo(Z, 3)
    assert in_every_order(X, *goals, run=host.run) == [1]
    assert in_every_order(X, noto(noto(unifyo(X, 1))), membero(X, [1, 2]), run=host.run) == [1]
    assert in_every_order(X, noto(neq(X, 1)), membero(X, [1, 2]), run=host.run) == [1]


def test_negation_decides_as_soon_as_it_can():
    assert not holds(noto(lany(unifyo(X, 1), unifyo(Y, Y))))
    assert next(answers(X, noto(membero(X, [1, 2]), unifyo(X, 3)))).delayed == ()
    for order in permutations([noto(unifyo(X, 1)), neqo(X, 1)]):
        assert next(answers(X, *order)).delayed == ()


def test_an_answer_says_that_a_negation_still_waits():
    (answer,) = answers(X, noto(unifyo(X, Y), nato(Z)), unifyo(Y, 1))
    assert repr(answer) == "<X, noto(unifyo(X, 1), nato(Z))>" and answer.delayed[0][0] == "noto"
    assert "noto(unifyo(X, 1))" in repr(run(0, X, noto(unifyo(X, 1))))
    with pytest.warns(UserWarning, match="still waits"):
        run(0, 0, noto(unifyo(X, 1)))


def test_a_variable_or_atom_made_inside_a_relation_is_not_the_callers():
    @relation
    def is_pairo(t):
        x = Atom()
        return lall(unifyo(t, (kanren.var(), *variables(1))), fresho(x, t))

    @relation
    def closes_over_z():
        return unifyo(Z, 1)

    assert not holds(noto(is_pairo((X, Y))))
    assert in_every_order(Z, noto(closes_over_z()), membero(Z, [1, 2])) == [2]


def test_a_negation_that_diverges_on_an_open_variable_waits_for_its_value():
    @relation
    def endless_failureo(items):
        rest = var()
        return lall(unifyo(items, cons(0, rest)), endless_failureo(rest))

    assert run(0, X, noto(endless_failureo(X)), unifyo(X, [0, 1])) == ([0, 1],)


def test_many_waiting_negations_do_not_try_each_other():
    row = variables(6)
    differ = [noto(unifyo(x, y)) for i, x in enumerate(row) for y in row[:i]]
    assert (
        len(run(0, row, *differ, *[membero(x, list(range(n + 1))) for n, x in enumerate(row)])) == 1
    )


def test_negation_of_a_letrec_equation():
    equation = unifyo(Letrec({a: X, b: Y}, 0), Letrec({a: 0, b: 1}, 0))
    goals = noto(equation), membero(X, [0, 1]), membero(Y, [0, 1])
    assert in_every_order((X, Y), *goals) == [(0, 0), (1, 1)]


def test_project_waits_until_its_term_is_ground(host):
    add = project((X, Y), lambda pair: unifyo(Z, sum(pair)))
    goals = add, membero(X, [1, 2]), kanren.eq(Y, 10)
    assert in_every_order(Z, *goals, run=host.run) == [11, 12]
    assert next(answers(Z, add, unifyo(X, 1))).delayed[0][:2] == ("project", (1, Y))


def test_a_woken_project_may_return_any_goal(host):
    @relation
    def countdown(n, steps):
        less = var()
        more = lambda v: lall(countdown(less, steps), kanren.eq(less, v - 1))  # noqa: E731
        return project(n, lambda v: more(v) if v else membero(steps, [1, 2]))

    assert sorted(host.run(0, Y, countdown(X, Y), unifyo(X, 3000))) == [1, 2]


def test_under_kanrens_run_a_goal_with_several_answers_stays_waiting_after_eq():
    goals = project(X, lambda v: membero(Y, [v, 0])), kanren.eq(X, 1)
    assert "project(1, " in repr(kanren.run(0, Y, *goals))
    assert kanren.run(0, Y, *goals, kanren.eq(Y, 2)) == ()
    assert kanren.run(0, Y, *goals, lall()) == (1, 0)


def test_findallo_lists_the_values(host):
    assert host.run(0, Z, findallo((X, Y), membero(X, [1, 2]), Z)) == ([(1, Y), (2, Y)],)
    assert host.run(0, Z, findallo(X, lany(), Z)) == ([],)


def test_findallo_gives_each_value_its_own_constraints():
    collect = findallo(X, lany(neqo(X, 1), numbero(X), fresho(a, X), neq(X, 5)), Z)
    assert holds(collect, unifyo(Z, [2, 1, b, 1]), unifyo(X, a))
    for wrong in ([1, 1, b, 1], [2, "s", b, 1], [2, 1, a, 1], [2, 1, b, 5]):
        assert not holds(collect, unifyo(Z, wrong))


def test_they_work_on_cyclic_values_and_inside_coinductive_relations():
    @coinductive
    def eveno(stream):
        head, tail = variables(2)
        is_odd = project(head, lambda n: unifyo(n % 2, 1))
        return lall(noto(is_odd), unifyo(stream, ("cons", head, tail)), onceo(eveno(tail)))

    def ring(*items):
        return unfoldo(parse("letrec x = cons({}, cons({}, x)) in x".format(*items)), X)

    assert holds(ring(0, 2), eveno(X)) and holds(ring(0, 1), noto(eveno(X)))
    assert not holds(ring(0, 2), noto(eveno(X)))
    assert holds(ring(0, 1), findallo(X, membero(Y, [1, 2]), [X, X]))
    assert holds(ring(0, 0), project(X, lambda v: unifyo(v, parse("letrec y = cons(0, y) in y"))))


def test_a_woken_goal_keeps_the_ancestors_of_the_place_where_it_was_written():
    @coinductive
    def loopo(x):
        return project(x, lambda _: loopo(x))

    assert run(0, X, loopo(X), unifyo(X, Lam(a, a)), noto(atomo(X))) == (Lam(a, a),)


@pytest.mark.parametrize(
    ("attempt", "culprit"),
    [
        (lambda: onceo(42), "42"),
        (lambda: noto(nato), "nato"),
        (lambda: conda(unifyo(X, 1)), "conda"),
        (lambda: findallo(X, "goal", Y), "goal"),
        (lambda: project(X, 7), "7"),
        (lambda: holds(project(1, print)), "print must return a goal"),
    ],
)
def test_what_is_no_goal_is_named(attempt, culprit):
    with pytest.raises(NomkanrenError, match=culprit):
        attempt()


def test_they_print_as_they_were_written():
    goal = onceo(noto(condu([findallo(X, numbero(X), Y)]), project(X, len)))
    assert repr(goal) == "onceo(noto(condu([findallo(X, numbero(X), Y)]), project(X, len)))"
