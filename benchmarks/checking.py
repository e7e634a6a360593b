"""The search for counterexamples, on the slips of examples/soundness.py."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from soundness import SLIPS, preservation, progress

from benchmarks.measuring import Row, Work


def _finding(slip: int) -> bool:
    claim = preservation if slip in (5, 8, 9) else progress
    return next(claim(slip)) is not None


def _on_two_workers() -> bool:
    with ProcessPoolExecutor(2) as pool:
        return not list(preservation(None, size=14, executor=pool))


def rows() -> Iterator[Row]:
    for slip in SLIPS:
        yield Row(f"a counterexample for slip {slip}", Work(partial(partial, _finding, slip)), {})
    alone = Work(lambda: lambda: not list(preservation(None, size=14)))
    name = "no counterexample up to size 14, on two workers"
    yield Row(name, Work(lambda: _on_two_workers), {"one process": alone})
