from fractions import Fraction
from itertools import permutations
from numbers import Integral

import pytest
from cons import cons
from kanren.constraints import isinstanceo, typeo

from nomkanren import (
    Lam,
    Perm,
    absento,
    atomo,
    atoms,
    fresho,
    neqo,
    numbero,
    parse,
    permute,
    run,
    stringo,
    unfoldo,
    unifyo,
    variables,
)
from tests.building import doubled

a, b = atoms("a b")
X, Y, Z = variables("X Y Z")


def verdict(*goals, run=run):
    (found,) = {bool(run(1, 0, *order)) for order in permutations(goals)}
    return found


def test_sorts_take_their_own_values_only():
    values = [1, 1.5, Fraction(1, 2), True, "s", a, (1,), None]
    for goal, count in [(numbero, 3), (stringo, 1)]:
        assert sum(verdict(goal(X), unifyo(X, Y), unifyo(Y, value)) for value in values) == count


def test_sorts_exclude_each_other_at_once():
    for first, second in permutations([numbero, stringo, atomo], 2):
        assert not verdict(first(X), second(Y), unifyo(Lam(a, X), Lam(b, Y)))
    assert not verdict(numbero(X), neqo(X, permute(Perm((a, b)), X)))


@pytest.mark.parametrize(
    ("sort", "goal", "expected"),
    [
        (numbero, typeo(X, bool), False),
        (numbero, isinstanceo(X, str), False),
        (numbero, isinstanceo(X, Integral), True),
        (numbero, isinstanceo(X, object), True),
        (numbero, typeo(X, float), True),
        (stringo, typeo(X, int), False),
        (stringo, isinstanceo(X, str), True),
    ],
)
def test_sorts_agree_with_kanrens_types(host, sort, goal, expected):
    assert verdict(sort(Y), goal, unifyo(X, Y), run=host.run) == expected


@pytest.mark.parametrize(
    ("part", "whole", "expected"),
    [
        ('"f"', "g(f(1))", False),
        ("f(1)", "[0, g(f(1))]", False),
        ("[2]", "[1, 2]", True),
        ("2", "[1 | 2]", False),
        ("a", r"\a. a", True),
        ("f(a)", r"g(\a. f(a), letrec a = f(a) in 0)", True),
        ("f(a)", r"\b. f(a)", False),
        (r"\a. a", r"f(\b. b)", False),
        ("letrec a = 0; b = 1 in 0", "f(letrec a = 1; b = 0 in 0)", False),
    ],
)
def test_absence_is_up_to_alpha_in_any_order(part, whole, expected):
    assert verdict(absento(X, Y), unifyo(X, parse(part)), unifyo(Y, parse(whole))) == expected


def test_absence_with_open_terms():
    assert not verdict(absento(X, ("f", Y)), unifyo(X, Y))
    assert verdict(absento(X, Lam(a, X))) and not verdict(absento(X, Lam(a, X)), fresho(a, X))
    assert not verdict(absento(X, Lam(a, X)), numbero(X))
    assert verdict(absento([2], cons(1, X)), unifyo(X, [2]))
    assert not verdict(absento([2], cons(1, X)), unifyo(X, [[2]]))
    assert not verdict(absento(Y, cons(1, X)), unifyo(X, Y), numbero(X))


def test_absence_in_shared_and_cyclic_terms():
    ring = unfoldo(parse(r"letrec x = f(g(1), \a. x) in x"), X)
    for part, expected in [(1, False), (2, True), (("g", 1), False), (("g", 2), True), (X, False)]:
        assert verdict(absento(part, X), ring) == expected
    assert verdict(absento(("g", 1), doubled(Z, 100)), absento(0, doubled(Z, 100)), unifyo(Z, 1))
