"""All of a goal's answers, as a list."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from nomkanren.deadline import checkpoint
from nomkanren.errors import NomkanrenError
from nomkanren.search.control.commitment import conda
from nomkanren.search.control.conditions import set_apart
from nomkanren.search.control.subsearch import Subsearch
from nomkanren.search.copying.snapshots import Snapshot
from nomkanren.search.engine.calls import Calls
from nomkanren.search.engine.scopes import Tasks
from nomkanren.search.engine.turns import CONTROL
from nomkanren.search.goals import All, Goal, KanrenGoal
from nomkanren.search.goals.foreign import as_goal
from nomkanren.search.goals.primitives import unifyo, well_formed
from nomkanren.search.goals.reposting import reposted
from nomkanren.solver.bridge.kanren_state import foreign_since
from nomkanren.solver.store.state import State
from nomkanren.syntax.printer import sketch
from nomkanren.terms.cells import cell
from nomkanren.terms.computed import holds_computed
from nomkanren.terms.protocol import Term
from nomkanren.terms.traversal.walking import open_variables
from nomkanren.terms.variables import Moment, new_variable, variables


class _FindAll(Goal):
    __slots__ = ("goal", "results", "template")
    tag = CONTROL

    def __init__(self, template: Term, goal: Goal, results: Term) -> None:
        self.template, self.goal, self.results = template, goal, results

    def tasks(self, state: State, calls: Calls, then: Any) -> Tasks:
        calls.require_order()
        state.look_at(self.template)
        if holds_computed([self.template]):  # It is worked out in each answer, and not out here.
            value = new_variable()
            goal: Goal = All((unifyo(value, self.template), self.goal))
            return _FindAll(value, goal, self.results).tasks(state, calls, then)
        goal = well_formed(self.template, self.goal)
        return _Collection(self, state, calls, then).searching((goal,), state)

    def __repr__(self) -> str:
        return f"findallo({sketch(self.template)}, {self.goal!r}, {sketch(self.results)})"


class _Collection(Subsearch):
    goal: _FindAll

    def __init__(self, goal: _FindAll, state: State, calls: Calls, then: Any) -> None:
        super().__init__(goal, state, calls, then)
        self._start = Moment()
        self._found: list[State] = []

    def answered(self, state: State) -> Tasks:
        if state.delayed and set_apart(state, self.state)[0]:
            raise NomkanrenError(
                f"{self} has an answer that is neither true nor false, since it rests on a noto "
                "in a cycle, so there is no one list of its answers"
            )
        self._found.append(state)  # Copying can wait: this search may be endless.
        return ()

    def exhausted(self) -> Tasks:
        copies = list(map(self._copy, self._found))
        if any(each.is_undecided for copy in copies for each in copy.constraints):
            return self.going_on(self.state, _listing_the_possible(copies, self.goal.results))
        listing = unifyo(self.goal.results, [copy.terms[0] for copy in copies])
        constrained = [reposted(copy) for copy in copies if not copy.is_plain]
        return self.going_on(self.state, All((*constrained, listing)))

    def _copy(self, state: State) -> Snapshot:
        checkpoint()
        before = self.state
        stores = [each.terms for each in foreign_since(before, state)]
        constrained = open_variables(stores, state.bindings)

        def is_kept(token: Hashable) -> bool:
            is_same = state.note(token) is before.note(token) and token not in constrained
            is_same = is_same and (token in before.bindings or token not in state.bindings)
            return is_same and not self._start.precedes(token)

        copy = Snapshot(state, [self.goal.template], is_kept).with_constraints(before)
        copy.require_whole(lambda token: not is_kept(token))
        return copy


def _listing_the_possible(copies: list[Snapshot], results: Term) -> Goal:
    """A goal that waited may find, when it is posted again, that its answer is none after all."""
    rests = variables(len(copies) + 1)
    steps = [
        conda([reposted(copy), unifyo(items, cell(copy.terms[0], rest))], [unifyo(items, rest)])
        for copy, items, rest in zip(copies, rests, rests[1:])
    ]
    return All((*steps, unifyo(rests[-1], []), unifyo(results, rests[0])))


def findallo(template: Term, goal: KanrenGoal, results: Term) -> Goal:
    """A goal that collects all the answers of another goal in a list. It is impure, as `onceo` is.

    Args:
        template: The term to collect.
        goal: The goal to search. It must have finitely many answers.
        results: The list of the template's values, one for each answer.

    Example:
        >>> X, Y = variables("X Y")
        >>> run(0, Y, findallo(("f", X), membero(X, [1, 2]), Y))
        ([('f', 1), ('f', 2)],)
    """
    return _FindAll(template, as_goal(goal), results)
