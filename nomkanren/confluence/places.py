"""The places in a left side where another rule's redex is critical."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from cons.core import ConsPair

from nomkanren.confluence.automata import ANY_TAIL, ANYTHING, Automata
from nomkanren.confluence.forms import (
    Values,
    around,
    chain_bindings,
    filled,
    has_form,
    instance,
    linked,
)
from nomkanren.deadline import checkpoint
from nomkanren.languages.deciding import is_open
from nomkanren.rewriting.cursor import first_subterm
from nomkanren.terms.computed import HOLE, Chain, Plug
from nomkanren.terms.nodes import Letrec
from nomkanren.terms.protocol import COMPOUND, KIND, Term, rebuild, split
from nomkanren.terms.traversal.walking import subterms


class Place(NamedTuple):
    """A subterm. `context` is None at the top, or else (its parent's place, its index there)."""

    term: Term
    context: Any

    def plugged(self, term: Term) -> Term:
        while self.context:
            checkpoint()
            self, index = self.context
            parts = list(split(self.term)[1])
            parts[index] = term
            term = rebuild(self.term, parts)
        return term

    def children(self) -> list[Place]:
        if KIND[type(self.term)] < COMPOUND:
            return []
        first = 2 if type(self.term) in (Plug, Chain) else first_subterm(self.term)
        return [
            Place(part, (self, at)) for at, part in enumerate(split(self.term)[1]) if at >= first
        ]


def places_in(top: Place) -> Iterator[Place]:
    """Those that are no variable. A context's or a chain's place stands for all on its path."""
    work = [top]
    while work:
        checkpoint()
        node, context = place = work.pop()
        is_tail = context and type(context[0].term) is ConsPair and context[1]
        if not is_open(node) and (type(node) is Plug or not is_tail):
            yield place  # The tail of a list is no subterm.
        work += [] if is_open(node) else reversed(place.children())


Spots = Iterator[tuple[Values, Place]]


def spots(place: Place, automata: Automata) -> Spots:
    """The nodes below the top that a place stands for, each with the values that write it."""
    if type(place.term) is Chain:
        found = _in_a_link(place, automata)
    elif type(place.term) is Plug:
        found = _on_the_path(place, automata)
    else:
        found = iter([((), place)])
    for values, spot in found:
        yield from (((*values, *more), spot) for more in _below_the_top(spot, automata))


def _on_the_path(place: Place, automata: Automata) -> Spots:
    """Each frame, after any prefix that leads to it, and what its form has beside the path."""
    cls, context, filler = place.term.parts
    is_tail = place.context and type(place.context[0].term) is ConsPair and place.context[1]
    start = ANY_TAIL if is_tail else ANYTHING
    for pair in automata.product(cls, start):
        for frame in (instance(form) for form in pair[0].forms if form is not HOLE):
            value = around(Plug, automata.prefixes(cls, start, [pair]), frame)
            (node,) = Place(filled(value, filler), place.context).children()
            found = [node] * (pair[1] is ANYTHING)
            for side, written in zip(node.children(), Place(frame, None).children()):
                if not any(part is HOLE for part in subterms(written.term)):
                    found += places_in(side)
            yield from ((((context, value),), spot) for spot in found)


def _in_a_link(place: Place, automata: Automata) -> Spots:
    (cls, chain, filler), ((node, context), index) = place.term.parts, place.context
    binder, value = node.binders[index - len(node.binders)], linked(cls, cls)[0]
    others = [pair for pair in node.bindings if pair[0] is not binder]
    letrec = Letrec([*chain_bindings(binder, value, filler), *others, *node.envs], node.body)
    (link,) = Place(letrec, context).children()[0].children()
    for values, spot in [*_on_the_path(link, automata), ((), link.children()[0])]:
        yield ((chain, value), *values), spot


def _below_the_top(place: Place, automata: Automata) -> Iterator[Values]:
    """If there are only contexts above the place, then one is the first that is not empty."""
    plugs = []
    while place.context and type(place.context[0].term) is Plug:
        place = place.context[0]
        plugs.append(place.term.parts)
    if place.context:
        yield ()
        return
    empty: Values = ()
    for cls, context, _ in reversed(plugs):
        if some := automata.nonempty(cls):
            yield *empty, (context, around(Plug, some, HOLE))
        if not has_form(cls, HOLE):
            return
        empty = *empty, (context, HOLE)
