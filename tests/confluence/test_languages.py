"""Overlaps and joins of rules with classes, contexts, chains, substitution and ≠."""

import inspect
import pickle
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pytest

from nomkanren import (
    Language,
    NomkanrenError,
    SearchLimit,
    answers,
    noto,
    overlaps,
    parse,
    show,
    unifyo,
)
from tests.building import holds

TEXT = (Path(__file__).parents[2] / "examples" / "need.rules").read_text(encoding="utf-8")
NEED = Language(TEXT)
STANDARD = [rule for rule in NEED if rule.top]
BY_VALUE = r"""
Value ::= \x. _
K ::= □ | app(K, _) | app(%s, K)
beta: K[app(\x. M, Value)] => K[M{x := Value}]
"""


def between(text):
    """The overlaps of the rules `one` and `two`, and all the rules."""
    language = Language(text)
    return list(overlaps(language.named("one"), language.named("two"))), language


def test_beta_and_eta_have_two_overlaps_that_join_in_no_steps():
    rules = Language("app(\\x. M, N) -> M{x := N}\n\\x. app(M, x) -> M if x # M")
    assert [each.join(rules, 0) for each in overlaps(rules)] == [((), ())] * 2


def test_call_by_value_is_deterministic_only_from_left_to_right():
    assert not list(overlaps(Language(BY_VALUE % "Value")))
    (overlap,) = overlaps(rules := Language(BY_VALUE % "_"))
    assert show(overlap.peak).count("app(λ") == 2 and overlap.join(rules) == (("beta",), ("beta",))


def test_the_standard_rules_of_call_by_need_have_no_overlap():
    assert not list(overlaps(STANDARD))


@pytest.mark.parametrize("rule", [rule for rule in NEED if not rule.top], ids=lambda r: r.name)
def test_every_case_of_a_transformation_joins(rule):
    cases = [case for each in overlaps(rule, STANDARD) for case in each.cases(NEED)]
    diagrams = {(case.rules[1], traces) for case, traces in cases}
    assert all(traces for _, traces in cases) and 1 <= len(diagrams) <= 10
    assert all(case.join(NEED) == traces for case, traces in cases[::5])


@pytest.mark.parametrize(
    "mistake",
    [
        "letrec $E in N -> N",
        "letrec $E; $F in N -> letrec $F in N",
        "letrec $E; $F in N -> letrec $F in N if $E # N",
        r"letrec x = \y. M; $E in C[x] -> letrec $E in C[\y. M]",
    ],
)
def test_a_planted_mistake_has_a_case_with_no_join(mistake):
    language = Language(f"{TEXT}wrong: {mistake}")
    found = overlaps(language.named("wrong"), language.named("cp-in"))
    assert any(traces is None for each in found for _, traces in each.cases(language, 2))


def test_an_overlap_is_split_only_if_no_one_join_serves():
    outer, inner = overlaps(NEED.named("t-gc-all"), NEED.named("llet-in"))
    assert outer.join(NEED) is None and len(outer.cases(NEED)) == len(inner.cases(NEED)) == 3
    for overlap in overlaps(NEED.named("t-gc"), NEED.named("llet-in")):
        assert overlap.cases(NEED) == [(overlap, (("llet-in",), ("t-gc",)))]
    with pytest.raises(SearchLimit):
        outer.cases(NEED, timeout=0)


def test_cases_split_several_variables_at_once():
    table = "".join(f"and({a}, {b}) -> {a & b}\n" for a in (0, 1) for b in (0, 1))
    rules = "Bit ::= 0 | 1\none: p(Bit1, Bit2) -> and(Bit1, Bit2)\ntwo: p(X, Y) -> and(Y, X)\n"
    (overlap,), language = between(rules + table)
    assert [traces is not None for _, traces in overlap.cases(language)] == [True] * 4


