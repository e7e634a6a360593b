"""Tabling. Each call is solved once, in a scope of its own, and its callers consume its answers.

A call's *names* are its variables and its renameable atoms. An answer has a value for each of
those variables, and a caller puts its own names in their place.

A table starts from the empty state. If its function turns out to use an older variable, the
table is interrupted, and a *successor* takes over, with that variable as a hidden argument.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Hashable, Sequence
from typing import Any

from nomkanren.errors import NomkanrenError
from nomkanren.relations.arguments import Arguments, apart, interner_of, presentable
from nomkanren.relations.definitions import Call, Definition
from nomkanren.search.control.subsearch import task_in
from nomkanren.search.copying.hiding import NAMELESS, names_within
from nomkanren.search.copying.snapshots import Snapshot
from nomkanren.search.copying.templates import Template
from nomkanren.search.copying.variants import Variant, variant_of
from nomkanren.search.engine.calls import NO_CALLS, Calls
from nomkanren.search.engine.posting import post_leading
from nomkanren.search.engine.scopes import Scope, Task, Tasks
from nomkanren.search.engine.turns import CONTROL, PRIMITIVE
from nomkanren.search.goals import All, AnyOf, Goal, MappedClauses
from nomkanren.search.goals.events import Borrowed, Logged
from nomkanren.search.goals.primitives import Unify
from nomkanren.search.goals.reposting import reposted
from nomkanren.solver.bridge.stores import variable_with
from nomkanren.solver.rules.equations import Solver
from nomkanren.solver.rules.occurs import take_for_ground
from nomkanren.solver.store.state import Interruption, State
from nomkanren.terms.atoms import Atom, new_atom, next_serial, stem
from nomkanren.terms.nodes import new_like
from nomkanren.terms.protocol import Term
from nomkanren.terms.python.user_rules import RULED
from nomkanren.terms.traversal.walking import UNBOUND, walk
from nomkanren.terms.variables import PLAIN_VARIABLES, Moment, NewVariable, Variable, new_variable

_ANSWERS_IN_A_TURN, _OBJECTS_PER_LOOK, _DEEP = 8, 200, 24


class TabledDefinition(Definition):
    def __init__(self, function: Any, **options: Any) -> None:
        super().__init__(function, **options)
        self.defined_at, self._until_next_look = next_serial(), 0

    def names_reached(self) -> Sequence[Term]:
        """Those in the function, which may have stored more of them since we last looked.

        If it holds much data we look less often, so that looking has a fixed cost for each call.
        """
        self._until_next_look -= _OBJECTS_PER_LOOK
        if self._until_next_look > 0:
            return ()
        seen: dict[int, Any] = {}
        names = names_within([self.function], seen)
        self._until_next_look = len(seen)
        return names

    def call(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Goal:
        return _TabledCall(self, args, kwargs)


class _Tables(dict[Hashable, "_Table"]):
    pass


class _TabledCall(Call):
    __slots__ = ()
    tag = CONTROL

    def tasks(self, state: State, calls: Calls, then: Any) -> Tasks:
        if calls.scope.gate:  # A table would hide the size of its answers' proofs.
            return [((calls.scope.gate.call(self),), state, calls, then)]
        return _Request(self, state, calls, then).served()

    def admitted(self, state: State, calls: Calls) -> tuple[Goal, Calls]:
        """As a plain call, but its function still gets values, so the order of goals matters."""
        definition = self.definition
        if definition.is_compiled:
            return super().admitted(state, calls)
        calls.require_order()
        given = definition.arguments(self.args, self.kwargs)
        values, naming = presentable(Snapshot(state, given, is_kept=lambda _: True).terms)
        goal, calls = Call(definition, *definition.spelled(values)).admitted(state, calls)
        return All((*naming, goal)), calls


class _Request:
    """One call, on its way to the table that answers it.

    given  its arguments, as the caller has them.
    own    the caller's names, in the order of the table's `names`.
    copy   what a new table would be given. A call of constants and plain variables is its own key,
           and is copied only if it does need a new table.
    """

    copy: Any = None
    hidden: Sequence[tuple[Variable, Term]] = ()

    def __init__(self, call: _TabledCall, state: State, calls: Calls, then: Any) -> None:
        self.call, self.state, self.calls, self.then = call, state, calls, then
        definition = call.definition
        self.inner = calls.entering(definition.key, definition.name, False)
        self.given = definition.arguments(call.args, call.kwargs)
        self.since = max(calls.scope.query.start.atoms, definition.defined_at)
        key, self.own = _flat_key(self.given, state) or self._copied()
        self.key: Hashable = definition, self.inner.ties, key

    def _copied(self) -> Variant:
        self.state, self.start = Solver(self.state), Moment()
        self._interner = interner_of(self.calls.scope.query)
        # A table answers the call without its constraints, so that all callers can share it.
        arguments = self._detached(self.given)
        self.copy = Snapshot(self.state, arguments, ground=self._interner.ground, is_exact=False)
        key, self.names = self._variant(self.copy.terms)
        return Variant(key, self._originals())

    def _originals(self) -> list[Term]:
        return [n if type(n) is Atom else self.copy.originals[n.token] for n in self.names]

    def generalised(self) -> tuple[Moment, Sequence[Term], Sequence[Term]]:
        """For a new table: when it begins, its arguments, and the names in them."""
        if self.copy:
            return self.start, self.copy.terms, self.names
        start, twins = Moment(), {variable.token: new_variable() for variable in self.own}
        values = [walk(term, self.state.bindings)[1] for term in self.given]
        return (
            start,
            [v if type(v) in NAMELESS else twins[v.token] for v in values],
            [*twins.values()],
        )

    def _detached(self, terms: Sequence[Term]) -> Sequence[Term]:
        arguments = Arguments(terms, self.state, self._interner)
        arguments.post(self.state)  # type: ignore[arg-type]
        return arguments.values

    def _variant(self, terms: Sequence[Term]) -> Variant:
        """An atom that is also inside a function or an object can't be renamed."""
        fixed = self._interner.graph.hidden
        variant = variant_of(terms, self._interner, self.since, fixed.__contains__)
        if any(type(name) is Atom for name in variant.names):
            fixed.update(self.call.definition.names_reached())
            if not fixed.isdisjoint([name for name in variant.names if type(name) is Atom]):
                return self._variant(terms)  # We have only now met what holds it.
        return variant

    def _hide(self, variables: Sequence[Variable]) -> None:
        if not self.copy:
            self._copied()
        values = list(map(self.copy.copy, self._detached(variables)))
        self.hidden = [*self.hidden, *zip(variables, values)]
        key, names = self._variant([*self.names, *values])
        self.key, self.names = (self.key, key), list(dict.fromkeys([*self.names, *names]))
        self.own = self._originals()

    def served(self, first_round: int = 0) -> Tasks:
        scope, watch = self.calls.scope, self.state.watch
        tables, earlier = scope.query.kept(_Tables), None
        while (table := tables.get(self.key)) and table.outsiders:
            earlier = table
            self._hide(table.outsiders)
        older = []
        if watch:
            older = watch.older_among(self.copy.twins if self.copy else [v.token for v in self.own])
        tasks: Tasks = ()
        if table is None:
            if scope.query.outer:
                _refuse_hidden_recursion(scope, self.key)
            table = tables[self.key] = _Table(self)
            tasks = [table.begun(self, earlier)]
        if watch and (older or watch.changed):
            watch.owner.charge(table, [*older, *watch.tokens()])
        consumer = _Consumer(self.call, table, self.own, first_round)
        return [*consumer.tasks(self.state, self.calls, self.then), *tasks]


