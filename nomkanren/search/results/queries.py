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
from nomkanren.terms.traversal.evaluation import evaluated, has_unevaluated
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
    """Search for the values of a term under which all the goals hold.

    A variable that a value leaves open equals your variable, and its `repr` shows its constraints.
    They belong to that answer, so in a new query it is the plain variable again. To read them or to
    go on from them, use `answers`.

    Args:
        n: How many values to find at most. `0` finds all, and `None` finds them lazily.
        x: The term to report, usually a variable or a tuple of variables.
        *goals: Goals, ours or kanren's.
        results_filter: A function from the iterator of values to an iterable, as in kanren. It
            applies before n does.
        timeout: How many seconds the search may take, from the first request for an answer.
        distinct: Whether to drop an answer that differs from an earlier one only in the names of
            binders, open variables and new atoms, or in how a cycle is unrolled. `λa. X` and
            `λb. X` do differ, unless both atoms are fresh for X.

    Returns:
        A tuple of values, which is empty if the goals can't hold. For `n=None`, an iterator.

    Raises:
        SearchLimit: The time ran out. It has the values found so far.
        NomkanrenError: n is not a count, or a goal met something that it can't decide.

    Example:
        >>> a, X = Atom("a"), var("X")
        >>> run(2, X, membero(X, [1, 2, 3]))
        (1, 2)
        >>> run(1, X, fresho(a, X), neqo(X, 1))
        (~X: {a # X, X ≠ 1},)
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
    """Search lazily, as `run(None, …)` does, and give each value together with its constraints.

    Args:
        q: The term to report.
        *goals, timeout, distinct: As for `run`.
        proofs: Whether to record why each answer holds, in `Answer.proof`.

    Yields:
        An `Answer` for each way in which the goals hold.

    Raises:
        SearchLimit: The time ran out.

    Example:
        >>> X = var("X")
        >>> list(answers(X, lany(unifyo(X, 1), fresho(Atom("a"), X))))
        [<1>, <X, a # X>]
    """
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
    r"""Find a complete set of unifiers of two terms, lazily.

    Every way to make the terms equivalent is an instance of one of them.

    Args:
        s, t: Any terms.
        minimal: Whether to leave out a unifier that is an instance of another. All are then found
            before the first is given.
        timeout: As for `run`.

    Yields:
        An `Answer` for each unifier, whose value is a dict of the variables that it binds.

    Raises:
        SearchLimit: The time ran out.

    Example:
        >>> (unifier,) = unifiers(parse(r"\a. X"), parse(r"\b. Y"))
        >>> unifier, unifier.value
        (<X = (a b)·Y, a # Y>, {X: (a b)·Y})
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
    """Find each substitution that makes a pattern equivalent to a ground term, once, lazily.

    Args:
        pattern: Any term. It may repeat variables, and hold `EnvVar`s. See docs/matching.md.
        t: A ground term.
        timeout: As for `run`.

    Yields:
        Dicts from the pattern's variables and `EnvVar`s to ground values, which `substitute` takes.

    Raises:
        NomkanrenError: t is not ground.
        SearchLimit: The time ran out.

    Example:
        >>> list(matches(parse("letrec a = 0; $E in X"), parse("letrec p = q; q = 0 in p")))
        [{$E: ((p, a),), X: p}]
    """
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
    r"""Tell whether two terms are equal up to the names of binders and the order of bindings.

    Args:
        s, t: The terms. If they have variables, they must be equal whatever values those take.

    Raises:
        NomkanrenError: It can't be decided. That may happen where open terms differ and hold an
            `EnvVar`, an unknown binder, a context or a substitution.

    Example:
        >>> alpha_eq(parse(r"\a. a"), parse(r"\b. b")), alpha_eq(parse(r"\a. X"), parse(r"\b. X"))
        (True, False)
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
