"""Goals as records, and the connectives. Each is a kanren goal too: state → states."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from operator import length_hint
from typing import Any, ClassVar, TypeAlias

from nomkanren.collector import drawn_collecting_rarely
from nomkanren.errors import NomkanrenError
from nomkanren.search.calls import NO_CALLS, Calls
from nomkanren.search.scheduler import ALL, ANY, CALL, STREAM, search
from nomkanren.solver.kanren_state import NominalState, adopted
from nomkanren.solver.state import State
from nomkanren.syntax.printer import sketch

KanrenGoal: TypeAlias = Callable[[Any], Iterable[Any]]


class Goal:
    __slots__ = ()
    tag: ClassVar[int]

    def __call__(self, state: Any) -> Iterator[Any]:
        calls = calls_in(state)
        start = adopted(state, ties=calls.ties)
        for answer in drawn_collecting_rarely(search(self, start, calls)) if start else ():
            yield NominalState(answer, calls)


def calls_in(state: Any) -> Calls:
    return (state.calls if type(state) is NominalState else None) or NO_CALLS


def written(name: str, arguments: Iterable[Any]) -> str:
    return f"{name}({', '.join(map(sketch, arguments))})"


class All(Goal):
    __slots__ = ("goals",)
    tag = ALL

    def __init__(self, goals: tuple[Goal, ...]) -> None:
        self.goals = goals

    def __repr__(self) -> str:
        return f"lall({', '.join(map(repr, self.goals))})"


class AnyOf(Goal):
    __slots__ = ("clauses",)
    tag = ANY
    start = 0

    def __init__(self, clauses: tuple[tuple[Goal, ...], ...]) -> None:
        self.clauses = clauses

    def __repr__(self) -> str:
        return f"conde({', '.join(repr(list(clause)) for clause in self.clauses)})"


SUCCEED, FAIL = All(()), AnyOf(())


class _LazyClauses(Goal):
    """A disjunction from an iterator, which may be endless. Each clause is drawn once."""

    __slots__ = ("_clauses", "_drawn")
    tag = CALL

    def __init__(self, clauses: Iterator[tuple[Goal, ...]]) -> None:
        self._clauses = clauses
        self._drawn: Goal | None = None

    def expand(self, state: State, calls: Calls) -> tuple[Goal, Calls]:
        if self._drawn is None:
            first = next(self._clauses, None)
            self._drawn = FAIL if first is None else AnyOf((first, (_LazyClauses(self._clauses),)))
        return self._drawn, calls

    def __repr__(self) -> str:
        return "conde(...)"


class Foreign(Goal):
    """One of kanren's goals, or any other function from a state to states."""

    __slots__ = ("function",)
    tag = STREAM

    def __init__(self, function: KanrenGoal) -> None:
        self.function = function

    def states(self, state: State, calls: Calls) -> Iterator[State | None]:
        results = self.function(NominalState(state, calls))
        if not isinstance(results, Iterable):
            raise NomkanrenError(
                f"{self!r} is not a goal: given a state it returned {results!r}, not states"
            )
        states = (None if r is False else adopted(r, state, calls.ties) for r in results)
        # With the length known, the scheduler keeps no branch for a stream that is over.
        return iter(list(states)) if length_hint(results, 2) < 2 else states

    def __repr__(self) -> str:
        return str(getattr(self.function, "__qualname__", self.function))


def as_goal(goal: Any) -> Goal:
    if isinstance(goal, Goal):
        return goal
    if not callable(goal):
        advice = "; for a conjunction, use lall" if isinstance(goal, list | tuple) else ""
        raise NomkanrenError(f"{goal!r} is not a goal, since it is not callable{advice}")
    if getattr(goal, "is_relation", False):
        raise NomkanrenError(f"the relation {goal.__name__} is not a goal: call it with arguments")
    return Foreign(goal)


def _clause(goals: Any) -> tuple[Goal, ...]:
    if type(goals) is not list and not isinstance(goals, Iterable):
        raise NomkanrenError(f"a clause of conde is a list of goals, and {goals!r} is not a list")
    return tuple([goal if isinstance(goal, Goal) else as_goal(goal) for goal in goals])


def _spread(arguments: tuple[Any, ...]) -> Any:
    """kanren lets one iterable of goals stand for the goals."""
    alone = len(arguments) == 1 and not isinstance(arguments[0], Goal | str)
    return arguments[0] if alone and isinstance(arguments[0], Iterable) else arguments


def lall(*goals: KanrenGoal | Iterable[KanrenGoal]) -> Goal:
    """All the goals hold."""
    return All(_clause(_spread(goals)))


def lany(*goals: KanrenGoal | Iterable[KanrenGoal]) -> Goal:
    """One of the goals holds. With none, it fails."""
    spread = _spread(goals)
    clauses = ((as_goal(goal),) for goal in spread)
    return _LazyClauses(clauses) if isinstance(spread, Iterator) else AnyOf(tuple(clauses))


def conde(*clauses: Iterable[KanrenGoal] | Iterator[Iterable[KanrenGoal]]) -> Goal:
    """All the goals of one clause hold. No clause starves another."""
    if len(clauses) == 1 and isinstance(clauses[0], Iterator):
        return _LazyClauses(map(_clause, clauses[0]))
    return AnyOf(tuple(map(_clause, clauses)))
