"""The start of a large term, at a cost that does not depend on the rest."""

from __future__ import annotations

from cons.core import ConsPair

from nomkanren.terms.cells import Tail, cell
from nomkanren.terms.nodes import Environment, Letrec, moved
from nomkanren.terms.protocol import ATOM, COMPOUND, KIND, OPEN, Term, rebuild, split
from nomkanren.terms.traversal.walking import Bindings, below, walk


class Verbatim:
    """A constant that is written as this very text."""

    def __init__(self, text: str) -> None:
        self.text = text


ELLIPSIS = Verbatim("…")


def clipped(term: Term, bindings: Bindings, most_nodes: int) -> Term:
    """The term itself if it is small, and otherwise a copy with `ELLIPSIS` for what is cut."""
    seen: dict[int, Term] = {}
    work = [term]
    for node in work:
        if len(work) > 3 * most_nodes:  # Variables and leaves count too.
            return _Clipper(bindings, most_nodes).copy(term)
        if KIND[type(node)] > ATOM and id(node) not in seen:
            seen[id(node)] = node
            work += _first_parts(node, bindings, 3 * most_nodes)
    return term


def _first_parts(node: Term, bindings: Bindings, count: int) -> list[Term]:
    if type(node) is Tail:
        return list(node.items[node.start : node.start + count])
    return list(below(node, bindings)[:count])


class _Clipper:
    """It recurses, but no deeper than the number of nodes that it keeps."""

    def __init__(self, bindings: Bindings, budget: int) -> None:
        self._bindings, self._budget = bindings, budget

    def copy(self, term: Term) -> Term:
        perm, node = walk(term, self._bindings)
        if KIND[type(node)] < COMPOUND:
            return term
        self._budget -= 1
        if self._budget < 0:
            return ELLIPSIS
        if type(node) in (list, tuple, Tail):
            items = _first_parts(node, self._bindings, self._budget + 2)
            kept = items[: self._budget + 1]
            self._budget -= len(kept) // 2
            parts = [*map(self.copy, kept), *[ELLIPSIS] * (len(items) > len(kept))]
            return moved(
                perm, parts if type(getattr(node, "items", node)) is list else tuple(parts)
            )
        parts = list(split(node)[1])
        if KIND[type(node)] == OPEN or type(node) is Environment:
            return term
        if type(node) is Letrec and len(parts) > self._budget:
            return ELLIPSIS
        parts = list(map(self.copy, parts))
        return moved(perm, cell(*parts) if type(node) is ConsPair else rebuild(node, parts))
