"""Goals that hand values to a user's function: `project`, and `@constraint`."""

from __future__ import annotations

import sys
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import wraps
from typing import Any, ParamSpec

from nomkanren.errors import NomkanrenError
from nomkanren.search.control.waiting import Patient, Suspend, Waiting
from nomkanren.search.copying.templates import Maker
from nomkanren.search.engine.calls import Calls
from nomkanren.search.engine.turns import CALL
from nomkanren.search.goals import FAIL, SUCCEED, All, Goal, KanrenGoal
from nomkanren.search.goals.foreign import returned_goal
from nomkanren.search.goals.lifting import lifting
from nomkanren.search.goals.primitives import well_formed
from nomkanren.solver.store.constraints import Claim, call_claim
from nomkanren.solver.store.cycles import resolved
from nomkanren.solver.store.state import State
from nomkanren.syntax.printer import sketch
from nomkanren.terms.nodes import IllFormed
from nomkanren.terms.protocol import ATOM, KIND, VARIABLE, Term
from nomkanren.terms.traversal import walking
from nomkanren.terms.variables import Variable

P = ParamSpec("P")


class _Project(Patient):
    """`unread` is a linked list of the parts of the term that are not yet known to be ground."""

    __slots__ = ("function", "term", "unread")
    tag = CALL

    def __init__(
        self, term: Term, function: Callable[[Any], KanrenGoal], unread: Any = None
    ) -> None:
        self.term, self.function, self.unread = term, function, unread or (term, None)

    def expand(self, state: State, calls: Calls) -> tuple[Goal, Calls]:
        unread, seen = self.unread, {}
        while unread:
            part, rest = unread
            kind = KIND[type(part)]
            if kind == VARIABLE and part.token not in state.bindings:
                later = _Project(self.term, self.function, unread)
                is_first = self.unread[0] is self.term
                return _waiting(later, [part.token], calls, self.term if is_first else None), calls
            unread = rest
            if kind > ATOM and id(part) not in seen:
                seen[id(part)] = part
                for inner in walking.below(part, state.bindings):
                    unread = inner, unread
        try:
            value = resolved(state, self.term)
        except IllFormed:
            return FAIL, calls
        return returned_goal(self.function(value), "the function", self.function), calls

    def taken_apart(self) -> tuple[Sequence[Any], Maker]:
        return (self.term, self.function), lambda parts: _Project(*parts)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Project, (self.term, self.function)

    def claims(self) -> Iterable[Claim]:
        return [self.written_claim("project", self.term, self.function)]

    def __repr__(self) -> str:
        return f"project({sketch(self.term)}, {_name_of(self.function)})"


def _waiting(goal: Patient, tokens: Sequence[Hashable], calls: Calls, unchecked: Term) -> Goal:
    """As for every goal, the unknown binders in its terms must be atoms."""
    return All((Suspend(Waiting(goal, calls), tokens), well_formed(unchecked, SUCCEED)))


@lifting
def project(t: Term, function: Callable[[Any], KanrenGoal]) -> Goal:
    """A goal that waits until a term is ground, and then lets Python compute with its value.

    Args:
        t: Any term. To wait for several, put them in a tuple.
        function: It takes the value of t, and returns the goal that must then hold.

    Raises:
        NomkanrenError: The second argument is not a function that returns a goal.

    Example:
        >>> X, Y = variables("X Y")
        >>> run(0, Y, project(X, lambda x: unifyo(Y, x * x)), membero(X, [2, 3]))
        (4, 9)
    """
    if not callable(function) or isinstance(function, Goal) or KIND[type(function)] == VARIABLE:
        raise NomkanrenError(f"project takes a function that returns a goal, not {function!r}")
    return _Project(t, function)


