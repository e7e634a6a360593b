"""States going out to kanren, as `ConstrainedState`s, and coming back in."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, ClassVar

from kanren.constraints import ConstrainedState

from nomkanren.errors import NomkanrenError
from nomkanren.solver.bridge.stores import (
    DelayedStore,
    FixpointStore,
    FreshnessStore,
    Store,
    merged,
    replayed,
    variable_with,
)
from nomkanren.solver.builtin.notes import Fresh
from nomkanren.solver.rules.equations import Solver
from nomkanren.solver.store.constraints import (
    Claim,
    Constraint,
    Equation,
    Resolve,
    Unordered,
    claim,
)
from nomkanren.solver.store.state import EMPTY, State, unlinked
from nomkanren.terms.cells import Tail
from nomkanren.terms.nodes import Moved, OpenSuspension, Suspension, moved
from nomkanren.terms.protocol import KIND, VARIABLE, Term
from nomkanren.terms.traversal.transform import Instantiation, openly_suspended
from nomkanren.terms.traversal.walking import NO_BINDINGS, walk
from nomkanren.terms.variables import Variable, new_variable

STEPS_IN_A_GLANCE = 64


class _Posting:
    """One of kanren's stores, as a goal that adds to it sees it. The goal's last step is to
    ask the store whether all is well, and our constraints get a say in that.
    """

    def __init__(self, store: Any, owner: NominalState) -> None:
        self._store, self._owner = store, owner

    def __getattr__(self, name: str) -> Any:
        return getattr(self._store, name)

    def __contains__(self, key: Any) -> bool:
        return key in self._store

    def post_unify_check(self, *args: Any, **kwargs: Any) -> bool:
        holds = self._store.post_unify_check(*args, **kwargs)
        return bool(holds and self._owner.may_hold(self._owner.current()))


class _Stores(dict[type, Any]):
    owner: NominalState

    def setdefault(self, cls: type, store: Any = None) -> Any:
        return _Posting(super().setdefault(cls, store), self.owner)


class NominalState(ConstrainedState):
    """A `State` on loan to kanren, with the relation `calls` that are under way.

    kanren's goals write into the state they are given, so each gets its own of these.
    One that a merge has made contradictory `is_broken`, and leads to no answer.
    """

    OURS: ClassVar = (FreshnessStore, FixpointStore, DelayedStore)
    # The host supplies this, since the test itself shows states to kanren's stores.
    has_instance: ClassVar[Callable[[State, int | None], bool | None]]
    is_broken = False
    # A user's own goal may compute with what it reifies, so the names that it has seen must stay.
    is_read_by_user = False

    def __init__(self, state: Any = EMPTY, calls: Any = None) -> None:
        if type(state) is NominalState:
            state, calls, self.is_broken = state.current(), state.calls, state.is_broken
        self.state: State = state
        self.calls = calls
        self._stores: _Stores | None = None

    @property
    def constraints(self) -> dict[type, Any]:  # type: ignore[override]
        if self._stores is None:
            foreign = self.state.foreign or {}
            self._stores = _Stores({cls: store.copy() for cls, store in foreign.items()})
            self._stores.update({cls: cls(self.state) for cls in self.OURS})
            self._stores.owner = self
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

    def may_hold(self, state: State) -> bool:
        """A search of ours looks for a witness in its own time, so inside one we only glance."""
        most_steps = STEPS_IN_A_GLANCE if self.calls and self.calls.scope else None
        return NominalState.has_instance(state, most_steps) is not False

    def __len__(self) -> int:
        return len(self.state.bindings)

    def __bool__(self) -> bool:
        """kanren's `neq` takes a false result of `unify` to mean "equal already"."""
        return bool(self.state.bindings or any(self.state.noted()) or self.state.pending)

    def __iter__(self) -> Iterator[Variable]:
        return map(variable_with, self.state.bindings)

    def __contains__(self, key: Any) -> bool:
        if KIND[type(key)] != VARIABLE:
            return False
        if key.token not in self.state.bindings:
            self.state.look_at(key)
        return key.token in self.state.bindings

    def __getitem__(self, key: Any) -> Term:
        if key not in self:
            raise KeyError(key)
        value = self.state.bindings[key.token]
        is_plain = type(value) not in (Moved, Tail, Suspension, OpenSuspension)
        return value if is_plain else Instantiation(NO_BINDINGS, openly_suspended)(value)

    def __setitem__(self, key: Any, value: Term) -> None:
        twin = self | {key: value}
        if twin.is_broken:
            raise NomkanrenError(f"binding {key!r} by assignment breaks a constraint: use a goal")
        self.state, self._stores = twin.state, None

    def copy(self, data: Any = None) -> NominalState:
        return NominalState(self) if data is None else self | data

    def __copy__(self) -> NominalState:
        return NominalState(self)

    def __deepcopy__(self, memo: Any) -> NominalState:
        return NominalState(self)

    def __or__(self, other: Any) -> NominalState:
        """Both hold. Unlike a dict's, a binding is never overwritten."""
        twin, ties = NominalState(self), bool(self.calls and self.calls.ties)
        other = adopted(other, twin.state, ties)
        both = other and _conjoined(twin.state, other, ties)
        if both is None or not self.may_hold(both):
            twin.is_broken = True
        else:
            twin.state = both
        return twin

    __ror__ = __ior__ = __or__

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


