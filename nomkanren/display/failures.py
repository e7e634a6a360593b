"""Why a goal has no answer: the attempt that got furthest.

We go through a conjunction goal by goal, and ask the real search for each one's answers. Where
there are none we look inside that goal, until we come to an equation or a constraint.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from contextlib import suppress
from enum import Enum
from heapq import heappop, heappush
from itertools import count, islice
from typing import Any, NamedTuple

from nomkanren.deadline import checkpoint
from nomkanren.relations.arguments import interner_of, presentable
from nomkanren.relations.definitions import Call, Definition
from nomkanren.search.control.commitment import _Conditional
from nomkanren.search.control.findall import _FindAll
from nomkanren.search.control.waiting import Patient
from nomkanren.search.copying.snapshots import Snapshot
from nomkanren.search.engine.calls import NO_CALLS, Calls
from nomkanren.search.engine.scheduler import OutOfTurns, Search
from nomkanren.search.engine.scopes import Query
from nomkanren.search.engine.turns import CALL
from nomkanren.search.goals import FAIL, All, AnyOf, Goal
from nomkanren.search.goals.facts import _LookUp
from nomkanren.search.goals.foreign import Foreign, opened
from nomkanren.search.goals.primitives import Unify
from nomkanren.solver.store.state import EMPTY, State
from nomkanren.terms.cells import aligned
from nomkanren.terms.nodes import Lam
from nomkanren.terms.protocol import ATOM, COMPOUND, KIND, VARIABLE, same_constant
from nomkanren.terms.traversal.walking import is_unbound, walk
from nomkanren.terms.variables import new_variable

_MOST_ANSWERS, _MOST_COMPARED = 200, 200
# Looking inside a call means searching much of it again, so we stop after this many turns.
_FREE_TURNS, _TURNS_PER_TURN = 50_000, 20


class Attempt(NamedTuple):
    """One branch. The first of its `goals` is next, or is the one that it has failed at.

    goals, chain  linked lists: of what is left to do, and of the calls that it is inside.
    points        how far it has got: one for each symbol that has matched, and each goal that has
                  held. Going deeper earns none, so a near miss beats the far end of a list.
    passed        how many goals have held, which settles a tie.
    """

    goals: Any
    state: State
    calls: Calls
    chain: Any = None
    depth: int = 0
    points: int = 0
    passed: int = 0

    @property
    def rank(self) -> tuple[int, int, int]:
        return self.points, self.depth, self.passed


class Ending(Enum):
    """How the attempt that got furthest has ended. Each value is what to say of it."""

    FAILED = ""
    CIRCULAR = "it only comes back to a call that is under way, so it has no proof"
    STUCK = "the constraints that wait can't all be met"
    CUT_SHORT = "it goes on, but too far to follow: try explain on this call"


def furthest(goal: Goal, turns: int) -> tuple[Attempt, Ending]:
    """Of a goal whose search has ended after so many turns, with no answer."""
    return _Explorer(_FREE_TURNS + _TURNS_PER_TURN * turns).furthest(goal)


class _Explorer:
    def __init__(self, turns: int) -> None:
        self._turns_left, self._query = turns, Query(None)
        self._entered: set[Hashable] = set()

    def furthest(self, goal: Goal) -> tuple[Attempt, Ending]:
        best: Attempt | None = None
        attempt = Attempt((goal, None), EMPTY, NO_CALLS.within(self._query.root))
        order, heap = count(0, -1), [(0, 0, attempt)]
        while heap and self._turns_left > 0:
            checkpoint()
            attempt = heappop(heap)[2]
            self._turns_left -= 1
            following = self._following(attempt) if attempt.goals else []
            for each in reversed(following or ()):
                heappush(heap, (-each.points, next(order), each))
            if following is not None and not following:
                points, has_clash = _agreement(attempt)
                points += not has_clash  # Only a constraint is in its way.
                attempt = attempt._replace(points=attempt.points + points)
                best = attempt if best is None or attempt.rank > best.rank else best
        if best:
            return best, Ending.FAILED if best.goals else Ending.STUCK
        if heap:
            return heap[0][2]._replace(goals=None), Ending.CUT_SHORT
        return attempt, Ending.CIRCULAR

    def _following(self, attempt: Attempt) -> list[Attempt] | None:
        """What comes of its first goal. None if that is a call which we have looked into."""
        goal, rest = attempt.goals
        goal = as_ours(goal)
        if isinstance(goal, All):
            return [attempt._replace(goals=_before(goal.goals, rest))]
        if isinstance(goal, AnyOf):
            clauses = map(goal.clauses.__getitem__, range(len(goal.clauses)))
            return [attempt._replace(goals=_before(clause, rest)) for clause in clauses]
        # What we look inside has no answer, so neither has its last call.
        is_last_call = isinstance(goal, Call) and not rest
        states = [] if is_last_call else list(islice(self._answers(goal, attempt), _MOST_ANSWERS))
        if not states:
            return self._inside(goal, attempt)
        points = attempt.points + (_agreement(attempt)[0] if goal.is_equation else 1)
        after = attempt._replace(goals=rest, points=points, passed=attempt.passed + 1)
        return [after._replace(state=state) for state in states]

    def _answers(self, goal: Goal, attempt: Attempt) -> Iterator[State]:
        search = Search(goal, attempt.state, attempt.calls)
        search.last_turn = self._turns_left
        try:
            with suppress(OutOfTurns):
                yield from search
        finally:
            self._turns_left -= search.turns

    def _inside(self, goal: Any, attempt: Attempt) -> list[Attempt] | None:
        if isinstance(goal, Call):
            return self._body(goal, attempt)
        if isinstance(goal, _Conditional):
            return self._chosen(goal, attempt)
        if isinstance(goal, _FindAll) and not is_unbound(goal.results, attempt.state.bindings):
            found = new_variable()
            steps = _FindAll(goal.template, goal.goal, found), Unify(found, goal.results)
            return [attempt._replace(goals=_before(steps, None), chain=(goal, attempt.chain))]
        if goal.tag != CALL or isinstance(goal, _LookUp):
            return []
        inner, calls = goal.expand(attempt.state, attempt.calls)
        if is_bare_failure(inner):
            return []
        chain = (goal, attempt.chain) if isinstance(goal, Patient) else attempt.chain
        return [attempt._replace(goals=(inner, None), calls=calls, chain=chain)]

    def _chosen(self, goal: _Conditional, attempt: Attempt) -> list[Attempt]:
        for test, *rest in goal.clauses:
            most = _MOST_ANSWERS if goal.name == "conda" else 1
            if states := list(islice(self._answers(test, attempt), most)):
                goals = _before(rest, None)
                return [attempt._replace(goals=goals, state=state) for state in states]
        return [attempt._replace(goals=(AnyOf(goal.clauses), None))]

    def _body(self, call: Call, attempt: Attempt) -> list[Attempt] | None:
        definition, state = call.definition, attempt.state
        args, kwargs, naming = call.args, call.kwargs, list[Unify]()
        if getattr(definition, "best", None) and self._has_a_best(call, attempt):
            return []
        if type(definition) is not Definition:  # It gets values, and may call itself with the same.
            given = definition.arguments(args, kwargs)
            key = definition, Snapshot(state, given).key(interner_of(self._query), 0)
            if key in self._entered:
                return None
            self._entered.add(key)
            values, naming = presentable(Snapshot(state, given, is_kept=lambda _: True).terms)
            args, kwargs = definition.spelled(values)
        goals = _before([*naming, definition.run(args, kwargs)], None)
        calls = attempt.calls.entering(definition.key, definition.name, definition.is_coinductive)
        return [
            Attempt(goals, state, calls, (call, attempt.chain), attempt.depth + 1, attempt.points)
        ]

    def _has_a_best(self, call: Any, attempt: Attempt) -> bool:
        return next(self._answers(call.for_any_costs(), attempt), None) is not None


def is_bare_failure(goal: Any) -> bool:
    """Whether it fails with nothing to show, so that the goal it came of is the one to blame."""
    return goal is FAIL or (isinstance(goal, AnyOf) and not len(goal.clauses))


def as_ours(goal: Any) -> Any:
    return (type(goal) is Foreign and opened(goal.function)) or goal


def _before(goals: Any, rest: Any) -> Any:
    for goal in reversed(goals):
        rest = goal, rest
    return rest


def _agreement(attempt: Attempt) -> tuple[int, bool]:
    """The points for its first goal's symbols, from the left up to a clash, and whether there is
    one. A goal that is no equation counts as a clash.
    """
    goal = as_ours(attempt.goals and attempt.goals[0])
    if not (goal and goal.is_equation):
        return 0, True
    points, work = 0, [(goal.left, goal.right)]
    for _ in range(_MOST_COMPARED):
        if not work:
            break
        (perm, left), (other, right) = (walk(side, attempt.state.bindings) for side in work.pop())
        kinds = KIND[type(left)], KIND[type(right)]
        if VARIABLE in kinds:
            continue
        if isinstance(left, Lam) and isinstance(right, Lam):
            points, work = points + 1, [*work, (left.body, right.body)]
        elif kinds == (ATOM, ATOM) and perm(left) is other(right):
            points += 2  # A clause for this very atom beats one for any atom.
        elif max(kinds) < ATOM and same_constant(left, right):
            points += 1
        elif kinds == (COMPOUND, COMPOUND) and (parts := aligned(left, right)):
            work += reversed(list(zip(*parts)))
        else:
            return points, True
    return points, False
