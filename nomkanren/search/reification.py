"""Reified terms, whose open variables carry their own constraints."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from kanren.constraints import ConstrainedVar
from unification import Var

from nomkanren.search.answer import Answer, constraint_lines, written_lines
from nomkanren.solver.cycles import resolved
from nomkanren.solver.notes import simplified
from nomkanren.solver.state import BLANK, State
from nomkanren.syntax.printer import Notation
from nomkanren.terms.perms import Perm
from nomkanren.terms.protocol import Term
from nomkanren.terms.transform import suspended
from nomkanren.terms.variables import Moment, NewVariable, OurVariable, Variable, with_token


class OpenVariable(OurVariable):
    """Equal to the plain variable. Its repr shows what constrains it in one answer."""

    __slots__ = ("answer",)

    def __new__(cls, variable: Variable, answer: Answer) -> Any:
        self = object.__new__(cls)
        self.token, self.answer = variable.token, answer
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return OpenVariable, (with_token(self.token), self.answer)

    def __str__(self) -> str:
        return f"~{self.token}"

    def __repr__(self) -> str:
        return with_constraints(str(self), [self])


def with_constraints(text: str, variables: list[OpenVariable]) -> str:
    unwritten = [line for variable in variables for line in constraint_lines(variable.answer)]
    lines = dict.fromkeys(written_lines(unwritten, Notation()))
    return f"{text}: {{{', '.join(lines)}}}" if lines else text


def reified(
    state: State,
    term: Term,
    suspend: Callable[[Perm, Variable], Term] = suspended,
    start: Moment | None = None,
) -> Term:
    state.look_at(term)
    others_wait = state.pending or state.foreign or state.delayed or state.agenda
    made: dict[Any, Variable] = {}

    def at_variable(perm: Perm, variable: Variable) -> Term:
        note = state.notes.get(variable.token, BLANK)
        variable = _plain(variable)
        # A user's own class of variables may have a rule, which a stand-in would lose.
        if (note is BLANK and not others_wait) or type(variable) not in (
            Var,
            OurVariable,
            NewVariable,
        ):
            return suspend(perm, variable)
        if variable.token not in made:
            made[variable.token] = OpenVariable(variable, Answer(state, variable, start, term))
        return suspend(simplified(perm, note), made[variable.token])

    return resolved(state, term, at_variable)


def _plain(variable: Variable) -> Variable:
    """Without the constraints of whatever state it was reified in before."""
    is_dressed = type(variable) in (OpenVariable, ConstrainedVar)
    return with_token(variable.token) if is_dressed else variable
