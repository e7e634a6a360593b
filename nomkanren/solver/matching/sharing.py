"""Dealing a letrec's spare bindings out among its EnvVars."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property, partial
from typing import TypeAlias

from nomkanren.graphs.termgraph import Labels, TermGraph
from nomkanren.solver.matching.stages import through
from nomkanren.terms.atoms import Atom
from nomkanren.terms.nodes import EnvVar, Letrec
from nomkanren.terms.perms import Perm
from nomkanren.terms.protocol import ATOM, KIND, Term
from nomkanren.terms.structure import bottom_up
from nomkanren.terms.traversal.support import Support

Binding: TypeAlias = tuple[Atom, Term]
# For each occurrence of an EnvVar so far: it, its permutation, and the bindings it took.
Deal: TypeAlias = tuple[tuple[EnvVar, Perm, tuple[Binding, ...]], ...]
Pool: TypeAlias = tuple[Sequence[Binding], Sequence[tuple[EnvVar, Perm]]]


class Dealer:
    """Two things keep this from trying every subset: an EnvVar that occurs again takes the
    same shapes again, and of equal bindings that nothing mentions only the number matters.
    """

    def __init__(self, pools: Sequence[Pool], values: Sequence[Term]) -> None:
        self._pools = sorted(pools, key=lambda pool: len(pool[1]))
        self._values = [*values, *[value for bindings, _ in pools for _, value in bindings]]

    def deals(self) -> Iterator[Deal]:
        stages = [
            partial(self._take, bindings, envs, index)
            for bindings, envs in self._pools
            for index in range(len(envs))
        ]
        return through(stages, ())

    def _take(
        self,
        bindings: Sequence[Binding],
        envs: Sequence[tuple[EnvVar, Perm]],
        index: int,
        deal: Deal,
    ) -> Iterator[Deal]:
        gone = {atom for _, _, taken in deal[len(deal) - index :] for atom, _ in taken}
        left = [binding for binding in bindings if binding[0] not in gone]
        env, perm = envs[index]
        earlier = next((taken for other, _, taken in deal if other == env), None)
        wanted = None if earlier is None else self._count_shapes(earlier)
        if envs.count(envs[index]) > 1:
            wanted = Counter()  # Any binding would be there twice.
            if earlier:
                return
        if index == len(envs) - 1:
            fits = wanted is None or wanted == self._count_shapes(left)
            subsets: Iterator[Sequence[Binding]] = iter([left] if fits else [])
        else:
            subsets = self._subsets(left, wanted)
        order = {atom: place for place, (atom, _) in enumerate(left)}
        for subset in subsets:
            yield (*deal, (env, perm, tuple(sorted(subset, key=lambda pair: order[pair[0]]))))

    def _subsets(
        self, bindings: list[Binding], wanted: Counter[int] | None
    ) -> Iterator[tuple[Binding, ...]]:
        classes: dict[Hashable, list[Binding]] = {}
        for binding in bindings:
            classes.setdefault(self._twin_keys[binding[0]], []).append(binding)
        to_come = self._count_shapes(bindings)
        if wanted is not None and not wanted <= to_come:
            return iter(())
        stages = []
        for twins in classes.values():
            shape = self._shapes[twins[0][0]]
            to_come[shape] -= len(twins)
            stages.append(partial(self._some_of, twins, wanted, to_come[shape]))
        return through(stages, ())

    def _some_of(
        self,
        twins: list[Binding],
        wanted: Counter[int] | None,
        to_come: int,
        chosen: tuple[Binding, ...],
    ) -> Iterator[tuple[Binding, ...]]:
        most, least = len(twins), 0
        if wanted is not None:
            shape = self._shapes[twins[0][0]]
            lacking = wanted[shape] - self._count_shapes(chosen)[shape]
            most, least = min(most, lacking), max(0, lacking - to_come)
        return ((*chosen, *twins[:count]) for count in range(most, least - 1, -1))

    def _count_shapes(self, bindings: Sequence[Binding]) -> Counter[int]:
        return Counter([self._shapes[atom] for atom, _ in bindings])

    @cached_property
    def _twin_keys(self) -> dict[Atom, Hashable]:
        mentioned, graph = Support()(self._values)[0], TermGraph()
        return {
            atom: atom if atom in mentioned else graph.fold(value)
            for bindings, _ in self._pools
            for atom, value in bindings
        }

    @cached_property
    def _shapes(self) -> dict[Atom, int]:
        """For each binding, a hash of its value that no renaming or reordering changes."""
        labels, hashes = Labels(), dict[int, int]()

        def shape(term: Term) -> int:
            if id(term) in hashes:
                return hashes[id(term)]
            return -1 if KIND[type(term)] == ATOM else labels.number(term)

        for node, label, parts in bottom_up(self._values):
            codes = list(map(shape, parts))
            codes = sorted(codes) if type(node) is Letrec else codes
            hashes[id(node)] = hash((labels.number(label), *codes))
        return {atom: shape(value) for bindings, _ in self._pools for atom, value in bindings}
