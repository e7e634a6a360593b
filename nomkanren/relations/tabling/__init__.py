"""Tabling. Each call is solved once, in a scope of its own, and its callers consume its answers.

A call's *names* are its variables and its renameable atoms. An answer has a value for each of
those variables, and a caller puts its own names in their place.

A table starts from the empty state. If its function turns out to use an older variable, the
table is interrupted, and a *successor* takes over, with that variable as a hidden argument.

In a cycle, an answer may rest on a negation that is not yet decided, or a better one may yet take
its place. It is then a *candidate*, which callers outside the cycle get once the table is complete.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from nomkanren.relations.arguments import presentable
from nomkanren.relations.definitions import Call, Definition
from nomkanren.relations.tabling.best import cost_places
from nomkanren.relations.tabling.requests import Request
from nomkanren.search.copying.hiding import names_within
from nomkanren.search.copying.snapshots import Snapshot
from nomkanren.search.engine.calls import Calls
from nomkanren.search.engine.scopes import Tasks
from nomkanren.search.engine.turns import CONTROL
from nomkanren.search.goals import All, Goal
from nomkanren.search.goals.primitives import Unify
from nomkanren.solver.store.state import State
from nomkanren.terms.atoms import next_serial
from nomkanren.terms.protocol import Term
from nomkanren.terms.variables import new_variable

_OBJECTS_PER_LOOK = 200


class TabledDefinition(Definition):
    best: Mapping[int, Any] = {}  # By the place of each cost, the function that chooses.
    _until_next_look = 0

    def __init__(self, function: Any, **options: Any) -> None:
        super().__init__(function, **options)
        self.defined_at = next_serial()
        if options.get("best") is not None:
            self.best = cost_places(self.name, options["best"], self.signature.parameters)

    def names_reached(self) -> Sequence[Term]:
        """Those in the function, which may have stored more of them since we last looked.

        If it holds much data we look less often, so that looking has a fixed cost for each call.
        """
        self._until_next_look -= _OBJECTS_PER_LOOK
        if self._until_next_look > 0:
            return ()
        seen: dict[int, Any] = {}
        names = names_within([self.function], seen)
        self._until_next_look = len(seen)
        return names

    def call(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Goal:
        return (_BestCall if self.best else _TabledCall)(self, args, kwargs)


class _TabledCall(Call):
    __slots__ = ()
    tag = CONTROL

    def tasks(self, state: State, calls: Calls, then: Any) -> Tasks:
        if calls.scope.gate:  # A table would hide the size of its answers' proofs.
            return [((calls.scope.gate.call(self),), state, calls, then)]
        return Request(self, state, calls, then).served()

    def requested(self, state: State, calls: Calls, then: Any, first_round: int = 0) -> Tasks:
        return Request(self, state, calls, then).served(first_round)

    def admitted(self, state: State, calls: Calls) -> tuple[Goal, Calls]:
        """As a plain call, but its function still gets values, so the order of goals matters."""
        definition = self.definition
        if definition.is_compiled:
            return super().admitted(state, calls)
        calls.require_order()
        given = definition.arguments(self.args, self.kwargs)
        values, naming = presentable(Snapshot(state, given, is_kept=lambda _: True).terms)
        goal, calls = Call(definition, *definition.spelled(values)).admitted(state, calls)
        return All((*naming, goal)), calls


class _BestCall(_TabledCall):
    """The table is asked for the best costs, and the caller's are compared with those."""

    __slots__ = ()

    def for_any_costs(self) -> _BestCall:
        definition = self.definition
        given = definition.arguments(self.args, self.kwargs)
        asked = [new_variable() if at in definition.best else t for at, t in enumerate(given)]
        return _BestCall(definition, *definition.spelled(asked))

    def tasks(self, state: State, calls: Calls, then: Any) -> Tasks:
        general, definition = self.for_any_costs(), self.definition
        asked, given = (definition.arguments(c.args, c.kwargs) for c in (general, self))
        compared = All(tuple([Unify(asked[at], given[at]) for at in definition.best]))
        depth = then[3] if then else 0
        return general.requested(state, calls, ((compared,), calls, then, depth + 1))
