"""The calls of one coinductive relation that are under way, indexed by their arguments."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

from nomkanren.relations.definitions import Call
from nomkanren.search.engine.calls import Calls
from nomkanren.search.goals.events import Entered
from nomkanren.solver.store.state import unlinked
from nomkanren.terms.maps import Map
from nomkanren.terms.protocol import Term
from nomkanren.terms.traversal.prefixes import prefix
from nomkanren.terms.traversal.walking import Bindings

# Which arguments were looked at, and what was seen there.
Key = tuple[tuple[int, ...], Hashable]


class Ancestor(NamedTuple):
    call: Call
    compared: tuple[Term, ...]
    event: Entered | None
    negations: int | None  # How many `noto`s it was inside; None if it came from another search.

    def added_to(self, calls: Calls) -> Calls:
        ancestors = calls.ancestors.get(self.call.definition, NO_ANCESTORS)
        more = ancestors.including(self, ((), (None,) * len(self.compared)), None)
        return calls._replace(ancestors=calls.ancestors.set(self.call.definition, more))


class Ancestors(NamedTuple):
    """Calls whose keys agree in what was looked at, and not in what was seen, can't unify.
    So a long ground cycle isn't compared with all of its past.

    Both maps hold linked lists of ancestors. `obstacle` is that of the last `Arguments`.
    """

    by_places: Map[Any, Any] = Map()
    by_key: Map[Key, Any] = Map()
    obstacle: Any = None

    def including(self, ancestor: Ancestor, key: Key, obstacle: Any) -> Ancestors:
        return Ancestors(
            self.by_places.set(key[0], (ancestor, self.by_places.get(key[0]))),
            self.by_key.set(key, (ancestor, self.by_key.get(key))),
            obstacle,
        )

    def like(self, key: Key) -> Iterator[Ancestor]:
        """Those that may unify with a call that has this key, the latest of each kind first."""
        others = [self.by_places[places] for places in sorted(self.by_places) if places != key[0]]
        for link in (self.by_key.get(key), *others):
            yield from reversed(unlinked(link))

    def portable(self) -> Iterator[Ancestor]:
        for places in sorted(self.by_places):
            for call, compared, _, _ in unlinked(self.by_places[places]):
                yield Ancestor(Call(call.definition, (), {}), compared, None, None)


NO_ANCESTORS = Ancestors()


def key_of(arguments: Sequence[Term], numbers: Sequence[int | None], bindings: Bindings) -> Key:
    """The ground arguments' numbers, and how the others start, if they start ground."""
    seen = [prefix(a, bindings) if n is None else n for a, n in zip(arguments, numbers)]
    places = [p if numbers[p] is not None else ~p for p, key in enumerate(seen) if key is not None]
    return tuple(places), tuple(seen)
