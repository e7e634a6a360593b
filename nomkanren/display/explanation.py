"""`explain`: why two terms don't unify, or why a goal has no answer."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from nomkanren.collector import rare_collections
from nomkanren.deadline import within
from nomkanren.display.clashes import why_not_unified
from nomkanren.display.failures import Attempt, as_ours, furthest
from nomkanren.errors import NomkanrenError
from nomkanren.relations.definitions import Call
from nomkanren.search.control.negation import _Not
from nomkanren.search.copying.snapshots import Snapshot
from nomkanren.search.copying.templates import Template
from nomkanren.search.engine.calls import NO_CALLS
from nomkanren.search.engine.sampling import values_cut_short
from nomkanren.search.engine.scheduler import Search
from nomkanren.search.goals import FAIL, All, Goal
from nomkanren.search.goals.facts import _LookUp
from nomkanren.search.goals.foreign import as_goal
from nomkanren.search.goals.reposting import Reposted
from nomkanren.search.results.answer import claims_of
from nomkanren.solver.store.cycles import resolved
from nomkanren.solver.store.state import EMPTY, State, unlinked
from nomkanren.syntax.printer import Printer, ReportNotation, sketch
from nomkanren.terms.protocol import Term

_FIRST_CALLS, _LAST_CALLS, _MOST_CONSTRAINTS, _WIDTH = 4, 7, 4, 200
_NO_TERM: Any = object()


def explain(s: Any, t: Term = _NO_TERM, *, timeout: float | None = None) -> str | None:
    """Say why a goal has no answer, or why two terms don't unify.

    Args:
        s: a goal, or the first of two terms.
        t: the second term.
        timeout: the seconds that it may take.

    Returns:
        None if the goal has an answer, or the terms unify. Otherwise a short text. For a goal it
        shows the attempt that got furthest: its calls, and what failed there, with values.

    Raises:
        SearchLimit: if the time runs out. It names the relations that took most of the turns.

    Example:
        >>> print(explain(parse("f(X, X)"), parse("f(1, 2)")))
        clash: X (which is 1) and 2 can't be made equal
        >>> X = var("X")
        >>> print(explain(lall(neqo(X, 1), unifyo(X, 1))))
        no answer. The attempt that got furthest:
        unifyo(X, 1) fails
          it breaks X ≠ 1
    """
    if t is _NO_TERM and not callable(s):
        raise NomkanrenError(f"explain takes a goal, or two terms, and {sketch(s)} is no goal")
    reason = map(_why_no_answer, [as_goal(s)]) if t is _NO_TERM else map(why_not_unified, [s], [t])
    with rare_collections:
        return next(within(timeout, reason))


def _why_no_answer(goal: Goal) -> str | None:
    search = Search(goal, EMPTY, NO_CALLS)
    if next(iter(search), None) is not None:
        return None
    attempt = furthest(goal, search.turns)
    lines = [line if len(line) <= _WIDTH else line[: _WIDTH - 1] + "…" for line in _lines(attempt)]
    return "\n".join(["no answer. The attempt that got furthest:", *lines])


def _lines(attempt: Attempt) -> Iterator[str]:
    chain, state = unlinked(attempt.chain), attempt.state
    left_out = len(chain) - _FIRST_CALLS - _LAST_CALLS
    shown = [*chain[:_FIRST_CALLS], *chain[-_LAST_CALLS:]] if left_out > 1 else chain
    goal = attempt.goals[0] if attempt.goals else None
    goal = as_ours(goal)
    calls = [(c.relation_name, c.entered().args) for c in shown]
    calls += [("unifyo", (goal.left, goal.right))] if goal and goal.is_equation else []
    values = [values_cut_short(arguments, state) for _, arguments in calls]
    printer = Printer(values, ReportNotation(most_nodes=60))
    texts = [f"{n}({', '.join(map(printer.write, each))})" for (n, _), each in zip(calls, values)]
    if goal and not goal.is_equation:
        texts.append(printer.renamed(repr(_with_values(goal, state))))
    if left_out > 1:
        texts.insert(_FIRST_CALLS, f"… {left_out:,} more calls")
    if goal:
        texts[-1] += " fails"
    yield from ("  " * depth + text for depth, text in enumerate(texts))
    for line in _reason(goal, attempt).splitlines()[:3]:
        yield "  " * len(texts) + printer.renamed(line)


def _with_values(goal: Goal, state: State) -> Any:
    template = Template(goal, as_written=True)
    return template.filled({key: resolved(state, hole) for key, hole in template.holes.items()})


def _reason(goal: Any, attempt: Attempt) -> str:
    state = attempt.state
    if goal is None:
        return "the constraints that wait can't all be met, or the search went on too long to tell"
    if isinstance(goal, _Not):
        return "what it denies has an answer"
    if isinstance(goal, _LookUp):
        return "no fact fits"
    if isinstance(goal, Call):  # Only one with a best answer is not looked into.
        general = goal.for_any_costs()  # type: ignore[attr-defined]
        best = next(iter(Search(general, state, attempt.calls)))
        return f"the best answer is {_with_values(general, best)!r}"
    known = _with_values(goal, state)
    if goal.is_equation and (clash := why_not_unified(known.left, known.right)):
        return clash
    return "" if goal is FAIL or not _holds(known) else f"it breaks {_broken_by(known, state)}"


def _holds(*goals: Goal) -> bool:
    return next(iter(Search(All(goals), EMPTY, NO_CALLS)), None) is not None


def _broken_by(goal: Goal, state: State) -> str:
    """The one constraint that the goal contradicts, or else a few of those that bear on it."""
    variables = list(Template(goal, as_written=True).holes.values())
    copy = Snapshot(state, variables, is_kept=lambda _: True).with_constraints()
    constraints = copy.all_constraints()
    alone = next(([c] for c in constraints if not _holds(Reposted([c]), goal)), constraints)
    claims = claims_of(alone)
    texts = [c.template.format(*map(sketch, c.shown)) for c in claims[:_MOST_CONSTRAINTS]]
    return ", ".join(texts + ["…"] * (len(claims) > _MOST_CONSTRAINTS)) or "a constraint"
