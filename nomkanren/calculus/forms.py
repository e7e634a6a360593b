"""The calculus's terms. Its variables are atoms, and it has `Lam` and `Letrec` as they are."""

from collections.abc import Mapping
from typing import Any, TypeAlias

Term: TypeAlias = Any


def app(function: Term, *arguments: Term) -> Term:
    """Build the application of a function to its arguments, one at a time.

    Args:
        function, *arguments: Terms of the calculus.

    Example:
        >>> show(app(*atoms("f x y")))
        'app(app(f, x), y)'
    """
    for argument in arguments:
        function = "app", function, argument
    return function


def con(name: Term, *fields: Term) -> Term:
    """Build a constructor with its fields.

    Args:
        name: The constructor's name, such as `"succ"`.
        *fields: Terms of the calculus.

    Example:
        >>> con("cons", *atoms("x xs"))
        ('con', 'cons', [x, xs])
    """
    return "con", name, list(fields)


def case(subject: Term, branches: Mapping[str, Term]) -> Term:
    """Build a choice of branch by the constructor that a term evaluates to.

    Args:
        subject: The term to evaluate.
        branches: A mapping from each constructor's name to a term that is a function of its fields.

    Example:
        >>> n, m = atoms("n m")
        >>> case(n, {"zero": n, "succ": Lam(m, m)})
        ('case', n, [('zero', n), ('succ', λm. m)])
    """
    return "case", subject, list(branches.items())
