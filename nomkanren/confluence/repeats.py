"""Leaving out an overlap that has been found already, under other names."""

from __future__ import annotations

from collections.abc import Container, Hashable

from nomkanren.search.copying.interning import Interner
from nomkanren.search.copying.snapshots import Snapshot
from nomkanren.solver.store.state import State
from nomkanren.terms.atoms import Atom
from nomkanren.terms.protocol import Term


class Repeats:
    """The forks of two rules at one place. With `either_way`, one's mirror image is a repeat."""

    def __init__(self, constants: Container[Atom], either_way: bool) -> None:
        self._constants, self._either_way = constants, either_way
        self._first: tuple[State, Term] | None = None
        self._seen: set[Hashable] = set()

    def is_new(self, state: State, fork: Term, more: Term = ()) -> bool:
        """`more` is what else two forks must have in common to be the same."""
        if self._first is None:  # Most places have no second.
            self._first = state, (fork, more)
            return True
        if not self._seen:
            self._interner = Interner()
            self._seen.add(self._key(*self._first))
        peak, left, right = fork
        key = self._key(state, (fork, more))
        if key in self._seen or (
            self._either_way and self._key(state, ((peak, right, left), more)) in self._seen
        ):
            return False
        self._seen.add(key)
        return True

    def _key(self, state: State, fork: Term) -> Hashable:
        snapshot = Snapshot(state, fork).with_constraints()
        return snapshot.key(self._interner, 0, self._constants.__contains__)
