"""A relation's compiled code, and the goal that enters it."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

from nomkanren.deadline import checkpoint
from nomkanren.relations.compiler.clauses import direct_callee
from nomkanren.relations.compiler.generator import generated
from nomkanren.relations.compiler.tracing import Trace, is_name
from nomkanren.search.engine.calls import Calls
from nomkanren.search.engine.turns import ENTRY
from nomkanren.search.goals import Goal
from nomkanren.solver.rules.equations import Solver
from nomkanren.solver.rules.occurs import expose, is_scanned
from nomkanren.solver.rules.plain import SIMPLE
from nomkanren.solver.store.state import State
from nomkanren.terms.protocol import KIND, VARIABLE, Term
from nomkanren.terms.python.user_rules import RULED
from nomkanren.terms.variables import NewVariable

# A relation may define the next one, without end.
_MOST_FOLLOWED = 500
_READY = SIMPLE | {NewVariable}


class Code:
    def __init__(self, definition: Any, arity: int, keywords: Sequence[str]) -> None:
        self.definition = definition
        self.trace = Trace(definition, arity, keywords)
        self._functions: dict[bool, Any] = {}

    def function(self, is_direct: bool) -> Any:
        if is_direct not in self._functions:
            kept = {
                token for token, uses in self._uses.items() if any(p in c.tested for c, p in uses)
            }
            self._functions[is_direct] = generated(self, is_direct, kept)
        return self._functions[is_direct]

    def serves(self, arguments: Sequence[Term]) -> bool:
        """Whether the function would return the traced goal for these arguments too."""
        return not self.trace.is_opaque and all(is_name(arguments[p]) for p in self.tested)

    def is_self_contained(self) -> bool:
        """Whether all that it calls, however indirectly, is compiled and inductive. It can't be
        on a cycle with a coinductive relation then, so its calls need not be recorded.
        """
        work = [self]
        for code in work:
            if len(work) > _MOST_FOLLOWED or code._callees is None:
                return False
            work += code._callees.difference(work)
        return True

    @cached_property
    def _callees(self) -> set[Code] | None:
        """None unless it is made of connectives, primitive goals and calls that are steps."""
        callees = [direct_callee(call) for call in self.trace.calls]
        return {c for c, _ in callees} if all(callees) and not self.trace.has_others else None

    @cached_property
    def tested(self) -> set[int]:
        """The trace's tested places, and those that it hands on to another's."""
        return set(filter(self._is_tested, range(len(self.trace.parameters))))

    def _is_tested(self, place: int) -> bool:
        work = [(self, place)]
        for code, place in work:
            if code.trace.is_opaque or place in code.trace.tested or len(work) > _MOST_FOLLOWED:
                return True
            work += code._uses.get(code.trace.parameters[place].token, set()).difference(work)
        return False

    @cached_property
    def _uses(self) -> dict[Hashable, set[tuple[Code, int]]]:
        """By token, the compiled relations that get a variable as an argument, and where."""
        uses: dict[Hashable, set[tuple[Code, int]]] = {}
        for call in self.trace.calls:
            checkpoint()
            code, arguments = call.definition.code_ahead(call.args, call.kwargs) or (self, ())
            for place, argument in enumerate(arguments):
                if KIND[type(argument)] == VARIABLE:
                    uses.setdefault(argument.token, set()).add((code, place))
        return uses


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
            each for each in arguments if type(each) not in _READY and not is_scanned(state, each)
        ]
        if unseen:
            solver = Solver(state, calls.ties)
            for argument in unseen:
                expose(solver, None, argument)
            if solver.woken:  # An unknown binder, which only a goal that uses it may judge.
                return (code.trace.instance(arguments)[0],), state
            state = solver
        return (code.function(not (calls.logs or calls.scope.gate)), *arguments), state
