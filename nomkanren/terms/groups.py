"""Groups of permutations of atoms, with a membership test that never lists the elements."""

from __future__ import annotations

from collections.abc import Iterable
from operator import itemgetter

from nomkanren.deadline import checkpoint
from nomkanren.terms.atoms import Atom
from nomkanren.terms.atomsets import Atoms, changed, union
from nomkanren.terms.perms import IDENTITY, Perm, from_images

Table = tuple[int, ...]


class StabiliserChain:
    """Sims's table for a group on the points 0 … n-1, grown by Knuth's method.

    Level k stands for the subgroup that fixes every point below k. For each other point j
    to which that subgroup can send k, `cosets[k][j]` holds one element that does so, and
    its inverse. A permutation is in the group exactly when these strip it to the identity.
    """

    def __init__(self, degree: int) -> None:
        self.cosets: list[dict[int, tuple[Table, Table]]] = [{} for _ in range(degree)]
        self.generators: list[list[Table]] = [[] for _ in range(degree)]

    def copy(self) -> StabiliserChain:
        twin = StabiliserChain(0)
        twin.cosets = [dict(level) for level in self.cosets]
        twin.generators = [list(level) for level in self.generators]
        return twin

    def holds(self, element: Table, level: int = 0) -> bool:
        for point in range(level, len(element)):
            target = element[point]
            if target != point:
                coset = self.cosets[point].get(target)
                if coset is None:
                    return False
                element = itemgetter(*element)(coset[1])
        return True

    def add(self, generator: Table) -> None:
        work = [(True, 0, generator)]
        while work:
            is_generator, level, element = work.pop()
            cosets = self.cosets[level]
            target = element[level]
            if is_generator:
                if not self.holds(element, level):
                    checkpoint()
                    self.generators[level].append(element)
                    work.append((False, level, element))
                    work += [(False, level, itemgetter(*c)(element)) for c, _ in cosets.values()]
            elif target != level and target not in cosets:
                inverse = tuple(sorted(range(len(element)), key=element.__getitem__))
                cosets[target] = element, inverse
                after_element = itemgetter(*element)
                work += [(False, level, after_element(g)) for g in self.generators[level]]
            elif level + 1 < len(element):
                if target != level:
                    element = itemgetter(*element)(cosets[target][1])
                work.append((True, level + 1, element))


class Group:
    """An immutable group, in which no generator is a product of the earlier ones.

    Most questions are settled by the atoms moved. The chain is built only when one isn't,
    and then continues from the chain of the group that this one was grown from.
    """

    __slots__ = ("_chained", "generators", "moved")

    def __init__(self) -> None:
        self.generators: tuple[Perm, ...] = ()
        self.moved: frozenset[Atom] = frozenset()
        # The atoms' points, a chain, and how many generators it has: one value, for threads' sake.
        self._chained: tuple[dict[Atom, int], StabiliserChain, int] | None = None

    def __contains__(self, perm: Perm) -> bool:
        if perm is IDENTITY:
            return True
        if not self.moved.issuperset(perm.images):
            return False
        if perm in self.generators or perm.inverse() in self.generators:
            return True
        points, chain = self._completed_chain()
        return chain.holds(_table(perm, points))

    def including(self, perm: Perm) -> Group:
        """Rule (ElimFP): this very group if it holds `perm`, and otherwise a larger one."""
        if perm in self:
            return self
        larger = Group()
        larger.generators = (*self.generators, perm)
        larger.moved = self.moved.union(perm.images)
        if len(larger.moved) == len(self.moved):
            larger._chained = self._chained
        return larger

    def elements(self, most: int) -> list[Perm] | None:
        """All but the identity, or None if there are more than `most`."""
        found, seen = [IDENTITY], {IDENTITY}
        for element in found:
            new = {generator * element for generator in self.generators} - seen
            seen |= new
            found += new
            if len(found) > most:
                return None
        return found[1:]

    def _completed_chain(self) -> tuple[dict[Atom, int], StabiliserChain]:
        points, chain, count = self._chained or (
            {atom: point for point, atom in enumerate(self.moved)},
            StabiliserChain(len(self.moved)),
            0,
        )
        if count < len(self.generators):
            chain = chain.copy()
            for generator in self.generators[count:]:
                chain.add(_table(generator, points))
            self._chained = points, chain, len(self.generators)
        return points, chain


def _table(perm: Perm, points: dict[Atom, int]) -> Table:
    return tuple([points[perm(atom)] for atom in points])


TRIVIAL = Group()


def strengthened(
    fresh: Atoms, group: Group, more_fresh: Atoms, perm: Perm = IDENTITY
) -> tuple[Atoms, Group]:
    """What is known of a term once `more_fresh` is fresh for it and `perm` fixes it.

    Freshness spreads along orbits, and what a permutation does to fresh atoms says nothing.
    So in the normal form, which this keeps, the group moves no fresh atom. A part that
    does not change comes back as the same object.
    """
    fresh = union(fresh, more_fresh)
    if perm is IDENTITY and group is TRIVIAL:
        return fresh, group
    generators = (*group.generators, perm)
    reached = _orbits([a for a in group.moved.union(perm.images) if a in fresh], generators)
    if not reached:
        return fresh, group.including(perm)
    spread = [atom for atom in reached if atom not in fresh]
    if reached.isdisjoint(group.moved):
        generators = (perm,)
    else:
        group = TRIVIAL
    for generator in generators:
        rest = {a: b for a, b in generator.images.items() if a not in reached}
        group = group.including(from_images(rest))
    return (changed(fresh, (), spread) if spread else fresh), group


def _orbits(seeds: list[Atom], generators: Iterable[Perm]) -> set[Atom]:
    reached = set(seeds)
    for atom in seeds:
        for generator in generators:
            target = generator.images.get(atom, atom)
            if target not in reached:
                reached.add(target)
                seeds.append(target)
    return reached
