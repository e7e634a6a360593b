"""Copying a function, with other values for the variables that it closes over or finds in its
module.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from dis import get_instructions
from operator import is_
from types import FunctionType
from typing import Any

from nomkanren.deadline import alone_with
from nomkanren.errors import NomkanrenError
from nomkanren.search.copying.hiding import codes_in, global_names
from nomkanren.terms.protocol import KIND, VARIABLE


class Rebound:
    """A function, with other `values` for some names of its module."""

    def __init__(self, function: FunctionType, values: dict[str, Any]) -> None:
        self.__wrapped__, self.values = function, values
        self.__name__, self.__qualname__ = function.__name__, function.__qualname__

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        function, module = self.__wrapped__, self.__wrapped__.__globals__
        codes = codes_in(function)
        if not any(step.opname == "STORE_GLOBAL" for c in codes for step in get_instructions(c)):
            return _like(function, module | self.values, *_surroundings(function))(*args, **kwargs)
        # It assigns to its module, so it must run in the real one, which we change meanwhile.
        if any(name in code.co_names for code in codes[1:] for name in self.values):
            raise NomkanrenError(
                f"{self.__name__} has a `global` statement, and an inner function that uses "
                f"{', '.join(self.values)}, so it can't be copied: make that a parameter"
            )
        with alone_with(module):
            originals = {name: module[name] for name in self.values}
            module.update(self.values)
            try:
                return function(*args, **kwargs)
            finally:
                module.update(originals)

    def reached(self) -> Sequence[Any]:
        return function_apart(self)[0]

    def __reduce__(self) -> tuple[Any, ...]:
        return Rebound, (pickled_by_name(self.__wrapped__), self.values)


class _Decorated:
    """Opens as the function under a decorator."""

    def __init__(self, decorated: Any) -> None:
        self._decorated = decorated

    def __reduce__(self) -> tuple[Any, ...]:
        return getattr, (self._decorated, "__wrapped__")


def pickled_by_name(function: Any) -> Any:
    """What to pickle for a function. Pickle finds one by its name, which may be a decorator's."""
    named: Any = sys.modules.get(getattr(function, "__module__", ""))
    for name in getattr(function, "__qualname__", "").split("."):
        named = getattr(named, name, None)
    return _Decorated(named) if getattr(named, "__wrapped__", None) is function else function


def _surroundings(function: FunctionType) -> tuple[Any, ...]:
    return function.__closure__, function.__defaults__, function.__kwdefaults__


def _like(function: FunctionType, names: dict[str, Any], *surroundings: Any) -> FunctionType:
    closure, defaults, keywords = surroundings
    twin = FunctionType(function.__code__, names, function.__name__, defaults, closure)
    twin.__kwdefaults__, twin.__qualname__ = keywords, function.__qualname__
    twin.__dict__.update(function.__dict__)
    return twin


def plain_function(thing: FunctionType | Rebound) -> FunctionType:
    return thing.__wrapped__ if type(thing) is Rebound else thing  # type: ignore[return-value]


def module_values(thing: FunctionType | Rebound) -> dict[str, Any]:
    """By name, the variables that it finds in its module, or what stands in their place."""
    function = plain_function(thing)
    module = function.__globals__
    values = {n: module[n] for n in global_names(function) if _is_variable(module.get(n))}
    return values | thing.values if type(thing) is Rebound else values


def _is_variable(value: Any) -> bool:
    return hasattr(type(value), "token") and KIND[type(value)] == VARIABLE


def function_apart(thing: FunctionType | Rebound) -> tuple[Sequence[Any], Callable[..., Any]]:
    function, values = plain_function(thing), module_values(thing)
    module, old = function.__globals__, _surroundings(function)

    def make(parts: Sequence[Any]) -> Any:
        twin = function if all(map(is_, parts, old)) else _like(function, module, *parts[:3])
        if not values:
            return twin
        new = {
            name: value
            for name, value in zip(values, parts[3:])
            if not (_is_variable(value) and value == module.get(name))
        }
        return Rebound(twin, new) if new else twin

    return [*old, *values.values()], make
