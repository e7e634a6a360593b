"""The binders that an equation stands under, and what they make of two atoms."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from nomkanren.solver.binders.scoping import Distinct, is_same
from nomkanren.solver.store.constraints import Claim, Equation, Resolve
from nomkanren.solver.store.state import State
from nomkanren.terms.atoms import Atom
from nomkanren.terms.nodes import Lam, Letrec, lam
from nomkanren.terms.protocol import Term
from nomkanren.terms.traversal.layouts import settled
from nomkanren.terms.traversal.walking import spine, walk

if TYPE_CHECKING:
    from nomkanren.solver.rules.equations import Solver


class Frame(NamedTuple):
    """Two λs or letrecs that have met, inside the `outer` ones.

    pairs    a list term of (left binder, right binder). While some bindings are still to be
             paired, it ends in a variable, and the frame is *open*.
    letrecs  the two letrecs, if that is what they are.
    """

    pairs: Term
    letrecs: tuple[Term, Term] | None
    outer: Frame | None

    def read(self, state: State) -> tuple[list[tuple[Term, Term]], Term]:
        """The pairs so far, and the variable for the others, or None."""
        pairs, more = spine(self.pairs, state.bindings)
        return [(settled(a, state.bindings), settled(b, state.bindings)) for a, b in pairs], more


def outwards(frame: Frame | None) -> Iterator[Frame]:
    while frame:
        yield frame
        frame = frame.outer


def as_terms(frame: Frame | None) -> list[Term]:
    return [(each.pairs, each.letrecs) for each in outwards(frame)]


def from_terms(terms: Sequence[Term]) -> Frame | None:
    frame = None
    for pairs, letrecs in reversed(terms):
        frame = Frame(pairs, letrecs, frame)
    return frame


def are_known(frame: Frame | None, state: State) -> bool:
    for pairs, more in (each.read(state) for each in outwards(frame)):
        if more is not None or not all(type(a) is type(b) is Atom for a, b in pairs):
            return False
    return True


def written_out(frame: Frame | None, left: Term, right: Term, state: State) -> tuple[Term, Term]:
    """The equation as one between terms. A closed frame is a row of λs. No term says how
    an open one has been paired so far, so there we give the two letrecs themselves.
    """
    for each in outwards(frame):
        pairs, more = each.read(state)
        if more is not None and each.letrecs:
            left, right = each.letrecs
            continue
        for a, b in reversed(pairs):
            left, right = lam(a, left), lam(b, right)
    return left, right


def as_claim(left: Term, right: Term, state: State, resolve: Resolve) -> Claim:
    """All that waits under one open frame is written out as the same two letrecs: one claim."""
    innermost = []
    for side in (left, right):
        while isinstance(side, Lam):
            side = side.body
        innermost.append(walk(side, {})[1])
    (said,) = Equation(left, right).claims(state, resolve)
    if not isinstance(innermost[0], Letrec):
        return said
    return said._replace(topic=tuple(map(id, innermost)), is_equation=True)


def undecided_frames(solver: Solver, frame: Frame | None, left: Term, right: Term) -> Frame | None:
    """Post what follows of two atoms under these frames, from the inside out: both are bound
    by one pair, or both by none. Returns the frames for which that is still open.
    """
    left, right = settled(left, solver.bindings), settled(right, solver.bindings)
    for each in outwards(frame):
        pairs, more = each.read(solver)
        unsure, passed = [], ([left], [right])
        for a, b in pairs:
            on_left, on_right = is_same(solver, left, a), is_same(solver, right, b)
            if on_left or on_right:
                solver.equate((left, right), (a, b))
                return None
            if on_left is None and on_right is None:
                unsure.append((a, b))
            elif on_left is None or on_right is None:
                passed[on_right is None].append(a if on_left is None else b)
        solver.woken += [Distinct(*terms) for terms in passed if len(terms) > 1]
        if more is not None:
            return each
        if unsure:
            return Frame(unsure, None, each.outer)
    solver.equate(left, right)
    return None
