"""A quick run of the laws. docs/contributing.md says how to make a long one."""

from random import Random

import pytest

from nomkanren import SearchLimit
from tests.laws.drawing import Case, X, drawn
from tests.laws.laws import LAWS, verdict
from tests.laws.shrinking import shrunk


@pytest.mark.parametrize("name", LAWS)
def test_a_law_holds_of_random_programs(name):
    seeds = range(list(LAWS).index(name), 40 * len(LAWS), len(LAWS))
    errors = {seed: error for seed in seeds if (error := verdict(name, drawn(Random(seed)), seed))}
    assert {seed: error for seed, error in errors.items() if type(error) is not SearchLimit} == {}
    assert len(errors) <= 3


def test_most_programs_have_both_solutions_and_failures():
    cases = [drawn(Random(seed)) for seed in range(100)]
    assert sum(len(set(map(case.holds_on, case.trials))) == 2 for case in cases) > 40


def test_a_case_shrinks_to_what_breaks_the_law():
    goals = ("atomo", X), ("lany", ("numbero", X), ("noto", ("neqo", ("f", X, [1]), 2)))
    small = shrunk(Case(goals, ({X: 1}, {X: 2})), lambda case: case.uses("neqo"))
    assert small == Case((("neqo", 0, 0),), ({X: 2},))
