"""Goals that wait until more is known, as constraints."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

from nomkanren.search.copying.templates import Template
from nomkanren.search.engine.calls import NO_CALLS, Calls
from nomkanren.search.engine.turns import CALL, PRIMITIVE
from nomkanren.search.goals import All, Goal
from nomkanren.search.goals.events import LEFT, Logged, Resumed, Suspended
from nomkanren.solver.rules.equations import Solver
from nomkanren.solver.store.constraints import Claim, Constraint, Resolve
from nomkanren.solver.store.state import State
from nomkanren.terms.atoms import is_new
from nomkanren.terms.protocol import Term
from nomkanren.terms.variables import Variable, new_variable, next_number


class Patient(Goal):
    """A goal that can wait, and is then run again."""

    __slots__ = ()
    is_undecided = True

    def claims(self) -> Iterable[Claim]:
        """How it reads while it waits."""
        raise NotImplementedError

    def written_claim(self, *entry: Any) -> Claim:
        """For a goal that holds goals or functions, and so prints itself."""
        return Claim(entry, repr(self).replace("{", "{{").replace("}", "}}"), ())


class Waiting(Constraint):
    """When it wakes it goes on the state's agenda, for the scheduler to run.

    calls  the relation calls inside which the goal was written.
    place  with proofs, a variable that stands for the goal in the log, and in each copy of that.
    """

    # The search for a witness runs no goals, so values for this one's variables would prove
    # nothing. An answer shows the goal instead, as something that may not hold.
    needs_values = False

    def __init__(self, goal: Patient, calls: Calls, place: Variable = None) -> None:
        self.goal, self.calls, self.is_undecided = goal, calls, goal.is_undecided
        self.place = new_variable() if calls.logs else place
        self._since = next_number()

    @cached_property
    def _written(self) -> Template:
        return Template(self.goal)

    @property
    def terms(self) -> tuple[Term, ...]:  # type: ignore[override]
        return tuple(self._written.holes.values())

    def recheck(self, solver: Solver) -> bool:
        # Inside a `noto`, a goal that was waiting before that `noto` began is not run. The
        # bindings made in there are thrown away, so outside the goal still waits, and is not lost.
        # If it ran, each of n waiting `noto`s on one variable would run all the others in turn.
        if not solver.watch or self._since > solver.watch.owner.start.variables:
            solver.agenda = self, solver.agenda
        return True

    def woken(self, goal: Goal | None = None) -> Goal:
        return _Woken(goal or self.goal, self)

    def _portable(self) -> tuple[Any, ...]:
        return self.goal, self.calls.ties, self.calls.assumptions(), self.place

    @cached_property
    def _template(self) -> Template:
        return Template(self._portable(), is_new)

    def taken_apart(self) -> tuple[Callable[..., Constraint], Sequence[Term]]:
        return _filled, (self._template, *self._template.holes.values())

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrived, self._portable()

    def claims(self, state: State, resolve: Resolve) -> Iterable[Claim]:
        values = {token: resolve(variable) for token, variable in self._written.holes.items()}
        goal: Patient = self._written.filled(values)
        return goal.claims()


def _filled(template: Template, *values: Term) -> Waiting:
    return _arrived(*template.filled(dict(zip(template.holes, values))))


def _arrived(goal: Patient, ties: bool, assumptions: Sequence[Any], place: Variable) -> Waiting:
    calls = NO_CALLS._replace(ties=ties)
    for assumption in assumptions:
        calls = assumption.added_to(calls)
    return Waiting(goal, calls, place)


class _Woken(Goal):
    """Runs a goal inside the relation calls where it was written."""

    __slots__ = ("goal", "waiting")
    tag = CALL

    def __init__(self, goal: Goal, waiting: Waiting) -> None:
        self.goal, self.waiting = goal, waiting

    def expand(self, state: State, calls: Calls) -> tuple[Goal, Calls]:
        goal, written = self.goal, self.waiting.calls.within(calls.scope)
        if not calls.logs:
            return goal, written
        logged = All((Logged(Resumed(self.waiting.place)), goal, LEFT))
        return logged, written._replace(logs=True)


class Suspend(Goal):
    """Has a goal wait until one of some variables changes."""

    __slots__ = ("tokens", "waiting")
    tag = PRIMITIVE

    def __init__(self, waiting: Waiting, tokens: Iterable[Hashable]) -> None:
        self.waiting, self.tokens = waiting, tokens

    def post(self, solver: Solver) -> bool:
        if self.waiting.calls.logs:
            solver.log = Suspended(self.waiting.place), solver.log
        solver.has_last_looks |= bool(self.waiting.last_look)
        return solver.suspend(self.waiting, self.tokens)
