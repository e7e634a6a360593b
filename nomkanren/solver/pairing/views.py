"""Terms read with their binders renamed apart, while the pairing of binders is unknown."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, TypeAlias

from nomkanren.terms.atoms import Atom
from nomkanren.terms.maps import Map
from nomkanren.terms.nodes import Letrec
from nomkanren.terms.perms import IDENTITY, Perm
from nomkanren.terms.protocol import Term


class Slot:
    """A letrec's binder, as an unknown atom that will equal one slot of the other side."""

    __slots__ = ("index", "key", "side", "value")

    def __init__(self, side: Side, index: int, key: Atom, value: Term) -> None:
        self.side, self.index, self.key, self.value = side, index, key, value


# What an atom stands for: a slot, the depth of the λ that binds it, or itself.
Meaning: TypeAlias = Slot | int | Atom


class View:
    """Says what each atom of a term means. Views reached in the same way are one object.

    In place of a view, None is the blurred one, in which all atoms look alike.
    """

    __slots__ = ("_derived", "depth", "perm", "scope")

    def __init__(self, perm: Perm, scope: Mapping[Any, Any], depth: int = 0) -> None:
        # `scope` maps permuted atoms to meanings, and a λ's depth back to its atom.
        self.perm, self.scope, self.depth = perm, scope, depth
        self._derived: dict[Hashable, View] = {}

    def meaning(self, atom: Atom) -> Meaning:
        atom = self.perm.images.get(atom, atom)
        meaning: Meaning = self.scope.get(atom, atom)
        return meaning

    def name_of(self, meaning: Meaning | None) -> Atom | None:
        """The atom that has this meaning here, if any does."""
        key: Any = meaning.key if type(meaning) is Slot else meaning
        if type(meaning) is int:
            key = self.scope.get(meaning)
        if key is None or self.scope.get(key, key) != meaning:
            return None
        return self.perm.inverse()(key)

    def extended(self, entries: dict[Any, Any]) -> Mapping[Any, Any]:
        """Our scope with more entries. It is a plain dict, which is faster, until this is asked."""
        if not self.scope:
            return entries
        if not isinstance(self.scope, Map):
            self.scope = Map(self.scope)
        return self.scope.update(entries)

    def through(self, perm: Perm) -> View:
        if perm is IDENTITY:
            return self
        if perm not in self._derived:
            self._derived[perm] = View(self.perm * perm, self.extended({}), self.depth)
        return self._derived[perm]

    def under(self, binder: Atom, depth: int) -> View:
        if (binder, depth) not in self._derived:
            key = self.perm(binder)
            scope = self.extended({key: depth, depth: key})
            self._derived[binder, depth] = View(self.perm, scope, depth)
        return self._derived[binder, depth]


class Side:
    """One of two letrecs that have met."""

    __slots__ = ("opposite", "slots", "view")
    opposite: Side

    def __init__(self, letrec: Letrec, outer: View, depth: int) -> None:
        keys = map(outer.perm, letrec.binders)
        self.slots = [Slot(self, i, *binding) for i, binding in enumerate(zip(keys, letrec.values))]
        scope = outer.extended({slot.key: slot for slot in self.slots})
        self.view = View(outer.perm, scope, depth)


def facing(left: Letrec, left_view: View, right: Letrec, right_view: View) -> Side:
    """The left of two opposite sides."""
    depth = max(left_view.depth, right_view.depth)
    first, second = Side(left, left_view, depth), Side(right, right_view, depth)
    first.opposite, second.opposite = second, first
    return first
