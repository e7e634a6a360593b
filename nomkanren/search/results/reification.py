"""Reified terms, whose open variables carry their own constraints."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import Any

from kanren.constraints import ConstrainedVar
from unification import Var

from nomkanren.search.copying.templates import Template
from nomkanren.search.results.answer import Answer, Line, said_claims, written_lines
from nomkanren.solver.builtin.notes import simplified
from nomkanren.solver.store.cycles import resolved
from nomkanren.solver.store.state import BLANK, State
from nomkanren.syntax.printer import Notation
from nomkanren.terms.perms import Perm
from nomkanren.terms.protocol import Term
from nomkanren.terms.traversal.small import small_value
from nomkanren.terms.traversal.transform import suspended
from nomkanren.terms.traversal.walking import UNBOUND, open_variables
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


class _Index:
    """An answer's claims by variable. Those with no link to its value concern all variables."""

    def __init__(self, answer: Answer) -> None:
        self._claims = said_claims(answer)
        self._inside = [list(Template(claim.entry).holes) for claim in self._claims]
        self._mentions: dict[Hashable, list[int]] = {}
        for place, tokens in enumerate(self._inside):
            for token in tokens:
                self._mentions.setdefault(token, []).append(place)
        self._loose = set(range(len(self._claims))) - self._linked(open_variables(answer.value))

    def _linked(self, tokens: Iterable[Hashable]) -> set[int]:
        work, seen, places = list(tokens), set(), set()
        for token in work:
            if token not in seen:
                seen.add(token)
                new = [place for place in self._mentions.get(token, ()) if place not in places]
                places.update(new)
                work += [other for place in new for other in self._inside[place]]
        return places

    def lines(self, token: Hashable) -> list[Line]:
        claims = [self._claims[place] for place in sorted(self._linked([token]) | self._loose)]
        return [(claim.template, claim.shown) for claim in claims]


def lines_on(variables: list[OpenVariable]) -> list[Line]:
    for answer in (variable.answer for variable in variables):
        answer._index = answer._index or _Index(answer)
    return [line for each in variables for line in each.answer._index.lines(each.token)]


def with_constraints(text: str, variables: list[OpenVariable]) -> str:
    lines = dict.fromkeys(written_lines(lines_on(variables), Notation()))
    return f"{text}: {{{', '.join(lines)}}}" if lines else text


def reified(
    state: State,
    term: Term,
    suspend: Callable[[Perm, Variable], Term] = suspended,
    start: Moment | None = None,
) -> Term:
    if (plain := small_value(term, state.bindings)) is not UNBOUND:
        return plain
    state.look_at(term)
    others_wait = state.pending or state.foreign or state.delayed or state.agenda
    made: dict[Any, Variable] = {}
    answer = Answer(state, term, start)

    def at_variable(perm: Perm, variable: Variable) -> Term:
        note = state.note(variable.token)
        variable = _plain(variable)
        # A user's own class of variables may have a rule, which a stand-in would lose.
        if (note is BLANK and not others_wait) or type(variable) not in (
            Var,
            OurVariable,
            NewVariable,
        ):
            return suspend(perm, variable)
        if variable.token not in made:
            made[variable.token] = OpenVariable(variable, answer)
        return suspend(simplified(perm, note), made[variable.token])

    return resolved(state, term, at_variable)


def _plain(variable: Variable) -> Variable:
    """Without the constraints of whatever state it was reified in before."""
    is_dressed = type(variable) in (OpenVariable, ConstrainedVar)
    return with_token(variable.token) if is_dressed else variable
