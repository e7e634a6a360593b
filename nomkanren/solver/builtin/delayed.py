"""Constraints that wait: disequality, and freshness of an atom that is not yet known."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Iterator
from numbers import Number
from typing import Any

from nomkanren.solver.binders.scoping import difference, is_same
from nomkanren.solver.branching import entails, is_solvable
from nomkanren.solver.builtin.domains import domain_of, has_domain, is_scarce, narrow
from nomkanren.solver.rules.equations import Solver, equation, probe
from nomkanren.solver.rules.plain import SIMPLE
from nomkanren.solver.store.constraints import Claim, Constraint, Others, Resolve, Unordered
from nomkanren.solver.store.state import State
from nomkanren.terms.atoms import Atom, atom_order
from nomkanren.terms.atomsets import atom_set, image
from nomkanren.terms.groups import TRIVIAL
from nomkanren.terms.nodes import Lam, Moved, is_env, moved
from nomkanren.terms.protocol import ATOM, CONSTANT, KIND, OPEN, VARIABLE, Term
from nomkanren.terms.python.user_rules import RULED
from nomkanren.terms.sorts import NUMBER
from nomkanren.terms.traversal.layouts import laid_out, settled
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.walking import (
    UNBOUND,
    Bindings,
    is_unbound,
    mentioned_atoms,
    open_variables,
    subterms,
    walk,
)
from nomkanren.terms.variables import NewVariable, Variable


class Disequality(Constraint):
    """not left ~ right. It fails when the equation can be solved without changing anything.

    We solve it rigidly up to the first change that it needs. It can't come to hold until
    that change is made, and then we go on from where we `stopped`.
    """

    __slots__ = ("stopped",)
    needs_variety = True

    def __init__(self, left: Term, right: Term, stopped: Any = None) -> None:
        self.terms, self.stopped = (left, right), stopped

    def recheck(self, solver: Solver) -> bool:
        if not RULED.active and (verdict := self._against_a_leaf(solver)) is not None:
            return verdict
        if solver.has_sorts and (verdict := self._by_domains(solver)) is not None:
            return verdict
        (left, right), attempt = self.terms, probe(solver, rigid=True)
        work, attempt.pending = self.stopped or ([equation(left, right)], None)
        attempt.work = work.copy()
        if not attempt.run():
            stopped, needs = ([*attempt.work, attempt.in_hand], attempt.pending), attempt.touched
            if not RULED.active and any(is_scarce(solver, token) for token in needs):
                simple = self.simplified(probe(solver, ties=True))
                if (verdict := simple is None or simple._by_domains(solver)) is not None:
                    return verdict
            return not needs or self._wait(solver, needs, stopped)
        if is_solvable(attempt):
            return False
        variables = open_variables(self.terms, solver.bindings)
        return not variables or self._wait(solver, variables, self.stopped)

    def _wait(self, solver: Solver, tokens: Collection[Hashable], stopped: Any = None) -> bool:
        may_run_out = solver.has_sorts and any(is_scarce(solver, token) for token in tokens)
        cls = _ScarceDisequality if may_run_out else Disequality
        return solver.suspend(cls(self.terms[0], self.terms[1], stopped), tokens)

    def _by_domains(self, solver: Solver) -> bool | None:
        """A variable with a domain, against a leaf or another such variable; otherwise None."""
        left, right = [walk(term, solver.bindings)[1] for term in self.terms]
        left, right = (right, left) if type(left) in SIMPLE else (left, right)
        mine = domain_of(solver, left.token) if KIND[type(left)] == VARIABLE else None
        if mine is None or RULED.active:
            return None
        if type(right) in SIMPLE:
            return narrow(solver, left, mine.without(right))
        theirs = domain_of(solver, right.token) if KIND[type(right)] == VARIABLE else None
        if theirs is None or type(theirs) is not type(mine) or left.token == right.token:
            return None
        return not (mine & theirs).size or self._wait(solver, (left.token, right.token))

    def on_leaves(self, bindings: Bindings) -> bool | None:
        left, right = self.terms
        while type(left) is NewVariable:
            left = bindings.get(left.token, UNBOUND)
        while type(right) is NewVariable:
            right = bindings.get(right.token, UNBOUND)
        are_leaves = type(left) in SIMPLE and type(right) in SIMPLE
        return (left is not right and left != right) if are_leaves else None

    def _against_a_leaf(self, solver: Solver) -> bool | None:
        """The usual case, with no second solver: a leaf against a leaf or a variable."""
        left, right = self.terms
        if type(left) not in SIMPLE:
            left, right = right, left
        if type(left) not in SIMPLE:
            perm, left = walk(left, solver.bindings)
            if type(left) not in SIMPLE:
                return None
            left = perm.images.get(left, left)
        perm, right = walk(right, solver.bindings)
        if type(right) in SIMPLE:
            right = perm.images.get(right, right)
            return left is not right and left != right
        if type(right) is not NewVariable:
            return None
        note = solver.note(right.token)
        if note.group is not TRIVIAL or note.marks or perm.sources.get(left, left) in note.fresh:
            return None  # The note may settle it.
        return solver.suspend(self, (right.token,))

    def outline(self) -> Term:
        left, right = self.terms
        is_split = type(left) is type(right) is tuple and len(left) == len(right)
        pairs = zip(left, right) if is_split else [self.terms]
        return Disequality, Unordered(map(Unordered, pairs))

    def simplified(self, solver: Solver) -> Disequality | None:
        """As the bindings that would break it, where those are all it takes."""
        attempt = probe(solver, solver.ties)
        if not attempt.unify(*self.terms):
            return self if self._has_lookalike(solver) else None
        variables = open_variables(self.terms, solver.bindings)
        if not variables.keys() >= set(attempt.touched):
            return self
        bound = [variables[t] for t in dict.fromkeys(attempt.touched) if t in attempt.bindings]
        values = [attempt.bindings[variable.token] for variable in bound]
        if any(type(value) is Moved for value in values):
            return self  # It reads better under its binders than with their permutation.
        check = probe(solver, solver.ties)
        if not bound or not check.unify(bound, values) or not entails(check, *self.terms):
            return self
        if len(bound) == 1:
            return type(self)(bound[0], values[0])
        if all(is_unbound(term, solver.bindings) for term in self.terms):
            return self  # Two domains with one value in common bind both variables.
        return type(self)(tuple(bound), tuple(values))

    def is_implied(self, others: Others) -> bool:
        return others.refute(*self.terms) and not self._has_lookalike(others.solver)

    def _has_lookalike(self, state: State) -> bool:
        """Whether it has a constant that a variable can't be bound to, but may come to equal.

        A number is never True, and an integer never 1.0, yet either may be 1.
        """
        tokens = open_variables(self.terms, state.bindings) if state.has_sorts else {}
        if not any(state.note(token).sort is NUMBER for token in tokens):
            return False
        refused = Number if any(has_domain(state.note(token).marks) for token in tokens) else bool
        parts = subterms(self.terms, state.bindings)
        return any(isinstance(part, refused) and type(part) is not int for part in parts)

    def is_basic(self, state: State) -> bool:
        kinds = [KIND[type(walk(term, state.bindings)[1])] for term in self.terms]
        return kinds == [VARIABLE, CONSTANT]

    def claims(self, state: State, resolve: Resolve) -> Iterable[Claim]:
        return [difference(state, resolve, *self.terms)]


class _ScarceDisequality(Disequality):
    """One that waits on a finite domain. Several may leave no value, as for X, Y and Z in 1..2."""

    __slots__ = ()
    is_undecided = True


class VariableFreshness(Constraint):
    """subject # term, where the subject is a variable that stands for an atom."""

    __slots__ = ()
    name, template = "fresho", "{} # {}"

    def fresh_pairs(self) -> Iterable[tuple[Term, Term]]:
        return [(self.terms[0], self.terms[1])]

    def recheck(self, solver: Solver) -> bool:
        subject, term = self.terms
        perm, subject = walk(subject, solver.bindings)
        if KIND[type(subject)] == ATOM:
            return solver.freshen(frozenset((perm(subject),)), term)
        if not solver.require_sort(subject):
            return False
        outer, top = walk(term, solver.bindings)
        if (
            KIND[type(top)] == OPEN
            and isinstance(top, Lam)
            and is_same(solver, self.terms[0], settled(top.body, solver.bindings, outer))
        ):
            solver.equate(self.terms[0], moved(outer, top.binder))
            return True
        free, ground = Support(solver.bindings)(term)
        if not solver.constrain(subject.token, image(perm.inverse(), free)):
            return False
        if ground:
            return True
        variables = atom_holders(solver, term)
        if not variables:
            return True
        is_closed = not solver.has_open_binders  # Or the search for a witness will tell.
        if (
            is_closed
            and subject.token in variables
            and not any(
                self._allows(solver, subject, atom) for atom in candidate_atoms(solver, self.terms)
            )
        ):
            return False
        return solver.suspend(self, {subject.token, *variables})

    def _allows(self, state: State, subject: Variable, atom: Atom) -> bool:
        attempt = probe(state)
        return attempt.unify(subject, atom) and self.recheck(attempt)


