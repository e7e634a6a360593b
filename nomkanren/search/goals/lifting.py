"""The way into a goal for computed terms: each becomes a new variable and a constraint."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

from nomkanren.search.engine.calls import Calls
from nomkanren.search.engine.turns import CALL
from nomkanren.search.goals import All, Goal, written
from nomkanren.solver.store.state import State
from nomkanren.terms.computed import ALIVE, holds_computed
from nomkanren.terms.protocol import Term

P = ParamSpec("P")


class Lifted(Goal):
    """`make(*args, **kwargs)`. The variables are made when it runs, so each run has its own."""

    __slots__ = ("args", "kwargs", "make")
    tag = CALL

    def __init__(self, make: Callable[..., Goal], args: Any, kwargs: Any = None) -> None:
        self.make, self.args, self.kwargs = make, args, kwargs or {}

    def expand(self, state: State, calls: Calls) -> tuple[Goal, Calls]:
        from nomkanren.languages.translation import lifted  # It is built on the goals that use us.

        goals: list[Goal] = []
        args, kwargs = lifted((self.args, self.kwargs), goals)
        goal = self.make(*args, **kwargs)
        # An equation goes first, since it binds the variables that the added goals would wait on.
        # Any other goal goes last, since it may need the values that those work out.
        return All((goal, *goals) if goal.is_equation else (*goals, goal)), calls

    def __repr__(self) -> str:
        name = getattr(self.make, "name", None) or getattr(self.make, "__name__", "goal")
        return written(str(name), (*self.args, *self.kwargs.values()))


def lifting(make: Callable[P, Goal]) -> Callable[P, Goal]:
    """Has a constructor of goals take computed terms."""

    @wraps(make)
    def goal(*args: P.args, **kwargs: P.kwargs) -> Goal:
        if ALIVE and holds_computed((*args, *kwargs.values())):
            return Lifted(goal, args, kwargs)
        return make(*args, **kwargs)

    return goal


def binders_fresho(context: Term, t: Term) -> Goal:
    from nomkanren.languages.contexts import BindersApart  # As above.

    return Lifted(BindersApart, (context, t))
