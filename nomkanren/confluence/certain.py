"""The steps that every instance of a term can take, where its variables are held fixed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from nomkanren.rewriting.contextual import Contextual
from nomkanren.rewriting.fixed import Fixed
from nomkanren.rewriting.ground import GroundParts
from nomkanren.rewriting.patterns import may_unify
from nomkanren.rewriting.rules import Rule, renaming
from nomkanren.terms.atoms import is_new
from nomkanren.terms.perms import IDENTITY, Perm
from nomkanren.terms.protocol import Term
from nomkanren.terms.python.user_rules import RULED
from nomkanren.terms.traversal.support import free_atoms
from nomkanren.terms.traversal.transform import permute
from nomkanren.terms.traversal.walking import mentioned_atoms, subterms


class _Use(Contextual):
    def results(self, term: Term, outer: Perm, parts: GroundParts) -> Iterator[Term]:
        for match in parts.matcher.matches(self._rule.lhs, term, dict(self._start)):
            yield self._built(self._rule._rhs, match, parts.support)


class Certain:
    def __init__(self, rules: Sequence[Rule]) -> None:
        RULED.refresh()
        self._rules = [(rule, _Use(rule)) for rule in rules]
        self._parts = GroundParts(None)

    def steps(self, term: Term) -> Iterator[tuple[str, Term]]:
        for rule, use in self._rules:
            if may_unify(rule._outline, term):
                if (
                    use._needs_solver
                    or RULED.active
                    or rule._binders
                    or rule._fresh
                    or not rule._is_local
                ):
                    results = self._by_solver(rule, term)
                else:
                    results = use.results(term, IDENTITY, self._parts)
                yield from ((rule.name, result) for result in results)

    def _by_solver(self, rule: Rule, term: Term) -> Iterator[Term]:
        # A `where` goal might tell a variable's instances apart.
        if rule._where is None or all(type(part) is not Fixed for part in subterms(term)):
            for result in rule._results(term, IDENTITY, GroundParts(term)):
                # It might also bring in a binder with a name that some rule mentions.
                bound = mentioned_atoms(result) - free_atoms(result) if rule._where else ()
                yield permute(renaming(a for a in bound if not is_new(a)), result)
