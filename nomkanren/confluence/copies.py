"""A rule with new names for one use, and the places in its left side."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from typing import Any, NamedTuple

from cons.core import ConsPair
from unification import Var

from nomkanren.deadline import checkpoint
from nomkanren.errors import NomkanrenError
from nomkanren.rewriting.cursor import first_subterm
from nomkanren.rewriting.rules import Rule
from nomkanren.search.copying.templates import Template
from nomkanren.solver.matching.envs import is_matchable
from nomkanren.terms.atoms import Atom, new_atom, stem
from nomkanren.terms.nodes import EnvVar, binders_of, new_like
from nomkanren.terms.protocol import COMPOUND, KIND, MOVED, VARIABLE, Term, rebuild, split
from nomkanren.terms.structure import bottom_up
from nomkanren.terms.traversal.walking import open_variables
from nomkanren.terms.variables import Variable


class Place(NamedTuple):
    """A subterm. `context` is None at the top, or else (its parent's place, its index there)."""

    term: Term
    context: Any

    def plugged(self, term: Term) -> Term:
        while self.context:
            checkpoint()
            self, index = self.context
            parts = list(split(self.term)[1])
            parts[index] = term
            term = rebuild(self.term, parts)
        return term


def renamed(term: Term, names: Mapping[Hashable, Term]) -> Term:
    """With other names for atoms and for variables' tokens. Unlike `permute`, it suspends none."""
    return Template(term, names.__contains__).filled(names) if names else term


def require_plain(rule: Rule, what: str) -> None:
    if rule._contextual:
        raise NomkanrenError(
            f"rule {rule.name} has a class, a context, a chain, a substitution, ≠ or =>, "
            f"so {what}: leave the rule out"
        )


def require_overlappable(rule: Rule) -> None:
    require_plain(rule, "its overlaps can't be computed")
    if rule._where is not None:
        raise NomkanrenError(
            f"rule {rule.name} has a `where` goal, so its overlaps can't be computed: "
            "state its condition with `fresh`, or leave the rule out"
        )
    for node, _, _ in bottom_up([rule.lhs, rule.rhs]):
        if KIND[type(node)] > COMPOUND and any(type(b) is not Atom for b in binders_of(node)):
            raise NomkanrenError(
                f"rule {rule.name} has a variable as a binder, so its overlaps can't be computed: "
                "write an atom there, which is new at each use"
            )


class Copy:
    """Its variables have the rule's names, with this many primes.

    places     those of its left side that are no variable.
    uses       how often that has each variable's token, and each atom as a binder.
    is_usual   whether EnvVars stand in letrecs only, and on the left once each, unpermuted.
    """

    def __init__(self, rule: Rule, primes: int) -> None:
        own = rule._variables
        self.binders = [new_atom(stem(atom)) for atom in rule._binders]
        self.variables = [_primed(variable, primes) for variable in own]
        names: dict[Hashable, Term] = dict(zip(rule._binders, self.binders))
        names.update({old.token: new for old, new in zip(own, self.variables)})
        self.lhs, self.rhs, self.fresh = renamed((rule.lhs, rule._rhs, rule._fresh), names)
        self.constants = rule._constants
        self.envs = [variable for variable in self.variables if type(variable) is EnvVar]
        self.uses: Counter[Hashable] = Counter()
        self.places = list(self._places())
        self.is_usual = not self.envs or (
            all(self.uses[env] == 1 for env in self.envs)
            and is_matchable([self.lhs, self.rhs])
            and all(
                KIND[type(e)] == VARIABLE for p in self.places for e in getattr(p.term, "envs", ())
            )
            and not any(type(a) is EnvVar and a in open_variables(t) for a, t in self.fresh)
        )

    def _places(self) -> Iterator[Place]:
        work = [Place(self.lhs, None)]
        while work:
            checkpoint()
            node, context = place = work.pop()
            kind = KIND[type(node)]
            if VARIABLE <= kind <= MOVED:
                self.uses.update(open_variables(node).keys())
                continue
            if not (context and type(context[0].term) is ConsPair and context[1]):
                yield place  # The tail of a list is no subterm.
            if kind > COMPOUND:
                self.uses.update(binders_of(node))
            if kind >= COMPOUND:
                parts = list(enumerate(split(node)[1]))[first_subterm(node) :]
                work += [Place(part, (place, index)) for index, part in reversed(parts)]

    @property
    def repeats_a_variable(self) -> bool:
        return any(self.uses[variable.token] > 1 for variable in self.variables)


def _primed(variable: Variable, primes: int) -> Variable:
    name = variable.name if type(variable) is EnvVar else variable.token
    if not primes:
        return variable
    if type(name) is not str or name[:1] == "_":
        return new_like(variable)
    return (EnvVar if type(variable) is EnvVar else Var)(name + "'" * primes)
