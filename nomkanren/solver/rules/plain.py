"""A short cut past the solver, for equations between tuples, lists and unconstrained variables.

It works on the bindings alone, and binds a variable only if its token is not `guarded`. Every
other equation goes on a linked list of (left, right, rest), called `later`, for the solver.
"""

from __future__ import annotations

from collections.abc import Container, Hashable
from itertools import islice
from typing import Any

from cons.core import ConsPair

from nomkanren.solver.store.state import State
from nomkanren.terms.cells import Tail, as_cell
from nomkanren.terms.groups import TRIVIAL
from nomkanren.terms.nodes import Lam, Moved
from nomkanren.terms.protocol import LEAVES, Term
from nomkanren.terms.variables import NewVariable

SIMPLE = LEAVES
CELLS: frozenset[type] = frozenset((ConsPair, list, tuple, Tail))
COMPOUNDS = CELLS | {Lam}
CLASH: Any = None, None
# Terms that take more steps than this may be shared or cyclic, which the solver knows about.
_MOST_STEPS = 64
_MOST_MARKED, _MOST_SEARCHED = 24, 64


class Guard:
    """In place of the notes, where the solver must hear of other bindings too."""

    def __init__(self, state: State) -> None:
        self._notes = state.notes
        watch = state.watch
        self._is_local = watch.owner.start.precedes if watch and not state.foreign else None

    def __contains__(self, token: Any) -> bool:
        return not self._is_local or token in self._notes or not self._is_local(token)


def _marked(term: Term) -> bool:
    """Mark the variables inside a small plain term as exposed. False for any other term."""
    work = [term]
    for node in work:
        cls = type(node)
        if cls is NewVariable:
            node.exposed = True
        elif cls is ConsPair:
            work += node.car, node.cdr
        elif (cls is tuple or cls is list) and len(node) < _MOST_MARKED:
            work += node
        elif cls is Lam:
            work += node.binder, node.body
        elif cls not in SIMPLE:
            return False
        if len(work) > _MOST_MARKED:
            return False
    return True


def may_occur(token: Hashable, bindings: Any, *terms: Term) -> bool:
    work = list(terms)
    for term in islice(work, _MOST_SEARCHED):
        cls = type(term)
        if cls in SIMPLE:
            continue
        if cls is NewVariable:
            if term.token in bindings:
                work.append(bindings[term.token])
            elif term.token == token:
                return True
        elif (cls is tuple or cls is list) and len(term) < _MOST_STEPS:
            work += term
        elif cls is ConsPair:
            work += term.car, term.cdr
        elif cls is Lam:
            work.append(term.body)
        elif cls is Moved:
            work.append(term.term)
        else:
            return True
    return len(work) > _MOST_SEARCHED


def equate(
    left: Term, right: Term, bindings: Any, guarded: Container[Any], later: Any, marks: bool = False
) -> Any:
    """The new bindings and `later`, or `CLASH`. Unless it `marks` the variables inside each
    value as exposed, they must be marked already.
    """
    work: Any = None
    steps = 0
    while True:
        while type(left) is NewVariable and left.token in bindings:
            left = bindings[left.token]
        while type(right) is NewVariable and right.token in bindings:
            right = bindings[right.token]
        cls, other = type(left), type(right)
        if left is right:
            if marks and cls not in SIMPLE and cls is not NewVariable and not _marked(left):
                later = left, right, later  # The solver checks its binders.
        elif cls is NewVariable or other is NewVariable:
            if cls is not NewVariable or (
                other is NewVariable and _is_older(left.token, right.token)
            ):
                left, right, other = right, left, cls
            token = left.token
            if other is NewVariable:
                right.exposed = True
            elif other not in SIMPLE and (
                (marks and not _marked(right))
                or (left.exposed and may_occur(token, bindings, right))
            ):
                token = None
            if token is None or token in guarded:
                later = left, right, later
            else:
                bindings = bindings.set(token, right)
        elif cls in SIMPLE and other in SIMPLE:
            if left != right:
                return CLASH
        elif (
            cls is other
            and (cls is tuple or cls is list)
            and steps + (index := len(left)) < _MOST_STEPS
        ):
            if index != len(right):
                return CLASH
            steps += index
            while index:
                index -= 1
                first, second = left[index], right[index]
                if type(first) is not str or type(second) is not str:
                    work = first, second, work
                elif first != second:
                    return CLASH
        elif steps < _MOST_STEPS and cls is ConsPair and other is ConsPair:
            steps, work = steps + 1, (left.cdr, right.cdr, work)
            left, right = left.car, right.car
            continue
        elif steps < _MOST_STEPS and ConsPair in (cls, other) and cls in CELLS and other in CELLS:
            firsts, seconds = as_cell(left), as_cell(right)
            if not firsts or not seconds:
                return CLASH
            steps, work = steps + 1, (firsts[0], seconds[0], (firsts[1], seconds[1], work))
        elif (cls in SIMPLE and other in COMPOUNDS) or (other in SIMPLE and cls in COMPOUNDS):
            return CLASH
        else:
            later = left, right, later
        if work is None:
            return bindings, later
        left, right, work = work


def bind_leaves(state: State, bindings: Any, later: Any) -> State | None | bool:
    """The usual kind of `later`: an atom or a constant for a variable that has a note.

    Returns the new state, None on a clash, or False if it takes the solver after all.
    """
    delayed = state.delayed
    while later:
        variable, value, later = later
        if type(variable) is not NewVariable or type(value) not in SIMPLE:
            return False
        note = state.notes.get(variable.token)
        if note is None or note.marks or note.group is not TRIVIAL or variable.token in bindings:
            return False
        if value in note.fresh or (note.sort and not note.sort.holds_of(type(value))):
            return None
        bindings, watchers = bindings.set(variable.token, value), note.watchers
        while watchers:
            constraint, watchers = watchers
            if constraint in delayed:
                verdict = constraint.on_leaves(bindings)
                if not verdict:
                    return False if verdict is None else None
                delayed = delayed.delete(constraint)
    state = state.rebound(bindings)
    state.delayed = delayed
    return state


def _is_older(token: str, other: str) -> bool:
    return token < other if len(token) == len(other) else len(token) < len(other)
