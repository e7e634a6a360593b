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
    """Make a function that returns a goal into a relation, which may call itself anywhere.

    A call of the relation is a goal. The function runs anew for each call, when the search gets
    there, so the variables and atoms that it makes are new each time. See docs/relations.md.

    Args:
        function: The function. Leave it out to give options, as in `@relation(compiled=True)`.
        compiled: Whether to run the function just once, on placeholders, and turn its clauses into
            faster code. The function must then not look at its arguments.

    Raises:
        NomkanrenError: A call runs, and the function returns no goal, or is compiled and compares,
            iterates, hashes or computes with an argument.

    Example:
        >>> @relation
        ... def nato(n):
        ...     less = var()
        ...     return conde([unifyo(n, 0)], [unifyo(n, ("s", less)), nato(less)])
        >>> run(3, var("N"), nato(var("N")))
        (0, ('s', 0), ('s', ('s', 0)))
    """
    return _decorated(Definition, function, compiled=compiled)


@overload
def tabled(
    function: Callable[P, KanrenGoal], *, compiled: bool = ..., best: _Best = ...
) -> Callable[P, Goal]: ...
@overload
def tabled(*, compiled: bool = ..., best: _Best = ...) -> _Decorator: ...
def tabled(function: Any = None, *, compiled: bool = False, best: _Best = None) -> Any:
    """Make a relation that solves each call once in a query, and gives each answer once.

    So left recursion and cycles end, if there are finitely many calls and answers. See
    docs/tabling.md.

    Args:
        function, compiled: As for `relation`.
        best: A mapping from a parameter's name to a function that picks one of two values, as in
            `{"cost": min}`. For each value of the other parameters, only the answer that it prefers
            is given.

    Raises:
        NomkanrenError: `best` names no parameter, or the search finds a cost that is not ground.

    Example:
        >>> @tabled
        ... def patho(x, y):
        ...     z, roads = var(), [("a", "b"), ("b", "a")]
        ...     return conde([patho(x, z), membero((z, y), roads)], [membero((x, y), roads)])
        >>> X, Y = variables("X Y")
        >>> run(0, X, patho("a", X))
        ('b', 'a')
        >>> @tabled(best={"cost": min})
        ... def priceo(item, cost):
        ...     return membero((item, cost), [("tea", 3), ("tea", 2), ("jam", 4)])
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
    """Make a relation that can hold of infinite data, such as a cyclic stream.

    A call also succeeds by unifying with an *ancestor*, which is a call of the same relation that
    it is inside. Cyclic answers come as letrec terms. See docs/coinduction.md.

    Args:
        function, compiled: As for `relation`.
        commit: Whether a call that unifies with an ancestor skips its own clauses. That gives
            fewer answers, and may lose some.
        compare: The names of the parameters that are unified with an ancestor's. By default, all.
        on_cycle: A function of a call's arguments. Its goal must hold too where a call meets an
            ancestor.

    Raises:
        NomkanrenError: `compare` names no parameter, or the search goes round a cycle of calls
            through both inductive and coinductive relations, or through an odd number of `noto`s.

    Example:
        >>> @coinductive
        ... def oneso(stream):
        ...     rest = var()
        ...     return lall(unifyo(stream, ("cons", 1, rest)), oneso(rest))
        >>> run(1, var("S"), oneso(var("S")))
        (letrec x = cons(1, x) in x,)
    """
    options = {"commit": commit, "compare": compare, "on_cycle": on_cycle, "compiled": compiled}
    return _decorated(CoinductiveDefinition, function, **options)
