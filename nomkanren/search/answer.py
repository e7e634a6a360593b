"""An answer: a value, and every constraint that bears on it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from functools import cached_property
from typing import Any

from nomkanren.solver.cycles import resolved
from nomkanren.solver.state import BLANK, Note, State, foreign_constraints
from nomkanren.syntax.printer import Notation, Printer
from nomkanren.terms.atoms import Atom, atom_order
from nomkanren.terms.nodes import Suspension, moved
from nomkanren.terms.perms import IDENTITY, SMALL, Perm, extending
from nomkanren.terms.protocol import Term
from nomkanren.terms.structure import Node, flattened, identical, unflattened
from nomkanren.terms.transform import Instantiation, suspended
from nomkanren.terms.variables import Variable
from nomkanren.terms.walking import open_variables

_FIELDS = "value", "freshness", "fixpoints", "disequalities", "atomic", "delayed"


def simplified(perm: Perm, note: Note) -> Perm:
    """A permutation that acts as `perm` does on a variable with this note."""
    if perm is IDENTITY or note is BLANK or len(perm.images) > SMALL:
        return perm
    perm = extending(move for move in perm.images.items() if move[0] not in note.fresh)
    return IDENTITY if perm in note.group else perm


class Answer:
    """`value` is the query, reified. The other fields constrain the variables left in it:

    freshness      a set of (atom, variable)
    fixpoints      a set of (Perm, variable)
    disequalities  pairs of terms that must stay different
    atomic         the variables that stand for atoms
    delayed        whatever else still waits, as (goal's name, *arguments)

    Each is worked out when first read: n variables under n binders have n² freshness pairs.
    """

    def __init__(self, state: State, query: Term) -> None:
        self._state, self._query = state, query

    def _reified(self, term: Term) -> Term:
        def at_variable(perm: Perm, variable: Variable) -> Term:
            note = self._state.notes.get(variable.token, BLANK)
            return suspended(simplified(perm, note), variable)

        return resolved(self._state, term, at_variable)

    @cached_property
    def value(self) -> Any:
        return self._reified(self._query)

    @cached_property
    def _bearing(self) -> tuple[dict[Hashable, Variable], list[tuple[Any, ...]]]:
        """The open variables and the waiting constraints that are linked to the query."""
        bindings = self._state.bindings
        variables = open_variables(self._query, bindings)
        waiting = [
            (entry, spent, open_variables(entry, bindings)) for entry, spent in self._waiting()
        ]
        mentions: dict[Hashable, list[int]] = {}
        for index, (_, _, found) in enumerate(waiting):
            for token in found:
                mentions.setdefault(token, []).append(index)
        is_kept: dict[int, bool] = {}
        tokens = list(variables)
        for token in tokens:
            for index in mentions.get(token, ()):
                if index not in is_kept:
                    _, is_spent, found = waiting[index]
                    is_kept[index] = not is_spent(self._state)
                    if is_kept[index]:
                        tokens += [other for other in found if other not in variables]
                        variables.update(found)
        return variables, [self._reified(waiting[i][0]) for i in sorted(is_kept) if is_kept[i]]

    def _waiting(self) -> Iterator[tuple[tuple[Any, ...], Callable[[State], bool]]]:
        def never(_: State) -> bool:
            return False

        for constraint in self._state.waiting_constraints():
            yield (constraint.name, *constraint.terms), constraint.is_spent
        for left, right, perm, fresh in self._state.pending_equations():
            yield ("unifyo", left, moved(perm, right)), never
            yield from ((("fresho", atom, right), never) for atom in fresh)
        yield from ((entry, never) for entry in foreign_constraints(self._state))

    def _notes(self) -> Iterator[tuple[Variable, Note]]:
        notes = self._state.notes
        if notes:
            yield from (
                (v, notes[token]) for token, v in self._bearing[0].items() if token in notes
            )

    @cached_property
    def freshness(self) -> frozenset[tuple[Atom, Variable]]:
        return frozenset((atom, v) for v, note in self._notes() for atom in note.fresh)

    @cached_property
    def fixpoints(self) -> frozenset[tuple[Perm, Variable]]:
        return frozenset((p, v) for v, note in self._notes() for p in note.group.generators)

    @cached_property
    def atomic(self) -> frozenset[Variable]:
        return frozenset(variable for variable, note in self._notes() if note.atomic)

    @cached_property
    def disequalities(self) -> tuple[tuple[Term, Term], ...]:
        return tuple(entry[1:] for entry in self._bearing[1] if entry[0] == "neqo")

    @cached_property
    def delayed(self) -> tuple[tuple[Any, ...], ...]:
        return tuple(entry for entry in self._bearing[1] if entry[0] != "neqo")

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


def constraint_claims(answer: Answer) -> list[tuple[str, Any]]:
    freshness = sorted(answer.freshness, key=lambda pair: (str(pair[1]), atom_order(pair[0])))
    fixpoints = sorted(answer.fixpoints, key=lambda pair: (str(pair[1]), repr(pair[0])))
    claims: list[tuple[str, Any]] = [("{} # {}", pair) for pair in freshness]
    claims += [("{} = {}", (Suspension(perm, variable), variable)) for perm, variable in fixpoints]
    claims += [("atomo({})", (variable,)) for variable in sorted(answer.atomic, key=str)]
    claims += [("{} ≠ {}", pair) for pair in answer.disequalities]
    return claims + [
        ("{} # {}", entry[1:]) if entry[0] == "fresho" else ("{}", (entry,))
        for entry in answer.delayed
    ]


def written_claims(claims: list[tuple[str, Any]], notation: Notation) -> list[str]:
    """One printer writes them all, so that new atoms get one name throughout."""
    printer = Printer([terms for _, terms in claims], notation)
    return [template.format(*map(printer.write, terms)) for template, terms in claims]
