"""Patterns with classes, contexts and chains, against ground terms.

A binder is *opened* when a match goes under it. It keeps its name unless that is `TAKEN`, and is
otherwise renamed. So all the binders that one match opens differ, and atoms compare by identity.

A *match* is a dict from the pattern's variables' tokens, and its binders, to their values. A
context's value is `Inside`, a chain's is `Links`, and an EnvVar's is an `Environment`.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

from cons.core import ConsPair

from nomkanren.deadline import checkpoint
from nomkanren.languages.places import TAIL, Frames, child, indexes_of, whole
from nomkanren.solver.branching import entails
from nomkanren.solver.store.state import EMPTY, linked, unlinked
from nomkanren.terms.atoms import Atom, new_atom, stem
from nomkanren.terms.cells import aligned
from nomkanren.terms.computed import ANY, HOLE, Blank, Chain, Class, Plug, class_of, holes_in
from nomkanren.terms.maps import Map
from nomkanren.terms.nodes import Environment, EnvVar, Lam, Letrec, OpenLetrec, binders_of, scope_of
from nomkanren.terms.protocol import (
    COMPOUND,
    CONSTANT,
    KIND,
    VARIABLE,
    Term,
    rebuild,
    same_constant,
)
from nomkanren.terms.python.shapes import refuse_ruled
from nomkanren.terms.python.user_rules import RULED
from nomkanren.terms.sorts import ATOMIC, NUMBER, STRING, Sort
from nomkanren.terms.traversal.replacing import Replacement
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.walking import subterms

Match: TypeAlias = dict[Any, Any]
# What is left to match: a linked list of (pattern, term, the indexes down to it, linked too).
Branch: TypeAlias = tuple[Any, Match]
# Where a context's hole may be: at the end of these indexes, or inside a member of this class.
Route: TypeAlias = tuple[tuple[int, ...], Class | None]

# The keys of a match that are no names. TAKEN is a `Map` of atoms. The others serve rules:
# the ids of the parts of the pattern to set aside; a linked list of those, with their terms;
# the pairs `$E # t` that must hold; whether every binder gets a new name. ROUTE serves forms.
TAKEN, SKIPPED, ASIDE, APART, RENAMES_ALL, ROUTE = (object() for _ in range(6))
SORTS = {Blank.ATOM: ATOMIC, Blank.NUMBER: NUMBER, Blank.STRING: STRING}
_MOST_NESTED = 16
_EMPTY: Any = Map()


class Inside(NamedTuple):
    frames: Frames


class Links(NamedTuple):
    """A linked list of (frames, the binder in their hole), last first."""

    links: Any


class Unknown:
    """Stands for a term that is not known, of this sort if any; or for an atom out of scope."""

    def __init__(self, sort: Sort | None, atom: Atom | None = None) -> None:
        self.sort, self.atom = sort, atom


KIND[Unknown] = CONSTANT


class _TooDeep(Exception):
    """Unwinds the stack, so that the question in its arguments can be answered first."""


class _Bindings(NamedTuple):
    """The `items` that are still to be placed among an opened letrec's bindings."""

    pattern: Letrec
    items: Any
    places: dict[Atom, int]
    used: Any


