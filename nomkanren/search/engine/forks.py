"""The tree in which tasks wait for their turns. A *path* lists the forks above one task."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any


class Fork:
    """An `mplus`: its two sides take turns. `depth` says under how many frames it sits, so
    frames need no nodes in the tree, and deep recursion makes no descent longer.

    In a fork made by `bind`, side 0 goes on from an answer and side 1 looks for the next. There
    `age` counts side 0's turns, and in any other fork it is 0. See `fairness` for the rest.
    """

    __slots__ = ("age", "depth", "impatient_side", "patient_side", "side", "sides")

    def __init__(self, waiting: Any, depth: int, age: int = 0) -> None:
        self.sides, self.depth, self.age = [None, waiting], depth, age
        self.side = self.patient_side = self.impatient_side = 0


def _pair(first: Any, second: Any, depth: int) -> Fork:
    fork = Fork(second, depth)
    fork.sides[0], fork.patient_side, fork.impatient_side = first, 1, 1
    return fork


def balanced(nodes: Sequence[Any], depth: int) -> Any:
    """Forks that share their turns evenly among these tasks; None if there are none."""
    while len(nodes) > 1:
        pairs = [_pair(first, second, depth) for first, second in zip(nodes[::2], nodes[1::2])]
        nodes = [*pairs, *nodes[2 * len(pairs) :]]
    return nodes[0] if nodes else None


def chained(tasks: list[Any], depth: int) -> Any:
    """As in `conde`: each task has as many turns as all those after it. It empties the list."""
    node = tasks.pop()
    while tasks:
        node = _pair(tasks.pop(), node, depth)
    return node


def enter(path: list[Fork], fork: Fork) -> None:
    """Put a fork in the place of the current task, which goes on as its side 0."""
    above = path[-1]
    above.sides[above.side] = fork
    path.append(fork)


def leave(path: list[Fork]) -> Any:
    """The current task is over. Its sibling, which this returns, takes the place of their fork."""
    fork = path.pop()
    above = path[-1]
    sibling = above.sides[above.side] = fork.sides[1 - fork.side]
    return sibling


def promote(path: list[Fork], depth: int) -> None:
    """As `bind` does: a task that has answered shares equally with all that it left behind."""
    fork = path.pop()
    rest, above = fork.sides[1 - fork.side], path[-1]
    above.sides[above.side] = rest
    while above.depth > depth:
        rest = path.pop()
        above = path[-1]
    above.sides[above.side] = fork = Fork(rest, depth, 1)
    path.append(fork)
