from collections import Counter
from copy import copy
from unittest.mock import patch

import pytest
from kanren.constraints import isinstanceo

from nomkanren import (
    Atom,
    Lam,
    NomkanrenError,
    Rule,
    StepLimit,
    alpha_eq,
    canonical,
    free_atoms,
    fresho,
    normalize,
    parse,
    rewriteo,
    rewrites,
    run,
    unifyo,
    variables,
)
from nomkanren.calculus import CP_IN, GC, LAPP, LBETA, LLET_E, LLET_IN, RULES
from nomkanren.rewriting import cursor
from tests.building import doubled, tower
from tests.generators import random_letrec, random_term, seeded

X, Y = variables("X Y")


def rule(text, **conditions):
    return Rule(*map(parse, text.split("->")), **conditions)


def steps_to(rules, text, *expected):
    results = list(rewrites(rules, parse(text)))
    return len(results) == len(expected) and all(map(alpha_eq, results, map(parse, expected)))


@pytest.mark.parametrize(
    ("used", "before", "after"),
    [
        (LBETA, r"\x. app(\x. x, x)", r"\y. letrec x = y in x"),
        (LLET_IN, "letrec a = f(b) in letrec b = a in b", "letrec a = f(b); c = a in c"),
        (LLET_IN, "letrec a = 0 in letrec a = 1 in a", "letrec a = 0; b = 1 in b"),
        (LLET_E, "letrec a = (letrec b = a in b); b = 0 in b", "letrec a = c; c = a; b = 0 in b"),
        (LAPP, "app(letrec a = 0 in a, a)", "letrec b = 0 in app(b, a)"),
        (CP_IN, r"letrec x = \a. x in app(x, a)", r"letrec x = \a. x in app(\b. x, a)"),
        (GC, "letrec a = b; b = a; c = 0 in c", "letrec c = 0 in c"),
        (rule("k() -> a"), r"\a. f(a, k())", r"\b. f(b, a)"),
        (rule(r"k(X) -> \a. X"), "k(a)", r"\b. a"),
    ],
)
def test_a_step_never_captures(used, before, after):
    assert steps_to(used, before, after)


def test_a_rules_free_atom_is_not_a_bound_one_of_the_same_name():
    assert steps_to([rule("f(a) -> 1")], r"(f(a), \a. f(a))", r"(1, \a. f(a))")


def test_steps_come_leftmost_outermost_and_lazily():
    strip = [rule("f(X) -> X")]
    assert steps_to(strip, "f(g(f(1), f(2)))", "g(f(1), f(2))", "f(g(1, f(2)))", "f(g(f(1), 2))")
    assert next(rewrites(strip, doubled(("f", 1), 100)))[0] == "f"
    assert list(rewrites(strip, doubled(1, 100))) == []
    assert len(list(rewrites(strip, tower(("f", 1), 3000, lambda t, _: ("g", t))))) == 1


def test_side_conditions():
    eta = rule(r"\a. app(X, a) -> X", fresh=[(Atom("a"), X)])
    assert steps_to(eta, r"\b. app(a, b)", "a") and steps_to(eta, r"\a. app(a, a)")
    assert steps_to(rule("f(X) -> X", where=isinstanceo(X, int)), '(f(1), f("s"))', '(1, f("s"))')


def test_a_binder_that_escapes_is_captured_by_nothing():
    (result,) = rewrites(rule(r"open(\a. X) -> X"), parse(r"\a. open(\a. a)"))
    assert len(free_atoms(result)) == 1


def test_one_step_as_a_goal():
    assert run(0, Y, rewriteo([rule("f(X) -> X")], parse("(f(1), f(2))"), (Y, ("f", 2)))) == (1,)
    with pytest.raises(NomkanrenError, match="X"):
        run(0, Y, rewriteo(RULES, ("f", X), Y))


def test_normalisation_gives_a_trace_and_has_a_limit():
    term, trace = normalize(RULES, parse(r"app(\x. x, \y. y)"))
    assert alpha_eq(term, parse(r"\y. y")) and trace == ("lbeta", "cp-in", "gc")
    with pytest.raises(StepLimit) as stopped:
        normalize(RULES, parse(r"app(\x. app(x, x), \x. app(x, x))"), limit=20)
    assert len(stopped.value.trace) == 20


