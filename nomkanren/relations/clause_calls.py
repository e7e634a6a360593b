"""Reading off compiled code, with no search, which calls a ground call depends on."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from nomkanren.relations.arguments import Arguments
from nomkanren.relations.definitions import Call, Definition
from nomkanren.search.copying.interning import Interner
from nomkanren.search.engine.calls import Calls
from nomkanren.solver.store.state import State
from nomkanren.terms.nodes import Moved
from nomkanren.terms.perms import IDENTITY
from nomkanren.terms.protocol import Term
from nomkanren.terms.python.user_rules import RULED

Key = tuple[Any, ...]  # A relation's definition, and its arguments' numbers.
GroundCall = tuple[Key, Sequence[Term]]


class ClauseReader:
    """`start` is a state that knows no variable."""

    def __init__(self, start: State, interner: Interner) -> None:
        self._start, self._interner = start, interner
        self._steps: dict[Definition, Any] = {}

    def clauses(
        self, definition: Definition, values: Sequence[Term], calls: Calls
    ) -> list[list[GroundCall]] | None:
        """The calls of each clause that fits these values. None unless one step leaves nothing
        but ground calls of plain coinductive relations that are among the current `calls`.
        """
        if definition not in self._steps:
            self._steps[definition] = _step_of(definition, values)
        if not (step := self._steps[definition]) or calls.logs or calls.aside:
            return None
        start, clauses = self._start, []
        tasks = step(((step, *values), start, calls, None, start.bindings)) or []
        for task in tasks if type(tasks) is list else [tasks]:
            goals, state, _, then = task[:4]
            if state is not start and (state.delayed or state.pending or state.has_open_binders):
                return None
            while then:
                goals, then = goals + then[0], then[2]
            clause = []
            for goal in goals:
                if not (call := self._ground(goal, task, calls)):
                    return None
                clause.append(call)
            clauses.append(clause)
        return clauses

    def _ground(self, goal: Any, task: Any, calls: Calls) -> GroundCall | None:
        if not isinstance(goal, Call):
            return None
        definition, ground = goal.definition, self._interner.ground
        if not (definition.is_coinductive and definition.is_plain):
            return None
        if definition.key not in calls.current:
            return None
        key, values = [definition], []
        given = definition.arguments(goal.args, goal.kwargs)
        for value in given:  # Most are parts of the caller's arguments, and have numbers already.
            while type(value) is Moved and value.perm is IDENTITY:
                value = value.term
            if id(value) not in ground:
                return self._numbered(definition, given, task)
            key.append(ground[id(value)][1][0])
            values.append(value)
        return tuple(key), values

    def _numbered(self, definition: Definition, given: Any, task: Any) -> GroundCall | None:
        state = task[1].rebound(task[4]) if len(task) > 4 else task[1]
        found = Arguments(given, state, self._interner)
        return None if None in found.numbers else ((definition, *found.numbers), found.values)


def _step_of(definition: Definition, values: Sequence[Term]) -> Any:
    """Its generated code, if that serves for any values."""
    if RULED.active or definition.arity is None:
        return None
    code, _ = definition.code_ahead(tuple(values), {}) or (None, None)
    serves = code and not code.trace.is_opaque and not code.tested and code.trace.is_closed
    return code.function(True) if code and serves else None
