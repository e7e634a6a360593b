"""Objects whose parts are their attributes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from types import BuiltinFunctionType, MemberDescriptorType
from typing import Any

from nomkanren.terms.protocol import Parts, Term


def slots_of(cls: type) -> Iterator[str]:
    """As they are stored: a private name has its class's in front."""
    for base in cls.__mro__:
        slots = vars(base).get("__slots__", ())
        for name in [slots] if isinstance(slots, str) else slots:
            if not name.startswith("__"):
                yield name
            elif not name.endswith("__"):
                yield f"_{base.__name__.lstrip('_')}{name}"


def _field_names(node: Term) -> tuple[str, ...]:
    if hasattr(type(node), "__dataclass_fields__"):
        from dataclasses import fields  # Already loaded, if there is a dataclass.

        names = [field.name for field in fields(node) if field.compare]
    else:
        names = [name for name in sorted(getattr(node, "__dict__", ())) if name[:2] != "__"]
        names = [name for name in names if not _is_cached(node, name)] + [*slots_of(type(node))]
    return tuple([name for name in names if hasattr(node, name)])


def _is_cached(node: Term, name: str) -> bool:
    return isinstance(getattr(type(node), name, None), cached_property)


def attributes_of(node: Term) -> list[Any]:
    """Its fields, and also what it holds that is no part of it as a term."""
    names = [*getattr(node, "__dict__", ()), *slots_of(type(node))]
    return [getattr(node, name, None) for name in names if not _is_cached(node, name)]


def split_object(node: Term) -> Parts:
    names = _field_names(node)
    return (type(node), names), [getattr(node, name) for name in names]


def rebuild_object(node: Term, parts: Sequence[Term]) -> Term:
    cls = type(node)
    # A __new__ in Python may want arguments, and object's refuses the likes of ast nodes.
    makers = (vars(base).get("__new__") for base in cls.__mro__)
    twin = next(make for make in makers if isinstance(make, BuiltinFunctionType))(cls)
    for name, part in zip(_field_names(node), parts):
        object.__setattr__(twin, name, part)
    return with_attributes_of(node, twin)


def with_attributes_of(node: Term, twin: Term) -> Any:
    """Give a rebuilt node the attributes that it lacks, but none cached from the old parts."""
    if type(twin) is not type(node):
        return twin
    for name, value in getattr(node, "__dict__", {}).items():
        if not _is_cached(node, name):
            twin.__dict__.setdefault(name, value)
    for name in slots_of(type(node)):
        is_slot = isinstance(getattr(type(node), name, None), MemberDescriptorType)
        if is_slot and hasattr(node, name) and not hasattr(twin, name):
            object.__setattr__(twin, name, getattr(node, name))
    return twin
