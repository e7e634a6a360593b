"""Choosing names for the binders that EnvVars have taken.

Until then each has a new atom, an *unknown*. The pattern forces some unknowns to be equal
to others or to given atoms; in a *scope*, all binders and free atoms must stay distinct.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Container, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from nomkanren.solver.matching.stages import through
from nomkanren.solver.pairing.search import pairings
from nomkanren.solver.rules.equations import Solver
from nomkanren.solver.store.state import EMPTY, State
from nomkanren.terms.atoms import Atom, atom_order
from nomkanren.terms.nodes import Letrec, moved
from nomkanren.terms.perms import Perm
from nomkanren.terms.protocol import Term
from nomkanren.terms.traversal.layouts import settled
from nomkanren.terms.traversal.transform import Instantiation
from nomkanren.terms.traversal.walking import walk
from nomkanren.terms.variables import new_variable


class Copy(NamedTuple):
    """What one occurrence of a variable or EnvVar has matched, under its permutation.

    `atoms` are its free atoms and, for an EnvVar, the binders of its `bindings`.
    """

    perm: Perm
    body: Term
    bindings: Sequence[tuple[Atom, Term]]
    atoms: Sequence[Atom]

    def closed(self, listed: Term) -> Letrec:
        """With all its atoms bound, so that unification finds how they can be renamed."""
        values = dict.fromkeys(self.atoms) | {atom: (value,) for atom, value in self.bindings}
        return Letrec(values, (self.body, listed))


def _renamings(
    first: Copy, second: Copy, shared: Container[Atom]
) -> Iterator[zip[tuple[Atom, Atom]]]:
    """The bijections of atoms that make two copies equal, one for each way to map `shared`."""
    if len(first.atoms) != len(second.atoms):
        return
    telling = tuple([atom for atom in second.atoms if atom in shared])
    for images in _listed_images(first, (), second, (), telling):
        for every_image in _listed_images(first, images, second, telling, tuple(second.atoms)):
            yield zip(every_image, second.atoms)
            break


def _listed_images(
    first: Copy, fixed_images: Term, second: Copy, fixed: Term, listed: Term
) -> Iterator[Term]:
    solver, images = Solver(EMPTY), new_variable()
    if solver.unify(first.closed((fixed_images, images)), second.closed((fixed, listed))):
        for answer in filter(None, pairings(solver)):
            yield Instantiation(answer.bindings)(images)


class Namer:
    """Solves for the unknowns, as variables that stand for atoms."""

    def __init__(self, own_names: Mapping[Atom, Atom], scopes: Sequence[Collection[Atom]]) -> None:
        self.own_names = own_names
        self._scopes = scopes
        self._variables = {unknown: new_variable() for unknown in own_names}

    def _term(self, atom: Atom, perm: Perm) -> Term:
        return moved(perm.inverse(), self._variables.get(atom, atom))

    def agreements(
        self,
        captured: Iterable[tuple[Atom, Atom]],
        repeats: Sequence[tuple[Copy, Copy]],
        private: Container[Atom],
    ) -> Iterator[State]:
        """Each most general way to give the captured atoms their names and repeats one value."""
        solver = Solver(EMPTY)
        if not all(solver.unify(self._variables.get(atom, atom), name) for atom, name in captured):
            return iter(())
        return through([partial(self._agree, *pair, private) for pair in repeats], solver)

    def _agree(
        self, first: Copy, second: Copy, private: Container[Atom], state: State
    ) -> Iterator[State]:
        shared = {atom for atom in second.atoms if atom not in private}
        for renaming in _renamings(first, second, shared):
            solver = Solver(state)
            pairs = [(self._term(a, first.perm), self._term(b, second.perm)) for a, b in renaming]
            if all(solver.require_sort(a) and solver.unify(a, b) for a, b in pairs):
                yield solver

    def distinct(self, state: State) -> Iterator[State]:
        """Each way to keep scopes' atoms distinct. Two that differ by a permutation alone,
        like N and (a b)·N, confine N to the atoms that it moves.
        """
        work = [state]
        while work:
            state = work.pop()
            collision = self._collision(state)
            if collision is None:
                yield state
                continue
            root, difference = collision
            for atom in sorted(difference.images, key=atom_order, reverse=True):
                solver = Solver(state)
                if solver.unify(root, atom):
                    work.append(solver)

    def _collision(self, state: State) -> tuple[Term, Perm] | None:
        for scope in self._scopes:
            seen: dict[Hashable, Perm] = {}
            for atom in scope:
                perm, root = walk(self._variables.get(atom, atom), state.bindings)
                key = perm(root) if type(root) is Atom else root.token
                if key in seen:
                    return root, Perm() if type(root) is Atom else seen[key].inverse() * perm
                seen[key] = perm
        return None

    def open_names(self, state: State) -> tuple[dict[Atom, Term], list[list[Term]], list[Any]]:
        """A term for each unknown; the rows of terms that must differ; (term, its fresh atoms)."""
        names = {unknown: settled(v, state.bindings) for unknown, v in self._variables.items()}
        scopes = [[names.get(atom, atom) for atom in scope] for scope in self._scopes]
        notes = ((v, state.note(v.token)) for v in self._variables.values())
        fresh = [(v, note.fresh) for v, note in notes if v.token not in state.bindings]
        return names, scopes, [pair for pair in fresh if pair[1]]

    def names(self, state: State, prefer_own: bool) -> tuple[dict[Atom, Atom], list[Atom]]:
        """A name for every unknown, and which names are new atoms that nothing forces."""
        names: dict[Atom, Atom] = {}
        classes: dict[Hashable, list[tuple[Atom, Perm]]] = defaultdict(list)
        for unknown, variable in self._variables.items():
            perm, root = walk(variable, state.bindings)
            if type(root) is Atom:
                names[unknown] = perm(root)
            else:
                classes[root.token].append((unknown, perm))
        taken_around: dict[Atom, list[set[Atom]]] = defaultdict(list)
        for scope in self._scopes if prefer_own else ():
            taken = {names.get(atom, atom) for atom in scope}
            for atom in scope:
                taken_around[atom].append(taken)
        unforced = []
        for token, members in classes.items():
            unknown, perm = members[0]
            root = perm.inverse()(self.own_names[unknown])
            if (
                not prefer_own
                or root in state.note(token).fresh
                or any(p(root) in taken for member, p in members for taken in taken_around[member])
            ):
                root = unknown
                unforced.append(root)
            for member, perm in members:
                names[member] = perm(root)
                for taken in taken_around[member]:
                    taken.add(names[member])
        return names, unforced
