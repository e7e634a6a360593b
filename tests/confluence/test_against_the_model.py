"""Overlaps of rules with classes, contexts and chains, judged by a model that shares no code.

`python -m tests.confluence.test_against_the_model SEED SECONDS` goes on for longer.
"""

import re
import sys
import time
from collections import Counter
from functools import cache
from itertools import count, islice, product
from pathlib import Path
from random import Random

import pytest
from unification import Var

from nomkanren import Language, NomkanrenError, SearchLimit, answers, atoms, overlaps, show, unifyo
from nomkanren.confluence.certain import Certain
from nomkanren.confluence.fixing import Fixing
from nomkanren.confluence.successors import Successors
from nomkanren.solver.binders.scoping import Distinct
from nomkanren.terms.computed import Chain
from tests.confluence import model

NEED = Language.load(Path(__file__).parents[2] / "examples" / "need.rules")
FREE = list(atoms("k m"))
LINKS = (
    "□",
    "□ | app(A, _)",
    "□ | f(A) | app(_, A)",
    "f(□) | app(S, A)",
    "□ | app(A, _) | app(_, A)",
)
MOST_NODES = 30
CHECKED = Counter()


@cache
def cases_of(first, second, language, limit):
    """To split an overlap that has no join takes long, so only a few of a random pair's are."""
    found = list(overlaps(first, second, timeout=20))
    count = len(found) if language is NEED else 1
    split = [case for each in found[-count:] for case in each.cases(language, limit, timeout=20)]
    return split + [(each, each.join(language, limit)) for each in found[:-count]]


def ground(rng, pattern, rules):
    """Its parts tend to be redexes, or parts of those."""

    def anything(scope, depth):
        if depth < 0 or rng.random() < 0.6:
            return rng.choice([0, *scope[-3:], *scope])
        part = rng.choice(written_parts(rng.choice(rules).lhs))
        names = {atom: rng.choice(scope) for atom in atoms("x y z")}
        return model.generated(rng, part, scope, depth, anything, names)

    terms = (model.generated(rng, pattern, FREE, rng.randrange(3), anything) for _ in range(5))
    small = (term for term in terms if is_small(term))
    term = next(small, 0)
    return model.apart(term, {atom: FREE[0] for atom in model.free(term) if atom not in FREE})


def written_parts(pattern):
    parts = (
        pattern.parts[2:] if hasattr(pattern, "parts") else dict(model.children(pattern)).values()
    )
    below = [each for part in parts for each in written_parts(part)]
    return below if type(pattern) is Chain or isinstance(pattern, Var) else [pattern, *below]


def is_small(term):
    nodes = [part for _, part in model.positions(term)]
    return len(nodes) <= MOST_NODES and all(len(model.binders(node)) <= 5 for node in nodes)


def instances(case, peak):
    """The case's two results, for each way in which this term is an instance of its peak."""
    for first in model.matches(case.peak, peak, {}):
        for found in model.satisfying(case._fork.all_conditions(), first):
            yield model.build(case.left, found), model.build(case.right, found)


def is_plain_to_see(case):
    """The model knows no permutation that fixes a variable, and no unknown binder."""
    is_fresh = [c.fresh_pairs() or type(c) is Distinct for c in case._fork.constraints]
    return all(is_fresh) and "·" not in repr(case.peak)


def after(trace, term, language):
    terms = [term]
    for name in trace:
        (rule,) = language.named(name)
        terms = [new for old in terms for *_, new in model.steps(rule, model.apart(old))]
    return terms


def check_instances(case, traces, peak, language):
    for left, right in islice(instances(case, peak), 3):
        CHECKED["instances"] += 1
        for rule, result in zip(case.rules, (left, right)):
            results = after([rule.name], peak, language)
            assert any(model.equal(result, each) for each in results), (case, peak, result)
        if traces:
            CHECKED["joins"] += 1
            ends = [after(*pair, language) for pair in zip(traces, (left, right))]
            assert any(model.equal(*pair) for pair in product(*ends)), (case, traces, peak)


def check_forks(first, second, peak, cases):
    """A fork is critical if one redex is at a node that the other rule writes, or on its path."""
    forks = product(*[list(islice(model.steps(rule, peak), 6)) for rule in (first, second)])
    for (at, used, left), (other_at, other_used, right) in forks:
        is_critical = (not at and other_at in used) or (not other_at and at in other_used)
        if is_critical and not (first is second and model.equal(left, right)):
            CHECKED["forks"] += 1
            views = [(left, right), (right, left)][: 1 + (first is second)]
            assert any(
                model.equal(("fork", *found), ("fork", *view))
                for case, _ in cases
                for found in instances(case, peak)
                for view in views
            ), (first, second, peak, left, right)


