"""An answer: a value, and every constraint that bears on it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from nomkanren.search.claims import Entry, entry_of, noted, posted, require_copyable
from nomkanren.search.goals import Goal
from nomkanren.search.proofs import Proof, proofs_in
from nomkanren.solver.binders.naming import Unforced
from nomkanren.solver.cycles import resolved
from nomkanren.solver.residue import Residue, at_open_variable
from nomkanren.solver.state import State
from nomkanren.solver.unfold import PlainTree
from nomkanren.syntax.printer import Notation, Printer
from nomkanren.terms.atoms import Atom, atom_order
from nomkanren.terms.clipping import Verbatim
from nomkanren.terms.groups import TRIVIAL
from nomkanren.terms.nodes import Suspension
from nomkanren.terms.perms import Perm
from nomkanren.terms.protocol import Term
from nomkanren.terms.structure import Node, flattened, identical, unflattened
from nomkanren.terms.transform import Detachment, Instantiation, TooLarge
from nomkanren.terms.variables import Moment, Variable
from nomkanren.terms.walking import mentioned_atoms

_FIELDS = "value", "freshness", "fixpoints", "disequalities", "atomic", "delayed"
_TEMPLATES = {"atomo": "atomo({})", "fresho": "{} # {}", "neqo": "{} ≠ {}", "unifyo": "{} = {}"}


class Answer:
    """`value` is the query, reified. The other fields constrain the variables left in it:

    freshness      a set of (atom, variable)
    fixpoints      a set of (Perm, variable)
    disequalities  pairs of terms that must stay different
    atomic         the variables that stand for atoms
    delayed        whatever else still waits, as (goal's name, *arguments)
    goal           all of those, as a goal

    Each is worked out when first read: n variables under n binders have n² freshness pairs.
    """

    _has_proof = False
    _exact: Sequence[Entry] | None = None  # What `goal` posts, where the fields don't say it all.

    def __init__(
        self, state: State, query: Term, start: Moment | None = None, whole: Term = None
    ) -> None:
        """`start` is when the search began. The query may be one part of a `whole` result."""
        self._state, self._query, self._start, self._whole = state, query, start, whole

    def _reified(self, term: Term) -> Term:
        return resolved(self._state, term, at_open_variable(self._state))

    @cached_property
    def value(self) -> Any:
        return self._reified(self._query)

    @cached_property
    def proof(self) -> tuple[Proof, ...] | None:
        """A proof for each relation that the query called, if it was asked for with `proofs`."""
        return proofs_in(self._state) if self._has_proof else None

    @cached_property
    def _residue(self) -> Residue:
        return Residue(self._state, self._query)

    @cached_property
    def _entries(self) -> list[Entry]:
        residue = self._residue
        notes = [(v, note._replace(fresh=(), group=TRIVIAL)) for v, note in residue.notes()]
        entries = [entry for pair in notes for entry in noted(*pair) if entry[0] != "atomo"]
        claims = [
            claim for claim in residue.claims if type(claim.source) not in (PlainTree, Unforced)
        ]
        return entries + [entry_of(claim, self._reified) for claim in claims]

    @cached_property
    def freshness(self) -> frozenset[tuple[Atom, Variable]]:
        notes, start = list(self._residue.notes()), self._start
        pairs = [(atom, variable) for variable, note in notes for atom in note.fresh]
        if start and any(start.precedes_atom(atom) for atom, _ in pairs):
            # An atom that the search made, and that the answer doesn't show, can't turn up again.
            claims = [claim.terms for claim in self._residue.claims]
            shown = mentioned_atoms(self._shown(claims)).union(*[n.group.moved for _, n in notes])
            pairs = [pair for pair in pairs if pair[0] in shown or not start.precedes_atom(pair[0])]
        return frozenset(pairs)

    def _shown(self, others: Term) -> Term:
        try:
            return self._reified([self._query, self._whole, others])
        except TooLarge:
            return list(self._state.bindings.values())

    @cached_property
    def fixpoints(self) -> frozenset[tuple[Perm, Variable]]:
        return frozenset((p, v) for v, note in self._residue.notes() for p in note.group.generators)

    @cached_property
    def atomic(self) -> frozenset[Variable]:
        return frozenset(variable for variable, note in self._residue.notes() if note.atomic)

    @cached_property
    def disequalities(self) -> tuple[tuple[Term, Term], ...]:
        return tuple(entry[1:] for entry in self._entries if entry[0] == "neqo")

    @cached_property
    def delayed(self) -> tuple[Entry, ...]:
        return tuple(entry for entry in self._entries if entry[0] != "neqo")

    @cached_property
    def goal(self) -> Goal:
        """Posts these constraints again, so that another query can go on from `value`."""
        if "_state" in vars(self):
            require_copyable(self._residue.claims)
        exact = self._exact_entries()
        return posted([*_simple_entries(self), *exact] if exact else constraint_entries(self))

    def _exact_entries(self) -> Sequence[Entry] | None:
        """The fields write a cyclic value as a letrec, and leave out `unfoldo`'s guards."""
        if "_state" not in vars(self):
            return self._exact
        claims = self._residue.claims
        if not self._state.cyclic and not any(type(c.source) is PlainTree for c in claims):
            return None
        detach = Detachment(self._state.bindings)
        notes = [entry for pair in self._residue.notes() for entry in noted(*pair)]
        return notes + [entry_of(claim, detach) for claim in claims]

    def _claims(self) -> list[tuple[str, Any]]:
        """The answer as (template, terms) pairs, in a fixed order."""
        return [("{}", (self.value,)), *constraint_claims(self)]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Answer):
            return NotImplemented
        return all(
            mine == theirs if type(mine) is frozenset else identical(_listed(mine), _listed(theirs))
            for mine, theirs in ((getattr(self, name), getattr(other, name)) for name in _FIELDS)
        )

    def __hash__(self) -> int:
        return hash((self.freshness, self.fixpoints))

    def __getstate__(self) -> dict[str, Any]:
        fields = {name: getattr(self, name) for name in _FIELDS}
        deep = _listed(fields.pop("value")), fields.pop("disequalities"), fields.pop("delayed")
        if self.proof is not None:
            fields["proof"] = self.proof
        if exact := self._exact_entries():
            fields["_exact"] = exact
        return {**fields, "terms": flattened(deep)}

    def __setstate__(self, fields: dict[str, Any]) -> None:
        value, self.disequalities, self.delayed = unflattened(fields.pop("terms"))
        self.value = Substitution(value) if isinstance(self, Unifier) else value
        vars(self).update(fields)

    def __repr__(self) -> str:
        return f"<{', '.join(written_claims(self._claims(), Notation()))}>"

    def _repr_html_(self) -> str:
        return Node.as_html(self)


