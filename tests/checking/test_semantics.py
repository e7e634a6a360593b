"""The search at work: on planted bugs, and on our own calculus."""

import pytest

from nomkanren import (
    Rule,
    conde,
    counterexamples,
    lall,
    noto,
    parse,
    relation,
    rewriteo,
    variables,
)
from nomkanren.calculus import RULES, evalo, typeo, whnfo
from tests.test_examples import example

soundness = example("soundness")
M, N, T, V = variables("M N T V")


@pytest.mark.parametrize("slip", [1, 2, 3, 5, 6, 7, 8])
def test_a_planted_slip_is_found(slip):
    claim = soundness.preservation if slip in (5, 8) else soundness.progress
    assert next(claim(slip, size=10), None) is not None


def test_the_right_calculus_raises_no_alarm():
    assert [*soundness.progress(None, size=6), *soundness.preservation(None, size=11)] == []


def test_our_rules_and_our_evaluator_preserve_types():
    for step, size in [(rewriteo(RULES, M, N), 10), (whnfo(M, N), 10)]:
        assert not list(counterexamples(M, lall(typeo(M, T), step), typeo(N, T), size=size))


@relation
def haltso(program):
    return evalo(program, *variables(1))


def changed_results(rules, size):
    same = conde([evalo(M, V), evalo(N, V)], [noto(haltso(M)), noto(haltso(N))])
    return counterexamples(M, lall(typeo(M, "bool"), rewriteo(rules, M, N)), same, size=size)


def test_each_rule_keeps_a_programs_result():
    assert not list(changed_results(RULES, 13))
    assert next(changed_results(Rule(parse('con("true", [])'), parse('con("false", [])')), 6))
