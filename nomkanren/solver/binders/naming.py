"""Naming the binders that matching has left open, once nothing else can force them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, KeysView
from typing import TYPE_CHECKING

from nomkanren.solver.store.constraints import Claim, Constraint, Resolve
from nomkanren.solver.store.state import State
from nomkanren.terms.atoms import Atom, new_atom, stem
from nomkanren.terms.protocol import Term
from nomkanren.terms.traversal.layouts import settled
from nomkanren.terms.traversal.walking import is_unbound, open_variables

if TYPE_CHECKING:
    from nomkanren.solver.rules.equations import Solver


class Unforced(Constraint):
    """A variable stands for another term's binder, which had this name. It constrains nothing."""

    __slots__ = ()
    needs_values = False

    def recheck(self, solver: Solver) -> bool:
        solver.has_open_binders = True
        return solver.suspend(self, ())

    def simplified(self, solver: Solver) -> Constraint | None:
        return None if self.is_spent(solver) else self

    def claims(self, state: State, resolve: Resolve) -> Iterable[Claim]:
        return ()

    def is_spent(self, state: State) -> bool:
        return not is_unbound(self.terms[0], state.bindings)


def _unforced_names(state: State) -> KeysView[Hashable]:
    hints = [each.terms[0] for each in state.delayed if type(each) is Unforced]
    return open_variables(hints, state.bindings).keys()


def has_only_unforced_names(state: State, term: Term) -> bool:
    """Whether a term would be ground once the answer's names are filled in."""
    return open_variables(term, state.bindings).keys() <= _unforced_names(state)


def holds_unforced_name(state: State, term: Term) -> bool:
    names = _unforced_names(state)
    return bool(names) and not names.isdisjoint(open_variables(term, state.bindings))


def named(state: State, given: Callable[[State, Term, Term], State | None]) -> State:
    """Each such variable gets its own name if that serves, and otherwise a new atom if that does.

    `given` makes an equation hold, unless that leaves no answer.
    """
    hints = [
        c for c in state.waiting_constraints() if type(c) is Unforced and not c.is_spent(state)
    ]
    if not hints:
        return state
    if at_once := given(state, *map(list, zip(*[hint.terms for hint in hints]))):
        return at_once
    for hint in hints:
        variable, name = hint.terms[0], settled(hint.terms[1], state.bindings)
        if not hint.is_spent(state):
            state = (
                given(state, variable, name)
                or given(state, variable, new_atom(stem(name) if type(name) is Atom else "x"))
                or state
            )
    return state
