"""What must hold of unknown binders by themselves, and freshness under them."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from itertools import combinations
from typing import TYPE_CHECKING

from nomkanren.solver.store.constraints import Claim, Constraint, Resolve, Unordered, claim
from nomkanren.solver.store.state import State
from nomkanren.terms.atoms import Atom
from nomkanren.terms.atomsets import atom_set
from nomkanren.terms.nodes import EnvVar, Lam, Letrec, moved
from nomkanren.terms.protocol import KIND, OPEN, VARIABLE, Term
from nomkanren.terms.traversal.layouts import Layout, laid_out, layout_of, with_known_binders
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.walking import below, open_variables, walk

if TYPE_CHECKING:
    from nomkanren.solver.rules.equations import Solver


def is_same(state: State, first: Term, second: Term) -> bool | None:
    """Whether two `settled` terms that stand for atoms are one atom; None if that is open."""
    if type(first) is Atom and type(second) is Atom:
        return first is second
    if type(first) is Atom:
        first, second = second, first
    perm, variable = walk(first, state.bindings)
    if KIND[type(variable)] != VARIABLE:
        return False
    if type(second) is Atom:
        is_fresh = perm.inverse()(second) in state.note(variable.token).fresh
        return False if is_fresh else None
    other_perm, other = walk(second, state.bindings)
    is_twin = KIND[type(other)] == VARIABLE and other.token == variable.token
    return True if is_twin and perm == other_perm else None


def difference(state: State, resolve: Resolve, left: Term, right: Term) -> Claim:
    """left ≠ right. Unknown binders may say that in many places, but an answer says it once."""
    ends = [walk(term, state.bindings) for term in (left, right)]
    are_open = all(KIND[type(end)] == VARIABLE for _, end in ends)
    topic = frozenset(ends) if are_open else None
    return claim("neqo", map(resolve, (left, right)), "{} ≠ {}", topic=topic, is_disequality=True)


class Distinct(Constraint):
    """Its terms are atoms that all differ, and EnvVars whose binders differ from all of them."""

    __slots__ = ()
    name = "distinct"

    def layout(self, state: State) -> Layout:
        is_env = [_is_environment(term, state) for term in self.terms]
        pairs = [(term, None) for term, env in zip(self.terms, is_env) if not env]
        return laid_out(pairs, [t for t, env in zip(self.terms, is_env) if env], state.bindings)

    def recheck(self, solver: Solver) -> bool:
        layout, solver.has_open_binders = self.layout(solver), True
        known = [binder for binder in layout.binders if type(binder) is Atom]
        unknown = [binder for binder in layout.binders if type(binder) is not Atom]
        taken = atom_set(known)
        if len(taken) < len(known) or not all(map(solver.require_sort, unknown)):
            return False
        if len(set(_spellings(unknown, solver))) < len(unknown):
            return False
        if known and unknown and not solver.freshen(taken, unknown):
            return False
        rests: dict[Hashable, Term] = {}
        for key, rest in zip(_spellings(layout.rests, solver), layout.rests):
            if key in rests:  # Any binding of it would be there twice.
                solver.equate(rest, ())
            rests[key] = rest
        if rests:
            terms = *known, *unknown, *rests.values()
        elif len(unknown) > 1:
            terms = tuple(unknown)  # Their notes keep them from the known ones.
        else:
            return True
        return solver.suspend(Distinct(*terms), layout.unknowns(solver.bindings))

    def outline(self) -> Term:
        return Distinct, Unordered(self.terms)

    def simplified(self, solver: Solver) -> Constraint | None:
        return self if len(self.terms) > 1 else None

    def claims(self, state: State, resolve: Resolve) -> Iterable[Claim]:
        if self.layout(state).rests:
            return [claim(self.name, map(resolve, self.terms), is_apart=True)]
        pairs = combinations(self.terms, 2)
        return [difference(state, resolve, *pair)._replace(is_apart=True) for pair in pairs]


def _is_environment(term: Term, state: State) -> bool:
    end = walk(term, state.bindings)[1]
    return type(end) is EnvVar or isinstance(end, tuple | list)


def _spellings(terms: list[Term], state: State) -> Iterator[Hashable]:
    return ((perm, end.token) for perm, end in (walk(term, state.bindings) for term in terms))


class WellFormed(Constraint):
    """An open node's binders are atoms, and differ. It never waits itself."""

    __slots__ = ()

    def recheck(self, solver: Solver) -> bool:
        (node,) = self.terms
        if isinstance(node, Lam):
            return solver.require_sort(node.binder)
        if not isinstance(node, Letrec):  # An environment's binders need differ only in a letrec.
            return all(map(solver.require_sort, laid_out((), [node], solver.bindings).binders))
        return all(map(solver.require_sort, node.binders)) and Distinct(
            *node.binders, *node.envs
        ).recheck(solver)


class FreshOrBound(Constraint):
    """atom # term, where the term is an open node: it binds the atom, or its scope lacks it."""

    __slots__ = ()
    name, template = "fresho", "{} # {}"

    def recheck(self, solver: Solver) -> bool:
        atom, term = self.terms
        perm, node = walk(term, solver.bindings)
        fresh = frozenset((atom,))
        if known := with_known_binders(node, solver.bindings):
            return solver.freshen(fresh, known, perm)
        layout = layout_of(node, solver.bindings, perm)
        verdicts = [is_same(solver, atom, binder) for binder in layout.binders]
        if any(verdicts):
            return True
        scope = [moved(perm, node.body), *[value for _, value in layout.pairs], *layout.rests]
        captors = [binder for binder, verdict in zip(layout.binders, verdicts) if verdict is None]
        if not captors and not layout.rests:
            return solver.freshen(fresh, scope)
        if solver.is_fresh(fresh, scope):
            return True
        if len(captors) == 1 and not layout.rests and atom in Support(solver.bindings)(scope)[0]:
            solver.equate(captors[0], atom)
            return True
        return solver.suspend(self, open_variables(term, solver.bindings))

    def captures(self, state: State) -> Iterator[tuple[Term, Term]]:
        """Each open EnvVar in the term may bind the atom, under whatever permutes it."""
        atom, term = self.terms
        seen = set()
        work = [walk(term, state.bindings)]
        for perm, node in work:
            if (id(node), perm) not in seen:
                seen.add((id(node), perm))
                if KIND[type(node)] == OPEN:
                    yield from (
                        (rest, atom) for rest in layout_of(node, state.bindings, perm).rests
                    )
                work += [walk(part, state.bindings, perm) for part in below(node, state.bindings)]
