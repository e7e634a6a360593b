"""What a search for counterexamples makes of tables, repeats and goals that diverge."""

from dataclasses import dataclass
from itertools import count
from unittest.mock import patch

import pytest

from nomkanren import (
    SearchLimit,
    atoms,
    counterexamples,
    lall,
    lany,
    membero,
    neqo,
    onceo,
    relation,
    tabled,
    unifyo,
    variables,
)

A, B, X, Y, Z = variables("A B X Y Z")
a, b, c = atoms("a b c")


def test_counterexamples_gives_a_tabled_function_its_arguments_values():
    kindo = tabled(lambda x, out: unifyo(out, "zero" if x == 0 else "other"))
    assert list(counterexamples(Y, lall(unifyo(X, 0), kindo(X, Y)), unifyo(Y, "zero"))) == []


@dataclass(frozen=True)
class And:
    left: object
    right: object


@dataclass(frozen=True)
class Or:
    left: object
    right: object


@relation
def fails_after(n):
    return fails_after(n - 1) if n else lany()


def test_a_counterexample_is_not_taken_for_another_of_its_shape():
    given = lany(unifyo(X, And(1, 2)), unifyo(X, Or(1, 2)))
    found = counterexamples(X, given, lall(unifyo(X, And(1, 2)), fails_after(2000)))
    assert sorted(type(each.value).__name__ for each in found) == ["And", "Or"]


def test_a_counterexample_may_hold_a_huge_integer():
    assert len(list(counterexamples(X, unifyo(X, 10**5000), lany()))) == 1


def test_a_tabled_function_gets_the_values_that_an_earlier_call_gives():
    kindo = tabled(lambda x, out: unifyo(out, "zero" if x == 0 else "other"))
    given = lall(membero(X, [0, 1]), kindo(X, Y))
    assert [each.value for each in counterexamples(X, given, unifyo(Y, "zero"))] == [1]


def test_a_counterexample_is_not_taken_for_one_with_other_constraints():
    given = lany(neqo(X, 1), neqo(X, 2))
    found = counterexamples(X, given, lall(unifyo(X, 2), fails_after(2000)))
    assert sorted(map(repr, found)) == ["<X, X ≠ 1>", "<X, X ≠ 2>"]


def test_a_goal_that_diverges_is_counted_once():
    endless = relation(lambda: endless())
    counto = relation(lambda n: lany(unifyo(X, n), counto(n + 1)))
    with (
        patch("nomkanren.deadline.monotonic", count().__next__),
        pytest.raises(SearchLimit) as limit,
    ):
        list(counterexamples(X, lany(onceo(endless()), counto(0)), lall(), timeout=110_000))
    assert "up to size 2, but for 1 undecided" in str(limit.value)
