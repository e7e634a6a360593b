"""The one way across a boundary: terms leave a state as copies, and their constraints with them."""

from __future__ import annotations

from collections.abc import Callable, Container, Hashable, Iterator, Sequence

from nomkanren.errors import NomkanrenError
from nomkanren.search.copying.hiding import NAMELESS
from nomkanren.search.copying.interning import Interner
from nomkanren.search.copying.residue import Residue
from nomkanren.search.copying.templates import Template
from nomkanren.search.copying.variants import variant_of
from nomkanren.solver.builtin.notes import noted, simplified
from nomkanren.solver.store.constraints import Constraint
from nomkanren.solver.store.state import EMPTY, Note, State
from nomkanren.syntax.printer import sketch
from nomkanren.terms.atoms import Atom
from nomkanren.terms.atomsets import atom_set, image
from nomkanren.terms.groups import TRIVIAL
from nomkanren.terms.nodes import new_like
from nomkanren.terms.perms import Perm
from nomkanren.terms.protocol import CONSTANT, KIND, LEAVES, VARIABLE, Term
from nomkanren.terms.traversal.transform import Detachment, suspended
from nomkanren.terms.traversal.walking import mentioned_atoms, subterms, walk
from nomkanren.terms.variables import Variable


class Snapshot:
    """Copies of some `terms`, which hold in any state. Their variables are new *twins*, apart
    from those that are kept, and each first occurs with no permutation on it.

    It is told the ids of the nodes that are known to be `ground`. Unless it `is_exact`, the
    variables' constraints will be left behind, so it relies on none.

    twins     by token, the new variable, and the permutation of the old that it stands for.
    kept      by token, the variables that it has met and not renamed.
    notes     by token, those of the copy's variables, once it is taken `with_constraints`.
    """

    def __init__(
        self,
        state: State,
        terms: Sequence[Term],
        is_kept: Callable[[Hashable], bool] = lambda _: False,
        ground: Container[int] = (),
        is_exact: bool = True,
    ) -> None:
        self._note = state.note if is_exact else EMPTY.note
        self._state, self._originals, self._is_kept = state, terms, is_kept
        self.twins: dict[Hashable, tuple[Variable, Perm]] = {}
        self.kept: dict[Hashable, Variable] = {}
        self.originals: dict[Hashable, Term] = {}  # By a twin's token, what it stands for.
        self.notes: dict[Hashable, Note] = {}
        self.constraints: list[Constraint] = []
        self._variables: dict[Hashable, Variable] = {}
        self._ground, self.is_cyclic = ground, state.cyclic
        self._detach: Detachment | None = None
        self.terms = list(map(self.copy, terms))

    def copy(self, term: Term) -> Term:
        perm, top = walk(term, self._state.bindings)
        if type(top) in LEAVES:
            return perm.images.get(top, top)
        if KIND[type(top)] == VARIABLE:
            return self._at_variable(perm, top)
        self._detach = self._detach or Detachment(
            self._state.bindings, self._at_variable, self._ground
        )
        return self._detach(term)

    def _at_variable(self, perm: Perm, variable: Variable) -> Term:
        if self._is_kept(variable.token):
            return suspended(perm, self.kept.setdefault(variable.token, variable))
        if variable.token not in self.twins:
            twin = new_like(variable)
            self.twins[variable.token], self.originals[twin.token] = (
                (twin, perm),
                suspended(perm, variable),
            )
        twin, first = self.twins[variable.token]
        if perm is first:
            return twin
        note = self._note(variable.token)
        relative = simplified(first.inverse() * perm, note)
        return suspended(first * relative * first.inverse(), twin)

    def with_constraints(self, earlier: State = EMPTY) -> Snapshot:
        """Copy the constraints too, apart from what an `earlier` state says of kept variables."""
        state = self._state
        if not (self.twins or self.kept or state.delayed or state.agenda):
            return self
        residue = Residue(state, self._originals, self._is_kept, earlier=earlier)
        self.constraints = [
            constraint.copied(self.copy)
            for constraint in residue.constraints
            if earlier is EMPTY
            or (constraint.is_undecided and constraint not in earlier.delayed)
            or not all(map(self._is_kept, residue.variables_in(constraint)))
        ]
        for variable, note in residue.notes():
            if variable.token in self.twins:
                variable, perm = self.twins[variable.token]
                note = _permuted(perm, note)
            elif note is earlier.note(variable.token):
                continue
            if not note.is_blank:
                self.notes[variable.token], self._variables[variable.token] = note, variable
        return self

    def key(
        self, interner: Interner, since: int, is_fixed: Callable[[Atom], bool] = lambda _: False
    ) -> Hashable:
        return variant_of(self.terms, interner, since, is_fixed, self.notes, self.constraints).key

    def _all_terms(self) -> list[Term]:
        return [*self.terms, *[part for each in self.constraints for part in each.taken_apart()[1]]]

    def forget_atoms(self, is_local: Callable[[Atom], bool]) -> None:
        """That a local atom is fresh says nothing, if no term has it: it can't turn up again."""
        if any(is_local(atom) for note in self.notes.values() for atom in note.fresh):
            shown = mentioned_atoms(self._all_terms())
            shown.update(*[note.group.moved for note in self.notes.values()])
            for token, note in list(self.notes.items()):
                fresh = [atom for atom in note.fresh if atom in shown or not is_local(atom)]
                self.notes[token] = note._replace(fresh=atom_set(fresh))
                if self.notes[token].is_blank:
                    del self.notes[token]

    def require_whole(
        self,
        is_local: Callable[[Hashable], bool],
        is_renamed: Callable[[Atom], bool] = lambda _: False,
    ) -> None:
        """Raise if an object that can't be copied holds a name that the copy should change."""
        state = self._state
        for thing, name in _names_in_constants(self._all_terms()):
            if type(name) is Atom:
                is_lost = is_renamed(name)
            else:
                is_known = any(name.token in each for each in (state.bindings, self.twins))
                is_lost = is_known and is_local(name.token)
            if is_lost:
                raise NomkanrenError(
                    f"{thing} holds {sketch(name)} where it can't be copied, as in an iterator or "
                    "in an object that is no term, so it can't leave the search that made it: "
                    "give it a list, a tuple or a dataclass"
                )

    def all_constraints(self) -> list[Constraint]:
        notes = [
            c for token, note in self.notes.items() for c in noted(self._variables[token], note)
        ]
        return [*notes, *self.constraints]

    @property
    def is_plain(self) -> bool:
        """Whether its terms are all that there is to it."""
        return not (self.notes or self.constraints or self.is_cyclic)


def _permuted(perm: Perm, note: Note) -> Note:
    group = TRIVIAL
    for generator in note.group.generators:
        group = group.including(perm * generator * perm.inverse())
    return Note(image(perm, note.fresh), group, note.sort, note.marks)


def _names_in_constants(terms: list[Term]) -> Iterator[tuple[str, Term]]:
    """Those that a copy leaves as they are: a function's variables, and all in other objects."""
    for part in subterms(terms):
        if type(part) is Template:
            yield from (("a goal that still waits", name) for name in part.hidden)
        elif type(part) not in NAMELESS and KIND[type(part)] == CONSTANT:
            inside = Template(part)
            names = [*inside.holes.values(), *inside.hidden]
            yield from ((f"a {type(part).__name__} in an answer", name) for name in names)