@pytest.mark.parametrize(
    ("fork", "helper", "joins"),
    [
        ("p(Value) -> q(Value)", "q(Term) -> 0", True),
        ("p(Term) -> q(Term)", "q(Value) -> 0", False),
        (r"p(\x. Term) -> q(Term{x := 1})", "q(Term) -> 0", False),
        (r"p(\x. Value) -> q(Value{x := 1})", "q(Value) -> 0", True),
        ("p(A[1]) -> q(A[app(1, 2)])", "q(B[1]) -> 0", True),
        ("p(A[1]) -> q(A[1])", "q(B[1]) -> 0", False),
        ("p(C[1]) -> q(C[1])", "q(A[1]) -> 0", False),
        ("p(C[1]) -> q(C[1])", r"q(\x. M) -> 0", False),
        ("p(C[1]) -> C[1]", r"\x. 1 -> 0", False),
        ("p(C[X]) -> q(C[f(X)])", "q(C[f(X)]) -> 0 if C # X", False),
        ("p(C[X]) -> q(C[f(X)]) if C # X", "q(C[f(X)]) -> 0 if C # X", True),
        ("p(X) -> q(X)", "q(X) -> 0 if X ≠ 1", False),
        ("p(X) -> q(X) if 1 ≠ X", "q(X) -> 0 if X ≠ 1", True),
        ("p(X) -> q(f(X))", "q(X) -> 0 if X ≠ 1", True),
        ("p(letrec $E in 1) -> letrec $E in 1", "letrec $E in 1 -> 0 if $E ≠ ()", False),
        ("p(letrec $E in 1) -> letrec $E in 1 if $E ≠ ()", "letrec $E in 1 -> 0 if $E ≠ ()", True),
        ("p(letrec $A[x, 1] in x) -> letrec $A[x, 1] in x", "letrec x = M; $E in x -> 0", False),
        ("p(letrec $A[x, 1] in x) -> letrec $A[x, 1] in x", "letrec $C[x, 1] in x -> 0", True),
        ("p(letrec $C[x, 1] in x) -> letrec $C[x, 1] in x", "letrec $A[x, 1] in x -> 0", False),
        ("p(C[1]) -> q(C[1])", "q(C[1]) -> 0 if C ≠ □", False),
        ("p(C[1]) -> q(C[1]) if C ≠ □", "q(C[1]) -> 0 if C ≠ □", True),
        ("p(C[A[1]]) -> q(C[1]) if A ≠ □", "q(C[1]) -> 0 if C ≠ □", False),
        ("p(C[1]) -> q(app(C[1], 2))", "q(C[1]) -> 0 if C ≠ □", True),
        ("p(B[1]) -> q(B[1])", "q(C[1]) -> 0 if C ≠ □", True),
        ("p(X) -> q(X)", "q(X) => 0", False),
        ("p(X) => q(X)", "q(X) => 0", True),
    ],
)
def test_a_join_claims_only_what_holds_in_every_instance(fork, helper, joins):
    grammar = r"""
    Term ::= Atom | Value | app(Term, Term)
    Value ::= \x. _
    A ::= □ | app(A, _)
    B ::= app(A, _)
    C ::= □ | app(C, _) | app(_, C) | \x. C
    """
    found, language = between(f"{grammar}one: {fork}\ntwo: p(Z) -> 0\nhelper: {helper}")
    assert (found[0].join(language.named("helper")) is not None) == joins


def test_a_piece_that_the_file_has_no_name_for_is_defined():
    (overlap,), _ = between(
        "J ::= □ | f(J) | g(J)\nK ::= □ | f(K) | h(K)\none: J[0] => 1\ntwo: K[0] => 2"
    )
    assert repr(overlap) == "J_a1[0]\n  → 1   by one\n  → 2   by two\n  where J_a ::= □ | f(J_a)"
    assert holds(unifyo(overlap.peak, parse("f(f(0))")), overlap.goal)
    assert not holds(unifyo(overlap.peak, parse("f(g(0))")), overlap.goal)


