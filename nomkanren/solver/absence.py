"""The constraint that one term is no part of another."""

from __future__ import annotations

from collections.abc import Hashable

from cons.core import ConsPair

from nomkanren.deadline import checkpoint
from nomkanren.solver.branching import entails
from nomkanren.solver.delayed import Disequality, atom_holders
from nomkanren.solver.equations import Solver
from nomkanren.solver.state import BLANK, Constraint, State
from nomkanren.terms.atomsets import atom_set
from nomkanren.terms.layouts import layout_of, with_known_binders
from nomkanren.terms.nodes import binders_of, moved
from nomkanren.terms.perms import IDENTITY, Perm
from nomkanren.terms.protocol import ATOM, COMPOUND, CONSTANT, KIND, OPEN, VARIABLE, Term, split
from nomkanren.terms.support import Support
from nomkanren.terms.user_rules import RULED
from nomkanren.terms.walking import below, open_variables, walk


class Absence(Constraint):
    """No subterm of the whole is ~ part. A sequence's subterms are its items, not its tails.

    An absent atom is a fresh one, and absent constants are kept in notes. For any other part
    this goes down the whole, and posts a disequality at each node.
    """

    __slots__ = ()
    name = "absento"

    def recheck(self, solver: Solver) -> bool:
        part, whole = self.terms
        if type(part) is str and not RULED.active:
            return solver.exclude(frozenset((part,)), whole)
        perm, top = walk(part, solver.bindings)
        kind = KIND[type(top)]
        if kind == ATOM:
            return solver.freshen(frozenset((perm(top),)), whole)
        if kind == CONSTANT and isinstance(top, Hashable) and not RULED[type(top)]:
            return solver.exclude(frozenset((top,)), whole)
        return _Descent(solver, part).holds_in(whole)

    def is_spent(self, state: State) -> bool:
        """A finite value does not hold a term that is built around it."""
        part, whole = (walk(term, state.bindings)[1] for term in self.terms)
        if state.cyclic or KIND[type(whole)] != VARIABLE or KIND[type(part)] == VARIABLE:
            return False
        return whole.token in open_variables(part, state.bindings)


class _Descent:
    def __init__(self, solver: Solver, part: Term) -> None:
        self._solver, self._part = solver, part
        self._free, self._is_ground = Support(solver.bindings)(part)
        self._variables = open_variables(part, solver.bindings)

    def holds_in(self, whole: Term) -> bool:
        solver = self._solver
        visited: dict[Hashable, Term] = {}
        work = [(IDENTITY, whole, False)]
        for perm, node, is_tail in work:
            checkpoint()
            perm, node = walk(node, solver.bindings, perm)
            key = id(node), is_tail, self._effect(perm)
            if key in visited:
                continue
            visited[key] = node
            place, kind = moved(perm, node), KIND[type(node)]
            if _is_shapeless(solver, node):
                if not self._wait_at(place, node.token):
                    return False
                continue
            if not (is_tail and _is_sequence(node)) and not Disequality(self._part, place).recheck(
                solver
            ):
                return False
            if type(node) is ConsPair:
                work.append((perm, node.car, False))
                tail = walk(node.cdr, solver.bindings)[1]
                if _is_shapeless(solver, tail) and self._may_be_sequence():
                    solver.suspend(Absence(self._part, place), [tail.token, *self._variables])
                else:
                    work.append((perm, node.cdr, True))
            elif kind == OPEN:
                if known := with_known_binders(node, solver.bindings):
                    work.append((perm, known, False))
                else:
                    unknowns = layout_of(node, solver.bindings).unknowns(solver.bindings)
                    solver.suspend(Absence(self._part, place), [*unknowns, *self._variables])
            elif kind == COMPOUND or (kind > COMPOUND and self._enters(perm, node)):
                work += [(perm, inner, False) for inner in below(node, solver.bindings)]
        return True

    def _effect(self, perm: Perm) -> Hashable:
        return tuple(map(perm.inverse(), self._free)) if self._is_ground else perm

    def _may_be_sequence(self) -> bool:
        top = walk(self._part, self._solver.bindings)[1]
        return _is_sequence(top) or _is_shapeless(self._solver, top)

    def _wait_at(self, place: Term, token: Hashable) -> bool:
        if entails(self._solver, self._part, place):
            return False
        return self._solver.suspend(Absence(self._part, place), {token, *self._variables})

    def _enters(self, perm: Perm, node: Term) -> bool:
        """Under a binder, the free atom of its name can't occur, nor can a part that holds it."""
        binders = atom_set(list(map(perm, binders_of(node))))
        if any(atom in self._free for atom in binders):
            return False
        if self._is_ground or self._solver.is_fresh(binders, self._part):
            return True
        holders = atom_holders(self._solver, self._part)
        self._solver.suspend(Absence(self._part, moved(perm, node)), holders)
        return False


def _is_shapeless(state: State, term: Term) -> bool:
    return KIND[type(term)] == VARIABLE and not state.notes.get(term.token, BLANK).sort


def _is_sequence(term: Term) -> bool:
    return KIND[type(term)] == COMPOUND and split(term)[0] in (ConsPair, list, tuple)
