"""Asking for answers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, TypeVar, overload
from warnings import warn

from nomkanren.collector import collecting_rarely, drawn_collecting_rarely, rare_collections
from nomkanren.deadline import within
from nomkanren.errors import NomkanrenError
from nomkanren.search.answer import Answer, Substitution, Unifier
from nomkanren.search.calls import NO_CALLS, Calls
from nomkanren.search.connectives import lall
from nomkanren.search.goals import KanrenGoal
from nomkanren.search.primitives import matcho, unifyo
from nomkanren.search.reification import reified
from nomkanren.search.scheduler import search
from nomkanren.search.snapshots import Snapshot
from nomkanren.search.variants import variant_of
from nomkanren.solver.branching import entails
from nomkanren.solver.cycles import resolved
from nomkanren.solver.interning import Interner
from nomkanren.solver.minimality import most_general
from nomkanren.solver.occurs import EnvMet
from nomkanren.solver.state import EMPTY, State
from nomkanren.terms.protocol import Term
from nomkanren.terms.structure import identical
from nomkanren.terms.variables import Moment, Variable
from nomkanren.terms.walking import open_variables, require_ground

T = TypeVar("T")
Filter = Callable[[Iterator[Any]], Iterable[Any]]


def _states(*goals: KanrenGoal) -> Iterator[State]:
    return search(lall(*goals), EMPTY, NO_CALLS)


def _drawn(timeout: float | None, results: Iterator[T]) -> Iterator[T]:
    return drawn_collecting_rarely(within(timeout, results))


@overload
def run(
    n: None,
    x: Term,
    *goals: KanrenGoal,
    results_filter: Filter | None = ...,
    timeout: float | None = ...,
    distinct: bool = ...,
) -> Iterator[Term]: ...
@overload
def run(
    n: int,
    x: Term,
    *goals: KanrenGoal,
    results_filter: Filter | None = ...,
    timeout: float | None = ...,
    distinct: bool = ...,
) -> tuple[Term, ...]: ...
def run(
    n: int | None,
    x: Term,
    *goals: KanrenGoal,
    results_filter: Filter | None = None,
    timeout: float | None = None,
    distinct: bool = False,
) -> Iterator[Term] | tuple[Term, ...]:
    """The values of x under which all the goals hold: the first n, as a tuple.

    `n=0` gives them all, and `n=None` a lazy iterator. After `timeout` seconds it raises
    `SearchLimit`, with the values found so far. With `distinct`, no value comes twice, up to names.
    """
    if n is not None and (not isinstance(n, int) or n < 0):
        raise NomkanrenError(f"run takes a count, 0 for all or None for an iterator, not {n!r}")
    start = Moment()
    states = _distinct(_states(*goals), x, start) if distinct else _states(*goals)
    results: Iterator[Term] = (_value(state, x, start) for state in states)
    results = _filtered(results_filter, results) if results_filter else results
    if n is None:
        return _drawn(timeout, results)
    with rare_collections:
        return tuple(islice(within(timeout, results), n or None))


def _filtered(results_filter: Filter, results: Iterator[Term]) -> Iterator[Term]:
    """A filter such as `sorted` searches when it is called, so that waits for the clock."""
    yield from results_filter(results)


def _value(state: State, x: Term, start: Moment) -> Term:
    value = reified(state, x, start=start)
    if any(c.is_undecided for c in state.delayed) and not open_variables(x, state.bindings):
        warn(
            "a goal still waits in this answer, which may not hold: `answers` shows it",
            stacklevel=1,
        )
    return value


def _distinct(states: Iterator[State], q: Term, start: Moment) -> Iterator[State]:
    interner, seen = Interner(), set()
    for state in states:
        snapshot = Snapshot(state, [q], ground=interner.ground).with_constraints()
        key = variant_of(snapshot, interner, start.atoms, lambda _: False).key
        if key not in seen:
            seen.add(key)
            yield state


def answers(
    q: Term,
    *goals: KanrenGoal,
    timeout: float | None = None,
    distinct: bool = False,
    proofs: bool = False,
) -> Iterator[Answer]:
    """Like `run(None, …)`, but each `Answer` has its constraints as fields."""
    start = Moment()
    states = search(lall(*goals), EMPTY, Calls(logs=proofs))
    states = _distinct(states, q, start) if distinct else states
    return _drawn(timeout, (answer_in(state, q, start, proofs) for state in states))


def answer_in(state: State, q: Term, start: Moment, has_proof: bool = False) -> Answer:
    answer = Answer(state, q, start)
    answer._has_proof = has_proof
    if state.cyclic:
        _ = answer.value  # Not every cycle can be written as a term, and we say so at once.
    return answer


def unifiers(
    s: Term, t: Term, minimal: bool = False, *, timeout: float | None = None
) -> Iterator[Answer]:
    """A complete set of unifiers of s and t, lazily.

    With `minimal=True` none is an instance of another, and all are found before the first.
    """
    return _drawn(timeout, goal_unifiers((s, t), unifyo(s, t), minimal))


def goal_unifiers(terms: Term, goal: KanrenGoal, minimal: bool) -> Iterator[Unifier]:
    """The unifiers that a goal of equations and freshness gives the variables in `terms`."""
    variables = list(open_variables(terms).values())
    states = _states(goal)
    for state in most_general(states, variables) if minimal else states:
        yield Unifier(state, variables)


def matches(
    pattern: Term, t: Term, *, timeout: float | None = None
) -> Iterator[dict[Variable, Term]]:
    """Each substitution that makes `pattern` equivalent to the ground term t, once, lazily."""
    require_ground(t, "matching")
    variables = list(open_variables(pattern).values())
    states = _states(matcho(pattern, t))
    return _drawn(timeout, (Substitution(zip(variables, resolved(s, variables))) for s in states))


@collecting_rarely
def alpha_eq(s: Term, t: Term) -> bool:
    """Whether s and t are equal up to the names of binders and the order of bindings.

    If they have variables, it must be so whatever values those take.
    """
    try:
        return entails(EMPTY, s, t)
    except EnvMet:
        if identical(s, t):
            return True
        raise
