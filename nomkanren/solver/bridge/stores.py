"""Our constraints as kanren's `ConstraintStore`s."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

from kanren.constraints import ConstraintStore

from nomkanren.errors import NomkanrenError
from nomkanren.solver.branching import is_solvable
from nomkanren.solver.rules.equations import Solver
from nomkanren.solver.store.state import EMPTY, Note, State, unlinked
from nomkanren.terms.nodes import EnvVar
from nomkanren.terms.protocol import KIND, MOVED, VARIABLE, Term
from nomkanren.terms.traversal.walking import UNBOUND
from nomkanren.terms.variables import Variable, with_token


def variable_with(token: Hashable) -> Variable:
    return token if type(token) is EnvVar else with_token(token)


class Store(ConstraintStore):
    """One kind of constraint of an immutable `State`. The solver wakes and rewrites these
    constraints as it binds; a store is never changed, so none can leak into a sibling.
    """

    def __init__(self, state: State = EMPTY) -> None:
        self.state = state

    def _in_note(self, note: Note) -> Any:
        raise NotImplementedError

    @property
    def lvar_constraints(self) -> dict[Variable, Any]:  # type: ignore[override]
        notes, bindings = self.state.noted(), self.state.bindings
        found = ((token, self._in_note(note)) for token, note in notes if token not in bindings)
        return {variable_with(token): frozenset(items) for token, items in found if items}

    def pre_unify_check(self, lvar_map: Any, lvar: Any = None, value: Any = None) -> bool:
        return True

    def post_unify_check(
        self, lvar_map: Any, lvar: Any = None, value: Any = None, old_state: Any = None
    ) -> bool:
        solver = replayed(self.state, lvar_map)
        return solver is not None and is_solvable(solver)

    def add(self, lvar: Any, lvar_constraint: Any, **kwargs: Any) -> None:
        raise NomkanrenError(f"a {type(self).__name__} can't be changed: post a goal instead")

    def copy(self) -> Store:
        return self

    def __deepcopy__(self, memo: Any) -> Store:
        return self


class FreshnessStore(Store):
    """For each variable, the atoms that are fresh for it."""

    op_str = "#"

    def _in_note(self, note: Note) -> Any:
        return note.fresh


class FixpointStore(Store):
    """For each variable, generators of a group of permutations that fix it."""

    op_str = "fix"

    def _in_note(self, note: Note) -> Any:
        return note.group.generators


class DelayedStore(Store):
    """For each variable, the other constraints that wait on it."""

    op_str = "delayed"

    def _in_note(self, note: Note) -> Any:
        waiting: list[Any] = [note.sort.goal] if note.sort else []
        waiting += note.marks.values()
        link = note.watchers
        while link:
            constraint, link = link
            if constraint in self.state.delayed:
                waiting.append(constraint)
        return waiting


def replayed(state: State, mapping: Mapping[Any, Term], ties: bool = False) -> Solver | None:
    """`state`, with the bindings of a plain mapping that it lacks."""
    solver = Solver(state, ties)
    for variable, value in mapping.items():
        if not VARIABLE <= KIND[type(variable)] <= MOVED:
            raise NomkanrenError(f"a state binds logic variables, and {variable!r} is not one")
        known = state.bindings.get(getattr(variable, "token", None), UNBOUND) is value
        if not known and not solver.unify(variable, value):
            return None
    return solver


def merged(state: State, other: State, ties: bool = False) -> Solver | None:
    """All that two states say, apart from kanren's own stores."""
    solver = replayed(state, {variable_with(k): v for k, v in other.bindings.items()}, ties)
    if solver is None:
        return None
    for token, note in other.noted():
        if note is not state.note(token) and not solver.impose(note, variable_with(token)):
            return None
    solver.woken += [waiting for waiting in other.delayed if waiting not in solver.delayed]
    solver.woken += [goal for goal in unlinked(other.agenda) if goal not in unlinked(state.agenda)]
    ours = set(map(id, unlinked(solver.pending)))
    solver.has_open_binders |= other.has_open_binders
    for equation in unlinked(other.pending):
        if id(equation) not in ours:
            solver.pending = equation, solver.pending
    return solver if solver.run() else None
