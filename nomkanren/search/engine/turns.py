"""One turn of one task: it runs until it fails, answers, or comes to its second call.

A *task* is the tuple (goals, state, calls, then): goals to satisfy in turn, and a linked list
`then` of (goals, calls, then, depth) frames that are to follow, which are its pending `bind`s.

A goal is any object with a `tag`, which says what else it has:

PRIMITIVE  post(solver) → bool           deterministic. If it `is_equation`, it has `left` and
           `right`. admits(solver) checks the binders in its terms
ALL        goals                         a conjunction
ANY        clauses, start                a disjunction of clauses[start:], each a tuple of goals
CALL       expand(state, calls) → goal, calls      it may diverge, so it takes a turn
FOREIGN    states(state, calls) → an iterator of states, and of None for "not yet"; or a goal
           to run instead. It may give its first state within a turn
CONTROL    tasks(state, calls, then) → the tasks to run in place of this one, in any scopes
ENTRY      enter(state, calls) → goals, state      the way into a compiled relation

In place of goals, a task or a frame may have a *step*: (function, *arguments), where the
function is generated code with the tag COMPILED. Given the task, it returns None, a task, or a
list of tasks. So that a step need not copy the state, its task has newer bindings as a fifth item.

A step may leave its later clauses *untried*, as a task with the number of the first of them as a
sixth item. A search for a few answers never gets to most of those.
"""

from __future__ import annotations

from collections.abc import Iterator
from operator import length_hint
from typing import Any, TypeAlias

from nomkanren.deadline import checkpoint
from nomkanren.search.engine.calls import Calls
from nomkanren.search.engine.forks import Fork, chained, enter, promote
from nomkanren.search.engine.posting import PRIMITIVE as PRIMITIVE
from nomkanren.search.engine.posting import post_leading
from nomkanren.search.engine.scopes import Task
from nomkanren.solver.branching import branches
from nomkanren.solver.bridge.kanren_state import passes_foreign_checks
from nomkanren.solver.consistency import needs_witness, witness_search
from nomkanren.solver.rules.equations import Solver
from nomkanren.solver.store.state import State, unlinked
from nomkanren.terms.maps import edited

ALL, ANY, CALL, FOREIGN, CONTROL, ENTRY, COMPILED, _RUNNING, _END = range(1, 10)
STEP, UNTRIED = 5, 6  # The lengths of those two kinds of task.
_EXHAUSTED: Any = object()
_WITNESS_STEPS_PER_TURN = 64

# None if the task fails, its answer, what remains of it, or a list of tasks to take its place.
Outcome: TypeAlias = None | State | Task | list[Task]


class _OwnGoal:
    """One that only the scheduler makes."""

    __slots__ = ()
    is_equation = False


class _Later(_OwnGoal):
    """The clauses of a disjunction that are still to be tried."""

    __slots__ = ("clauses", "start")
    tag = ANY

    def __init__(self, clauses: tuple[Any, ...], start: int) -> None:
        self.clauses, self.start = clauses, start


NO_CLAUSES = (_Later((), 0),)


class _Running(_OwnGoal):
    __slots__ = ("iterator",)
    tag = _RUNNING

    def __init__(self, iterator: Iterator[State | None]) -> None:
        self.iterator = iterator


class _Witnessed(_OwnGoal):
    """Passes a state on if it has a ground instance. A long search for one takes turns."""

    tag = FOREIGN

    def states(self, state: State, calls: Calls) -> Iterator[State | None]:
        steps = witness_search(state)
        for _ in range(_WITNESS_STEPS_PER_TURN):
            is_found = next(steps, None)
            if is_found is not False:
                return iter([state] if is_found else [])
        return (state if is_found else None for is_found in steps)  # It ends at its first find.


WITNESSED = _Witnessed()


class _End(_OwnGoal):
    tag = _END


def run_alone(task: Task, path: list[Fork], spare_turns: int) -> tuple[Outcome, int]:
    """Go from step to step until one branches. Returns the outcome, and the spare turns it took."""
    for taken in range(spare_turns + 1):  # noqa: B007
        result = task[0][0](task)
        if type(result) is not tuple or len(result) != STEP or not result[0]:
            result = after_step(result, task, path)
            break
        task = result
    task[2].scope.turns += taken
    return result, taken


def run_steps(task: Task, path: list[Fork], may_call: bool) -> tuple[Outcome, bool]:
    """Like `run_goals`, for a task that has bindings of its own."""
    step, state, calls, then, bindings = task
    if not step:
        if not then or then[0][0].tag != COMPILED:
            return run_goals(((), state.rebound(bindings), calls, then), path, may_call, True)
        step, calls, then, depth = then
        if path[-1].depth >= depth:
            promote(path, depth - 1)
        task = step, state, calls, then, bindings
    if not may_call:
        return task, False
    result = step[0](task)
    if result is None or (type(result) is tuple and len(result) == STEP and result[0]):
        return result, False
    return after_step(result, task, path), False


def tried(untried: Task) -> Fork | Task | None:
    """What a step's remaining clauses come to, just as if it had tried them at once."""
    step, state, calls, then, bindings, start = untried
    found = step[0]((step, state, calls, then, bindings), start)
    calls.scope.live += len(found) - 1 if type(found) is list else -(found is None)
    return chained(found, then[3] if then else 0) if type(found) is list else found  # type: ignore[no-any-return]


