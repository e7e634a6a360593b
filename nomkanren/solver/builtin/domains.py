"""Domains: the values that are left for a variable, kept as a mark in its note."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator
from math import inf
from typing import Any, ClassVar, NamedTuple, Self

from nomkanren.errors import NomkanrenError
from nomkanren.solver.rules.equations import Solver
from nomkanren.solver.store.constraints import Claim, Constraint, Resolve
from nomkanren.solver.store.state import State
from nomkanren.terms.protocol import CONSTANT, KIND, VARIABLE, Term
from nomkanren.terms.sorts import NUMBER, STRING, Sort
from nomkanren.terms.traversal.clipping import Verbatim
from nomkanren.terms.traversal.walking import walk
from nomkanren.terms.variables import Variable


class Domain(ABC):
    """The base class for the sets of numbers or strings to which a `propagator` confines a term.

    A subclass is an immutable constant, so it is no tuple or dataclass. It has `==`, a hash and the
    members below, and an answer prints it by its `repr`. Domains on one variable combine by `&`.
    docs/extending.md writes one.

    Attributes:
        member_type: The class of its members, such as `int` or `str`.
        size: How many members it has, which may be `math.inf`.

    Raises:
        NomkanrenError: Domains of two classes meet on one variable. If one is of numbers and the
            other of strings, the goal just fails.

    Example:
        >>> from nomkanren.integers import betweeno
        >>> X = var("X")
        >>> ((_, _, digits),) = next(answers(X, betweeno(X, 0, 9))).delayed
        >>> digits.member_type, digits.size, 4 in digits, digits.without(4)
        (<class 'int'>, 10, True, 0..3 ∪ 5..9)
    """

    __slots__ = ()
    member_type: ClassVar[type]
    size: float  # How many members it has, which may be `math.inf`.

    @abstractmethod
    def __contains__(self, value: Any) -> bool:
        """Tell whether a variable may take this value, which is a constant."""

    @abstractmethod
    def __iter__(self) -> Iterator[Any]:
        """Yield its members. Only a finite domain is asked for them."""

    @abstractmethod
    def __and__(self, other: Self) -> Self:
        """Return the domain of the members of both."""

    @abstractmethod
    def without(self, value: Any) -> Self:
        """Return the domain of the members that are not `==` to a value, of whatever class."""


class _Confined(NamedTuple):
    """The mark. Its variable has the domain's sort and no other mark, and two values or more."""

    domain: Domain

    def impose(self, solver: Solver, term: Term) -> bool:
        return narrow(solver, term, self.domain)

    def narrowed(self, sort: Sort) -> _Confined:
        return self

    def constraints(self, variable: Variable, sort: Sort | None) -> Iterable[Constraint]:
        return [Within(variable, self.domain)]


class Within(Constraint):
    """A term is in a domain."""

    __slots__ = ()

    def recheck(self, solver: Solver) -> bool:
        return narrow(solver, *self.terms)

    def claims(self, state: State, resolve: Resolve) -> Iterable[Claim]:
        term, domain = resolve(self.terms[0]), self.terms[1]
        return [Claim(("in", term, domain), "{} in {}", (term, Verbatim(repr(domain))))]


def domain_of(state: State, token: Hashable) -> Any:
    """A variable's `Domain`, or None."""
    mark: Any = state.note(token).marks.get(_Confined)
    return mark and mark.domain


def is_scarce(state: State, token: Hashable) -> bool:
    """Whether a variable has finitely many values left, so that it can't just take a new one."""
    domain = domain_of(state, token)
    return domain is not None and bool(domain.size != inf)


def has_domain(marks: Iterable[type]) -> bool:
    return _Confined in marks


def narrow(solver: Solver, term: Term, domain: Domain) -> bool:
    """Confine a term to a domain. A variable with one value left is bound to it."""
    term = walk(term, solver.bindings)[1]
    if (kind := KIND[type(term)]) != VARIABLE:
        return kind == CONSTANT and term in domain
    old = domain_of(solver, term.token)
    if type(old) is type(domain):
        domain = old & domain
        if domain is old or domain == old:
            return True
    elif not solver.require_sort(term, _sort_of(domain)):
        return False
    elif old is not None:
        raise NomkanrenError(f"can't combine the domains {old!r} and {domain!r}, of two classes")
    if not domain.size:
        return False
    note = solver.note(term.token)
    if old is None:  # Its other marks come back as disequalities, which the domain takes in.
        solver.woken += [c for m in note.marks.values() for c in m.constraints(term, note.sort)]
        note = note._replace(marks={})
    if not solver.mark(term.token, note, _Confined(domain)):
        return False
    return domain.size != 1 or solver.bind(term, next(iter(domain)))


def _sort_of(domain: Domain) -> Sort:
    for sort in NUMBER, STRING:
        if sort.holds_of(domain.member_type):
            return sort
    raise NomkanrenError(f"a domain holds numbers or strings, not {domain.member_type.__name__}s")
