"""An order on constants that agrees with `==` and is the same in every process."""

from collections.abc import Iterable
from enum import Enum
from numbers import Number
from typing import Any

from nomkanren.errors import NomkanrenError
from nomkanren.terms.atoms import Atom, atom_order


def in_order(constants: Iterable[Any]) -> list[Any]:
    """Distinct constants, sorted."""
    keyed = sorted(((_key(value), value) for value in constants), key=lambda pair: pair[0])
    for (key, first), (next_key, second) in zip(keyed, keyed[1:]):
        if key == next_key:
            raise NomkanrenError(
                f"can't put the constants {first!r} and {second!r} in a standard order: "
                "give their class a __repr__ that tells unequal values apart"
            )
    return [value for _, value in keyed]


def _key(value: Any) -> tuple[Any, ...]:
    cls: Any = type(value)
    if isinstance(value, str):
        return 0, str.__str__(value)
    if isinstance(value, Number) and value == value:
        number: Any = value
        return 1, number.real, number.imag
    if isinstance(value, bytes | bytearray):
        return 2, bytes(value)
    if isinstance(value, tuple):
        return 3, tuple(map(_key, value))
    if isinstance(value, set | frozenset):
        return 4, tuple(sorted(map(_key, value)))
    if cls is Atom:
        return 5, *atom_order(value)
    name = f"{cls.__module__}.{cls.__qualname__}"
    if isinstance(value, Enum):
        return 6, name, str(value.name), 0
    if hasattr(value, "__qualname__"):
        return 6, name, f"{getattr(value, '__module__', '')}.{value.__qualname__}", id(value)
    if cls.__repr__ is not object.__repr__:
        return 6, name, repr(value), id(value) if cls.__eq__ is object.__eq__ else 0
    # The default repr holds an address, which equal values need not share.
    return 6, name, "", hash(value) if cls.__hash__ is not None else 0
