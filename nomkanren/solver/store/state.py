"""What a branch of the search knows."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple, Protocol

from nomkanren.solver.store.constraints import Constraint, Mark
from nomkanren.terms.atomsets import NO_ATOMS, Atoms
from nomkanren.terms.groups import TRIVIAL, Group
from nomkanren.terms.maps import Map
from nomkanren.terms.nodes import Letrec
from nomkanren.terms.perms import Perm
from nomkanren.terms.protocol import Term
from nomkanren.terms.sorts import ATOMIC, Sort
from nomkanren.terms.traversal.walking import open_variables
from nomkanren.terms.variables import Moment


class Note(NamedTuple):
    """The constraints on one open variable, which wake only when that variable changes.

    `group` fixes the variable and moves no atom of `fresh`. `marks` has one `Mark` of each
    class at most. `watchers` is a linked list of the delayed constraints to look at again.
    """

    fresh: Atoms = NO_ATOMS
    group: Group = TRIVIAL
    sort: Sort | None = None
    marks: Mapping[type, Mark] = {}
    watchers: Any = None

    @property
    def is_blank(self) -> bool:
        """Whether it says nothing of the variable itself, though constraints may wait on it."""
        return not (self.fresh or self.sort or self.marks) and self.group is TRIVIAL

    @property
    def atomic(self) -> bool:
        return self.sort is ATOMIC

    @property
    def is_atomless(self) -> bool:
        return self.sort is not None and self.sort is not ATOMIC


BLANK = Note()
_new = object.__new__


class LetrecEquation(NamedTuple):
    """left ≐ perm·right and fresh # right, waiting for rule (7)."""

    left: Letrec
    right: Letrec
    perm: Perm
    fresh: Atoms


class Watcher(Protocol):
    """A sub-search, as the solver sees it. Its own variables are those made since `start`."""

    start: Moment

    def took_for_finite(self, tokens: Iterable[Hashable]) -> None:
        """A branch has failed the occurs check, which cyclic values for these might pass."""

    def charge(self, scope: Any, tokens: Iterable[Hashable]) -> None:
        """Another sub-search works for this one, on a question about these older variables."""


class Interruption(BaseException):
    """Ends the current turn, for the scheduler to tell a sub-search that it can't go on so.

    It passes through users' goals, which must not take it for an error.
    """

    def __init__(self, scope: Any, token: Hashable = None) -> None:
        self.scope, self.token = scope, token


class Watch(NamedTuple):
    """Records what the `owner`'s branch does to the variables that are older than it.

    fence    the nearest sub-search that began from an empty state, such as a table. It doesn't
             know the values of older variables, so it is interrupted when one turns up.
    changed  a linked list of the tokens of those that have been bound or constrained.
    """

    owner: Watcher
    fence: Watcher | None
    changed: Any = None

    def tokens(self) -> list[Hashable]:
        return list(dict.fromkeys(unlinked(self.changed)))

    def older_among(self, tokens: Iterable[Hashable]) -> list[Hashable]:
        """Of some open variables that a goal is about to act on, those from outside."""
        older = [token for token in tokens if not self.owner.start.precedes(token)]
        for token in older:
            self.look_at(token)
        return older

    def look_at(self, token: Hashable) -> None:
        """Said before anything is made of the fact that a variable is open."""
        if self.fence and not self.fence.start.precedes(token):
            raise Interruption(self.fence, token)


def linked(items: Iterable[Any]) -> Any:
    link: Any = None
    for item in items:
        link = item, link
    return link


def unlinked(link: Any) -> list[Any]:
    """The items of a linked list, oldest first."""
    items = []
    while link:
        item, link = link
        items.append(item)
    return items[::-1]


