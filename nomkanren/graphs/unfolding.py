"""The graph of an infinite unfolding, with the scope of each λ; and its least bisimilar form.

The method is that of Grabmayer and Rochel, "Maximal Sharing in the Lambda Calculus with letrec".
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from cons.core import ConsPair

from nomkanren.deadline import checkpoint
from nomkanren.graphs.partition import Partition
from nomkanren.graphs.termgraph import Labels
from nomkanren.terms.atoms import Atom
from nomkanren.terms.nodes import Lam, Letrec
from nomkanren.terms.protocol import Term
from nomkanren.terms.traversal.scopes import ScopedFold

# A vertex's label is (tag, detail). An ALIAS is a letrec's binder, and stands for its child.
LEAF, NODE, LAM, BOUND, ALIAS, HOLE = range(6)


class Unfolding(ScopedFold[int]):
    """A graph that may have cycles. Each λ has one BOUND vertex for the atom that it binds.

    `scope[v]` is the innermost λ whose atom is free below v, or -1. Two vertices unfold
    alike exactly when they are bisimilar, with scopes as edges and their depths as labels.
    """

    def __init__(self) -> None:
        self.label: list[tuple[int, Any]] = []
        self.children: list[Sequence[int]] = []
        self.source: list[Term] = []
        self.scope: list[int] = []
        self.bound_by: dict[int, int] = {}  # λ → its BOUND vertex; inner λs come first.
        self.hole = self.vertex(HOLE, None, (), None)

    def vertex(self, tag: int, detail: Any, children: Sequence[int], source: Term) -> int:
        self.label.append((tag, detail))
        self.children.append(children)
        self.source.append(source)
        self.scope.append(-1)
        return len(self.label) - 1

    def bind(self, node: Lam | Letrec) -> Sequence[Any]:
        if isinstance(node, Lam):
            return (self.vertex(BOUND, None, (), node.binder),)
        return [self.vertex(ALIAS, None, (), binder) for binder in node.binders]

    def atom(self, atom: Atom, meaning: Any) -> int:
        return self.leaf(atom) if meaning is None else int(meaning)

    def fingerprint(self, result: int) -> Any:
        return self.source[result] if self.label[result][0] == LEAF else result

    def leaf(self, term: Term) -> int:
        return self.vertex(LEAF, term, (), term)

    def node(self, node: Term, label: Any, parts: list[int]) -> int:
        if isinstance(node, Letrec):
            for alias, value in zip(label, parts):
                self.children[alias] = (value,)
            return parts[-1]
        if not isinstance(node, Lam):
            return self.vertex(NODE, (label, len(parts)), parts, node)
        vertex = self.vertex(LAM, None, parts, node.binder)
        self.bound_by[vertex] = label[0]
        return vertex

    def minimal(self, roots: Sequence[int]) -> list[int]:
        """Merge bisimilar vertices, in place, and return what the roots have become."""
        roots = [self.target(root) for root in roots]
        vertices = self._reach(roots)
        depth = self._find_scopes(vertices)
        number = {vertex: index for index, vertex in enumerate(vertices)}
        parents: list[list[tuple[int, int]]] = [[] for _ in vertices]
        for vertex in vertices:
            for slot, child in enumerate((self.scope[vertex], *self.children[vertex])):
                if child >= 0:
                    parents[number[child]].append((number[vertex], 1 << slot))
        labels = Labels()
        colours = [(labels.number(self.label[vertex]), depth[vertex]) for vertex in vertices]
        partition = Partition(parents, colours)
        partition.refine(partition.cells())
        firsts: dict[int, int] = {}
        leader = {v: firsts.setdefault(cell, v) for v, cell in zip(vertices, partition.cell)}
        for vertex in firsts.values():
            # Constants stay as they were written: True and 1 are equal, but read differently.
            self.children[vertex] = [
                child if self._is_constant(child) else leader[child]
                for child in self.children[vertex]
            ]
            self.scope[vertex] = leader.get(self.scope[vertex], -1)
        return [leader[root] for root in roots]

    def _is_constant(self, vertex: int) -> bool:
        return self.label[vertex][0] == LEAF and not self.children[vertex]

    def target(self, vertex: int) -> int:
        """Look through aliases. A cycle of nothing else is the black hole."""
        passed: set[int] = set()
        while self.label[vertex][0] == ALIAS:
            passed.add(vertex)
            vertex = self.hole if self.children[vertex][0] in passed else self.children[vertex][0]
        for alias in passed:
            self.children[alias] = (vertex,)
        return vertex

    def _reach(self, roots: Sequence[int]) -> list[int]:
        vertices = list(dict.fromkeys(roots))
        seen, endless = set(vertices), set[int]()
        for vertex in vertices:
            checkpoint()
            self.children[vertex] = [self.target(child) for child in self.children[vertex]]
            if type(self.source[vertex]) is ConsPair and vertex not in endless:
                self._join_cells(vertex, endless)
            for child in self.children[vertex]:
                if child not in seen:
                    seen.add(child)
                    vertices.append(child)
        return vertices

    def _join_cells(self, vertex: int, endless: set[int]) -> None:
        """Cells that end in a list are that list, as they would be if written without letrec."""
        cells: dict[int, int] = {}
        rest = vertex
        while type(self.source[rest]) is ConsPair and rest not in cells and rest not in endless:
            cells[rest], rest = self.children[rest][0], self.target(self.children[rest][1])
        tag, detail = self.label[rest]
        if tag == NODE and detail[0] in (list, tuple):
            items = [self.target(item) for item in (*cells.values(), *self.children[rest])]
            self.label[vertex] = NODE, (detail[0], len(items))
            self.children[vertex], self.source[vertex] = items, detail[0]()
        else:
            endless.update(cells)

    def _find_scopes(self, vertices: list[int]) -> dict[int, int]:
        """Set `scope`, and return each vertex's number of enclosing scopes.

        From each λ's atom we go up to the λ. A part that an inner λ has claimed is skipped
        in one step, as in the search for nested loops, which keeps this near-linear.
        """
        parents: dict[int, list[int]] = {vertex: [] for vertex in vertices}
        for vertex in vertices:
            for child in self.children[vertex]:
                parents[child].append(vertex)
        outermost: dict[int, int] = {}
        lambdas = [lam for lam in self.bound_by if lam in parents]
        for lam in lambdas:
            work = [self.bound_by[lam]] if self.bound_by[lam] in parents else []
            for vertex in work:
                passed = []
                while vertex in outermost:
                    passed.append(vertex)
                    vertex = outermost[vertex]
                outermost.update(dict.fromkeys(passed, lam))
                if vertex != lam:
                    outermost[vertex] = self.scope[vertex] = lam
                    work += parents[vertex]
        depth = {-1: -1}
        for vertex in (*reversed(lambdas), *vertices):
            depth[vertex] = depth[self.scope[vertex]] + 1
        return depth
