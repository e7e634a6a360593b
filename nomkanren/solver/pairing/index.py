"""Candidates for a binding, as a bit mask over the bindings of the other side."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

from cons.core import ConsPair

from nomkanren.deadline import checkpoint
from nomkanren.solver.pairing.sketch import Sketch
from nomkanren.solver.pairing.views import Side, Slot
from nomkanren.terms.nodes import Environment
from nomkanren.terms.protocol import (
    ATOM,
    CONSTANT,
    KIND,
    LAMBDA,
    LETREC,
    MOVED,
    OPEN,
    VARIABLE,
    Term,
    split,
)
from nomkanren.terms.python.user_rules import RULED
from nomkanren.terms.traversal.walking import Bindings, walk

# Past this many nodes the rest of a binding matches anything, so that dags aren't unfolded.
_NODES_INDEXED = 400
_ANY_ATOM = object()


class _Position:
    """A path into the bindings, and which of them have what at its end."""

    __slots__ = ("anything", "below", "masks")

    def __init__(self) -> None:
        self.anything = 0
        self.masks: dict[Hashable, int] = {}
        self.below: dict[Hashable, list[_Position]] = {}


def _top(term: Term, kind: int) -> tuple[Hashable, Sequence[Term]]:
    """A node's label and parts. The label is None where no one label says what it can equal."""
    if kind == OPEN or type(term) is Environment or (RULED.active and RULED[type(term)]):
        return None, ()
    if type(term) is tuple:
        return (tuple, len(term)), term
    if kind == LAMBDA:
        return LAMBDA, (term.body,)
    if kind == LETREC:
        return None if term.envs else (LETREC, len(term.binders)), ()
    if kind == VARIABLE or type(term) is ConsPair:
        return None, ()
    label, parts = ((CONSTANT, term), ()) if kind == CONSTANT else split(term)
    try:
        hash(label)
    except TypeError:
        return None, ()
    return (label, len(parts)), parts


class Index:
    """A path index of one side's bindings."""

    def __init__(self, side: Side, bindings: Bindings) -> None:
        self._root = _Position()
        self._depth = side.view.depth
        self.everything = (1 << len(side.slots)) - 1
        for slot in side.slots:
            self._add(slot, bindings)

    def _add(self, slot: Slot, bindings: Bindings) -> None:
        checkpoint()
        bit = 1 << slot.index
        work = [(self._root, slot.value, slot.side.view, self._depth)]
        for count, (position, term, view, depth) in enumerate(work):
            kind = KIND[type(term)]
            if VARIABLE <= kind <= MOVED:
                perm, term = walk(term, bindings)
                view, kind = view.through(perm), KIND[type(term)]
            masks = position.masks
            if kind == ATOM:
                meaning = view.meaning(term)
                side = meaning.side if type(meaning) is Slot else None
                for key in ((ATOM, meaning), side, _ANY_ATOM):
                    masks[key] = masks.get(key, 0) | bit
                continue
            label, parts = _top(term, kind) if count < _NODES_INDEXED else (None, ())
            if label is None:
                position.anything |= bit
                continue
            masks[label] = masks.get(label, 0) | bit
            if parts:
                if label not in position.below:
                    position.below[label] = [_Position() for _ in parts]
                if kind == LAMBDA:
                    depth += 1
                    view = view.under(term.binder, depth)
                work += [(at, part, view, depth) for at, part in zip(position.below[label], parts)]

    def candidates(self, slot: Slot, sketch: Sketch, waits_on: list[Any]) -> int:
        """Those that `slot` may be paired with. What could narrow them goes into `waits_on`."""
        allowed = self.everything
        work: list[Any] = [(self._root, slot.value, slot.side.view, self._depth, 0)]
        for position, term, view, depth, anything in work:
            anything |= position.anything
            kind = KIND[type(term)]
            if VARIABLE <= kind <= MOVED:
                term, view = sketch.resolve(term, view)
                if view is not None and KIND[type(term)] == VARIABLE:
                    waits_on.append((term.token, view))
                    term, view = sketch.resolve(term, None)
                kind = KIND[type(term)]
            masks = position.masks
            if kind == VARIABLE:
                waits_on.append((term.token, None))
            elif kind == ATOM and view is None:
                allowed &= anything | masks.get(_ANY_ATOM, 0)
            elif kind == ATOM:
                meaning = view.meaning(term)
                mask = anything | masks.get((ATOM, meaning), 0)
                if meaning in sketch.partner:
                    mask |= masks.get((ATOM, sketch.partner[meaning]), 0)
                elif type(meaning) is Slot:
                    mask |= masks.get(meaning.side.opposite, 0)
                    waits_on.append(meaning)
                allowed &= mask
            else:
                label, parts = _top(term, kind)
                if label is None:
                    continue
                allowed &= anything | masks.get(label, 0)
                if parts and label in position.below:
                    if kind == LAMBDA:
                        depth += 1
                        view = view and view.under(term.binder, depth)
                    for at, part in zip(position.below[label], parts):
                        work.append((at, part, view, depth, anything))
        return allowed


def bits(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def can_all_be_served(masks: Sequence[int]) -> bool:
    """Whether each mask can be given a bit of its own: Hall's condition, by augmenting paths."""
    holder: dict[int, int] = {}
    taken = 0
    for newcomer, mask in enumerate(masks):
        vacant = mask & ~taken
        if vacant:
            bit = vacant.bit_length() - 1
            holder[bit] = newcomer
            taken |= 1 << bit
            continue
        # Each entry is a mask's owner, the bit that it would give up, and who wants that bit.
        queue: list[tuple[int, int, Any]] = [(newcomer, -1, None)]
        tried = 0
        for entry in queue:
            wanted = masks[entry[0]] & ~tried
            vacant = wanted & ~taken
            if vacant:
                break
            tried |= wanted
            queue += [(holder[bit], bit, entry) for bit in bits(wanted)]
        else:
            return False
        bit = vacant.bit_length() - 1
        taken |= 1 << bit
        while entry:
            holder[bit] = entry[0]
            _, bit, entry = entry
    return True
