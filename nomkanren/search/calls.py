"""The relation calls that a goal runs inside."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

from nomkanren.errors import NomkanrenError
from nomkanren.terms.maps import Map


class Calls(NamedTuple):
    """It travels with a goal, not with the state, so it never reaches a sibling goal.

    current    the relations entered since the kind of call last changed.
    outer      the relations entered before that.
    ancestors  for each coinductive relation, its `Ancestors`.
    ties       whether any call is coinductive, so that unification may tie cycles.
    scope      the search or sub-search that the goal belongs to.
    """

    current: frozenset[Hashable] = frozenset()
    outer: frozenset[Hashable] = frozenset()
    coinductive: bool = False
    ancestors: Map[Any, Any] = Map()
    ties: bool = False
    scope: Any = None

    def within(self, scope: Any) -> Calls:
        return Calls(*self[:5], scope, *self[6:])

    def entering(self, relation: Hashable, name: str, coinductive: bool) -> Calls:
        if relation in self.current:
            return self
        if relation in self.outer:
            raise NomkanrenError(
                f"{name} calls itself through both an inductive and a coinductive relation, "
                "and such a cycle has no meaning: make the relations on it all of one kind"
            )
        current, outer = self.current | {relation}, self.outer
        if coinductive != self.coinductive:
            current, outer = frozenset((relation,)), outer | self.current
        return Calls(
            current, outer, coinductive, self.ancestors, self.ties or coinductive, *self[5:]
        )


NO_CALLS = Calls()
