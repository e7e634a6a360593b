"""A lazy search through a list of stages."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

from nomkanren.deadline import checkpoint

T = TypeVar("T")


def through(stages: Sequence[Callable[[T], Iterable[T]]], start: T) -> Iterator[T]:
    """Every result of feeding `start` to the first stage, its results to the next, and so on."""
    stack = [iter((start,))]
    while stack:
        checkpoint()
        for value in stack[-1]:
            if len(stack) > len(stages):
                yield value
            else:
                stack.append(iter(stages[len(stack) - 1](value)))
            break
        else:
            stack.pop()