def _flat_key(arguments: Sequence[Term], state: State) -> Variant | None:
    """None unless each is a number, a string or the like, or an open variable."""
    key: list[Any] = [None]
    places: dict[Hashable, int] = {}
    variables, bindings = list[Variable](), state.bindings
    for term in arguments:
        while type(term) in PLAIN_VARIABLES and term.token in bindings:
            term = bindings[term.token]
        if type(term) in NAMELESS:
            key.append((type(term), term))
        elif type(term) not in PLAIN_VARIABLES:
            return None
        else:
            if term.token not in places:
                places[term.token] = len(variables)
                variables.append(term)
            key.append(places[term.token])
    return None if RULED.active else Variant(tuple(key), variables)


def _refuse_hidden_recursion(scope: Any, key: Hashable) -> None:
    query = scope.query
    while scope:
        if type(scope) is _Table and scope.key == key and scope.query is not query:
            raise NomkanrenError(
                f"{scope} calls itself from inside a goal that is not ours, where its table is "
                "out of reach: write that goal with lall, conde and @relation"
            )
        scope = scope.caller if type(scope) is _Table else scope.parent or scope.query.outer


class _Consumer(Goal):
    """A call that reads a table's answers, a few in each turn. Its `names` correspond to the
    table's. It has had those of the rounds before `first_round` from another table.
    """

    __slots__ = ("call", "names", "read", "table", "variables")
    tag = CONTROL

    def __init__(
        self, call: _TabledCall, table: _Table, names: Sequence[Term], first_round: int
    ) -> None:
        self.call, self.table, self.names = call, table, names
        self.variables = tuple([name for name in names if type(name) is not Atom])
        self.read = first_round and bisect_left(table.answers, first_round, key=lambda a: a.round)

    def tasks(self, state: State, calls: Calls, then: Any) -> Tasks:
        table = self.table
        is_complete = table.is_over and not table.outsiders
        batch = table.answers[self.read : None if is_complete else self.read + _ANSWERS_IN_A_TURN]
        self.read += len(batch)
        if not is_complete:
            if table.is_over and not batch:
                return _Request(self.call, state, calls, then).served(table.round + 1)
            calls.scope.awaited[table] = None
            if table.is_over or self.read < len(table.answers):
                table.query.postpone([((self,), state, calls, then)])
            else:
                table.idle.append(((self,), state, calls, then))
        if len(batch) < 2:
            return [
                (one.goals(self.variables, self.names, calls.logs), state, calls, then)
                for one in batch
            ]
        clauses: Any = MappedClauses(
            lambda one: one.goals(self.variables, self.names, calls.logs), batch
        )
        return [((AnyOf(clauses),), state, calls, then)]


