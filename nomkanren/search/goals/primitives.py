"""The goals that post one equation or constraint."""

from __future__ import annotations

from typing import Any, ClassVar

from nomkanren.errors import NomkanrenError
from nomkanren.search.engine.turns import PRIMITIVE
from nomkanren.search.goals import All, Goal, InItsTurn, written
from nomkanren.search.goals.lifting import Lifted, binders_fresho, lifting
from nomkanren.solver.binders.naming import has_only_unforced_names
from nomkanren.solver.builtin.absence import Absence
from nomkanren.solver.builtin.delayed import BindersFresh, Disequality, VariableFreshness
from nomkanren.solver.builtin.unfold import Unfold
from nomkanren.solver.rules.equations import Solver
from nomkanren.syntax.printer import sketch
from nomkanren.terms.atoms import Atom
from nomkanren.terms.atomsets import NO_ATOMS
from nomkanren.terms.computed import ALIVE, holds_computed, is_context
from nomkanren.terms.nodes import Moved, is_env, new_env
from nomkanren.terms.perms import IDENTITY, Perm
from nomkanren.terms.protocol import ATOM, KIND, MOVED, VARIABLE, Term
from nomkanren.terms.sorts import ATOMIC, NUMBER, STRING
from nomkanren.terms.traversal.walking import holds_open_binder, require_ground

# The first release had only `atomo`, so its pickles name no sort.
_SORTS = {None: ATOMIC} | {sort.goal: sort for sort in (ATOMIC, NUMBER, STRING)}


class Primitive(Goal):
    """Compiled code judges simple cases in line, by Python expressions in which {0} and {1} are
    the values of `left` and `right`:

    clash    a test of {0} alone that rules the goal out.
    verdict  a test for the values that need no solver, and one for those of them that fail.
    """

    __slots__ = ("left", "right")
    tag = PRIMITIVE
    name: ClassVar[str]
    clash = ""

    @property
    def verdict(self) -> tuple[str, str] | None:
        return None

    def __init__(self, left: Term, right: Term = None) -> None:
        self.left, self.right = left, right

    def post(self, solver: Solver) -> bool:
        raise NotImplementedError

    def admits(self, solver: Solver) -> bool:
        if not self.is_equation:
            solver.admit(self.left)
            solver.admit(self.right)
        return not solver.woken or solver.run()

    def __repr__(self) -> str:
        return written(self.name, (self.left, self.right))


class Unify(Primitive):
    __slots__ = ()
    name, is_equation = "unifyo", True

    def post(self, solver: Solver) -> bool:
        solver.work.append((self.left, self.right, IDENTITY, NO_ATOMS, 0))
        return solver.run()


class _Match(Unify):
    __slots__ = ()
    name, is_equation = "matcho", False

    def post(self, solver: Solver) -> bool:
        if not solver.has_open_binders or not has_only_unforced_names(solver, self.right):
            solver.look_at(self.right)
            require_ground(self.right, "matching", solver.bindings)
        return super().post(solver)


class _Fresh(Primitive):
    __slots__ = ()
    name = "fresho"
    verdict = "type({0}) is Atom and type({1}) in SIMPLE", "{0} is {1}"

    def __setstate__(self, state: Any) -> None:
        self.left, self.right = state[1]["left"], state[1]["right"]
        if is_env(self.left):  # The first release had one class for both.
            self.__class__ = _BindersFresh  # type: ignore[assignment]

    def post(self, solver: Solver) -> bool:
        if type(self.left) is Atom:
            holds = solver.freshen(frozenset((self.left,)), self.right)
        else:
            holds = VariableFreshness(self.left, self.right).recheck(solver)
        return holds and (not (solver.woken or solver.work) or solver.run())


class _BindersFresh(Primitive):
    __slots__ = ()
    name = "fresho of an environment"

    def post(self, solver: Solver) -> bool:
        env = new_env()  # A copy of this goal may have the EnvVar's value in its place.
        solver.woken.append(BindersFresh(env, self.right))
        return solver.unify(env, self.left)

    def __repr__(self) -> str:
        return written("fresho", (self.left, self.right))


class _Fix(Primitive):
    __slots__ = ()
    name = "fixo"

    def post(self, solver: Solver) -> bool:
        return solver.unify(self.right, Moved(self.left, self.right))

    def __repr__(self) -> str:
        return f"fixo({self.left!r}, {sketch(self.right)})"


