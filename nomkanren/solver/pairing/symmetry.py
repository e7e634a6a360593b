"""What the graphs of ground bindings say: which can't go together, and which are alike."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from copy import copy

from nomkanren.graphs.labelling import Labelling, coloured
from nomkanren.graphs.termgraph import TermGraph
from nomkanren.solver.store.state import State
from nomkanren.terms.nodes import EnvVar, Letrec
from nomkanren.terms.protocol import COMPOUND, KIND, MOVED, VARIABLE
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.walking import (
    below,
    holds_open_binder,
    open_variables,
    subterms,
    walk,
)


class _Garbage:
    """The graph of what a letrec's body doesn't reach. `places` finds each binding in it."""

    def __init__(self, graph: TermGraph, letrec: Letrec) -> None:
        root = graph.add_apart(letrec)
        _, vertices = graph.reach(root, graph.outside(root))
        self.edges, self.colours = graph.subgraph(vertices, int, lambda v: -1 if v == root else v)
        number = {vertex: index for index, vertex in enumerate(vertices)}
        self.places = [number.get(binder) for binder in graph.members[root]]


class Colouring:
    """Colour refinement of two ground environments, kept in step as bindings are paired."""

    def __init__(self, left: Letrec, right: Letrec) -> None:
        graph = TermGraph()
        sides = [_Garbage(graph, Letrec(side.bindings, None)) for side in (left, right)]
        self._places = [[place or 0 for place in side.places] for side in sides]
        self._partitions = [coloured(side.edges, side.colours) for side in sides]
        self.has_edges = any(sides[0].edges)
        traces = [partition.refine(partition.cells()) for partition in self._partitions]
        self.agree = sorted(sides[0].colours) == sorted(sides[1].colours) and traces[0] == traces[1]

    def paired(self, pairs: Iterable[tuple[int, int]]) -> Colouring | None:
        twin = copy(self)
        left, right = twin._partitions = [partition.copy() for partition in self._partitions]
        cells = []
        for i, j in pairs:
            first, second = self._places[0][i], self._places[1][j]
            if left.cell[first] != right.cell[second]:
                return None
            if not left.is_alone(first):
                cells.append(left.individualise(first))
                right.individualise(second)
        trace = left.refine(cells)
        return twin if right.refine(cells, trace) == trace else None

    def masks(self) -> list[int]:
        """For each left binding, the right bindings of its colour."""
        (left, right), by_cell = self._partitions, dict[int, int]()
        for j, place in enumerate(self._places[1]):
            by_cell[right.cell[place]] = by_cell.get(right.cell[place], 0) | 1 << j
        return [by_cell.get(left.cell[place], 0) for place in self._places[0]]


class Symmetry:
    """The automorphisms of a letrec. Two candidates that one of them exchanges, while it
    fixes the bindings paired so far, give the same unifiers: so only one is tried.
    """

    def __init__(self, letrec: Letrec, movable: set[int]) -> None:
        self._garbage = garbage = _Garbage(TermGraph(), letrec)
        self._fixed = [j for j in range(len(letrec.binders)) if j not in movable]
        self._orbits: dict[tuple[int, ...], dict[int, int]] = {}
        self._movable = {j: place for j in movable if (place := garbage.places[j]) is not None}
        mentioned = {child for children in garbage.edges for _, child in children}
        self._twins: dict[int, Hashable] = {
            j: (*garbage.colours[place], *garbage.edges[place])
            for j, place in self._movable.items()
            if place not in mentioned
        }

    def unlike(self, first: int, others: Iterable[int], paired: Sequence[int]) -> Iterator[int]:
        """One of each class of `others`, leaving out the class of `first`."""
        twins_seen = {self._twins.get(first, first)}
        orbit: dict[int, int] | None = None
        for j in others:
            if self._twins.get(j, j) in twins_seen:
                continue
            twins_seen.add(self._twins.get(j, j))
            if orbit is None:
                orbit = self._orbits_fixing(paired)
                orbits_seen = {orbit.get(first, first)}
            if orbit.get(j, j) not in orbits_seen:
                orbits_seen.add(orbit.get(j, j))
                yield j

    def _orbits_fixing(self, paired: Sequence[int]) -> dict[int, int]:
        """Binding → the first of its orbit, for those that aren't first."""
        # Most graphs are rigid once a few bindings are fixed, and then stay so.
        size = 0
        while True:
            fixed = tuple(paired[:size])
            if fixed not in self._orbits:
                self._orbits[fixed] = self._label(fixed)
            if not self._orbits[fixed] or size >= len(paired):
                return self._orbits[fixed]
            size = 2 * size or 1

    def _label(self, paired: Sequence[int]) -> dict[int, int]:
        edges, colours = self._garbage.edges, list(self._garbage.colours)
        for j in (*self._fixed, *paired):
            if (place := self._garbage.places[j]) is not None:
                colours[place] = [-1, j]
        orbits = Labelling(edges, coloured(edges, colours)).orbits
        firsts: dict[int, int] = {}
        leaders = {j: firsts.setdefault(orbits.find(at), j) for j, at in self._movable.items()}
        return {j: leader for j, leader in leaders.items() if j != leader}


def movable_bindings(letrec: Letrec, state: State) -> set[int]:
    """The bindings whose binders no open variable can come to mention."""
    movable = set(range(len(letrec.binders)))
    support = Support()
    if support(letrec)[1]:
        return movable
    if holds_open_binder(letrec) or any(type(v) is EnvVar for v in open_variables(letrec).values()):
        return set()
    for node in subterms(letrec):
        kind = KIND[type(node)]
        if kind > COMPOUND and node is not letrec and not support(node)[1]:
            return set()  # A variable could tell inner binders apart.
        for part in below(node, {}) if kind >= COMPOUND else ():
            if VARIABLE <= KIND[type(part)] <= MOVED:
                perm, variable = walk(part, {})
                fresh = state.note(variable.token).fresh
                movable = {j for j in movable if perm.inverse()(letrec.binders[j]) in fresh}
                if not movable:
                    return movable
    return movable
