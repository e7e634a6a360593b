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
from nomkanren.terms.nodes import EnvVar, binders_of, moved
from nomkanren.terms.perms import IDENTITY, Perm
from nomkanren.terms.protocol import (
    ATOM,
    COMPOUND,
    KIND,
    MOVED,
    OPEN,
    VARIABLE,
    Term,
)
from nomkanren.terms.sorts import ATOMIC, Sort
from nomkanren.terms.traversal.layouts import layout_of, with_known_binders
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.walking import below, walk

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
    the first change that it lists, so what succeeds in it was entailed already.
    """

    __slots__ = ("_last", "memory", "rigid", "steps", "touched", "woken")

    def __init__(self, state: State) -> None:
        self.bindings, self.notes, self.delayed = state.bindings, state.notes, state.delayed
        self.exposed, self.scanned, self.pending = state.exposed, state.scanned, state.pending
        self.foreign, self.cyclic, self.has_sorts = state.foreign, state.cyclic, state.has_sorts
        self.agenda, self.watch, self.log = state.agenda, state.watch, state.log
        self.has_open_binders, self.has_last_looks = state.has_open_binders, state.has_last_looks
        self.touched: list[Hashable] = []
        self.woken: list[Constraint] = []
        self.memory: dict[Hashable, Any] = {}  # What has been posted on each shared node.
        self.steps = 0
        self.rigid = False
        self._last: Any = None

    def freshen(self, fresh: Atoms, term: Term, perm: Perm = IDENTITY) -> bool:
        """Post fresh # perm·term, by the paper's simplification of freshness constraints."""
        work = [(fresh, perm, term)]
        while work:
            fresh, perm, term = work.pop()
            kind = KIND[type(term)]
            if VARIABLE <= kind <= MOVED:
                perm, term = walk(term, self.bindings, perm)
                kind = KIND[type(term)]
            if kind == ATOM:
                if perm.images.get(term, term) in fresh:
                    return False  # Freshness Fail
            elif kind == VARIABLE:
                if not self.constrain(term.token, self.pulled_back(perm, fresh)):
                    return False
            elif kind >= COMPOUND and not (self.scanned and is_older(self, term, perm, fresh)):
                self.steps += 1
                if self.steps > UNREMEMBERED_STEPS:
                    checkpoint()
                    free = self._free_if_ground(term) if id(term) in self.memory else None
                    if free is not None:
                        if _overlap(fresh, perm, free):
                            return False
                        continue
                    fresh, perm = self._not_yet_posted(fresh, perm, term)
                if kind == OPEN:
                    work += self._freshen_open(fresh, perm, term)
                    continue
                if kind > COMPOUND:
                    fresh = without(fresh, tuple(map(perm, binders_of(term))))
                if fresh:
                    cls = type(term)
                    parts = term if cls is tuple or cls is list else below(term, self.bindings)
                    work += [(fresh, perm, part) for part in parts if type(part) is not str]
        return True

    def _freshen_open(self, fresh: Atoms, perm: Perm, node: Term) -> list[tuple[Atoms, Perm, Term]]:
        """What is left to do at a node with unknown binders."""
        if known := with_known_binders(node, self.bindings):
            return [(fresh, perm, known)]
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
        if note.sort and note.sort is not ATOMIC:
            return True
        if perm is IDENTITY and note.group is TRIVIAL:
            fresh, group = union(note.fresh, fresh), TRIVIAL
        elif note.atomic:
            fresh, group = union(union(note.fresh, fresh), atom_set(perm.images)), TRIVIAL
        else:
            question = note.fresh, note.group, fresh, perm
            if not self._last or any(a is not b for a, b in zip(question, self._last[0])):
                self._last = question, strengthened(*question)
            fresh, group = self._last[1]
        if fresh is note.fresh and group is note.group:
            return True
        return self._renote(token, note, _new_note(Note, (fresh, group, *note[2:4], None)))

    def require_sort(self, term: Term, sort: Sort = ATOMIC) -> bool:
        _, term = walk(term, self.bindings)
        if KIND[type(term)] != VARIABLE or type(term) is EnvVar:
            return sort.holds_of(type(term))
        note = self.notes.get(term.token, BLANK)
        if note.sort:
            return note.sort is sort
        self.has_sorts = True
        marks = note.marks and {c: m for c, old in note.marks.items() if (m := old.narrowed(sort))}
        # For an atom, to be fixed by a permutation is to differ from all that it moves.
        fresh = union(note.fresh, atom_set(note.group.moved)) if sort is ATOMIC else NO_ATOMS
        return self._renote(term.token, note, Note(fresh, TRIVIAL, sort, marks))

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
