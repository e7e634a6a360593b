"""The constraint that one term is no part of another."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

from cons.core import ConsPair

from nomkanren.deadline import checkpoint
from nomkanren.solver.branching import entails
from nomkanren.solver.builtin.delayed import Disequality, atom_holders
from nomkanren.solver.builtin.domains import has_domain
from nomkanren.solver.rules.equations import Solver
from nomkanren.solver.store.constraints import Claim, Constraint, Others, Resolve
from nomkanren.solver.store.state import State, unlinked
from nomkanren.terms.atomsets import atom_set
from nomkanren.terms.nodes import binders_of, moved
from nomkanren.terms.perms import IDENTITY, Perm
from nomkanren.terms.protocol import (
    ATOM,
    COMPOUND,
    CONSTANT,
    KIND,
    OPEN,
    VARIABLE,
    Term,
    same_constant,
    split,
)
from nomkanren.terms.python.user_rules import RULED
from nomkanren.terms.sorts import Sort
from nomkanren.terms.traversal.layouts import layout_of, with_known_binders
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.walking import (
    UNBOUND,
    below,
    is_unbound,
    open_variables,
    subterms,
    walk,
)
from nomkanren.terms.variables import Variable


class Absence(Constraint):
    """No subterm of the whole is ~ part. A sequence's subterms are its items, not its tails.

    An absent atom is a fresh one, and absent constants are a mark. For any other part this goes
    down the whole, and posts a disequality at each node.
    """

    __slots__ = ()
    name, needs_variety = "absento", True

    def recheck(self, solver: Solver) -> bool:
        part, whole = self.terms
        if type(part) is str and not RULED.active:
            return _Constants((part,)).impose(solver, whole)
        perm, top = walk(part, solver.bindings)
        kind = KIND[type(top)]
        if kind == ATOM:
            return solver.freshen(frozenset((perm(top),)), whole)
        if kind == CONSTANT and isinstance(top, Hashable) and not RULED[type(top)]:
            return _Constants((top,)).impose(solver, whole)
        return _Descent(solver, part).holds_in(whole)

    def is_implied(self, others: Others) -> bool:
        """What lacks a term lacks all that is built around that term."""
        solver, (part, whole) = others.solver, self.terms
        perm, variable = walk(whole, solver.bindings)
        if KIND[type(variable)] != VARIABLE:
            return False
        note, inside = solver.note(variable.token), subterms(part, solver.bindings)
        if any(perm.inverse()(atom) in note.fresh for atom in Support(solver.bindings)(part)[0]):
            return True
        absent: Any = note.marks.get(_Constants, _NONE)
        if any(KIND[type(each)] == CONSTANT and absent.holds(each) for each in inside):
            return True
        is_around = not is_unbound(part, solver.bindings)
        if (
            is_around
            and not solver.ties
            and variable.token in open_variables(part, solver.bindings)
        ):
            return True  # No finite value holds itself.
        waiting = [c for c in unlinked(note.watchers) if type(c) is Absence and c in solver.delayed]
        smaller = _first_order_parts(solver, part)
        return any(entails(solver, c.terms, (each, whole)) for c in waiting for each in smaller)


class _AbsenceInTail(Constraint):
    """The same for the open tail of a list, which is a subterm only if it is no sequence."""

    __slots__ = ()
    needs_variety = True

    def recheck(self, solver: Solver) -> bool:
        part, tail, whole = self.terms
        return _Descent(solver, part).holds_in(tail, whole)

    def claims(self, state: State, resolve: Resolve) -> Iterable[Claim]:
        return Absence(*self.terms[::2]).claims(state, resolve)


class _Constants(frozenset[Any]):
    """The mark of a variable that holds none of these."""

    __slots__ = ()

    def holds(self, constant: Any) -> bool:
        try:
            return constant in self
        except TypeError:
            return any(same_constant(constant, other) for other in self)

    def impose(self, solver: Solver, term: Term) -> bool:
        bindings = solver.bindings
        visited: dict[int, Term] = {}
        work = [term]
        for term in work:
            cls = type(term)
            kind = KIND[cls]
            if kind == CONSTANT:
                if term in self if cls is str else self.holds(term):
                    return False
            elif kind == VARIABLE:
                note = solver.note(term.token)
                known: Any = note.marks.get(_Constants, _NONE)
                if self <= known:  # A bound variable's note says what its value has met.
                    continue
                value = bindings.get(term.token, UNBOUND)
                if value is UNBOUND and has_domain(note.marks):
                    solver.woken += self.constraints(term, note.sort)
                elif value is UNBOUND:
                    new = self.narrowed(note.sort) if note.sort else self
                    both = _Constants(known | new) if known else new
                    if len(both) > len(known) and not solver.mark(term.token, note, both):
                        return False
                elif id(term) not in visited:
                    visited[id(term)] = term
                    work.append(value)
            elif kind != ATOM and id(term) not in visited:
                visited[id(term)] = term
                if cls is ConsPair:
                    work += term.car, term.cdr
                else:
                    work += term if cls is tuple or cls is list else below(term, bindings)
        return True

    def narrowed(self, sort: Sort) -> _Constants:
        # True == 1, so a bool keeps a number out.
        return _Constants([c for c in self if sort.holds_of(int if type(c) is bool else type(c))])

    def constraints(self, variable: Variable, sort: Sort | None) -> Iterable[Constraint]:
        constants = sorted(self, key=repr)
        return [Disequality(variable, c) if sort else Absence(c, variable) for c in constants]


_NONE = _Constants()


class _Descent:
    def __init__(self, solver: Solver, part: Term) -> None:
        self._solver, self._part = solver, part
        self._free, self._is_ground = Support(solver.bindings)(part)
        self._variables = open_variables(part, solver.bindings)

    def holds_in(self, whole: Term, tail_of: Term = None) -> bool:
        """Each place that is the tail of a list comes with that list."""
        solver = self._solver
        visited: dict[Hashable, Term] = {}
        work = [(IDENTITY, whole, tail_of)]
        for perm, node, tail_of in work:
            checkpoint()
            perm, node = walk(node, solver.bindings, perm)
            is_tail = tail_of is not None
            key = id(node), is_tail, self._effect(perm)
            if key in visited:
                continue
            visited[key] = node
            place, kind = moved(perm, node), KIND[type(node)]
            if _is_shapeless(solver, node):
                if is_tail and self._may_be_sequence():
                    waiting = _AbsenceInTail(self._part, place, tail_of)
                    solver.suspend(waiting, {node.token, *self._variables})
                elif not self._wait_at(place, node.token):
                    return False
                continue
            is_subterm = not (is_tail and _is_sequence(node))
            if is_subterm and not Disequality(self._part, place).recheck(solver):
                return False
            if type(node) is ConsPair:
                work += (perm, node.car, None), (perm, node.cdr, tail_of if is_tail else place)
            elif kind == OPEN:
                if known := with_known_binders(node, solver.bindings):
                    work.append((perm, known, None))
                else:
                    unknowns = layout_of(node, solver.bindings).unknowns(solver.bindings)
                    solver.suspend(Absence(self._part, place), [*unknowns, *self._variables])
            elif kind == COMPOUND or (kind > COMPOUND and self._enters(perm, node)):
                work += [(perm, inner, None) for inner in below(node, solver.bindings)]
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
    return KIND[type(term)] == VARIABLE and not state.note(term.token).sort


def _is_sequence(term: Term) -> bool:
    return KIND[type(term)] == COMPOUND and split(term)[0] in (ConsPair, list, tuple)


def _first_order_parts(state: State, term: Term) -> list[Term]:
    """The term, and the items of its tuples and lists."""
    parts, seen = [term], set()
    for part in parts:
        perm, node = walk(part, state.bindings)
        if type(node) in (tuple, list) and id(node) not in seen:
            seen.add(id(node))
            parts += [moved(perm, item) for item in node]
    return parts