def after_step(result: Any, task: Task, path: list[Fork]) -> Outcome:
    """The rest of a turn in which a task's step has given this."""
    if type(result) is list:  # The first task goes on, and the others wait in a fork.
        _, _, calls, then, _ = task
        others, result, depth = result, result.pop(0), then[3] if then else 0
        calls.scope.live += len(others)
        enter(path, Fork(chained(others, depth) if len(others) > 1 else others[0], depth))
    if result is None or (result[0] and len(result) == STEP):
        return result  # type: ignore[no-any-return]
    if len(result) != STEP:
        return run_goals(result, path, False, True)[0]
    return run_steps(result, path, False)[0]


def run_goals(
    task: Task, path: list[Fork], may_call: bool, is_after_steps: bool = False
) -> tuple[Outcome, bool]:
    """What becomes of a task, and whether the turn may still make a call. Forks go on `path`.

    If the task `is_after_steps` in this turn, it stops before another, or we would recurse.
    """
    state: Any
    goals, state, calls, then = task
    while True:
        if goals and goals[0].tag == PRIMITIVE:
            state, goals = post_leading(goals, state, calls)
            if state is None:
                return None, may_call
        depth = then[3] if then else 0
        if state.pending or state.agenda:
            if goals and goals[0].tag == COMPILED:
                goals, then, depth = (), (goals, calls, then, depth + 1), depth + 1
            if goals or not _may_prune_first(then, calls) or not state.pending:
                goals, state = _catching_up(goals, state, calls)
        if not goals:
            if then:
                goals, calls, then, _ = then
                if path[-1].depth >= depth and goals[0].tag not in (PRIMITIVE, _END):
                    promote(path, depth - 1)  # It has answered the goal before this frame.
                continue
            goals, state = _last_looks(state) if state.has_last_looks else ((), state)
            if not goals:
                if not needs_witness(state):
                    return state, may_call
                goals = WITNESSED, _End()
        goal = goals[0]
        tag = goal.tag
        if tag == COMPILED:
            task = goals, state, calls, then, state.bindings
            return (task, may_call) if is_after_steps else run_steps(task, path, may_call)
        if len(goals) > 1:
            for later in goals[:0:-1]:
                depth += 1
                then = (later,), calls, then, depth
        if tag == ANY:
            clauses = goal.clauses
            for index in range(goal.start, len(clauses)):
                if index % 1024 == 1023:
                    checkpoint()
                after, goals = post_leading(clauses[index], state, calls)
                if after is not None:
                    break
            else:
                return None, may_call
            if index + 1 < len(clauses):
                enter(path, Fork(((_Later(clauses, index + 1),), state, calls, then), depth))
                calls.scope.live += 1
            state = after
        elif tag == ALL:
            goals = goal.goals
        elif tag == _END:
            return state, may_call
        elif tag == ENTRY:
            goals, state = goal.enter(state, calls)
            if goals[0].tag == COMPILED:
                may_call, is_after_steps = True, False
        elif tag == CONTROL:
            return list(goal.tasks(state, calls, then)), may_call
        elif not may_call and tag != FOREIGN:
            return ((goal,), state, calls, then), False
        elif tag == CALL:
            checkpoint()  # A user's function may take any time.
            goal, calls = goal.expand(state, calls)
            goals, may_call = (goal,), False
        else:
            checkpoint()
            iterator = goal.iterator if tag == _RUNNING else goal.states(state, calls)
            if hasattr(iterator, "tag"):
                goals = (iterator,)
                continue
            rest: Task = (_Running(iterator),), state, calls, then
            state = next(iterator, _EXHAUSTED)
            if state is None or state is _EXHAUSTED:
                return (rest if state is None else None), False
            if length_hint(iterator, 1):
                enter(path, Fork(rest, depth))
                calls.scope.live += 1
            goals, may_call = (), may_call and tag == FOREIGN


def _catching_up(goals: tuple[Any, ...], state: State, calls: Calls) -> tuple[Any, State]:
    """Before any other goal, split the letrec equations, and then run the goals that woke."""
    twin = state.copy()
    if state.pending:
        twin.pending = twin.agenda = None
        return (_Running(_split(state, calls)), *goals), twin
    twin.agenda = None
    return (*[waiting.woken() for waiting in unlinked(state.agenda)], *goals), twin


def _last_looks(state: State) -> tuple[tuple[Any, ...], State]:
    waiting = sorted([c for c in state.delayed if c.last_look], key=state.delayed.__getitem__)
    state = state.copy()
    state.delayed, state.has_last_looks = edited(state.delayed, waiting, {}), False
    return tuple([constraint.last_look for constraint in waiting]), state


def _may_prune_first(then: Any, calls: Calls) -> bool:
    """Whether rule (7) can wait for the next goal, which may spare it some of its guesses."""
    return bool(then) and then[0][0].tag == PRIMITIVE and then[1].ties == calls.ties


def _split(state: State, calls: Calls) -> Iterator[State | None]:
    """Rule (7), put off until now so that all the equations in a row could prune it."""
    for answer in branches(Solver(state, calls.ties)):
        yield answer if answer is None or passes_foreign_checks(state, answer) else None
