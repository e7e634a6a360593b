from unittest.mock import patch

import numpy as np
from cons import cons
from kanren import fact, facts

from nomkanren import Atom, Lam, Relation, run, unifyo, variables
from nomkanren.search.goals.primitives import Unify
from tests.generators import random_term, seeded

X, Y = variables("X Y")


def test_facts_are_read_when_the_goal_runs():
    table = Relation()
    goal = table(X)
    fact(table, 1)
    assert run(0, X, goal) == (1,)


def test_facts_are_compared_as_unifyo_compares():
    nan, array = float("nan"), np.arange(3)
    for value in (nan, array):
        table = Relation()
        fact(table, "key", value)
        assert run(0, X, table(X, value)) == ("key",)
    table = Relation()
    facts(table, (1, "int"), (1.0, "float"), ([1, 2], "list"), (nan, "nan"))
    assert run(0, X, table(True, X)) == ("int", "float")
    assert run(0, X, table(cons(1, Y), X)) == ("list",)


def test_a_keyed_look_up_tries_only_its_own_rows():
    table = Relation()
    facts(table, *[(("key", n), Atom(f"a{n}")) for n in range(2000)])
    with patch("nomkanren.search.goals.facts.Unify", wraps=Unify) as tried:
        found = run(0, Y, unifyo(X, 7), table(("key", X), Y), table(("key", X), Y))
    assert (found, tried.call_count) == ((Atom("a7"),), 2)


@seeded(100)
def test_the_index_loses_no_fact(rng):
    rows = list(dict.fromkeys((random_term(rng, 1, 0.1), n) for n in range(20)))
    table, query = Relation(), rng.choice([random_term(rng, 1, 0.2), Lam(Atom("e"), 0)])
    facts(table, *rows)
    (n,) = variables(1)
    expected = [found for row in rows for found in run(0, n, unifyo((query, n), row))]
    assert sorted(run(0, n, table(query, n))) == sorted(expected)
