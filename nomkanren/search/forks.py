"""The tree in which tasks wait for their turns. A *path* lists the forks above one task."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import Any


class Fork:
    """An `mplus`: its two sides take turns. `depth` says under how many frames it sits, so
    frames need no nodes in the tree, and deep recursion makes no descent longer.

    In a fork made by `bind`, side 0 goes on from an answer and side 1 looks for the next.
    Each answer that leads nowhere for ever thus halves the share of all later ones. So every
    other phase of a long search is *impatient*: it passes over a side 0 that has had many
    turns (`age`). The phases take sides separately, so the patient ones miss no branch.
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


class Rota:
    """The trees of one search, which take whole phases in turn.

    A task that another's work has made ready, as by an answer in a table, starts a tree of its
    own. These are begun first come, first served, so that short answers come before long ones.
    Their number may grow without end, so the phases go round four *lanes*: the first tree, the
    query's other trees, the sub-searches' trees, and those that are still to be begun.
    """

    def __init__(self, unbegun: deque[Any], root: Any) -> None:
        self._lanes: list[deque[Any]] = [deque(), deque(), deque(), unbegun]
        self._root = root
        self._turn = self._home = 0  # The lane whose phase it is, and that of the current tree.

    def end_phase(self, tree: Any, was_patient: bool) -> None:
        self._turn += 1
        if tree is not None:
            self._lanes[self._home].append((tree, not was_patient))

    def next_tree(self) -> tuple[Any, bool]:
        """A tree, or None, and whether to be patient with it."""
        for _ in self._lanes:
            self._turn = self._home = self._turn % 4
            if lane := self._lanes[self._turn]:
                if self._turn < 3:
                    return lane.popleft()  # type: ignore[no-any-return]
                self._home = 1 if lane[0][2].scope is self._root else 2
                return lane.popleft(), True
            self._turn += 1
        return None, True
