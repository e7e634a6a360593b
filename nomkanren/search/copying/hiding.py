"""Finding the variables and atoms inside Python objects that are no terms.

We can't copy such an object, but we can tell when a copy would have had to change it.
"""

from __future__ import annotations

import gc
import sys
from collections.abc import Iterable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

from unification import Var

from nomkanren.deadline import checkpoint
from nomkanren.terms.atoms import Atom
from nomkanren.terms.nodes import EnvVar
from nomkanren.terms.protocol import Term

NAMELESS = frozenset((str, int, float, bool, bytes, complex, type(None)))
_LIBRARIES = sys.stdlib_module_names | {"cons", "kanren", "nomkanren", "unification"}


def global_names(function: FunctionType) -> Iterator[str]:
    """The names that a function may look up in its module. A library's mean nothing to us."""
    package = function.__globals__.get("__name__", "").partition(".")[0]
    if package not in _LIBRARIES or package == "__main__":
        for code in codes_in(function):
            yield from code.co_names


def codes_in(function: FunctionType) -> list[CodeType]:
    """Its own code, and then that of the functions inside it."""
    codes = [function.__code__]
    for code in codes:
        codes += [constant for constant in code.co_consts if type(constant) is CodeType]
    return codes


def names_within(things: Iterable[Any], seen: dict[int, Any]) -> list[Term]:
    """All that they refer to, but not through a module, a module's class, or what is `seen`."""
    found, work = [], list(things)
    for thing in work:
        cls = type(thing)
        if cls in NAMELESS or id(thing) in seen or issubclass(cls, ModuleType):
            continue
        seen[id(thing)] = thing
        checkpoint()
        if cls is Atom or cls is EnvVar or Var in cls.__mro__:
            found.append(thing)
        elif issubclass(cls, type):
            work += vars(thing).values() if "<locals>" in thing.__qualname__ else ()
        elif cls is FunctionType:
            work += thing.__closure__, thing.__defaults__, thing.__kwdefaults__, vars(thing)
            work += map(thing.__globals__.get, global_names(thing))
        elif hasattr(cls, "reached") and cls.__module__.startswith("nomkanren."):
            work += thing.reached()
        else:
            work += gc.get_referents(thing)
    return found
