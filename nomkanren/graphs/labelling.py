"""Canonical labelling: individualise, refine, and prune by the automorphisms found."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, TypeAlias

from nomkanren.deadline import checkpoint
from nomkanren.graphs.partition import Partition, Trace

# For each vertex, its (slot, child) pairs.
Edges: TypeAlias = Sequence[Sequence[tuple[int, int]]]
_SCREENED_STEPS, _TIES_THAT_SUGGEST_SYMMETRY = 48, 8


class Orbits:
    """A union-find over vertices."""

    def __init__(self) -> None:
        self.parent: dict[int, int] = {}

    def find(self, vertex: int) -> int:
        root = vertex
        while root in self.parent:
            root = self.parent[root]
        while vertex != root:
            self.parent[vertex], vertex = root, self.parent[vertex]
        return root

    def join(self, pairs: Iterable[tuple[int, int]]) -> None:
        for first, second in pairs:
            first, second = self.find(first), self.find(second)
            if first != second:
                self.parent[max(first, second)] = min(first, second)


@cache
def _weight(code: int) -> int:
    # Should two sums collide, refinement is weaker, but no result is wrong.
    return pow(48271, code + 7, 1_000_003) + 1


def coloured(edges: Edges, colours: Sequence[Any]) -> Partition:
    """The partition by colour, not yet refined, with edges counted in both directions."""
    adjacency: list[list[tuple[int, int]]] = [[] for _ in edges]
    for parent, children in enumerate(edges):
        for slot, child in children:
            adjacency[parent].append((child, _weight(2 * slot)))
            adjacency[child].append((parent, _weight(2 * slot + 1)))
    return Partition(adjacency, colours)


def _screened(partition: Partition, vertices: list[int]) -> list[int]:
    """The vertices whose refinements start best, which saves refining in full for each
    that is merely the best so far. If the first few tie, we expect symmetry and keep all.
    """
    if len(vertices) < _SCREENED_STEPS:
        return vertices
    best: Trace | None = None
    kept: list[int] = []
    for count, vertex in enumerate(vertices):
        if len(kept) == count == _TIES_THAT_SUGGEST_SYMMETRY:
            return vertices
        checkpoint()
        trial = partition.copy()
        trace = trial.refine([trial.individualise(vertex)], best, _SCREENED_STEPS)
        if trace == best:
            kept.append(vertex)
        elif trace is not None:
            kept, best = [vertex], trace
    return kept


class _Choice:
    """A node of the search tree: a cell whose vertices are individualised in turn."""

    def __init__(self, partition: Partition, cell: int) -> None:
        self.partition = partition
        self.untried = iter(_screened(partition, partition.order[cell : partition.end[cell]]))
        self.tried: list[int] = []
        self.covered: set[int] = set()
        self.orbits = Orbits()
        self.automorphisms_seen = 0

    def next_vertex(self, automorphisms: list[dict[int, int]]) -> int | None:
        cell = self.partition.cell
        if self.tried and self.automorphisms_seen < len(automorphisms):
            for automorphism in automorphisms[self.automorphisms_seen :]:
                if all(cell[vertex] == cell[image] for vertex, image in automorphism.items()):
                    self.orbits.join(automorphism.items())
            self.automorphisms_seen = len(automorphisms)
            self.covered = set(map(self.orbits.find, self.tried))
        for vertex in self.untried:
            if self.orbits.find(vertex) not in self.covered:
                self.covered.add(self.orbits.find(vertex))
                self.tried.append(vertex)
                return vertex
        return None


class Labelling:
    """`order` lists a coloured graph's vertices so that isomorphic graphs read the same.

    `certificate` is that reading, and `orbits` are those of the automorphism group.
    The best leaf of the search is the one with the least traces, then the least certificate.
    """

    def __init__(self, edges: Edges, partition: Partition) -> None:
        self._edges = edges
        self._automorphisms: list[dict[int, int]] = []
        self._best_path: list[int] = []
        self._best_traces: list[tuple[Trace, int]] = []
        self.orbits = Orbits()
        self.order: list[int] = []
        self.certificate: list[list[tuple[int, int]]] = []
        partition.refine(partition.cells())
        cell = self._settle(partition)
        if cell < 0:
            self._reach_leaf(partition, [])
        else:
            self._search(_Choice(partition, cell))

    def _search(self, root: _Choice) -> None:
        stack = [root]
        best = self._best_traces
        while stack:
            checkpoint()
            level = len(stack) - 1
            vertex = stack[-1].next_vertex(self._automorphisms)
            if vertex is None:
                stack.pop()
                continue
            partition = stack[-1].partition.copy()
            bound = best[level][0] if level < len(best) else None
            trace = partition.refine([partition.individualise(vertex)], bound)
            if trace is None:
                continue
            cell = self._settle(partition)
            if level == len(best) or (trace, cell) < best[level]:
                best[level:] = [(trace, cell)]
                self.order = []
            elif (trace, cell) > best[level]:
                continue
            if cell >= 0:
                stack.append(_Choice(partition, cell))
            else:
                del stack[self._reach_leaf(partition, [choice.tried[-1] for choice in stack]) :]

    def _reach_leaf(self, partition: Partition, path: list[int]) -> int:
        """Compare a leaf with the best, and return how many levels are still of use."""
        position = partition.position
        certificate = [
            [(slot, position[child]) for slot, child in self._edges[vertex]]
            for vertex in partition.order
        ]
        if not self.order or certificate < self.certificate:
            self.order, self.certificate, self._best_path = partition.order, certificate, path
        elif certificate == self.certificate:
            automorphism = {a: b for a, b in zip(self.order, partition.order) if a != b}
            self._automorphisms.append(automorphism)
            self.orbits.join(automorphism.items())
            # From where the two paths part, this subtree mirrors one that is done.
            return 1 + next(
                i for i, pair in enumerate(zip(path, self._best_path)) if pair[0] != pair[1]
            )
        return len(path)

    def _settle(self, partition: Partition) -> int:
        """Order the small components, and return the cell to branch on, or -1.

        Vertices that are alone in their cells cut the graph apart, and the parts can be
        labelled one at a time. That is what makes 1,000 identical cycles cheap. Only parts
        of at most half the graph are taken, so this recurses to a logarithmic depth.
        """
        parts = [
            self._labelled_part(partition, part)
            for part in _components(partition)
            if 2 * len(part) <= len(self._edges)
        ]
        parts.sort(key=lambda part: part[0])
        for (certificate, order), (next_certificate, next_order) in zip(parts, parts[1:]):
            if certificate == next_certificate:
                self.orbits.join(zip(order, next_order))
        for _, order in parts:
            for vertex in order:
                partition.individualise(vertex)
        sizes = [(partition.end[start] - start, start) for start in partition.cells()]
        return min((size for size in sizes if size[0] > 1), default=(0, -1))[1]

    def _labelled_part(self, partition: Partition, part: list[int]) -> tuple[Any, list[int]]:
        part.sort(key=partition.cell.__getitem__)
        colours = [partition.cell[vertex] for vertex in part]
        number = {vertex: index for index, vertex in enumerate(part)}
        edges = [
            [(slot, number[child]) for slot, child in self._edges[vertex] if child in number]
            for vertex in part
        ]
        if len(set(colours)) == len(part):
            return (colours, edges), part
        inner = Labelling(edges, coloured(edges, colours))
        self.orbits.join((part[a], part[b]) for a, b in inner.orbits.parent.items())
        return (colours, inner.certificate), [part[index] for index in inner.order]


def _components(partition: Partition) -> list[list[int]]:
    cell, end = partition.cell, partition.end
    unseen = {vertex for vertex, start in enumerate(cell) if end[start] - start > 1}
    components = []
    while unseen:
        component = [unseen.pop()]
        for vertex in component:
            for neighbour, _ in partition.adjacency[vertex]:
                if neighbour in unseen:
                    unseen.remove(neighbour)
                    component.append(neighbour)
        components.append(component)
    return components
