from random import Random
from unittest.mock import patch

import kanren
import pytest
from cons import cons

from nomkanren import (
    Lam,
    Letrec,
    NomkanrenError,
    Perm,
    alpha_eq,
    atoms,
    bisimilar,
    coinductive,
    conde,
    fixo,
    free_atoms,
    fresho,
    lall,
    membero,
    neqo,
    parse,
    permute,
    relation,
    run,
    show,
    substitute,
    unfoldo,
    unifyo,
    variables,
)
from nomkanren.relations import coinduction as relations
from tests.building import names
from tests.generators import random_perm, random_term, seeded

a, b = atoms("a b")
X, Y, Z = variables("X Y Z")
ALTERNATING = parse("letrec x = cons(0, cons(1, x)) in x")


def bits_with(decorator, make=lambda head, tail: ("cons", head, tail), equal=unifyo):
    @decorator
    def bitso(stream):
        head, tail = variables(2)
        return lall(equal(stream, make(head, tail)), membero(head, [0, 1]), bitso(tail))

    return bitso


bitso = bits_with(coinductive)


@coinductive
def tie(left, right):
    return unifyo(left, right)


def test_a_stream_of_bits_generates_every_lasso():
    found = run(60, X, bitso(X))
    for text in ["cons(0, x) in x", "cons(1, x) in x", "cons(1, x) in cons(0, x)"]:
        assert any(bisimilar(stream, parse(f"letrec x = {text}")) for stream in found)
    assert "letrec x = cons(0, cons(1, x)) in x" in map(show, found)


@pytest.mark.parametrize("equal", [unifyo, kanren.eq])
@pytest.mark.parametrize("host_run", [run, kanren.run])
def test_cons_cells_and_kanrens_goals_serve_too(equal, host_run):
    (stream,) = host_run(1, X, bits_with(coinductive, cons, equal)(X))
    assert show(stream) == "letrec x = [0 | x] in x"


def test_queries_on_ground_cycles_end():
    assert len(run(0, X, unfoldo(ALTERNATING, X), bitso(X))) == 1
    assert run(0, X, unfoldo(parse("letrec x = cons(0, cons(2, x)) in x"), X), bitso(X)) == ()


def test_a_long_ground_cycle_is_not_compared_with_all_of_its_past():
    cells, rng = names("c", 1500), Random(0)
    ring = Letrec(
        {c: ("cons", rng.randrange(2), cells[i - 1]) for i, c in enumerate(cells)}, cells[0]
    )
    with patch.object(relations, "Solver", wraps=relations.Solver) as attempts:
        assert run(0, 0, unfoldo(ring, X), bitso(X)) == (0,)
    assert attempts.call_count < 1500


def test_a_letrec_equation_ties_cycles_only_inside_the_call():
    s, t = Letrec({a: X, b: 0}, 0), Letrec({a: 0, b: ("f", X)}, 0)
    assert len(run(0, 0, tie(s, t), unifyo(Y, 1))) == 1 and run(0, 0, unifyo(s, t), tie(Y, 1)) == ()


def test_commit_makes_the_answers_finite():
    streams = run(0, X, bits_with(coinductive(commit=True))(X))
    assert set(map(show, streams)) == {f"letrec x = cons({bit}, x) in x" for bit in (0, 1)}


def test_ancestors_do_not_reach_siblings():
    @coinductive
    def one(x):
        return unifyo(x, 1)

    assert run(0, (X, Y), one(X), one(Y)) == ((1, 1),)


def test_a_call_is_the_same_however_it_is_spelled():
    @coinductive
    def loop(x, y=2):
        return loop(y=y, x=x)

    assert run(0, 0, loop(1)) == (0,)


def test_the_occurs_check_stays_outside_coinductive_calls():
    assert run(0, X, tie(Y, ("f", Y)), unifyo(X, ("f", X))) == ()


def test_cyclic_values_unify_and_take_constraints():
    cycles = tie(X, ("f", a, X)), tie(Y, ("f", Z, ("f", a, Y)))
    assert run(0, Z, *cycles, unifyo(X, Y)) == (a,)
    assert run(0, Z, *cycles, neqo(X, Y), membero(Z, [a, b])) == (b,)
    assert run(0, Z, neqo(X, Y), *cycles, membero(Z, [a, b])) == (b,)
    assert run(0, 0, *cycles, fresho(a, X)) == run(0, 0, *cycles, fixo(Perm((a, b)), X)) == ()
    assert run(0, 0, *cycles, fresho(b, X)) == (0,)
    assert run(0, 0, neqo(X, ("f", X)), tie(X, ("f", X))) == ()


