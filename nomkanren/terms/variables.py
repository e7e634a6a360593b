"""Logic variables. They are kanren's, and are known by their tokens, which hash in C."""

import re
from collections.abc import Hashable
from itertools import count
from typing import Any, TypeAlias

from unification import Var

from nomkanren.errors import NomkanrenError
from nomkanren.terms.origin import process_name

Variable: TypeAlias = Any

_serials = count(1)
_ANONYMOUS = re.compile(r"_v?\d+")


def new_variable() -> Variable:
    # Var() also enters a weak table, which costs more than the unification that follows.
    variable = object.__new__(Var)
    variable.token = f"_v{next(_serials)}"
    return variable


def variables(names: str | int) -> tuple[Variable, ...]:
    """`variables("X Y")` gives the variables with these names, and `variables(2)` two new ones."""
    if type(names) is int and names >= 0:
        return tuple([new_variable() for _ in range(names)])
    if isinstance(names, str):
        return tuple(map(Var, names.replace(",", " ").split()))
    raise NomkanrenError(f"variables takes a string of names or a count, not {names!r}")


def youth(token: Hashable) -> tuple[Any, ...]:
    """A sort key: named variables first, then anonymous ones in the order they were made."""
    if type(token) is str and token[:1] == "_":
        return token[1:2] == "v", len(token), token
    return ()


def reduce_variable(variable: Variable) -> tuple[Any, ...]:
    """Pickle an anonymous variable with its process's name, since every process has a `_1`."""
    token = variable.token
    if type(token) is str:
        own, mark, origin = token.partition("_from_")
        if _ANONYMOUS.fullmatch(own):
            return _restore, (own, origin if mark else process_name())
    return Var, (token,)


def _restore(token: str, origin: str) -> Variable:
    return Var(token if origin == process_name() else f"{token}_from_{origin}")