class BindersFresh(Constraint):
    """None of an EnvVar's binders is free in a term."""

    __slots__ = ()
    name, template = "fresho", "{} # {}"

    def fresh_pairs(self) -> Iterable[tuple[Term, Term]]:
        return [(self.terms[0], self.terms[1])]

    def recheck(self, solver: Solver) -> bool:
        env, term = self.terms
        solver.has_open_binders = True
        layout = laid_out((), [env], solver.bindings)
        solver.woken += [VariableFreshness(b, term) for b in layout.binders if type(b) is not Atom]
        for rest in layout.rests:
            solver.suspend(BindersFresh(rest, term), [walk(rest, {})[1].token])
        known = atom_set([binder for binder in layout.binders if type(binder) is Atom])
        return not known or solver.freshen(known, term)


def freshness(subject: Term, term: Term) -> Constraint:
    return (BindersFresh if is_env(subject) else VariableFreshness)(subject, term)


def atom_holders(state: State, term: Term) -> list[Hashable]:
    """The tokens of the open variables that may bring atoms into a term."""
    tokens = open_variables(term, state.bindings)
    return [token for token in tokens if not state.note(token).is_atomless]


def candidate_atoms(state: State, terms: Term) -> Iterator[Atom]:
    """A new atom, which stands for all that the terms don't mention, then those they do."""
    yield Atom()
    mentioned = mentioned_atoms(terms, state.bindings)
    for token in open_variables(terms, state.bindings):
        note = state.note(token)
        mentioned.update(note.fresh, note.group.moved)
    yield from sorted(mentioned, key=atom_order)