def check_pair(rng, first, second, language, limit, tries):
    cases = cases_of(first, second, language, limit)
    if not all(is_plain_to_see(case) for case, _ in cases):
        return
    for _ in range(tries):
        if cases and rng.random() < 0.5:
            case, traces = rng.choice(cases)
            peak = ground(rng, case.peak, [first, second])
            check_instances(case, traces, peak, language)
            check_goal(case, peak)
        else:
            peak = ground(rng, rng.choice([first, second]).lhs, [first, second])
        check_forks(first, second, peak, cases)


def check_goal(case, peak):
    if case._fork.is_solved:
        is_instance = any(True for _ in instances(case, peak))
        CHECKED["goals"] += is_instance
        found = answers(0, unifyo(case.peak, peak), case.goal)
        # An answer in which a goal still waits may not hold.
        assert any(is_instance or not each.delayed for each in found) == is_instance, (case, peak)


def check_need(rng):
    first = rng.choice([rule for rule in NEED if not rule.top])
    check_pair(rng, first, rng.choice([rule for rule in NEED if rule.top]), NEED, 6, tries=8)


def random_language(rng):
    def node(first, second, other):
        parts = rng.sample([first, second], 2)
        shapes = ["app({}, {})"] * 3 + ["(letrec w = {}; " + other + " in {})"]
        unary = ["f({})", "f({})", "(λw. {})", "(letrec " + other + " in {})"]
        return rng.choice([rng.choice(shapes).format(*parts), rng.choice(unary).format(first)])

    def form(leaves, depth):
        inner = form(leaves, depth - 1) if depth > 1 else rng.choice(leaves)
        side = rng.choice(["_", "_", "_", "S", "T", "Atom", "f(_)"])
        return node(inner, side, rng.choice(["$_", "$_", "$S"]))

    def forms(leaves):
        return [form(leaves, rng.choice((1, 1, 1, 2))) for _ in range(rng.choice((1, 2, 3)))]

    lines = [
        " | ".join(["S ::= " + rng.choice(["0", "Atom", "Number"]), *forms(["S", "T", "_"])]),
        " | ".join(["T ::= " + rng.choice(["0", "λw. _", "k"]), *forms(["S", "T", "Atom"])]),
        " | ".join(["J ::= " + rng.choice(["□", "f(□)"]), *forms(["J", "J", "K", "□"])]),
        " | ".join(["K ::= □", *forms(["J", "K", "K"])]),
        "A ::= " + rng.choice(LINKS),
        "R ::= K | letrec $A[w, J]; $_ in A[w]",
    ]
    return "\n".join([*lines, *[f"r{n}: {random_rule(rng)}" for n in range(2)]])


def random_rule(rng):
    """Its right side is its left, with one part changed."""
    numbers, conditions, variables = count(1), [], []

    def pattern(depth, scope, subjects):
        """A left side and a right side."""
        n, roll = next(numbers), rng.random()
        if not depth or roll < 0.1:
            leaf = rng.choice([f"X{n}"] * 4 + [f"S{n}", f"T{n}", "0", *scope, *scope])
            if leaf[0].isupper():
                leaf = rng.choice(variables) if variables and rng.random() < 0.1 else leaf
                variables.append(leaf)
                if subjects and rng.random() < 0.2:
                    conditions.append(f"{rng.choice(subjects)} # {leaf}")
                conditions.extend([f"{leaf} ≠ {rng.choice(['0', 'f(0)'])}"] * (rng.random() < 0.07))
            changes = [f"g({leaf})", "1", *[f"{leaf}{{{x} := f(0)}}" for x in scope[-1:]]]
            return leaf, rng.choice(changes) if rng.random() < 0.3 else leaf
        x, env, context = f"x{n}", rng.choice([f"$E{n}"] * 4 + [f"$S{n}"]), rng.choice("JKKKR")
        text, inner, more = rng.choice(
            [("app({}, {})", [], [])] * 3
            + [(f"{context}{n}[{{}}]", [], [f"{context}{n}"])] * 3
            + [
                ("f({})", [], []),
                (f"(λ{x}. {{}})", [x], [x]),
                (f"(letrec {env} in {{}})", [], [env]),
                (f"(letrec {env}; $F{n} in {{}})", [], [env]),
                (f"(letrec {x} = {{}}; {env} in {{}})", [x], [x, env]),
                (f"(letrec $A{n}[{x}, {{}}]; {env} in {{}})", [x], [x, env, f"$A{n}"]),
            ]
        )
        conditions.extend([f"{env} ≠ ()"] * (env in text and rng.random() < 0.2))
        conditions.extend([f"{env} # $F{n}"] * ("$F" in text and rng.random() < 0.7))
        parts = [
            pattern(depth - 1, scope + inner, subjects + more) for _ in range(text.count("{}"))
        ]
        left, right = (text.format(*side) for side in zip(*parts))
        return left, rng.choice([right] * 4 + [f"h({right})", parts[-1][1] if not more else right])

    left = "X"
    while left[0] in "XST0":
        conditions.clear()
        variables.clear()
        left, right = pattern(rng.choice((1, 2, 2)), [], [])
    right = f"h({right})" if left == right else right
    arrow = rng.choice(["->", "->", "=>"])
    return f"{left} {arrow} {right}" + f" if {', '.join(conditions)}" * bool(conditions)