def test_a_cycle_of_calls_through_both_kinds_is_an_error():
    @relation
    def inner(n):
        return outer(n)

    @coinductive
    def outer(n):
        return conde([unifyo(n, 1), inner(2)], [unifyo(n, 2)])

    for goal in (outer(1), inner(1)):
        with pytest.raises(NomkanrenError, match="inductive and a coinductive"):
            run(0, 0, goal)


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (r"\a. f(a, X)", r"letrec r = \a. f(a, r) in r"),
        (r"f(a, \a. X)", r"f(a, letrec r = \a. f(a, r) in r)"),
        ("f(a, (a b)*X)", "letrec r = f(a, f(b, r)) in r"),
        (r"\a. f(a, (a b)*X)", r"letrec r = \a. f(a, r) in r"),
    ],
)
def test_cycles_through_lambdas_and_permutations_do_not_capture(value, expected):
    (result,) = run(0, X, tie(X, parse(value)))
    assert bisimilar(result, parse(expected))


@pytest.mark.parametrize("value", [r"\a. f(b, (a b)*X)", "letrec a = X in a"])
def test_a_cycle_that_no_letrec_term_denotes_is_an_error(value):
    with pytest.raises(NomkanrenError, match="cyclic value"):
        run(1, X, tie(X, parse(value)))


def test_an_open_variable_on_a_cycle_keeps_its_binders():
    (result,) = run(0, X, tie(X, ("f", Y, Lam(a, X))))
    (closed,) = run(0, X, tie(X, ("f", Y, Lam(a, X))), unifyo(Y, a))
    assert bisimilar(substitute({Y: a}, result), closed)


def test_unfolding_renames_what_would_capture():
    (tree,) = run(0, X, unfoldo(parse(r"letrec r = f(a, \a. r) in r"), X))
    assert bisimilar(tree, parse(r"letrec r = f(a, \b. r) in r"))
    assert run(0, X, unfoldo(parse("letrec a = 1; b = f(a) in g(b)"), X)) == (("g", ("f", 1)),)


def test_an_unguarded_letrec_is_a_black_hole_of_its_own():
    hole = parse("letrec x = x in x")
    assert alpha_eq(run(0, X, unfoldo(parse("letrec x = y; y = x in x"), X))[0], hole)
    assert run(0, 0, unfoldo(hole, X), unfoldo(hole, X)) == (0,)
    assert run(0, 0, unfoldo(hole, 1)) == run(0, 0, unfoldo(hole, (X, Y))) == ()


def test_unfoldo_waits_for_its_term_and_never_guesses_about_variables():
    assert bisimilar(run(0, X, unfoldo(Y, X), unifyo(Y, ALTERNATING))[0], ALTERNATING)
    stream = unfoldo(Letrec({a: ("cons", Y, a)}, a), X)
    assert run(0, Y, stream, unifyo(X, ("cons", 1, Z))) == (1,)
    with pytest.raises(NomkanrenError, match="before unfoldo"):
        run(0, X, stream, unifyo(Y, a))


@seeded(300)
def test_reifying_and_unfolding_again_gives_the_same_tree(rng):
    term = random_term(rng, 4)
    (reified,) = run(0, X, unfoldo(term, X))
    assert bisimilar(reified, term) and free_atoms(reified) <= free_atoms(term)
    assert run(0, 0, unfoldo(term, X), unfoldo(reified, X)) == (0,)
    other = permute(Perm((a, b)), term)
    assert bool(run(0, 0, unfoldo(term, X), unfoldo(other, X))) == bisimilar(term, other)


def random_cycle_body(rng, depth):
    few = atoms("a b c")
    roll = rng.random()
    if depth == 0:
        variable = rng.choice((X, Y))
        return rng.choice([*few, variable, variable, permute(random_perm(rng, few), variable)])
    if roll < 0.35:
        return Lam(rng.choice(few), random_cycle_body(rng, depth - 1))
    return "f", random_cycle_body(rng, depth - 1), random_cycle_body(rng, rng.randrange(depth))


@seeded(200)
def test_a_reified_cycle_unfolds_to_the_cycle_or_is_refused(rng):
    cycle = tie([X, Y], [random_cycle_body(rng, rng.randint(1, 3)) for _ in range(2)])
    try:
        (reified,) = run(0, X, cycle)
    except NomkanrenError as error:
        assert "no letrec term unfolds" in str(error)
        return
    assert run(0, 0, cycle, unfoldo(reified, X)) == (0,)
    for atom in atoms("a b c"):
        assert bool(run(0, 0, cycle, fresho(atom, X))) == (atom not in free_atoms(reified))
    swapped = permute(Perm((a, b)), reified)
    assert bool(run(0, 0, cycle, fixo(Perm((a, b)), X))) == bisimilar(reified, swapped)
