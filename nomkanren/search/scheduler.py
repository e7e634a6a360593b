"""The fair search: miniKanren's `mplus` and `bind`, as one loop with no recursion.

A *task* is (goals, state, calls, then): a tuple of goals to satisfy in turn, and a linked
list `then` of (goals, calls, then, depth) frames that are to follow: its pending `bind`s.
Tasks are the leaves of a tree of `Fork`s. Each turn goes down the tree and runs one task.

A goal is any object with a `tag`, which says what else it has:

PRIMITIVE  post(solver) → bool           deterministic
ALL        goals                         a conjunction
ANY        clauses, start                a disjunction of clauses[start:], each a tuple of goals
CALL       expand(state, calls) → goal, calls      it may diverge, so it takes a turn
FOREIGN    states(state, calls) → an iterator of states, and of None for "not yet"; or a goal
           to run instead. It may give its first state within a turn
CONTROL    tasks(state, calls, then) → the tasks to run in place of this one, in any scopes
ENTRY      enter(state, calls) → goals, state      the way into a compiled relation

In place of goals, a task or a frame may have a *step*: (function, *arguments), where the
function is generated code with the tag COMPILED. It gives None, a task, or a list of tasks.
So that a step need not copy the state, a task may have newer bindings as a fifth item.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import inf, isqrt
from operator import length_hint
from typing import Any

from nomkanren.deadline import checkpoint
from nomkanren.search.calls import Calls
from nomkanren.search.forks import Fork, Rota, balanced, chained, enter, promote
from nomkanren.search.posting import PRIMITIVE as PRIMITIVE
from nomkanren.search.posting import post_leading
from nomkanren.search.scopes import Query, Task
from nomkanren.solver.branching import branches
from nomkanren.solver.consistency import needs_witness, witness_search
from nomkanren.solver.equations import Solver
from nomkanren.solver.kanren_state import passes_foreign_checks
from nomkanren.solver.state import Interruption, State, unlinked
from nomkanren.terms.maps import edited
from nomkanren.terms.user_rules import RULED

ALL, ANY, CALL, FOREIGN, CONTROL, ENTRY, COMPILED, _RUNNING, _END = range(1, 10)
_EXHAUSTED: Any = object()
# A turn has fuel for one call or one compiled step. More would favour the branches that don't
# fork, which makes some searches faster and others several times slower.
_FUEL = 1
# After its first turns, a search goes down from the root only once in each phase, and spends
# the phase on the task that it finds and its offspring. The shares stay as they were.
_TURNS_PER_PHASE = 32
_FIRST_TURNS = 1024
_WITNESS_STEPS_PER_TURN = 64


class _Later:
    """The clauses of a disjunction that are still to be tried."""

    __slots__ = ("clauses", "start")
    tag, is_equation = ANY, False

    def __init__(self, clauses: tuple[Any, ...], start: int) -> None:
        self.clauses, self.start = clauses, start


class _Running:
    __slots__ = ("iterator",)
    tag, is_equation = _RUNNING, False

    def __init__(self, iterator: Iterator[State | None]) -> None:
        self.iterator = iterator


class _Witnessed:
    """Passes a state on if it has a ground instance. A long search for one takes turns."""

    tag, is_equation = FOREIGN, False

    def states(self, state: State, calls: Calls) -> Iterator[State | None]:
        steps = witness_search(state)
        for _ in range(_WITNESS_STEPS_PER_TURN):
            is_found = next(steps, None)
            if is_found is not False:
                return iter([state] if is_found else [])
        return (state if is_found else None for is_found in steps)  # It ends at its first find.


WITNESSED = _Witnessed()


class _End:
    tag, is_equation = _END, False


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

    def resumed(self, task: Task) -> Iterator[State]:
        """Once it has ended, search again from a task that was set aside."""
        self._first, self.query.root.live = task, 2
        self.turns = self._next_sweep = self._next_collection = self._next_audit = 0
        return iter(self)

    def __iter__(self) -> Iterator[State]:
        return filter(None, self.phases())

    def phases(self) -> Iterator[State | None]:
        """The answers, and None after each phase, for a caller that has other searches to run."""
        query, root, rota = self.query, Fork(None, -1), Rota(self.query.postponed, self.query.root)
        path = [root]
        node: Any = self._first
        fuel, turns, patience, anchor, weight = _FUEL, 0, 0, 1, 1
        while True:
            while type(node) is Fork:
                path.append(node)
                if not patience:
                    side = node.patient_side = 1 - node.patient_side
                else:
                    side = node.impatient_side = node.age > patience or 1 - node.impatient_side
                if node.age and not side:
                    node.age += weight
                node.side, node = side, node.sides[side]
            if not anchor:
                anchor, weight = len(path), 1
            scope = node[2].scope
            scope.turns += 1
            outcome: Any = scope.review(node) if scope.review else None
            try:
                if outcome is None:
                    outcome, fuel = (_run if len(node) == 4 else _stride)(node, path, fuel)
                else:
                    outcome = list(outcome)
            except Interruption as interruption:
                if interruption.scope.query is not query:
                    raise  # One of kanren's goals has started this search, inside that scope.
                outcome = list(interruption.scope.interrupted(interruption.token))
            answer, has_failed = None, outcome is None
            if type(outcome) is tuple:
                node = outcome
            else:
                if type(outcome) is not list:
                    answer, outcome = outcome, None
                if not outcome and scope.live > 1:
                    scope.live -= 1
                    node = None
                else:
                    node = balanced(query.replace(scope, outcome or ()), path[-1].depth)
            if node is None:  # The task is over, and its sibling takes the place of their fork.
                if answer is not None:
                    self.turns = turns
                    yield answer
                if len(path) > 1:
                    fork = path.pop()
                    node = fork.sides[1 - fork.side]
                    if has_failed:  # That takes no turn.
                        fork = path[-1]
                        fork.sides[fork.side] = node
                        continue
            fork = path[-1]
            fork.sides[fork.side] = node
            fuel, turns = _FUEL, turns + 1
            if node is not None and turns % _TURNS_PER_PHASE:
                if anchor < len(path):
                    del path[anchor:]
                    fork = path[-1]
                    node = fork.sides[fork.side]
                elif anchor > len(path):
                    anchor = len(path)
                continue
            del path[1:]
            if not turns % _TURNS_PER_PHASE:
                rota.end_phase(root.sides[0], not patience)
                self._between_phases(turns)
                yield None
            node, is_patient = rota.next_tree()
            if node is None:
                query.sweep()
                node, is_patient = rota.next_tree()
                if node is None:
                    return query.require_finished()
            root.sides[0] = node
            if turns >= _FIRST_TURNS:
                patience, anchor, weight = 0 if is_patient else isqrt(turns), 0, _TURNS_PER_PHASE

    def _between_phases(self, turns: int) -> None:
        checkpoint()
        query, self.turns = self.query, turns
        if turns > self.last_turn:
            raise OutOfTurns
        if query.debtors and turns >= self._next_audit:
            self._next_audit = turns + query.audit(turns)
        if query.has_orphans and turns >= self._next_collection:
            self._next_collection = turns + query.abandon_orphans()
        if query.at_rest and turns >= self._next_sweep:
            self._next_sweep = turns + query.sweep()


def search(goal: Any, state: State, calls: Calls) -> Iterator[State]:
    return iter(Search(goal, state, calls))


def _stride(task: Task, path: list[Fork], fuel: int) -> tuple[Any, int]:
    """Like `_run`, for a task that has bindings of its own: take compiled steps while it can."""
    step, state, calls, then, bindings = task
    while True:
        if not step:
            if not then or then[0][0].tag != COMPILED:
                return _run(((), state.rebound(bindings), calls, then), path, fuel, True)
            step, calls, then, depth = then
            if path[-1].depth >= depth:
                promote(path, depth - 1)
        if not fuel:
            return (step, state, calls, then, bindings), 0
        fuel -= 1
        outcome = step[0](step, state, calls, then, bindings)
        if type(outcome) is not tuple:
            if outcome is None:
                return None, fuel
            outcome, fuel = _first_of(outcome, path, calls, then), 0
        if len(outcome) == 4:
            return _run(outcome, path, fuel, True)
        step, state, calls, then, bindings = outcome


def _first_of(tasks: list[Task], path: list[Fork], calls: Calls, then: Any) -> Task:
    """The first of a step's tasks. The others wait in a fork."""
    depth = then[3] if then else 0
    first = tasks.pop(0)
    calls.scope.live += len(tasks)
    enter(path, Fork(chained(tasks, depth), depth))
    return first


