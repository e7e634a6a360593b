"""Large terms, and ways to run a query and count its work."""

import os
import subprocess
import sys
from contextlib import contextmanager
from unittest.mock import patch

from nomkanren import Atom, lall, run
from nomkanren.search.engine.calls import NO_CALLS
from nomkanren.search.engine.scheduler import Search
from nomkanren.solver.pairing.partial import Pairing
from nomkanren.solver.store.state import EMPTY


def holds(*goals, run=run):
    return bool(run(1, 0, *goals))


def python(*arguments, **environment):
    command = [sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def names(prefix, count):
    return [Atom(f"{prefix}{index}") for index in range(count)]


def shuffled(rng, items):
    items = list(items)
    rng.shuffle(items)
    return items


def tower(leaf, height, layer):
    for level in range(height):
        leaf = layer(leaf, level)
    return leaf


def doubled(leaf, height):
    return tower(leaf, height, lambda term, _: ("f", term, term))


@contextmanager
def at_most_guesses(limit):
    guess, made = Pairing.guess, []

    def counted(self, candidate):
        made.append(candidate)
        assert len(made) <= limit, f"more than {limit} guesses"
        return guess(self, candidate)

    with patch.object(Pairing, "guess", counted):
        yield made


def in_both_orders(q, first, second):
    found = run(0, q, first, second, timeout=30)
    assert found == run(0, q, second, first, timeout=30)
    return found


class Box:
    """No term, so nothing looks inside it."""

    def __init__(self, content):
        self.content = content


def turns_taken(*goals):
    """How many turns the search for all the answers takes."""
    search = Search(lall(*goals), EMPTY, NO_CALLS)
    list(search)
    return search.query.root.turns
