"""The order of goals changes no solution, and no solution comes twice."""

import pytest
from cons import cons

from nomkanren import (
    Lam,
    Letrec,
    Rule,
    absento,
    answers,
    atoms,
    conde,
    lall,
    lany,
    matches,
    membero,
    noto,
    parse,
    project,
    relation,
    rewriteo,
    rewrites,
    run,
    tabled,
    unfoldo,
    unifyo,
    variables,
)
from tests.building import holds, in_both_orders

A, B, X, Y, Z = variables("A B X Y Z")
a, b, c = atoms("a b c")
LOOP = parse("letrec x = f(x) in x")


def test_noto_agrees_on_a_cycle_in_either_order():
    assert in_both_orders(0, noto(unifyo(X, ("f", X))), unfoldo(LOOP, X)) == ()


def test_absento_ignores_a_tail_in_either_order():
    assert in_both_orders(X, absento([2, 3], cons(1, cons(2, X))), unifyo(X, [3])) == ([3],)


def test_a_value_that_is_given_is_one_that_fits():
    cell = lall(unifyo(X, cons(7, Y)), unifyo(Y, None))
    (value,) = run(0, X, cell)
    assert run(0, 0, cell, unifyo(X, value)) == (0,)


def test_a_match_with_a_variable_as_binder_is_given_once():
    found = matches(parse("letrec B = a; b = b in 0"), parse("letrec a = a; b = b in 0"))
    assert list(found) == [{B: a}]


def test_project_of_an_ill_formed_instance_fails():
    assert run(0, Y, membero(A, [1, b]), project(Lam(A, 0), lambda v: unifyo(Y, v))) == (Lam(b, 0),)


def test_a_binder_that_is_a_list_has_no_answer():
    assert in_both_orders(0, unifyo(A, [0]), conde([unifyo(Lam(A, X), Lam(a, b))])) == ()


@pytest.mark.parametrize(
    "knot",
    [
        unifyo(X, ("f", X)),
        tabled(lambda x: unifyo(x, ("f", x)))(X),
        unifyo(Letrec({a: X, b: X}, 0), Letrec({a: ("f", X), b: ("f", X)}, 0)),
        unifyo(Lam(A, X), Lam(A, ("f", X))),
    ],
    ids=repr,
)
def test_a_negation_that_holds_by_the_occurs_check_is_tried_again_on_a_cycle(knot):
    assert next(answers(X, noto(knot))).delayed == ()
    assert in_both_orders(X, noto(knot), unifyo(X, 0)) == (0,)
    for wrap in (relation, tabled):
        assert not holds(wrap(lambda: noto(knot))(), unifyo(A, a), unfoldo(LOOP, X))


@pytest.mark.parametrize("value", [("f", 0), [0], (), "s", Lam(a, a)])
@pytest.mark.parametrize(
    "sides", [(r"\A. X", r"\a. b"), ("letrec A = X in A", "letrec a = b in a")]
)
def test_a_binder_that_is_no_atom_has_no_answer_against_a_ground_term(value, sides):
    assert in_both_orders(0, unifyo(A, value), lany(unifyo(*map(parse, sides)))) == ()


def test_rewriteo_of_an_ill_formed_instance_fails():
    goals = membero(A, [1, b]), rewriteo(Rule(0, 1), Lam(A, 0), Y)
    assert run(0, Y, *goals) == (Lam(b, 1),)


def test_a_rule_with_a_variable_as_binder_takes_each_step_once():
    rule = Rule(parse("letrec B = 1; C = 1 in 0"), "both")
    assert list(rewrites(rule, parse("letrec a = 1; b = 1 in 0"))) == ["both"]
