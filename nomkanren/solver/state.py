"""What a branch of the search knows."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from nomkanren.terms.atomsets import NO_ATOMS, Atoms
from nomkanren.terms.groups import TRIVIAL, Group
from nomkanren.terms.maps import Map
from nomkanren.terms.nodes import Letrec
from nomkanren.terms.perms import Perm
from nomkanren.terms.protocol import Term
from nomkanren.terms.sorts import ATOMIC, Sort
from nomkanren.terms.variables import Moment


class Note(NamedTuple):
    """The constraints on one open variable, which wake only when that variable changes.

    `group` fixes the variable and moves no atom of `fresh`. The constants in `absent` are
    no part of it. `watchers` is a linked list of the delayed constraints to look at again.
    """

    fresh: Atoms = NO_ATOMS
    group: Group = TRIVIAL
    sort: Sort | None = None
    absent: frozenset[Any] = frozenset()
    watchers: Any = None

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


class Constraint:
    """A constraint that waits until more is known of its `terms`."""

    __slots__ = ("terms",)
    name: str
    # A goal to run once more before an answer is given with this constraint in it.
    last_look: Any = None
    # Whether it may have no solution at all, so that every answer must show it.
    is_undecided = False

    def __init__(self, *terms: Term) -> None:
        self.terms = terms

    def recheck(self, solver: Any) -> bool:
        """Fail, or succeed; if it is still undecided, call `solver.suspend` first."""
        raise NotImplementedError

    def shown(self, state: State) -> tuple[Term, ...]:
        """The arguments of the goal `name` that says it."""
        return self.terms

    def alike(self) -> Sequence[Term]:
        """Terms that it makes equal up to the names of atoms."""
        return ()

    def captures(self, state: State) -> Iterator[tuple[Term, Term]]:
        """The (open EnvVar, atom) for which it might hold only if the one binds the other."""
        return iter(())

    def is_spent(self, state: State) -> bool:
        """Whether it says nothing any more, though no variable that it watches has shown so."""
        return False


class Choice(Constraint):
    """A constraint that may have to branch. It then goes among the state's `pending` equations."""

    __slots__ = ()

    def has_options(self) -> bool:
        """Whether it could branch, though it waits."""
        raise NotImplementedError

    def options(self, state: State) -> Iterator[Callable[[Any], bool]]:
        """Functions that each take one branch, on a solver that goes on from this state."""
        raise NotImplementedError


class OpenLetrecs(Constraint):
    """An equation between letrecs with an EnvVar. It is pending, as one side may become ground."""

    __slots__ = ()
    name = "unifyo"


class Watch(NamedTuple):
    """Records what a sub-search does to the variables that are older than it.

    `changed` is a linked list of the tokens of those that it has bound or constrained.
    """

    start: Moment
    changed: Any = None

    def tokens(self) -> list[Hashable]:
        return list(dict.fromkeys(unlinked(self.changed)))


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

    bindings  token → term. Triangular: values hold bound variables, and are never copied.
    notes     token → Note. A bound variable's stays, as a record of what its value meets.
    delayed   the constraints that wait, each with its place in line.
    pending   a linked list of the equations that are not yet split into branches.
    agenda    a linked list of the waiting goals that have woken, for the scheduler to run.
    watch     a `Watch`, inside a sub-search that needs one.
    log       a linked list of the search's own records, such as the steps of a proof.
    foreign   kanren's own constraint stores, by class.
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
        self.has_sorts = False
        self.has_open_binders = False

    def rebound(self, bindings: Map[Hashable, Term]) -> State:
        """A copy with other bindings, and with none of a solver's working space."""
        twin = _new(State)
        twin.bindings, twin.notes, twin.delayed = bindings, self.notes, self.delayed
        twin.exposed, twin.scanned, twin.pending = self.exposed, self.scanned, self.pending
        twin.foreign, twin.cyclic, twin.has_sorts = self.foreign, self.cyclic, self.has_sorts
        twin.agenda, twin.watch, twin.log = self.agenda, self.watch, self.log
        twin.has_open_binders = self.has_open_binders
        return twin

    def pending_equations(self) -> list[LetrecEquation]:
        return [each for each in unlinked(self.pending) if type(each) is LetrecEquation]

    def pending_choices(self) -> list[Any]:
        """The other pending equations, which have unknown binders."""
        return [each for each in unlinked(self.pending) if type(each) is not LetrecEquation]

    def waiting_constraints(self) -> list[Constraint]:
        return sorted(self.delayed, key=self.delayed.__getitem__)


EMPTY = State()


def foreign_constraints(state: State) -> Iterator[tuple[str, Term, Term]]:
    """What kanren's own stores hold, as (the goal's name, its two arguments)."""
    for cls, store in (state.foreign or {}).items():
        for subject, items in store.lvar_constraints.items():
            yield from ((store.op_str or cls.__name__, subject, item) for item in items)
