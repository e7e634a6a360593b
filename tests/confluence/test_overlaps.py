import pickle
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import count
from multiprocessing import get_context
from pathlib import Path

import pytest

from nomkanren import (
    Atom,
    EnvVar,
    NomkanrenError,
    Overlap,
    Rule,
    SearchLimit,
    alpha_eq,
    fresho,
    normalize,
    overlaps,
    parse,
    unifyo,
    var,
)
from nomkanren.calculus import CP_IN, LAPP, LBETA, LLET_E, LLET_IN, RULES
from nomkanren.syntax.items import parse_rules
from tests.building import holds, tower

FLOATING = [LBETA, LAPP, LLET_IN, LLET_E]


def rules(text):
    return parse_rules(text, Rule)


SUBSTITUTION = rules(r"""
    var: sub(\a. var(a), X) -> X
    gc:  sub(\a. Y, X) -> Y if a # Y
    app: sub(\a. app(M, N), X) -> app(sub(\a. M, X), sub(\a. N, X))
    lam: sub(\a. lam(\b. M), X) -> lam(\b. sub(\a. M, X)) if b # X
""")
QUANTIFIERS = rules(r"""
    left:  and(all(\a. P), Q) -> all(\a. and(P, Q)) if a # Q
    right: and(P, all(\a. Q)) -> all(\a. and(P, Q)) if a # P
""")


def verdicts(system):
    return [each.join(system) is not None for each in overlaps(system)]


def test_the_known_systems_join_or_do_not():
    assert verdicts(SUBSTITUTION) == [True] * 2
    assert verdicts(QUANTIFIERS) == [False]
    assert verdicts(FLOATING) == [True] * 8


def test_two_bindings_of_one_letrec_overlap_once():
    (at_top,) = [each for each in overlaps(LLET_E) if len(each.peak.bindings) == 2]
    assert isinstance(at_top, Overlap) and at_top.join(LLET_E) == (("llet-e",), ("llet-e",))


def test_left_belongs_to_the_first_list_whichever_rule_is_outside():
    outer, inner = rules("f(g(X)) -> 0\ng(X) -> X")
    ((one,), (other,)) = overlaps(outer, inner), overlaps(inner, outer)
    assert (one.rules, one.left, other.rules, other.right) == ((outer, inner), 0, (inner, outer), 0)
    assert len(list(overlaps([outer, inner], [inner, outer]))) == 1
    assert not list(overlaps([outer, inner], []))


@pytest.mark.parametrize(
    ("fork", "helper", "joins"),
    [
        (r"p(\a. X) -> q(\a. X)", r"q(\a. X) -> 0 if a # X", False),
        (r"p(\a. X) -> q(\a. X) if a # X", r"q(\a. X) -> 0 if a # X", True),
        ("p(X) -> q(X)", "q(X) -> 0 if c # X", False),
        ("p(X) -> q(X)", "q(f(Y)) -> 0", False),
        ("p(f(X, Y)) -> q(X, Y)", "q(X, X) -> 0", False),
        ("p(letrec $E in 0) -> q(letrec $E in 0)", "q(letrec a = M; $E in N) -> 0", False),
        ("p(letrec $E in 0) -> q(letrec $E in 0)", "q(letrec a = M in N) -> 0", False),
        ("p(letrec $E in N) -> letrec $E in N", "letrec $E in N -> 0 if $E # N", False),
        ("p(letrec $E in 1) -> letrec $E in 1", "letrec $E in N -> 0 if $E # N", True),
        (r"p(\a. X) -> \a. X", "c -> 0", False),
    ],
)
def test_a_join_claims_only_what_holds_in_every_instance(fork, helper, joins):
    (overlap,) = overlaps(rules(fork), rules("p(Z) -> 0"))
    assert (overlap.join(rules(helper)) is not None) == joins


def test_the_limit_bounds_each_trace():
    (overlap,) = overlaps(rules("p() -> s(s(s(0)))\np() -> 0"))
    down = rules("down: s(X) -> X")
    assert overlap.join(down, 2) is None and overlap.join(down, limit=3) == (("down",) * 3, ())
    with pytest.raises(NomkanrenError, match="limit"):
        overlap.join(down, -1)


def test_a_where_rule_has_no_overlaps_and_joins_only_ground_redexes():
    with pytest.raises(NomkanrenError, match="rule cp-in has a `where`"):
        overlaps([LBETA], [CP_IN])
    for body, joins in (("0", True), ("X", False)):
        (overlap,) = overlaps(rules(f"p(X) -> letrec a = 1 in {body}\np(X) -> {body}"))
        assert (overlap.join(RULES) is not None) == joins


def test_the_tail_of_a_list_is_no_place_for_a_redex():
    assert not list(overlaps(rules("f([0 | T]) -> 0"), rules("[1 | T] -> T")))
    assert len(list(overlaps(rules("f([0, g(X) | T]) -> 0"), rules("g(1) -> 1")))) == 1


def test_fresho_of_an_env_is_of_its_binders():
    env, x, a = EnvVar("E"), var("X"), Atom("a")
    goals = [fresho(env, x), unifyo(x, ("f", a))]
    assert holds(*goals, unifyo(env, ((Atom("b"), a),)))
    assert not holds(*goals, unifyo(env, ((a, 0),))) and not holds(unifyo(env, ((a, 0),)), *goals)


def test_workers_give_the_same_overlaps_with_the_callers_rules():
    system = [*FLOATING, *SUBSTITUTION]
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        found = list(overlaps(system, executor=pool))
    assert [(each.rules, repr(each)) for each in found] == [
        (each.rules, repr(each)) for each in overlaps(system)
    ]
    copies = pickle.loads(pickle.dumps(found))
    assert [each.join(system) is not None for each in copies] == verdicts(system)


def test_a_time_out_stops_the_search():
    with pytest.raises(SearchLimit):
        list(overlaps(FLOATING, timeout=0))


def test_deep_rules_need_no_recursion():
    deep = tower(("g", var("X")), 3000, lambda term, _: ("f", term))
    (overlap,) = overlaps(rules("g(1) -> 2"), Rule(deep, 0))
    assert overlap.join([]) is None and overlap.right == 0


def test_the_diagram_shows_the_joining_steps():
    html = next(overlaps(FLOATING))._repr_html_()
    assert (
        html.count("lapp") == 3
        and html.count("llet-in") == 2
        and "%" not in html.replace("%;", "").replace('%"', "")
    )
    assert "no join found within the limit" in next(overlaps(QUANTIFIERS))._repr_html_()


def test_the_call_by_need_rules_run_a_program():
    system = rules((Path(__file__).parents[2] / "examples" / "call_by_need.rules").read_text())
    program = parse(r"app(\x. case(x, 0, \h t. h), cons(\y. y, nil()))")
    assert alpha_eq(normalize(system, program).term, parse(r"\y. y"))


def test_constraints_print_in_one_order_however_many_variables_were_made(monkeypatch):
    printed = set()
    for start in range(975, 1000):
        monkeypatch.setattr(
            sys.modules["nomkanren.terms.variables"], "next_number", count(start).__next__
        )
        printed.add(repr(list(overlaps(LLET_E))))
    assert len(printed) == 1


def test_a_time_out_stops_a_join():
    system = rules("f(f(X, a()), a()) -> f(f(f(f(f(a(), X), a()), a()), a()), a())")
    (overlap,) = overlaps(system)
    with pytest.raises(SearchLimit):
        overlap.join(system, 100, timeout=0.05)
    with pytest.raises(NomkanrenError, match="timeout"):
        overlap.join(system, timeout=-1)
    assert overlap.join(system, 3, timeout=60) is None
