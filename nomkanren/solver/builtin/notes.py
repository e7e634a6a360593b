"""What a note says, as constraints, so that it is copied and printed as all others are."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

from nomkanren.solver.builtin.domains import has_domain
from nomkanren.solver.rules.equations import Solver
from nomkanren.solver.store.constraints import Claim, Constraint, Resolve, claim
from nomkanren.solver.store.state import BLANK, Note, State
from nomkanren.terms.atoms import atom_order
from nomkanren.terms.atomsets import atom_set
from nomkanren.terms.nodes import Moved, is_env
from nomkanren.terms.perms import IDENTITY, SMALL, Perm, extending
from nomkanren.terms.protocol import Term
from nomkanren.terms.sorts import ATOMIC, NUMBER, STRING
from nomkanren.terms.traversal.transform import suspended
from nomkanren.terms.variables import Variable

_SORTS = {sort.goal: sort for sort in (ATOMIC, NUMBER, STRING)}


class Fresh(Constraint):
    """Each of some atoms is fresh for a term."""

    __slots__ = ()
    name, template = "fresho", "{} # {}"

    def fresh_pairs(self) -> Iterable[tuple[Term, Term]]:
        return [(atom, self.terms[1]) for atom in self.terms[0]]

    def recheck(self, solver: Solver) -> bool:
        atoms, term = self.terms
        return solver.freshen(atom_set(atoms), term)

    def claims(self, state: State, resolve: Resolve) -> Iterable[Claim]:
        atoms, term = self.terms
        shown, is_apart = resolve(term), not is_env(term)
        return [claim(self.name, (atom, shown), self.template, is_apart=is_apart) for atom in atoms]


class Fixed(Constraint):
    """The permutation with these cycles fixes a term."""

    __slots__ = ()
    name = "fixo"

    def recheck(self, solver: Solver) -> bool:
        cycles, term = self.terms
        solver.equate(term, Moved(Perm(*cycles), term))
        return True

    def claims(self, state: State, resolve: Resolve) -> Iterable[Claim]:
        perm, term = Perm(*self.terms[0]), resolve(self.terms[1])
        return [Claim((self.name, perm, term), "{} = {}", (Moved(perm, term), term))]


class Sorted(Constraint):
    """A term has the sort of some goal, such as "atomo"."""

    __slots__ = ()

    def recheck(self, solver: Solver) -> bool:
        goal, term = self.terms
        return solver.require_sort(term, _SORTS[goal])

    def claims(self, state: State, resolve: Resolve) -> Iterable[Claim]:
        goal, term = self.terms
        if _SORTS[goal] is not ATOMIC:
            return [claim(goal, [resolve(term)])]
        return [claim(goal, [resolve(term)], "atomo({})", is_apart=True)]


def noted(variable: Variable, note: Note) -> Iterator[Constraint]:
    if note.sort and not has_domain(note.marks):  # A domain says its sort too.
        yield Sorted(note.sort.goal, variable)
    if note.fresh:
        yield Fresh(tuple(sorted(note.fresh, key=atom_order)), variable)
    for perm in note.group.generators:
        yield Fixed(perm.cycles(), variable)
    for mark in note.marks.values():
        yield from mark.constraints(variable, note.sort)


def simplified(perm: Perm, note: Note) -> Perm:
    """A permutation that acts as `perm` does on a variable with this note."""
    if note.is_atomless:
        return IDENTITY
    if perm is IDENTITY or note is BLANK or len(perm.images) > SMALL:
        return perm
    perm = extending(move for move in perm.images.items() if move[0] not in note.fresh)
    return IDENTITY if perm in note.group else perm


def at_open_variable(state: State) -> Callable[[Perm, Variable], Term]:
    """How an answer writes a variable under a permutation."""
    return lambda perm, v: suspended(simplified(perm, state.note(v.token)), v)
