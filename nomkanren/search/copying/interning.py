"""Numbers for ground terms: one for all that are equal up to alpha and to unrolling cycles."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from cons.core import ConsPair

from nomkanren.deadline import checkpoint, paced
from nomkanren.errors import NomkanrenError
from nomkanren.graphs.partition import Partition
from nomkanren.graphs.termgraph import LEAF, NODE, Labels, TermGraph
from nomkanren.search.copying.hiding import NAMELESS, names_within
from nomkanren.solver.store.cycles import resolved
from nomkanren.solver.store.state import EMPTY, State
from nomkanren.terms.atoms import is_new, serial
from nomkanren.terms.cells import Tail
from nomkanren.terms.nodes import Environment, Moved
from nomkanren.terms.perms import IDENTITY
from nomkanren.terms.protocol import ATOM, COMPOUND, CONSTANT, KIND, LEAVES, MOVED, Term, split
from nomkanren.terms.traversal.support import free_atoms
from nomkanren.terms.traversal.transform import Detachment
from nomkanren.terms.traversal.walking import NO_BINDINGS, holds_open_binder, open_variables

_CELL = 0  # The number of the label of a cons cell.
Shape = tuple[int, ...]  # A label's number, and then the children's.


class ExactGraph(TermGraph):
    """It also tells classes apart: 1 and True unify, but a goal may hold of only one of them.

    `hidden` gathers the variables and atoms that are inside the constants it has met.
    """

    def __init__(self) -> None:
        super().__init__()
        self.hidden: set[Term] = set()
        self._searched: dict[int, Any] = {}

    def described(self, leaf: Term) -> tuple[type, Term]:
        if type(leaf) not in NAMELESS and KIND[type(leaf)] == CONSTANT:
            self.hidden.update(names_within([leaf], self._searched))
        return type(leaf), leaf

    def leaf(self, term: Term) -> int:
        return self._cons((LEAF, self.described(term)), (), LEAF)

    def node(self, node: Term, label: Any, parts: list[int]) -> int:
        if KIND[type(node)] != COMPOUND:
            return super().node(node, label, parts)
        return self._cons((NODE, (type(node), label, len(parts))), tuple(parts), NODE)


def finite_form(term: Term, state: State = EMPTY) -> Term:
    """A detached term, with a marked letrec for each cycle. It raises if no letrec denotes one."""
    detach = Detachment(NO_BINDINGS)
    term = detach(term)
    return resolved(state, term, as_key=True) if detach.links else term


class Interner:
    """Takes terms as `Detachment` makes them, and remembers each node, so that a part of a
    term that it has seen costs one look-up. A sequence counts as the cells that spell it.

    ground    by id, for each node seen: the node, and the numbers of it and of its tails.
    youngest  by number, the serial of the latest new atom that may be free in the term.
    """

    def __init__(self) -> None:
        self.ground: dict[int, tuple[Term, list[int]]] = {}
        self.youngest: list[int] = []
        self._depths: list[int] = []
        self.graph = ExactGraph()
        self._labels = Labels()
        self._labels.number(ConsPair)
        self._numbers: dict[Shape, int] = {}
        self._shapes: list[Shape] = []
        self._leaves: dict[tuple[type, Term], int] = {}
        self._infinite: set[int] = set()
        self._by_outline: dict[Shape, list[int]] = {}  # The infinite terms, by `_outline`.

    def number(self, term: Term) -> int | None:
        """None if the term is open, ill formed or an environment, or no letrec denotes it."""
        known = self.ground.get(id(term))
        if known:
            return known[1][0]
        if KIND[type(term)] <= ATOM:
            return self._leaf(term)
        new = _NewNodes(self)
        root = new.read(term)
        if root is None:
            return None
        numbers = self._numbered(new.shapes)
        for key, (node, places) in new.nodes.items():
            self.ground[key] = node, [numbers[~place] if place < 0 else place for place in places]
        return numbers[~root] if root < 0 else root

    def depth_of(self, term: Term) -> int:
        """Of a term that has a number, in cells, down to its binders and cycles."""
        return self._depths[self.number(term) or 0]

    def _leaf(self, term: Term) -> int:
        key = type(term), term
        if key[0] in LEAVES and key in self._leaves:
            return self._leaves[key]
        number = self._intern((self._labels.number(self.graph.described(term)),), _age([term]))
        if key[0] in LEAVES:
            self._leaves[key] = number
        return number

    def _binder(self, node: Term) -> int | None:
        try:
            written = finite_form(node)
            if holds_open_binder(written):
                return None
            label = self._labels.number((COMPOUND, self.graph.fold(written)))
        except NomkanrenError:  # No finite term says what it is.
            return None
        return self._intern((label,), _age(free_atoms(written)))

    def _intern(self, shape: Shape, youngest: int = -1) -> int:
        number = self._numbers.setdefault(shape, len(self._shapes))
        if number == len(self._shapes):
            self._shapes.append(shape)
            self.youngest.append(max([youngest, *[self.youngest[child] for child in shape[1:]]]))
            self._depths.append(1 + max([0, *[self._depths[child] for child in shape[1:]]]))
            if not self._infinite.isdisjoint(shape[1:]):
                self._infinite.add(number)
                self._by_outline.setdefault(self._outline(shape), []).append(number)
        return number

    def _outline(self, shape: Sequence[int]) -> Shape:
        """A shape with its infinite children blanked."""
        return shape[0], *[-1 if c < 0 or c in self._infinite else c for c in shape[1:]]

    def _numbered(self, shapes: list[list[int]]) -> list[int]:
        """Numbers for new nodes. In their shapes, the child ~i is the new node i."""
        numbers = [-1] * len(shapes)
        parents: list[list[tuple[int, int]]] = [[] for _ in shapes]
        lacking = [0] * len(shapes)
        for node, shape in enumerate(paced(shapes)):
            for slot, child in enumerate(shape):
                if child < 0:
                    parents[~child].append((node, slot))
                    lacking[node] += 1
        ready = [node for node, count in enumerate(lacking) if not count]
        for node in ready:
            checkpoint()
            numbers[node] = self._intern(tuple(shapes[node]))
            for parent, slot in parents[node]:
                shapes[parent][slot] = numbers[node]
                lacking[parent] -= 1
                if not lacking[parent]:
                    ready.append(parent)
        if len(ready) < len(shapes):
            endless = {~node: shape for node, shape in enumerate(shapes) if lacking[node]}
            for place, number in self._bisimilar(endless).items():
                numbers[~place] = number
        return numbers

    def _bisimilar(self, new: dict[int, list[int]]) -> dict[int, int]:
        """Numbers for nodes that lead to cycles: we refine them with the old ones like them."""
        outlines = {self._outline(shape) for shape in new.values()}
        old = [number for outline in outlines for number in self._by_outline.get(outline, ())]
        shapes: dict[int, Sequence[int]] = {**{n: self._shapes[n] for n in old}, **new}
        vertex = {place: index for index, place in enumerate(shapes)}
        parents: list[list[tuple[int, int]]] = [[] for _ in shapes]
        colours = []
        for index, (label, *children) in enumerate(shapes.values()):
            colours.append((label, *[-1 if child in vertex else child for child in children]))
            for slot, child in enumerate(children):
                if child in vertex:
                    parents[vertex[child]].append((index, 1 << slot))
        partition = Partition(parents, colours)
        partition.refine(partition.cells())
        by_cell = {partition.cell[vertex[number]]: number for number in old}
        firsts: list[int] = []
        for place in new:
            if partition.cell[vertex[place]] not in by_cell:
                by_cell[partition.cell[vertex[place]]] = len(self._shapes) + len(firsts)
                firsts.append(place)
        numbers = {place: by_cell[partition.cell[vertex[place]]] for place in new}
        youngest = max([-1, *[self.youngest[c] for s in new.values() for c in s[1:] if c >= 0]])
        self._infinite.update(numbers.values())
        for place in firsts:
            shape = tuple([numbers[child] if child < 0 else child for child in new[place]])
            self._numbers[shape] = numbers[place]
            self._shapes.append(shape)
            self.youngest.append(youngest)
            self._depths.append(0)
            self._by_outline.setdefault(self._outline(shape), []).append(numbers[place])
        return numbers


def _age(leaves: Any) -> int:
    return max([serial(a) for a in leaves if KIND[type(a)] == ATOM and is_new(a)], default=-1)


class _NewNodes:
    """The part of a term that an interner has not seen. A *place* is a number that it has
    given, or ~i for the node whose shape is `shapes[i]`.
    """

    def __init__(self, interner: Interner) -> None:
        self._interner = interner
        self.shapes: list[list[int]] = []
        self.nodes: dict[int, tuple[Term, list[int]]] = {}
        self._unread: list[tuple[list[int], int, Term]] = []

    def read(self, term: Term) -> int | None:
        root = [0]
        self._unread.append((root, 0, term))
        while self._unread:
            checkpoint()
            shape, slot, term = self._unread.pop()
            place = self._place(term)
            if place is None:
                return None
            shape[slot] = place
        return root[0]

    def _place(self, term: Term) -> int | None:
        while type(term) is Moved and term.perm is IDENTITY:
            term = term.term
        term, start = (term.items, term.start) if type(term) is Tail else (term, 0)
        interner, kind = self._interner, KIND[type(term)]
        if kind <= ATOM:
            return interner._leaf(term)
        known = interner.ground.get(id(term)) or self.nodes.get(id(term))
        if known:
            return known[1][start]
        if kind <= MOVED or type(term) is Environment or (kind > COMPOUND and open_variables(term)):
            return None
        if kind == COMPOUND:
            places = self._added(type(term), *split(term))
        elif (number := interner._binder(term)) is None:
            return None
        else:
            places = [number]
        self.nodes[id(term)] = term, places
        return places[start]

    def _added(self, cls: type, label: Any, parts: Sequence[Term]) -> list[int]:
        labels, first = self._interner._labels, len(self.shapes)
        if label is not list and label is not tuple:
            shape = [
                _CELL if cls is ConsPair else labels.number((cls, label, None)),
                *[0] * len(parts),
            ]
            self.shapes.append(shape)
            self._unread += [(shape, slot, part) for slot, part in enumerate(parts, 1)]
            return [~first]
        places = [~(first + index) for index in range(len(parts))]
        places.append(self._interner._intern((labels.number(cls),)))
        for part, rest in zip(paced(parts), places[1:]):
            self.shapes.append([_CELL, 0, rest])
            self._unread.append((self.shapes[-1], 1, part))
        return places
