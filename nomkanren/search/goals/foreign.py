"""kanren's goals, and any other function from a state to states, as goals of ours."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import count, islice, tee
from operator import length_hint
from typing import Any

from kanren.core import Zzz, eq, lall, lany, succeed

from nomkanren.deadline import alone_with
from nomkanren.errors import NomkanrenError
from nomkanren.search.copying.templates import Maker
from nomkanren.search.engine.calls import Calls
from nomkanren.search.engine.turns import CALL, FOREIGN
from nomkanren.search.goals import (
    FAIL,
    All,
    AnyOf,
    Goal,
    InItsTurn,
    KanrenGoal,
    LazyClauses,
    Stream,
    written,
)
from nomkanren.search.goals.lifting import Lifted
from nomkanren.search.goals.primitives import Unify, unifyo
from nomkanren.solver.bridge.kanren_state import NominalState, adopted
from nomkanren.solver.store.state import State
from nomkanren.terms.computed import ALIVE

_DELAYED = Zzz(succeed).__code__  # type: ignore[arg-type]
_EQUATION, _CONJUNCTION = eq(0, 0).__code__, lall(succeed).__code__
_DISJUNCTION = lany(succeed).__code__
_MOST_DRAWN = 256


class Foreign(Goal):
    __slots__ = ("function",)
    tag = FOREIGN

    def __init__(self, function: KanrenGoal) -> None:
        self.function = function

    def states(self, state: State, calls: Calls) -> Iterator[State | None] | Goal:
        scope = calls.scope
        looks_inside = scope is not scope.query.root or scope.gate or state.has_open_binders
        if looks_inside and (goal := opened(self.function)):
            return goal
        calls.require_order()
        given = NominalState(state, calls)
        if state.has_open_binders:
            given.is_read_by_user = not str(getattr(self.function, "__module__", "")).startswith(
                "kanren."
            )
        results = self.function(given)
        if (
            type(results) is Stream
            and not results.answers
            and results.given is given
            and given.current() is state
        ):
            return InItsTurn(results.goal)
        if not isinstance(results, Iterable):
            raise NomkanrenError(
                f"{self!r} is not a goal: given a state it returned {results!r}, not states"
            )
        states = (None if r is False else adopted(r, state, calls.ties) for r in results)
        # With the length known, the scheduler keeps no branch for a stream that is over.
        return iter(list(states)) if length_hint(results, 2) < 2 else states

    def taken_apart(self) -> tuple[Sequence[Any], Maker]:
        goal = opened(self.function)
        return [goal or self.function], lambda parts: as_goal(parts[0])

    def __repr__(self) -> str:
        goal = opened(self.function)
        if isinstance(goal, Unify):
            return written("eq", (goal.left, goal.right))
        return str(getattr(self.function, "__qualname__", self.function))


class _Delayed(Goal):
    """What kanren's `Zzz` says: a call, which we make without going deeper into Python."""

    __slots__ = ("args", "function", "kwargs")
    tag = CALL

    def __init__(self, gctor: Any, args: Any, kwargs: Any) -> None:
        self.function, self.args, self.kwargs = gctor, args, kwargs

    def expand(self, state: State, calls: Calls) -> tuple[Goal, Calls]:
        if calls.scope.gate and not getattr(self.function, "is_relation", False):
            return calls.scope.gate.call(self), calls
        return self.admitted(state, calls)

    def admitted(self, state: State, calls: Calls) -> tuple[Goal, Calls]:
        return as_goal(self.function(*self.args, **self.kwargs)), calls

    def __repr__(self) -> str:
        name = getattr(self.function, "__name__", self.function)
        return written("Zzz", self.args).replace("(", f"({name}{', ' * bool(self.args)}", 1)


def _closure(function: Any) -> dict[str, Any]:
    cells = zip(function.__code__.co_freevars, function.__closure__)
    return {name: cell.cell_contents for name, cell in cells}


def on_a_copy(goal: KanrenGoal, state: Any) -> Any:
    return goal(state.copy() if type(state) is NominalState else state)


class SharedGoals(Iterable[Any]):
    """An iterator's goals, for any thread to read from the start. Each is drawn once."""

    def __init__(self, goals: Iterable[Any]) -> None:
        self._source, self._drawn = iter(goals), list[Any]()

    def __iter__(self) -> Iterator[Any]:
        for place in count():
            if place == len(self._drawn):
                with alone_with(self):
                    self._drawn += islice(self._source, place == len(self._drawn))
                if place == len(self._drawn):
                    return
            yield self._drawn[place]


def reread(goals: Iterable[Any]) -> tuple[Iterable[Any], ...]:
    """Like `tee`, which two threads can't read at once if a generator is behind it."""
    return (goals, iter(goals)) if type(goals) is SharedGoals else tee(goals)


def opened(function: Any) -> Goal | None:
    """kanren's `eq`, `lall` or `lany` as ours. A sub-search must see into them, since a search
    of kanren's inside it would share neither its turns nor its tables.
    """
    code = getattr(function, "__code__", None)
    if code is _EQUATION:
        return unifyo(*_closure(function).values())
    if code is not _CONJUNCTION and code is not _DISJUNCTION:
        return None
    (cell,) = function.__closure__
    cell.cell_contents, goals = reread(cell.cell_contents)  # As kanren does, to read them again.
    if code is _CONJUNCTION:
        conjuncts = tuple(map(as_goal, goals))
        return All(conjuncts) if conjuncts else FAIL
    clauses = ((as_goal(g.args[0] if getattr(g, "func", None) is on_a_copy else g),) for g in goals)
    first = tuple(islice(clauses, _MOST_DRAWN))
    return AnyOf((*first, (LazyClauses(clauses),)) if len(first) == _MOST_DRAWN else first)


def as_goal(goal: Any) -> Goal:
    if isinstance(goal, Goal):
        return goal
    if not callable(goal):
        advice = "; for a conjunction, use lall" if isinstance(goal, list | tuple) else ""
        raise NomkanrenError(f"{goal!r} is not a goal, since it is not callable{advice}")
    if getattr(goal, "is_relation", False):
        raise NomkanrenError(f"the relation {goal.__name__} is not a goal: call it with arguments")
    if getattr(goal, "__code__", None) is _DELAYED:
        return _Delayed(**_closure(goal))
    if (
        ALIVE
        and getattr(goal, "__code__", None) is _EQUATION
        and type(lifted := opened(goal)) is Lifted
    ):
        return lifted
    return Foreign(goal)


def returned_goal(goal: Any, role: str, function: Any) -> Goal:
    """What a user's function has returned, as a goal."""
    if isinstance(goal, Goal):
        return goal
    try:
        return as_goal(goal)
    except NomkanrenError as error:
        name = getattr(function, "__name__", repr(function))
        raise NomkanrenError(f"{role} {name} must return a goal: {error}") from None
