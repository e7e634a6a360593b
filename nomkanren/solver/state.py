"""What a branch of the search knows."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import Any, ClassVar, NamedTuple

from nomkanren.terms.atomsets import NO_ATOMS, Atoms
from nomkanren.terms.groups import TRIVIAL, Group
from nomkanren.terms.maps import Map
from nomkanren.terms.nodes import Letrec
from nomkanren.terms.perms import Perm
from nomkanren.terms.protocol import Term


class Note(NamedTuple):
    """The constraints on one open variable, which wake only when that variable changes.

    `group` fixes the variable and moves no atom of `fresh`. An `atomic` variable stands
    for an atom. `watchers` is a linked list of the delayed constraints to look at again.
    """

    fresh: Atoms = NO_ATOMS
    group: Group = TRIVIAL
    atomic: bool = False
    watchers: Any = None


BLANK = Note()


class LetrecEquation(NamedTuple):
    """left ≐ perm·right and fresh # right, waiting for rule (7)."""

    left: Letrec
    right: Letrec
    perm: Perm
    fresh: Atoms


class Constraint:
    """A constraint that waits until more is known of its `terms`."""

    __slots__ = ("terms",)
    name: ClassVar[str]

    def __init__(self, *terms: Term) -> None:
        self.terms = terms

    def recheck(self, solver: Any) -> bool:
        """Fail, or succeed; if it is still undecided, call `solver.suspend` first."""
        raise NotImplementedError

    def is_spent(self, state: State) -> bool:
        """Whether it says nothing any more, though no variable that it watches has shown so."""
        return False


class State:
    """Every field is persistent, so a branch costs one small object and never leaks.

    bindings  token → term. Triangular: values hold bound variables, and are never copied.
    notes     token → Note, for open variables.
    delayed   the constraints that wait, each with its place in line.
    pending   a linked list of letrec equations that are not yet split into branches.
    foreign   kanren's own constraint stores, by class.
    has_envs  whether some value holds an EnvVar, which only kanren's `eq` can bring about.
    exposed, scanned   what spares us most occurs checks; see `occurs`.
    """

    __slots__ = (
        "bindings",
        "cyclic",
        "delayed",
        "exposed",
        "foreign",
        "has_atomic",
        "has_envs",
        "notes",
        "pending",
        "scanned",
    )

    def __init__(self) -> None:
        self.bindings: Map[Hashable, Term] = Map()
        self.notes: Map[Hashable, Note] = Map()
        self.delayed: Map[Constraint, int] = Map()
        self.pending: Any = None
        self.foreign: dict[type, Any] | None = None
        self.exposed: Map[Hashable, None] = Map()
        self.scanned: Map[int, tuple[bool, int, Term]] = Map()
        self.cyclic = False
        self.has_atomic = False
        self.has_envs = False

    def pending_equations(self) -> list[LetrecEquation]:
        equations, link = [], self.pending
        while link:
            equation, link = link
            equations.append(equation)
        return equations[::-1]

    def waiting_constraints(self) -> list[Constraint]:
        return sorted(self.delayed, key=self.delayed.__getitem__)


EMPTY = State()


def foreign_constraints(state: State) -> Iterator[tuple[str, Term, Term]]:
    """What kanren's own stores hold, as (the goal's name, its two arguments)."""
    for cls, store in (state.foreign or {}).items():
        for subject, items in store.lvar_constraints.items():
            yield from ((store.op_str or cls.__name__, subject, item) for item in items)
