"""Making a function into a relation."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial, wraps
from typing import Any, ParamSpec, Protocol, overload

from nomkanren.relations.coinduction import CoinductiveDefinition
from nomkanren.relations.definitions import Definition
from nomkanren.relations.tabling import TabledDefinition
from nomkanren.search.goals import Goal, KanrenGoal
from nomkanren.search.goals.lifting import Lifted
from nomkanren.terms.computed import ALIVE, holds_computed

P = ParamSpec("P")
_Best = Mapping[str, Callable[[Any, Any], Any]] | None


class _Decorator(Protocol):
    def __call__(self, function: Callable[P, KanrenGoal], /) -> Callable[P, Goal]: ...


def _decorated(kind: type[Definition], function: Any, **options: Any) -> Any:
    if function is None:
        return partial(_decorated, kind, **options)
    definition = kind(function, **options)

    @wraps(function)
    def goal(*args: Any, **kwargs: Any) -> Goal:
        if ALIVE and holds_computed((*args, *kwargs.values())):
            return Lifted(goal, args, kwargs)
        return definition.call(args, kwargs)

    vars(goal).update(is_relation=True, definition=definition)
    definition.relation = goal
    return goal


@overload
def relation(function: Callable[P, KanrenGoal], *, compiled: bool = ...) -> Callable[P, Goal]: ...
@overload
def relation(*, compiled: bool = ...) -> _Decorator: ...
def relation(function: Any = None, *, compiled: bool = False) -> Any:
    """Make a function that returns a goal into a relation, which may call itself freely.

    The function runs anew at each call, when the search gets there. With `compiled=True` it
    runs once, on placeholders, and must not look at its arguments.
    """
    return _decorated(Definition, function, compiled=compiled)


@overload
def tabled(
    function: Callable[P, KanrenGoal], *, compiled: bool = ..., best: _Best = ...
) -> Callable[P, Goal]: ...
@overload
def tabled(*, compiled: bool = ..., best: _Best = ...) -> _Decorator: ...
def tabled(function: Any = None, *, compiled: bool = False, best: _Best = None) -> Any:
    """Like `relation`, but each call is solved once in a query, and each answer given once.

    `best` maps a parameter's name to a function that picks one of two values, such as `min`. For
    each value of the other parameters, only the answer that it prefers is given.

    >>> from nomkanren import *
    >>> @tabled(best={"cost": min})
    ... def priceo(item, cost):
    ...     return membero((item, cost), [("tea", 3), ("tea", 2), ("jam", 4)])
    >>> X, Y = variables("X Y")
    >>> sorted(run(0, (X, Y), priceo(X, Y)))
    [('jam', 4), ('tea', 2)]
    """
    return _decorated(TabledDefinition, function, compiled=compiled, best=best)


@overload
def coinductive(
    function: Callable[P, KanrenGoal],
    *,
    commit: bool = ...,
    compare: Iterable[str] | None = ...,
    on_cycle: Callable[..., KanrenGoal] | None = ...,
    compiled: bool = ...,
) -> Callable[P, Goal]: ...
@overload
def coinductive(
    *,
    commit: bool = ...,
    compare: Iterable[str] | None = ...,
    on_cycle: Callable[..., KanrenGoal] | None = ...,
    compiled: bool = ...,
) -> _Decorator: ...
def coinductive(
    function: Any = None,
    *,
    commit: bool = False,
    compare: Iterable[str] | None = None,
    on_cycle: Callable[..., KanrenGoal] | None = None,
    compiled: bool = False,
) -> Any:
    """Like `relation`, but a call also succeeds by unifying with a call that it is inside.

    commit    a call that can do so does not try its clauses as well.
    compare   the names of the parameters that are unified; by default, all.
    on_cycle  a function of the call's arguments, whose goal must then hold too.
    """
    options = {"commit": commit, "compare": compare, "on_cycle": on_cycle, "compiled": compiled}
    return _decorated(CoinductiveDefinition, function, **options)