def check_random_language(rng, most_overlaps=200):
    language = Language(text := random_language(rng))
    first, second = language
    second = rng.choice([first, second, second])
    if list(islice(overlaps(first, second, timeout=20), most_overlaps, most_overlaps + 1)):
        return
    try:
        check_pair(rng, first, second, language, 1, tries=12)
    except AssertionError as error:
        raise AssertionError(f"{text}\n{error}") from error


def check_open_steps(rng):
    """Joins are rare among random rules, so this judges the single steps that they are made of."""
    more = "".join(f"\nr{n}: {random_rule(rng)}" for n in range(2, 14))
    language = Language(text := random_language(rng) + more)
    first, second, *rules = language
    for case in filter(is_plain_to_see, islice(overlaps(first, second, timeout=20), 3)):
        fixing = Fixing(case._fork, FREE)
        certain = Certain(rules, fixing.class_of, fixing.unequal)
        steps = Successors(certain.steps, fixing.atoms).of(fixing.sides[0])
        steps = [(name, fixing.opened(result)) for name, result in steps]
        # The model can't permute or substitute in an EnvVar or a context.
        steps = [step for step in steps if not re.search(r"·|…|}\[|%", show(step[1]))]
        for peak in (ground(rng, case.peak, rules) for _ in range(3 * case._fork.is_solved)):
            found = model.matches(case.peak, peak, {})
            found = (
                f for each in found for f in model.satisfying(case._fork.all_conditions(), each)
            )
            for values, (name, result) in product(islice(found, 1), steps[:8]):
                CHECKED["open steps"] += 1
                ends = after([name], model.build(case.left, values), language)
                result = model.build(result, values)
                assert any(model.equal(result, end) for end in ends), (text, case, name, peak)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("K[f(X)] => K[X]", "J[g(Y)] => J[Y]"),
        ("K[f(X)] -> K[X]", "app(X, g(Y)) -> Y"),
        ("letrec $A[x, 0]; $E in x => 1", "app(Y, X) -> X"),
        ("letrec $A[x, f(X)]; $E in x => X", "letrec $A[y, Y]; $E in y => g(Y)"),
        ("letrec $A[x, X]; $E in N => g(X)", "letrec $A[y, Y]; $F in y => Y"),
        ("letrec $A[x, X]; $E in x => g(X)", "letrec $A[y, Y]; $F in N => Y"),
        ("letrec $A[x, X]; $E in x => X", "letrec y = app(Y, Z); $E in N -> letrec y = Y; $E in N"),
    ],
)
def test_each_way_for_contexts_and_chains_to_meet_is_found(first, second):
    language = Language(f"""
    A ::= □ | app(A, _)
    J ::= □ | app(J, _) | app(_, J)
    K ::= □ | app(K, _) | λw. K
    first: {first}
    second: {second}
    """)
    rng, (first, second), before = Random(0), language, CHECKED["forks"]
    cases = [(each, None) for each in overlaps(first, second)]
    for _ in range(100):
        check_forks(
            first, second, ground(rng, rng.choice([first, second]).lhs, [first, second]), cases
        )
    assert CHECKED["forks"] > before


@pytest.mark.parametrize("seed", range(4))
def test_the_cases_of_call_by_need_are_its_critical_forks_and_join_as_claimed(seed):
    check_need(Random(seed))


@pytest.mark.parametrize("seed", range(12))
def test_the_cases_of_random_rules_are_their_critical_forks_and_join_as_claimed(seed):
    check_random_language(Random(seed), most_overlaps=5)


@pytest.mark.parametrize("seed", range(12))
def test_every_instance_can_take_the_steps_of_a_join(seed):
    check_open_steps(Random(seed))


if __name__ == "__main__":
    end = time.monotonic() + float(sys.argv[2])
    for seed in count(int(sys.argv[1])):
        try:
            [check_need, check_open_steps, *[check_random_language] * 2][seed % 4](Random(seed))
            CHECKED["seeds"] += 1
        except SearchLimit:
            print(f"seed {seed} timed out")
        except (AssertionError, NomkanrenError) as error:
            print(f"seed {seed}: {error}\n")
        if time.monotonic() > end:
            sys.exit(f"up to seed {seed}: {dict(CHECKED)}")
