"""Finite permutations of atoms."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from nomkanren.errors import NomkanrenError
from nomkanren.terms.atoms import Atom, atom_order
from nomkanren.terms.maps import Map, edited

# Below this size, copying a dict beats updating a persistent map.
SMALL = 48


class Perm:
    """A permutation of atoms, which is how nominal logic renames. `permute` applies one to a term.

    `p(a)` is the image of the atom a, and `p * q` applies q and then p.

    Args:
        *cycles: Tuples or lists of atoms, the rightmost applied first. `(a, b)` swaps a and b.

    Raises:
        NomkanrenError: A cycle is not a sequence of distinct atoms.

    Example:
        >>> a, b, c = atoms("a b c")
        >>> p = Perm((a, b), (b, c))
        >>> p(a), p.cycles(), p.inverse(), p.support == {a, b, c}
        (b, ((a, b, c),), (a c b), True)
    """

    # `images` and `sources` hold the moved atoms only, in each direction. Large ones are
    # persistent maps, so that a permutation gains a swap without being copied. Every
    # identity is the object `IDENTITY`.
    __slots__ = ("_hash", "_inverse", "images", "sources")
    images: Mapping[Atom, Atom]
    sources: Mapping[Atom, Atom]
    _hash: int | None
    _inverse: Perm | None

    def __new__(cls, *cycles: Sequence[Atom]) -> Perm:
        images: dict[Atom, Atom] = {}
        for cycle in cycles:
            _check_cycle(cycle)
            following = [*cycle[1:], *cycle[:1]]
            images.update(zip(cycle, [images.get(atom, atom) for atom in following]))
        return from_images(images)

    def __call__(self, atom: Atom) -> Atom:
        return self.images.get(atom, atom)

    @property
    def support(self) -> frozenset[Atom]:
        """The frozenset of the atoms that it moves."""
        return frozenset(self.images)

    def inverse(self) -> Perm:
        """Return the permutation that undoes this one."""
        if self._inverse is None:
            self._inverse = _create(self.sources, self.images)
            self._inverse._inverse = self
        return self._inverse

    def __mul__(self, first: Perm) -> Perm:
        """`p * q` applies q, then p. It costs as much as the smaller of the two."""
        if first is IDENTITY:
            return self
        if self is IDENTITY:
            return first
        if type(first) is not Perm:
            return NotImplemented
        if self._inverse is first:
            return IDENTITY
        if len(self.images) <= len(first.images):
            source = first.sources.get
            return redirected(first, {source(a, a): b for a, b in self.images.items()})
        image = self.images.get
        return redirected(self, {a: image(b, b) for a, b in first.images.items()})

    def cycles(self) -> tuple[tuple[Atom, ...], ...]:
        """Return its disjoint cycles, as tuples, in order of their atoms' names."""
        cycles = []
        unseen = dict(self.images.items())
        for atom in sorted(unseen, key=atom_order):
            cycle = []
            while atom in unseen:
                cycle.append(atom)
                atom = unseen.pop(atom)
            if cycle:
                cycles.append(tuple(cycle))
        return tuple(cycles)

    def __bool__(self) -> bool:
        return self is not IDENTITY

    def __eq__(self, other: object) -> bool:
        if type(other) is not Perm:
            return NotImplemented
        mine, theirs = self.images, other.images  # Another thread may make either persistent.
        if self is other or type(mine) is type(theirs):
            return self is other or mine == theirs
        return dict(mine.items()) == dict(theirs.items())

    def __hash__(self) -> int:
        if self._hash is None:
            self._hash = hash(frozenset(self.images.items()))
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        return Perm, self.cycles()

    def __repr__(self) -> str:
        return "".join(f"({' '.join(map(repr, cycle))})" for cycle in self.cycles()) or "Perm()"


def _check_cycle(cycle: Sequence[Atom]) -> None:
    if not isinstance(cycle, tuple | list):
        raise NomkanrenError(
            f"a permutation is made of cycles, as in Perm((a, b), (c, d, e)); {cycle!r} is no cycle"
        )
    seen = set()
    for atom in cycle:
        if type(atom) is not Atom:
            raise NomkanrenError(f"a permutation moves atoms, and {atom!r} is not an atom")
        if atom in seen:
            raise NomkanrenError(f"the atom {atom!r} is repeated in one cycle of a permutation")
        seen.add(atom)


def _create(images: Mapping[Atom, Atom], sources: Mapping[Atom, Atom]) -> Perm:
    perm = object.__new__(Perm)
    perm.images, perm.sources, perm._hash, perm._inverse = images, sources, None, None
    return perm


IDENTITY = _create({}, {})
IDENTITY._inverse = IDENTITY


def swap(first: Atom, second: Atom) -> Perm:
    """Of two different atoms."""
    images = {first: second, second: first}
    perm = _create(images, images)
    perm._inverse = perm
    return perm


def from_images(images: Mapping[Atom, Atom]) -> Perm:
    """The permutation with these images, which must be a bijection on their keys."""
    moved = {a: b for a, b in images.items() if a is not b}
    return _create(moved, {b: a for a, b in moved.items()}) if moved else IDENTITY


def redirected(perm: Perm, changes: Mapping[Atom, Atom]) -> Perm:
    """`perm` with some images changed. The result must be a permutation."""
    size = len(perm.images)
    if size > SMALL and size > 4 * len(changes):
        if type(perm.images) is dict:
            # `images` goes last, since other threads tell by it that both are done.
            perm.sources, perm.images = Map(perm.sources), Map(perm.images)
        fixed = [a for a, b in changes.items() if a is b]
        moves = {a: b for a, b in changes.items() if a is not b}
        images = edited(perm.images, fixed, moves)
        sources = edited(perm.sources, fixed, {b: a for a, b in moves.items()})
    else:
        images, sources = dict(perm.images), dict(perm.sources)
        for a, b in changes.items():
            if a is not b:
                images[a], sources[b] = b, a
            elif a in images:
                del images[a], sources[a]
    return _create(images, sources) if len(images) else IDENTITY


def extending(pairs: Iterable[tuple[Atom, Atom]]) -> Perm:
    """The permutation that extends an injection, and moves no atom outside it."""
    images = dict(pairs)
    sources = {b: a for a, b in images.items()}
    for end in [b for b in sources if b not in images]:
        start = end
        while start in sources:
            start = sources[start]
        images[end] = start
    return from_images(images)
