"""Reified terms, whose open variables carry their own constraints."""

from __future__ import annotations

from typing import Any

from unification import Var

from nomkanren.search.answer import Answer, constraint_claims, simplified, written_claims
from nomkanren.solver.cycles import resolved
from nomkanren.solver.state import BLANK, State
from nomkanren.syntax.printer import Notation
from nomkanren.terms.nodes import EnvVar
from nomkanren.terms.perms import Perm
from nomkanren.terms.protocol import Term
from nomkanren.terms.transform import suspended
from nomkanren.terms.variables import Variable


class OpenVariable(Var):  # type: ignore[misc]
    """Equal to the plain variable. Its repr shows what constrains it in one answer."""

    __slots__ = ("answer",)

    def __new__(cls, variable: Variable, answer: Answer) -> Any:
        self = object.__new__(cls)
        self.token, self.answer = variable.token, answer
        return self

    def __eq__(self, other: Any) -> Any:
        return self.token == other.token if issubclass(type(other), Var) else NotImplemented

    def __hash__(self) -> int:
        return hash((Var, self.token))

    def __reduce__(self) -> tuple[Any, ...]:
        return OpenVariable, (Var(self.token), self.answer)

    def __str__(self) -> str:
        return f"~{self.token}"

    def __repr__(self) -> str:
        return with_constraints(str(self), [self])


def with_constraints(text: str, variables: list[OpenVariable]) -> str:
    claims = [claim for variable in variables for claim in constraint_claims(variable.answer)]
    lines = dict.fromkeys(written_claims(claims, Notation()))
    return f"{text}: {{{', '.join(lines)}}}" if lines else text


def reified(state: State, term: Term) -> Term:
    others_wait = state.pending or state.foreign or state.delayed
    if not others_wait and not state.notes:
        return resolved(state, term, _plainly)
    made: dict[Any, Variable] = {}

    def at_variable(perm: Perm, variable: Variable) -> Term:
        note = state.notes.get(variable.token, BLANK)
        if (note is BLANK and not others_wait) or type(variable) is EnvVar:
            return _plainly(perm, variable)
        if variable.token not in made:
            plain = _plain(variable)
            made[variable.token] = OpenVariable(plain, Answer(state, plain))
        return suspended(simplified(perm, note), made[variable.token])

    return resolved(state, term, at_variable)


def _plain(variable: Variable) -> Variable:
    """Without the constraints of whatever state it was reified in before."""
    return variable if type(variable) in (Var, EnvVar) else Var(variable.token)


def _plainly(perm: Perm, variable: Variable) -> Term:
    return suspended(perm, _plain(variable))
