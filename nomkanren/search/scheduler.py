"""The fair search: miniKanren's `mplus` and `bind`, as one loop with no recursion.

A *task* is (goals, state, calls, then): a tuple of goals to satisfy in turn, and a linked
list `then` of (goals, calls, then, depth) frames that are to follow: its pending `bind`s.
Tasks are the leaves of a tree of `_Fork`s. Each turn goes down the tree and runs one task.

A goal is any object with a `tag`, which says what else it has:

PRIMITIVE  post(solver) → bool           deterministic
ALL        goals                         a conjunction
ANY        clauses, start                a disjunction of clauses[start:], each a tuple of goals
CALL       expand(state, calls) → goal, calls      it may diverge, so it takes a turn
STREAM     states(state, calls) → an iterator of states, and of None for "not yet"
FOREIGN    the same, or a goal to run instead; it may give its first state within a turn
CONTROL    tasks(state, calls, then) → the tasks to run in place of this one, in any scopes
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import inf, isqrt
from operator import length_hint
from typing import Any

from nomkanren.deadline import checkpoint
from nomkanren.search.calls import Calls
from nomkanren.search.scopes import Query, Task
from nomkanren.solver.branching import branches
from nomkanren.solver.consistency import is_consistent
from nomkanren.solver.equations import Solver
from nomkanren.solver.kanren_state import passes_foreign_checks
from nomkanren.solver.occurs import EnvMet
from nomkanren.solver.state import State, unlinked
from nomkanren.terms.maps import edited
from nomkanren.terms.user_rules import RULED

PRIMITIVE, ALL, ANY, CALL, STREAM, FOREIGN, CONTROL, _RUNNING = range(8)
_EXHAUSTED: Any = object()
_TURNS_PER_PHASE = 32
_FIRST_IMPATIENT_TURN = 1024


class _Fork:
    """An `mplus`: its two sides take turns. `depth` says under how many frames it sits, so
    frames need no nodes in the tree, and deep recursion makes no descent longer.

    In a fork made by `bind`, side 0 goes on from an answer and side 1 looks for the next.
    Each answer that leads nowhere for ever thus halves the share of all later ones. So every
    other phase of a long search is *impatient*: it passes over a side 0 that has had many
    turns (`age`). The phases take sides separately, so the patient ones miss no branch.
    """

    __slots__ = ("age", "depth", "impatient_side", "patient_side", "side", "sides")

    def __init__(self, waiting: Any, depth: int, age: int = 0) -> None:
        self.sides, self.depth, self.age = [None, waiting], depth, age
        self.side = self.patient_side = self.impatient_side = 0


class _Later:
    """The clauses of a disjunction that are still to be tried."""

    __slots__ = ("clauses", "start")
    tag = ANY

    def __init__(self, clauses: tuple[Any, ...], start: int) -> None:
        self.clauses, self.start = clauses, start


class _Running:
    __slots__ = ("iterator",)
    tag = _RUNNING

    def __init__(self, iterator: Iterator[State | None]) -> None:
        self.iterator = iterator


class OutOfTurns(Exception):
    """A search has had the turns that it was allowed."""


class Search:
    """The states in which a goal holds. It raises `OutOfTurns` soon after `last_turn`."""

    def __init__(self, goal: Any, state: State, calls: Calls) -> None:
        RULED.refresh()
        self.query = Query(calls.scope)
        self.turns, self.last_turn = 0, inf
        self._first: Task = (goal,), state, calls.within(self.query.root), None

    def __iter__(self) -> Iterator[State]:
        query, root = self.query, _Fork(None, -1)
        path = [root]
        node: Any = self._first
        query.root.live += 1
        # Book-keeping waits for as many turns as it last took steps, so it costs a constant share.
        patience, next_sweep, next_collection, new_turn = 0, 0, 0, True
        while True:
            while type(node) is _Fork:
                path.append(node)
                if not patience:
                    side = node.patient_side = 1 - node.patient_side
                else:
                    side = node.impatient_side = node.age > patience or 1 - node.impatient_side
                if node.age and not side:
                    node.age += 1
                node.side, node = side, node.sides[side]
            scope = node[2].scope
            answer = None
            outcome: Any = scope.review(node) if scope.review else None
            if outcome is None:
                outcome, answer, new_turn = _run(node, path, new_turn)
            if outcome is None and scope.live > 1:
                scope.live -= 1
                node = None
            elif type(outcome) is _Paused:
                node = outcome.task
            else:
                node = _tree(query.replace(scope, outcome or ()), path[-1].depth)
            if node is None:  # The task is over, and its sibling takes the place of their fork.
                if answer is not None and is_consistent(answer):
                    yield answer
                if len(path) > 1:
                    node = path[-1].sides[1 - path.pop().side]
                    if answer is None:
                        path[-1].sides[path[-1].side] = node
                        continue
                elif not (node := _tree(query.sweep()[0], 0)):
                    return query.require_finished()
            path[-1].sides[path[-1].side] = node
            del path[1:]
            node, new_turn = root.sides[0], True
            turns = self.turns = self.turns + 1
            if not turns % _TURNS_PER_PHASE:
                checkpoint()
                if turns > self.last_turn:
                    raise OutOfTurns
                patience = 0 if patience or turns < _FIRST_IMPATIENT_TURN else isqrt(turns)
                if turns >= next_collection and query.has_orphans:
                    next_collection = turns + query.abandon_orphans()
                if turns >= next_sweep and query.at_rest:
                    tasks, cost = query.sweep()
                    next_sweep = turns + cost
                    node = root.sides[0] = _tree([*tasks, node], 0) if tasks else node


def search(goal: Any, state: State, calls: Calls) -> Iterator[State]:
    return iter(Search(goal, state, calls))


def _tree(nodes: Sequence[Any], depth: int) -> Any:
    """Forks that share their turns evenly among these tasks; None if there are none."""
    while len(nodes) > 1:
        pairs = [_Fork(second, depth) for second in nodes[1::2]]
        for fork, first in zip(pairs, nodes[::2]):
            fork.sides[0], fork.patient_side, fork.impatient_side = first, 1, 1
        nodes = [*pairs, *nodes[2 * len(pairs) :]]
    return nodes[0] if nodes else None


class _Paused:
    __slots__ = ("task",)

    def __init__(self, task: Task) -> None:
        self.task = task


def _run(task: Task, path: list[_Fork], new_turn: bool) -> tuple[Any, State | None, bool]:
    """Run a task for one turn, which allows one call or one draw from a stream.

    Returns what is left of the task (nothing, itself `_Paused`, or other tasks), its answer
    if it has ended in one, and whether the turn is still unused.
    """
    state: Any
    goals, state, calls, then = task
    while True:
        if goals and goals[0].tag == PRIMITIVE:
            state, goals = _post_leading(goals, state, calls)
            if state is None:
                return None, None, new_turn
        depth = then[3] if then else 0
        if state.pending and (goals or not _may_prune_first(then, calls)):
            goals = (_Running(_split(state, calls)), *goals)
            state = Solver(state)
            state.pending = None
        elif state.agenda and not (goals and goals[0].tag == _RUNNING):
            goals = (*[waiting.woken() for waiting in unlinked(state.agenda)], *goals)
            state = Solver(state)
            state.agenda = None
        elif not goals:
            if then:
                goals, calls, then, _ = then
                if path[-1].depth >= depth and goals[0].tag != PRIMITIVE:
                    _promote(path, depth - 1)
            elif state.delayed and (waiting := [c for c in state.delayed if c.last_look]):
                waiting.sort(key=state.delayed.__getitem__)
                goals, state = tuple([c.last_look for c in waiting]), Solver(state)
                state.delayed = edited(state.delayed, waiting, {})
            else:
                return None, state, new_turn
            continue
        if len(goals) > 1:
            for goal in goals[:0:-1]:
                depth += 1
                then = (goal,), calls, then, depth
        goal = goals[0]
        tag = goal.tag
        if tag == ANY:
            clauses = goal.clauses
            for index in range(goal.start, len(clauses)):
                after, goals = _post_leading(clauses[index], state, calls)
                if after is not None:
                    break
            else:
                return None, None, new_turn
            if index + 1 < len(clauses):
                _enter(path, _Fork(((_Later(clauses, index + 1),), state, calls, then), depth))
                calls.scope.live += 1
            state = after
        elif tag == ALL:
            goals = goal.goals
        elif tag == CONTROL:
            return goal.tasks(state, calls, then), None, new_turn
        elif not new_turn and tag != FOREIGN:
            return _Paused(((goal,), state, calls, then)), None, False
        elif tag == CALL:
            goal, calls = goal.expand(state, calls)
            goals, new_turn = (goal,), False
        else:
            iterator = goal.iterator if tag == _RUNNING else goal.states(state, calls)
            if hasattr(iterator, "tag"):
                goals = (iterator,)
                continue
            task = (_Running(iterator),), state, calls, then
            state, goals, new_turn = next(iterator, _EXHAUSTED), (), new_turn and tag == FOREIGN
            if state is None or state is _EXHAUSTED:
                return (_Paused(task) if state is None else None), None, False
            if length_hint(iterator, 1):
                _enter(path, _Fork(task, depth))
                calls.scope.live += 1


def _may_prune_first(then: Any, calls: Calls) -> bool:
    """Whether rule (7) can wait for the next goal, which may spare it some of its guesses."""
    return bool(then) and then[0][0].tag == PRIMITIVE and then[1].ties == calls.ties


def _enter(path: list[_Fork], fork: _Fork) -> None:
    path[-1].sides[path[-1].side] = fork
    path.append(fork)


def _promote(path: list[_Fork], depth: int) -> None:
    """As `bind` does: a task that has answered shares equally with all that it left behind."""
    rest = path[-1].sides[1 - path.pop().side]
    path[-1].sides[path[-1].side] = rest
    while path[-1].depth > depth:
        rest = path.pop()
    _enter(path, _Fork(rest, depth, age=1))


def _post_leading(
    goals: tuple[Any, ...], state: State, calls: Calls
) -> tuple[State | None, tuple[Any, ...]]:
    """Post the primitive goals at the front, all on one solver, and return the others."""
    if not goals or goals[0].tag != PRIMITIVE:
        return state, goals
    solver, count = Solver(state, calls.ties), 0
    try:
        for goal in goals:
            if goal.tag != PRIMITIVE:
                break
            if not goal.post(solver):
                return None, ()
            count += 1
    except EnvMet:
        return state, (*[goal.with_envs() for goal in goals[: count + 1]], *goals[count + 1 :])
    if solver.foreign and not passes_foreign_checks(state, solver):
        return None, ()
    return solver, goals[count:]


def _split(state: State, calls: Calls) -> Iterator[State | None]:
    """Rule (7), put off until now so that all the equations in a row could prune it."""
    for answer in branches(Solver(state, calls.ties)):
        yield answer if answer is None or passes_foreign_checks(state, answer) else None
