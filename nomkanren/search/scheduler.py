"""The fair search: miniKanren's `mplus` and `bind`, as one loop with no recursion.

A *task* is (goals, state, calls, then): a tuple of goals to satisfy in turn, and a linked
list `then` of (goals, calls, then, depth) frames that are to follow: its pending `bind`s.

A *fork* is an `mplus`: a list [current, waiting, depth] of two tasks or forks. Each descent
through a fork swaps them. Its depth says under how many frames it sits, so that frames need
no nodes in the tree: a descent costs as much as the forks that it passes, however deep the
recursion is.

A goal is any object with a `tag`, which says what else it has:

PRIMITIVE  post(solver) → bool           deterministic
ALL        goals                         a conjunction
ANY        clauses, start                a disjunction of clauses[start:], each a tuple of goals
CALL       expand(state, calls) → goal, calls      it may diverge, so we switch branch first
STREAM     states(state, calls) → an iterator of states, and of None for "not yet"
"""

from __future__ import annotations

from collections.abc import Iterator
from operator import length_hint
from typing import Any, NamedTuple

from nomkanren.deadline import checkpoint
from nomkanren.search.calls import Calls
from nomkanren.solver.branching import branches
from nomkanren.solver.delayed import is_consistent
from nomkanren.solver.equations import Solver
from nomkanren.solver.occurs import EnvMet
from nomkanren.solver.state import State
from nomkanren.solver.stores import passes_foreign_checks

PRIMITIVE, ALL, ANY, CALL, STREAM, _RUNNING = range(6)
_EXHAUSTED: Any = object()


class _Later(NamedTuple):
    """The clauses of a disjunction that are still to be tried."""

    clauses: tuple[Any, ...]
    start: int
    tag: int = ANY


class _Running(NamedTuple):
    iterator: Iterator[State | None]
    tag: int = _RUNNING


def search(goal: Any, state: State, calls: Calls) -> Iterator[State]:
    """The states in which `goal` holds."""
    root: list[Any] = [((goal,), state, calls, None), None, -1]
    path = [root]
    node, turns, new_turn = root[0], 0, True
    while True:
        while type(node) is list:
            path.append(node)
            node[0], node[1] = node[1], node[0]
            node = node[0]
        task, answer = _run(node, path, new_turn)
        if task is None:  # It is over, and the other side of its fork takes the fork's place.
            if answer is not None and is_consistent(answer):
                yield answer
            if len(path) == 1:
                return
            task = path.pop()[1]
            if answer is None:
                node, path[-1][0], new_turn = task, task, False
                continue
        path[-1][0] = task
        del path[1:]
        node, new_turn = root[0], True
        turns += 1
        if not turns & 31:
            checkpoint()


def _run(task: Any, path: list[Any], new_turn: bool) -> tuple[Any, State | None]:
    """Run a task for one turn. Return what is left of it, or None and perhaps an answer."""
    goals, state, calls, then = task
    while True:
        if goals and goals[0].tag == PRIMITIVE:
            state, goals = _post_leading(goals, state, calls)
            if state is None:
                return None, None
        depth = then[3] if then else 0
        if state.pending and (goals or not then or then[0][0].tag != PRIMITIVE):
            goals = (_Running(_split(state, calls)), *goals)
            state = Solver(state)
            state.pending = None
        elif not goals:
            if not then:
                return None, state
            goals, calls, then, _ = then
            if goals[0].tag != PRIMITIVE:
                _promote(path, depth - 1)
            continue
        for count in range(len(goals) - 1, 0, -1):
            depth += 1
            then = (goals[count],), calls, then, depth
        goal = goals[0]
        tag = goal.tag
        if tag == ANY:
            clauses, start = goal.clauses, goal.start
            for start in range(start, len(clauses)):  # noqa: B020
                after, goals = _post_leading(clauses[start], state, calls)
                if after is not None:
                    break
            else:
                return None, None
            if start + 1 < len(clauses):
                _fork(path, ((_Later(clauses, start + 1),), state, calls, then), depth)
            state = after
        elif tag == ALL:
            goals = goal.goals
        elif not new_turn:
            return ((goal,), state, calls, then), None
        elif tag == CALL:
            goal, calls = goal.expand(state, calls)
            goals, new_turn = (goal,), False
        else:
            iterator = goal.iterator if tag == _RUNNING else goal.states(state, calls)
            task = (_Running(iterator),), state, calls, then
            state, goals, new_turn = next(iterator, _EXHAUSTED), (), False
            if state is None or state is _EXHAUSTED:
                return (task if state is None else None), None
            if length_hint(iterator, 1):
                _fork(path, task, depth)


def _fork(path: list[Any], waiting: Any, depth: int) -> None:
    fork = path[-1][0] = [None, waiting, depth]
    path.append(fork)


def _promote(path: list[Any], depth: int) -> None:
    """As `bind` does: a task that has answered shares equally with all that it left behind."""
    if path[-1][2] > depth:
        rest = path.pop()[1]
        path[-1][0] = rest
        while path[-1][2] > depth:
            rest = path.pop()
        _fork(path, rest, depth)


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
