"""The one traversal protocol: what kind a value is, its parts, and how it is put together."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from copy import copy
from typing import Any, TypeAlias

from cons.core import ConsError, ConsPair, MaybeCons, car, cdr, cons
from etuples.core import ExpressionTuple, KwdPair
from kanren.term import arguments, operator, term, unify_term  # type: ignore[attr-defined]
from multipledispatch import Dispatcher
from unification import Var
from unification.core import _unify
from unification.more import _unify_object

from nomkanren.errors import NomkanrenError
from nomkanren.terms.atoms import Atom
from nomkanren.terms.constants import in_order

Term: TypeAlias = Any
Parts: TypeAlias = tuple[Any, Sequence[Term]]
Split: TypeAlias = Callable[[Term], Parts]
Rebuild: TypeAlias = Callable[[Term, Sequence[Term]], Term]

# The kinds from COMPOUND up have parts. MOVED is a permutation that waits on a term.
CONSTANT, ATOM, VARIABLE, MOVED, COMPOUND, LAMBDA, LETREC = range(7)

decompose = Dispatcher(
    "decompose",
    doc="Makes a class a term: register a function from a node to (constructor, children).",
)


class Tail:
    """`items[start:]` without the copy, which would make recursion on lists quadratic."""

    __slots__ = ("items", "start")

    def __init__(self, items: Sequence[Term], start: int) -> None:
        self.items, self.start = items, start


class _Kinds(dict[type, int]):
    def __missing__(self, cls: type) -> int:
        if issubclass(cls, Var):
            self[cls] = VARIABLE
            return VARIABLE
        # A class may be registered after we first meet it, so "constant" is provisional.
        registrations = len(decompose.funcs) + len(_unify.funcs)
        if _constant_as_of.get(cls) != registrations:
            shape = _shape_of(cls)
            if shape is not None:
                register(cls, COMPOUND, *shape)
                return COMPOUND
            _constant_as_of[cls] = registrations
        return CONSTANT


KIND = _Kinds(dict.fromkeys([str, int, float, bool, bytes, type(None)], CONSTANT))
KIND[Atom] = ATOM
_constant_as_of: dict[type, int] = {}
_splits: dict[type, Split] = {}
_rebuilds: dict[type, Rebuild] = {}


def register(cls: type, kind: int, split: Split, rebuild: Rebuild) -> None:
    KIND[cls], _splits[cls], _rebuilds[cls] = kind, split, rebuild


def split(node: Term) -> Parts:
    """A node's label and parts. Binders are parts too. `KIND` must have seen its class."""
    return _splits[type(node)](node)


def rebuild(node: Term, parts: Sequence[Term]) -> Term:
    """A node like this one, with other parts."""
    return _rebuilds[type(node)](node, parts)


def aligned(left: Term, right: Term) -> tuple[Sequence[Term], Sequence[Term]] | None:
    """The parts of two values that must be equal for the two to be, or None on a clash."""
    if type(right) is ConsPair:
        parts = as_cell(left)
        return (parts, (right.car, right.cdr)) if parts else None
    if type(left) is ConsPair:
        parts = as_cell(right)
        return ((left.car, left.cdr), parts) if parts else None
    if KIND[type(left)] != COMPOUND or KIND[type(right)] != COMPOUND:
        return None
    if (type(left) is Tail or type(right) is Tail) and _length(left) != _length(right):
        return None  # Before `split`, which copies a tail.
    label, parts = split(left)
    other_label, other_parts = split(right)
    return (parts, other_parts) if label == other_label and len(parts) == len(other_parts) else None


def _length(node: Term) -> int:
    if type(node) is Tail:
        return len(node.items) - node.start
    return len(node if type(node) is list else split(node)[1])


def as_cell(node: Term) -> Sequence[Term]:
    """A value's head and tail, or nothing if `cons` can't take it apart."""
    cls = type(node)
    if cls is ConsPair:
        return node.car, node.cdr
    if cls is Tail or cls is list or cls is tuple:
        items, start = (node.items, node.start) if cls is Tail else (node, 0)
        if len(items) - start > 8:
            return items[start], Tail(items, start + 1)
        return (items[start], items[start + 1 :]) if items else ()
    try:
        return (car(node), cdr(node)) if issubclass(cls, MaybeCons) else ()
    except ConsError:
        return ()


def prepended(heads: Sequence[Term], tail: Term) -> Term:
    """`cons(*heads, tail)`, in linear time."""
    if type(tail) is list or tail is None:
        return [*heads, *(tail or ())]
    if isinstance(tail, tuple):
        return (*heads, *tail)
    if KIND[type(tail)] == COMPOUND and type(tail) is not ConsPair and heads:
        return cons(*heads, tail)
    for head in reversed(heads):
        tail = cell(head, tail)
    return tail


def cell(head: Term, tail: Term) -> Term:
    """A cons cell, made without the slow tests by which `cons` merges sequences."""
    pair = object.__new__(ConsPair)
    pair.car, pair.cdr = head, tail
    return pair


def same_constant(first: Any, second: Any) -> bool:
    if first is second:
        return True
    try:
        return bool(first == second)
    except (TypeError, ValueError) as error:
        raise NomkanrenError(
            f"constants are compared with ==, which gives no truth value for a "
            f"{type(first).__name__} and a {type(second).__name__}"
        ) from error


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


register(tuple, COMPOUND, lambda node: (tuple, node), lambda _, parts: tuple(parts))
register(list, COMPOUND, lambda node: (list, node), lambda _, parts: list(parts))
register(
    ConsPair,
    COMPOUND,
    lambda node: (ConsPair, (node.car, node.cdr)),
    lambda _, parts: prepended(parts[:1], parts[1]),
)
register(
    Tail,
    COMPOUND,
    lambda node: (type(node.items), node.items[node.start :]),
    lambda node, parts: type(node.items)(parts),
)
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
