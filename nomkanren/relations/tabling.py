"""Tabling. Each call is solved once, in a scope of its own, and its callers consume its answers."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from nomkanren.errors import NomkanrenError
from nomkanren.relations.arguments import Arguments, apart, interner_of
from nomkanren.relations.definitions import Call, Definition
from nomkanren.search.calls import Calls
from nomkanren.search.events import Borrowed, Logged
from nomkanren.search.goals import AnyOf, Goal, MappedClauses
from nomkanren.search.primitives import Unify
from nomkanren.search.scheduler import CONTROL
from nomkanren.search.scopes import Scope, Task, Tasks
from nomkanren.search.snapshots import Snapshot
from nomkanren.search.subsearch import task_in
from nomkanren.search.templates import Template
from nomkanren.search.variants import variant_of
from nomkanren.solver.equations import Solver
from nomkanren.solver.state import State
from nomkanren.solver.stores import variable_with
from nomkanren.terms.atoms import Atom, is_new, new_atom, next_serial, serial, stem
from nomkanren.terms.maps import Map
from nomkanren.terms.nodes import new_like
from nomkanren.terms.protocol import Term
from nomkanren.terms.variables import Moment


class TabledDefinition(Definition):
    def __init__(self, function: Any, **options: Any) -> None:
        super().__init__(function, **options)
        self.defined_at = next_serial()

    def call(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Goal:
        return _TabledCall(self, args, kwargs)

    @cached_property
    def closed_over(self) -> frozenset[Hashable]:
        """The atoms that the function came to close over after it was defined."""
        return frozenset(Template(self.function, lambda atom: serial(atom) > self.defined_at).holes)


class _Tables(dict[Hashable, "_Table"]):
    pass


class _TabledCall(Call):
    __slots__ = ()
    tag = CONTROL

    def tasks(self, state: State, calls: Calls, then: Any) -> Tasks:
        if calls.scope.gate:  # A table would hide the size of its answers' proofs.
            return [((calls.scope.gate.call(self),), state, calls, then)]
        definition, query = self.definition, calls.scope.query
        inner = calls.entering(definition.key, definition.name, False)
        interner = interner_of(query)
        arguments = Arguments(definition.arguments(self.args, self.kwargs), state, interner)
        state, start = Solver(state), Moment()
        arguments.post(state)
        # A table answers the call without its constraints, so that all callers can share it.
        call = Snapshot(state, arguments.values, ground=interner.ground, is_exact=False)
        since = max(query.start.atoms, definition.defined_at)
        variant = variant_of(call, interner, since, lambda atom: atom in definition.closed_over)
        key, tables = (definition, inner.ties, variant.key), query.kept(_Tables)
        tasks: list[Task] = []
        table = tables.get(key)
        if table is None:
            if query.outer:
                _refuse_hidden_recursion(calls.scope, key)
            generator, first = apart(definition, call.terms, state, start)
            open_terms = [call.terms[place] for place in variant.varying]
            table = tables[key] = _Table(
                calls.scope, key, generator, open_terms, variant.atoms, since
            )
            tasks.append(task_in(table, (generator,), first, inner._replace(ancestors=Map()), then))
        open_terms = [arguments.values[place] for place in variant.varying]
        return [*table.serve(_Consumer(open_terms, variant.atoms, state, calls, then)), *tasks]


def _refuse_hidden_recursion(scope: Any, key: Hashable) -> None:
    query = scope.query
    while scope:
        if type(scope) is _Table and scope.key == key and scope.query is not query:
            raise NomkanrenError(
                f"{scope} calls itself from inside a goal that is not ours, where its table is "
                "out of reach: write that goal with lall, conde and @relation"
            )
        scope = scope.caller if type(scope) is _Table else scope.parent or scope.query.outer


class _Consumer(NamedTuple):
    """A task that has made a call. `terms` and `atoms` correspond to the table's."""

    terms: Sequence[Term]
    atoms: Sequence[Atom]
    state: State
    calls: Calls
    then: Any

    def going_on(self, *goals: Goal) -> Task:
        return goals, self.state, self.calls, self.then


