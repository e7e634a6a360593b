"""All of a goal's answers, as a list."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from nomkanren.search.calls import Calls
from nomkanren.search.foreign import as_goal
from nomkanren.search.goals import All, Goal, KanrenGoal
from nomkanren.search.primitives import Unify
from nomkanren.search.scheduler import CONTROL
from nomkanren.search.scopes import Tasks
from nomkanren.search.snapshots import Snapshot
from nomkanren.search.subsearch import Subsearch
from nomkanren.solver.equations import Solver
from nomkanren.solver.state import State, foreign_constraints
from nomkanren.syntax.printer import sketch
from nomkanren.terms.protocol import Term
from nomkanren.terms.variables import Moment
from nomkanren.terms.walking import open_variables


class _FindAll(Goal):
    __slots__ = ("goal", "results", "template")
    tag = CONTROL

    def __init__(self, template: Term, goal: Goal, results: Term) -> None:
        self.template, self.goal, self.results = template, goal, results

    def tasks(self, state: State, calls: Calls, then: Any) -> Tasks:
        calls.require_order()
        return _Collection(self, state, calls, then).searching((self.goal,), state)

    def __repr__(self) -> str:
        return f"findallo({sketch(self.template)}, {self.goal!r}, {sketch(self.results)})"


class _Collection(Subsearch):
    goal: _FindAll

    def __init__(self, goal: _FindAll, state: State, calls: Calls, then: Any) -> None:
        super().__init__(goal, state, calls, then)
        self._start = Moment()
        self._values: list[Term] = []
        self._constraints: list[Goal] = []
        self._is_cyclic = False

    def answered(self, state: State) -> Tasks:
        before = self.state
        constrained = open_variables(list(foreign_constraints(state)), state.bindings)

        def is_kept(token: Hashable) -> bool:
            is_same = state.notes.get(token) is before.notes.get(token) and token not in constrained
            return is_same and not self._start.precedes(token)

        snapshot = Snapshot(state, [self.goal.template], is_kept).with_constraints(before)
        self._values += snapshot.terms
        if snapshot.notes or snapshot.entries:
            self._constraints.append(snapshot.goal())
        self._is_cyclic |= state.cyclic
        return ()

    def exhausted(self) -> Tasks:
        state = Solver(self.state)
        state.cyclic |= self._is_cyclic
        return self.going_on(
            state, Unify(self.goal.results, self._values), All((*self._constraints,))
        )


def findallo(template: Term, goal: KanrenGoal, results: Term) -> Goal:
    """`results` is the list of the template's values in the goal's answers."""
    return _FindAll(template, as_goal(goal), results)
