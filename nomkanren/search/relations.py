"""Relations that may call themselves: inductive and coinductive."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial, wraps
from inspect import signature, unwrap
from typing import Any, ParamSpec, overload

from nomkanren.errors import NomkanrenError
from nomkanren.search.ancestors import Ancestors, key_of
from nomkanren.search.calls import Calls
from nomkanren.search.foreign import returned_goal
from nomkanren.search.goals import SUCCEED, AnyOf, Goal, KanrenGoal, written
from nomkanren.search.primitives import Unify
from nomkanren.search.scheduler import CALL
from nomkanren.search.templates import Maker, Record
from nomkanren.solver.branching import entails, solutions
from nomkanren.solver.consistency import is_consistent
from nomkanren.solver.equations import Solver
from nomkanren.solver.kanren_state import passes_foreign_checks
from nomkanren.solver.state import State

P = ParamSpec("P")


class _Definition(Record):
    def __init__(self, function: Callable[..., Any], coinductive: bool, commit: bool) -> None:
        if not callable(function):
            raise NomkanrenError(f"a relation is made from a function, not from {function!r}")
        self.function, self.commit = function, commit
        self.name = getattr(function, "__name__", repr(function))
        # A relation that is defined anew at each call of another is still one relation.
        self.key = id(getattr(unwrap(function), "__code__", function)) + coinductive
        self.signature = signature(function) if coinductive else None
        self.relation: Any = None

    def taken_apart(self) -> tuple[Sequence[Any], Maker]:
        is_coinductive = self.signature is not None
        return [self.function], lambda parts: _Definition(parts[0], is_coinductive, self.commit)

    def __reduce__(self) -> tuple[Any, ...]:
        return getattr, (self.relation, "definition")


class _Call(Goal):
    __slots__ = ("args", "definition", "kwargs")
    tag = CALL

    def __init__(self, definition: _Definition, args: Any, kwargs: Any) -> None:
        self.definition, self.args, self.kwargs = definition, args, kwargs

    def expand(self, state: State, calls: Calls) -> tuple[Goal, Calls]:
        definition = self.definition
        if definition.key not in calls.current:
            calls = calls.entering(definition.key, definition.name, False)
        return self._body(), calls

    def _body(self) -> Goal:
        function = self.definition.function
        return returned_goal(function(*self.args, **self.kwargs), "the relation", function)

    def __repr__(self) -> str:
        return written(self.definition.name, (*self.args, *self.kwargs.values()))


class _CoinductiveCall(_Call):
    __slots__ = ()

    def expand(self, state: State, calls: Calls) -> tuple[Goal, Calls]:
        definition = self.definition
        calls = calls.entering(definition.key, definition.name, True)
        arguments = self._arguments()
        ancestors = calls.ancestors.get(definition) or Ancestors()
        key, hypotheses = key_of(arguments, state.bindings), []
        for ancestor in ancestors.like(key):
            attempt = Solver(state, ties=True)
            if not attempt.unify(arguments, ancestor):
                continue
            if not attempt.touched and (not attempt.pending or entails(state, arguments, ancestor)):
                return SUCCEED, calls
            if not definition.commit or _has_answer(state, attempt):
                hypotheses.append((Unify(arguments, ancestor),))
        assume = AnyOf(tuple(hypotheses))
        if hypotheses and definition.commit:
            return assume, calls
        ancestors = ancestors.including(arguments, key)
        calls = calls._replace(ancestors=calls.ancestors.set(definition, ancestors))
        return AnyOf(((assume,), (self._body(),))), calls

    def _arguments(self) -> Any:
        """The same however the call was spelled: by position, by name or by default."""
        assert self.definition.signature is not None
        bound = self.definition.signature.bind(*self.args, **self.kwargs)
        bound.apply_defaults()
        return tuple(bound.arguments.values())


def _has_answer(state: State, attempt: Solver) -> bool:
    return any(passes_foreign_checks(state, s) and is_consistent(s) for s in solutions(attempt))


def _decorated(
    function: Callable[P, KanrenGoal], coinductive: bool, commit: bool = False
) -> Callable[P, Goal]:
    definition = _Definition(function, coinductive, commit)
    call = _CoinductiveCall if coinductive else _Call

    @wraps(function)
    def goal(*args: P.args, **kwargs: P.kwargs) -> Goal:
        return call(definition, args, kwargs)

    vars(goal).update(is_relation=True, definition=definition)
    definition.relation = goal
    return goal


def relation(function: Callable[P, KanrenGoal]) -> Callable[P, Goal]:
    """Make a function that returns a goal into a relation, which may call itself freely.

    The function runs anew at each call, when the search gets there.
    """
    return _decorated(function, coinductive=False)


@overload
def coinductive(function: Callable[P, KanrenGoal], *, commit: bool = ...) -> Callable[P, Goal]: ...
@overload
def coinductive(
    *, commit: bool = ...
) -> Callable[[Callable[P, KanrenGoal]], Callable[P, Goal]]: ...
def coinductive(function: Any = None, *, commit: bool = False) -> Any:
    """Like `relation`, but a call also succeeds by unifying with a call that it is inside.

    With `commit=True`, a call that can do so does not try its clauses as well.
    """
    decorate = partial(_decorated, coinductive=True, commit=commit)
    return decorate if function is None else decorate(function)
