"""Conjunction and disjunction."""

from collections.abc import Iterable, Iterator
from typing import Any

from nomkanren.errors import NomkanrenError
from nomkanren.search.goals import All, AnyOf, Goal, KanrenGoal, LazyClauses, OneOf
from nomkanren.search.goals.foreign import as_goal


def as_clause(goals: Any, owner: str = "conde") -> tuple[Goal, ...]:
    if type(goals) is not list and not isinstance(goals, Iterable):
        raise NomkanrenError(f"a clause of {owner} is a list of goals, and {goals!r} is not a list")
    return tuple([goal if isinstance(goal, Goal) else as_goal(goal) for goal in goals])


def _spread(arguments: tuple[Any, ...]) -> Any:
    """kanren lets one iterable of goals stand for the goals."""
    alone = len(arguments) == 1 and not isinstance(arguments[0], Goal | str)
    return arguments[0] if alone and isinstance(arguments[0], Iterable) else arguments


def conjuncts(goals: tuple[Any, ...]) -> tuple[Goal, ...]:
    for goal in goals:
        if not isinstance(goal, Goal):
            return as_clause(_spread(goals))
    return goals


def lall(*goals: KanrenGoal | Iterable[KanrenGoal]) -> Goal:
    """A goal that holds if all of these do. With none, it always holds.

    Args:
        *goals: Goals, ours or kanren's; or one iterable of them.

    Example:
        >>> X = var("X")
        >>> run(0, X, lall(membero(X, [1, 2]), membero(X, [2, 3])))
        (2,)
    """
    return All(conjuncts(goals))


def lany(*goals: KanrenGoal | Iterable[KanrenGoal]) -> Goal:
    """A goal that holds if one of these does. With none, it fails. No goal starves another.

    Args:
        *goals: Goals, ours or kanren's; or one iterable of them. An iterator may be endless.

    Example:
        >>> X = var("X")
        >>> run(0, X, lany(unifyo(X, 1), unifyo(X, 2)))
        (1, 2)
    """
    spread = _spread(goals)
    clauses = ((as_goal(goal),) for goal in spread)
    return LazyClauses(clauses, "lany") if isinstance(spread, Iterator) else OneOf(tuple(clauses))


def conde(*clauses: Iterable[KanrenGoal] | Iterator[Iterable[KanrenGoal]]) -> Goal:
    """A goal that holds if all the goals of some clause do. No clause starves another.

    Args:
        *clauses: Lists of goals; or one iterator of such lists, which may be endless.

    Raises:
        NomkanrenError: A clause is not a list of goals.

    Example:
        >>> X, Y = variables("X Y")
        >>> run(0, (X, Y), conde([unifyo(X, 1), unifyo(Y, 2)], [unifyo(X, 3), unifyo(Y, X)]))
        ((1, 2), (3, 3))
    """
    if len(clauses) == 1 and type(clauses[0]) is not list and isinstance(clauses[0], Iterator):
        return LazyClauses(map(as_clause, clauses[0]))
    for clause in clauses:  # Relations build so many that the usual case is worth a short cut.
        if type(clause) is not list:
            return AnyOf(tuple(map(as_clause, clauses)))
        for goal in clause:
            if not isinstance(goal, Goal):
                return AnyOf(tuple(map(as_clause, clauses)))
    return AnyOf(tuple(map(tuple, clauses)))  # type: ignore[arg-type]
