"""kanren's goals, and any other function from a state to states, as goals of ours."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from operator import length_hint
from typing import Any

from kanren.core import Zzz, succeed

from nomkanren.errors import NomkanrenError
from nomkanren.search.calls import Calls
from nomkanren.search.goals import Goal, KanrenGoal, Stream, written
from nomkanren.search.scheduler import CALL, FOREIGN
from nomkanren.solver.kanren_state import NominalState, adopted
from nomkanren.solver.state import State

_DELAYED = Zzz(succeed).__code__  # type: ignore[arg-type]


class Foreign(Goal):
    __slots__ = ("function",)
    tag = FOREIGN

    def __init__(self, function: KanrenGoal) -> None:
        self.function = function

    def states(self, state: State, calls: Calls) -> Iterator[State | None] | Goal:
        given = NominalState(state, calls)
        results = self.function(given)
        if (
            type(results) is Stream
            and not results.answers
            and results.given is given
            and given.current() is state
        ):
            return _Delayed(lambda: results.goal, (), {})
        if not isinstance(results, Iterable):
            raise NomkanrenError(
                f"{self!r} is not a goal: given a state it returned {results!r}, not states"
            )
        states = (None if r is False else adopted(r, state, calls.ties) for r in results)
        # With the length known, the scheduler keeps no branch for a stream that is over.
        return iter(list(states)) if length_hint(results, 2) < 2 else states

    def __repr__(self) -> str:
        return str(getattr(self.function, "__qualname__", self.function))


class _Delayed(Goal):
    """What kanren's `Zzz` says: a call, which we make without going deeper into Python."""

    __slots__ = ("args", "function", "kwargs")
    tag = CALL

    def __init__(self, gctor: Any, args: Any, kwargs: Any) -> None:
        self.function, self.args, self.kwargs = gctor, args, kwargs

    def expand(self, state: State, calls: Calls) -> tuple[Goal, Calls]:
        return as_goal(self.function(*self.args, **self.kwargs)), calls

    def __repr__(self) -> str:
        name = getattr(self.function, "__name__", self.function)
        return written("Zzz", self.args).replace("(", f"({name}{', ' * bool(self.args)}", 1)


def _closure(function: Any) -> dict[str, Any]:
    cells = zip(function.__code__.co_freevars, function.__closure__)
    return {name: cell.cell_contents for name, cell in cells}


def on_a_copy(goal: KanrenGoal, state: Any) -> Any:
    return goal(state.copy() if type(state) is NominalState else state)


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
    return Foreign(goal)
