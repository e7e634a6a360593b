"""A term with two results, and the conditions on their variables."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from nomkanren.confluence.forms import own_binders
from nomkanren.confluence.standins import STAND_INS, InContext, Link, Replaced
from nomkanren.languages.deciding import Deciding, instantiated, is_open
from nomkanren.languages.membership import Member
from nomkanren.languages.places import child
from nomkanren.rewriting.fixed import Fixed, Rest
from nomkanren.rewriting.patterns import may_unify
from nomkanren.search.engine.calls import Calls
from nomkanren.search.goals import Goal
from nomkanren.search.goals.connectives import lall
from nomkanren.search.goals.lifting import Lifted
from nomkanren.search.goals.primitives import fresho, neqo, unifyo
from nomkanren.search.goals.reposting import Reposted
from nomkanren.search.results.answer import claims_of
from nomkanren.search.results.claims import constraint_from
from nomkanren.solver.binders.scoping import Distinct
from nomkanren.solver.store.constraints import Claim, Constraint, claim
from nomkanren.solver.store.state import State
from nomkanren.terms.atoms import Atom, atom_order
from nomkanren.terms.cells import aligned
from nomkanren.terms.computed import HOLE, Chain, Class, Plug, is_context
from nomkanren.terms.nodes import Environment, EnvVar, Lam, Letrec
from nomkanren.terms.protocol import COMPOUND, KIND, VARIABLE, Term
from nomkanren.terms.traversal.plugging import binders_in, layers_of
from nomkanren.terms.traversal.walking import mentioned_atoms, subterms
from nomkanren.terms.variables import new_variable

FRESH, UNEQUAL, EQUAL, IN = "#", "≠", "=", "∈"


class Condition(NamedTuple):
    left: Term
    sign: str
    right: Term

    def goal(self) -> Goal:
        if self.sign == IN:
            return Lifted(Member, (self.right, self.left))
        return {FRESH: fresho, UNEQUAL: neqo, EQUAL: unifyo}[self.sign](self.left, self.right)

    def claim(self) -> Claim:
        sides = self.left, self.right
        if type(self.left) is Environment:  # It is a row of EnvVars, which are not all empty.
            row = "; ".join(["{}"] * len(self.left))
            return Claim((self.sign, *sides), f"{row} ≠ ()", tuple(self.left))
        shown = tuple([s.parts[1] if type(s) is Plug and s.parts[2] is HOLE else s for s in sides])
        return Claim((self.sign, *sides), f"{{}} {self.sign} {{}}", shown)

    def as_terms(self) -> tuple[Term, str, Term]:
        """With each EnvVar, context or chain in a term, around a hole, so that it can be cut."""
        left, right = map(_as_term, (self.left, self.right))
        if self.sign == UNEQUAL and (is_bindings(self.left) or is_bindings(self.right)):
            # Their binders are apart, so two EnvVars differ unless both are empty.
            envs = [env for side in (left, right) for env in getattr(side, "envs", ())]
            left, right = Letrec(envs if self.left != self.right else (), HOLE), Letrec((), HOLE)
        return left, self.sign, right


def is_bindings(term: Term) -> bool:
    return type(term) in (EnvVar, Environment)


def is_chain(term: Term) -> bool:
    return is_context(term) and KIND[type(term)] == VARIABLE and term.token[0] == "$"


def _as_term(term: Term) -> Term:
    if is_bindings(term):
        return Letrec([term] if type(term) is EnvVar else term, HOLE)
    if is_chain(term):
        return Letrec([(Atom(), Chain(term.cls, term, HOLE))], 0)
    is_variable = KIND[type(term)] == VARIABLE
    return Plug(term.cls, term, HOLE) if is_variable and is_context(term) else term


class Fork(NamedTuple):
    """`left` is the outer rule's result. If it `is_solved`, no equation waits.

    constraints  the solver's. Without `conditions`, they keep all binders and EnvVars apart.
    claims       how these and the conditions read.
    conditions   those that need more than the solver; None if the two rules are plain.
    classes      those that the rules' file has no name for.
    """

    peak: Term
    left: Term
    right: Term
    constraints: list[Constraint]
    is_solved: bool
    claims: list[Claim] | None = None
    conditions: list[Condition] | None = None
    classes: tuple[Class, ...] = ()

    def up_to_date(self) -> Fork:
        """In version 2 of the pickles it had entries for constraints, and no claims."""
        if self.claims is not None:
            return self
        constraints = list(map(constraint_from, self.constraints))  # type: ignore[arg-type]
        shown = [c for c in constraints if not (self.is_solved and type(c) is Distinct)]
        return self._replace(constraints=constraints, claims=claims_of(shown))

    def all_conditions(self) -> list[Condition]:
        pairs = [pair for each in self.constraints for pair in each.fresh_pairs()]
        return [*[Condition(a, FRESH, term) for a, term in pairs], *(self.conditions or ())]

    def goal(self) -> Goal:
        if self.conditions is None:
            return Reposted(self.constraints)
        terms = self[:3], self.conditions
        atoms = sorted(mentioned_atoms(terms), key=atom_order)
        others = [each for each in written_binders(terms) if KIND[type(each)] == VARIABLE]
        return lall(
            Reposted(self.constraints),
            *[each.goal() for each in self.conditions],
            Lifted(_Apart, (atoms, others)),
            Lifted(_in_their_classes, (self.peak,)),
        )


def _in_their_classes(term: Term) -> Goal:
    """Its variables are. The new one is made at each run, or `noto` would wait for its value."""
    return unifyo(new_variable(), term)


def written_binders(term: Term) -> list[Term]:
    return list(dict.fromkeys([b for node in subterms(term) for b in own_binders(node)]))


class _Apart(Deciding):
    """These atoms, and the binders of these EnvVars, contexts and chains, all differ."""

    __slots__ = ("atoms", "others")

    def __init__(self, atoms: list[Atom], others: list[Term]) -> None:
        self.atoms, self.others = atoms, others

    def decided(self, state: State, calls: Calls) -> Goal:
        binders = [*self.atoms, *[each for each in self.others if type(each) is EnvVar]]
        for context in (
            work := [instantiated(state, c) for c in self.others if type(c) is not EnvVar]
        ):
            layers, inside = layers_of(context)
            if is_open(inside):
                return self.waiting(state, calls, inside)
            binders += binders_in(layers)
            work += [first for kind, first, *_ in layers if kind == "link"]
        return Reposted([Distinct(*binders)])

    def claims(self) -> Iterable[Claim]:
        return [claim("distinct", (*self.atoms, *self.others))]


def pieces_of(context: Term) -> list[Term] | None:
    """The stand-ins that a context is made of, or None if it has a frame that is written."""
    pieces = []
    while type(context) is InContext:
        pieces.append(context.contents)
        context = child(context.inside, 0)
    return pieces if context is HOLE else None


def surely_differ(first: Term, second: Term) -> bool:
    """Whether two terms with stand-ins clash, whatever is in those."""
    work = [(first, second, False)]
    for s, t, is_bound in work:
        kinds = KIND[type(s)], KIND[type(t)]
        if any(is_open(each) or type(each) in (Fixed, Replaced, *STAND_INS) for each in (s, t)):
            continue
        if isinstance(s, Letrec) and isinstance(t, Letrec):
            (least, most), (other_least, other_most) = _sizes(s), _sizes(t)
            if least > other_most or other_least > most:
                return True
            work.append((s.body, t.body, True))
        elif isinstance(s, Lam) and isinstance(t, Lam):
            work.append((s.body, t.body, True))
        elif kinds == (COMPOUND, COMPOUND) and (halves := aligned(s, t)):
            work += [(a, b, is_bound) for a, b in zip(*halves)]
        elif type(s) is type(t) is Atom:
            if s is not t and not is_bound:
                return True
        elif max(kinds) >= COMPOUND or not may_unify(s, t):
            return True
    return False


def _sizes(node: Letrec) -> tuple[int, float]:
    least = sum(type(value) not in (Rest, Link) for value in node.values)
    return least, least if least == len(node.values) else float("inf")
