"""Rules and goals agree with naive models, on random terms with shadowed names."""

from collections import Counter
from pathlib import Path
from random import Random

import pytest

from nomkanren import (
    Language,
    Rule,
    StepLimit,
    alpha_eq,
    answers,
    canonical,
    matches,
    normalize,
    replace_free,
    replaceo,
    rewrites,
    run,
    substitute,
    unifyo,
    variables,
)
from tests.languages import models
from tests.languages.models import NAMES, random_term

NEED = Path(__file__).parents[2] / "examples" / "need.rules"
STANDARD = "lbeta", "lapp", "cp-in", "cp-e", "llet-in", "llet-e"
C, T, X = variables("C T X")
x, y, z = NAMES


def classes(terms):
    return Counter(repr(canonical(term)) for term in terms)


def test_the_standard_rules_take_exactly_the_interpreters_step():
    rules, rng, taken = Language.load(NEED).named(*STANDARD), Random(0), set()
    for _ in range(250):
        term = random_term(rng, 4)
        for _ in range(8):
            steps = [(rule.name, result) for rule in rules for result in rewrites(rule, term)]
            expected = models.need_step(term)
            assert len(steps) == bool(expected), term
            if not expected:
                break
            assert steps[0][0] == expected[0] and alpha_eq(steps[0][1], expected[1]), term
            taken.add(expected[0])
            term = steps[0][1]
    assert taken == set(STANDARD)


def test_a_left_side_matches_as_a_goal_wherever_its_rule_applies():
    rules, rng, count = Language.load(NEED).named(*STANDARD), Random(1), 0
    for _ in range(40):
        term = models.replaced(dict.fromkeys(NAMES, 0), random_term(rng, 3))
        step = models.need_step(term)
        for rule in rules:
            found = list(matches(rule.lhs, term))
            assert all(alpha_eq(substitute(match, rule.lhs), term) for match in found)
            assert found or not step or step[0] != rule.name, (rule, term)
            count += len(found)
    assert count > 10


def test_replacing_agrees_with_renaming_every_binder():
    rng = Random(0)
    for _ in range(400):
        term = random_term(rng, 4, pairs=True)
        values = {atom: random_term(rng, 1) for atom in rng.sample(NAMES, rng.choice((1, 2)))}
        assert alpha_eq(replace_free(values, term), models.replaced(values, term))


def test_replacing_in_an_open_term_gives_a_term_that_goals_work_out():
    rng = Random(0)
    for _ in range(60):
        term, part = random_term(rng, 3, (*NAMES, X)), random_term(rng, 1)
        values = {x: random_term(rng, 1), y: rng.choice([x, 0])}
        goals = [unifyo(T, replace_free(values, term)), unifyo(X, part)]
        expected = models.replaced(values, substitute({X: part}, term))
        assert classes(run(0, T, *rng.sample(goals, 2))) == classes([expected])


def test_replacing_backwards_finds_the_term_and_no_wrong_one():
    rng = Random(0)
    for _ in range(60):
        term, value = random_term(rng, 2, pairs=True), rng.choice([y, ("f", z), x])
        result = models.replaced({x: value}, term)
        found = run(0, T, replaceo(T, x, value, result))
        assert any(alpha_eq(each, term) for each in found)
        assert all(alpha_eq(models.replaced({x: value}, each), result) for each in found)


@pytest.mark.parametrize("seed", range(25))
def test_a_random_grammar_has_the_members_and_holes_that_brute_force_finds(seed):
    rng = Random(seed)
    grammar = models.random_grammar(rng)
    language = Language(models.as_text(grammar) + "K[M] => K[mark(M)]")
    for _ in range(6):
        term = random_term(rng, 3, (*NAMES, 0))
        is_member = models.has_form(grammar, "T", term)
        assert run(0, 0, language.termo("T", term)) == (0,) * is_member
        assert run(0, 0, unifyo(language.parse("T"), X), unifyo(X, term)) == (0,) * is_member
        holes = [
            pair for pair in models.splits(term) if models.has_form(grammar, "K", pair[1]("□"))
        ]
        expected = classes(put(("mark", part)) for part, put in holes)
        assert classes(rewrites(language, term)) == Counter(set(expected))
        goals = [
            language.plugo("K", C, X, T),
            language.plugo("K", C, ("mark", X), marked := variables(1)[0]),
        ]
        found = list(answers(marked, *rng.sample([*goals, unifyo(T, term)], 3)))
        assert set(classes(answer.value for answer in found)) == set(expected)
        assert not any(answer.delayed for answer in found)


@pytest.mark.parametrize("seed", range(8))
def test_a_context_found_in_an_open_term_serves_its_instances(seed):
    rng = Random(seed)
    grammar = models.random_grammar(rng)
    language, (marked,) = Language(models.as_text(grammar)), variables(1)
    for _ in range(4):
        term, part = random_term(rng, 2, (x, 0, T)), random_term(rng, 1, (x, 0))
        splits = models.splits(substitute({T: part}, term))
        holes = [pair for pair in splits if models.has_form(grammar, "K", pair[1]("□"))]
        goals = language.plugo("K", C, X, term), language.plugo("K", C, ("mark", X), marked)
        found = run(0, marked, *goals, unifyo(T, part))
        assert set(classes(found)) == set(classes(put(("mark", s)) for s, put in holes))


@pytest.mark.parametrize("seed", range(40))
def test_normalizing_takes_the_first_step_of_each_term(seed, monkeypatch):
    monkeypatch.setattr("nomkanren.rewriting.refocusing._DEEP", 0)
    rng = Random(seed)
    rules = [r"K[app(\x. M, S)] => K[M{x := S}]", "K[app(0, T)] => K[0]", "J[app(T, 0)] => J[T]"]
    language = Language(
        models.as_text(models.random_grammar(rng)) + "\n".join(rules[: 1 + seed % 3])
    )
    for _ in range(8):
        term = expected = random_term(rng, 5, (*NAMES, 0))
        for _ in range(10):
            expected = next(rewrites(language, expected), expected)
        try:
            found = normalize(language, term, 10).term
        except StepLimit as limit:
            found = limit.term
        assert alpha_eq(found, expected)


def test_transformations_take_the_steps_of_the_same_rules_without_classes():
    names = "t-lbeta", "t-lapp", "t-llet-in", "t-llet-e", "t-gc-all"
    plain = [line for line in NEED.read_text("utf-8").splitlines() if line.startswith(names)]
    plain.append("letrec $E; $F in N -> letrec $F in N  if $E # N, $E # $F")
    always = [line + (", 0 ≠ 1" if " if " in line else " if 0 ≠ 1") for line in plain]
    rng = Random(0)
    for old, new in zip(map(Language, plain), map(Language, always)):
        for term in (random_term(rng, 3) for _ in range(25)):
            assert set(classes(rewrites(new, term))) == set(classes(rewrites(old, term)))


def test_a_copy_goes_to_each_free_occurrence_and_nothing_is_captured():
    (rule,), rng = Language.load(NEED).named("t-cp-in"), Random(0)
    for _ in range(60):
        value, body = models.Lam(y, random_term(rng, 1)), random_term(rng, 3)
        term = models.Letrec({x: value}, body)
        apart = models.replaced({}, term)
        ((name, copy),) = apart.bindings
        copies = [put(copy) for part, put in models.splits(apart.body) if part is name]
        expected = classes(models.Letrec(apart.bindings, each) for each in copies)
        top = Rule(rule.lhs, rule.rhs, top=True)
        assert classes(rewrites(top, term)) == Counter(set(expected))
