"""A relation's compiled code, and the goal that enters it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from nomkanren.relations.compiler.generator import generated
from nomkanren.relations.compiler.tracing import Trace
from nomkanren.search.calls import Calls
from nomkanren.search.goals import FAIL, Goal
from nomkanren.search.scheduler import ENTRY
from nomkanren.solver.equations import Solver
from nomkanren.solver.kanren_state import passes_foreign_checks
from nomkanren.solver.occurs import expose
from nomkanren.solver.plain import SIMPLE
from nomkanren.solver.state import State
from nomkanren.terms.protocol import Term
from nomkanren.terms.user_rules import RULED
from nomkanren.terms.variables import NewVariable


class Code:
    def __init__(self, definition: Any, arity: int, keywords: Sequence[str]) -> None:
        self._definition = definition
        self.trace = Trace(definition, arity, keywords)
        self._functions: dict[bool, Any] = {}

    def function(self, is_direct: bool) -> Any:
        if is_direct not in self._functions:
            self._functions[is_direct] = generated(self.trace, self._definition, is_direct)
        return self._functions[is_direct]


class Entry(Goal):
    __slots__ = ("arguments", "code")
    tag = ENTRY

    def __init__(self, code: Code, arguments: Sequence[Term]) -> None:
        self.code, self.arguments = code, arguments

    def enter(self, state: State, calls: Calls) -> tuple[tuple[Any, ...], State]:
        code, arguments = self.code, self.arguments
        # Generated code knows no outer variable, unknown binder or user's rule for Python's types.
        if not code.trace.is_closed or RULED.covers_builtins:
            return (code.trace.instance(arguments)[0],), state
        unseen = [
            each for each in arguments if type(each) is not NewVariable and type(each) not in SIMPLE
        ]
        if unseen:
            solver = Solver(state, calls.ties)
            for argument in unseen:
                expose(solver, None, argument)
            if solver.woken and not (solver.run() and passes_foreign_checks(state, solver)):
                return (FAIL,), state
            state = solver
        return (code.function(not (calls.logs or calls.scope.gate)), *arguments), state
