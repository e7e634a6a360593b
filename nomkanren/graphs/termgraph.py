"""A table of terms in which alpha-equivalent terms are one vertex."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from sys import maxsize
from typing import Any

from nomkanren.graphs.labelling import Edges, Labelling, coloured
from nomkanren.terms.atoms import Atom
from nomkanren.terms.nodes import Lam, Letrec
from nomkanren.terms.protocol import Term, same_constant
from nomkanren.terms.python.shapes import is_ruled
from nomkanren.terms.python.user_rules import RULED, refusal
from nomkanren.terms.traversal.scopes import ScopedFold

# A vertex's label is a number for (tag, detail).
LEAF, INDEX, NODE, LAM, LETREC, BINDER = range(6)
_CLOSED = maxsize


class Labels:
    """Numbers for values, which need not be hashable. Equal values get one number."""

    def __init__(self) -> None:
        self.values: list[Any] = []
        self._hashable: dict[Hashable, int] = {}
        self._unhashable: list[int] = []

    def number(self, value: Any) -> int:
        try:
            number = self._hashable.setdefault(value, len(self.values))
        except TypeError:
            equal = (n for n in self._unhashable if same_constant(self.values[n], value))
            number = next(equal, len(self.values))
            if number == len(self.values):
                self._unhashable.append(number)
        if number == len(self.values):
            self.values.append(value)
        return number


class TermGraph(ScopedFold[int]):
    """`fold(term)` gives a vertex, the same one exactly for alpha-equivalent ground terms.

    A λ-bound atom is its de Bruijn index. A letrec-bound atom is a vertex of its own, whose
    children are its letrec and its value, so the order of bindings is nowhere recorded.
    Other nodes are hash-consed. Letrecs are merged by their certificates, which are worked
    out only for those that agree in `_shape` and `_anchor`.
    """

    def __init__(self) -> None:
        RULED.refresh()
        self.labels = Labels()
        self.label: list[int] = []
        self.children: list[tuple[int, ...]] = []
        self.source: list[Term] = []
        self.members: dict[int, Sequence[int]] = {}  # A letrec's binders.
        self.value: dict[int, int] = {}  # A binder's right-hand side.
        self._shape: list[int] = []  # A hash that is blind to which binder is meant.
        self._anchor: list[int] = []  # The outermost letrec whose binders occur free.
        self._consed: dict[tuple[int, tuple[int, ...]], int] = {}
        self._alike: dict[tuple[int, int], dict[Hashable, int]] = {}
        self._depth = 0
        self._letrecs: list[int] = []
        self._apart: Letrec | None = None

    def add_apart(self, letrec: Letrec) -> int:
        """A vertex for a letrec whose `members` are in the order of its own bindings."""
        self._apart = letrec
        return self.fold(letrec)

    def labelled(self, letrec: Letrec) -> tuple[Hashable, list[Atom]]:
        """A key that only equivalent letrecs share, and the binders in an order that all share."""
        root = self.add_apart(letrec)
        order = self.standard_order(root, self.outside(root))
        binder = dict(zip(self.members[root], letrec.binders))
        return self._written(order), [binder[vertex] for vertex in order if vertex in binder]

    def bind(self, node: Lam | Letrec) -> Sequence[Any]:
        if isinstance(node, Lam):
            self._depth += 1
            return (-self._depth,)
        letrec = self._vertex(self.labels.number((LETREC, len(node.binders))), (), node, 0, 0)
        self._letrecs.append(letrec)
        self.members[letrec] = [self._vertex(0, (), None, 1, letrec) for _ in node.binders]
        return self.members[letrec]

    def atom(self, atom: Atom, meaning: Any) -> int:
        if meaning is None:
            return self.leaf(atom)
        return (
            int(meaning) if meaning >= 0 else self._cons((INDEX, self._depth + meaning), (), None)
        )

    def leaf(self, term: Term) -> int:
        return self._cons((LEAF, term), (), term)

    def node(self, node: Term, label: Any, parts: list[int]) -> int:
        if type(node) is Lam:
            self._depth -= 1
            return self._cons((LAM, None), tuple(parts), node)
        if type(node) is Letrec:
            return self._seal(self._letrecs.pop(), parts)
        return self._cons((NODE, (label, len(parts))), tuple(parts), node)

    def _vertex(
        self, label: int, children: tuple[int, ...], source: Term, shape: int, anchor: int
    ) -> int:
        self.label.append(label)
        self.children.append(children)
        self.source.append(source)
        self._shape.append(shape)
        self._anchor.append(anchor)
        return len(self.label) - 1

    def _cons(self, description: Any, children: tuple[int, ...], source: Term) -> int:
        if RULED.active and is_ruled(type(source)):
            raise refusal(type(source), "where terms are compared as graphs")
        label = self.labels.number(description)
        vertex = self._consed.get((label, children))
        if vertex is None:
            shape = hash((label, *map(self._shape.__getitem__, children)))
            anchor = min(map(self._anchor.__getitem__, children), default=_CLOSED)
            vertex = self._vertex(label, children, source, shape, anchor)
            self._consed[label, children] = vertex
        return vertex

    def _seal(self, letrec: int, parts: list[int]) -> int:
        for binder, value in zip(self.members[letrec], parts):
            self.value[binder] = value
            description = self.labels.values[self.label[value]]
            # A binder takes in a plain value's top node, which halves most graphs.
            if self.source[value] is not None and description[0] == NODE:
                self.label[binder] = self.labels.number((BINDER, description[1]))
                self.children[binder] = (letrec, *self.children[value])
            else:
                self.label[binder] = self.labels.number((BINDER, None))
                self.children[binder] = (letrec, value)
        self.children[letrec] = (parts[-1],)
        shapes = [self._shape[part] for part in parts]
        shape = self._shape[letrec] = hash((shapes.pop(), *sorted(shapes)))
        anchor = min(map(self._anchor.__getitem__, parts))
        anchor = self._anchor[letrec] = anchor if anchor < letrec else _CLOSED
        if self.source[letrec] is self._apart:
            return letrec
        alike = self._alike.setdefault((shape, anchor), {})
        if not alike:
            alike[None] = letrec
            return letrec
        if None in alike:
            first = alike.pop(None)
            alike[self._certificate(first)] = first
        return alike.setdefault(self._certificate(letrec), letrec)

    def outside(self, letrec: int) -> Callable[[int], bool]:
        """Tells the vertices that are constants to a letrec: closed ones and outer binders."""

        def is_outside(vertex: int) -> bool:
            if self._anchor[vertex] == _CLOSED:
                return vertex != letrec
            return self.source[vertex] is None and vertex not in self.value  # Not yet sealed.

        return is_outside

    def _certificate(self, letrec: int) -> Hashable:
        return self._written(self.standard_order(letrec, self.outside(letrec)))

    def _written(self, order: list[int]) -> Hashable:
        number = {vertex: index for index, vertex in enumerate(order)}
        return tuple(
            [
                (self.label[v], *[number.get(child, -1 - child) for child in self.children[v]])
                for v in order
            ]
        )

    def reach(self, root: int, is_outside: Callable[[int], bool]) -> tuple[list[int], list[int]]:
        """The vertices that `root` uses, in an order that names don't affect, and its garbage."""
        used, seen = [root], {root}
        self._extend(used, seen, is_outside, with_members=False)
        garbage = [b for v in used for b in self.members.get(v, ()) if b not in seen]
        seen.update(garbage)
        self._extend(garbage, seen, is_outside, with_members=True)
        return used, garbage

    def _extend(
        self,
        found: list[int],
        seen: set[int],
        is_outside: Callable[[int], bool],
        with_members: bool,
    ) -> None:
        for vertex in found:
            children = self.children[vertex]
            if with_members and vertex in self.members:
                children = (*children, *self.members[vertex])
            for child in children:
                if child not in seen and not is_outside(child):
                    seen.add(child)
                    found.append(child)

    def subgraph(
        self,
        vertices: Sequence[int],
        label_rank: Callable[[int], Any] = int,
        vertex_rank: Callable[[int], Any] = int,
    ) -> tuple[Edges, list[Any]]:
        """The edges among some vertices, and colours that account for all their other edges."""
        number = {vertex: index for index, vertex in enumerate(vertices)}
        edges, colours = [], []
        for vertex in vertices:
            inner, colour = [], [label_rank(self.label[vertex])]
            for slot, child in enumerate(self.children[vertex]):
                if child in number:
                    inner.append((slot, number[child]))
                else:
                    colour += slot, vertex_rank(child)
            edges.append(inner)
            colours.append(colour)
        return edges, colours

    def standard_order(
        self,
        root: int,
        is_outside: Callable[[int], bool],
        label_ranks: Callable[[list[int]], Callable[[int], int]] = lambda _: int,
    ) -> list[int]:
        """The vertices below `root` in an order that is unique up to automorphism.

        Given the garbage, `label_ranks` says how to order its labels.
        """
        used, garbage = self.reach(root, is_outside)
        if not garbage:
            return used
        number = {vertex: -1 - index for index, vertex in enumerate(used)}
        edges, colours = self.subgraph(garbage, label_ranks(garbage), lambda v: number.get(v, v))
        return used + [garbage[index] for index in Labelling(edges, coloured(edges, colours)).order]
