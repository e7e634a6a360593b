"""A counterexample is an answer that prints without what the reader can take for granted."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from nomkanren.search.results.answer import Answer, Line, said_claims, written_lines
from nomkanren.solver.builtin.notes import Fresh
from nomkanren.syntax.printer import ReportNotation
from nomkanren.terms.atoms import Atom, is_new
from nomkanren.terms.nodes import binders_of
from nomkanren.terms.protocol import COMPOUND, KIND, VARIABLE, Term
from nomkanren.terms.traversal.support import free_atoms
from nomkanren.terms.traversal.walking import Bindings, below, subterms


class Counterexample(Answer):
    def _lines(self) -> list[Line]:
        free = free_atoms(self.value)
        obvious = {
            (atom, variable.token)
            for atom, variable in self.freshness
            if is_new(atom) and atom not in free
            if not _is_only_in_scope(atom, variable, self.value)
        }

        def is_obvious(name: str, *terms: Any) -> bool:
            is_pair = (
                len(terms) == 2 and type(terms[0]) is Atom and KIND[type(terms[1])] == VARIABLE
            )
            return is_pair and name == Fresh.name and (terms[0], terms[1].token) in obvious

        claims = [claim for claim in said_claims(self) if not is_obvious(*claim.entry)]
        return [("{}", (self.value,)), *[(claim.template, claim.shown) for claim in claims]]

    def __repr__(self) -> str:
        return f"<{', '.join(written_lines(self._lines(), ReportNotation()))}>"


def _is_only_in_scope(atom: Atom, variable: Term, value: Term) -> bool:
    """Otherwise it goes without saying that the variable lacks this new, bound atom."""

    def outside(node: Term, bindings: Bindings) -> Sequence[Term]:
        is_binder = KIND[type(node)] > COMPOUND and any(b is atom for b in binders_of(node))
        return () if is_binder else below(node, bindings)

    def has_variable(parts: Iterable[Term]) -> bool:
        return any(KIND[type(part)] == VARIABLE and part.token == variable.token for part in parts)

    return has_variable(subterms(value)) and not has_variable(subterms(value, parts=outside))
