"""The one traversal protocol: what kind a value is, its parts, and how it is put together."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from unification import Var

from nomkanren.errors import NomkanrenError
from nomkanren.terms.atoms import Atom
from nomkanren.terms.classes import remember
from nomkanren.terms.variables import NewVariable, OurVariable

Term: TypeAlias = Any
Parts: TypeAlias = tuple[Any, Sequence[Term]]
Split: TypeAlias = Callable[[Term], Parts]
Rebuild: TypeAlias = Callable[[Term, Sequence[Term]], Term]

# The kinds from COMPOUND up have parts. MOVED is a permutation that waits on a term.
# OPEN is a λ or letrec that was written with a variable for a binder, or with an EnvVar.
CONSTANT, ATOM, VARIABLE, MOVED, COMPOUND, LAMBDA, LETREC, OPEN = range(8)


class _Kinds(dict[type, int]):
    """A class that is not yet known is put to `shape_of`, which `shapes` supplies."""

    shape_of: Callable[[type], tuple[Split, Rebuild] | None]

    def __missing__(self, cls: type) -> int:
        if issubclass(cls, Var):
            return remember(self, cls, VARIABLE)
        shape = self.shape_of(cls)
        if shape is None:
            return CONSTANT
        remember(_splits, cls, shape[0])
        remember(_rebuilds, cls, shape[1])
        return remember(self, cls, COMPOUND)  # Last, since other threads take it for all three.


KIND = _Kinds(dict.fromkeys([str, int, float, bool, bytes, type(None)], CONSTANT))
KIND.update({Atom: ATOM} | dict.fromkeys([Var, OurVariable, NewVariable], VARIABLE))
# The usual classes with no parts, which the short cuts know by heart.
LEAVES: frozenset[type] = frozenset((str, int, bool, float, type(None), Atom))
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
