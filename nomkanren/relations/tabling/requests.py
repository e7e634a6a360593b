"""From a call to the table that answers it."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

from nomkanren.errors import NomkanrenError
from nomkanren.relations.arguments import Arguments, interner_of
from nomkanren.relations.definitions import Call
from nomkanren.relations.tabling.best import BestTable
from nomkanren.relations.tabling.consumers import Consumer
from nomkanren.relations.tabling.tables import Start, Table, Tables
from nomkanren.search.copying.hiding import NAMELESS
from nomkanren.search.copying.snapshots import Snapshot
from nomkanren.search.copying.variants import Variant, variant_of
from nomkanren.search.engine.calls import Calls
from nomkanren.search.engine.scopes import Tasks
from nomkanren.solver.rules.equations import Solver
from nomkanren.solver.store.state import State
from nomkanren.terms.atoms import Atom
from nomkanren.terms.protocol import Term
from nomkanren.terms.python.user_rules import RULED
from nomkanren.terms.traversal.walking import walk
from nomkanren.terms.variables import PLAIN_VARIABLES, Moment, Variable, new_variable


class Request:
    """One call, on its way to the table that answers it.

    given  its arguments, as the caller has them.
    own    the caller's names, in the order of the table's `names`.
    copy   what a new table would be given. A call of constants and plain variables is its own key,
           and is copied only if it does need a new table.
    """

    copy: Any = None
    hidden: Sequence[tuple[Variable, Term]] = ()

    def __init__(self, call: Call, state: State, calls: Calls, then: Any) -> None:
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

    def _start(self) -> Start:
        if self.copy:
            return Start(self.start, self.copy.terms, self.names, self.hidden, self.since)
        start, twins = Moment(), {variable.token: new_variable() for variable in self.own}
        values = [walk(term, self.state.bindings)[1] for term in self.given]
        values = [value if type(value) in NAMELESS else twins[value.token] for value in values]
        return Start(start, values, list(twins.values()), (), self.since)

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
        tables, earlier = scope.query.kept(Tables), None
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
            definition = self.call.definition
            kind = BestTable if definition.best else Table
            table = tables[self.key] = kind(scope, self.key, self._start())
            tasks = [table.begun(definition, ((), self.state, self.inner, self.then), earlier)]
        if watch and (older or watch.changed):
            watch.owner.charge(table, [*older, *watch.tokens()])
        consumer = Consumer(self.call, table, self.own, first_round)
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
        if isinstance(scope, Table) and scope.key == key and scope.query is not query:
            raise NomkanrenError(
                f"{scope} calls itself from inside a goal that is not ours, where its table is "
                "out of reach: write that goal with lall, conde and @relation"
            )
        scope = scope.caller if isinstance(scope, Table) else scope.parent or scope.query.outer
