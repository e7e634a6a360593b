"""Patterns with classes, contexts and chains, against ground terms."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from functools import partial
from typing import Any, TypeAlias

from cons.core import ConsPair

from nomkanren.deadline import checkpoint
from nomkanren.languages.bindings import Unplaced, placing_order, placings
from nomkanren.languages.match import (
    ASIDE,
    ROUTE,
    RULE,
    TAKEN,
    Branch,
    Inside,
    Match,
    Unknown,
    is_anything,
    options_of,
)
from nomkanren.languages.places import TAIL, Frames, child, indexes_of, whole
from nomkanren.solver.branching import entails
from nomkanren.solver.store.state import EMPTY, unlinked
from nomkanren.terms.atoms import Atom, new_atom, stem
from nomkanren.terms.cells import aligned, as_cell
from nomkanren.terms.computed import ANY, HOLE, Blank, Chain, Class, Plug, class_of, holes_in
from nomkanren.terms.maps import Map
from nomkanren.terms.nodes import Lam, Letrec, OpenLetrec, binders_of, scope_of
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
from nomkanren.terms.sorts import ATOMIC, NUMBER, STRING
from nomkanren.terms.traversal.replacing import Replacement
from nomkanren.terms.traversal.support import Support

# Where a context's hole may be: at the end of these indexes, or inside a member of this class.
Route: TypeAlias = tuple[tuple[int, ...], Class | None]

SORTS = {Blank.ATOM: ATOMIC, Blank.NUMBER: NUMBER, Blank.STRING: STRING}
_MOST_NESTED = 16
# The classes of a pattern and a term that surely don't match, as a short cut.
_CLASHES = frozenset(
    (shape, kind)
    for shape in (tuple, Lam, Letrec, OpenLetrec, Atom)
    for kind in (tuple, Lam, Letrec, Atom, int, str)
    if not issubclass(shape, kind)
)


class _TooDeep(Exception):
    """Unwinds the stack, so that the question in its arguments can be answered first."""


class _Table:
    """The classes that are being asked of one node.

    A class may come back to itself there, as `T ::= K[T]` does if K is empty. So each answer starts
    as False, and when it grows, the classes that have read it are put to work again.
    """

    __slots__ = ("answers", "current", "readers", "term", "work")

    def __init__(self, cls: Class, term: Term) -> None:
        self.term, self.current = term, cls
        self.answers: dict[Class, Any] = {cls: False}
        self.readers: dict[Class, dict[Class, None]] = {}
        self.work: dict[Class, None] = {cls: None}

    def so_far(self, cls: Class) -> Any:
        self.readers.setdefault(cls, {})[self.current] = None
        if cls not in self.answers:
            self.answers[cls], self.work[cls] = False, None
        return self.answers[cls]


class Matcher:
    """It remembers what it has found of each node. If it `is_hopeful`, an `Unknown` matches all
    that it might. Otherwise it matches only what all its values do.
    """

    def __init__(self, support: Support, is_hopeful: bool = False) -> None:
        self.support, self._is_hopeful = support, is_hopeful
        # An entry holds the node whose id is in its key, so that the id can't come to mean another.
        self._known: dict[Hashable, tuple[Any, Term]] = {}
        self._tables: list[_Table] = []
        self._constants: dict[Class, Any] = {}
        self._old_names: dict[Atom, Atom] = {}

    def _once(self, purpose: Hashable, node: Term, make: Callable[[Term], Any]) -> Any:
        if (key := (purpose, id(node))) not in self._known:
            self._known[key] = make(node), node
        return self._known[key][0]

    # Classes

    def is_member(self, cls: Class, term: Term) -> bool:
        known = self._known.get((cls, id(term)))
        return bool(known[0] if known else self._answered(cls, term))

    def routes(self, cls: Class, term: Term) -> Collection[Route]:
        known = self._known.get((cls, id(term)))
        return (known[0] if known else self._answered(cls, term)) or ()

    def rule_out(self, cls: Class, term: Term) -> None:
        """Take the term for no member."""
        self._known[cls, id(term)] = False, term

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
            elif (shape, kind) in _CLASHES or (shape is kind is tuple and len(form) != len(term)):
                continue
            elif cls.is_context:
                routes.update(m[ROUTE] for m in self._matches_of_form(form, cls, term))
            elif self.fits(form, cls, term):
                return True
        return routes or False

    def _answered(self, cls: Class, term: Term) -> Any:
        """`_found`, remembered, and with no more than a few questions on Python's stack.

        A question that is cut short starts again, and must then meet the very same subterms. So
        those that we make, a list's tail and a renamed scope, are made only once.
        """
        if self._tables:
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
        tables = self._tables
        if tables and tables[-1].term is term:
            return tables[-1].so_far(cls)
        if len(tables) > _MOST_NESTED:
            raise _TooDeep(cls, term)
        tables.append(table := _Table(cls, term))
        answers, work = table.answers, table.work
        try:
            while work:
                checkpoint()
                asked = table.current = work.popitem()[0]
                if (
                    answers[asked] is not True
                    and (new := self._found(asked, term)) != answers[asked]
                ):
                    answers[asked] = new
                    work.update(table.readers.pop(asked, ()))
        finally:
            tables.pop()
        for asked, answer in answers.items():
            self._known[asked, id(term)] = answer, term
        return answers[cls]

    def holes(
        self, cls: Class, term: Term, taken: Any, renames_all: bool = False
    ) -> Iterator[tuple[Frames, Term, Any]]:
        """Each place where a context of this class has its hole, once, leftmost-outermost first:
        its frames, the subterm there, and the atoms that are taken there.

        All the routes that come to a node go on from it together, so ambiguity costs nothing.
        """
        work: list[tuple[Term, Any, Frames, Any]] = [(term, [((), cls)], None, taken)]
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
                part = self._as_cell(node)[1] if index == TAIL else child(node, index)
                work.append((part, onward[index], (node, index, frames), taken))

    def _opened(self, node: Term, taken: Any, renames_all: bool) -> tuple[Term, Any]:
        binders = binders_of(node)
        more = taken.update(dict.fromkeys(binders))
        if len(more) == len(taken) + len(binders) and not renames_all:
            return node, more
        old = tuple([binder for binder in binders if renames_all or binder in taken])
        renamed = partial(self._renamed, old)
        node = self._once(old, node, renamed) if self._tables else renamed(node)
        return node, more.update(dict.fromkeys(binders_of(node)))

    def _renamed(self, old: Sequence[Atom], node: Term) -> Term:
        names = {binder: new_atom(stem(binder)) for binder in old}
        self._old_names.update({names[b]: self._old_names.get(b, b) for b in old})
        scope = Replacement(self.support)(names, scope_of(node))
        return rebuild(node, [*[names.get(b, b) for b in binders_of(node)], *scope])

    def _as_cell(self, node: Term) -> Any:
        return self._once(TAIL, node, as_cell)

    def atoms_for(self, term: Term, atoms: Collection[Atom]) -> list[Atom]:
        """Those of the atoms that match a term."""
        if type(term) is not Unknown:
            return [term] if type(term) is Atom and term in atoms else []
        if term.atom:
            return [term.atom] if term.atom in atoms else []
        verdicts = ((atom, term.is_atom(self._old_names.get(atom, atom))) for atom in atoms)
        return [atom for atom, holds in verdicts if holds or (holds is None and self._is_hopeful)]

    # Patterns

    def matches(self, pattern: Term, term: Term, match: Match) -> Iterator[Match]:
        skipped = options_of(match).skipped
        stack: list[Iterator[Branch]] = []
        tried: dict[Hashable, Any] = {}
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
                elif shape is Unplaced:
                    stack.append(self._placings(pattern, term, at, tasks, match))
                    break
                elif shape is Plug and not (self._is_hopeful and is_anything(term)):
                    if RULE in match or self._is_untried(tried, pattern, term, at, tasks, match):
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

    def _is_untried(
        self, tried: dict[Hashable, Any], plug: Plug, term: Term, at: Any, tasks: Any, match: Match
    ) -> bool:
        """In a form, many ways through earlier contexts may leave just the same to be matched."""
        names = [(key, id(value)) for key, value in match.items() if type(key) is Atom]
        path = tuple(unlinked(at)) if self._has_hole(plug) else None
        key = id(plug), id(term), id(tasks), path, match.get(ROUTE), *names
        kept = term, tasks, list(match.values())
        return tried.setdefault(key, kept) is kept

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
            halves = aligned(pattern, term)
            if not halves:
                return False
            if shape is ConsPair:
                halves = halves[0], self._as_cell(term)
            are_cells = ConsPair in (shape, type(term))
            indexes = (0, TAIL) if are_cells else range(len(halves[0]))
            for part, other, index in reversed(list(zip(*halves, indexes))):
                tasks = (part, other, (index, at)), tasks
            holds = True
        return holds and tasks

    def _fits_unknown(self, pattern: Term, term: Unknown, at: Any, match: Match) -> bool:
        if pattern is ANY:
            return True
        if type(pattern) is Atom:
            meaning = match.get(pattern, pattern)
            atoms = self.atoms_for(term, meaning if type(meaning) is dict else [meaning])
            if len(atoms) == 1:
                match[pattern] = atoms[0]
            return bool(atoms)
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
        term, match[TAKEN] = self._opened(term, match[TAKEN], options_of(match).renames_all)
        if type(term) is Lam:
            match[pattern.binder] = term.binder
            return (pattern.body, term.body, (0, at)), tasks
        places = dict(zip(term.binders, range(len(term.binders))))
        match.update(dict.fromkeys(pattern.binders, places))
        order = self._once(Unplaced, pattern, partial(placing_order, is_form=RULE not in match))
        tasks = (Unplaced(pattern, order, places), term, at), tasks
        return (pattern.body, term.body, (len(places), at)), tasks

    def _placings(
        self, todo: Unplaced, node: Letrec, at: Any, tasks: Any, match: Match
    ) -> Iterator[Branch]:
        return placings(self, todo, node, at, tasks, match)

    def _pluggings(
        self, pattern: Plug, term: Term, at: Any, tasks: Any, match: Match
    ) -> Iterator[Branch]:
        cls, variable, filler = pattern.parts
        has_route = variable is ANY and self._has_hole(filler)
        for frames, inside, taken in self.holes(
            cls, term, match[TAKEN], options_of(match).renames_all
        ):
            if (type(filler), type(inside)) not in _CLASHES:
                more = {**match, TAKEN: taken}
                if variable is not ANY:
                    more[variable.token] = Inside(frames)
                below = _extended(at, frames) if has_route else None
                yield ((filler, inside, below), tasks), more

    def _has_hole(self, pattern: Term) -> bool:
        return bool(self._once(HOLE, pattern, holes_in))


def _tail_last(index: int) -> tuple[bool, int]:
    return index == TAIL, index


def _extended(at: Any, frames: Frames) -> Any:
    for index in indexes_of(frames):
        at = index, at
    return at
