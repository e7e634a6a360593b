"""Arithmetic on integers of any size, as goals that run in every direction.

An expression is an int, a variable, ("+", …), ("*", …), or ("-", s, t), ("//", s, t) or
("%", s, t) as in Python. Anything else is a `NomkanrenError`. A variable in an expression
stands for an int that is no bool, and division by zero has no answer.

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
    """The expressions s and t have the same value.

    >>> from nomkanren import run, var
    >>> X = var("X")
    >>> run(0, X, equalo(("+", ("*", 2, X), 1), 7))
    (3,)
    """
    return posted(*read("equalo", [s, t]))


def lesso(s: Any, t: Any) -> Goal:
    """The expression s is less than the expression t.

    >>> from nomkanren import run, var
    >>> run(0, var("X"), lesso(6, var("X")))
    (~X: {X in 7..},)
    """
    return posted(*read("lesso", [s, t]))


def atmosto(s: Any, t: Any) -> Goal:
    """The expression s is at most the expression t.

    >>> from nomkanren import run, var
    >>> run(0, var("X"), atmosto(var("X"), 6))
    (~X: {X in ..6},)
    """
    return posted(*read("atmosto", [s, t]))


def betweeno(t: Any, low: Any, high: Any) -> Goal:
    """low ≤ t ≤ high. All three are expressions.

    >>> from nomkanren import run, var
    >>> run(0, var("X"), betweeno(("*", 2, var("X")), 1, 7))
    (~X: {X in 1..3},)
    """
    return posted(*read("betweeno", [t, low, high]))


def distincto(expressions: Any) -> Goal:
    """The values of a list of expressions all differ. It waits for a list that is still open.

    >>> from nomkanren import run, var
    >>> run(0, var("X"), betweeno(var("X"), 1, 3), distincto([1, var("X"), 3]))
    (2,)
    """
    return _on_list("distincto", expressions)


def labelo(items: Any) -> Goal:
    """The variables in a list of expressions have values: each assignment that fits, once.

    It is fair where a variable has no bound, and waits for a list that is still open.

    >>> from nomkanren import run, var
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