@pytest.mark.parametrize(
    ("text", "cause"),
    [("f(X) -> Y", "Y"), ("X -> letrec $E in X", "E"), (r"f(a, \a. X) -> X", "free and bound")],
)
def test_a_rule_without_a_meaning_is_refused(text, cause):
    with pytest.raises(NomkanrenError, match=cause):
        rule(text)


def test_an_atom_that_only_a_side_condition_mentions_is_not_captured():
    a = Atom("a")
    brings_in = Rule(("f", X), Y, where=unifyo(Y, ("g", a, X)), outputs=[Y])
    assert steps_to(brings_in, r"\a. f(a)", r"\b. g(a, b)")
    assert steps_to(brings_in, r"h(a, \a. h(a, \a. f(a)))", r"h(a, \b. h(b, \c. g(a, c)))")
    avoids = Rule(("f", X), X, where=fresho(a, X))
    assert steps_to(avoids, r"h(@1:f(a), letrec a = @1 in a)", "h(f(a), letrec b = b in b)")


def test_an_atom_both_free_and_bound_on_a_right_side_stays_itself():
    assert steps_to(rule(r"f(X) -> g(a, \a. h(a, X))"), "f(a)", r"g(a, \b. h(b, a))")
    assert steps_to(rule(r"f(X) -> g(a, \a. (a c)*X)"), "f((a, c))", r"g(a, \b. (a, b))")


MIXED = [
    Rule(parse(left), parse(right), fresh=[(Atom(a), parse(t)) for a, t in fresh])
    for left, right, *fresh in [
        ("f(X, X)", "X"),
        ("f(f(0))", "1"),
        (r"\a. f(X)", "X", ("a", "X")),
        (r"\a. \a. X", r"\a. X"),
        ("f(1, X)", "f(e)"),
        ("letrec a = X; $E in N", "letrec $E in N", ("a", "N"), ("a", "$E")),
        ("letrec a = 0; b = X; $E in N", "letrec a = X; b = 1; $E in N"),
        (r"\c. letrec a = f(X); $E in c", r"\c. letrec a = X; $E in 0"),
        ("letrec a = (letrec $F in M); $E in N", "letrec a = M; $F; $E in N"),
        ("letrec a = X; $E in X", "letrec $E in 1", ("a", "$E")),
    ]
]


@seeded(150)
def test_normalize_takes_the_first_step_each_time(rng):
    rules, term = rng.sample(MIXED, rng.randint(1, 5)), random_term(rng, 5)
    try:
        found, trace = normalize(rules, term, 12)
    except StepLimit as limit:
        found, trace = limit.term, limit.trace
    for _ in trace:
        term = next(rewrites(rules, term))
    assert alpha_eq(found, term)
    assert len(trace) == 12 or not list(rewrites(rules, found))


@seeded(150)
def test_guessing_bindings_gives_the_steps_that_full_matching_gives(rng):
    term = Lam(Atom("c"), random_letrec(rng, 2, size=rng.randint(1, 4)))
    for used in MIXED[5:]:
        general = copy(used)
        general._pattern.is_simple = False
        found = [Counter(map(canonical, rewrites(each, term))) for each in (used, general)]
        assert found[0] == found[1]


@pytest.mark.parametrize("size", [50, 200])
def test_a_step_tries_the_rules_only_near_the_last_one(size):
    x = Atom("x")
    term = tower(0, size, lambda inner, _: ("app", Lam(x, x), inner))
    with patch.object(cursor, "may_unify", wraps=cursor.may_unify) as tried:
        assert len(normalize(LBETA, term).trace) == size
    assert tried.call_count < 5 * size


def test_a_rule_may_have_variables_as_binders():
    used = Rule(parse(r"app(\A. M, N)"), parse("letrec A = N in M"))
    assert steps_to(used, r"app(\x. f(x, y), x)", "letrec z = x in f(z, y)")
    forced = Rule(parse(r"f(A, \A. M)"), parse("M"))
    assert steps_to(forced, r"f(c, \x. g(x))", "g(c)")


def test_a_where_goal_may_match_an_environment():
    term, inner = parse("M"), parse("letrec $F in N")
    where = unifyo(term, inner)
    used = Rule(
        ("f", term), parse("letrec $F in g(N)"), where=where, outputs=[*inner.envs, inner.body]
    )
    assert steps_to(used, "f(letrec p = 0 in p)", "letrec p = 0 in g(p)")