def constraint(function: Callable[P, KanrenGoal | None]) -> Callable[P, Goal]:
    """Make a function of terms into a constraint, whose goals wait until the function can decide.

    While such a goal waits, it is in `Answer.delayed` as `(its name, *arguments)`, with any keyword
    arguments last, as one dict. See docs/extending.md.

    Args:
        function: It gets its arguments with the substitution applied, at once and again whenever
            one of their variables is bound. It returns a goal to take its place, or `None` to go on
            waiting. `None` on ground arguments waits for good.

    Raises:
        NomkanrenError: The argument is not a function, or it returns anything else.

    Example:
        >>> @constraint
        ... def eveno(x):
        ...     return None if open_variables(x) else unifyo(x % 2, 0)
        >>> X = var("X")
        >>> run(0, X, eveno(X), membero(X, [1, 2, 3, 4]))
        (2, 4)
    """
    if not callable(function) or isinstance(function, Goal):
        raise NomkanrenError(f"a constraint is made from a function, not from {function!r}")

    @wraps(function)
    @lifting
    def goal(*args: P.args, **kwargs: P.kwargs) -> Goal:
        return _Constrained(function, args, kwargs)

    vars(goal)["is_relation"] = True
    return goal


class _Constrained(Patient):
    """`unbound` has the tokens of the variables that were open when the function last ran."""

    __slots__ = ("args", "function", "kwargs", "unbound")
    tag = CALL

    def __init__(
        self, function: Any, args: Any, kwargs: Any, unbound: Sequence[Hashable] = ()
    ) -> None:
        self.function, self.args, self.kwargs, self.unbound = function, args, kwargs, unbound

    def expand(self, state: State, calls: Calls) -> tuple[Goal, Calls]:
        if self.unbound and not any(token in state.bindings for token in self.unbound):
            return Suspend(Waiting(self, calls), self.unbound), calls  # Only a note has changed.
        terms, count = self._terms(), len(self.args)
        state.look_at(terms)
        try:
            values = [resolved(state, term) for term in terms]
        except IllFormed:
            return FAIL, calls
        goal = self.function(*values[:count], **dict(zip(self.kwargs, values[count:])))
        if goal is not None:
            return well_formed(values, returned_goal(goal, "the constraint", self.function)), calls
        unbound = list(walking.open_variables(terms, state.bindings))
        later = _Constrained(self.function, self.args, self.kwargs, unbound)
        return _waiting(later, unbound, calls, None if self.unbound else terms), calls

    def _terms(self) -> list[Term]:
        return [*self.args, *self.kwargs.values()]

    def taken_apart(self) -> tuple[Sequence[Any], Maker]:
        return (self.function, self.args, self.kwargs), lambda parts: _Constrained(*parts)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle finds a function by its name, which under `@constraint` is the constructor's."""
        named: Any = sys.modules.get(self.function.__module__)
        for name in getattr(self.function, "__qualname__", "").split("."):
            named = getattr(named, name, None)
        if getattr(named, "__wrapped__", None) is self.function:
            return _constructed, (named, self.args, self.kwargs)
        return _Constrained, (self.function, self.args, self.kwargs)

    def claims(self) -> Iterable[Claim]:
        return [call_claim(_name_of(self.function), self.args, self.kwargs)]

    def __repr__(self) -> str:
        keywords = [f"{key}={sketch(term)}" for key, term in self.kwargs.items()]
        return f"{_name_of(self.function)}({', '.join([*map(sketch, self.args), *keywords])})"


def _constructed(constructor: Any, args: Any, kwargs: Any) -> Goal:
    return _Constrained(constructor.__wrapped__, args, kwargs)


def _name_of(function: Any) -> str:
    return str(getattr(function, "__name__", function))


def open_variables(t: Term) -> tuple[Variable, ...]:
    """Return a tuple of the variables and `EnvVar`s in a term, each once, in order.

    Args:
        t: Any term. It is ground exactly if the tuple is empty.

    Example:
        >>> open_variables(parse("f(X, letrec a = Y; $E in X)"))
        (~X, ~Y, $E)
    """
    return tuple(walking.open_variables(t).values())
