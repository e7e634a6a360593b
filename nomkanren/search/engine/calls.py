"""The relation calls that a goal runs inside."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

from nomkanren.errors import NomkanrenError
from nomkanren.search.engine.scopes import OrderMatters
from nomkanren.terms.maps import Map


class Calls(NamedTuple):
    """It travels with a goal, not with the state, so it never reaches a sibling goal.

    current    the relations entered since the kind of call last changed.
    outer      the relations entered before that.
    ancestors  for each coinductive relation, its `Ancestors`.
    ties       whether any call is coinductive, so that unification may tie cycles.
    scope      the search or sub-search that the goal belongs to.
    logs       whether calls go into the state's log, for a proof.
    method     how the coinductive calls in `current` are being proved, if that is settled.
    aside      a linked list of (relations, method): the proofs that were set aside to decide
               a call off their recursion, and the relations that they had entered.
    """

    current: frozenset[Hashable] = frozenset()
    outer: frozenset[Hashable] = frozenset()
    coinductive: bool = False
    ancestors: Map[Any, Any] = Map()
    ties: bool = False
    scope: Any = None
    logs: bool = False
    method: Any = None
    aside: Any = None

    def within(self, scope: Any) -> Calls:
        return tuple.__new__(Calls, (*self[:5], scope, *self[6:]))

    def proving(self, body: Any) -> Calls:
        """For the search of one ground coinductive call's body, which has no ancestors."""
        return tuple.__new__(
            Calls, (*self[:3], NO_CALLS.ancestors, True, body, self.logs, body, self.aside)
        )

    def assumptions(self) -> tuple[Any, ...]:
        """The ancestors as records that can be copied, and `added_to` other calls."""
        return tuple([a for each in self.ancestors.values() for a in each.portable()])

    def require_order(self) -> None:
        """Said by each goal whose meaning depends on what is bound when it runs."""
        if self.scope.query.is_pure:
            raise OrderMatters

    def entering(self, relation: Hashable, name: str, coinductive: bool) -> Calls:
        if relation in self.current:
            return self
        if relation in self.outer:
            raise NomkanrenError(
                f"{name} calls itself through both an inductive and a coinductive relation, "
                "and such a cycle has no meaning: make the relations on it all of one kind"
            )
        current, outer, was_coinductive, ancestors, ties, scope, logs, method, aside = self
        if coinductive != was_coinductive:
            current, outer, method = frozenset(), outer | current, None
        fields = current | {relation}, outer, coinductive, ancestors, ties or coinductive
        return tuple.__new__(Calls, (*fields, scope, logs, method, aside))


NO_CALLS = Calls()
