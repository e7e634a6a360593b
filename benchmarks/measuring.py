"""Timing one piece of work, in a process of its own."""

import gc
import tracemalloc
from collections.abc import Callable
from functools import cache
from multiprocessing import get_context
from time import perf_counter
from typing import Any, NamedTuple

GIVE_UP_SECONDS = 45
_REPEAT_FOR_SECONDS, _MOST_RUNS = 2.0, 100


class Work(NamedTuple):
    """`prepare` builds the input, untimed, and returns the job. `check` judges its result."""

    prepare: Callable[[], Callable[[], Any]]
    check: Callable[[Any], bool] = bool


class Row(NamedTuple):
    """`goal` bounds our time over the peer's. With `scales`, it bounds our memory too."""

    name: str
    ours: Work
    peer_name: str = ""
    peer: Work | None = None
    goal: float | None = None
    scales: bool = False
    most_seconds: float | None = None


class Cost(NamedTuple):
    seconds: float
    peak_bytes: int | None
    finished: bool = True


@cache  # Work that stands beside two peers is timed once.
def measure(work: Work, with_memory: bool) -> Cost:
    """The best of a few runs, and Python's peak allocation in one more, traced, run."""
    context = get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_run, args=(work, with_memory, sender))
    child.start()
    sender.close()
    try:
        receiver.recv()  # The input is built.
        if not receiver.poll(GIVE_UP_SECONDS):
            return Cost(GIVE_UP_SECONDS, None, finished=False)
        if not receiver.recv():
            raise AssertionError("a benchmark gave a wrong answer")
        return Cost(*receiver.recv())
    finally:
        child.kill()
        child.join()


def _run(work: Work, with_memory: bool, sender: Any) -> None:
    job = work.prepare()
    sender.send(None)
    times: list[float] = []
    while len(times) < _MOST_RUNS and sum(times) < _REPEAT_FOR_SECONDS:
        gc.collect()
        start = perf_counter()
        result = job()
        times.append(perf_counter() - start)
        if len(times) == 1:
            sender.send(work.check(result))
        del result
    peak = None
    if with_memory:
        tracemalloc.start()
        job()
        peak = tracemalloc.get_traced_memory()[1]
    sender.send((min(times), peak))
