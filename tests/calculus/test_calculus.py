from collections import Counter
from random import Random
from unittest.mock import patch

from nomkanren import (
    Atom,
    Lam,
    Letrec,
    alpha_eq,
    atoms,
    free_atoms,
    letreco,
    parse,
    rewrites,
    run,
    variables,
)
from nomkanren.calculus import RULES, app, case, con, evalo, evaluation, substo, typeo, whnfo
from tests.calculus.programs import FUNCTION, random_program
from tests.generators import seeded

a, b, x, n, even, odd = atoms("a b x n even odd")
Q, HOLE = variables("Q Hole")
TRUE, FALSE = con("true"), con("false")


def number(value):
    return con("succ", number(value - 1)) if value else con("zero")


def parity(body):
    return Letrec(
        {
            even: Lam(n, case(n, {"zero": TRUE, "succ": odd})),
            odd: Lam(n, case(n, {"zero": FALSE, "succ": even})),
        },
        body,
    )


def test_substitution_avoids_capture():
    term = parse(r"app(\b. app(a, b), letrec b = a; c = (\a. a) in b)")
    (result,) = run(0, Q, substo(term, a, b, Q))
    assert alpha_eq(result, parse(r"app(\c. app(b, c), letrec d = b; c = (\a. a) in d)"))
    assert run(0, Q, substo(case(a, {"k": con("c", a)}), a, b, Q)) == (case(b, {"k": con("c", b)}),)


def test_substitution_runs_backwards():
    assert set(run(4, Q, substo(Q, a, b, app(b, b)))) == {app(p, q) for p in (a, b) for q in (a, b)}


def test_mutually_recursive_bindings_are_typed_and_run():
    assert run(0, Q, typeo(parity(even), Q)) == (("fun", "nat", "bool"),)
    assert run(0, Q, evalo(parity(app(even, number(7))), Q)) == (FALSE,)


def test_untypable_terms_have_no_type():
    assert run(0, Q, typeo(Lam(x, app(x, x)), Q)) == run(0, Q, typeo(con("succ", TRUE), Q)) == ()
    assert run(0, Q, typeo(x, Q, [(a, "nat"), (x, "bool"), (x, "nat")])) == ("bool",)


def test_a_program_over_a_cyclic_list():
    def tail(items):
        return case(items, {"cons": Lam(x, Lam(n, n))})

    head_of_third = case(tail(tail(tail(a))), {"cons": Lam(x, Lam(n, x))})
    program = Letrec({a: con("cons", TRUE, b), b: con("cons", FALSE, a)}, head_of_third)
    assert run(0, Q, evalo(program, Q)) == (FALSE,)


def test_evaluation_is_lazy_and_a_black_hole_fails():
    omega = parse(r"app(\x. app(x, x), \x. app(x, x))")
    assert run(0, Q, evalo(app(Lam(x, TRUE), omega), Q)) == (TRUE,)
    assert run(0, Q, evalo(Letrec({x: x}, x), Q)) == ()


def test_a_shared_argument_is_evaluated_once():
    twice = Lam(x, case(x, {"true": x}))
    program = TRUE
    for _ in range(12):
        program = app(twice, program)
    with patch.object(evaluation, "_reduceo", wraps=evaluation._reduceo) as calls:
        assert run(0, Q, evalo(program, Q)) == (TRUE,)
    assert calls.call_count < 2**10


def test_inhabitants_have_their_type_and_letrecs_are_among_them():
    wanted = ("fun", "p", "p")
    found = run(25, Q, typeo(Q, wanted))
    assert all(not free_atoms(term) and run(1, 0, typeo(term, wanted)) for term in found)
    assert run(1, Q, letreco(Q, variables(1), HOLE), typeo(Q, wanted))[0].bindings


def test_a_filled_hole_gives_the_value_and_names_no_heap_cell():
    program = app(Lam(x, con("pair", x, HOLE)), TRUE)
    fillings = run(8, HOLE, evalo(program, con("pair", TRUE, TRUE)))
    assert x in fillings and all(free_atoms(filling) <= {x} for filling in fillings)
    assert run(1, HOLE, evalo(parity(app(odd, HOLE)), TRUE)) == (number(1),)


@seeded(40)
def test_evaluation_preserves_types(rng):
    type_ = rng.choice(("nat", FUNCTION))
    program = random_program(rng, type_)
    assert run(1, 0, typeo(program, type_))
    for evaluator in (whnfo, evalo):
        (result,) = run(0, Q, evaluator(program, Q))
        assert run(1, 0, typeo(result, type_))


def test_every_rule_preserves_what_the_evaluator_computes():
    rng, checked = Random(1), Counter()
    while min(checked[rule.name] for rule in RULES) < 5:
        program = random_program(rng)
        value = run(0, Q, evalo(program, Q))
        for rule in RULES:
            for result in list(rewrites(rule, program))[:2] if checked[rule.name] < 10 else ():
                assert run(0, Q, evalo(result, Q)) == value != ()
                checked[rule.name] += 1


def test_substitution_runs_backwards_into_a_recursive_letrec():
    (q,), x = variables(1), Atom("x")
    result = parse(r'letrec f = \n. app(g, n); g = \n. app(h, n); h = \n. con("zero", []) in f')
    found = run(0, q, substo(q, x, con("zero"), result))
    assert len(found) == 2 and any(alpha_eq(term, result) for term in found)