def _run(task: Task, path: list[Fork], fuel: int, has_stridden: bool = False) -> tuple[Any, int]:
    """Run a task for as long as its fuel lasts. Returns the fuel that is left, after one of:
    None if it fails, its answer, what remains of it, or a list of tasks to take its place.
    """
    state: Any
    goals, state, calls, then = task
    while True:
        if goals and goals[0].tag == PRIMITIVE:
            state, goals = post_leading(goals, state, calls)
            if state is None:
                return None, fuel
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
                    promote(path, depth - 1)
                continue
            goals, state = _last_looks(state) if state.has_last_looks else ((), state)
            if not goals:
                if not needs_witness(state):
                    return state, fuel
                goals = WITNESSED, _End()
        goal = goals[0]
        tag = goal.tag
        if tag == COMPILED:
            task = goals, state, calls, then, state.bindings
            return (task, fuel) if has_stridden else _stride(task, path, fuel)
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
                return None, fuel
            if index + 1 < len(clauses):
                enter(path, Fork(((_Later(clauses, index + 1),), state, calls, then), depth))
                calls.scope.live += 1
            state = after
        elif tag == ALL:
            goals = goal.goals
        elif tag == _END:
            return state, fuel
        elif tag == ENTRY:
            goals, state = goal.enter(state, calls)
            if goals[0].tag == COMPILED:
                fuel, has_stridden = 1, False
        elif tag == CONTROL:
            return list(goal.tasks(state, calls, then)), fuel
        elif not fuel and tag != FOREIGN:
            return ((goal,), state, calls, then), 0
        elif tag == CALL:
            checkpoint()  # A user's function may take any time.
            goal, calls = goal.expand(state, calls)
            goals, fuel = (goal,), 0
        else:
            checkpoint()
            iterator = goal.iterator if tag == _RUNNING else goal.states(state, calls)
            if hasattr(iterator, "tag"):
                goals = (iterator,)
                continue
            task = (_Running(iterator),), state, calls, then
            state, goals, fuel = next(iterator, _EXHAUSTED), (), fuel if tag == FOREIGN else 0
            if state is None or state is _EXHAUSTED:
                return (task if state is None else None), 0
            if length_hint(iterator, 1):
                enter(path, Fork(task, depth))
                calls.scope.live += 1


