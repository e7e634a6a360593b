"""`explain`: why two terms don't unify, or why a goal has no answer."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from nomkanren.collector import rare_collections
from nomkanren.deadline import within
from nomkanren.display.clashes import why_not_unified
from nomkanren.display.failures import Attempt, Ending, as_ours, furthest, is_bare_failure
from nomkanren.errors import NomkanrenError
from nomkanren.relations.definitions import Call
from nomkanren.search.control.negation import _Not
from nomkanren.search.control.waiting import Patient
from nomkanren.search.copying.snapshots import Snapshot
from nomkanren.search.copying.templates import Template
from nomkanren.search.engine.calls import NO_CALLS
from nomkanren.search.engine.sampling import values_cut_short
from nomkanren.search.engine.scheduler import Search
from nomkanren.search.engine.turns import PRIMITIVE
from nomkanren.search.goals import All, Goal
from nomkanren.search.goals.facts import _LookUp
from nomkanren.search.goals.foreign import as_goal
from nomkanren.search.goals.reposting import Reposted
from nomkanren.search.results.answer import claims_of
from nomkanren.solver.store.constraints import Constraint
from nomkanren.solver.store.cycles import resolved
from nomkanren.solver.store.state import EMPTY, State, unlinked
from nomkanren.syntax.printer import Printer, ReportNotation, sketch
from nomkanren.terms.atoms import is_new
from nomkanren.terms.nodes import IllFormed
from nomkanren.terms.protocol import KIND, OPEN, Term

_FIRST_CALLS, _LAST_CALLS, _MOST_CONSTRAINTS, _WIDTH = 4, 7, 4, 200
_MOST_SUSPECTS = 50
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
    found = _lines(*furthest(goal, search.turns))
    lines = [line if len(line) <= _WIDTH else line[: _WIDTH - 1] + "…" for line in found]
    return "\n".join(["no answer. The attempt that got furthest:", *lines])


def _lines(attempt: Attempt, ending: Ending) -> Iterator[str]:
    chain, state = unlinked(attempt.chain), attempt.state
    left_out = len(chain) - _FIRST_CALLS - _LAST_CALLS
    shown = [*chain[:_FIRST_CALLS], *chain[-_LAST_CALLS:]] if left_out > 1 else chain
    goal = as_ours(attempt.goals[0]) if attempt.goals else None
    if goal and not (is_bare_failure(goal) and shown):
        shown = [*shown, goal]
    views = [_view(each, state) for each in shown]
    printer = Printer([terms for _, terms in views], ReportNotation(most_nodes=60))
    texts = [write(printer) for write, _ in views]
    if left_out > 1:
        texts.insert(_FIRST_CALLS, f"… {left_out:,} more calls")
    if goal:
        texts[-1] += " fails"
    yield from ("  " * depth + text for depth, text in enumerate(texts))
    reason = ending.value or ("" if is_bare_failure(goal) else _reason(goal, attempt))
    yield from ("  " * len(texts) + printer.renamed(line) for line in reason.splitlines()[:3])


def _view(goal: Any, state: State) -> tuple[Callable[[Printer], str], Sequence[Term]]:
    """How to write a goal with its values, and the terms whose atoms need names for that."""
    if isinstance(goal, Call) or goal.is_equation:
        is_call = isinstance(goal, Call)
        name = goal.relation_name if is_call else "unifyo"
        arguments = goal.entered().args if is_call else (goal.left, goal.right)
        with suppress(IllFormed):
            values = values_cut_short(arguments, state)
            return lambda printer: f"{name}({', '.join(map(printer.write, values))})", values
    known = _with_values(goal, state)
    names = Template(known, is_new, as_written=True).holes.values()
    return lambda printer: printer.renamed(repr(known)), list(names)


def _with_values(goal: Goal, state: State) -> Any:
    """For a reader, so a cycle becomes a letrec."""
    template = Template(goal, as_written=True)
    try:
        return template.filled({key: resolved(state, hole) for key, hole in template.holes.items()})
    except IllFormed:
        return goal


def _reason(goal: Any, attempt: Attempt) -> str:
    state = attempt.state
    if isinstance(goal, _Not):
        return "what it denies has an answer"
    template = Template(goal, as_written=True)
    try:
        resolved(state, [part for part, _ in template.nodes() if KIND[type(part)] == OPEN])
    except IllFormed as error:
        return str(error)
    copy = Snapshot(state, list(template.holes.values()), is_kept=lambda _: True)
    unconstrained = template.filled(dict(zip(template.holes, copy.terms)))

    def holds_under(*constraints: Constraint) -> bool:
        goals = All((Reposted(constraints, state.cyclic), unconstrained))
        return any(Search(goals, EMPTY, NO_CALLS._replace(ties=attempt.calls.ties)))

    is_finite = goal.tag == PRIMITIVE or isinstance(goal, _LookUp | Call | Patient)
    if is_finite and holds_under():
        return f"it breaks {_broken(copy.with_constraints(), holds_under)}"
    if isinstance(goal, _LookUp):
        return "no fact fits"
    if isinstance(goal, Call):  # Only one with a best answer is not looked into.
        general = goal.for_any_costs()  # type: ignore[attr-defined]
        best = next(iter(Search(general, state, attempt.calls)))
        return f"the best answer is {_with_values(general, best)!r}"
    known = _with_values(goal, state)
    return (goal.is_equation and why_not_unified(known.left, known.right)) or ""


def _broken(copy: Snapshot, holds_under: Callable[..., bool]) -> str:
    """The one constraint that a goal contradicts, or else a few of those that bear on it."""
    everything = copy.all_constraints()
    notes = everything[: len(everything) - len(copy.constraints)]
    # A propagator can't be posted without its variables' domains, which are notes.
    suspects = [*[(note, []) for note in notes], *[(each, notes) for each in copy.constraints]]
    guilty = ([c] for c, beside in suspects[:_MOST_SUSPECTS] if not holds_under(*beside, c))
    claims = claims_of(next(guilty, everything))
    texts = [c.template.format(*map(sketch, c.shown)) for c in claims[:_MOST_CONSTRAINTS]]
    return ", ".join(texts + ["…"] * (len(claims) > _MOST_CONSTRAINTS)) or "a constraint"