def test_a_piece_has_the_bindings_that_either_class_asks_for():
    grammar = "K ::= □ | letrec $_ in K\nFull ::= 0 | letrec x = _; $_ in Full\n"
    (overlap,), _ = between(grammar + "one: p(K[0]) -> 1\ntwo: p(Full) -> 2")
    terms = "p(letrec a = 1 in 0)", "p(letrec in 0)"
    assert [holds(unifyo(overlap.peak, parse(t)), overlap.goal) for t in terms] == [True, False]


def test_a_redex_in_what_a_frame_spells_out_is_critical_and_one_in_its_blank_is_not():
    found, _ = between("K ::= □ | f(K, g(_), _)\none: K[0] => 1\ntwo: g(X) -> X")
    assert [show(each.peak) for each in found] == ["K1[f(K2[0], g(X'), X1)]"]


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("K ::= □ | f(f(K))\none: K[0] => 1\ntwo: f(K[0]) => 2", 0),
        ("K ::= □ | f(f(K))\none: K[0] => 1\ntwo: f(K[f(0)]) => 2", 1),
        ("Even ::= 0 | s(s(Even))\none: p(Even) -> 1\ntwo: p(s(Even)) -> 2", 0),
    ],
)
def test_deep_forms_that_stay_out_of_step_come_to_an_end(text, count):
    assert len(between(text)[0]) == count


def test_a_repeated_variable_passes_on_its_class():
    text = "V ::= Number\nK ::= □ | eq(V, K)\none: K[eq(X, X)] => K[1]\ntwo: K[f(Y)] => K[Y]"
    assert between(text)[0] == []


def test_unequal_is_decided_or_kept():
    found, _ = between("one: f(X, Y) -> 0 if X ≠ Y, X ≠ 2\ntwo: f(Z, Z) -> 1\ntwo: f(1, Z) -> 1")
    assert [repr(each).splitlines()[-1] for each in found] == ["  if 1 ≠ Y"]


def test_that_a_context_is_not_empty_is_decided_or_kept():
    rules = "K ::= □ | f(K) | \\x. K\none: p(K[0]) -> 1 if K ≠ □\n"
    (written, kept), _ = between(rules + "two: p(0) -> 2\ntwo: p(f(X)) -> 2\ntwo: p(X) -> 2")
    assert "≠" not in repr(written) and repr(kept).endswith("if K ≠ □")
    terms = "p(0)", "p(f(0))", r"p(\a. 0)"
    assert [holds(unifyo(kept.peak, parse(t)), kept.goal) for t in terms] == [False, True, True]


def test_two_collections_of_garbage_in_one_letrec_join_in_every_case():
    (overlap,) = overlaps(NEED.named("t-gc"))
    assert all(traces for _, traces in overlap.cases(NEED.named("t-gc", "t-gc-all"), 2))


def test_an_overlap_with_a_cycle_of_unnamed_classes_pickles_with_no_recursion():
    def cycle(stem, names):
        rest = [f"{stem}{a} ::= f({stem}{b})" for a, b in zip(names, names[1:] + names[0])]
        return "\n".join([rest[0] + " | 0", *rest[1:], ""])

    grammar = cycle("A", "abcde") + cycle("B", "abcdef")
    (overlap,), _ = between(grammar + "one: p(Aa) -> 1\ntwo: p(Ba) -> 2")
    usual = sys.getrecursionlimit()
    sys.setrecursionlimit(len(inspect.stack(0)) + 100)  # A cycle that needs it all is slow to make.
    try:
        data = pickle.dumps(overlap)
    finally:
        sys.setrecursionlimit(usual)
    assert repr(pickle.loads(data)) == repr(overlap)


