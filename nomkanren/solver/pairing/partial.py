"""A partial pairing of bindings: narrowed as far as it goes, and then extended by a guess."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from functools import cached_property
from typing import Any

from nomkanren.solver.pairing.index import Index, bits, can_all_be_served
from nomkanren.solver.pairing.sketch import Sketch
from nomkanren.solver.pairing.symmetry import Colouring, Symmetry, movable_bindings
from nomkanren.solver.pairing.values import holds_itself, ruled_out, settled_value
from nomkanren.solver.pairing.views import Side, Slot, View
from nomkanren.solver.rules.equations import Solver
from nomkanren.solver.store.state import BLANK, LetrecEquation, State
from nomkanren.terms.nodes import IllFormed, Letrec, with_body
from nomkanren.terms.protocol import Term
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.transform import Cyclic, Instantiation
from nomkanren.terms.traversal.walking import UNBOUND, open_variables
from nomkanren.terms.variables import Variable

# With fewer bindings than this, guessing costs less than building graphs.
_WORTH_COLOURING = 8


class Problem:
    """A letrec equation, with what all its partial pairings share. All is made on demand."""

    def __init__(self, equation: LetrecEquation, solver: Solver, sketch: Sketch) -> None:
        self.equation = equation
        self.state: State = solver.aside()
        # A sub-search must hear of each occurs check that fails, so it leaves them to the solver.
        self.finite = not (solver.ties or solver.cyclic or solver.watch)
        self.support = Support(solver.bindings)
        self.watchers: dict[Any, int] = {}  # What is open → the left bindings that wait on it.
        self._right = sketch.left.opposite

    @cached_property
    def variables(self) -> list[dict[Hashable, Variable]]:
        return [open_variables(side, self.state.bindings) for side in self.equation[:2]]

    @cached_property
    def guarded(self) -> dict[Hashable, Variable]:
        """The variables with constraints that the sketch knows nothing of."""
        return {
            token: variable
            for side in self.variables
            for token, variable in side.items()
            if (note := self.state.note(token))
            and (note.watchers or note.group.generators or note.marks or note.is_atomless)
        }

    @cached_property
    def index(self) -> Index:
        return Index(self._right, self.state.bindings)

    @cached_property
    def symmetry(self) -> Symmetry | None:
        try:
            right = Instantiation(self.state.bindings)(self.equation.right)
        except (Cyclic, IllFormed):
            return None
        movable = movable_bindings(right, self.state)
        return Symmetry(right, movable) if len(movable) > 1 else None

    def is_outdated(self, state: State, changed: set[Hashable]) -> bool:
        """Whether `state` knows more of our variables than we were told."""
        return any(
            token in state.bindings or state.note(token) is not self.state.note(token)
            for side in self.variables
            for token in side.keys() & changed
        )

    def colouring(self) -> Colouring | None:
        left, right, perm, _ = self.equation
        if left.envs or len(left.binders) < _WORTH_COLOURING:
            return None
        if not self.support((left.values, right.values))[1]:
            return None
        instantiate = Instantiation(self.state.bindings)
        bare = [Letrec(side.bindings, None) for side in (left, right)]
        return Colouring(instantiate(bare[0]), instantiate(bare[1], perm))


class Pairing:
    """`domains[i]` masks the right bindings that left binding i may still go with.

    After `narrow`, either `sketch.unpaired` is 0, or `next_left` is the binding with the
    fewest candidates and `width`, at least 2, is their number.
    """

    def __init__(self, problem: Problem, sketch: Sketch) -> None:
        self.problem, self.sketch = problem, sketch
        self.vacant = problem.index.everything
        self.domains = [self.vacant] * len(sketch.left.slots)
        self.open = list(range(len(self.domains)))
        self.paired: list[int] = []  # Right bindings, in the order they were taken.
        self.stale = (1 << len(self.domains)) - 1
        self.colouring: Colouring | None = None
        self.views: dict[Hashable, View] = {}  # Where each variable first met something.
        self.unreviewed: list[tuple[Hashable, View | None]] = []
        self.next_left = self.width = 0
        self.survivors: list[Pairing] | None = None  # The guesses that lookahead has made.

    def guess(self, candidate: int) -> Pairing | None:
        twin = object.__new__(Pairing)
        twin.problem, twin.sketch, twin.colouring = self.problem, self.sketch.copy(), self.colouring
        twin.vacant, twin.domains, twin.open = self.vacant, self.domains[:], self.open
        twin.paired, twin.views = self.paired[:], self.views.copy()
        twin.stale, twin.unreviewed, twin.width, twin.survivors = 0, [], 0, None
        twin._link(self.next_left, candidate)
        return twin if twin.narrow() else None

    def candidates(self) -> Iterator[int]:
        mask = self.domains[self.next_left] & self.vacant
        left = self.sketch.left
        # The binder of the same name goes first: it tends to give the simplest unifier.
        namesake = left.opposite.view.scope.get(left.slots[self.next_left].key)
        first = namesake.index if namesake and mask >> namesake.index & 1 else next(bits(mask))
        yield first
        others, symmetry = bits(mask ^ 1 << first), self.problem.symmetry
        yield from symmetry.unlike(first, others, self.paired) if symmetry else others

    def use_colours(self, colouring: Colouring) -> bool:
        self.colouring = colouring
        sketch = self.sketch
        pairs = [(sketch.partner[sketch.left.opposite.slots[j]].index, j) for j in self.paired]
        agree = colouring.agree and self._recolour(pairs)
        if not colouring.has_edges:
            self.colouring = None  # No guess could refine it further.
        return agree

    def narrow(self) -> bool:
        """Make every forced pair. False means that no pairing extends this one."""
        sketch = self.sketch
        while sketch.settle():
            if not sketch.unpaired:
                return True
            if sketch.opened:
                if not self._narrow_nested(sketch.opened.pop()):
                    return False
                continue
            unpaired = sketch.unpaired
            if not self._read_news() or not self._requery():
                return False
            if sketch.unpaired == unpaired and not self._choose():
                return False
            if sketch.unpaired == unpaired:
                return True
        return False

    def _link(self, i: int, j: int) -> bool:
        left = self.sketch.left
        return self.sketch.link(left.slots[i], left.opposite.slots[j])

    def _read_news(self) -> bool:
        sketch, watchers = self.sketch, self.problem.watchers
        pairs = []
        for item in sketch.news:
            self.stale |= watchers.get(item, 0)
            if type(item) is not Slot:
                self.unreviewed.append(item)
                if item[1] is not None:
                    self.views.setdefault(*item)
            elif item.side is sketch.left:
                j = sketch.partner[item].index
                if not self.domains[item.index] >> j & 1:
                    return False
                self.domains[item.index] = 0
                self.vacant ^= 1 << j
                self.paired.append(j)
                pairs.append((item.index, j))
        sketch.news = []
        return (not sketch.deep or self._review()) and (not pairs or self._recolour(pairs))

    def _review(self) -> bool:
        """Hold what variables have met against the occurs check and their freshness."""
        sketch, support = self.sketch, self.problem.support
        while self.unreviewed:
            token, view = self.unreviewed.pop()
            if view is None:
                if self.problem.finite and holds_itself(sketch, token, support):
                    return False
            elif view.depth or sketch.note(token) is not BLANK:
                for pair in ruled_out(sketch, token, view, support):
                    if pair is None:
                        return False
                    if pair[0].side is sketch.left:
                        self.domains[pair[0].index] &= ~(1 << pair[1].index)
        return True

    def _recolour(self, pairs: list[tuple[int, int]]) -> bool:
        if self.colouring is None:
            return True
        self.colouring = self.colouring.paired(pairs)
        if self.colouring is None:
            return False
        self.domains = [old & new for old, new in zip(self.domains, self.colouring.masks())]
        return True

    def _requery(self) -> bool:
        problem, sketch, domains = self.problem, self.sketch, self.domains
        stale, self.stale = self.stale, 0
        for i in bits(stale):
            if domains[i]:
                waits_on: list[Any] = []
                domains[i] &= problem.index.candidates(sketch.left.slots[i], sketch, waits_on)
                for item in waits_on:
                    problem.watchers[item] = problem.watchers.get(item, 0) | 1 << i
                mask = domains[i] & self.vacant
                if not mask or (not mask & (mask - 1) and not self._link(i, mask.bit_length() - 1)):
                    return False
        return True

    def _choose(self) -> bool:
        slots, partner = self.sketch.left.slots, self.sketch.partner
        self.open = [i for i in self.open if slots[i] not in partner]
        masks = [self.domains[i] & self.vacant for i in self.open]
        widths = list(map(int.bit_count, masks))
        self.width = min(widths)
        if self.width == 1:
            forced = [(i, mask) for i, mask, width in zip(self.open, masks, widths) if width == 1]
            return all(self._link(i, mask.bit_length() - 1) for i, mask in forced)
        self.next_left = self.open[widths.index(self.width)]
        return self.width >= len(masks) or can_all_be_served(sorted(masks, key=int.bit_count))

    def _narrow_nested(self, side: Side) -> bool:
        """One round of narrowing on a nested letrec, whose guesses are left for later."""
        sketch = self.sketch
        slots = [slot for slot in side.slots if slot not in sketch.partner]
        if not slots:
            return True
        index, others = Index(side.opposite, sketch.bindings), side.opposite.slots
        vacant = sum(1 << slot.index for slot in others if slot not in sketch.partner)
        masks = [index.candidates(slot, sketch, []) & vacant for slot in slots]
        return can_all_be_served(masks) and all(
            sketch.link(slot, others[mask.bit_length() - 1])
            for slot, mask in zip(slots, masks)
            if mask.bit_count() == 1
        )

    def value_of(self, token: Hashable) -> Term:
        if token not in self.views:
            return UNBOUND
        return settled_value(self.sketch, token, self.views[token], self.problem.support)

    def remainder(self) -> tuple[Letrec, Letrec]:
        """The two sides, with the pairs made so far written into their bodies."""
        left, right = self.problem.equation[:2]
        slots = self.sketch.left.opposite.slots
        lefts = [left.binders[self.sketch.partner[slots[j]].index] for j in self.paired]
        rights = [right.binders[j] for j in self.paired]
        return with_body(left, (left.body, *lefts)), with_body(right, (right.body, *rights))
