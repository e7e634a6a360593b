"""The fair search: miniKanren's `mplus` and `bind`, as one loop with no recursion.

Tasks are the leaves of a tree of `Fork`s. Each turn goes down the tree, as `fairness` says, runs
one task, as `turns` says, and puts what has become of that task in its place.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from math import inf
from typing import Any

from nomkanren.deadline import checkpoint, is_timed
from nomkanren.search.engine.calls import Calls
from nomkanren.search.engine.deadlocks import resolve_deadlocks
from nomkanren.search.engine.fairness import (
    FIRST_TURNS,
    TURNS_PER_PHASE,
    Rota,
    descend,
    patience_at,
)
from nomkanren.search.engine.forks import Fork, balanced, leave
from nomkanren.search.engine.sampling import sample
from nomkanren.search.engine.scopes import Query, Scope, Task, Tasks
from nomkanren.search.engine.turns import (
    NO_CLAUSES,
    STEP,
    UNTRIED,
    Outcome,
    run_alone,
    run_goals,
    run_steps,
    tried,
)
from nomkanren.solver.store.state import Interruption, State
from nomkanren.terms.python.user_rules import RULED

_TURNS_PER_SCOPE = 32  # Looking for deadlocks gets a small share, since most programs have none.


class OutOfTurns(Exception):
    """A search has had the turns that it was allowed."""


class Search:
    """The states in which a goal holds. It raises `OutOfTurns` soon after `last_turn`."""

    def __init__(self, goal: Any, state: State, calls: Calls) -> None:
        RULED.refresh()
        self.query = Query(calls.scope)
        self.query.root.live += 1
        self.turns, self.last_turn = 0, inf
        self._first: Task = (goal,), state, calls.within(self.query.root), None
        # Book-keeping waits for as many turns as it last took steps, so it has a fixed share.
        self._next_sweep = self._next_collection = self._next_audit = 0
        self._next_inquiry = 0

    def resumed(self, task: Task) -> Iterator[State]:
        """Once it has ended, search again from a task that was set aside."""
        # One is for the task, and one keeps the root from ever counting as exhausted.
        self._first, self.query.root.live = task, 2
        self.turns = self._next_sweep = self._next_collection = self._next_audit = 0
        self._next_inquiry = 0
        return iter(self)

    def __iter__(self) -> Iterator[State]:
        return filter(None, self.phases())

    def phases(self) -> Iterator[State | None]:
        """The answers, and None after each phase, for a caller that has other searches to run."""
        rota = Rota(self.query.postponed, self.query.root)
        tree, is_patient, end = self._first, True, TURNS_PER_PHASE
        while tree is not None:
            patience = patience_at(self.turns, is_patient)
            tree = yield from self._phase(tree, patience, end)
            if self.turns >= end:
                rota.end_phase(tree, was_patient=not patience)
                self._keep_books()
                end = self.turns + TURNS_PER_PHASE
                yield None
            tree, is_patient = rota.next_tree()
            if tree is None:
                self._when_idle()
                tree, is_patient = rota.next_tree()

    def _when_idle(self) -> None:
        """With no task left, some sub-search is either over, or waiting for itself."""
        query = self.query
        query.sweep()
        while not query.postponed and query.suspects and resolve_deadlocks(query, is_urgent=True):
            query.sweep()

    def _phase(self, tree: Any, patience: int, end: int) -> Generator[State, None, Any]:
        """Give one tree the turns up to `end`. Returns what is left of it, or None."""
        root, turns, first = Fork(None, -1), self.turns, self.turns
        path, root.sides[0], is_early = [root], tree, turns < FIRST_TURNS
        weight = 1 if is_early else TURNS_PER_PHASE
        node: Any = _ready(descend(tree, path, patience, weight), path, patience, weight)
        top = 1 if is_early else len(path)  # Each turn goes down from this far along the path.
        # A time-out samples the last two turns, so the last is then taken on its own.
        may_call, is_sampled = True, is_timed()
        while True:
            task = descend(node, path, patience, 1) if type(node) is Fork else node
            if len(task) == UNTRIED:
                task = _ready(task, path, patience, 1)
            scope = task[2].scope
            scope.turns += 1
            try:
                if scope.review and (others := scope.review(task)) is not None:
                    node = list(others)
                elif len(task) != STEP:
                    node, may_call = run_goals(task, path, may_call)
                elif top < len(path) or not (may_call and task[0]) or scope.review:
                    node, may_call = run_steps(task, path, may_call)
                else:  # No other task is due before the phase ends.
                    node, extra = run_alone(task, path, max(0, end - turns - 1 - is_sampled))
                    may_call, turns = False, turns + extra
            except Interruption as interruption:
                node = self._after(interruption)
            if type(node) is not tuple:  # It has failed, answered, or given way to other tasks.
                outcome, node = node, self._in_place_of(scope, node, path)
                if isinstance(outcome, State):
                    self.turns = turns
                    yield outcome
                if node is None and len(path) > 1:
                    node = leave(path)
                    if outcome is None:  # A failure leaves its sibling the rest of the turn.
                        continue
            fork = path[-1]
            fork.sides[fork.side] = node
            may_call, turns = True, turns + 1
            if node is None or turns >= end:
                if is_sampled:  # Two in a row, or two relations that take turns might hide one.
                    sample(task, turns - first)
                    sample(node, turns - first)
                self.turns = turns
                return root.sides[0]
            if top < len(path):
                del path[top:]
                fork = path[-1]
                node = fork.sides[fork.side]
            else:
                top = len(path)

    def _in_place_of(self, scope: Scope, outcome: Outcome, path: list[Fork]) -> Any:
        """A tree of the tasks that follow when one of this scope's has ended; None if none do."""
        tasks = outcome if type(outcome) is list else ()
        if not tasks and scope.live > 1 and not self.query.released:
            scope.live -= 1
            return None
        return balanced(self.query.replace(scope, tasks), path[-1].depth)

    def _after(self, interruption: Interruption) -> Tasks:
        if interruption.scope.query is not self.query:
            raise interruption  # One of kanren's goals has started this search, inside that scope.
        return list(interruption.scope.interrupted(interruption.token))

    def _keep_books(self) -> None:
        checkpoint()
        query, turns = self.query, self.turns
        if turns > self.last_turn:
            raise OutOfTurns
        query.root.is_crowded = query.root.live > turns // 4 > TURNS_PER_PHASE
        if query.debtors and turns >= self._next_audit:
            self._next_audit = turns + query.audit(turns)
        if query.has_orphans and turns >= self._next_collection:
            self._next_collection = turns + query.abandon_orphans()
        if query.at_rest and turns >= self._next_sweep:
            self._next_sweep = turns + query.sweep()
        if query.suspects and turns >= self._next_inquiry:
            self._next_inquiry = turns + _TURNS_PER_SCOPE * resolve_deadlocks(query, False)


def _ready(task: Task, path: list[Fork], patience: int, turns: int) -> Task:
    """The task that is due at the end of this path, once any untried clauses there are tried."""
    while len(task) == UNTRIED:
        node = tried(task)
        if node is None and len(path) == 1:  # A stand-in that fails lets the loop end as usual.
            task[2].scope.live += 1
            return NO_CLAUSES, *task[1:4]
        node = node or leave(path)
        path[-1].sides[path[-1].side] = node
        task = descend(node, path, patience, turns)
    return task


def search(goal: Any, state: State, calls: Calls) -> Iterator[State]:
    return iter(Search(goal, state, calls))
