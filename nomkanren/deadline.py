"""Time-outs. Every loop that may run long calls `checkpoint`, however deep it sits."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from math import inf
from threading import get_ident
from time import monotonic, sleep
from typing import TypeVar

from nomkanren.errors import NomkanrenError, SearchLimit

T = TypeVar("T")

_deadline: ContextVar[float] = ContextVar("deadline", default=inf)
# While a time-out runs: by a relation's name, its share of the turns, and how to show one call.
_spending: ContextVar[dict[str, tuple[int, Callable[[], str] | None]] | None] = ContextVar(
    "spending", default=None
)
_MOST_NAMED = 3
_holders: dict[int, int] = {}
_PACE = 1024


def checkpoint() -> None:
    if monotonic() > _deadline.get():
        raise SearchLimit("the search ran out of time")


@contextmanager
def alone_with(thing: object) -> Iterator[None]:
    """A lock on any object. The wait for it can time out, and the object stays fit to pickle."""
    key, thread = id(thing), get_ident()
    is_outermost = _holders.get(key) != thread
    try:
        while _holders.setdefault(key, thread) != thread:
            checkpoint()
            sleep(0.0002)
        yield
    finally:
        if is_outermost and _holders.get(key) == thread:
            del _holders[key]


def is_timed() -> bool:
    return _spending.get() is not None


def spend(name: str, turns: int, example: Callable[[], str] | None) -> None:
    """Put some turns down to a relation, for a `SearchLimit` to tell."""
    if (spending := _spending.get()) is not None:
        earlier, other = spending.get(name, (0, None))
        spending[name] = earlier + turns, example or other


def _busiest(spending: dict[str, tuple[int, Callable[[], str] | None]]) -> list[str]:
    total, names = sum(turns for turns, _ in spending.values()), list(spending)
    names.sort(key=lambda name: -spending[name][0])
    return [
        f"{turns / total:.0%} of the turns went to {name}" + (f", as in {call()}" if call else "")
        for name, (turns, call) in zip(names[:_MOST_NAMED], map(spending.__getitem__, names))
        if 20 * turns > total
    ]


def seconds_left() -> float | None:
    deadline = _deadline.get()
    return None if deadline == inf else max(0, deadline - monotonic())


def within(timeout: float | None, results: Iterator[T]) -> Iterator[T]:
    """`results`, cut off by `SearchLimit` `timeout` seconds after the first is asked for."""
    if timeout is None:
        return results
    if not isinstance(timeout, int | float) or not timeout >= 0:
        raise NomkanrenError(f"timeout must be a number of seconds, 0 or more, not {timeout!r}")
    return _timed(timeout, results)


def _timed(timeout: float, results: Iterator[T]) -> Iterator[T]:
    deadline = monotonic() + timeout
    found: list[T] = []
    spending = _spending.get()
    spending = {} if spending is None else spending
    while True:
        # Set only while we compute: the consumer may run other searches between answers.
        outer = _deadline.set(min(deadline, _deadline.get()))
        outer_spending = _spending.set(spending)
        try:
            try:
                found.append(next(results))
            finally:
                _deadline.reset(outer)
                _spending.reset(outer_spending)
        except StopIteration:
            return
        except SearchLimit:
            if monotonic() <= deadline:
                raise
            raise SearchLimit(f"timed out after {timeout:g} s", found, _busiest(spending)) from None
        yield found[-1]


def paced(items: Sequence[T]) -> Iterable[T]:
    """The items, for a loop that is to look at the clock if they are very many."""
    if len(items) < _PACE:
        return items
    return (item for place, item in enumerate(items) if place % _PACE or not checkpoint())  # type: ignore[func-returns-value]