class InStore(Constraint):
    """What one of kanren's own stores, of some class, holds for one subject."""

    __slots__ = ()
    needs_variety = True

    def recheck(self, solver: Solver) -> bool:
        cls, subject, *items = self.terms
        stores = _foreign_stores(solver.foreign or {})
        store = stores.get(cls) or stores.setdefault(cls, cls())
        key = new_variable()  # The subject may be a term that can't be hashed.
        perm, end = walk(subject, solver.bindings)
        if KIND[type(end)] == VARIABLE and not perm:
            key = end
        elif not solver.bind(key, subject):
            return False
        for item in Instantiation(solver.bindings, openly_suspended)(items):
            if item not in store.lvar_constraints.get(key, ()):
                store.add(key, item)
        solver.foreign = stores
        return bool(store.post_unify_check(NominalState(solver).data))

    def outline(self) -> Term:
        return *self.terms[:2], Unordered(self.terms[2:])

    def claims(self, state: State, resolve: Resolve) -> Iterable[Claim]:
        cls, subject, *items = self.terms
        return [claim(cls.op_str or cls.__name__, map(resolve, (subject, each))) for each in items]


def foreign_constraints(state: State) -> Iterator[InStore]:
    for cls, store in (state.foreign or {}).items():
        for subject, items in store.lvar_constraints.items():
            yield InStore(cls, subject, *items)


def foreign_since(before: State, after: State) -> list[InStore]:
    """Those of kanren's constraints that one state has added to an earlier one."""
    known = {tuple(map(id, each.terms)) for each in foreign_constraints(before)}
    return [each for each in foreign_constraints(after) if tuple(map(id, each.terms)) not in known]


def constraints_in(state: State) -> list[Constraint]:
    """All that a state says, apart from its bindings and notes."""
    found = [*state.waiting_constraints(), *unlinked(state.agenda), *state.pending_choices()]
    for left, right, perm, fresh in state.pending_equations():
        found.append(Equation(left, moved(perm, right)))
        found += [Fresh(tuple(fresh), right)] * bool(fresh)
    return [*found, *foreign_constraints(state)]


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


def _conjoined(state: State, other: State, ties: bool) -> State | None:
    stores = _foreign_stores(state.foreign or {})
    for cls, store in _foreign_stores(other.foreign or {}).items():
        ours = stores.setdefault(cls, store).lvar_constraints
        for subject, items in store.lvar_constraints.items():
            if ours.setdefault(subject, items) is not items:
                for item in items:
                    ours[subject].add(item)
    solver = merged(_with_foreign(state, stores), other, ties)
    if solver is None:
        return None
    data = NominalState(solver).data
    return solver if all(store.post_unify_check(data) for store in stores.values()) else None


def adopted(mapping: Any, base: State = EMPTY, ties: bool = False) -> State | None:
    """Any kanren state as one of ours, or None if it is inconsistent.

    A plain mapping has lost its constraints, so it is read as an extension of `base`.
    """
    if type(mapping) is NominalState:
        return None if mapping.is_broken else mapping.current()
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