class _Differ(Primitive):
    __slots__ = ()
    name = "neqo"
    verdict = "type({0}) in SIMPLE and type({1}) in SIMPLE", "{0} is {1} or {0} == {1}"

    def post(self, solver: Solver) -> bool:
        holds = Disequality(self.left, self.right).recheck(solver)
        return holds and (not solver.woken or solver.run())


class _HasSort(Primitive):
    """`right` is a key of `_SORTS`."""

    __slots__ = ()
    clash = "type({0}) in COMPOUNDS"

    @property
    def verdict(self) -> tuple[str, str]:
        return f"type({{0}}) is {_SORTS[self.right].usual.__name__}", "False"

    def post(self, solver: Solver) -> bool:
        return solver.require_sort(self.left, _SORTS[self.right]) and solver.run()

    def __repr__(self) -> str:
        return written(_SORTS[self.right].goal, (self.left,))


class _Absent(Primitive):
    __slots__ = ()
    name = "absento"

    def post(self, solver: Solver) -> bool:
        return Absence(self.left, self.right).recheck(solver) and (not solver.woken or solver.run())


class _Unfolds(Primitive):
    __slots__ = ()
    name = "unfoldo"

    def post(self, solver: Solver) -> bool:
        return Unfold(self.left, self.right).recheck(solver) and solver.run()


class _WellFormed(Primitive):
    """Says nothing but that the binders in a term are atoms, and differ within each letrec."""

    __slots__ = ()
    name = "well-formed"

    def post(self, solver: Solver) -> bool:
        return True


_AfterSplit, _IsAtom = InItsTurn, _HasSort  # As the first release's pickles call them.


def well_formed(query: Term, goal: Goal) -> Goal:
    """The goal, with the query's own unknown binders checked too."""
    if holds_computed([query]):
        goal = All((Lifted(_WellFormed, (query,)), goal))
    return All((_WellFormed(query), goal)) if holds_open_binder(query) else goal


def unifyo(s: Term, t: Term) -> Goal:
    """s ~ t: equal up to the names of binders and the order of bindings."""
    return Lifted(Unify, (s, t)) if ALIVE and holds_computed((s, t)) else Unify(s, t)


@lifting
def matcho(pattern: Term, t: Term) -> Goal:
    """`pattern` matches t, which must be ground when the goal runs."""
    return InItsTurn(_Match(pattern, t))


def fresho(a: Term, t: Term) -> Goal:
    """a # t: the atom a is not free in t. A variable is an atom, and an EnvVar its binders."""
    if type(a) is not Atom and is_context(a):
        return binders_fresho(a, t)
    if ALIVE and holds_computed((a, t)):
        return Lifted(fresho, (a, t))
    if KIND[type(a)] not in (ATOM, VARIABLE, MOVED):
        raise NomkanrenError(f"fresho needs an atom or a variable on its left, not {sketch(a)}")
    return (_BindersFresh if is_env(a) else _Fresh)(a, t)


@lifting
def fixo(p: Perm, t: Term) -> Goal:
    """p·t ~ t."""
    if type(p) is not Perm:
        raise NomkanrenError(f"fixo takes a Perm, as in Perm((a, b)), not {sketch(p)}")
    return _Fix(p, t)


@lifting
def neqo(s: Term, t: Term) -> Goal:
    """Not s ~ t, now and after any later binding."""
    return _Differ(s, t)


@lifting
def atomo(t: Term) -> Goal:
    """t is, or will be, an atom."""
    return _HasSort(t, "atomo")


@lifting
def numbero(t: Term) -> Goal:
    """t is, or will be, a number, and not a bool."""
    return _HasSort(t, "numbero")


@lifting
def stringo(t: Term) -> Goal:
    """t is, or will be, a str."""
    return _HasSort(t, "stringo")


@lifting
def absento(part: Term, t: Term) -> Goal:
    """Neither t nor any subterm of it is, or will be, ~ part."""
    return _Absent(part, t)


@lifting
def unfoldo(t: Term, x: Term) -> Goal:
    """x is the tree, perhaps infinite, that the letrec term t unfolds to."""
    return InItsTurn(_Unfolds(t, x))
