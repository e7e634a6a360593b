"""The overlaps of one rule's left side with the parts of another's."""

from __future__ import annotations

from collections.abc import Iterator

from nomkanren.confluence.automata import Automata
from nomkanren.confluence.copies import Copy
from nomkanren.confluence.facing import Facer, Facing
from nomkanren.confluence.fork import Fork
from nomkanren.confluence.forms import Values, reached
from nomkanren.confluence.places import Place, spots
from nomkanren.confluence.repeats import Repeats
from nomkanren.confluence.solving import (
    ForkPattern,
    Setting,
    Solving,
    exact_constraints,
    other_claims,
    shown_freshness,
)
from nomkanren.rewriting.patterns import may_unify
from nomkanren.search.engine.calls import NO_CALLS
from nomkanren.search.engine.scheduler import Search
from nomkanren.search.goals.connectives import lall
from nomkanren.search.goals.primitives import fresho, unifyo
from nomkanren.search.goals.reposting import Reposted
from nomkanren.search.results.answer import Answer, claims_of
from nomkanren.solver.binders.scoping import Distinct
from nomkanren.solver.branching import entails
from nomkanren.solver.builtin.delayed import freshness
from nomkanren.solver.store.state import EMPTY
from nomkanren.terms.atoms import Atom, atom_order
from nomkanren.terms.nodes import EnvVar, Letrec
from nomkanren.terms.protocol import COMPOUND, KIND
from nomkanren.terms.traversal.walking import holds_open_binder, subterms


def forks(outer: Copy, index: int, inner: Copy, is_one_rule: bool) -> Iterator[Fork | None]:
    """At the outer rule's place with this index. One rule must match its own top in two ways.

    There may be no end to them, or to the search for the next, so None reports work done.
    """
    place, is_own_top = outer.places[index], is_one_rule and not index
    if outer.is_plain and inner.is_plain:
        if may_unify(place.term, inner.lhs):
            yield from _Meeting(outer, place, inner, None, is_own_top).plain_forks(is_own_top)
    elif not (index and inner.is_top):
        automata = Automata(reached((outer.lhs, inner.lhs)))
        for values, spot in spots(place, automata) if index else [((), place)]:
            yield from _Meeting(outer, spot, inner, automata, is_own_top).forks(values, is_one_rule)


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


class _Meeting:
    def __init__(
        self, outer: Copy, place: Place, inner: Copy, automata: Automata | None, is_own_top: bool
    ) -> None:
        self._outer, self._place, self._inner = outer, place, inner
        constants = outer.constants | inner.constants
        repeats = Repeats(constants, either_way=is_own_top)
        self._setting = Setting(automata, constants, [*outer.envs, *inner.envs], repeats)
        repeated = outer.repeated_binders | inner.repeated_binders
        self._facer = Facer(automata or Automata(), constants, repeated, automata is None)
        # Each rule's own conditions, and that its binders are apart from what it matches.
        inners = inner.lhs, inner.rhs
        apart = [((outer.lhs, outer.rhs, inners), outer.lhs), (inners, inner.lhs)]
        has_binders = automata or any(copy.binders or copy.envs for copy in (outer, inner))
        self._problem = ForkPattern(
            (outer.lhs, outer.rhs, place.plugged(inner.rhs)),
            [*outer.conditions, *inner.conditions],
            apart if has_binders else [],
        )

    def plain_forks(self, is_own_top: bool) -> Iterator[Fork | None]:
        outer, inner, term = self._outer, self._inner, self._place.term
        if not (outer.envs or inner.envs or (outer.binders and inner.binders)):
            ways: list[Facing] | None = [Facing(((inner.lhs, term),))]
        else:
            is_usual = outer.is_usual and inner.is_usual
            ways = list(self._facer.facings(term, inner.lhs)) if is_usual else None
        if ways is None or any(_needs_open_binders(outer, way, inner) for way in ways):
            yield from self._open_forks(is_own_top)
            return
        matches = [(copy.binders, copy.variables) for copy in (outer, inner) if is_own_top]
        for facing in ways:
            yield from Solving(
                self._setting, self._problem._replace(matches=matches), facing
            ).forks()

    def _open_forks(self, is_own_top: bool) -> Iterator[Fork | None]:
        """By the solver for unknown binders, which may leave equations waiting."""
        outer, inner, terms = self._outer, self._inner, self._problem.terms
        constants, inner_binders = self._setting.constants, [*inner.binders, *inner.envs]
        binders = [*outer.binders, *outer.envs, *inner_binders]
        fresh = [*outer.fresh, *inner.fresh, *[(binder, outer.lhs) for binder in binders]]
        fresh += [(binder, inner.lhs) for binder in inner_binders]
        goal = lall(
            Reposted([Distinct(*sorted(constants, key=atom_order), *binders)]),
            *[fresho(*pair) for pair in fresh],
            unifyo(inner.lhs, self._place.term),
        )
        for state in Search(goal, EMPTY, NO_CALLS).phases():
            if state is None or (is_own_top and entails(state, *terms[1:])):
                yield None
            elif self._setting.repeats.is_new(state, terms):
                answer = Answer(state, terms)
                pairs = shown_freshness(answer, constants)
                claims = claims_of(freshness(*pair) for pair in pairs) + other_claims(answer)
                peak, left, right = answer.value
                yield Fork(peak, left, right, exact_constraints(answer), False, claims)

    def forks(self, values: Values, is_one_rule: bool) -> Iterator[Fork]:
        """The ways that have no finite list of solved forks get one fork, whose equation waits."""
        setting, problem = self._setting._replace(needs_change=is_one_rule), self._problem
        is_usual = self._outer.is_usual and self._inner.is_usual
        must_wait = not is_usual
        ways = self._facer.facings(self._place.term, self._inner.lhs, values)
        for facing in ways if is_usual else ():
            if facing.endless and must_wait:
                continue
            # Where bindings are left out, we can't tell which atoms are bound.
            solving = Solving(
                setting, problem._replace(apart=()) if facing.endless else problem, facing
            )
            if solving.is_beyond_the_solver():
                must_wait = True
            elif facing.endless:
                must_wait = any(True for _ in solving.states())
            else:
                yield from solving.forks()
        if must_wait:
            equation = self._inner.lhs, self._place.term
            yield Solving(setting, problem, Facing((equation,), values=values)).waiting_fork()
