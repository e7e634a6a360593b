"""Cons cells, and how they line up with the lists and tuples that they can equal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from cons.core import ConsError, ConsPair, MaybeCons, car, cdr
from etuples.core import ExpressionTuple

from nomkanren.terms.protocol import (
    COMPOUND,
    KIND,
    Parts,
    Term,
    rebuild,
    register,
    split,
)


class Tail:
    """`items[start:]` without the copy, which would make recursion on lists quadratic."""

    __slots__ = ("items", "start")

    def __init__(self, items: Sequence[Term], start: int) -> None:
        self.items, self.start = items, start


def aligned(left: Term, right: Term) -> tuple[Sequence[Term], Sequence[Term]] | None:
    """The parts of two values that must be equal for the two to be, or None on a clash."""
    if type(right) is ConsPair:
        parts = as_cell(left)
        return (parts, (right.car, right.cdr)) if parts else None
    if type(left) is ConsPair:
        parts = as_cell(right)
        return ((left.car, left.cdr), parts) if parts else None
    if KIND[type(left)] != COMPOUND or KIND[type(right)] != COMPOUND:
        return None
    if (type(left) is Tail or type(right) is Tail) and _length(left) != _length(right):
        return None  # Before `split`, which copies a tail.
    label, parts = split(left)
    other_label, other_parts = split(right)
    return (parts, other_parts) if label == other_label and len(parts) == len(other_parts) else None


def _length(node: Term) -> int:
    if type(node) is Tail:
        return len(node.items) - node.start
    return len(node if type(node) is list else split(node)[1])


def as_cell(node: Term) -> Sequence[Term]:
    """A value's head and tail, or nothing if `cons` can't take it apart."""
    cls = type(node)
    if cls is ConsPair:
        return node.car, node.cdr
    if cls is Tail or cls is list or cls is tuple or cls is ExpressionTuple:
        items, start = (node.items, node.start) if cls is Tail else (node, 0)
        if len(items) - start > 8:
            return items[start], Tail(items, start + 1)
        return (items[start], items[start + 1 :]) if items else ()
    try:
        return (car(node), cdr(node)) if issubclass(cls, MaybeCons) else ()
    except ConsError:
        return ()


def prepended(heads: Sequence[Term], tail: Term) -> Term:
    """A term that equals the cells of these heads and this tail: a sequence, if the tail is one."""
    if isinstance(tail, list):
        return [*heads, *tail]
    if isinstance(tail, tuple):
        return (*heads, *tail)
    if KIND[type(tail)] == COMPOUND and isinstance(tail, ExpressionTuple) and heads:
        return rebuild(tail, (*heads, *tail))
    for head in reversed(heads):
        tail = cell(head, tail)
    return tail


def cell(head: Term, tail: Term) -> Term:
    """A cons cell, made without the slow tests by which `cons` merges sequences."""
    pair = object.__new__(ConsPair)
    pair.car, pair.cdr = head, tail
    return pair


register(
    ConsPair,
    COMPOUND,
    lambda node: (ConsPair, (node.car, node.cdr)),
    lambda _, parts: prepended(parts[:1], parts[1]),
)


def _split_tail(node: Tail) -> Parts:
    items = node.items[node.start :]
    return (list, items) if type(items) is list else (tuple, tuple(items))


register(Tail, COMPOUND, _split_tail, lambda node, parts: type(node.items)(parts))


def reduce_cells(cells: Term) -> tuple[Any, ...]:
    """How to pickle or copy a run of cells, which `cons` does not say."""
    heads = []
    while type(cells) is ConsPair:
        heads.append(cells.car)
        cells = cells.cdr
    return prepended, (heads, cells)
