"""Timing one piece of work, in a process of its own."""

import gc
import os
import subprocess
import tracemalloc
from collections.abc import Callable
from multiprocessing import get_context
from time import perf_counter
from typing import Any, NamedTuple

GIVE_UP_SECONDS = 45
_REPEAT_FOR_SECONDS, _MOST_RUNS = 2.0, 100


class Work(NamedTuple):
    """`prepare` builds the input, untimed, and returns the job. `check` judges its result."""

    prepare: Callable[[], Callable[[], Any]]
    check: Callable[[Any], bool] = bool


class Command(NamedTuple):
    """Another program, which checks its own answer and prints the seconds that it took."""

    arguments: tuple[str, ...]
    python_path: str = ""


class Row(NamedTuple):
    """A peer is None where it is not installed. A row that `scales` compares memory too."""

    name: str
    ours: Work | Command
    peers: dict[str, Work | Command | None]
    scales: bool = False


class Cost(NamedTuple):
    seconds: float
    peak_bytes: int | None
    finished: bool = True


def measure(work: Work | Command, with_memory: bool) -> Cost:
    """The best of a few runs, and Python's peak allocation in one more, traced, run."""
    if isinstance(work, Command):
        return _reported(work)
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


def _reported(command: Command) -> Cost:
    environment = {**os.environ, "PYTHONPATH": command.python_path}
    try:
        output = subprocess.check_output(
            command.arguments, timeout=GIVE_UP_SECONDS, env=environment
        )
    except subprocess.TimeoutExpired:
        return Cost(GIVE_UP_SECONDS, None, finished=False)
    return Cost(float(output.split()[-1]), None)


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