class State:
    """Every field is persistent, so a branch costs one small object and never leaks.

    Only the rules, and the code that is generated from relations, know how the substitution and
    the notes are kept. All other code reads `bindings` as a mapping, and uses the methods below.

    bindings  token → term. Triangular: values hold bound variables, and are never copied.
    notes     token → Note. A bound variable's stays, as a record of what its value meets.
    delayed   the constraints that wait, each with its place in line.
    pending   a linked list of the equations that are not yet split into branches.
    agenda    a linked list of the waiting goals that have woken, for the scheduler to run.
    watch     a `Watch`, inside a sub-search that needs one.
    log       a linked list of the search's own records, such as the steps of a proof.
    foreign   kanren's own constraint stores, by class.
    has_last_looks   whether a constraint with a `last_look` may be waiting.
    has_sorts, has_open_binders   whether it has met any, and so needs a witness for an answer.
    exposed, scanned   what spares us most occurs checks; see `occurs`.
    """

    __slots__ = (
        "agenda",
        "bindings",
        "cyclic",
        "delayed",
        "exposed",
        "foreign",
        "has_last_looks",
        "has_sorts",
        "has_open_binders",
        "log",
        "notes",
        "pending",
        "scanned",
        "watch",
    )

    def __init__(self) -> None:
        self.bindings: Map[Hashable, Term] = Map()
        self.notes: Map[Hashable, Note] = Map()
        self.delayed: Map[Constraint, int] = Map()
        self.pending: Any = None
        self.agenda: Any = None
        self.watch: Watch | None = None
        self.log: Any = None
        self.foreign: dict[type, Any] | None = None
        self.exposed: Map[Hashable, None] = Map()
        self.scanned: Map[int, tuple[bool, int, Term]] = Map()
        self.cyclic = False
        self.has_sorts = self.has_last_looks = False
        self.has_open_binders = False

    @staticmethod
    def reading(bindings: Any) -> State:
        """A state to read, and never to change, on any mapping from tokens to terms."""
        return EMPTY.rebound(bindings)

    def note(self, token: Hashable) -> Note:
        return self.notes.get(token, BLANK)

    def noted(self) -> Iterable[tuple[Hashable, Note]]:
        return self.notes.items()

    def with_values(self, values: Mapping[Hashable, Term]) -> State:
        """A copy with these bindings too. They are not checked, and wake nothing."""
        return self.rebound(self.bindings.update(values))

    def with_notes(self, notes: Mapping[Hashable, Note]) -> State:
        twin = self.copy()
        twin.notes = self.notes.update(notes)
        return twin

    def emptied(self) -> State:
        """A state that knows no variable, but still knows which terms need no occurs check."""
        twin = EMPTY.copy()
        twin.scanned, twin.cyclic = self.scanned, self.cyclic
        return twin

    def copy(self) -> State:
        return self.rebound(self.bindings)

    def rebound(self, bindings: Map[Hashable, Term]) -> State:
        """A copy with other bindings, and with none of a solver's working space."""
        twin = _new(State)
        twin.bindings, twin.notes, twin.delayed = bindings, self.notes, self.delayed
        twin.exposed, twin.scanned, twin.pending = self.exposed, self.scanned, self.pending
        twin.foreign, twin.cyclic, twin.has_sorts = self.foreign, self.cyclic, self.has_sorts
        twin.agenda, twin.watch, twin.log = self.agenda, self.watch, self.log
        twin.has_open_binders, twin.has_last_looks = self.has_open_binders, self.has_last_looks
        return twin

    def pending_equations(self) -> list[LetrecEquation]:
        return [each for each in unlinked(self.pending) if type(each) is LetrecEquation]

    def pending_choices(self) -> list[Any]:
        """The other pending equations, which have unknown binders."""
        return [each for each in unlinked(self.pending) if type(each) is not LetrecEquation]

    def look_at(self, term: Term) -> None:
        """Said by a goal that acts on which of a term's variables are open."""
        if self.watch and self.watch.fence:
            self.watch.older_among(open_variables(term, self.bindings))

    def waiting_constraints(self) -> list[Constraint]:
        return sorted(self.delayed, key=self.delayed.__getitem__)


EMPTY = State()