class _Table(Scope):
    """The search for one call's answers, and those that it has found.

    round      how many hidden arguments it has, which grows from each table to its successor.
    idle       the tasks of the consumers that have read all its answers so far.
    outsiders  if it was interrupted, the older variables that its successor is to be given.
    """

    outsiders: Sequence[Variable] = ()

    def __init__(self, request: _Request) -> None:
        super().__init__(request.calls.scope.query, None)
        self.caller, self.key, self._hidden = request.calls.scope, request.key, request.hidden
        self.start, self._arguments, self.names = request.generalised()
        self.round = len(request.hidden)
        self._variables = [name for name in self.names if type(name) is not Atom]
        self.atoms = {name for name in self.names if type(name) is Atom}
        # Terms with no new atom after this serial mean the same to all callers.
        self.since = request.since if self.atoms else self.start.atoms
        self.answers: list[_Answer] = []
        self.idle: list[Task] = []
        self._keys: set[Hashable] = set()
        self.query.tables[self] = None

    def begun(self, request: _Request, earlier: _Table | None) -> Task:
        """Its first task. The `earlier` table's answers hold whatever its outsiders are."""
        definition, calls = request.call.definition, request.inner
        self._call, state = apart(definition, self._arguments, request.state, self, request.hidden)
        for answer in earlier.answers if earlier else ():
            if inherited := post_leading(
                answer.goals(tuple(self._variables), self.names, calls.logs), state, calls
            )[0]:
                self._record(inherited, answer.round)
        if calls.ancestors:
            calls = calls._replace(ancestors=NO_CALLS.ancestors)
        return task_in(self, (self._call,), state, calls, request.then)

    def answered(self, state: State) -> Tasks:
        if self._record(state, self.round):
            self._wake()
            if self.answers[-1].says_nothing:
                self.close()  # Every other answer is an instance of it.
        return ()

    def _wake(self) -> None:
        self.query.postpone(self.idle)
        self.idle = []

    def _record(self, state: State, round: int) -> bool:
        """False if it is a repeat."""
        constants = None if state.delayed or state.agenda else _constants(self._variables, state)
        if constants is not None:  # It is its own copy and its own key, which saves a quarter.
            key: Hashable = None, *constants, *map(type, constants)
            if key in self._keys:
                return False
            self._keys.add(key)
            self.answers.append(_Answer(self, constants, state, round))
            return True
        interner, is_local = interner_of(self.query), self.start.precedes
        copy = Snapshot(state, self._variables, lambda t: not is_local(t), interner.ground)
        for token in copy.with_constraints().kept:
            raise Interruption(self, token)  # It is older than the table, so we must begin again.
        copy.forget_atoms(self.start.precedes_atom)
        key = copy.key(interner, self.start.atoms)
        if key in self._keys:
            return False
        if interner.graph.hidden:
            copy.require_whole(is_local, self.is_renamed)
        self._keys.add(key)
        self.answers.append(_Answer(self, tuple(copy.terms), state, round, copy))
        return True

    def is_renamed(self, atom: Atom) -> bool:
        """A caller has its own in place of the call's, and gets new ones for those made inside."""
        return atom in self.atoms or self.start.precedes_atom(atom)

    def interrupted(self, token: Hashable) -> Tasks:
        tokens = {token: None}
        if self.round > 1:  # Rather than begin again for each of many, take all that it may use.
            names = names_within([self._call.definition.function], {})
            tokens |= dict.fromkeys([name.token for name in names if type(name) is not Atom])
        hidden = {variable.token for variable, _ in self._hidden}
        older = [t for t in tokens if t == token or not (t in hidden or self.start.precedes(t))]
        self.outsiders = list(map(variable_with, older))
        self._wake()
        self.close()
        return ()

    def close(self) -> None:
        super().close()
        self.idle = []

    def abandon(self) -> None:
        del self.query.kept(_Tables)[self.key]

    def __str__(self) -> str:
        return repr(self._call)


