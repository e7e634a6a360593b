"""Fewer runs of Python's cycle collector while we compute.

We allocate many long-lived objects and almost no cycles. At its default threshold the
collector reads them again and again, which doubles the time of a large search.
"""

import gc
from collections.abc import Callable, Iterator
from functools import wraps
from threading import RLock
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

_THRESHOLD = 500_000


class _RareCollections:
    """Raises the threshold until the last thread leaves, and then puts the user's back."""

    def __init__(self) -> None:
        self._lock = RLock()
        self._inside = self._usual = 0

    def __enter__(self) -> None:
        with self._lock:
            self._inside += 1
            if self._inside == 1:
                self._usual = gc.get_threshold()[0]
                if 0 < self._usual < _THRESHOLD:
                    gc.set_threshold(_THRESHOLD)

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside and gc.get_threshold()[0] == _THRESHOLD:
                gc.set_threshold(self._usual)


rare_collections = _RareCollections()


def collecting_rarely(function: Callable[P, T]) -> Callable[P, T]:
    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        with rare_collections:
            return function(*args, **kwargs)

    return call


def drawn_collecting_rarely(results: Iterator[T]) -> Iterator[T]:
    """The same for each step of an iterator, but not for the consumer's work between steps."""
    while True:
        with rare_collections:
            try:
                result = next(results)
            except StopIteration:
                return
        yield result