def test_the_negation_of_an_overlaps_goal_is_decided_on_a_ground_term():
    (overlap,), _ = between("K ::= □ | f(K)\none: p(K[0]) -> 1 if K ≠ □\ntwo: p(X) -> 2")
    goals = [(unifyo(overlap.peak, parse(t)), noto(overlap.goal)) for t in ("p(0)", "p(f(0))")]
    assert [len(list(answers(0, *each))) for each in goals] == [1, 0]


def test_constraints_are_grouped_and_say_no_more_than_the_rules():
    (overlap,) = overlaps(NEED.named("t-gc"), NEED.named("cp-in"))
    assert repr(overlap).splitlines()[-1] == "  if $E # {$V', M', $F, A'}, $E ≠ ()"


def test_a_chain_that_may_spread_over_two_envvars_leaves_an_equation_waiting():
    text = "V ::= □\none: letrec $V[x, 0] in x => 1\ntwo: letrec $E; $F in N -> letrec $F in 2"
    *solved, waiting = between(text)[0]
    assert len(solved) == 2 and "if letrec $V[x, 0] in x = letrec $E'; $F' in N'" in repr(waiting)
    fork = parse("(letrec a = b; b = c; c = 0 in a, 1, letrec c = 0 in 2)")
    assert holds(unifyo((waiting.peak, waiting.left, waiting.right), fork), waiting.goal)


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        ("g(K[X], K[Y]) -> X", "has K twice in its left side"),
        ("g(letrec $K[x, 0] in x, letrec $K[y, 1] in y) -> 0", r"has \$K twice"),
        ("K[g(letrec $F in 0, letrec $F in 1)] -> 0", r"has \$F twice"),
        (r"g(\x. M, N{y := 0}) -> 0", "has a substitution outside its right side"),
        ("E[g(X)] -> X", "uses the class E, which repeats and has brackets"),
        ("g(L1[0], L2[0]) -> 0 if L1 ≠ L2", "has L1 ≠ L2"),
        ("letrec $K[x, 0] in x -> 0 if $K ≠ □", r"has \$K ≠ □"),
    ],
)
def test_a_rule_whose_overlaps_may_not_end_is_refused_by_name(rule, reason):
    grammar = "K ::= □ | f(K)\nL ::= □ | \\x. L\nE ::= □ | let(E, \\x. E[x])\n"
    with pytest.raises(NomkanrenError, match=f"rule hard {reason}"):
        overlaps(Language(f"{grammar}hard: {rule}"))


def test_a_context_goes_down_a_deep_rule_with_no_recursion():
    deep = "f(" * 1500 + "g(X)" + ")" * 1500
    (overlap,), language = between(f"K ::= □ | f(K)\none: K[g(0)] => K[1]\ntwo: {deep} => 2")
    assert show(overlap.left).count("f") == 1500 and overlap.join(language) is None


def test_workers_and_pickles_give_the_same_overlaps():
    rules = NEED.named("t-gc", "t-cp-in")
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        found = pickle.loads(pickle.dumps(list(overlaps(rules, STANDARD, executor=pool))))
    assert list(map(repr, found)) == list(map(repr, overlaps(rules, STANDARD)))
    assert all(each.join(NEED) and "no join" not in each._repr_html_() for each in found)


@pytest.mark.parametrize(
    ("text", "join"),
    [
        ("B ::= 0 | 1\nr: f(B, B2) -> eq(B, B2)\nq: f(X, Y) -> 1\np: eq(Z, Z) -> 1", None),
        ("B ::= 0 | 1\nr: f(B) -> g(B)\nq: f(X) -> X\np: g(Y) -> Y", (("p",), ())),
        ("V ::= \\x. _\nr: f(V) -> g(V)\nq: f(X) -> X\np: g(Y) -> Y", (("p",), ())),
    ],
)
def test_a_first_order_rule_binds_its_variables_to_those_of_a_class(text, join):
    rules = Language(text)
    assert next(overlaps(rules.named("r"), rules.named("q"))).join(rules) == join
