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
    r"""A goal that makes two terms equal, up to the names of binders and the order of bindings.

    It has one answer for each unifier, and two letrecs may have many. An answer may constrain the
    variables that it leaves open, as in `a # X`, which says that a must not be free in X.

    Args:
        s, t: Any terms. Both may hold variables and `EnvVar`s.

    Example:
        >>> X, Y = variables("X Y")
        >>> run(0, X, unifyo(parse(r"\a. X"), parse(r"\b. f(b)")))
        (('f', a),)
        >>> s, t = parse("letrec a = X; b = Y in 0"), parse("letrec c = 1; d = 2 in 0")
        >>> run(0, (X, Y), unifyo(s, t))
        ((1, 2), (2, 1))
    """
    return Lifted(Unify, (s, t)) if ALIVE and holds_computed((s, t)) else Unify(s, t)


@lifting
def matcho(pattern: Term, t: Term) -> Goal:
    r"""A goal that makes a pattern equivalent to a ground term. It is `matches` as a goal.

    Args:
        pattern: Any term.
        t: A term that is ground by the time the goal runs.

    Raises:
        NomkanrenError: The goal runs, and t is not ground.

    Example:
        >>> run(0, var("X"), matcho(parse(r"\a. f(X)"), parse(r"\b. f(b)")))
        (a,)
    """
    return InItsTurn(_Match(pattern, t))


def fresho(a: Term, t: Term) -> Goal:
    """A goal that keeps an atom from being free in a term, now and later. Answers write it `a # t`.

    Args:
        a: An atom. A variable here stands for an atom, and an `EnvVar` for each of its binders.
        t: Any term.

    Raises:
        NomkanrenError: The first argument is none of those.

    Example:
        >>> a, X = Atom("a"), var("X")
        >>> run(0, X, fresho(a, X), membero(X, [a, Lam(a, a), Atom("b")]))
        (λa. a, b)
    """
    if type(a) is not Atom and is_context(a):
        return binders_fresho(a, t)
    if ALIVE and holds_computed((a, t)):
        return Lifted(fresho, (a, t))
    if KIND[type(a)] not in (ATOM, VARIABLE, MOVED):
        raise NomkanrenError(f"fresho needs an atom or a variable on its left, not {sketch(a)}")
    return (_BindersFresh if is_env(a) else _Fresh)(a, t)


@lifting
def fixo(p: Perm, t: Term) -> Goal:
    """A goal that holds if a permutation leaves a term as it is, up to equivalence.

    Args:
        p: A `Perm`.
        t: Any term. On a variable the goal stays as a constraint, written `(a b)·X = X`.

    Raises:
        NomkanrenError: The first argument is not a `Perm`.

    Example:
        >>> X, terms = var("X"), parse("[f(a), letrec x = a; y = b in 0]")
        >>> run(0, X, fixo(Perm(atoms("a b")), X), membero(X, terms))
        (letrec x = a; y = b in 0,)
    """
    if type(p) is not Perm:
        raise NomkanrenError(f"fixo takes a Perm, as in Perm((a, b)), not {sketch(p)}")
    return _Fix(p, t)


@lifting
def neqo(s: Term, t: Term) -> Goal:
    r"""A goal that keeps two terms from being equivalent, now and after any later binding.

    Args:
        s, t: Any terms.

    Example:
        >>> X = var("X")
        >>> run(0, X, neqo(X, parse(r"\a. a")), membero(X, parse(r"[\b. b, \b. 0]")))
        (λb. 0,)
    """
    return _Differ(s, t)


@lifting
def atomo(t: Term) -> Goal:
    """A goal that holds if a term is an atom.

    Args:
        t: Any term. An open variable can from now on become only an atom.

    Example:
        >>> X = var("X")
        >>> run(0, X, atomo(X), membero(X, [Atom("a"), "a", 1]))
        (a,)
    """
    return _HasSort(t, "atomo")


@lifting
def numbero(t: Term) -> Goal:
    """A goal that holds if a term is a number, and not a bool.

    Args:
        t: Any term. An open variable can from now on become only such a number.

    Example:
        >>> X = var("X")
        >>> run(0, X, numbero(X), membero(X, [1, True, "2", 2.5]))
        (1, 2.5)
    """
    return _HasSort(t, "numbero")


@lifting
def stringo(t: Term) -> Goal:
    """A goal that holds if a term is a `str`.

    Args:
        t: Any term. An open variable can from now on become only a string.

    Example:
        >>> X = var("X")
        >>> run(0, X, stringo(X), membero(X, [Atom("a"), "a", 1]))
        ('a',)
    """
    return _HasSort(t, "stringo")


@lifting
def absento(part: Term, t: Term) -> Goal:
    """A goal that keeps one term from occurring in another, now and after any later binding.

    Args:
        part: The term to keep out, together with those that are equivalent to it.
        t: The term in which it must not occur, either as the whole or as a subterm.

    Example:
        >>> X = var("X")
        >>> run(0, X, absento(0, X), membero(X, [0, ("f", 1), ("f", ("g", 0))]))
        (('f', 1),)
    """
    return _Absent(part, t)


@lifting
def unfoldo(t: Term, x: Term) -> Goal:
    """A goal that turns a letrec term into the tree, perhaps infinite, that it unfolds to.

    This is how cyclic data gets into a query. See docs/coinduction.md.

    Args:
        t: The term. While it is an open variable, the goal waits.
        x: The tree. An answer shows a cyclic one as the smallest letrec term that unfolds to it.

    Example:
        >>> X, Y = variables("X Y")
        >>> bits = parse("letrec s = cons(0, cons(1, s)) in s")
        >>> run(0, Y, unfoldo(bits, X), unifyo(X, ("cons", 0, Y)))
        (letrec x = cons(1, cons(0, x)) in x,)
    """
    return InItsTurn(_Unfolds(t, x))
