"""Goals that wait until more is known: what they share, and `project`."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

from nomkanren.errors import NomkanrenError
from nomkanren.search.calls import Calls
from nomkanren.search.events import LEFT, Logged, Resumed, Suspended
from nomkanren.search.foreign import returned_goal
from nomkanren.search.goals import All, Goal, KanrenGoal
from nomkanren.search.scheduler import CALL, PRIMITIVE
from nomkanren.search.templates import Template
from nomkanren.solver.cycles import resolved
from nomkanren.solver.equations import Solver
from nomkanren.solver.state import Constraint, State
from nomkanren.syntax.printer import sketch
from nomkanren.terms.protocol import ATOM, KIND, VARIABLE, Term
from nomkanren.terms.variables import Moment
from nomkanren.terms.walking import below


class Waiting(Constraint):
    """A goal that waits. When it wakes it goes on the state's agenda, for the scheduler to run.

    `name` and `arguments` say how it was written, and its `terms` are the variables in those.
    """

    is_undecided = True

    def __init__(self, name: str, arguments: Sequence[Any], goal: Goal, calls: Calls) -> None:
        self.name, self.arguments, self._goal, self.calls = name, arguments, goal, calls
        self._since = Moment()

    @cached_property
    def template(self) -> Template:
        return Template(self.arguments)

    @property
    def terms(self) -> tuple[Term, ...]:  # type: ignore[override]
        return tuple(self.template.holes.values())

    def recheck(self, solver: Solver) -> bool:
        # A negation only tries its bindings out. To run the goals that waited before it
        # began would have each of n negations try all the others.
        if not solver.watch or self._since.variables > solver.watch.start.variables:
            solver.agenda = self, solver.agenda
        return True

    def woken(self, goal: Goal | None = None) -> Goal:
        return _Woken(goal or self._goal, self)


class _Woken(Goal):
    """Runs a goal inside the relation calls where it was written."""

    __slots__ = ("goal", "waiting")
    tag = CALL

    def __init__(self, goal: Goal, waiting: Waiting) -> None:
        self.goal, self.waiting = goal, waiting

    def expand(self, state: State, calls: Calls) -> tuple[Goal, Calls]:
        goal = All((Logged(Resumed(self.waiting)), self.goal, LEFT)) if calls.logs else self.goal
        return goal, self.waiting.calls.within(calls.scope)


class Suspend(Goal):
    __slots__ = ("tokens", "waiting")
    tag = PRIMITIVE

    def __init__(self, waiting: Waiting, tokens: Iterable[Hashable]) -> None:
        self.waiting, self.tokens = waiting, tokens

    def post(self, solver: Solver) -> bool:
        if self.waiting.calls.logs:
            solver.log = Suspended(self.waiting), solver.log
        return solver.suspend(self.waiting, self.tokens)


class _Project(Goal):
    """`unread` is a linked list of the parts of the term that are not yet known to be ground."""

    __slots__ = ("function", "term", "unread")
    tag = CALL

    def __init__(self, term: Term, function: Callable[[Any], KanrenGoal], unread: Any) -> None:
        self.term, self.function, self.unread = term, function, unread

    def expand(self, state: State, calls: Calls) -> tuple[Goal, Calls]:
        unread, seen = self.unread, {}
        while unread:
            part, rest = unread
            kind = KIND[type(part)]
            if kind == VARIABLE and part.token not in state.bindings:
                later = _Project(self.term, self.function, unread)
                waiting = Waiting("project", (self.term, self.function), later, calls)
                return Suspend(waiting, [part.token]), calls
            unread = rest
            if kind > ATOM and id(part) not in seen:
                seen[id(part)] = part
                for inner in below(part, state.bindings):
                    unread = inner, unread
        goal = self.function(resolved(state, self.term))
        return returned_goal(goal, "the function", self.function), calls

    def __repr__(self) -> str:
        return f"project({sketch(self.term)}, {getattr(self.function, '__name__', self.function)})"


def project(t: Term, function: Callable[[Any], KanrenGoal]) -> Goal:
    """Wait until t is ground, and then be the goal `function(value of t)`."""
    if not callable(function) or isinstance(function, Goal) or KIND[type(function)] == VARIABLE:
        raise NomkanrenError(f"project takes a function that returns a goal, not {function!r}")
    return _Project(t, function, (t, None))
