"""Which Python classes are terms, and how each is taken apart and put together."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from copy import copy

from etuples.core import ExpressionTuple, KwdPair
from kanren.term import arguments, operator, term, unify_term  # type: ignore[attr-defined]
from multipledispatch import Dispatcher
from unification.core import _unify
from unification.more import _unify_object

from nomkanren.errors import NomkanrenError
from nomkanren.terms.constants import in_order
from nomkanren.terms.protocol import (
    COMPOUND,
    CONSTANT,
    KIND,
    Parts,
    Rebuild,
    Split,
    Term,
    register,
    split,
)

decompose = Dispatcher(
    "decompose",
    doc="Makes a class a term: register a function from a node to (constructor, children).",
)
_constant_as_of: dict[type, int] = {}


def _current_shape_of(cls: type) -> tuple[Split, Rebuild] | None:
    # A class may be registered after we first meet it, so "constant" is provisional.
    registrations = len(decompose.funcs) + len(_unify.funcs)
    if _constant_as_of.get(cls) == registrations:
        return None
    shape = _shape_of(cls)
    if shape is None:
        _constant_as_of[cls] = registrations
    return shape


def _shape_of(cls: type) -> tuple[Split, Rebuild] | None:
    if decompose.dispatch(cls) is not None:
        return _split_registered, lambda node, parts: _decomposed(node)[0](*parts)
    if issubclass(cls, tuple):
        return (lambda node: (tuple, node)), lambda _, parts: tuple.__new__(cls, parts)
    if issubclass(cls, list):
        return (lambda node: (list, node)), _rebuild_list
    if issubclass(cls, Mapping):
        return _split_mapping, _rebuild_mapping
    if issubclass(cls, Set | deque):
        return _split_opaque, lambda node, _: node
    unifier = _unify.dispatch(cls, cls, dict)
    if unifier is _unify_object or hasattr(cls, "__dataclass_fields__") or cls is KwdPair:
        return _split_object, _rebuild_object
    if unifier is unify_term:
        return (lambda node: (cls, (operator(node), arguments(node)))), lambda _, p: term(*p)
    if issubclass(cls, Iterator):
        raise NomkanrenError(f"a {cls.__name__} can be read only once: make it a tuple or a list")
    if unifier is not _unify.dispatch(object, object, dict):
        raise NomkanrenError(
            f"{cls.__name__} has a kanren unifier of its own, which hides its parts: "
            "register it with nomkanren.decompose"
        )
    return None


def _decomposed(node: Term) -> tuple[Callable[..., Term], Sequence[Term]]:
    match decompose(node):
        case (constructor, children) if callable(constructor) and isinstance(children, Iterable):
            return constructor, tuple(children)
    raise NomkanrenError(
        f"decompose must return (constructor, children) for a {type(node).__name__}"
    )


def _split_registered(node: Term) -> Parts:
    return type(node), _decomposed(node)[1]


def _rebuild_list(node: Term, parts: Sequence[Term]) -> Term:
    twin = copy(node)
    twin[:] = parts
    return twin


def _split_mapping(node: Term) -> Parts:
    _refuse_hidden_names(node, "the keys of a dict")
    keys = tuple(in_order(node))
    return (dict, keys), [node[key] for key in keys]


def _rebuild_mapping(node: Term, parts: Sequence[Term]) -> Term:
    twin = copy(node) if isinstance(node, dict) else dict(node)
    for key, part in zip(in_order(node), parts):
        twin[key] = part
    return twin


def _split_opaque(node: Term) -> Parts:
    _refuse_hidden_names(node, f"a {type(node).__name__}")
    return ((deque, tuple(node)) if isinstance(node, deque) else (set, frozenset(node))), ()


def _refuse_hidden_names(items: Iterable[Term], place: str) -> None:
    work = list(items)
    while work:
        item = work.pop()
        kind = KIND[type(item)]
        if kind == COMPOUND:
            work += item if isinstance(item, frozenset) else split(item)[1]
        elif kind != CONSTANT:
            raise NomkanrenError(
                f"{place} can't hold atoms or variables, as it can't be searched soundly; "
                f"found {item!r}"
            )


def _field_names(node: Term) -> tuple[str, ...]:
    cls = type(node)
    if hasattr(cls, "__dataclass_fields__"):
        from dataclasses import fields  # Already loaded, if there is a dataclass.

        names = [field.name for field in fields(node)]
    else:
        names = sorted(getattr(node, "__dict__", ()))
        for base in cls.__mro__:
            slots = vars(base).get("__slots__", ())
            names += [slots] if isinstance(slots, str) else slots
    return tuple([name for name in names if name[:2] != "__" and hasattr(node, name)])


def _split_object(node: Term) -> Parts:
    names = _field_names(node)
    return (type(node), names), [getattr(node, name) for name in names]


def _rebuild_object(node: Term, parts: Sequence[Term]) -> Term:
    twin = object.__new__(type(node))
    for name, part in zip(_field_names(node), parts):
        object.__setattr__(twin, name, part)
    return twin


KIND.shape_of = _current_shape_of
register(tuple, COMPOUND, lambda node: (tuple, node), lambda _, parts: tuple(parts))
register(list, COMPOUND, lambda node: (list, node), lambda _, parts: list(parts))
register(
    slice,
    COMPOUND,
    lambda node: (slice, (node.start, node.stop, node.step)),
    lambda _, parts: slice(*parts),
)
register(
    ExpressionTuple,
    COMPOUND,
    lambda node: (tuple, tuple(node)),
    lambda _, parts: ExpressionTuple(tuple(parts)),
)