def _constants(variables: Sequence[Variable], state: State) -> tuple[Term, ...] | None:
    """Their values, if all are numbers, strings and the like. A proof needs a copy of more."""
    values = []
    for term in variables:
        while type(term) is NewVariable:
            term = state.bindings.get(term.token, UNBOUND)
        if type(term) not in NAMELESS:
            return None
        values.append(term)
    return None if state.log else tuple(values)


class _Answer:
    """`round` is that of the table that found it first. An answer of constants has no `copy`."""

    _template: Template | None = None
    _constraints: tuple[Goal, ...] = ()

    def __init__(
        self,
        table: _Table,
        values: tuple[Term, ...],
        state: State,
        round: int,
        copy: Snapshot | None = None,
    ) -> None:
        self._names, self._values, self.round = table.names, values, round
        self.says_nothing = not values and not (copy and copy.constraints)
        if copy is None:
            return
        self._twins = [twin for twin, _ in copy.twins.values()]
        self._constraints = () if copy.is_plain else (reposted(copy),)
        interner = interner_of(table.query)
        numbers = map(interner.number, values)
        are_constant = all(n is not None and interner.youngest[n] <= table.since for n in numbers)
        if (
            copy.constraints
            or interner.graph.hidden
            or not are_constant
            or (table.atoms and state.log)
        ):
            self._template = Template((values, self._constraints), table.is_renamed)
        elif copy.is_plain and max(map(interner.depth_of, values), default=0) > _DEEP:
            self._constraints = (_KnownGround(values),)
        if state.log:
            self.evidence, self._copy = state, copy.copy

    def goals(
        self, variables: tuple[Term, ...], names: Sequence[Term], logs: bool
    ) -> tuple[Goal, ...]:
        """The goals that give this answer to a caller with these names, some of them variables.

        The caller may have more hidden variables at the end, which this answer leaves open.
        """
        values, constraints, translate = self._values, self._constraints, None
        if self._template:
            new: dict[Hashable, Term] = {twin.token: new_like(twin) for twin in self._twins}
            new.update({a: new_atom(stem(a)) for a in self._template.holes if type(a) is Atom})
            new.update([pair for pair in zip(self._names, names) if type(pair[0]) is Atom])
            values, constraints = self._template.filled(new)

            def translate(term: Term) -> Term:
                return Template(self._copy(term), new.__contains__).filled(new)

        take = Unify(variables[: len(values)], values)
        return (
            (*constraints, take, Logged(Borrowed(self, translate)))
            if logs
            else (*constraints, take)
        )


class _KnownGround(Goal):
    """Spares a caller the occurs check on an answer, which may be large."""

    __slots__ = ("values",)
    tag = PRIMITIVE

    def __init__(self, values: Sequence[Term]) -> None:
        self.values = values

    def post(self, solver: Solver) -> bool:
        take_for_ground(solver, self.values)
        return True
