"""Cyclic values, which are cycles in the substitution: writing them as letrec terms."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from functools import reduce
from operator import or_
from typing import Any

from cons.core import ConsPair

from nomkanren.deadline import checkpoint
from nomkanren.errors import NomkanrenError
from nomkanren.graphs.bisimulation import folded
from nomkanren.graphs.unfolding import BOUND, LAM, LEAF, NODE, Unfolding
from nomkanren.solver.store.state import State
from nomkanren.terms.atoms import Atom, atom_order
from nomkanren.terms.nodes import Lam, Letrec
from nomkanren.terms.perms import Perm
from nomkanren.terms.protocol import (
    ATOM,
    COMPOUND,
    KIND,
    LAMBDA,
    LETREC,
    OPEN,
    VARIABLE,
    Term,
    register,
    split,
)
from nomkanren.terms.traversal.layouts import with_known_binders
from nomkanren.terms.traversal.small import small_value
from nomkanren.terms.traversal.transform import (
    MAX_COPIES,
    Cyclic,
    Instantiation,
    TooLarge,
    suspended,
)
from nomkanren.terms.traversal.walking import UNBOUND, Bindings, below, walk
from nomkanren.terms.variables import Variable


class BlackHole:
    """What `letrec x = x in x` unfolds to: a node whose one part is itself."""

    def __init__(self, itself: Variable) -> None:
        self.itself = itself


register(BlackHole, COMPOUND, lambda node: (BlackHole, (node.itself,)), lambda node, _: node)


def resolved(
    state: State,
    term: Term,
    at_variable: Callable[[Perm, Variable], Term] = suspended,
    as_key: bool = False,
) -> Term:
    """A term with the substitution applied, and a letrec wherever a cycle is entered.

    With `as_key`, tuples and lists that lead to a cycle are folded into its letrec too, and
    that is marked, so that it equals no letrec that was written.
    """
    if (plain := small_value(term, state.bindings)) is not UNBOUND:
        return plain
    try:
        return Instantiation(state.bindings, at_variable)(term)
    except Cyclic:
        knots = _knots(term, state.bindings, as_key)
    letrecs: dict[Hashable, Term] = {}

    def at_knot(perm: Perm, node: Term) -> Term:
        if (id(node), perm) not in letrecs:
            letrecs[id(node), perm] = _Cycle(state, perm, node).as_letrec(at_variable)
        return (Cyclic, letrecs[id(node), perm]) if as_key else letrecs[id(node), perm]

    return Instantiation(state.bindings, at_variable, knots, at_knot)(term)


def _knots(term: Term, bindings: Bindings, is_greedy: bool) -> dict[int, Term]:
    """The nodes to write as letrecs: one on each cycle, and the terms that lead to a cycle.

    Plain tuples and lists stay as they are, so that a query of several parts gives several.
    """
    knots, endless, under_way = {}, {}, set()
    seen: dict[int, Term] = {}
    stack: list[tuple[Term, Iterator[Term]]] = [(None, iter((term,)))]
    while stack:
        node, parts = stack[-1]
        for part in parts:
            _, part = walk(part, bindings)
            if id(part) in under_way:
                knots[id(part)] = part
            if id(part) in under_way or id(part) in endless:
                endless[id(node)] = node
            elif KIND[type(part)] >= COMPOUND and id(part) not in seen:
                seen[id(part)] = part
                under_way.add(id(part))
                stack.append((part, iter(below(part, bindings))))
                break
        else:
            stack.pop()
            under_way.discard(id(node))
            if stack and id(node) in endless:
                endless[id(stack[-1][0])] = stack[-1][0]
    if any(isinstance(node, Letrec) for node in seen.values()):
        return knots
    return knots | {key: node for key, node in endless.items() if is_greedy or _is_syntax(node)}


def _is_syntax(node: Term) -> bool:
    is_application = type(node) is tuple and type(node[0]) is str
    return is_application or type(node) is ConsPair or isinstance(node, Lam)


class _Cycle:
    """The finite graph of a cyclic value. A *place* is a node under a permutation."""

    def __init__(self, state: State, perm: Perm, node: Term) -> None:
        self.state = state
        self.places = [(perm, node)]
        self.parts: list[list[int]] = []
        self._kept: list[Term] = []  # So that no id comes to mean another node.
        numbers: dict[Hashable, int] = {(id(node), perm): 0}
        nodes = set()
        for perm, node in self.places:
            if KIND[type(node)] == OPEN:
                known = with_known_binders(node, state.bindings)
                if known is None:
                    raise NomkanrenError(
                        "a cyclic value has an unknown binder: no letrec term says so"
                    )
                nodes.add(id(node))
                self._kept.append(node)
                node = known
                self.places[len(self.parts)] = perm, node
            if KIND[type(node)] == LETREC:
                raise NomkanrenError(
                    "a cyclic value holds a letrec, and no finite term can say so: "
                    "unfoldo that letrec first"
                )
            nodes.add(id(node))
            if len(self.parts) > MAX_COPIES + len(nodes):
                raise TooLarge
            self.parts.append([])
            for part in below(node, state.bindings):
                place = walk(part, state.bindings, perm)
                number = numbers.setdefault((id(place[1]), place[0]), len(self.places))
                if number == len(self.places):
                    self.places.append(place)
                self.parts[-1].append(number)

    def _free_binders(self) -> list[list[Atom]]:
        """For each place, which of the atoms that the cycle's λs bind may be free there."""
        binder = [perm(n.binder) if KIND[type(n)] == LAMBDA else None for perm, n in self.places]
        binders = {atom for atom in binder if atom}
        parents: list[list[int]] = [[] for _ in self.places]
        seeds: dict[Atom, list[int]] = {atom: [] for atom in sorted(binders, key=atom_order)}
        for place, (perm, node) in enumerate(self.places):
            for part in self.parts[place]:
                parents[part].append(place)
            if KIND[type(node)] == ATOM and perm(node) in binders:
                seeds[perm(node)].append(place)
            elif KIND[type(node)] == VARIABLE:
                note = self.state.note(node.token)
                for atom in () if note.is_atomless else binders:
                    if perm.inverse()(atom) not in note.fresh:
                        seeds[atom].append(place)
        free: list[list[Atom]] = [[] for _ in self.places]
        for atom, work in seeds.items():
            for place in work:
                if binder[place] is not atom and free[place][-1:] != [atom]:
                    free[place].append(atom)
                    work += parents[place]
        return free

    def as_letrec(self, at_variable: Callable[[Perm, Variable], Term]) -> Term:
        """A place is a vertex once for each way in which λs can bind its free atoms."""
        graph, free = Unfolding(), self._free_binders()
        # An open variable knows the atoms that it may hold by name, so λs then keep theirs.
        keep_names = any(KIND[type(node)] == VARIABLE for _, node in self.places)
        # For each λ's atom, a mask of the places of the λs that it needs, itself included.
        needs: dict[Any, int] = {None: 0}
        vertices: dict[Hashable, int] = {}
        work: list[tuple[int, int, dict[Atom, Any]]] = []

        def vertex_for(place: int, scope: dict[Atom, Any]) -> int:
            scope = {atom: scope.get(atom) for atom in free[place]}
            perm, node = self.places[place]
            if KIND[type(node)] == ATOM and scope.get(perm(node)):
                return int(scope[perm(node)])
            if type(node) is BlackHole:
                return graph.hole
            key = place, *scope.values()
            if key not in vertices:
                vertices[key] = graph.vertex(NODE, None, (), node)
                work.append((vertices[key], place, scope))
            return vertices[key]

        root = vertex_for(0, {})
        for vertex, place, scope in work:
            checkpoint()
            perm, node = self.places[place]
            kind = KIND[type(node)]
            if kind <= VARIABLE:
                leaf = Instantiation({}, at_variable)(node, perm)
                graph.label[vertex], graph.source[vertex] = (LEAF, leaf), leaf
                graph.children[vertex] = [bound for bound in scope.values() if bound]
                continue
            if kind == LAMBDA:
                atom = graph.source[vertex] = perm(node.binder)
                graph.label[vertex] = LAM, atom if keep_names else None
                bound = graph.bound_by[vertex] = graph.vertex(BOUND, None, (), atom)
                outer = reduce(or_, map(needs.__getitem__, scope.values()), 0)
                needs[bound] = outer | 1 << place
                if needs[bound] == outer:
                    raise NomkanrenError(
                        "no letrec term unfolds to this cyclic value: each λ on its cycle "
                        "uses the atom of the one before, without end"
                    )
                scope = {**scope, atom: bound}
            else:
                graph.label[vertex] = NODE, (split(node)[0], len(self.parts[place]))
            graph.children[vertex] = [vertex_for(part, scope) for part in self.parts[place]]
        graph.bound_by = dict(sorted(graph.bound_by.items(), key=lambda item: -needs[item[1]]))
        return folded(graph, root, keep_names)
