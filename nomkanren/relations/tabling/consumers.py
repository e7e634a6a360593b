"""Reading a table's answers, as they come."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

from nomkanren.relations.tabling.rows import Row
from nomkanren.relations.tabling.tables import Table
from nomkanren.search.control.conditions import (
    assuming,
)
from nomkanren.search.control.subsearch import Subsearch
from nomkanren.search.engine.calls import Calls
from nomkanren.search.engine.scopes import Task, Tasks
from nomkanren.search.engine.turns import CONTROL
from nomkanren.search.goals import AnyOf, Goal, MappedClauses
from nomkanren.solver.store.state import State
from nomkanren.terms.atoms import Atom
from nomkanren.terms.protocol import Term

_ANSWERS_IN_A_TURN = 8


class _Reader(Goal):
    """A call of a table. Its `names` correspond to the table's."""

    __slots__ = ("call", "names", "read", "table", "variables")
    tag = CONTROL

    def __init__(self, call: Any, table: Table, names: Sequence[Term]) -> None:
        self.call, self.table, self.names, self.read = call, table, names, 0
        self.variables = tuple([name for name in names if type(name) is not Atom])

    def _wait(self, is_behind: bool, task: Task) -> None:
        table = self.table
        task[2].scope.awaited[table] = None
        if is_behind or table.is_over:
            table.query.postpone([task])
        else:
            table.idle.append(task)

    def giving(self, batch: Sequence[Any], state: State, calls: Calls, then: Any) -> list[Task]:
        def goals(one: Any) -> tuple[Goal, ...]:
            if type(one) is Row:
                return one.goals(self.variables, self.names, calls.logs)
            return *one.row.goals(self.variables, self.names, calls.logs), *assuming(one)

        if len(batch) < 2:
            return [(goals(one), state, calls, then) for one in batch]
        clauses: Any = MappedClauses(goals, batch)
        return [((AnyOf(clauses),), state, calls, then)]

    def __repr__(self) -> str:
        return repr(self.call)


class Consumer(_Reader):
    """It reads the sure answers, a few in each turn, and sends for the candidates if there are any.

    It has had those of the rounds before `first_round` from another table.
    """

    __slots__ = ("has_sent",)

    def __init__(self, call: Any, table: Table, names: Sequence[Term], first_round: int) -> None:
        _Reader.__init__(self, call, table, names)
        self.read = first_round and bisect_left(table.answers, first_round, key=lambda a: a.round)
        self.has_sent = False

    def tasks(self, state: State, calls: Calls, then: Any) -> Tasks:
        table = self.table
        is_complete = table.is_over and not table.outsiders
        batch = table.answers[self.read : None if is_complete else self.read + _ANSWERS_IN_A_TURN]
        self.read += len(batch)
        if not is_complete:
            if table.is_over and not batch:
                return self.call.requested(state, calls, then, table.round + 1)  # type: ignore[no-any-return]
            self._wait(self.read < len(table.answers), ((self,), state, calls, then))
        tasks = self.giving(batch, state, calls, then) if batch else []
        if not self.has_sent and (table.candidates or not table.keeps_all) and not table.outsiders:
            self.has_sent = True
            tasks += self._for_candidates(
                _Insider(self.call, table, self.names), state, calls, then
            )
        return tasks

    def _for_candidates(self, reader: _Insider, state: State, calls: Calls, then: Any) -> Tasks:
        table, scope = self.table, calls.scope
        if table.is_over:
            return self.giving(table.confirmed, state, calls, then)
        if scope is table or (scope.cycle and scope.cycle is table.cycle):
            return reader.tasks(state, calls, then)
        _Completion(reader, state, calls, then)
        return ()


class _Insider(_Reader):
    """A caller on a cycle with the table, which can't wait for it to be complete."""

    __slots__ = ()

    def tasks(self, state: State, calls: Calls, then: Any) -> Tasks:
        table = self.table
        if table.is_over:
            return ()
        batch = table.candidates[self.read : self.read + _ANSWERS_IN_A_TURN]
        self.read += len(batch)
        self._wait(self.read < len(table.candidates), ((self,), state, calls, then))
        return self.giving([one for one in batch if not one.is_withdrawn], state, calls, then)


class _Completion(Subsearch):
    """Waits for a table to be complete, and then takes the candidates that have stood."""

    goal: _Insider
    can_give_way = True

    def __init__(self, goal: _Insider, state: State, calls: Calls, then: Any) -> None:
        super().__init__(goal, state, calls, then)
        self.awaited[goal.table] = None
        self.query.at_rest.append(self)

    def exhausted(self) -> Tasks:
        return self.going_on(self.state, _Confirmed(self.goal))

    def give_way(self) -> Tasks:
        self.close()
        return self.going_on(self.state, self.goal)

    def __str__(self) -> str:
        return ""  # The table itself is next on the cycle.


class _Confirmed(Goal):
    __slots__ = ("reader",)
    tag = CONTROL

    def __init__(self, reader: _Reader) -> None:
        self.reader = reader

    def tasks(self, state: State, calls: Calls, then: Any) -> Tasks:
        return self.reader.giving(self.reader.table.confirmed, state, calls, then)
