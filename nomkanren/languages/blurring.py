"""An open term as a ground one, with an `Unknown` for each part that is not yet known."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable

from nomkanren.errors import NomkanrenError
from nomkanren.languages.matching import Matcher, Unknown
from nomkanren.search.control.waiting import Patient, Suspend, Waiting
from nomkanren.search.engine.calls import Calls
from nomkanren.search.engine.turns import CALL
from nomkanren.search.goals import FAIL, SUCCEED, All, Goal
from nomkanren.search.goals.primitives import well_formed
from nomkanren.solver.store.constraints import Claim
from nomkanren.solver.store.state import State
from nomkanren.syntax.printer import sketch
from nomkanren.terms.atoms import Atom
from nomkanren.terms.nodes import IllFormed, Lam, Letrec, Suspension, binders_of, scope_of
from nomkanren.terms.protocol import ATOM, COMPOUND, KIND, MOVED, OPEN, VARIABLE, Term, rebuild
from nomkanren.terms.sorts import ATOMIC
from nomkanren.terms.structure import bottom_up
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.transform import Cyclic, Instantiation
from nomkanren.terms.traversal.walking import open_variables, walk


class Deciding(Patient):
    """A goal that looks at what is known of its terms, and gives another to take its place."""

    __slots__ = ()
    tag = CALL

    def decided(self, state: State, calls: Calls) -> Goal:
        raise NotImplementedError

    def expand(self, state: State, calls: Calls) -> tuple[Goal, Calls]:
        try:
            return self.decided(state, calls), calls
        except IllFormed:
            return FAIL, calls
        except Cyclic:
            raise NomkanrenError(
                "classes, contexts and substitution take finite terms, and this is a cyclic value"
            ) from None

    def waiting(self, state: State, calls: Calls, terms: Term) -> Goal:
        """Until one of the variables in these terms changes."""
        tokens: Iterable[Hashable] = list(open_variables(terms, state.bindings))
        return All((Suspend(Waiting(self, calls), tokens), well_formed(terms, SUCCEED)))

    def __repr__(self) -> str:
        claim: Claim = next(iter(self.claims()))
        return claim.template.format(*map(sketch, claim.shown))


def known(state: State, term: Term) -> Term:
    """The term with the substitution applied. Raises `Cyclic` if that has no end."""
    state.look_at(term)
    return Instantiation(state.bindings)(term)


def is_open(term: Term) -> bool:
    return VARIABLE <= KIND[type(term)] <= MOVED


def is_shapeless(state: State, term: Term) -> bool:
    """Whether a `known` term may yet come to have other parts."""
    if is_open(term):
        return not state.note(walk(term, {})[1].token).sort
    return isinstance(term, Letrec) and bool(term.envs)


def blurred(state: State, term: Term) -> Term:
    """A `known` term. If a binder is unknown, so is which atom each occurrence is."""
    nodes = list(bottom_up([term], lambda node: not isinstance(node, Suspension)))
    may_capture = any(KIND[type(node)] == OPEN for node, _, _ in nodes)
    results: dict[int, Term] = {}

    def result(part: Term) -> Term:
        if is_open(part):
            return Unknown(state.note(walk(part, {})[1].token).sort)
        is_unsure = may_capture and KIND[type(part)] == ATOM
        return Unknown(ATOMIC) if is_unsure else results.get(id(part), part)

    for node, _, parts in nodes:
        if is_shapeless(state, node):
            results[id(node)] = Unknown(None)
        elif KIND[type(node)] == COMPOUND:
            results[id(node)] = rebuild(node, list(map(result, parts)))
        else:
            binders = [Atom() if may_capture else binder for binder in binders_of(node)]
            *values, body = map(result, scope_of(node))
            is_lam = isinstance(node, Lam)
            results[id(node)] = (
                Lam(binders[0], body) if is_lam else Letrec(zip(binders, values), body)
            )
    return result(term)


def verdict(state: State, term: Term, test: Callable[[Matcher, Term], bool]) -> bool | None:
    """What a test says of all instances of a `known` term; None if that may depend on which."""
    support = Support()
    if not open_variables(term):
        return test(Matcher(support), term)
    term = blurred(state, term)
    if test(Matcher(support), term):
        return True
    return None if test(Matcher(support, is_hopeful=True), term) else False
