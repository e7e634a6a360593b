"""Our state as kanren sees it: a `ConstrainedState` whose constraints are `ConstraintStore`s."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from typing import Any, ClassVar

from kanren.constraints import ConstrainedState, ConstraintStore
from unification import Var

from nomkanren.errors import NomkanrenError
from nomkanren.solver.branching import is_solvable
from nomkanren.solver.equations import Solver
from nomkanren.solver.state import EMPTY, Note, State
from nomkanren.terms.nodes import EnvVar, Moved, Suspension
from nomkanren.terms.protocol import KIND, VARIABLE, Tail, Term
from nomkanren.terms.transform import Instantiation
from nomkanren.terms.variables import Variable
from nomkanren.terms.walking import NO_BINDINGS


def variable_with(token: Hashable) -> Variable:
    return token if type(token) is EnvVar else Var(token)


class _Store(ConstraintStore):
    """One kind of constraint of an immutable `State`. The solver wakes and rewrites these
    constraints as it binds; a store is never changed, so none can leak into a sibling.
    """

    def __init__(self, state: State = EMPTY) -> None:
        self.state = state

    def _in_note(self, note: Note) -> Any:
        raise NotImplementedError

    @property
    def lvar_constraints(self) -> dict[Variable, Any]:  # type: ignore[override]
        found = ((token, self._in_note(note)) for token, note in self.state.notes.items())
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

    def copy(self) -> _Store:
        return self


class FreshnessStore(_Store):
    """For each variable, the atoms that are fresh for it."""

    op_str = "#"

    def _in_note(self, note: Note) -> Any:
        return note.fresh


class FixpointStore(_Store):
    """For each variable, generators of a group of permutations that fix it."""

    op_str = "fix"

    def _in_note(self, note: Note) -> Any:
        return note.group.generators


class DelayedStore(_Store):
    """For each variable, the other constraints that wait on it."""

    op_str = "delayed"

    def _in_note(self, note: Note) -> Any:
        waiting: list[Any] = ["atomo"] * note.atomic
        link = note.watchers
        while link:
            constraint, link = link
            if constraint in self.state.delayed:
                waiting.append(constraint)
        return waiting


class NominalState(ConstrainedState):
    """A `State` on loan to kanren, with the coinductive `calls` that are under way.

    kanren's goals write into the state they are given, so each gets its own of these.
    """

    OURS: ClassVar = (FreshnessStore, FixpointStore, DelayedStore)

    def __init__(self, state: State = EMPTY, calls: Any = None) -> None:
        self.state, self.calls = state, calls
        self._stores: dict[type, Any] | None = None

    @property
    def constraints(self) -> dict[type, Any]:  # type: ignore[override]
        if self._stores is None:
            self._stores = {cls: store.copy() for cls, store in (self.state.foreign or {}).items()}
            self._stores.update({cls: cls(self.state) for cls in self.OURS})
        return self._stores

    @property
    def data(self) -> Any:  # type: ignore[override]
        """The substitution, without kanren's own stores."""
        return NominalState(_with_foreign(self.state, None), self.calls)

    def current(self) -> State:
        """The state, with whatever a kanren goal has written into the stores."""
        if self._stores is None:
            return self.state
        return _with_foreign(self.state, _foreign_stores(self._stores))

    def __len__(self) -> int:
        return len(self.state.bindings)

    def __bool__(self) -> bool:
        """kanren's `neq` takes a false result of `unify` to mean "equal already"."""
        return bool(self.state.bindings or self.state.notes or self.state.pending)

    def __iter__(self) -> Iterator[Variable]:
        return map(variable_with, self.state.bindings)

    def __contains__(self, key: Any) -> bool:
        return KIND[type(key)] == VARIABLE and key.token in self.state.bindings

    def __getitem__(self, key: Any) -> Term:
        if key not in self:
            raise KeyError(key)
        value = self.state.bindings[key.token]
        is_plain = type(value) not in (Moved, Tail, Suspension)
        return value if is_plain else Instantiation(NO_BINDINGS)(value)

    def __setitem__(self, key: Any, value: Term) -> None:
        solver = replayed(self.state, {key: value})
        if solver is None:
            raise NomkanrenError(f"binding {key!r} by assignment breaks a constraint: use a goal")
        self.state = solver
        if self._stores is not None:
            self._stores.update({cls: cls(solver) for cls in self.OURS})

    def copy(self, data: Any = None) -> NominalState:
        twin = NominalState(self.current(), self.calls)
        twin.update(data or {})
        return twin

    __copy__ = copy

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Mapping) or dict(self) != dict(other):
            return False
        mine, theirs = (
            {cls: found for cls, store in stores.items() if (found := store.lvar_constraints)}
            for stores in (self.constraints, getattr(other, "constraints", {}))
        )
        return mine == theirs

    def __repr__(self) -> str:
        return f"NominalState({dict(self)!r}, {list(self.constraints.values())!r})"


def holds_our_stores(state: Any) -> bool:
    return any(isinstance(store, _Store) for store in state.constraints.values())


def _foreign_stores(stores: Mapping[type, Any]) -> dict[type, Any]:
    return {cls: store.copy() for cls, store in stores.items() if not isinstance(store, _Store)}


def _with_foreign(state: State, stores: dict[type, Any] | None) -> State:
    if not stores and not state.foreign:
        return state
    twin = Solver(state)
    twin.foreign = stores or None
    return twin


def replayed(state: State, mapping: Mapping[Any, Term], ties: bool = False) -> Solver | None:
    """`state`, with the bindings of a plain mapping that it lacks."""
    solver = Solver(state, ties)
    solver.keep_envs = True
    for variable, value in mapping.items():
        if KIND[type(variable)] != VARIABLE:
            raise NomkanrenError(f"a state binds logic variables, and {variable!r} is not one")
        known = variable.token in state.bindings and state.bindings[variable.token] is value
        if not known and not solver.unify(variable, value):
            return None
    return solver


def adopted(mapping: Any, base: State = EMPTY, ties: bool = False) -> State | None:
    """Any kanren state as one of ours, or None if it is inconsistent.

    A plain mapping has lost its constraints, so it is read as an extension of `base`.
    """
    if type(mapping) is NominalState:
        return mapping.current()
    if not isinstance(mapping, Mapping):
        raise NomkanrenError(f"a goal takes and gives states, which are mappings, not {mapping!r}")
    stores = getattr(mapping, "constraints", {})
    base = next((store.state for store in stores.values() if isinstance(store, _Store)), base)
    if stores:
        base = _with_foreign(base, (base.foreign or {}) | _foreign_stores(stores))
    solver = replayed(base, mapping, ties)
    return solver if solver is not None and passes_foreign_checks(base, solver) else None


def passes_foreign_checks(before: State, solver: Solver) -> bool:
    """Show kanren's own stores the bindings that a solver has made."""
    if not solver.foreign or solver.bindings is before.bindings:
        return True
    old, new = NominalState(before).data, NominalState(solver)
    stores = {cls: new.constraints[cls] for cls in solver.foreign}
    data = new.data
    for variable in map(variable_with, dict.fromkeys(solver.touched)):
        if variable in data:
            value = data[variable]
            for store in stores.values():
                if not store.pre_unify_check(old, variable, value):
                    return False
                if not store.post_unify_check(data, variable, value, old_state=new):
                    return False
    solver.foreign = stores
    return True
