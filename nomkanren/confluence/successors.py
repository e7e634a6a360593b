"""All the steps from the terms of one search, which share most of their parts."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import Any

from cons.core import ConsPair

from nomkanren.confluence.standins import InContext, Link
from nomkanren.deadline import checkpoint
from nomkanren.graphs.termgraph import TermGraph
from nomkanren.rewriting.cursor import first_subterm
from nomkanren.rewriting.fixed import Fixed, Rest
from nomkanren.terms.atoms import Atom, is_new
from nomkanren.terms.protocol import COMPOUND, CONSTANT, KIND, Term, rebuild, split

Steps = list[tuple[str, Term]]


class _Keys(TermGraph):
    """A step may take an atom out of its scope, and so make it new. The other side can't have that
    atom, and on this side any other new one would do as well.
    """

    def __init__(self, atoms: Iterable[Atom]) -> None:
        super().__init__()
        self._atoms, self.side = set(atoms), 0

    def atom(self, atom: Atom, meaning: Any) -> int:
        if meaning is None and atom not in self._atoms and is_new(atom):
            return self.leaf((Atom, self.side))
        return super().atom(atom, meaning)


class Successors:
    """It finds each node's steps once. Equal first-order terms are one object, so that a step
    on those costs only the nodes that no other term has had.

    `at_top` gives the steps at a node itself. They must not depend on the binders around it.
    `atoms` are those that the search starts with.
    """

    def __init__(self, at_top: Callable[[Term], Steps], atoms: Iterable[Atom]) -> None:
        self._at_top, self._graph = at_top, _Keys(atoms)
        self._steps: dict[int, tuple[Steps, Steps, Term]] = {}  # At a node, and below it.
        self._made: dict[Hashable, Term] = {}  # A leaf by its value, and a tuple by its parts' ids.
        self._shared: set[int] = set()

    def of(self, term: Term) -> Steps:
        """Each step's rule and result, leftmost-outermost first."""
        known, work = self._steps, [(term, _open_parts(term))]
        while work:
            checkpoint()
            node, parts = work[-1]
            for _, part in parts:
                if id(part) not in known:
                    work.append((part, _open_parts(part)))
                    break
            else:
                below: Steps = []
                for at, part in work.pop()[1]:
                    own, deeper, _ = known[id(part)]
                    # A list's tail is no subterm, and nor is what holds a context's filler.
                    is_tail = at and type(node) in (ConsPair, InContext)
                    for rule, result in deeper if is_tail else own + deeper:
                        below.append((rule, self._with_part(node, at, result)))
                own = [(rule, self.shared(result)) for rule, result in self._at_top(node)]
                known[id(node)] = own, below, node
        return known[id(term)][0] + known[id(term)][1]

    def key(self, term: Term, side: int) -> Hashable:
        """The same for alpha-equivalent terms, from either side."""
        if id(term) in self._shared or id(term := self.shared(term)) in self._shared:
            return -id(term)
        self._graph.side = side
        return self._graph.fold(term)

    def shared(self, term: Term) -> Term:
        """The one object for a first-order term. Any other term stays as it is."""
        shared, done = self._shared, dict[int, Term]()
        stack: list[tuple[Term, Term, list[Term]]] = []
        remaining, built = iter((term,)), list[Term]()
        while True:
            for part in remaining:
                if id(part) in shared:
                    built.append(part)
                elif id(part) in done:
                    built.append(done[id(part)])
                elif type(part) is tuple:
                    stack.append((part, remaining, built))
                    remaining, built = iter(part), []
                    break
                elif type(part) is str or _is_plain_leaf(part):
                    built.append(self._kept(part, part))
                else:
                    return term
            else:
                if not stack:
                    return built[0]
                made = self._kept(tuple(map(id, built)), tuple(built))
                node, remaining, built = stack.pop()
                built.append(done.setdefault(id(node), made))

    def _kept(self, key: Hashable, term: Term) -> Term:
        term = self._made.setdefault(key, term)
        self._shared.add(id(term))
        return term

    def _with_part(self, node: Term, at: int, part: Term) -> Term:
        if id(node) in self._shared and id(part) in self._shared:
            node = (*node[:at], part, *node[at + 1 :])
            return self._kept(tuple(map(id, node)), node)
        checkpoint()
        parts = list(split(node)[1])
        parts[at] = part
        return rebuild(node, parts)


def _is_plain_leaf(term: Term) -> bool:
    if type(term) is Fixed:
        return not term.atoms
    return KIND[type(term)] == CONSTANT and isinstance(term, Hashable)


def _open_parts(node: Term) -> list[tuple[int, Term]]:
    """The parts that may hold a redex, with their indexes."""
    if KIND[type(node)] < COMPOUND or type(node) in (Fixed, Link):
        return []
    first = 1 if type(node) is InContext else first_subterm(node)
    parts = list(enumerate(split(node)[1]))[first:]
    return [(at, part) for at, part in parts if type(part) not in (Rest, Link)]
