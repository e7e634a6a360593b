"""Taking terms out of a state, with their constraints, for use in another."""

from __future__ import annotations

from collections.abc import Callable, Container, Hashable, Iterable, Sequence

from nomkanren.search.claims import Entry, entry_of, noted, posted, require_copyable
from nomkanren.search.goals import Goal
from nomkanren.search.templates import Template
from nomkanren.solver.interning import Interner
from nomkanren.solver.residue import Residue, simplified
from nomkanren.solver.state import BLANK, EMPTY, Note, State
from nomkanren.terms.atoms import Atom
from nomkanren.terms.atomsets import atom_set, image
from nomkanren.terms.groups import TRIVIAL
from nomkanren.terms.nodes import new_like
from nomkanren.terms.perms import Perm
from nomkanren.terms.protocol import Term
from nomkanren.terms.transform import Detachment, suspended
from nomkanren.terms.variables import Variable
from nomkanren.terms.walking import open_variables


class Snapshot:
    """Copies of some `terms`, which hold in any state. Their variables are new, apart from
    those that are `kept`, and each first occurs with no permutation on it.

    ground    the ids of nodes known to hold no variable.
    is_exact  False if the variables' constraints will be left behind, so that none is relied on.
    copies    by token, the new variable, and the permutation of the old that it stands for.
    """

    def __init__(
        self,
        state: State,
        terms: Sequence[Term],
        is_kept: Callable[[Hashable], bool] = lambda _: False,
        ground: Container[int] = (),
        is_exact: bool = True,
    ) -> None:
        self._notes = state.notes if is_exact else EMPTY.notes
        self._state, self._originals, self._is_kept = state, terms, is_kept
        self.copies: dict[Hashable, tuple[Variable, Perm]] = {}
        self.notes: dict[Variable, Note] = {}
        self.entries: list[Entry] = []
        self.copy = Detachment(state.bindings, self._at_variable, ground)
        self.terms = list(map(self.copy, terms))

    def _at_variable(self, perm: Perm, variable: Variable) -> Term:
        if self._is_kept(variable.token):
            return suspended(perm, variable)
        if variable.token not in self.copies:
            self.copies[variable.token] = new_like(variable), perm
        twin, first = self.copies[variable.token]
        note = self._notes.get(variable.token, BLANK)
        relative = simplified(first.inverse() * perm, note)
        return suspended(first * relative * first.inverse(), twin)

    def with_constraints(self, before: State = EMPTY) -> Snapshot:
        """Copy those on the new variables too, and the goals that began to wait since `before`."""
        state = self._state
        if not self.copies and not state.delayed:
            return self

        def is_new(constraint: object) -> bool:
            return getattr(constraint, "is_undecided", False) and constraint not in before.delayed

        claims = [
            claim
            for claim in Residue(state, self._originals, is_new).claims
            if is_new(claim.source)
            or not all(map(self._is_kept, open_variables(claim.terms, state.bindings)))
        ]
        require_copyable(claims)
        self.entries = [entry_of(claim, self.copy) for claim in claims]
        for token, (twin, perm) in self.copies.items():
            if note := state.notes.get(token):
                group = TRIVIAL
                for generator in note.group.generators:
                    group = group.including(perm * generator * perm.inverse())
                self.notes[twin] = Note(image(perm, note.fresh), group, note.sort, note.absent)
        return self

    def is_constant(self, interner: Interner, since: int) -> bool:
        """Whether it has no variable, no constraint, and no new atom with a serial above this."""
        numbers = map(interner.number, self.terms)
        is_old = all(n is not None and interner.youngest[n] <= since for n in numbers)
        return is_old and not self.entries

    def forget_atoms_beyond(self, atoms: Iterable[Atom], is_local: Callable[[Atom], bool]) -> None:
        """That a local atom is fresh says nothing, unless it is among these or in our terms."""
        groups = [note.group.generators for note in self.notes.values()]
        shown = {*atoms, *Template((self.terms, self.entries, groups), is_local).holes}
        for twin, note in self.notes.items():
            fresh = [atom for atom in note.fresh if atom in shown or not is_local(atom)]
            self.notes[twin] = note._replace(fresh=atom_set(fresh))

    def goal(self) -> Goal:
        return posted([*[e for pair in self.notes.items() for e in noted(*pair)], *self.entries])
