"""The overlaps of one rule's left side with the parts of another's."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from nomkanren.confluence.copies import Copy, Place, renamed
from nomkanren.confluence.facing import Facing, facings
from nomkanren.confluence.repeats import Repeats
from nomkanren.confluence.rests import Rests
from nomkanren.rewriting.patterns import may_unify
from nomkanren.search.copying.snapshots import Snapshot
from nomkanren.search.engine.calls import NO_CALLS
from nomkanren.search.engine.scheduler import Search
from nomkanren.search.goals.connectives import lall
from nomkanren.search.goals.primitives import fresho, unifyo
from nomkanren.search.goals.reposting import Reposted
from nomkanren.search.results.answer import Answer, all_claims, claims_of
from nomkanren.search.results.claims import constraint_from
from nomkanren.solver.binders.scoping import Distinct
from nomkanren.solver.branching import entails
from nomkanren.solver.builtin.delayed import freshness
from nomkanren.solver.store.constraints import Claim, Constraint
from nomkanren.solver.store.state import EMPTY, State
from nomkanren.terms.atoms import Atom, atom_order
from nomkanren.terms.nodes import EnvVar, Lam, Letrec
from nomkanren.terms.protocol import COMPOUND, KIND, Term
from nomkanren.terms.traversal.walking import (
    holds_open_binder,
    mentioned_atoms,
    open_variables,
    subterms,
)
from nomkanren.terms.variables import youth


class Fork(NamedTuple):
    """`left` is the outer rule's result. If it `is_solved`, no equation waits in `constraints`,
    and they keep all binders and EnvVars apart. `claims` is how they read.
    """

    peak: Term
    left: Term
    right: Term
    constraints: list[Constraint]
    is_solved: bool
    claims: list[Claim] | None = None

    def up_to_date(self) -> Fork:
        """In version 2 of the pickles it had entries for constraints, and no claims."""
        if self.claims is not None:
            return self
        constraints = list(map(constraint_from, self.constraints))  # type: ignore[arg-type]
        shown = [c for c in constraints if not (self.is_solved and type(c) is Distinct)]
        return self._replace(constraints=constraints, claims=claims_of(shown))


def forks(outer: Copy, place: Place, inner: Copy, is_own_top: bool) -> Iterator[Fork | None]:
    """With `is_own_top` they are one rule at one place, and must match it in two ways.

    There may be no end to them, or to the search for the next, so None reports work done.
    """
    if not may_unify(place.term, inner.lhs):
        return
    site = _Site(outer, place, inner, is_own_top)
    ways = list(facings(outer, place.term, inner)) if outer.is_usual and inner.is_usual else None
    if ways is None or any(_needs_open_binders(outer, way, inner) for way in ways):
        yield from site.open_forks()
    else:
        for facing in ways:
            yield from site.solved_forks(facing)


def _needs_open_binders(outer: Copy, facing: Facing, inner: Copy) -> bool:
    """Whether a letrec with EnvVars may yet meet another, or a variable be one of its binders."""
    if not outer.envs and not inner.envs:
        return False
    subjects = [subject for subject, _ in (*outer.fresh, *inner.fresh)]
    if any(type(subject) not in (Atom, EnvVar) for subject in subjects):
        return True
    opened = [sides for sides in facing.equations if holds_open_binder(sides)]
    if any(min(KIND[type(side)] for side in sides) >= COMPOUND for sides in opened):
        return True
    letrecs = sum(isinstance(part, Letrec) for part in subterms(facing.equations))
    return bool(opened) and letrecs > 1 and (outer.repeats_a_variable or inner.repeats_a_variable)


class _Site:
    def __init__(self, outer: Copy, place: Place, inner: Copy, is_own_top: bool) -> None:
        self._outer, self._place, self._inner, self._is_own_top = outer, place, inner, is_own_top
        self._fork = outer.lhs, outer.rhs, place.plugged(inner.rhs)
        self._constants = outer.constants | inner.constants
        self._repeats = Repeats(self._constants, either_way=is_own_top)
        inner_binders = [*inner.binders, *inner.envs]
        self._binders = [*outer.binders, *outer.envs, *inner_binders]
        # Each rule's own conditions, and that its binders are apart from what it matches.
        self._fresh = [*outer.fresh, *inner.fresh]
        self._fresh += [(binder, outer.lhs) for binder in self._binders]
        self._fresh += [(binder, inner.lhs) for binder in inner_binders]

    def solved_forks(self, facing: Facing) -> Iterator[Fork]:
        """Each EnvVar is written as one binding, so the paper's solver can do the rest."""
        matches = [(copy.binders, copy.variables) for copy in (self._outer, self._inner)]
        problem = self._fork, facing.equations, self._fresh, matches
        problem, taken = renamed((problem, facing.taken), dict(facing.names))
        rests = Rests([*self._outer.envs, *self._inner.envs], facing._replace(taken=taken))
        fork, equations, fresh, matches = rests.encoded(problem)
        goals = [unifyo(*sides) for sides in equations]
        goals += [fresho(atom, term) for subject, term in fresh for atom in _binders(subject)]
        for state in Search(lall(goals), EMPTY, NO_CALLS):
            if self._is_own_top and _are_one_match(state, *matches):
                continue
            if self._repeats.is_new(state, fork):
                yield self._decoded(Answer(state, fork), rests)

    def _decoded(self, answer: Answer, rests: Rests) -> Fork:
        peak, left, right = terms = rests.decoded(answer.value)
        constraints: list[Constraint] = []
        if any(answer._state.noted()):
            pairs = self._shown_freshness(answer)
            constraints += [freshness(rests.binders.get(a, a), rests.decoded(v)) for a, v in pairs]
            others = [each for each in _exact_constraints(answer) if not each.fresh_pairs()]
            constraints += [each.copied(rests.decoded) for each in others]
        claims = claims_of(constraints)
        if rests.binders:
            atoms = sorted(mentioned_atoms(terms) | self._constants, key=atom_order)
            envs = [each for each in open_variables(terms).values() if type(each) is EnvVar]
            constraints.append(Distinct(*atoms, *envs))
        return Fork(peak, left, right, constraints, True, claims)

    def open_forks(self) -> Iterator[Fork | None]:
        """By the solver for unknown binders, which may leave equations waiting."""
        distinct = Distinct(*sorted(self._constants, key=atom_order), *self._binders)
        fresh = [fresho(*pair) for pair in self._fresh]
        goal = lall(Reposted([distinct]), *fresh, unifyo(self._inner.lhs, self._place.term))
        for state in Search(goal, EMPTY, NO_CALLS).phases():
            if state is None or (self._is_own_top and entails(state, *self._fork[1:])):
                yield None
            elif self._repeats.is_new(state, self._fork):
                answer = Answer(state, self._fork)
                pairs = self._shown_freshness(answer)
                claims = claims_of(freshness(*pair) for pair in pairs) + _other_claims(answer)
                peak, left, right = answer.value
                yield Fork(peak, left, right, _exact_constraints(answer), False, claims)

    def _shown_freshness(self, answer: Answer) -> list[tuple[Atom, Term]]:
        """Without the binders that nothing else mentions."""
        others = [claim.shown for claim in _other_claims(answer)]
        shown = mentioned_atoms((answer.value, others)) | self._constants
        pairs = [pair for pair in answer.freshness if pair[0] in shown]
        # As text, _v1000 would come before _v999.
        return sorted(pairs, key=lambda p: (youth(p[1].token), str(p[1]), atom_order(p[0])))


def _other_claims(answer: Answer) -> list[Claim]:
    return [claim._replace(topic=None) for claim in all_claims(answer)[len(answer.freshness) :]]


def _exact_constraints(answer: Answer) -> list[Constraint]:
    copy = Snapshot(answer._state, [answer._query], is_kept=lambda _: True)
    return copy.with_constraints().all_constraints()


def _binders(subject: Term) -> list[Term]:
    """An EnvVar has become its pairs."""
    return [binder for binder, _ in subject] if type(subject) is tuple else [subject]


def _are_one_match(state: State, *matches: Any) -> bool:
    closed = []
    for binders, term in matches:
        for binder in binders:
            term = Lam(binder, term)
        closed.append(term)
    return entails(state, *closed)
