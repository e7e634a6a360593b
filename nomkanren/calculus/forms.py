"""The calculus's terms. Its variables are atoms, and it has `Lam` and `Letrec` as they are."""

from collections.abc import Mapping
from typing import Any, TypeAlias

Term: TypeAlias = Any


def app(function: Term, *arguments: Term) -> Term:
    """`app(f, x, y)` is app(app(f, x), y)."""
    for argument in arguments:
        function = "app", function, argument
    return function


def con(name: Term, *fields: Term) -> Term:
    """A constructor with its fields: con("cons", [x, xs])."""
    return "con", name, list(fields)


def case(subject: Term, branches: Mapping[str, Term]) -> Term:
    """case(subject, [(name, branch), …]), where a branch is a function of the fields."""
    return "case", subject, list(branches.items())
