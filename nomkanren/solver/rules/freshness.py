"""The constraints that are kept in notes: from terms down to their variables."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from itertools import count
from typing import Any

from nomkanren.deadline import checkpoint
from nomkanren.solver.binders.scoping import FreshOrBound
from nomkanren.solver.rules.occurs import is_older
from nomkanren.solver.store.constraints import Constraint, Mark
from nomkanren.solver.store.state import BLANK, Note, State, Watch
from nomkanren.terms.atoms import Atom
from nomkanren.terms.atomsets import NO_ATOMS, Atoms, atom_set, image, union, without
from nomkanren.terms.groups import TRIVIAL, strengthened
from nomkanren.terms.nodes import EnvVar, moved
from nomkanren.terms.perms import IDENTITY, Perm
from nomkanren.terms.protocol import (
    ATOM,
    COMPOUND,
    KIND,
    LAMBDA,
    LETREC,
    MOVED,
    OPEN,
    VARIABLE,
    Term,
)
from nomkanren.terms.sorts import ATOMIC, Sort
from nomkanren.terms.traversal.layouts import layout_of, with_known_binders
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.walking import UNBOUND, below, walk
from nomkanren.terms.variables import NewVariable

# Steps taken before we start to remember nodes. Small terms never pay for sharing.
UNREMEMBERED_STEPS = 64

_places_in_line = count()
_new_note = tuple.__new__  # Twice as fast as calling a NamedTuple.


def _overlap(fresh: Atoms, perm: Perm, free: Atoms) -> bool:
    if len(free) < len(fresh):
        return any(perm.images.get(atom, atom) in fresh for atom in free)
    return any(perm.sources.get(atom, atom) in free for atom in fresh)


class Draft(State):
    """A state that is being changed. Once it is handed on, nothing changes it again.

    `touched` lists the variables that were bound or constrained. A `rigid` draft refuses
    the first change that it lists, so what succeeds in it was entailed already. If it `ties`, a
    variable may be bound to a term that holds it. `work` and `woken` have the equations and the
    constraints that are left for the solver to run.
    """

    __slots__ = ("_last", "memory", "rigid", "steps", "ties", "touched", "woken", "work")

    def __init__(self, state: State, ties: bool = False) -> None:
        self.bindings, self.notes, self.delayed = state.bindings, state.notes, state.delayed
        self.exposed, self.scanned, self.pending = state.exposed, state.scanned, state.pending
        self.foreign, self.cyclic, self.has_sorts = state.foreign, state.cyclic, state.has_sorts
        self.agenda, self.watch, self.log = state.agenda, state.watch, state.log
        self.has_open_binders, self.has_last_looks = state.has_open_binders, state.has_last_looks
        self.touched: list[Hashable] = []
        self.woken: list[Constraint] = []
        self.memory: dict[Hashable, Any] = {}  # What has been posted on each shared node.
        self.work: list[Any] = []
        self.steps, self.rigid, self.ties = 0, False, ties
        self._last: Any = None

    def freshen(self, fresh: Atoms, term: Term, perm: Perm = IDENTITY) -> bool:
        """Post fresh # perm·term, by the paper's simplification of freshness constraints."""
        bindings, work = self.bindings, [(fresh, perm, [term])]
        while work:
            fresh, perm, terms = work.pop()
            for term in terms:  # It grows, for as long as the atoms and the permutation stay.
                cls = type(term)
                if cls is str:
                    continue
                kind = KIND[cls]
                if kind == VARIABLE:
                    if (value := bindings.get(term.token, UNBOUND)) is not UNBOUND:
                        terms.append(value)
                    elif not self.constrain(
                        term.token, fresh if perm is IDENTITY else self.pulled_back(perm, fresh)
                    ):
                        return False
                elif kind == ATOM:
                    if perm.images.get(term, term) in fresh:
                        return False  # Freshness Fail
                elif kind == MOVED and len(fresh) < 8:
                    pulled = image(term.perm.inverse(), image(perm.inverse(), fresh))
                    work.append((pulled, IDENTITY, [term.term]))
                elif kind == MOVED:
                    work.append((fresh, perm * term.perm, [term.term]))
                elif cls is tuple and self.steps < UNREMEMBERED_STEPS and not self.scanned:
                    self.steps += 1
                    terms += term
                elif kind >= COMPOUND and not self._freshen_node(fresh, perm, term, work):
                    return False
        return True

    def _freshen_node(self, fresh: Atoms, perm: Perm, node: Term, work: list[Any]) -> bool:
        """Add its parts to the work, unless what we remember of the node settles the matter."""
        if self.scanned and is_older(self, node, perm, fresh):
            return True
        self.steps += 1
        if self.steps > UNREMEMBERED_STEPS:
            checkpoint()
            free = self._free_if_ground(node) if id(node) in self.memory else None
            if free is not None:
                return not _overlap(fresh, perm, free)
            fresh, perm = self._not_yet_posted(fresh, perm, node)
        kind = KIND[type(node)]
        if kind == OPEN:
            work += self._freshen_open(fresh, perm, node)
            return True
        if kind == LAMBDA and (binder := perm.images.get(node.binder, node.binder)) in fresh:
            fresh = without(fresh, (binder,))
        elif kind == LETREC:
            fresh = without(fresh, tuple(map(perm, node.binders)))
        if fresh:
            work.append((fresh, perm, list(below(node, self.bindings))))
        return True

    def _freshen_open(self, fresh: Atoms, perm: Perm, node: Term) -> list[tuple[Atoms, Perm, Term]]:
        """What is left to do at a node with unknown binders."""
        if known := with_known_binders(node, self.bindings):
            return [(fresh, perm, [known])]
        if not self.rigid:
            self.has_open_binders = True
            self.woken += [FreshOrBound(atom, moved(perm, node)) for atom in fresh]
            return []
        # It is enough that the scope lacks the atoms. If it has one, a binder may yet take it.
        layout = layout_of(node, self.bindings, perm)
        self.touched += layout.unknowns(self.bindings)
        fresh = without(fresh, tuple([b for b in layout.binders if type(b) is Atom]))
        scope = [moved(perm, node.body), *[value for _, value in layout.pairs], *layout.rests]
        return [(fresh, IDENTITY, scope)] if fresh else []

    def is_fresh(self, fresh: Atoms, term: Term) -> bool:
        """Whether fresh # term follows from the notes."""
        question = Draft(self)
        question.rigid = True
        return question.freshen(fresh, term)

    def _free_if_ground(self, node: Term) -> Atoms | None:
        """Under n different binders, a shared node would otherwise be read n times."""
        # It looks through no binding, so every branch can share it.
        support = self.memory.get("support") or self.memory.setdefault("support", Support())
        free, ground = support(node)
        return free if ground else None

    def _not_yet_posted(self, fresh: Atoms, perm: Perm, node: Term) -> tuple[Atoms, Perm]:
        earlier = self.memory.get(id(node))
        if earlier is None:
            self.memory[id(node)] = fresh, perm, node
            return fresh, perm
        if earlier[0] is fresh and earlier[1] is perm:
            return NO_ATOMS, perm
        posted = image(earlier[1].inverse(), earlier[0])
        wanted = without(image(perm.inverse(), fresh), posted)
        self.memory[id(node)] = union(posted, wanted), IDENTITY, node
        return wanted, IDENTITY

    def pulled_back(self, perm: Perm, fresh: Atoms) -> Atoms:
        """The atoms that must be fresh for t, if `fresh` is for perm·t."""
        if perm is IDENTITY or len(fresh) < 8:
            return image(perm.inverse(), fresh)
        # Every variable in a large letrec asks the same, and can share the answer.
        key = "image", id(perm), id(fresh)
        if key not in self.memory:
            self.memory[key] = image(perm.inverse(), fresh), perm, fresh
        atoms: Atoms = self.memory[key][0]
        return atoms

    def constrain(self, token: Hashable, fresh: Atoms, perm: Perm = IDENTITY) -> bool:
        """Post fresh # X and X ∈ Fix(perm) on an open variable."""
        note = self.notes.get(token, BLANK)
        known, group, sort, marks, _ = note
        if sort and sort is not ATOMIC:
            return True
        if perm is IDENTITY and group is TRIVIAL:
            fresh = union(known, fresh) if known or not fresh else fresh
        elif sort:
            fresh, group = union(union(note.fresh, fresh), atom_set(perm.images)), TRIVIAL
        else:
            question = note.fresh, note.group, fresh, perm
            if not self._last or any(a is not b for a, b in zip(question, self._last[0])):
                self._last = question, strengthened(*question)
            fresh, group = self._last[1]
        if fresh is known and group is note.group:
            return True
        return self._renote(token, note, _new_note(Note, (fresh, group, sort, marks, None)))

    def require_sort(self, term: Term, sort: Sort = ATOMIC) -> bool:
        if type(term) is not NewVariable or term.token in self.bindings:
            _, term = walk(term, self.bindings)
            if KIND[type(term)] != VARIABLE or type(term) is EnvVar:
                return sort.holds_of(type(term))
        note = self.notes.get(term.token, BLANK)
        if note.sort:
            return note.sort is sort
        self.has_sorts = True
        marks = note.marks and {c: m for c, old in note.marks.items() if (m := old.narrowed(sort))}
        # For an atom, to be fixed by a permutation is to differ from all that it moves.
        fresh = note.fresh if sort is ATOMIC else NO_ATOMS
        if sort is ATOMIC and note.group is not TRIVIAL:
            fresh = union(fresh, atom_set(note.group.moved))
        return self._renote(term.token, note, _new_note(Note, (fresh, TRIVIAL, sort, marks, None)))

    def mark(self, token: Hashable, note: Note, mark: Mark) -> bool:
        """Give an open variable this mark, in place of the one of its class in its note."""
        marks = {**note.marks, type(mark): mark}
        return self._renote(token, note, _new_note(Note, (*note[:3], marks, None)))

    def restate(self, values: Mapping[Hashable, Term]) -> None:
        """Give bound variables other values, which are equal to those that they have."""
        self.bindings = self.bindings.update(values)

    def record_change(self, token: Hashable) -> None:
        assert self.watch is not None
        owner, fence, changed = self.watch
        if not owner.start.precedes(token):
            self.watch.look_at(token)
            self.watch = Watch(owner, fence, (token, changed))

    def refuse_cycle(self, token: Hashable) -> bool:
        """Fail the occurs check."""
        if self.watch:
            self.record_change(token)
            self.watch.owner.took_for_finite(self.watch.tokens())
        return False

    def _renote(self, token: Hashable, old: Note, new: Note) -> bool:
        self.touched.append(token)
        if self.rigid:
            return False
        self.notes = self.notes.set(token, new)
        if self.watch:
            self.record_change(token)
        if old.watchers:
            self.wake(old.watchers)
        return True

    def wake(self, watchers: Any) -> None:
        while watchers:
            constraint, watchers = watchers
            if constraint in self.delayed:
                self.delayed = self.delayed.delete(constraint)
                self.woken.append(constraint)

    def suspend(self, constraint: Constraint, tokens: Iterable[Hashable]) -> bool:
        """Keep a constraint until one of these open variables changes."""
        self.delayed = self.delayed.set(constraint, next(_places_in_line))
        for token in tokens:
            fresh, group, sort, marks, watchers = self.notes.get(token, BLANK)
            note = _new_note(Note, (fresh, group, sort, marks, (constraint, watchers)))
            self.notes = self.notes.set(token, note)
            if self.watch:
                self.record_change(token)
        return True
