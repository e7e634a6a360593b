"""The same work at ten times the size."""

from collections.abc import Callable, Iterator
from functools import partial
from random import Random
from typing import Any

from benchmarks.measuring import Row, Work
from nomkanren import Lam, Letrec, appendo, canonical, minimize, run, unifyo, var, variables
from tests.building import doubled, names, shuffled, tower

Job = Callable[[], bool]


def _ring(prefix: str, leaves: Any) -> Letrec:
    binders = names(prefix, len(leaves))
    bindings = [(atom, ("f", leaves[i], binders[i - 1])) for i, atom in enumerate(binders)]
    return Letrec(shuffled(Random(prefix), bindings), binders[0])


def ring(size: int) -> Job:
    holes = variables(size)
    goal = unifyo(_ring("a", holes), _ring("b", range(size)))
    return lambda: run(0, holes, goal) == (tuple(range(size)),)


def nested_binders(size: int) -> Job:
    lefts, rights, x = names("a", size), names("b", size), var()
    s = tower((x, *lefts), size, lambda term, i: Lam(lefts[i], term))
    t = tower((rights[0], *rights), size, lambda term, i: Lam(rights[i], term))
    return lambda: run(0, x, unifyo(s, t)) == (lefts[0],)


def dag(size: int) -> Job:
    (a, b), x = names("a", 2), var()
    goal = unifyo(Lam(a, doubled(x, size)), Lam(b, doubled(b, size)))
    return lambda: run(0, x, goal) == (a,)


def long_list(size: int) -> Job:
    items, x = list(range(size)), var()
    return lambda: run(0, x, appendo(items, [0], x)) == ([*items, 0],)


def canonical_ring(size: int) -> Job:
    term = _ring("a", range(size))
    return lambda: len(canonical(term).bindings) == size


def minimal_ring(size: int) -> Job:
    term = _ring("a", [i % (size // 2) == 0 for i in range(size)])
    return lambda: len(minimize(term).bindings) == 1


def rows() -> Iterator[Row]:
    for name, prepare, size in [
        ("ring of shuffled bindings, each with a variable", ring, 2000),
        ("nested binders", nested_binders, 2000),
        ("dag depth", dag, 2000),
        ("list length", long_list, 5000),
        ("canonical on a ring", canonical_ring, 2000),
        ("minimize on a ring", minimal_ring, 1000),
    ]:
        large, small = Work(partial(prepare, 10 * size)), Work(partial(prepare, size))
        yield Row(f"{name}: {size:,}", small, {"ten times the size": large}, scales=True)
