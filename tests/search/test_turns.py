"""Whose turns they are: no endless part of a search holds up another."""

import kanren
import pytest

from nomkanren import (
    EnvVar,
    Rule,
    answers,
    appendo,
    atoms,
    coinductive,
    conda,
    conde,
    counterexamples,
    findallo,
    lall,
    lany,
    membero,
    neqo,
    noto,
    onceo,
    overlaps,
    parse,
    relation,
    run,
    tabled,
    unifyo,
    var,
    variables,
)
from tests.building import in_both_orders

A, B, X, Y, Z = variables("A B X Y Z")
E, F = EnvVar("E"), EnvVar("F")
a, b, c = atoms("a b c")


def test_noto_of_an_endless_table_waits_for_its_variable():
    @tabled
    def counto(n, count):
        m = var()
        return lall(unifyo(n, ("s", m)), counto(m, ("s", count)))

    assert in_both_orders(X, noto(counto(X, 0)), unifyo(X, 0)) == (0,)


def test_an_endless_table_gives_its_short_answers_early():
    @tabled
    def walko(room, rooms):
        rest = var()
        doors = (room + 1) % 14, (room - 1) % 14
        steps = [[unifyo(rooms, (to, rest)), walko(to, rest)] for to in doors]
        return conde([unifyo(room, 7), unifyo(rooms, "there")], *steps)

    def length(walk):
        return 0 if walk == "there" else 1 + length(walk[1])

    assert [length(walk) for walk in run(100, X, walko(0, X))].count(7) == 2


@relation
def naturalo(n):
    less = var()
    return conde([unifyo(n, "z")], [unifyo(n, ("s", less)), naturalo(less)])


def test_an_endless_findallo_hides_no_counterexample_in_another_branch():
    culprit = relation(lambda x: unifyo(x, "bad"))
    given = lany(findallo(Y, naturalo(Y), Z), culprit(X))
    assert next(counterexamples(X, given, neqo(X, "bad"), timeout=30)).value == "bad"


def test_a_size_bounds_the_test_of_a_conda():
    assert list(counterexamples(X, conda([naturalo(X)]), neqo(X, "bad"), size=3, timeout=30)) == []


def test_one_endless_place_starves_no_other_overlap():
    twice = Rule(parse("letrec $E in letrec $E in X"), 0)
    share = Rule(parse("letrec x = X; $E in X"), parse("letrec x = X; $E in x"))
    assert next(overlaps(twice, share, timeout=30))


def test_kanrens_eq_blocks_no_other_branch():
    s, t = parse("letrec a = b; $E in 0"), parse("letrec a = a; $E in 0")
    assert run(1, Y, lany(lall(kanren.eq(s, t), unifyo(Y, 0)), unifyo(Y, 1)), timeout=30) == (1,)


@relation
def forever():
    return forever()


@tabled
def climbo(n):
    return climbo(n + 1)


@coinductive
def counto(n):
    return counto(n + 1)


@pytest.mark.parametrize(
    "endless", [forever(), climbo(0), counto(0), noto(forever()), onceo(climbo(0))], ids=repr
)
def test_noto_pays_for_all_the_work_that_an_open_variable_leads_to(endless):
    assert in_both_orders(X, noto(unifyo(X, 1), endless), unifyo(X, 2)) == (2,)
    assert in_both_orders(X, noto(lany(unifyo(X, 1), endless)), unifyo(X, 1)) == ()


def test_noto_has_no_budget_where_no_open_variable_is_involved():
    @tabled
    def downo(n):
        return downo(n - 1) if n else lany()

    assert next(answers(X, noto(lany(downo(8000), lall(unifyo(X, 1), lany()))))).delayed == ()


def test_an_endless_table_leaves_other_branches_their_share():
    @tabled
    def treeo(t):
        left, right = variables(2)
        return conde([unifyo(t, 0)], [treeo(left), treeo(right), unifyo(t, (left, right))])

    long = appendo(Y, [X], list(range(500)))
    assert run(1, X, lany(lall(treeo(Z), lany()), long), timeout=30) == (499,)


def test_a_size_bounds_a_condas_test_as_it_does_any_goal():
    for test in (naturalo(X), tabled(lambda x: naturalo(x))(X)):
        plain, tested = (list(counterexamples(X, g, lany(), size=3)) for g in (test, conda([test])))
        assert tested == plain != []
    otherwise = conda([membero(0, list(range(1, 50)))], [unifyo(X, "none")])
    assert [each.value for each in counterexamples(X, otherwise, lany(), size=0)] == ["none"]
