"""Which Python classes are terms, and how each is taken apart and put together."""

from __future__ import annotations

from collections import UserDict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set, ValuesView
from copy import copy
from typing import Any, TypeVar

from etuples.core import ExpressionTuple, KwdPair
from kanren.term import arguments, operator, term, unify_term  # type: ignore[attr-defined]
from multipledispatch import Dispatcher
from unification.core import _unify
from unification.more import _unify_object

from nomkanren.errors import NomkanrenError
from nomkanren.terms.classes import remember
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
from nomkanren.terms.python.constants import in_order
from nomkanren.terms.python.objects import rebuild_object, split_object, with_attributes_of
from nomkanren.terms.python.user_rules import RULED, refusal

Function = TypeVar("Function", bound=Callable[..., Any])


class _Decompose(Dispatcher):  # type: ignore[misc]
    """Make a class of your own a term, so that goals can look inside its instances.

    Decorate a function with `@decompose.register(cls)`, while no query runs. The function takes an
    instance and returns `(constructor, children)`, where `constructor(*children)` builds it again.
    The constructor must store its children as they come, since any of them may be a variable.
    Dataclasses and named tuples are terms already.

    Raises:
        NomkanrenError: An instance is used as a term, and the function returns anything else.

    Example:
        >>> class Tree:
        ...     def __init__(self, *kids):
        ...         self.kids = kids
        >>> @decompose.register(Tree)
        ... def _(tree):
        ...     return Tree, tree.kids
        >>> a, b = atoms("a b")
        >>> X = var("X")
        >>> run(0, X, unifyo(Lam(a, Tree(X, 1)), Lam(b, Tree(b, 1))))
        (a,)
    """

    def register(self, *types: Any, **kwargs: Any) -> Callable[[Function], Function]:
        decorator: Callable[[Function], Function] = super().register(*types, **kwargs)
        return decorator

    def add(self, signature: Any, func: Callable[..., Any]) -> None:
        super().add(signature, func)
        _forget_shapes()


decompose = _Decompose("decompose")
_constant_as_of: dict[type, int] = {}
_learned: dict[type, None] = {}


def _forget_shapes() -> None:
    _constant_as_of.clear()
    for cls in _learned.copy():
        KIND.pop(cls, None)
    RULED.edition = object()


def _current_shape_of(cls: type) -> tuple[Split, Rebuild] | None:
    # kanren's `unifiable` may come after we first meet a class, so "constant" is provisional.
    if _constant_as_of.get(cls) == len(_unify.funcs):
        return None
    RULED.refresh()
    shape = _shape_of(cls)
    if shape is None:
        remember(_constant_as_of, cls, len(_unify.funcs))
    else:
        remember(_learned, cls, None)
    return shape


def is_ruled(cls: type) -> bool:
    """Whether only a user's `_unify` rule can say what values of this class equal."""
    return RULED[cls] and decompose.dispatch(cls) is None


def _shape_of(cls: type) -> tuple[Split, Rebuild] | None:
    if decompose.dispatch(cls) is not None:
        return _split_registered, _rebuild_registered
    if issubclass(cls, tuple):
        return (lambda node: (tuple, node)), _rebuild_tuple
    if issubclass(cls, ExpressionTuple):
        return (lambda node: (tuple, tuple(node))), _rebuild_etuple
    if issubclass(cls, list):
        return (lambda node: (list, node)), _rebuild_list
    if issubclass(cls, Mapping):
        return _split_mapping, _rebuild_mapping
    if issubclass(cls, Set | deque | ValuesView):
        return _split_opaque, lambda node, _: node
    unifier = _unify.dispatch(cls, cls, dict)
    if unifier is _unify_object or hasattr(cls, "__dataclass_fields__") or cls is KwdPair:
        return split_object, rebuild_object
    if unifier is unify_term:
        return (lambda node: (type(node), (operator(node), arguments(node)))), _rebuild_term
    if issubclass(cls, Iterator):
        raise NomkanrenError(f"a {cls.__name__} can be read only once: make it a tuple or a list")
    if RULED.between(cls, cls) and not issubclass(cls, str | bytes | int | float | complex):
        return split_object, rebuild_object  # Its rule compares it, but it may hold variables.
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


def _rebuild_registered(node: Term, parts: Sequence[Term]) -> Term:
    constructor = _decomposed(node)[0]
    try:
        return with_attributes_of(node, constructor(*parts))
    except (AttributeError, TypeError) as error:
        error.add_note(
            f"The constructor that decompose gives for a {type(node).__name__} must store its "
            "parts as they come, for any of them may be a variable or an atom."
        )
        raise


def _rebuild_tuple(node: Term, parts: Sequence[Term]) -> Term:
    return with_attributes_of(node, tuple.__new__(type(node), parts))


def _rebuild_etuple(node: Term, parts: Sequence[Term]) -> Term:
    twin = object.__new__(type(node))
    ExpressionTuple.__init__(twin, tuple(parts))
    return with_attributes_of(node, twin)


def _rebuild_term(node: Term, parts: Sequence[Term]) -> Term:
    return with_attributes_of(node, term(*parts))


def _rebuild_list(node: Term, parts: Sequence[Term]) -> Term:
    twin = copy(node)
    twin[:] = parts
    return twin


def _split_mapping(node: Term) -> Parts:
    _refuse_hidden_names(node, "the keys of a dict")
    keys = tuple(in_order(node))
    return (dict, keys), [node[key] for key in keys]


def _rebuild_mapping(node: Term, parts: Sequence[Term]) -> Term:
    twin = copy(node) if isinstance(node, dict | UserDict) else dict(node)
    for key, part in zip(in_order(node), parts):
        twin[key] = part
    return twin


def _split_opaque(node: Term) -> Parts:
    _refuse_hidden_names(node, f"a {type(node).__name__}")
    if not isinstance(node, Set):
        return ((deque, tuple(node)) if isinstance(node, deque) else (ValuesView, node)), ()
    try:
        return (set, frozenset(node)), ()
    except TypeError:  # A dict's items need not be hashable.
        return (Set, node), ()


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


KIND.shape_of, RULED.on_change = _current_shape_of, _forget_shapes
register(dict, COMPOUND, _split_mapping, _rebuild_mapping)
register(tuple, COMPOUND, lambda node: (tuple, node), lambda _, parts: tuple(parts))
register(list, COMPOUND, lambda node: (list, node), lambda _, parts: list(parts))
register(
    slice,
    COMPOUND,
    lambda node: (slice, (node.start, node.stop, node.step)),
    lambda _, parts: slice(*parts),
)


def refuse_ruled(*terms: Term) -> None:
    for cls in map(type, terms):
        if is_ruled(cls):
            raise refusal(cls, "where a binder is involved")