class _Table(Scope):
    """terms  the call's arguments that hold a variable or a renameable atom.
    atoms  those atoms. Each caller has its own in their place.
    """

    def __init__(
        self,
        caller: Scope,
        key: Hashable,
        call: Call,
        terms: Sequence[Term],
        atoms: Sequence[Atom],
        since: int,
    ) -> None:
        super().__init__(caller.query, None)
        self.caller, self.key, self.terms, self.atoms = caller, key, terms, atoms
        self._call, self._since = call, since
        self._answers: dict[Hashable, _Answer] = {}
        self._consumers: list[_Consumer] = []
        self.query.tables[self] = None

    def is_renameable(self, atom: Atom) -> bool:
        is_young = serial(atom) > self._since and is_new(atom)
        return is_young and atom not in self._call.definition.closed_over

    def serve(self, consumer: _Consumer) -> Tasks:
        if not self.is_over:
            self._consumers.append(consumer)
            consumer.calls.scope.awaited[self] = None
        if not self._answers:
            return ()
        clauses: Any = MappedClauses(
            lambda answer: answer.goals(consumer), list(self._answers.values())
        )
        return [consumer.going_on(AnyOf(clauses))]

    def answered(self, state: State) -> Tasks:
        assert state.watch is not None
        # A variable that the relation closes over is one more argument, once it is changed.
        start, changed = state.watch.start, dict.fromkeys(state.watch.tokens())
        outer = list(map(variable_with, changed))
        interner = interner_of(self.query)
        snapshot = Snapshot(
            state,
            [*self.terms, *outer],
            lambda token: token not in changed and not start.precedes(token),
            interner.ground,
        ).with_constraints()
        is_fixed = lambda atom: atom in self.atoms or not self.is_renameable(atom)  # noqa: E731
        key = *changed, variant_of(snapshot, interner, self._since, is_fixed).key
        if key in self._answers:
            return ()
        answer = self._answers[key] = _Answer(self, snapshot, outer, state)
        self._consumers = [each for each in self._consumers if not each.calls.scope.is_over]
        tasks = [each.going_on(*answer.goals(each)) for each in self._consumers]
        if not snapshot.terms and not snapshot.entries:
            self.close()  # A ground call has nothing more to say.
        return tasks

    def close(self) -> None:
        super().close()
        self._consumers = []

    def abandon(self) -> None:
        del self.query.kept(_Tables)[self.key]

    def __str__(self) -> str:
        return repr(self._call)


class _Answer:
    def __init__(self, table: _Table, snapshot: Snapshot, outer: list[Term], state: State) -> None:
        self._table, self._outer, self._is_cyclic = table, outer, state.cyclic
        self._twins = [twin for twin, _ in snapshot.copies.values()]
        self._terms, self._template = snapshot.terms, None
        interner = interner_of(table.query)
        if not snapshot.is_constant(interner, table._since):
            snapshot.forget_atoms_beyond(table.atoms, table.is_renameable)
            self._template = Template((snapshot.terms, snapshot.goal()), table.is_renameable)
        if state.log:
            self.evidence, self._copy = state, snapshot.copy

    def goals(self, consumer: _Consumer) -> tuple[Goal, ...]:
        terms, template, translate = self._terms, self._template, None
        goals: list[Goal] = []
        if template:
            values: dict[Hashable, Term] = {twin.token: new_like(twin) for twin in self._twins}
            values.update({a: new_atom(stem(a)) for a in template.holes if type(a) is Atom})
            values.update(zip(self._table.atoms, consumer.atoms))
            terms, constraints = template.filled(values)
            goals.append(constraints)

            def translate(term: Term) -> Term:
                return Template(self._copy(term), values.__contains__).filled(values)

        if consumer.calls.logs:
            goals.append(Logged(Borrowed(self, translate)))
        take = _TakeCyclic if self._is_cyclic else Unify
        return take((*consumer.terms, *self._outer), tuple(terms)), *goals


class _TakeCyclic(Unify):
    __slots__ = ()
    is_equation = False

    def post(self, solver: Solver) -> bool:
        solver.cyclic = True
        return super().post(solver)
