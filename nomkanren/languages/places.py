"""The way down to a subterm.

*Frames* are a linked list of (node, index, outer frames), innermost first. An index counts a
compound's parts, or a binding node's scope: a letrec's values, and then its body.
"""

from __future__ import annotations

from typing import Any, TypeAlias

from nomkanren.deadline import checkpoint
from nomkanren.terms.cells import Tail, as_cell, cell, prepended
from nomkanren.terms.computed import HOLE, Context
from nomkanren.terms.nodes import Lam, Letrec, binders_of, scope_of
from nomkanren.terms.protocol import COMPOUND, KIND, Term, rebuild, split

Frames: TypeAlias = Any
TAIL = -1  # The index of all of a sequence but its head.


def child(node: Term, index: int) -> Term:
    if index == TAIL or (type(node) is Tail and not index):
        return as_cell(node)[index]
    if isinstance(node, Letrec):
        return node.values[index] if index < len(node.values) else node.body
    return node.body if isinstance(node, Lam) else split(node)[1][index]


def with_child(node: Term, index: int, term: Term) -> Term:
    if index == TAIL:
        return prepended(as_cell(node)[:1], term)
    if KIND[type(node)] == COMPOUND:
        parts = list(split(node)[1])
        parts[index] = term
        return rebuild(node, parts)
    scope = list(scope_of(node))
    scope[index] = term
    return rebuild(node, [*binders_of(node), *scope])


def filled(frames: Frames, term: Term) -> Term:
    while frames:
        checkpoint()
        node, index, frames = frames
        term = with_child(node, index, term)
    return term


def layer(node: Term, index: int, inside: Term) -> Context:
    """A frame as a layer of a context's value."""
    if isinstance(node, Lam):
        return Context("λ", node.binder, inside)
    if not isinstance(node, Letrec):
        holed = cell(as_cell(node)[0], HOLE) if index == TAIL else with_child(node, index, HOLE)
        return Context("part", holed, inside)
    bindings = node.bindings
    if index == len(bindings):
        return Context("body", bindings, inside)
    others = bindings[:index] + bindings[index + 1 :]
    return Context("binding", others, node.binders[index], node.body, inside)


def as_context(frames: Frames) -> Term:
    context: Term = HOLE
    while frames:
        node, index, frames = frames
        context = layer(node, index, context)
    return context


def whole(term: Term) -> Term:
    """A sequence's tail as a sequence of its own."""
    return rebuild(term, split(term)[1]) if type(term) is Tail else term


def indexes_of(frames: Frames) -> list[int]:
    """Outermost first."""
    indexes = []
    while frames:
        _, index, frames = frames
        indexes.append(index)
    return indexes[::-1]


def with_order_fixed(node: Letrec) -> Term:
    """Two of these are equal only if their letrecs are equal binding for binding."""
    term: Term = list(scope_of(node))
    for binder in reversed(node.binders):
        term = Lam(binder, term)
    return term