def _catching_up(goals: tuple[Any, ...], state: State, calls: Calls) -> tuple[Any, State]:
    """Before any other goal, split the letrec equations, and then run the goals that woke."""
    twin = state.rebound(state.bindings)
    if state.pending:
        twin.pending = twin.agenda = None
        return (_Running(_split(state, calls)), *goals), twin
    twin.agenda = None
    return (*[waiting.woken() for waiting in unlinked(state.agenda)], *goals), twin


def _last_looks(state: State) -> tuple[tuple[Any, ...], State]:
    waiting = sorted([c for c in state.delayed if c.last_look], key=state.delayed.__getitem__)
    state = state.rebound(state.bindings)
    state.delayed, state.has_last_looks = edited(state.delayed, waiting, {}), False
    return tuple([constraint.last_look for constraint in waiting]), state


def _may_prune_first(then: Any, calls: Calls) -> bool:
    """Whether rule (7) can wait for the next goal, which may spare it some of its guesses."""
    return bool(then) and then[0][0].tag == PRIMITIVE and then[1].ties == calls.ties


def _split(state: State, calls: Calls) -> Iterator[State | None]:
    """Rule (7), put off until now so that all the equations in a row could prune it."""
    for answer in branches(Solver(state, calls.ties)):
        yield answer if answer is None or passes_foreign_checks(state, answer) else None
