"""Arithmetic on integers of any size, as goals that run in every direction.

An *expression* is an `int`, a variable, `("+", …)`, `("*", …)`, or `("-", s, t)`, `("//", s, t)`
or `("%", s, t)` as in Python. A variable in one stands for an `int` that is no `bool`, and
division by zero has no answer.

The goals narrow the values that each variable may take, and wait for what they can't yet decide.
Only `labelo` tries values. See docs/integers.md.

This package uses only the public names of `nomkanren`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from cons.core import ConsPair
from unification import Var

from nomkanren import Goal, NomkanrenError, constraint, lany, open_variables, show
from nomkanren.integers.expressions import posted, read
from nomkanren.integers.labelling import labelled

__all__ = ["atmosto", "betweeno", "distincto", "equalo", "labelo", "lesso"]


def equalo(s: Any, t: Any) -> Goal:
    """A goal that holds if two expressions have the same value.

    Args:
        s, t: Integer expressions.

    Raises:
        NomkanrenError: An argument is not an expression.

    Example:
        >>> X = var("X")
        >>> run(0, X, equalo(("+", ("*", 2, X), 1), 7))
        (3,)
    """
    return posted(*read("equalo", [s, t]))


def lesso(s: Any, t: Any) -> Goal:
    """A goal that holds if s < t.

    Args:
        s, t: Integer expressions.

    Raises:
        NomkanrenError: An argument is not an expression.

    Example:
        >>> run(0, var("X"), lesso(6, var("X")))
        (~X: {X in 7..},)
    """
    return posted(*read("lesso", [s, t]))


def atmosto(s: Any, t: Any) -> Goal:
    """A goal that holds if s ≤ t.

    Args:
        s, t: Integer expressions.

    Raises:
        NomkanrenError: An argument is not an expression.

    Example:
        >>> run(0, var("X"), atmosto(var("X"), 6))
        (~X: {X in ..6},)
    """
    return posted(*read("atmosto", [s, t]))


def betweeno(t: Any, low: Any, high: Any) -> Goal:
    """A goal that holds if low ≤ t ≤ high.

    Args:
        t, low, high: Integer expressions.

    Raises:
        NomkanrenError: An argument is not an expression.

    Example:
        >>> run(0, var("X"), betweeno(("*", 2, var("X")), 1, 7))
        (~X: {X in 1..3},)
    """
    return posted(*read("betweeno", [t, low, high]))


def distincto(expressions: Any) -> Goal:
    """A goal that holds if the values of some expressions all differ.

    Args:
        expressions: A list of them. The goal waits for a list that is still open.

    Raises:
        NomkanrenError: The argument is not a list of expressions.

    Example:
        >>> X = var("X")
        >>> run(0, X, betweeno(X, 1, 3), distincto([1, X, 3]))
        (2,)
    """
    return _on_list("distincto", expressions)


def labelo(items: Any) -> Goal:
    """A goal that gives values to the variables in some expressions, in each way that fits, once.

    It takes the variable with the fewest values first, and tries them upwards. Where there is no
    bound it goes on fairly and without end, so put it after the goals that give the bounds.

    Args:
        items: A list of expressions. The goal waits for a list that is still open.

    Raises:
        NomkanrenError: The argument is not a list of expressions.

    Example:
        >>> X = var("X")
        >>> run(0, X, betweeno(X, 1, 3), labelo([X])), run(5, X, labelo([X]))
        ((1, 2, 3), (0, 1, -1, 2, -2))
    """
    return _on_list("labelo", items)


def _on_list(name: str, items: Any) -> Goal:
    now, later = _ON_LISTS[name]
    if not isinstance(items, list | tuple) and (isinstance(items, Var) or type(items) is ConsPair):
        return later(items)
    if not isinstance(items, Iterable):
        raise NomkanrenError(f"{name} takes a list of expressions, not {show(items)}")
    return now(*read(name, list(items)))


def _once_listed(name: str, items: Any) -> Goal | None:
    """These items come from a variable's value, so one that is no expression just fails."""
    if not isinstance(items, list | tuple):
        return None if open_variables(items) else lany()
    try:
        return _on_list(name, items)
    except NomkanrenError:
        return lany()


def _later_distincto(items: Any) -> Goal | None:
    return _once_listed("distincto", items)


def _later_labelo(items: Any) -> Goal | None:
    return _once_listed("labelo", items)


# A constraint prints by its function's name.
_later_distincto.__name__, _later_labelo.__name__ = "distincto", "labelo"
_ON_LISTS: dict[str, tuple[Callable[..., Goal], Callable[..., Goal]]] = {
    "distincto": (posted, constraint(_later_distincto)),
    "labelo": (labelled, constraint(_later_labelo)),
}
