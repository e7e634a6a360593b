"""A first-order sketch of a letrec equation, which finds forced pairs and dead ends."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, TypeAlias

from nomkanren.solver.pairing.views import Meaning, Side, Slot, View, facing
from nomkanren.solver.rules.equations import Solver, sizes_fit
from nomkanren.solver.store.state import LetrecEquation
from nomkanren.terms.cells import aligned
from nomkanren.terms.nodes import Environment, EnvVar, OpenLam, OpenLetrec
from nomkanren.terms.perms import IDENTITY
from nomkanren.terms.protocol import (
    ATOM,
    CONSTANT,
    KIND,
    LAMBDA,
    LETREC,
    MOVED,
    VARIABLE,
    Term,
    same_constant,
)
from nomkanren.terms.python.shapes import refuse_ruled
from nomkanren.terms.python.user_rules import RULED
from nomkanren.terms.traversal.walking import walk
from nomkanren.terms.variables import Variable

Seen: TypeAlias = tuple[Term, View | None]
# What these may equal depends on more than a first-order sketch can say.
_UNSKETCHED = frozenset((OpenLam, OpenLetrec, EnvVar, Environment))


class Sketch:
    """Unifies the two sides with slots as unknown atoms: two slots that meet are paired,
    and their values meet in turn.

    A variable is a separate unknown in each view, since how its views relate depends on
    the pairing; its blurred view ties their shapes together. So the sketch is weaker than
    the equation, and whatever it rules out is ruled out.

    partner  slot ↔ slot.
    met      (token, view) → what the variable met there.
    news     the slots and the keys of `met` that have been settled since it was last read.
    opened   the nested letrecs that have been entered since it was last read.
    """

    def __init__(self, equation: LetrecEquation, solver: Solver) -> None:
        left, right = equation.left, equation.right
        self.bindings, self.note, self.rigid = solver.bindings, solver.copy().note, solver.rigid
        self.left = facing(left, View(IDENTITY, {}), right, View(equation.perm, {}))
        self.partner: dict[Slot, Slot] = {}
        self.met: dict[tuple[Hashable, View | None], Seen] = {}
        self.news: list[Any] = []
        self.opened: list[Side] = []
        self.unpaired = len(left.binders)
        # Nested letrecs wait until `deep` is set, or a tower of them would take quadratic time.
        self.deep = False
        self.work: list[tuple[Any, ...]] = [
            (left.body, self.left.view, right.body, self.left.opposite.view)
        ]

    def copy(self) -> Sketch:
        twin = object.__new__(Sketch)
        twin.bindings, twin.note, twin.rigid = self.bindings, self.note, self.rigid
        twin.left, twin.unpaired, twin.deep = self.left, self.unpaired, self.deep
        twin.partner, twin.met = self.partner.copy(), self.met.copy()
        twin.news, twin.opened, twin.work = [], [], []
        return twin

    def partners(self) -> list[int]:
        return [self.partner[slot].index for slot in self.left.slots]

    def link(self, first: Meaning, second: Meaning) -> bool:
        """Make two atoms equal."""
        if type(first) is not Slot or type(second) is not Slot or first is second:
            return first == second
        if first in self.partner or second in self.partner:
            return self.partner.get(first) is second
        if first.side.opposite is not second.side:
            return False
        if second.side is self.left:
            first, second = second, first
        self.partner[first], self.partner[second] = second, first
        self.news += first, second
        if first.side is self.left:
            self.unpaired -= 1
        self.work.append((first.value, first.side.view, second.value, second.side.view))
        return True

    def resolve(self, term: Term, view: View | None) -> Seen:
        """Look through bound variables and through what open ones have met."""
        while VARIABLE <= KIND[type(term)] <= MOVED:
            perm, term = walk(term, self.bindings)
            if view is not None and perm is not IDENTITY:
                view = view.through(perm)
            if KIND[type(term)] != VARIABLE or (term.token, view) not in self.met:
                break
            term, view = self.met[term.token, view]
        return term, view

    def settle(self) -> bool:
        """Draw the consequences of what has met, or stop early with every binding paired."""
        work, waiting = self.work, []
        visited: dict[Hashable, Any] = {}
        while work and self.unpaired:
            meeting = work.pop()
            left, left_view, right, right_view = meeting
            kind, right_kind = KIND[type(left)], KIND[type(right)]
            if VARIABLE <= kind <= MOVED:
                left, left_view = self.resolve(left, left_view)
                kind = KIND[type(left)]
            if VARIABLE <= right_kind <= MOVED:
                right, right_view = self.resolve(right, right_view)
                right_kind = KIND[type(right)]
            if type(left) in _UNSKETCHED or type(right) in _UNSKETCHED:
                continue
            if RULED.active and kind != VARIABLE and right_kind != VARIABLE:
                refuse_ruled(left, right)
            if kind == VARIABLE:
                agree = self._meet_variable(left, left_view, right, right_view)
            elif right_kind == VARIABLE:
                agree = self._meet_variable(right, right_view, left, left_view)
            elif kind == ATOM:
                agree = right_kind == ATOM and (
                    left_view is None
                    or self.link(left_view.meaning(left), right_view.meaning(right))
                )
            elif kind == CONSTANT and right_kind == CONSTANT:
                agree = left is right or same_constant(left, right)
            elif kind == LETREC and not self.deep:
                agree = right_kind == LETREC
                waiting.append(meeting)
            elif (id(left), id(right), left_view is None) in visited:
                agree = True  # To skip a meeting only makes the sketch weaker.
            else:
                visited[id(left), id(right), left_view is None] = left, right
                agree = self._meet_nodes(left, left_view, right, right_view)
            if not agree:
                return False
        self.work = waiting
        return True

    def _meet_nodes(self, left: Term, left_view: Any, right: Term, right_view: Any) -> bool:
        kind = KIND[type(left)]
        if kind < LAMBDA:
            parts = aligned(left, right)
            if parts is None:
                return False
            self.work += [
                (a, left_view, b, right_view)
                for a, b in zip(*parts)
                if a is not b or type(a) is not str
            ]
            return True
        if kind != KIND[type(right)]:
            return False
        if kind == LETREC and not sizes_fit(left, right):
            return False
        if left_view is not None and kind == LAMBDA:
            depth = max(left_view.depth, right_view.depth) + 1
            left_view = left_view.under(left.binder, depth)
            right_view = right_view.under(right.binder, depth)
        elif left_view is not None:
            side = facing(left, left_view, right, right_view)
            left_view, right_view = side.view, side.opposite.view
            self.opened.append(side)
        self.work.append((left.body, left_view, right.body, right_view))
        return True

    def _meet_variable(self, variable: Variable, view: Any, other: Term, other_view: Any) -> bool:
        token = variable.token
        kind = KIND[type(other)]
        is_itself = kind == VARIABLE and other.token == token
        if self.rigid:
            return is_itself and (view is None or self._stays_fixed(token, view, other_view))
        if is_itself and view is other_view:
            return True
        self.met[token, view] = other, other_view
        self.news.append((token, view))
        if view is not None and not is_itself:
            if kind <= ATOM and (token, None) not in self.met:
                self.met[token, None] = other, None
                self.news.append((token, None))
            else:
                self.work.append((variable, None, other, None))
        return True

    def _stays_fixed(self, token: Hashable, view: View, other_view: View) -> bool:
        """With nothing to be bound, an atom that no symmetry moves means one thing in both."""
        note = self.note(token)
        if note.is_atomless:
            return True
        for slot in (*self.left.slots, *self.left.opposite.slots):
            for here, there in ((view, other_view), (other_view, view)):
                atom = here.name_of(slot)
                if atom is None or atom in note.fresh or atom in note.group.moved:
                    continue
                if not self.link(slot, there.meaning(atom)):
                    return False
        return True