class Matcher:
    """It remembers what it has found of each node. If it `is_hopeful`, an `Unknown` matches all
    that it might. Otherwise it matches only what all its values do.
    """

    def __init__(self, support: Support, is_hopeful: bool = False) -> None:
        self._support, self._is_hopeful = support, is_hopeful
        self._known: dict[Hashable, tuple[Any, Term]] = {}
        # [key, the answer so far, the depth of the outermost question whose answer it has used]
        self._asked: list[list[Any]] = []
        self._plans: dict[int, tuple[Any, Letrec]] = {}
        self._constants: dict[Class, Any] = {}

    # Classes

    def is_member(self, cls: Class, term: Term) -> bool:
        known = self._known.get((cls, id(term)))
        return bool(known[0] if known else self._answered(cls, term))

    def routes(self, cls: Class, term: Term) -> Collection[Route]:
        known = self._known.get((cls, id(term)))
        return (known[0] if known else self._answered(cls, term)) or ()

    def fits(self, form: Term, cls: Class, term: Term) -> bool:
        return next(self._matches_of_form(form, cls, term), None) is not None

    def _matches_of_form(self, form: Term, cls: Class, term: Term) -> Iterator[Match]:
        if cls not in self._constants:
            self._constants[cls] = Map(dict.fromkeys(cls.atoms))
        return self.matches(form, term, {TAKEN: self._constants[cls]})

    def _found(self, cls: Class, term: Term) -> Any:
        """Whether it is in a term class; or the routes that a context class has from it."""
        routes: set[Route] = set()
        kind = type(term)
        for form in cls.forms:
            shape = type(form)
            if form is HOLE:
                routes.add(((), None))
            elif (
                shape is not kind
                and shape in _NODES
                and kind in _PLAIN
                or shape is tuple
                and kind is tuple
                and len(form) != len(term)
            ):
                continue
            elif cls.is_context:
                routes.update(m[ROUTE] for m in self._matches_of_form(form, cls, term))
            elif self.fits(form, cls, term):
                return True
        return routes or False

    def _answered(self, cls: Class, term: Term) -> Any:
        """`_found`, remembered, and with no more than a few questions on Python's stack."""
        if self._asked:
            return self._nested(cls, term)
        waiting = [(cls, term)]
        while waiting:
            try:
                answer = self._nested(*waiting[-1])
                waiting.pop()
            except _TooDeep as question:
                waiting.append(question.args)
        return answer

    def _nested(self, cls: Class, term: Term) -> Any:
        """A class may come back to itself at one node, as `T ::= K[T]` does if K is empty. Then
        the answer so far serves, and the question is asked again until that stops growing.
        """
        checkpoint()
        key, asked = (cls, id(term)), self._asked
        if asked and asked[-1][0][1] == id(term):
            for depth, outer in enumerate(asked):
                if outer[0] == key:
                    for each in asked[depth:]:
                        each[2] = min(each[2], depth)
                    return outer[1]
        elif len(asked) > _MOST_NESTED:
            raise _TooDeep(cls, term)
        depth = len(asked)
        own: list[Any] = [key, False, depth + 1]
        asked.append(own)
        try:
            while (answer := self._found(cls, term)) != own[1] and own[2] <= depth:
                own[1] = answer
        finally:
            asked.pop()
        if own[2] >= depth:
            self._known[key] = answer, term
        return answer

    def holes(self, cls: Class, term: Term, match: Match) -> Iterator[tuple[Frames, Term, Any]]:
        """Each place where a context of this class has its hole, once, leftmost-outermost first:
        its frames, the subterm there, and the atoms that are taken there.

        All the routes that come to a node go on from it together, so ambiguity costs nothing.
        """
        renames_all = RENAMES_ALL in match
        work: list[tuple[Term, Any, Frames, Any]] = [(term, [((), cls)], None, match[TAKEN])]
        while work:
            checkpoint()
            node, routes, frames, taken = work.pop()
            if self._is_hopeful and type(node) is Unknown and not node.sort:
                yield frames, node, taken
                continue
            onward: dict[int, list[Route]] = {}
            met: set[Class | None] = set()
            for path, goal in routes:
                if path:
                    onward.setdefault(path[0], []).append((path[1:], goal))
                elif goal not in met:
                    met.add(goal)
                    if goal is not None:
                        routes += self.routes(goal, node)
            if None in met:
                yield frames, node, taken
            if onward and KIND[type(node)] > COMPOUND:
                node, taken = self._opened(node, taken, renames_all)
            for index in sorted(onward, key=_tail_last, reverse=True):
                work.append((child(node, index), onward[index], (node, index, frames), taken))

    def _opened(self, node: Term, taken: Any, renames_all: bool) -> tuple[Term, Any]:
        binders = binders_of(node)
        more = taken.update(dict.fromkeys(binders))
        if len(more) == len(taken) + len(binders) and not renames_all:
            return node, more
        names = {b: new_atom(stem(b)) for b in binders if renames_all or b in taken}
        scope = Replacement(self._support)(names, scope_of(node))
        node = rebuild(node, [*[names.get(b, b) for b in binders], *scope])
        return node, more.update(dict.fromkeys(names.values()))

    # Patterns

    def matches(self, pattern: Term, term: Term, match: Match) -> Iterator[Match]:
        skipped = match.get(SKIPPED, ())
        stack: list[Iterator[Branch]] = []
        tasks: Any = (pattern, term, None), None
        while True:
            while tasks:
                (pattern, term, at), tasks = tasks
                shape = type(pattern)
                if skipped and id(pattern) in skipped:
                    match[ASIDE] = (pattern, whole(term)), match.get(ASIDE)
                elif shape is tuple and type(term) is tuple:
                    index = len(pattern)
                    if index != len(term):
                        break
                    while index:
                        index -= 1
                        part = pattern[index]
                        if part is not ANY and (type(part) is not str or part is not term[index]):
                            tasks = (part, term[index], (index, at)), tasks
                elif shape is _Bindings:
                    stack.append(self._placings(pattern, term, at, tasks, match))
                    break
                elif shape is Plug and not (self._is_hopeful and _is_anything(term)):
                    stack.append(self._pluggings(pattern, term, at, tasks, match))
                    break
                elif (tasks := self._step(pattern, term, at, tasks, match)) is False:
                    break
            else:
                yield match
            while stack and (branch := next(stack[-1], None)) is None:
                stack.pop()
            if not stack:
                return
            assert branch is not None
            tasks, match = branch

    def _step(self, pattern: Term, term: Term, at: Any, tasks: Any, match: Match) -> Any:
        """The tasks that are left after one that has no choice, or False if it fails."""
        shape, kind = type(pattern), KIND[type(pattern)]
        holds: bool
        if pattern is HOLE or (shape is Class and pattern.is_context):
            match[ROUTE], holds = (tuple(unlinked(at)), pattern if shape is Class else None), True
        elif shape is Class:
            holds = self.is_member(pattern, term)
        elif kind == VARIABLE:
            cls = class_of(pattern)
            holds = cls is None or self.is_member(cls, term)
            if holds and (earlier := match.setdefault(pattern.token, whole(term))) is not term:
                holds = entails(EMPTY, earlier, whole(term))
        elif type(term) is Unknown:
            holds = self._fits_unknown(pattern, term, at, match)
        elif shape is Blank:
            holds = pattern is ANY or SORTS[pattern].holds_of(type(term))
        elif shape is Atom:
            meaning = match.get(pattern, pattern)
            # Until its binding is placed, a letrec's binder may be any of that letrec's.
            if type(meaning) is dict and type(term) is Atom and term in meaning:
                meaning = match[pattern] = term
            holds = meaning is term
        elif kind > COMPOUND:
            return self._entered(pattern, term, at, tasks, match)
        else:
            if RULED.active:
                refuse_ruled(pattern, term)
            if kind == CONSTANT:
                return KIND[type(term)] == CONSTANT and same_constant(pattern, term) and tasks
            if not (halves := aligned(pattern, term)):
                return False
            are_cells = ConsPair in (shape, type(term))
            indexes = (0, TAIL) if are_cells else range(len(halves[0]))
            for part, other, index in reversed(list(zip(*halves, indexes))):
                tasks = (part, other, (index, at)), tasks
            holds = True
        return holds and tasks

    def _fits_unknown(self, pattern: Term, term: Unknown, at: Any, match: Match) -> bool:
        if pattern is ANY or (term.atom is not None and pattern is term.atom):
            return True
        if term.atom or not (term.sort or self._is_hopeful):
            return False
        if term.sort and type(pattern) is Blank:
            return SORTS[pattern] is term.sort
        if term.sort:
            return self._is_hopeful and term.sort.holds_of(type(pattern))
        if self._has_hole(pattern):
            match[ROUTE] = tuple(unlinked(at)), None
        return True

    def _entered(self, pattern: Term, term: Term, at: Any, tasks: Any, match: Match) -> Any:
        if isinstance(pattern, Lam) != (type(term) is Lam) or KIND[type(term)] <= COMPOUND:
            return False
        if type(term) is Lam and pattern.body is ANY:
            return tasks
        if type(term) is not Lam:
            spare = len(term.binders) - len(pattern.binders)
            if spare < 0 or (spare and not pattern.envs and Chain not in map(type, pattern.values)):
                return False
        term, match[TAKEN] = self._opened(term, match[TAKEN], RENAMES_ALL in match)
        if type(term) is Lam:
            match[pattern.binder] = term.binder
            return (pattern.body, term.body, (0, at)), tasks
        places = dict(zip(term.binders, range(len(term.binders))))
        match.update(dict.fromkeys(pattern.binders, places))
        tasks = (_Bindings(pattern, self._plan(pattern), places, _EMPTY), term, at), tasks
        return (pattern.body, term.body, (len(places), at)), tasks

    def _pluggings(
        self, pattern: Plug, term: Term, at: Any, tasks: Any, match: Match
    ) -> Iterator[Branch]:
        cls, variable, filler = pattern.parts
        has_route = variable is ANY and self._has_hole(filler)
        for frames, inside, taken in self.holes(cls, term, match):
            shape = type(filler)
            if shape is type(inside) or shape not in _RIGID or type(inside) not in _PLAIN:
                more = {**match, TAKEN: taken}
                if variable is not ANY:
                    more[variable.token] = Inside(frames)
                below = _extended(at, frames) if has_route else None
                yield ((filler, inside, below), tasks), more

    def _has_hole(self, pattern: Term) -> bool:
        if (key := (HOLE, id(pattern))) not in self._known:
            self._known[key] = bool(holes_in(pattern)), pattern
        return bool(self._known[key][0])

    # Letrecs

    def _plan(self, pattern: Letrec) -> Any:
        """Its bindings as a linked list, where we can after what says which binding each is."""
        if id(pattern) not in self._plans:
            left, order, mentioned = dict(pattern.bindings), [], {*_atoms_in(pattern.body)}
            while left:
                binder = next((b for b in left if b in mentioned), next(iter(left)))
                order.append((binder, left.pop(binder)))
                mentioned.update(_atoms_in(order[-1][1]))
            self._plans[id(pattern)] = linked(reversed(order)), pattern
        return self._plans[id(pattern)][0]

    def _placings(
        self, todo: _Bindings, node: Letrec, at: Any, tasks: Any, match: Match
    ) -> Iterator[Branch]:
        pattern, items, places, used = todo
        if items is None:
            yield from ((tasks, each) for each in self._dealt(pattern.envs, node, used, match))
            return
        (binder, value), items = items
        is_chain, meaning = type(value) is Chain, match[binder]
        # In a form, only where a last chain ends can matter, and not the way there.
        is_last = is_chain and items is None and value.parts[1] is ANY
        is_last = is_last and any(not class_of(env) for env in pattern.envs)
        for start in places.values() if meaning is places else [places[meaning]]:
            checkpoint()
            if start in used:
                continue
            first, taken = {**match, binder: node.binders[start]}, used.set(start, None)
            ends: Any = [(start, taken, first)]
            if is_chain:
                reached = set[int]() if is_last else None
                ends = self._chains(value, node, places, start, taken, first, reached)
            for index, now_used, more in ends:
                later = (_Bindings(pattern, items, places, now_used), node, at), tasks
                filler = value.parts[2] if is_chain else value
                yield ((filler, node.values[index], (index, at)), later), more

    def _chains(
        self,
        pattern: Chain,
        node: Letrec,
        places: Mapping[Atom, int],
        start: int,
        used: Any,
        match: Match,
        reached: set[int] | None,
    ) -> Iterator[tuple[int, Any, Match]]:
        """Each chain from a binding: its last binding, all that are used then, and the match."""
        cls, variable, _ = pattern.parts
        work: list[tuple[int, Any, Any, Any]] = [(start, used, None, match[TAKEN])]
        while work:
            index, used, links, taken = work.pop()
            more = {**match, TAKEN: taken}
            if variable is not ANY:
                more[variable.token] = Links(links)
            onward = []
            value = node.values[index]
            is_bare = type(value) is Atom and HOLE in cls.forms  # As most links are.
            for frames, leaf, inner in (
                [(None, value, taken)] if is_bare else self.holes(cls, value, more)
            ):
                is_any = self._is_hopeful and type(leaf) is Unknown
                for atom in places if is_any else [leaf] * (type(leaf) is Atom and leaf in places):
                    if (at := places[atom]) not in used and (reached is None or at not in reached):
                        onward.append((at, used.set(at, None), ((frames, atom), links), inner))
                        if reached is not None:
                            reached.add(at)
            yield index, used, more
            work += reversed(onward)

    def _dealt(self, envs: Sequence[Any], node: Letrec, used: Any, match: Match) -> Iterator[Match]:
        """Each way to give the other bindings to the EnvVars."""
        classes = list(map(class_of, envs))

        def may_take(env: int, index: int) -> bool:
            cls = classes[env]
            return cls is None or self.is_member(cls, node.values[index])

        if not envs or APART not in match:  # A form only asks whether there is a way.
            is_open = None in classes
            others = () if is_open else (i for i in range(len(node.values)) if i not in used)
            if all(any(may_take(env, i) for env in range(len(envs))) for i in others):
                yield match
            return
        bindings, indexes = node.bindings, [i for i in range(len(node.values)) if i not in used]
        if len(envs) == 1:
            if classes == [None] or all(may_take(0, index) for index in indexes):
                yield {**match, envs[0]: Environment([bindings[i] for i in indexes])}
            return
        for owners in self._splits(envs, node, indexes, may_take, match):
            shares = [[bindings[i] for i in indexes if owners[i] == e] for e in range(len(envs))]
            yield {**match, **dict(zip(envs, map(Environment, shares)))}

    def _splits(
        self,
        envs: Sequence[EnvVar],
        node: Letrec,
        indexes: list[int],
        may_take: Callable[[int, int], bool],
        match: Match,
    ) -> Iterator[Mapping[int, int]]:
        """The number of an EnvVar for each index. There are exponentially many, so the rule's
        conditions prune them early, and a binding is dealt after one that mentions it.
        """
        places = {node.binders[index]: index for index in indexes}

        def mentioned(term: Term) -> list[int]:
            return sorted([places[atom] for atom in self._support(term)[0] if atom in places])

        needs = {index: mentioned(node.values[index]) for index in indexes}
        needers: dict[int, list[int]] = {index: [] for index in indexes}
        for index in indexes:
            for needed in needs[index]:
                needers[needed].append(index)
        apart, barred = set[tuple[int, int]](), set[tuple[int, int]]()
        for env, target in ((envs.index(e), t) for e, t in match[APART] if e in envs):
            if target in envs:
                apart.add((env, envs.index(target)))
            elif type(value := match.get(target.token)) not in (Inside, Links):
                barred.update((env, index) for index in mentioned(value))
        order: dict[int, None] = {}
        for root in chain([index for _, index in sorted(barred)], indexes):
            for index in (queue := [root]):
                if index not in order:
                    order[index] = None
                    queue += needs[index]
        sequence, work = list(order), [_EMPTY]
        while work:
            checkpoint()
            owners = work.pop()
            if len(owners) == len(sequence):
                yield owners
                continue
            index = sequence[len(owners)]
            for env in range(len(envs)):
                more = owners.set(index, env)
                if (
                    (env, index) not in barred
                    and may_take(env, index)
                    and not any((env, more.get(other)) in apart for other in needers[index])
                    and not any((more.get(other), env) in apart for other in needs[index])
                ):
                    work.append(more)


# Nodes of these classes differ from those of any other `_PLAIN` class.
_NODES = frozenset((tuple, Lam, Letrec, OpenLetrec))
_PLAIN = frozenset((tuple, Lam, Atom, int, str))
_RIGID = frozenset((tuple, Lam, Atom))


def _is_anything(term: Term) -> bool:
    return type(term) is Unknown and not term.sort and not term.atom


def _tail_last(index: int) -> tuple[bool, int]:
    return index == TAIL, index


def _atoms_in(pattern: Term) -> list[Atom]:
    return [part for part in subterms(pattern) if type(part) is Atom]


def _extended(at: Any, frames: Frames) -> Any:
    for index in indexes_of(frames):
        at = index, at
    return at
