"""The one traversal protocol: what kind a value is, its parts, and how it is put together."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from unification import Var

from nomkanren.errors import NomkanrenError
from nomkanren.terms.atoms import Atom

Term: TypeAlias = Any
Parts: TypeAlias = tuple[Any, Sequence[Term]]
Split: TypeAlias = Callable[[Term], Parts]
Rebuild: TypeAlias = Callable[[Term, Sequence[Term]], Term]

# The kinds from COMPOUND up have parts. MOVED is a permutation that waits on a term.
# OPEN is a λ or letrec that was written with a variable for a binder, or with an EnvVar.
CONSTANT, ATOM, VARIABLE, MOVED, COMPOUND, LAMBDA, LETREC, OPEN = range(8)


class _Kinds(dict[type, int]):
    """A class that is not yet known is put to `shape_of`, which `shapes` supplies.

    What is learned so may be forgotten at any moment, and is then learned again.
    """

    shape_of: Callable[[type], Any]

    def __missing__(self, cls: type) -> int:
        if issubclass(cls, Var):
            kind = self[cls] = VARIABLE
        elif shape := self.shape_of(cls):
            register(cls, kind := COMPOUND, *shape)
        else:
            return CONSTANT
        _learned.add(cls)
        return kind

    def forget(self) -> None:
        for cls in _learned.copy():
            _learned.discard(cls)
            for table in (self, _splits, _rebuilds):
                table.pop(cls, None)


KIND = _Kinds(dict.fromkeys([str, int, float, bool, bytes, type(None)], CONSTANT))
KIND[Atom] = ATOM
_splits: dict[type, Split] = {}
_rebuilds: dict[type, Rebuild] = {}
_learned: set[type] = set()


def register(cls: type, kind: int, split: Split, rebuild: Rebuild) -> None:
    KIND[cls], _splits[cls], _rebuilds[cls] = kind, split, rebuild


def split(node: Term) -> Parts:
    """A node's label and parts. Binders are parts too."""
    try:
        function = _splits[type(node)]
    except KeyError:
        function = KIND.shape_of(type(node))[0]
    return function(node)


def rebuild(node: Term, parts: Sequence[Term]) -> Term:
    """A node like this one, with other parts."""
    try:
        function = _rebuilds[type(node)]
    except KeyError:
        function = KIND.shape_of(type(node))[1]
    return function(node, parts)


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
