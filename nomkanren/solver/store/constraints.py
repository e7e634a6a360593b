"""The protocol through which every constraint is woken, copied, keyed, combined and printed."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeAlias

from nomkanren.terms.nodes import Lam, Letrec
from nomkanren.terms.protocol import Term
from nomkanren.terms.sorts import Sort
from nomkanren.terms.structure import flattened, unflattened
from nomkanren.terms.traversal.clipping import Verbatim
from nomkanren.terms.traversal.walking import Bindings
from nomkanren.terms.variables import Variable

if TYPE_CHECKING:
    from nomkanren.solver.rules.equations import Solver
    from nomkanren.solver.store.state import State

Resolve: TypeAlias = Callable[[Term], Term]
Option: TypeAlias = Callable[["Solver"], bool]

_BRACKETED = "({}) = ({})"


class Claim(NamedTuple):
    """One line of an answer. It is for people: no constraint is ever made from it again.

    entry     (a goal's name, *its arguments).
    template  its text, with a {} for each of the terms in `shown`.
    topic     if there is one, only the first claim with this topic is made.
    is_apart  whether it only says that its arguments are different binders.
    is_disequality  whether it goes in an answer's `disequalities`, and not in `delayed`.
    is_equation     whether it is an equation that waits under the binders of its two letrecs.
    """

    entry: tuple[Any, ...]
    template: str
    shown: Sequence[Term]
    topic: Hashable = None
    is_apart: bool = False
    is_disequality: bool = False
    is_equation: bool = False

    def for_programs(self) -> tuple[str, Sequence[Term]]:
        """Its template and terms, without the brackets that only help the eye."""
        return self.template.replace(_BRACKETED, "{} = {}"), self.shown


def claim(name: str, arguments: Iterable[Term], template: str = "", **rest: Any) -> Claim:
    """With no template, it is written as a call."""
    entry = name, *arguments
    return Claim(entry, template or "{}", entry[1:] if template else (entry,), **rest)


def call_claim(name: str, args: Sequence[Term], kwargs: Mapping[str, Term]) -> Claim:
    """A call of a user's function, by any name. The entry's keywords come last, as a dict."""
    if name.isidentifier() and not kwargs:
        return claim(name, args)
    named = {key: kwargs[key] for key in sorted(kwargs)}
    keys = [key.replace("{", "{{").replace("}", "}}") for key in named]
    places = ", ".join(["{}"] * len(args) + [key + "={}" for key in keys])
    entry = name, *args, *[named] * bool(named)
    return Claim(entry, "{}(" + places + ")", (Verbatim(name), *args, *named.values()))


class Unordered(tuple[Term, ...]):
    """In a constraint's `outline`, terms whose order makes no difference."""

    __slots__ = ()


class Others(Protocol):
    """A state without one of its constraints. Unless its solver `ties`, all values are finite."""

    solver: Solver

    def refute(self, left: Term, right: Term) -> bool:
        """Whether left ~ right is sure to contradict it."""


class Constraint:
    """Something that must hold of its `terms`, and waits until more is known of them.

    A subclass needs only a `name` and `recheck`. The name is for printing, and for nothing else.
    """

    __slots__ = ("terms",)
    name: str
    template = ""
    # Whether it may have no solution at all, so that every answer must show it.
    is_undecided = False
    # A goal to run once more before an answer is given with this constraint in it.
    last_look: Any = None
    # Whether the search for a witness must give values to the unknown binders and EnvVars in it.
    needs_values = True
    # Whether it says that terms differ, so that a witness may have to give an EnvVar in it
    # bindings that no term mentions.
    needs_variety = False
    # Whether it makes terms equal, so that such a need on one side may fall on the other's EnvVars.
    is_equation = False

    def __init__(self, *terms: Term) -> None:
        self.terms = terms

    # Waking

    def recheck(self, solver: Solver) -> bool:
        """Fail, or succeed; if it is still undecided, call `solver.suspend` first."""
        raise NotImplementedError

    def on_leaves(self, bindings: Bindings) -> bool | None:
        """The verdict, where it takes no solver to give it."""
        return None

    # Copying and keying

    def taken_apart(self) -> tuple[Callable[..., Constraint], Sequence[Term]]:
        """A function, and the terms from which it makes this constraint again, just as it is."""
        return type(self), self.terms

    def outline(self) -> Term:
        """A term that is the same, up to names, only for constraints that say the same."""
        make, parts = self.taken_apart()
        return make, *parts

    def copied(self, copy: Resolve) -> Constraint:
        make, parts = self.taken_apart()
        return make(*map(copy, parts))

    def __reduce__(self) -> tuple[Any, ...]:
        make, parts = self.taken_apart()
        return _unpickled, (make, flattened(list(parts)))

    # Combining with the others

    def simplified(self, solver: Solver) -> Constraint | None:
        """One that says the same in this state; None if it says nothing any more."""
        return self

    def is_implied(self, others: Others) -> bool:
        """False is always safe."""
        return False

    def is_basic(self, state: State) -> bool:
        """Basic constraints imply each other only if they are the same, so no pair is tried."""
        return False

    # Printing

    def claims(self, state: State, resolve: Resolve) -> Iterable[Claim]:
        return [claim(self.name, map(resolve, self.terms), self.template)]

    def fresh_pairs(self) -> Iterable[tuple[Term, Term]]:
        """If freshness is all that it says, the (subject, term) for each `subject # term`."""
        return ()

    # Unknown binders

    def alike(self) -> Sequence[Term]:
        """Terms that it makes equal up to the names of atoms."""
        return ()

    def captures(self, state: State) -> Iterator[tuple[Term, Term]]:
        """The (open EnvVar, atom) for which it might hold only if the one binds the other."""
        return iter(())


def _unpickled(make: Callable[..., Constraint], steps: Sequence[Any]) -> Constraint:
    return make(*unflattened(steps))


class Choice(Constraint):
    """A constraint that may have to branch. It then goes among the state's `pending` equations."""

    __slots__ = ()

    def has_options(self) -> bool:
        """Whether it could branch, though it waits."""
        raise NotImplementedError

    def options(self, state: State) -> Iterator[Option]:
        """Functions that each take one branch, on a solver that goes on from this state."""
        raise NotImplementedError


class Equation(Constraint):
    """left ~ right. Between letrecs with an EnvVar it is pending, as a side may become ground."""

    __slots__ = ()
    name, is_equation = "unifyo", True

    def recheck(self, solver: Solver) -> bool:
        solver.equate(*self.terms)
        return True

    def claims(self, state: State, resolve: Resolve) -> Iterable[Claim]:
        sides = end, _ = tuple(map(resolve, self.terms))
        while isinstance(end, Lam):
            end = end.body
        # A letrec has = signs of its own, so it needs brackets to show where it ends.
        return [claim(self.name, sides, _BRACKETED if isinstance(end, Letrec) else "{} = {}")]


class Mark(Protocol):
    """Constraints of one class on one variable, combined into a value that its note keeps.

    That is quicker than waiting. A mark can be hashed, and holds no variable or atom.
    """

    def impose(self, solver: Solver, term: Term) -> bool:
        """The variable has got this value."""

    def narrowed(self, sort: Sort) -> Mark:
        """What is left of it for a variable of this sort. It is false if nothing is."""

    def constraints(self, variable: Variable, sort: Sort | None) -> Iterable[Constraint]:
        """The same, one by one."""
