"""The calls of one coinductive relation that are under way, indexed by how they start."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

from nomkanren.terms.maps import Map
from nomkanren.terms.prefixes import prefix
from nomkanren.terms.protocol import Term
from nomkanren.terms.walking import Bindings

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
    starts = ((at, prefix(argument, bindings)) for at, argument in enumerate(arguments))
    return next((key for key in starts if key[1] is not None), (-1, None))
