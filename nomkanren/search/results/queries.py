"""Asking for answers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from typing import Any, TypeVar, overload
from warnings import warn

from nomkanren.collector import collecting_rarely, drawn_collecting_rarely, rare_collections
from nomkanren.deadline import within
from nomkanren.errors import NomkanrenError
from nomkanren.search.copying.interning import Interner
from nomkanren.search.copying.snapshots import Snapshot
from nomkanren.search.engine.calls import NO_CALLS, Calls
from nomkanren.search.engine.posting import solved
from nomkanren.search.engine.scheduler import OutOfTurns, Search, search
from nomkanren.search.goals import SUCCEED, KanrenGoal
from nomkanren.search.goals.connectives import lall
from nomkanren.search.goals.primitives import _Differ, matcho, unifyo, well_formed
from nomkanren.search.results.answer import Answer, Substitution, Unifier
from nomkanren.search.results.reification import reified
from nomkanren.solver.binders.naming import named
from nomkanren.solver.branching import entails
from nomkanren.solver.consistency import given, has_instance, with_atoms
from nomkanren.solver.matching.envs import env_matches, is_matchable
from nomkanren.solver.minimality import most_general
from nomkanren.solver.store.cycles import resolved
from nomkanren.solver.store.state import EMPTY, State
from nomkanren.terms.computed import grammar_atoms, holds_computed
from nomkanren.terms.protocol import Term
from nomkanren.terms.traversal.plugging import evaluated, has_unevaluated
from nomkanren.terms.traversal.walking import (
    holds_open_binder,
    open_variables,
    require_ground,
)
from nomkanren.terms.variables import Moment, Variable, new_variable

T = TypeVar("T")
Filter = Callable[[Iterator[Any]], Iterable[Any]]
_TURNS_FOR_A_NAME, _STEPS_FOR_ALPHA_EQ = 100_000, 2_000


def _states(q: Term, *goals: KanrenGoal, logs: bool = False) -> Iterator[State]:
    goal = well_formed(q, lall(*goals))
    return finished(search(goal, EMPTY, Calls(logs=logs)), logs)


def with_plain_query(q: Term, goals: Sequence[KanrenGoal]) -> tuple[Term, Sequence[KanrenGoal]]:
    """A computed term in the query is worked out as it is in a goal."""
    if not holds_computed([q]):
        return q, goals
    value = new_variable()
    return value, (unifyo(value, q), *goals)


def finished(states: Iterator[State], logs: bool = False) -> Iterator[State]:
    """Answers, with the names that nothing has forced filled in."""

    def viable(state: State, variable: Term, value: Term) -> State | None:
        attempt = given(state, variable, value)
        if attempt is None:
            return None
        check = Search(SUCCEED, attempt, NO_CALLS)
        check.last_turn = _TURNS_FOR_A_NAME
        with suppress(OutOfTurns):
            return attempt if next(iter(check), None) else None
        return None

    for state in states:
        whole = named(state, viable) if state.has_open_binders else state
        yield from (state,) if whole is state else search(SUCCEED, whole, Calls(logs=logs))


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
    x, asked = with_plain_query(x, goals)
    start = Moment()
    states = without_repeats(_states(x, *asked), x, start) if distinct else _states(x, *asked)
    results: Iterator[Term] = (_value(state, x, start) for state in states)
    results = _filtered(results_filter, results) if results_filter else results
    if n is None:
        return _drawn(timeout, results)
    with rare_collections:
        found = tuple(islice(within(timeout, results), n or None))
        del states, results  # Or the collector would first read all that the search still holds.
    return found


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


def without_repeats(states: Iterator[State], q: Term, start: Moment) -> Iterator[State]:
    interner, seen = Interner(), set()
    for state in states:
        snapshot = Snapshot(state, [q], ground=interner.ground).with_constraints()
        if (key := snapshot.key(interner, start.atoms)) not in seen:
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
    q, asked = with_plain_query(q, goals)
    start = Moment()
    states = _states(q, *asked, logs=proofs)
    states = without_repeats(states, q, start) if distinct else states
    return _drawn(timeout, (answer_in(state, q, start, proofs) for state in states))


def answer_in(
    state: State, q: Term, start: Moment, has_proof: bool = False, kind: type[Answer] = Answer
) -> Answer:
    answer = kind(state, q, start)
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
    states = _states(None, goal)
    for state in most_general(states, variables) if minimal else states:
        yield Unifier(state, variables)


def matches(
    pattern: Term, t: Term, *, timeout: float | None = None
) -> Iterator[dict[Variable, Term]]:
    """Each substitution that makes `pattern` equivalent to the ground term t, once, lazily."""
    next(within(timeout, (require_ground(each, "matching") for each in [t])))  # type: ignore[func-returns-value]
    return _drawn(timeout, _matches(pattern, t))


def _matches(pattern: Term, t: Term) -> Iterator[dict[Variable, Term]]:
    variables = list(open_variables(pattern).values())
    if holds_open_binder(pattern) and is_matchable(pattern) and not holds_computed([pattern, t]):
        for match in filter(None, env_matches(pattern, t)):
            values = match.values(prefer_own=True)
            yield Substitution({variable: values[variable] for variable in variables})
    else:
        for state in with_binders_named(_states(None, matcho(pattern, t)), variables):
            yield Substitution(zip(variables, resolved(state, variables)))


def with_binders_named(
    states: Iterator[State], variables: list[Variable], result: Term = None
) -> Iterator[State]:
    """Matches, with atoms for their open binders. Pairing those may find one match twice."""
    start, first = Moment(), next(states, None)
    if first is None:
        return
    states = chain([first], states)
    if first.has_open_binders:
        # A binder may have to take the name of an atom in some class's forms.
        terms = variables, list(grammar_atoms(variables))
        resumed = partial(search, SUCCEED, calls=NO_CALLS)
        found = (each for state in states for each in with_atoms(state, terms, resumed))
        states = without_repeats(found, (variables, result), start)
    yield from states


@collecting_rarely
def alpha_eq(s: Term, t: Term) -> bool:
    """Whether s and t are equal up to the names of binders and the order of bindings.

    If they have variables, it must be so whatever values those take.
    """
    s, t = evaluated(s), evaluated(t)
    if entails(EMPTY, s, t):
        return True
    if has_unevaluated((s, t)):
        raise NomkanrenError(
            "can't decide whether these terms are equal for all values of their variables, "
            "since they differ and hold a context, a chain or a substitution"
        )
    if not holds_open_binder((s, t)):
        return False
    # With unknown binders, they are equal unless some instance tells them apart.
    differ = solved(EMPTY, EMPTY.bindings, None, NO_CALLS, [_Differ(s, t)], is_exposed=False)
    verdict = differ and has_instance(differ, _STEPS_FOR_ALPHA_EQ)
    if differ and verdict is None:
        raise NomkanrenError(
            "can't decide whether these terms are equal for all values of their EnvVars"
        )
    return not verdict
