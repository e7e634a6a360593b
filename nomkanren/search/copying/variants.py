"""The key by which tables, `distinct`, overlaps and counterexamples tell repeats. It is equal for
terms and constraints that differ only in names, and in how cycles are unrolled.

A term with variables is written as a ground one, whose variables and renameable atoms are the
binders of a letrec and whose constraints are its garbage. Canonical labelling does the rest.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from nomkanren.errors import NomkanrenError
from nomkanren.search.copying.interning import Interner, finite_form
from nomkanren.solver.store.constraints import Constraint, Unordered
from nomkanren.solver.store.state import EMPTY, Note
from nomkanren.terms.atoms import Atom, is_new, new_atom, serial
from nomkanren.terms.nodes import Environment, EnvVar, Lam, Letrec, Moved, binders_of
from nomkanren.terms.protocol import COMPOUND, CONSTANT, KIND, OPEN, VARIABLE, Term, rebuild
from nomkanren.terms.traversal.scopes import ScopedFold
from nomkanren.terms.traversal.transform import Detachment
from nomkanren.terms.traversal.walking import NO_BINDINGS, walk

_MOST_ELEMENTS = 720
NO_NOTES: Mapping[Hashable, Note] = {}


class Variant(NamedTuple):
    """`names` are the variables and the renameable atoms, in an order that all variants share."""

    key: Hashable
    names: Sequence[Term]


def variant_of(
    terms: Sequence[Term],
    interner: Interner,
    since: int,
    is_fixed: Callable[[Atom], bool] = lambda _: False,
    notes: Mapping[Hashable, Note] = NO_NOTES,
    constraints: Sequence[Constraint] = (),
) -> Variant:
    """Of detached terms. A new atom with a serial above `since` is renameable, unless fixed."""
    keys: list[Hashable] = []
    varying = []
    for term in terms:
        number = None if KIND[type(term)] == VARIABLE else interner.number(term)
        if number is None or interner.youngest[number] > since:
            varying.append(term)
            number = None
        keys.append(number)
    if not notes and not constraints and all(KIND[type(term)] == VARIABLE for term in varying):
        variables = {term.token: term for term in varying}
        places = {token: place for place, token in enumerate(variables)}
        keys += [(type(term) is EnvVar, places[term.token]) for term in varying]
        return Variant(tuple(keys), list(variables.values()))
    encoder = Encoder(lambda a: serial(a) > since and is_new(a) and not is_fixed(a), notes)
    key, binders = interner.graph.labelled(encoder.letrec(varying, constraints))
    names = {stand_in: name for name, stand_in in encoder.stand_ins.items()}
    return Variant((*keys, key), [names[binder] for binder in binders if binder in names])


def _unordered(items: Iterable[Term]) -> Term:
    listed = list(items)
    return Letrec({new_atom(): item for item in listed}, 0) if len(listed) > 1 else tuple(listed)


class Encoder(ScopedFold[Term]):
    """`stand_ins` has an atom for each variable, and for each renameable atom, that it has met."""

    def __init__(
        self, is_renameable: Callable[[Atom], bool], notes: Mapping[Hashable, Note]
    ) -> None:
        self._is_renameable = is_renameable
        self._state = EMPTY.with_notes(notes)
        self.stand_ins: dict[Term, Atom] = {}
        self._links: list[Moved] | None = None

    def letrec(self, terms: Sequence[Term], constraints: Iterable[Constraint]) -> Letrec:
        body = tuple(map(self.encoded, terms))
        facts = [self.encoded(constraint.outline()) for constraint in constraints]
        variables = [name for name in self.stand_ins if type(name) is not Atom]
        notes = [self._state.note(variable.token) for variable in variables]
        for variable, note in zip(variables, notes):
            marked = [
                c for mark in note.marks.values() for c in mark.constraints(variable, note.sort)
            ]
            facts += [self.fold(constraint.outline()) for constraint in marked]
            for perm in note.group.elements(_MOST_ELEMENTS) or note.group.generators:
                moves = [tuple(map(self._free, move)) for move in perm.images.items()]
                facts.append((self.stand_ins[variable], _unordered(moves)))
        bindings: dict[Atom, Term] = dict.fromkeys(self.stand_ins.values(), "atom")
        for variable, note in zip(variables, notes):
            # It says nothing that an atom is fresh, if the atom is nowhere else.
            fresh = [a for a in note.fresh if a in self.stand_ins or not self._is_renameable(a)]
            kind = type(variable) is EnvVar, note.sort and note.sort.goal
            bindings[self.stand_ins[variable]] = *kind, _unordered(map(self._free, fresh))
        return Letrec({new_atom(): fact for fact in facts} | bindings, body)

    def encoded(self, term: Term) -> Term:
        try:
            term = finite_form(term, self._state)
        except NomkanrenError:  # No letrec denotes this cycle, so we take it as it is written.
            detach = Detachment(NO_BINDINGS)
            term, self._links = detach(term), list(detach.links.values())
            term = self.fold([term, [link.term for link in self._links]])
            self._links = None
            return "cyclic", term
        return self.fold(term)

    def _stand_in(self, name: Term) -> Atom:
        return self.stand_ins.get(name) or self.stand_ins.setdefault(name, new_atom())

    def _free(self, atom: Atom) -> Atom:
        return self._stand_in(atom) if self._is_renameable(atom) else atom

    def binds(self, node: Term) -> bool:
        return KIND[type(node)] != OPEN and self._links is None

    def bind(self, node: Lam | Letrec) -> Sequence[Any]:
        return [new_atom() for _ in binders_of(node)]

    def atom(self, atom: Atom, meaning: Any) -> Term:
        return meaning or self._free(atom)

    def constant(self, value: Term) -> Term:
        return value

    def leaf(self, term: Term) -> Term:
        """A variable comes with what becomes of each atom that it may hold, if anything does."""
        if KIND[type(term)] == CONSTANT:
            return self.constant(term)
        if self._links and type(term) is Moved:
            return "link", self._links.index(term)
        perm, variable = walk(term, NO_BINDINGS)
        note = self._state.note(variable.token)
        bound = [perm.inverse()(atom) for atom, meaning in self.meanings.items() if meaning]
        moves = [
            (self._free(atom), self.atom(perm(atom), self.meanings.get(perm(atom))))
            for atom in dict.fromkeys([*bound, *perm.images])
            if atom not in note.fresh and not note.is_atomless
        ]
        return None, self._stand_in(variable), _unordered(moves)

    def node(self, node: Term, label: Any, parts: list[Term]) -> Term:
        if type(node) is Unordered or type(node) is Environment:
            return self.constant(type(node)), _unordered(parts)
        if KIND[type(node)] == COMPOUND or not self.binds(node):
            return self.constant(_Label(type(node), label)), *parts
        return rebuild(node, [*label, *parts])


class _Label:
    """A node's label as a constant: users' constructors must not see our encoded parts."""

    def __init__(self, cls: type, label: Any) -> None:
        self._key = cls, label

    def __eq__(self, other: object) -> bool:
        return type(other) is _Label and bool(self._key == other._key)

    def __hash__(self) -> int:
        return hash(self._key[0])

    def __repr__(self) -> str:
        cls, label = self._key
        is_set = type(label) is tuple and type(label[-1]) is frozenset  # Its order varies.
        return f"{cls.__name__} {sorted(map(repr, label[-1])) if is_set else label}"
