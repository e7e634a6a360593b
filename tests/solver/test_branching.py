from itertools import islice
from random import Random

import pytest

from nomkanren import (
    Lam,
    Letrec,
    atoms,
    fresho,
    neqo,
    parse,
    run,
    unifiers,
    unifyo,
    var,
    variables,
)
from tests.building import at_most_guesses, names, shuffled, tower

X, Y, Z = variables("X Y Z")
A, B = names("a", 40), names("b", 40)


def zeros(binders, body):
    return Letrec(dict.fromkeys(binders[:30], 0), body)


def test_the_first_of_thirty_factorial_unifiers_come_at_once():
    with at_most_guesses(20 * 30):
        first = list(islice(unifiers(zeros(A, X), zeros(B, Y)), 20))
    assert len({answer.value[X] for answer in first}) == 20


def test_branches_are_interleaved():
    pattern = Letrec(zip(A[:9], [X, *variables(8)]), 0)
    assert len(set(run(9, X, unifyo(pattern, Letrec(zip(B, range(9)), 0))))) > 2


def test_all_orders_come_once_each():
    holes = variables(6)
    found = run(0, holes, unifyo(Letrec(zip(A, holes), 0), Letrec(zip(B, range(6)), 0)))
    assert len(found) == len(set(found)) == 720


@pytest.mark.parametrize(
    "values",
    [
        ([("f", X)] * 40, [("f", 1)] * 40),
        ([("f", hole) for hole in (X, *variables(39))], [("f", 1)] * 40),
        ([("f", X, 2)] * 40, [("f", 1, Y)] * 40),
        ([("f", X)] * 40, [("f", 1)] * 39 + [("f", Y)]),
    ],
)
def test_like_bindings_give_one_answer(values):
    s, t = Letrec(zip(A, values[0]), 0), Letrec(zip(B, values[1]), 0)
    with at_most_guesses(4000):
        assert run(0, X, unifyo(s, t)) == run(0, X, unifyo(t, s)) == (1,)


def test_like_cycles_give_one_answer():
    def cycles(binders, leaf):
        return Letrec({atom: ("f", binders[i ^ 1], leaf()) for i, atom in enumerate(binders)}, 0)

    with at_most_guesses(40):
        assert len(run(0, 0, unifyo(cycles(A, var), cycles(B, int)))) == 1


def test_ground_against_ground_is_one_state_without_a_guess():
    with at_most_guesses(0):
        assert run(0, 0, unifyo(zeros(A, 1), zeros(B, 1))) == (0,)


def test_a_pairing_that_changes_nothing_makes_the_others_redundant():
    s, t = zeros(A, (X, Z)), zeros(A[29::-1], (X, 1))
    with at_most_guesses(30):
        assert [answer.value for answer in unifiers(s, t)] == [{Z: 1}]


@pytest.mark.parametrize(
    "unsolvable",
    [
        "(letrec a = 0; b = 1 in 0, letrec a = 0; b = 2 in 0)",
        "(letrec a = Z; b = Z in 0, letrec a = 0; b = 1 in 0)",
        "(letrec a = f(b, Z); b = f(c, Z); c = f(a, Z); d = f(e, Z); e = f(g, Z); g = f(d, Z) in 0,"
        "letrec a = f(b, U); b = f(c, U); c = f(d, U); d = f(e, U); e = f(g, U); g = f(a, U) in 0)",
        "([letrec a = Z; b = U in 0, letrec a = Z; b = U in 0],"
        " [letrec a = 0; b = 1 in 0, letrec a = 2; b = 3 in 0])",
    ],
)
@pytest.mark.parametrize("place", [0, 20, 40])
def test_one_unsolvable_equation_ends_forty_two_way_ones(unsolvable, place):
    equations = [parse("(letrec a = _; b = _ in 0, letrec c = 0; d = 1 in 0)") for _ in range(40)]
    equations.insert(place, parse(unsolvable))
    with at_most_guesses(1500):
        assert run(0, 0, unifyo(*zip(*equations))) == ()
        assert run(0, 0, *[unifyo(*equation) for equation in equations]) == ()


@pytest.mark.parametrize(
    "goals",
    [
        [unifyo(zeros(A, X), zeros(B, ("f", X)))],
        [unifyo(zeros(A, X), zeros(B, ("f", Y, A[0])))],
        [fresho(A[0], X), unifyo(zeros(A, X), zeros(B, (Y, *B[:30])))],
        [neqo(X, 1), unifyo(zeros(A, (X, Y)), zeros(B, (1, Z)))],
        [unifyo(zeros(A, (Y, Lam(A[35], X))), zeros(B, (Z, Lam(B[35], A[35]))))],
        [
            unifyo(
                Letrec(zip(A, [("fg"[i < 20], var()) for i in range(40)]), X),
                Letrec(zip(B, [("fg"[i < 21], i) for i in range(40)]), Y),
            )
        ],
    ],
)
def test_a_failure_that_no_pairing_affects_is_found_without_trying_them(goals):
    with at_most_guesses(50):
        assert run(0, 0, *goals) == ()


def test_bindings_that_differ_inside_nested_letrecs_prune_each_other():
    x, y = atoms("x y")

    def side(binders, order, body):
        return Letrec({binders[i]: Letrec({x: i, y: var()}, 0) for i in order}, body)

    with at_most_guesses(1000):
        assert run(1, 0, unifyo(side(A, range(30), X), side(B, range(29, -1, -1), Y))) == (0,)


def test_a_ring_without_garbage_needs_no_guess():
    rng, size, holes = Random(0), 2000, variables(2000)

    def ring(binders, leaves):
        bindings = [(binders[i], ("f", leaves[i], binders[i - 1])) for i in range(size)]
        return Letrec(shuffled(rng, bindings), binders[0])

    with at_most_guesses(0):
        goal = unifyo(ring(names("a", size), holes), ring(names("b", size), range(size)))
        assert run(0, holes, goal) == (tuple(range(size)),)


def test_a_tower_of_letrecs_needs_no_recursion():
    s = tower(X, 3000, lambda t, _: Letrec({A[0]: 0, A[1]: 1}, t))
    t = tower(B[0], 3000, lambda t, _: Letrec({B[1]: 1, B[0]: 0}, t))
    assert run(0, X, unifyo(s, t)) == (A[0],)
