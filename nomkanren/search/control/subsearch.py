"""Starting a sub-search from a goal, and going on after it."""

from __future__ import annotations

from typing import Any

from nomkanren.search.copying.templates import Template
from nomkanren.search.engine.calls import Calls
from nomkanren.search.engine.scopes import Scope, Task, Tasks
from nomkanren.search.engine.turns import CONTROL, WITNESSED
from nomkanren.search.goals import Goal
from nomkanren.solver.consistency import needs_witness
from nomkanren.solver.store.cycles import resolved
from nomkanren.solver.store.state import State


class _Exit(Goal):
    """The last goal of each task in a sub-search."""

    __slots__ = ("is_witnessed",)
    tag = CONTROL

    def __init__(self, is_witnessed: bool = False) -> None:
        self.is_witnessed = is_witnessed

    def tasks(self, state: State, calls: Calls, then: Any) -> Tasks:
        if not self.is_witnessed and needs_witness(state):
            return [((WITNESSED, _Exit(True)), state, calls, (_EXIT, calls, None, _DEEP))]
        scope: Scope = calls.scope
        return scope.answered(state)


_EXIT = (_Exit(),)
_DEEP = 2**30  # Under so many frames, a task is promoted above no fork.


def task_in(scope: Scope, goals: tuple[Goal, ...], state: State, calls: Calls, then: Any) -> Task:
    """A task whose answers go to `scope`. Of `then`, it takes only the depth."""
    inner = calls.within(scope)
    return goals, state, inner, (_EXIT, inner, None, then[3] + 1 if then else 1)


class Subsearch(Scope):
    """A scope that stands in the place of one task, which has got to `goal`."""

    def __init__(self, goal: Goal, state: State, calls: Calls, then: Any) -> None:
        super().__init__(calls.scope.query, calls.scope)
        self.goal, self.state, self.calls, self.then = goal, state, calls, then

    def searching(self, goals: tuple[Goal, ...], state: State) -> Tasks:
        return [task_in(self, goals, state, self.calls, self.then)]

    def going_on(self, state: State, *goals: Goal) -> Tasks:
        return [(goals, state, self.calls, self.then)]

    def owe(self, state: State) -> None:
        """For a scope with a `review` of its own, whose turns a `noto` around it would not see."""
        if state.watch and state.watch.changed:
            state.watch.owner.charge(self, state.watch.tokens())

    def __str__(self) -> str:
        return repr(self.with_values())

    def with_values(self) -> Any:
        """Its goal, with the substitution applied."""
        template = Template(self.goal, as_written=True)
        values = {key: resolved(self.state, hole) for key, hole in template.holes.items()}
        return template.filled(values)
