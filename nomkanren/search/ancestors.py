"""The calls of one coinductive relation that are under way, indexed by how they start."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

from cons.core import ConsPair
from immutables import Map

from nomkanren.terms.cells import as_cell
from nomkanren.terms.perms import IDENTITY
from nomkanren.terms.protocol import ATOM, KIND, VARIABLE, Term
from nomkanren.terms.walking import Bindings, walk

_TOKENS_COMPARED = 96

Key = tuple[int, Hashable]


class Ancestors(NamedTuple):
    """A call is keyed by its first argument that starts ground, and by that start. Calls that
    differ there can't unify, so a long ground cycle isn't compared with all of its past.

    Both maps hold linked lists of argument tuples: by the argument's position, and by key.
    """

    by_position: Map[int, Any] = Map()
    by_key: Map[Key, Any] = Map()

    def including(self, arguments: Term, key: Key) -> Ancestors:
        return Ancestors(
            self.by_position.set(key[0], (arguments, self.by_position.get(key[0]))),
            self.by_key.set(key, (arguments, self.by_key.get(key))),
        )

    def like(self, key: Key) -> Iterator[Term]:
        """Those that may unify with a call that has this key."""
        others = [self.by_position[at] for at in sorted(self.by_position) if at != key[0]]
        for link in (self.by_key.get(key), *others):
            while link:
                arguments, link = link
                yield arguments


def key_of(arguments: Term, bindings: Bindings) -> Key:
    starts = ((at, _start(argument, bindings)) for at, argument in enumerate(arguments))
    return next((key for key in starts if key[1] is not None), (-1, None))


def _start(term: Term, bindings: Bindings) -> Hashable:
    """A term's first few nodes, the same for all that equal it; None if one is a variable."""
    tokens: list[Hashable] = []
    work = [(IDENTITY, term)]
    while work and len(tokens) < _TOKENS_COMPARED:
        perm, term = work.pop()
        perm, term = walk(term, bindings, perm)
        kind = KIND[type(term)]
        if kind == VARIABLE:
            return None
        if parts := as_cell(term):  # A sequence equals the cells that spell it.
            tokens.append(ConsPair)
            work += (perm, parts[1]), (perm, parts[0])
        else:
            tokens.append(perm(term) if kind == ATOM else _token(term, kind))
    return tuple(tokens)


def _token(term: Term, kind: int) -> Hashable:
    try:
        return hash(term) if kind < ATOM else None
    except TypeError:
        return None
