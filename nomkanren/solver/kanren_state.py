"""States going out to kanren, as `ConstrainedState`s, and coming back in."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

from kanren.constraints import ConstrainedState

from nomkanren.errors import NomkanrenError
from nomkanren.solver.equations import Solver
from nomkanren.solver.state import EMPTY, State
from nomkanren.solver.stores import (
    DelayedStore,
    FixpointStore,
    FreshnessStore,
    Store,
    replayed,
    variable_with,
)
from nomkanren.terms.cells import Tail
from nomkanren.terms.nodes import Moved, Suspension
from nomkanren.terms.protocol import KIND, VARIABLE, Term
from nomkanren.terms.transform import Instantiation
from nomkanren.terms.variables import Variable
from nomkanren.terms.walking import NO_BINDINGS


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

    def __or__(self, other: Any) -> Any:
        return self.copy(other)

    def __delitem__(self, key: Any) -> None:
        raise NomkanrenError("a binding can't be taken out of a state that has constraints")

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
    return any(isinstance(store, Store) for store in state.constraints.values())


def _foreign_stores(stores: Mapping[type, Any]) -> dict[type, Any]:
    return {cls: store.copy() for cls, store in stores.items() if not isinstance(store, Store)}


def _with_foreign(state: State, stores: dict[type, Any] | None) -> State:
    if not stores and not state.foreign:
        return state
    twin = Solver(state)
    twin.foreign = stores or None
    return twin


def adopted(mapping: Any, base: State = EMPTY, ties: bool = False) -> State | None:
    """Any kanren state as one of ours, or None if it is inconsistent.

    A plain mapping has lost its constraints, so it is read as an extension of `base`.
    """
    if type(mapping) is NominalState:
        return mapping.current()
    if not isinstance(mapping, Mapping):
        raise NomkanrenError(f"a goal takes and gives states, which are mappings, not {mapping!r}")
    stores = getattr(mapping, "constraints", {})
    base = next((store.state for store in stores.values() if isinstance(store, Store)), base)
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
