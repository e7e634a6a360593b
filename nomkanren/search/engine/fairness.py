"""Whose turn it is.

At first this is miniKanren's policy: each turn goes down from the root, and takes the other side
of each fork than the last did. Three things are added for long searches.

- **Phases.** The search goes down from the root only once in 32 turns, and spends them on the task
  that it finds and its offspring. The shares stay as they were, and most descents are saved.
- **Impatience.** Under `bind`, each answer that leads nowhere for ever halves the share of later
  ones. So every other phase passes over a continuation that has had many turns. The two kinds of
  phase take sides separately, so the patient ones miss no branch.
- **Several trees.** See `Rota`.
"""

from __future__ import annotations

from collections import deque
from math import isqrt
from typing import Any

from nomkanren.search.engine.forks import Fork
from nomkanren.search.engine.scopes import Scope, Task, scope_of

TURNS_PER_PHASE = 32
FIRST_TURNS = 1024
_FIRST, _OWN, _INNER, _UNBEGUN = range(4)  # The lanes of a `Rota`.


def patience_at(turns: int, is_patient: bool) -> int:
    """The age past which a continuation is passed over; 0 if none is."""
    return 0 if is_patient or turns < FIRST_TURNS else isqrt(turns)


def descend(node: Any, path: list[Fork], patience: int, turns: int) -> Task:
    """The task below this node that is to have the next turns. Its forks are added to `path`."""
    while type(node) is Fork:
        path.append(node)
        if not patience:
            side = node.patient_side = 1 - node.patient_side
        else:
            side = node.impatient_side = 1 if node.age > patience else 1 - node.impatient_side
        if node.age and not side:
            node.age += turns
        node.side, node = side, node.sides[side]
    return node  # type: ignore[no-any-return]


class Rota:
    """The trees of one search, which take whole phases in turn.

    A task that another's work has made ready, as by an answer in a table, starts a tree of its
    own. These are begun first come, first served, so that short answers come before long ones.
    Their number may grow without end, so the phases go round four *lanes*: the first tree, the
    query's other trees, the sub-searches' trees, and those that are still to be begun.
    """

    def __init__(self, unbegun: deque[Any], root: Scope) -> None:
        self._lanes: list[deque[Any]] = [deque(), deque(), deque(), unbegun]
        self._root = root
        self._turn = self._home = _FIRST  # The lane whose phase it is, and the current tree's.

    def end_phase(self, tree: Any, was_patient: bool) -> None:
        self._turn += 1
        if tree is not None:
            self._lanes[self._home].append((tree, not was_patient))

    def next_tree(self) -> tuple[Any, bool]:
        """A tree, or None, and whether to be patient with it."""
        for _ in self._lanes:
            self._turn = self._home = self._turn % len(self._lanes)
            if lane := self._lanes[self._turn]:
                if self._turn != _UNBEGUN:
                    return lane.popleft()  # type: ignore[no-any-return]
                self._home = _OWN if scope_of(lane[0]) is self._root else _INNER
                return lane.popleft(), True
            self._turn += 1
        return None, True
