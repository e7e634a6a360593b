"""Entries in a table by class that don't keep the class alive.

A `WeakKeyDictionary` runs Python code at each look-up. These keys go in a plain dict, beside
ordinary ones, and compare equal to their class in C.
"""

from functools import partial
from typing import Any, TypeVar
from weakref import proxy, ref

T = TypeVar("T")


class _WeakKey:
    __slots__ = ("__eq__", "__hash__", "watcher")


def remember(table: dict[type, T], cls: type, value: T) -> T:
    """`table[cls] = value`, until the class is freed. The value must not refer to the class."""
    key: Any = _WeakKey()
    key.__eq__, key.__hash__ = type(weak := proxy(cls)).__eq__.__get__(weak), hash(cls).__index__
    key.watcher = ref(cls, partial(table.pop, key))
    table[key] = value
    return value
