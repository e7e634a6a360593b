"""Goals as records. Each is a kanren goal too: state → states."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, ClassVar, TypeAlias

from nomkanren.collector import drawn_collecting_rarely
from nomkanren.deadline import alone_with
from nomkanren.moved import finder_for
from nomkanren.search.copying.templates import Record
from nomkanren.search.engine.calls import NO_CALLS, Calls
from nomkanren.search.engine.scheduler import search
from nomkanren.search.engine.turns import ALL, ANY, CALL
from nomkanren.solver.bridge.kanren_state import NominalState, adopted
from nomkanren.solver.store.state import State
from nomkanren.syntax.printer import sketch

KanrenGoal: TypeAlias = Callable[[Any], Iterable[Any]]


class Goal(Record):
    """A statement about terms, whose answers `run` and `answers` search for.

    Functions such as `unifyo` and `lall` make goals, and so do relations. To make one runs nothing.
    A goal prints as it was written, and can be used in any number of queries. It is a kanren goal
    too, that is, a function from a state to an iterator of states. See docs/kanren.md.

    Example:
        >>> goal = lany(unifyo(var("X"), 1), unifyo(var("X"), 2))
        >>> isinstance(goal, Goal), goal
        (True, lany(unifyo(X, 1), unifyo(X, 2)))
    """

    __slots__ = ()
    tag: ClassVar[int]
    is_equation = False  # Whether all that it says is `left ~ right`.

    def admits(self, solver: Any) -> bool:
        """For a primitive goal: check the binders in those terms that it may not take apart."""
        return True

    def __call__(self, state: Any) -> Iterator[Any]:
        return Stream(self, state)


class Stream(Iterator[Any]):
    """The states that a goal gives kanren. Until one is drawn, a search of ours that is
    handed the stream can take the goal over, and so needs no search inside it.
    """

    def __init__(self, goal: Goal, given: Any) -> None:
        self.goal, self.given = goal, given
        self.answers: Iterator[Any] | None = None

    def __next__(self) -> Any:
        self.answers = self.answers or self._search()
        return next(self.answers)

    def _search(self) -> Iterator[Any]:
        calls = calls_in(self.given)
        start = adopted(self.given, ties=calls.ties)
        for answer in drawn_collecting_rarely(search(self.goal, start, calls)) if start else ():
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


class MappedClauses:
    """For an `AnyOf`: a clause for each of some items, made when the search gets to it."""

    def __init__(self, make: Callable[[Any], tuple[Goal, ...]], items: Sequence[Any]) -> None:
        self._make, self._items = make, items

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, place: int) -> tuple[Goal, ...]:
        return self._make(self._items[place])


class OneOf(AnyOf):
    """A disjunction with one goal in each clause."""

    __slots__ = ()

    def __repr__(self) -> str:
        return f"lany({', '.join(repr(goal) for (goal,) in self.clauses)})"


SUCCEED, FAIL = All(()), AnyOf(())


class InItsTurn(Goal):
    """A goal that takes a turn of its own, so letrec equations before it are split first."""

    __slots__ = ("goal",)
    tag = CALL

    def __init__(self, goal: Goal) -> None:
        self.goal = goal

    def expand(self, state: State, calls: Calls) -> tuple[Goal, Calls]:
        calls.require_order()
        return self.goal, calls

    def __repr__(self) -> str:
        return repr(self.goal)


class LazyClauses(Goal):
    """A disjunction from an iterator, which may be endless. Each clause is drawn once."""

    __slots__ = ("_clauses", "_drawn", "_name")
    tag = CALL

    def __init__(self, clauses: Iterator[tuple[Goal, ...]], name: str = "conde") -> None:
        self._clauses: Any = clauses
        self._name = name
        self._drawn: Goal | None = None

    def __setstate__(self, state: Any) -> None:
        for slot, value in {"_name": "conde", **state[1]}.items():  # The first release had none.
            setattr(self, slot, value)

    def expand(self, state: State, calls: Calls) -> tuple[Goal, Calls]:
        return self.drawn(), calls

    def draw(self) -> bool:
        self.drawn()
        return True

    def drawn(self) -> Goal:
        """The first clause, or the others."""
        if self._drawn is None:
            with alone_with(self):
                self._drawn = self._drawn or self._next()
                self._clauses = None
        return self._drawn

    def _next(self) -> Goal:
        first, rest = next(self._clauses, None), LazyClauses(self._clauses, self._name)
        return FAIL if first is None else AnyOf((first, (rest,)))

    def __repr__(self) -> str:
        return f"{self._name}(...)"


# The first release's pickles look for these here.
_LazyClauses = LazyClauses
__getattr__ = finder_for(__name__)
