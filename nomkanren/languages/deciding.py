"""Goals that look at what is known of their terms, and wait if that is not enough."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import Any

from nomkanren.errors import NomkanrenError
from nomkanren.search.control.waiting import Patient, Suspend, Waiting
from nomkanren.search.engine.calls import Calls
from nomkanren.search.engine.turns import CALL
from nomkanren.search.goals import FAIL, SUCCEED, All, Goal
from nomkanren.search.goals.primitives import well_formed
from nomkanren.solver.store.constraints import Claim
from nomkanren.solver.store.state import State
from nomkanren.syntax.printer import sketch
from nomkanren.terms.nodes import IllFormed, Letrec
from nomkanren.terms.protocol import KIND, MOVED, VARIABLE, Term
from nomkanren.terms.traversal.transform import Cyclic, Instantiation
from nomkanren.terms.traversal.walking import open_variables, walk


class _NoSuchTerm(Exception):
    """A branch has given a binder a value that it can't have."""


class Deciding(Patient):
    """A goal that gives another to take its place."""

    __slots__ = ()
    tag = CALL

    def decided(self, state: State, calls: Calls) -> Goal:
        raise NotImplementedError

    def expand(self, state: State, calls: Calls) -> tuple[Goal, Calls]:
        try:
            return self.decided(state, calls), calls
        except _NoSuchTerm:
            return FAIL, calls
        except Cyclic:
            raise NomkanrenError(
                "classes, contexts and substitution take finite terms, and this is a cyclic value"
            ) from None

    def waiting(self, state: State, calls: Calls, terms: Term) -> Goal:
        """Until one of the variables in these terms changes."""
        tokens: Iterable[Hashable] = list(open_variables(terms, state.bindings))
        return All((Suspend(Waiting(self, calls), tokens), well_formed(terms, SUCCEED)))

    def __repr__(self) -> str:
        claim: Claim = next(iter(self.claims()))
        return claim.template.format(*map(sketch, claim.shown))


def made_or_failing(make: Callable[..., Term], *values: Any) -> Term:
    """A term with a branch's values for binders. If they are ill formed, the `Deciding` fails."""
    try:
        return make(*values)
    except IllFormed:
        raise _NoSuchTerm from None


def instantiated(state: State, term: Term) -> Term:
    """The term with the substitution applied. Raises `Cyclic` if that has no end."""
    state.look_at(term)
    return made_or_failing(Instantiation(state.bindings), term)


def is_open(term: Term) -> bool:
    return VARIABLE <= KIND[type(term)] <= MOVED


def is_shapeless(state: State, term: Term) -> bool:
    """Whether an instantiated term may yet come to have other parts."""
    if is_open(term):
        return not state.note(walk(term, {})[1].token).sort
    return isinstance(term, Letrec) and bool(term.envs)
