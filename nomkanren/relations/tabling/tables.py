"""A table: the search for one call's answers, and those that it has found."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from nomkanren.relations.arguments import apart, interner_of
from nomkanren.relations.definitions import Definition
from nomkanren.relations.tabling.rows import Row
from nomkanren.search.control.conditions import Proposition, decide, set_apart
from nomkanren.search.control.subsearch import task_in
from nomkanren.search.copying.hiding import NAMELESS, names_within
from nomkanren.search.copying.snapshots import Snapshot
from nomkanren.search.engine.calls import NO_CALLS
from nomkanren.search.engine.posting import post_leading
from nomkanren.search.engine.scopes import Scope, Task, Tasks
from nomkanren.solver.bridge.stores import variable_with
from nomkanren.solver.store.state import Interruption, State
from nomkanren.terms.atoms import Atom
from nomkanren.terms.protocol import Term
from nomkanren.terms.traversal.walking import UNBOUND
from nomkanren.terms.variables import Moment, NewVariable, Variable


class Start(NamedTuple):
    """What a table begins from.

    moment     since when variables and atoms are its own.
    arguments  those of its call, with new variables. `names` are the names in them.
    hidden     the outer variables that it knows, with their values.
    since      the serial after which the call's atoms can be renamed.
    """

    moment: Moment
    arguments: Sequence[Term]
    names: Sequence[Term]
    hidden: Sequence[tuple[Variable, Term]]
    since: int


class Tables(dict[Hashable, "Table"]):
    """Those of one query, by their keys."""


class Candidate(Proposition):
    """An answer that may yet turn out not to be one. With proofs, each body has its own row."""

    is_withdrawn = False

    def __init__(self, row: Row) -> None:
        super().__init__()
        self.row, self.rows = row, list[Row]()

    def proved_by(self, body: int) -> None:
        if self.rows:  # The proofs that have used it hold on to the first row.
            vars(self.row).update(vars(self.rows[body]))


class Table(Scope):
    """answers     the rows that hold for sure, which every caller gets as they come.
    candidates  those that rest on a condition. Only a caller on a cycle with the table gets them
                before it is complete, and on that condition.
    round       how many hidden arguments it has, which grows from each table to its successor.
    idle        the tasks of the consumers that have read all there is so far.
    outsiders   if it was interrupted, the older variables that its successor is to be given.
    """

    outsiders: Sequence[Variable] = ()
    keeps_all = True

    def __init__(self, caller: Scope, key: Hashable, start: Start) -> None:
        super().__init__(caller.query, None)
        self.caller, self.key = caller, key
        self.start, self._arguments, self.names, self._hidden, since = start
        self.round = len(self._hidden)
        self._variables = [name for name in self.names if type(name) is not Atom]
        self.atoms = {name for name in self.names if type(name) is Atom}
        # Terms with no new atom after this serial mean the same to all callers.
        self.since = since if self.atoms else self.start.atoms
        self.answers: list[Row] = []
        self.candidates: list[Candidate] = []
        self.idle: list[Task] = []
        self._found: dict[Hashable, Candidate | None] = {}  # None for a sure answer.
        self.query.tables[self] = None

    def begun(self, definition: Definition, caller: Task, earlier: Table | None) -> Task:
        """Its first task. The `earlier` table's answers hold whatever its outsiders are."""
        _, state, calls, then = caller
        self._call, state = apart(definition, self._arguments, state, self, self._hidden)
        for answer in earlier.answers if earlier else ():
            if inherited := post_leading(
                answer.goals(tuple(self._variables), self.names, calls.logs), state, calls
            )[0]:
                self._record(inherited, answer.round)
        if calls.ancestors:
            calls = calls._replace(ancestors=NO_CALLS.ancestors)
        return task_in(self, (self._call,), state, calls, then)

    def answered(self, state: State) -> Tasks:
        if self._record(state, self.round):
            self._wake()
            if self.answers and self.answers[-1].says_nothing:
                self._withdraw(True)  # Every other answer is an instance of it.
                self.close()
        return ()

    def _wake(self) -> None:
        self.query.postpone(self.idle)
        self.idle = []

    def _record(self, state: State, round: int) -> bool:
        """Whether the consumers have news."""
        conditions, state = set_apart(state) if state.delayed else ((), state)
        key, values, copy = self._copied(state, self._variables)
        is_new = key not in self._found
        candidate = self._found.get(key)
        if not (is_new or candidate):
            return False
        if not conditions:
            self._found[key] = None
            self.answers.append(self._row(values, state, round, copy))
            if candidate:
                candidate.rows.append(self.answers[-1])
                candidate.proved_by(-1)
                candidate.verdict, candidate.is_withdrawn = True, True
            return True
        if candidate is None:
            candidate = self._found[key] = Candidate(self._row(values, state, round, copy))
            self.candidates.append(candidate)
        candidate.bodies.append(conditions)
        if state.log:
            candidate.rows.append(self._row(values, state, round, copy))
        return is_new

    def _copied(
        self, state: State, variables: Sequence[Variable]
    ) -> tuple[Hashable, tuple[Term, ...], Snapshot | None]:
        """A key for these variables' values, the values, and their copy if they need one."""
        constants = None if state.delayed or state.agenda else _constants(variables, state)
        if constants is not None:  # It is its own copy and its own key, which saves a quarter.
            return _key_of(constants), constants, None
        interner, is_local = interner_of(self.query), self.start.precedes
        copy = Snapshot(state, variables, lambda t: not is_local(t), interner.ground)
        for token in copy.with_constraints().kept:
            raise Interruption(self, token)  # It is older than the table, so we must begin again.
        copy.forget_atoms(self.start.precedes_atom)
        if not copy.constraints and all(type(term) in NAMELESS for term in copy.terms):
            return _key_of(copy.terms), tuple(copy.terms), copy
        return copy.key(interner, self.start.atoms), tuple(copy.terms), copy

    def _row(self, values: Any, state: State, round: int, copy: Snapshot | None) -> Row:
        if copy and interner_of(self.query).graph.hidden:
            copy.require_whole(self.start.precedes, self.is_renamed)
        return Row(self, values, state, round, copy)

    def _withdraw(self, verdict: bool) -> None:
        for candidate in self.candidates:
            candidate.verdict, candidate.is_withdrawn = verdict, True

    @cached_property
    def confirmed(self) -> list[Candidate]:
        """Once it is complete: the candidates that are true or undefined."""
        candidates = [each for each in self.candidates if not each.is_withdrawn]
        decide(candidates)
        return [each for each in candidates if each.verdict]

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
        self._withdraw(False)  # Its successor will find them again.
        self._wake()
        self.close()
        return ()

    def close(self) -> None:
        super().close()
        self.idle = []

    def abandon(self) -> None:
        del self.query.kept(Tables)[self.key]

    def __str__(self) -> str:
        return repr(self._call)


def _key_of(constants: Sequence[Term]) -> Hashable:
    return None, *constants, *map(type, constants)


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