class Substitution(dict[Variable, Term]):
    """A dict from variables, which prints without unfolding its values."""

    def __repr__(self) -> str:
        claims = [("{}: {}", item) for item in self.items()]
        return "{" + ", ".join(written_claims(claims, Notation())) + "}"

    def _claims(self) -> list[tuple[str, Any]]:
        return [("{} = {}", item) for item in self.items()]

    def _repr_html_(self) -> str:
        return Node.as_html(self)


def _listed(value: Any) -> Any:
    return list(value.items()) if type(value) is Substitution else value


class Unifier(Answer):
    """An answer whose value maps a problem's bound variables to their terms."""

    def _bound(self) -> list[Variable]:
        return [variable for variable in self._query if variable.token in self._state.bindings]

    @cached_property
    def value(self) -> Any:
        return Substitution(zip(self._bound(), self._reified(self._bound())))

    def _claims(self) -> list[tuple[str, Any]]:
        return [*self.value._claims(), *constraint_claims(self)]


def triangular(answer: Unifier) -> Substitution:
    """A unifier's substitution with its values not substituted into each other."""
    bound, bindings = answer._bound(), answer._state.bindings
    return Substitution(zip(bound, Instantiation({})([bindings[v.token] for v in bound])))


def _simple_entries(answer: Answer) -> list[Entry]:
    freshness = sorted(answer.freshness, key=lambda pair: (str(pair[1]), atom_order(pair[0])))
    fixpoints = sorted(answer.fixpoints, key=lambda pair: (str(pair[1]), repr(pair[0])))
    return [
        *[("fresho", *pair) for pair in freshness],
        *[("fixo", *pair) for pair in fixpoints],
        *[("atomo", variable) for variable in sorted(answer.atomic, key=str)],
    ]


def constraint_entries(answer: Answer) -> list[Entry]:
    """All of them in a fixed order, with `freshness` first."""
    disequalities = [("neqo", *pair) for pair in answer.disequalities]
    return [*_simple_entries(answer), *disequalities, *answer.delayed]


def constraint_claims(answer: Answer) -> list[tuple[str, Any]]:
    return list(map(entry_claim, constraint_entries(answer)))


def entry_claim(entry: Entry) -> tuple[str, Any]:
    if entry[0] in ("noto", "project"):
        return "{}", (Verbatim(repr(posted([entry]))[len("lall(") : -1]),)
    if entry[0] == "fixo":
        return "{} = {}", (Suspension(*entry[1:]), entry[2])
    if entry[0] in _TEMPLATES:
        return _TEMPLATES[entry[0]], entry[1:]
    return "{}", (entry,)


def written_claims(claims: list[tuple[str, Any]], notation: Notation) -> list[str]:
    """One printer writes them all, so that new atoms get one name throughout."""
    printer = Printer([terms for _, terms in claims], notation)
    return [template.format(*map(printer.write, terms)) for template, terms in claims]
