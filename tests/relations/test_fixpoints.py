"""Coinduction on ground data, against a plain greatest fixpoint."""

from collections import Counter
from random import Random

import pytest

from nomkanren import (
    Letrec,
    NomkanrenError,
    atoms,
    coinductive,
    conde,
    lall,
    lany,
    membero,
    neqo,
    noto,
    parse,
    run,
    unfoldo,
    unifyo,
    variables,
)
from tests.building import holds
from tests.generators import seeded

S, T, X = variables("S T X")


def greatest_fixpoint(clauses):
    alive = set(clauses)
    while dead := {n for n in alive if not any(alive.issuperset(c) for c in clauses[n])}:
        alive -= dead
    return alive


def random_clauses(rng, size):
    def clause():
        return rng.sample(range(size), rng.choice((1, 2, 2)))

    return {n: [clause() for _ in range(rng.choice((0, 1, 2, 2, 2, 3)))] for n in range(size)}


@seeded(150)
def test_disjunctions_agree_with_the_greatest_fixpoint(rng):
    clauses = random_clauses(rng, rng.randint(2, 25))

    @coinductive(commit=rng.random() < 0.3)
    def holdso(n):
        return conde(*[[holdso(m) for m in clause] for clause in clauses[n]])

    alive = greatest_fixpoint(clauses)
    assert sorted(run(0, X, membero(X, list(clauses)), holdso(X))) == sorted(alive)
    assert holds(noto(holdso(0))) == (0 not in alive)


@coinductive(compiled=True)
def aliveo(node):
    """("and", s, t), ("or", s, t) and ("true",) hold as they say, and nothing else does."""
    left, right = variables(2)
    return conde(
        [unifyo(node, ("and", left, right)), aliveo(left), aliveo(right)],
        [unifyo(node, ("or", left, right)), aliveo(left)],
        [unifyo(node, ("or", left, right)), aliveo(right)],
        [unifyo(node, ("true",))],
        [unifyo(node, ("slow", left)), membero(1, [1]), aliveo(left)],
    )


@seeded(100)
def test_compiled_clauses_that_are_read_without_a_search_agree_too(rng):
    names, clauses, values = atoms(rng.randint(1, 30)), {}, {}
    for name in names:
        s, t = rng.choices(names, k=2)
        values[name], clauses[name] = rng.choice(
            [(("and", s, t), [[s, t]]), (("or", s, t), [[s], [t]])] * 3
            + [(("true",), [[]]), (("false",), []), (("slow", s), [[s]])]
        )
    alive, first = greatest_fixpoint(clauses), names[0]
    nodes = unfoldo(Letrec(values, list(enumerate(names))), S), membero((X, T), S)
    assert sorted(run(0, X, *nodes, aliveo(T))) == [n for n, a in enumerate(names) if a in alive]
    assert holds(unfoldo(Letrec(values, first), S), noto(aliveo(S))) == (first not in alive)


def automaton(rng, size, label):
    states = atoms(size)
    steps = [("state", label(n), states[(n + 1) % size], rng.choice(states)) for n in range(size)]
    return Letrec(zip(states, steps), states[0])


@pytest.mark.parametrize("bad", [None, 700])
def test_each_state_is_visited_a_few_times_at_most(bad):
    rng, visits = Random(0), Counter()

    @coinductive
    def safeo(state):
        visits["all"] += 1
        label, left, right = variables(3)
        shape = unifyo(state, ("state", label, left, right))
        return lall(shape, neqo(label, "bad"), safeo(left), safeo(right))

    machine = automaton(rng, 1000, lambda n: "bad" if n == bad else rng.randrange(3))
    assert len(run(0, 0, unfoldo(machine, S), safeo(S))) == (bad is None)
    assert visits["all"] < 3000


@seeded(40)
def test_simulation_between_cyclic_values(rng):
    size = rng.randint(2, 7)
    steps = [
        [(rng.randrange(2), *rng.choices(range(size), k=2)) for _ in range(size)] for _ in "st"
    ]

    @coinductive
    def simulateso(s, t):
        label, left, right, other, p, q = variables(6)
        return lall(
            unifyo((s, t), (("state", label, left, right), ("state", other, p, q))),
            lany(unifyo(label, other), unifyo(label, 0)),
            *[lany(simulateso(part, p), simulateso(part, q)) for part in (left, right)],
        )

    def term(rows):
        names = atoms(size)
        return Letrec(
            {n: ("state", r[0], names[r[1]], names[r[2]]) for n, r in zip(names, rows)}, names[0]
        )

    clauses = {
        (i, j): [[(s[1], p), (s[2], q)] for p in t[1:] for q in t[1:] if s[0] in (0, t[0])]
        for i, s in enumerate(steps[0])
        for j, t in enumerate(steps[1])
    }
    goals = unfoldo(term(steps[0]), S), unfoldo(term(steps[1]), T), simulateso(S, T)
    assert len(run(0, 0, *goals)) == ((0, 0) in greatest_fixpoint(clauses))


def test_a_first_clause_that_never_repeats_hides_no_proof():
    @coinductive
    def climbo(n):
        return lany(climbo(n + 1), lall(membero(3, [0, 1, 2, n]), climbo(n)))

    assert run(0, 0, climbo(0)) == (0,)


def test_a_call_that_is_rebuilt_around_its_cycle_is_the_same_call():
    @coinductive
    def wrapo(t):
        return wrapo(("f", t))

    assert run(0, 0, unfoldo(parse("letrec x = f(f(x)) in x"), S), wrapo(S)) == (0,)


def test_a_variable_that_a_relation_closes_over_is_still_bound():
    @coinductive
    def labelso(n):
        return lall(membero(X, [n, "any"]), labelso(1 - n))

    assert run(0, X, labelso(0)) == ("any",)
    assert run(0, X, membero(X, [0, "any"]), labelso(0)) == ("any",)


def test_a_cycle_may_go_through_two_negations_but_not_one():
    @coinductive
    def twiceo(n):
        return noto(noto(twiceo(n)))

    @coinductive
    def liaro(n):
        return noto(liaro(n))

    assert holds(twiceo(0))
    with pytest.raises(NomkanrenError, match="liaro.*negation"):
        holds(liaro(0))


def test_only_the_compared_parameters_meet_an_ancestors():
    @coinductive(compare=["stream"], on_cycle=lambda stream, count, length: unifyo(length, count))
    def lengtho(stream, count, length):
        (rest,) = variables(1)
        return lall(
            unifyo(stream, ("cons", *variables(1), rest)), lengtho(rest, count + 1, length=length)
        )

    ring = unfoldo(parse("letrec x = cons(0, cons(0, cons(1, x))) in x"), S)
    assert run(0, X, ring, lengtho(S, 0, X)) == (3,)
    assert {1, 2} <= set(run(4, X, lengtho(S, 0, X)))


def test_an_unknown_name_in_compare_is_an_error_where_the_relation_is_defined():
    with pytest.raises(NomkanrenError, match="ys"):
        coinductive(compare=("ys",))(lambda xs: lall())
