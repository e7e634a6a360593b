import json
from pathlib import Path

import pytest

from nomkanren import Atom, alpha_eq, fresho, lall, parse, unifiers, unifyo
from nomkanren.search.results.queries import goal_unifiers
from nomkanren.solver.pairing import partial, steps
from nomkanren.solver.rules import equations, freshness
from tests.generators import (
    ATOMS,
    VARIABLES,
    perturbed,
    random_problem,
    random_term,
    seeded,
    variant,
)
from tests.reference.judge import assert_minimal, assert_sound_and_complete
from tests.reference.language import equivalent, read

CASES = (Path(__file__).parent / "unify_cases.jsonl").read_text().splitlines()


def recorded(unifier):
    values = {name: read(parse(text)) for name, text in unifier["substitution"].items()}
    pairs = [text.split(" # ") for text in unifier["freshness"]]
    fixed = [read(parse(text.split(" = ")[0]))[1:] for text in unifier["fixpoints"]]
    return values, {(Atom(atom), name) for atom, name in pairs}, set(fixed)


@pytest.mark.parametrize("number", range(len(CASES)))
def test_recorded_problem_has_the_recorded_minimal_set(number):
    case = json.loads(CASES[number])
    s, t = parse(case["left"]), parse(case["right"])
    expected = [recorded(unifier) for unifier in case["minimal_unifiers"]]
    minimal = list(unifiers(s, t, minimal=True))
    assert len(minimal) == len(expected)
    assert_sound_and_complete(s, t, minimal, expected=expected)
    assert_sound_and_complete(s, t, unifiers(s, t))


def check_random_problem(rng):
    s, t = random_problem(rng)
    fresh = [(rng.choice(ATOMS), rng.choice(VARIABLES)) for _ in range(rng.choice((0, 1, 4, 20)))]
    goals = [unifyo(s, t), *[fresho(*pair) for pair in fresh]]
    goal = lall(goals if rng.random() < 0.3 else goals[::-1])
    assert_sound_and_complete(s, t, goal_unifiers((s, t, fresh), goal, False), fresh)


@seeded(400)
def test_unifiers_are_sound_and_complete(rng):
    check_random_problem(rng)


@seeded(250)
def test_what_serves_large_terms_is_sound_and_complete_on_small_ones(rng):
    with pytest.MonkeyPatch.context() as thresholds:
        thresholds.setattr(partial, "_WORTH_COLOURING", 0)
        thresholds.setattr(steps, "_FEW_BINDINGS", 0)
        thresholds.setattr(equations, "UNREMEMBERED_STEPS", 0)
        thresholds.setattr(freshness, "UNREMEMBERED_STEPS", 0)
        check_random_problem(rng)


@seeded(100)
def test_minimal_sets_are_complete_and_hold_no_instances(rng):
    s, t = random_problem(rng)
    minimal = list(unifiers(s, t, minimal=True))
    assert_sound_and_complete(s, t, minimal)
    assert_minimal(s, t, minimal)


@seeded(300)
def test_alpha_eq_is_the_papers_equivalence(rng):
    s = random_term(rng, 3)
    t = perturbed(rng, variant(rng, s), 0, 0.1)
    assert alpha_eq(s, t) == equivalent(read(s), read(t))
