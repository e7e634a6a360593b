"""Rewriting two open terms, with their variables held fixed, until they meet."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from math import inf
from typing import Any, NamedTuple

from nomkanren.confluence.certain import Certain
from nomkanren.confluence.copies import renamed, require_plain
from nomkanren.confluence.critical import Fork
from nomkanren.confluence.rests import with_envs
from nomkanren.confluence.successors import Successors
from nomkanren.rewriting.fixed import Fixed, Rest
from nomkanren.rewriting.rules import Rule
from nomkanren.solver.branching import entails
from nomkanren.solver.store.state import EMPTY, unlinked
from nomkanren.terms.atoms import Atom, atom_order
from nomkanren.terms.nodes import EnvVar, IllFormed
from nomkanren.terms.perms import extending
from nomkanren.terms.protocol import Term
from nomkanren.terms.traversal.transform import substitute, suspended
from nomkanren.terms.traversal.walking import (
    holds_open_binder,
    mentioned_atoms,
    open_variables,
    subterms,
)


class Step(NamedTuple):
    rule: str
    result: Term


Paths = tuple[list[Step], list[Step]]


class Fixing:
    """A fork's two results as ground terms. A variable holds every atom that it may have, so
    a step on these needs no more freshness than the fork's constraints give.
    """

    def __init__(self, fork: Fork, rules: Sequence[Rule]) -> None:
        sides = fork.left, fork.right
        variables = list(open_variables(sides).values())
        binders = {v: Atom() for v in variables if type(v) is EnvVar}
        atoms = mentioned_atoms(sides).union(*[rule._constants for rule in rules])
        pairs = [pair for each in fork.constraints for pair in each.fresh_pairs()]
        fresh = [(binders.get(subject, subject), term) for subject, term in pairs]
        known = {(atom, getattr(term, "token", None)) for atom, term in fresh if type(atom) is Atom}
        row = [*sorted(atoms, key=atom_order), *binders.values()]
        self._variables: dict[str, tuple[Term, Fixed]] = {}
        values: dict[Term, Term] = {}
        for variable in variables:
            held = tuple([atom for atom in row if (atom, variable.token) not in known])
            fixed = Fixed(str(len(values)), held)
            self._variables[fixed.name] = variable, fixed
            values[variable] = ((binders[variable], Rest(fixed)),) if variable in binders else fixed
        self.sides = substitute(values, sides)

    def opened(self, term: Term) -> Term:
        """With its variables again, for display. Binders get their first names back if they can."""
        nodes = [node for node in subterms(term) if type(node) is Fixed]
        pairs = [pair for n in nodes for pair in zip(n.atoms, self._variables[n.name][1].atoms)]
        try:
            first_names = renamed(term, dict(reversed(pairs)))
            term = first_names if entails(EMPTY, first_names, term) else term
        except IllFormed:
            pass
        return with_envs(term, self._variable)

    def _variable(self, node: Term) -> Term:
        if type(node) is not Fixed:
            return node
        variable, first = self._variables[node.name]
        return suspended(extending(zip(first.atoms, node.atoms)), variable)


class _Side:
    """The terms that one result reaches, breadth-first. Each has a linked list of its steps."""

    def __init__(self, term: Term, successors: Successors) -> None:
        self._successors = successors
        self.reached: dict[Hashable, Any] = {successors.key(term): None}
        self.newest, self.depth = [(successors.shared(term), None)], 0

    def grow(self) -> Iterator[Hashable]:
        terms, self.newest, self.depth = self.newest, [], self.depth + 1
        for term, steps in terms:
            for rule, result in self._successors.of(term):
                if (key := self._successors.key(result)) not in self.reached:
                    link: Any = Step(rule, result), steps
                    self.reached[key] = link
                    self.newest.append((result, link))
                    yield key


def joined(
    fork: Fork, rules: Sequence[Rule], limit: int, most_terms: float = inf
) -> tuple[Paths, Any] | None:
    """The steps from each side, and a function that makes their results open terms again."""
    for rule in rules:  # It might take a variable's stand-in for a term that it is not.
        require_plain(rule, "it can't be used to join")
    if not fork.is_solved and holds_open_binder((fork.left, fork.right)):
        return (([], []), None) if entails(EMPTY, fork.left, fork.right) else None
    fixing = Fixing(fork, rules)
    successors = Successors(Certain(rules).steps)
    left, right = sides = [_Side(term, successors) for term in fixing.sides]
    met = next((key for key in left.reached if key in right.reached), None)
    while met is None:
        able = [side for side in sides if side.newest and side.depth < limit]
        if not able:
            return None
        side = min(able, key=lambda side: (side.depth, len(side.newest)))
        for key in side.grow():
            if key in left.reached and key in right.reached:
                met = key
                break
            if len(side.reached) > most_terms:
                return None
    return (unlinked(left.reached[met]), unlinked(right.reached[met])), fixing.opened
