"""Immutable sets of atoms that change in time proportional to the change.

A small set is a frozenset and a large one is a persistent map. Under n binders there are
n sets that differ by an atom each, and copying them would be quadratic.
"""

from collections.abc import Collection
from functools import cached_property
from typing import Any, TypeAlias

from nomkanren.terms.atoms import Atom
from nomkanren.terms.maps import Map, edited
from nomkanren.terms.perms import IDENTITY, SMALL, Perm

Atoms: TypeAlias = Collection[Atom]

NO_ATOMS: Atoms = frozenset()


class _Large(frozenset[Atom]):
    """A large set made at one stroke. It turns persistent once, if it is ever changed."""

    @cached_property
    def persistent(self) -> Map[Atom, None]:
        return Map(dict.fromkeys(self))


def changed(atoms: Any, removed: Collection[Atom], added: Collection[Atom]) -> Atoms:
    if type(atoms) is frozenset:
        result = atoms.difference(removed).union(added)
        return result if len(result) <= SMALL else _Large(result)
    large = atoms.persistent if type(atoms) is _Large else atoms
    finished: Atoms = edited(large, removed, dict.fromkeys(added))
    return finished


def atom_set(atoms: Collection[Atom]) -> Atoms:
    return changed(NO_ATOMS, (), atoms)


def union(first: Atoms, second: Atoms) -> Atoms:
    """The union. It is the very object `first` if `second` adds nothing."""
    if first is second or not second:
        return first
    if not first:
        return second
    if type(first) is frozenset and type(second) is frozenset and len(first) + len(second) < SMALL:
        return first if second <= first else first | second
    if len(first) < len(second):
        first, second = second, first
    added = [atom for atom in second if atom not in first]
    return changed(first, (), added) if added else first


def without(atoms: Atoms, removed: Collection[Atom]) -> Atoms:
    if len(atoms) < len(removed) and type(removed) is not tuple:
        present = [atom for atom in atoms if atom in removed]
    else:
        present = [atom for atom in removed if atom in atoms]
    return changed(atoms, present, ()) if present else atoms


def image(perm: Perm, atoms: Atoms) -> Atoms:
    if perm is IDENTITY:
        return atoms
    images = perm.images
    if type(atoms) is frozenset:
        return frozenset(map(images.get, atoms, atoms))
    if len(atoms) < len(images):
        moved = [atom for atom in atoms if atom in images]
    else:
        moved = [atom for atom in images if atom in atoms]
    return changed(atoms, moved, [images[atom] for atom in moved]) if moved else atoms
