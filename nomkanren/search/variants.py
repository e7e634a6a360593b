"""Keys that are equal for terms that differ only in names and in how cycles are unrolled.

A term with variables is written as a ground one, whose variables and renameable atoms are the
binders of a letrec and whose constraints are its garbage. Canonical labelling does the rest.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NamedTuple

from nomkanren.search.snapshots import Snapshot
from nomkanren.search.templates import Template
from nomkanren.solver.cycles import resolved
from nomkanren.solver.interning import Interner
from nomkanren.solver.state import BLANK, Note, State
from nomkanren.terms.atoms import Atom, is_new, new_atom, serial
from nomkanren.terms.maps import Map
from nomkanren.terms.nodes import EnvVar, Lam, Letrec, binders_of
from nomkanren.terms.protocol import COMPOUND, CONSTANT, KIND, OPEN, VARIABLE, Term, rebuild
from nomkanren.terms.scopes import ScopedFold
from nomkanren.terms.walking import NO_BINDINGS, walk

_MOST_ELEMENTS = 720


class Variant(NamedTuple):
    """atoms   the renameable atoms that matter, in an order that all variants share.
    varying  the places of the terms that hold a variable or such an atom.
    """

    key: Hashable
    atoms: Sequence[Atom]
    varying: Sequence[int]


def variant_of(
    snapshot: Snapshot, interner: Interner, since: int, is_fixed: Callable[[Atom], bool]
) -> Variant:
    """New atoms with serials above `since` are renameable, unless `is_fixed` says no."""
    keys: list[Hashable] = []
    varying: list[int] = []
    for place, term in enumerate(snapshot.terms):
        number = None if KIND[type(term)] == VARIABLE else interner.number(term)
        if number is None or interner.youngest[number] > since:
            varying.append(place)
            number = None
        keys.append(number)
    terms = [snapshot.terms[place] for place in varying]
    twins = {twin.token: index for index, (twin, _) in enumerate(snapshot.copies.values())}
    are_bare = all(KIND[type(term)] == VARIABLE and term.token in twins for term in terms)

    def is_renameable(atom: Atom) -> bool:
        return serial(atom) > since and is_new(atom) and not is_fixed(atom)

    def says_nothing(note: Note) -> bool:
        return note[1:4] == BLANK[1:4] and all(map(is_renameable, note.fresh))

    if are_bare and not snapshot.entries and all(map(says_nothing, snapshot.notes.values())):
        return Variant(
            (*keys, *[(type(term) is EnvVar, twins[term.token]) for term in terms]), (), varying
        )
    encoder = _Encoder(snapshot, is_renameable)
    letrec = encoder.letrec(terms)
    key, binders = interner.graph.labelled(letrec)
    atoms = {stand_in: atom for atom, stand_in in encoder.atoms.items()}
    return Variant((*keys, key), [atoms[binder] for binder in binders if binder in atoms], varying)


def _unordered(items: Iterable[Term]) -> Term:
    listed = list(items)
    return Letrec({new_atom(): item for item in listed}, 0) if len(listed) > 1 else tuple(listed)


class _Encoder(ScopedFold[Term]):
    def __init__(self, snapshot: Snapshot, is_renameable: Callable[[Atom], bool]) -> None:
        self._snapshot, self._is_renameable = snapshot, is_renameable
        self._variables = {twin.token: new_atom() for twin, _ in snapshot.copies.values()}
        self._state = State()
        self._state.notes = Map({twin.token: note for twin, note in snapshot.notes.items()})
        self.atoms: dict[Atom, Atom] = {}

    def letrec(self, terms: Sequence[Term]) -> Letrec:
        body = tuple(map(self._encoded, terms))
        facts = [self._entry(*entry) for entry in self._snapshot.entries]
        for token, note in self._state.notes.items():
            for perm in note.group.elements(_MOST_ELEMENTS) or note.group.generators:
                moves = [tuple(map(self._free, move)) for move in perm.images.items()]
                facts.append(("fixo", self._variables[token], _unordered(moves)))
        bindings: dict[Atom, Term] = {new_atom(): fact for fact in facts}
        for token, binder in self._variables.items():
            note = self._state.notes.get(token, BLANK)
            # It says nothing that an atom is fresh, if the atom is nowhere else.
            fresh = [a for a in note.fresh if a in self.atoms or not self._is_renameable(a)]
            sort = note.sort and note.sort.goal
            bindings[binder] = (
                type(token) is EnvVar,
                sort,
                note.absent,
                _unordered(map(self._free, fresh)),
            )
        return Letrec(bindings | dict.fromkeys(self.atoms.values(), "atom"), body)

    def _entry(self, name: str, *arguments: Any) -> Term:
        if name in ("noto", "project"):
            return name, self._encoded(Template(arguments, self._is_renameable).outline())
        if name == "distinct":
            return name, _unordered(map(self._encoded, arguments))
        if name != "neqo":
            return name, *map(self._encoded, arguments)
        left, right = arguments
        is_split = type(left) is type(right) is tuple and len(left) == len(right)
        pairs = zip(left, right) if is_split else [(left, right)]
        return name, _unordered(_unordered(map(self._encoded, pair)) for pair in pairs)

    def _encoded(self, term: Term) -> Term:
        return self.fold(resolved(self._state, term, as_key=True))

    def _free(self, atom: Atom) -> Atom:
        if not self._is_renameable(atom):
            return atom
        return self.atoms.get(atom) or self.atoms.setdefault(atom, new_atom())

    def binds(self, node: Term) -> bool:
        return KIND[type(node)] != OPEN

    def bind(self, node: Lam | Letrec) -> Sequence[Any]:
        return [new_atom() for _ in binders_of(node)]

    def atom(self, atom: Atom, meaning: Any) -> Term:
        return meaning or self._free(atom)

    def leaf(self, term: Term) -> Term:
        """A variable, with what becomes of each atom that it may hold, if anything does."""
        if KIND[type(term)] == CONSTANT:
            return term
        perm, variable = walk(term, NO_BINDINGS)
        note = self._state.notes.get(variable.token, BLANK)
        bound = [perm.inverse()(atom) for atom, meaning in self.meanings.items() if meaning]
        moves = [
            (self._free(atom), self.atom(perm(atom), self.meanings.get(perm(atom))))
            for atom in dict.fromkeys([*bound, *perm.images])
            if atom not in note.fresh and not note.is_atomless
        ]
        return _Encoder, self._variables.get(variable.token) or repr(variable), _unordered(moves)

    def node(self, node: Term, label: Any, parts: list[Term]) -> Term:
        if KIND[type(node)] in (COMPOUND, OPEN):
            return _Label(label), *parts
        return rebuild(node, [*label, *parts])


class _Label:
    """A node's label as a constant: users' constructors must not see our encoded parts."""

    def __init__(self, label: Any) -> None:
        self._label = label

    def __eq__(self, other: object) -> bool:
        return type(other) is _Label and bool(self._label == other._label)

    def __hash__(self) -> int:
        return hash(self._label[0] if type(self._label) is tuple else self._label)
