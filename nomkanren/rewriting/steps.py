"""One step on a ground term, as a function and as a goal, and steps to a normal form."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from nomkanren.collector import collecting_rarely
from nomkanren.errors import StepLimit
from nomkanren.rewriting.cursor import Cursor
from nomkanren.rewriting.refocusing import normalizing_cursor
from nomkanren.rewriting.rules import Rule, listed
from nomkanren.search.engine.calls import Calls
from nomkanren.search.engine.scopes import Tasks
from nomkanren.search.engine.turns import CONTROL
from nomkanren.search.goals import Goal, written
from nomkanren.search.goals.connectives import lany
from nomkanren.search.goals.lifting import lifting
from nomkanren.search.goals.primitives import unifyo
from nomkanren.solver.binders.naming import holds_unforced_name
from nomkanren.solver.consistency import with_names
from nomkanren.solver.store.cycles import resolved
from nomkanren.solver.store.state import State
from nomkanren.terms.nodes import IllFormed
from nomkanren.terms.protocol import Term
from nomkanren.terms.traversal.evaluation import evaluated
from nomkanren.terms.traversal.walking import require_ground


def checked_and_evaluated(term: Term) -> Term:
    require_ground(term, "rewriting")
    return evaluated(term)


def rewrites(rules: Rule | Iterable[Rule], t: Term) -> Iterator[Term]:
    """Find each result of one rewrite step on a term, lazily.

    Args:
        rules: A `Rule`, or an iterable of them, such as a `Language`.
        t: A ground term.

    Yields:
        The results, leftmost-outermost first, and at one place in the order of the rules.

    Raises:
        NomkanrenError: The term is not ground.

    Example:
        >>> list(rewrites(Rule(parse("id(X)"), var("X")), parse("f(id(1), id(2))")))
        [('f', 1, ('id', 2)), ('f', ('id', 1), 2)]
    """
    cursor = Cursor(listed(rules), checked_and_evaluated(t))
    return (cursor.plugged(result) for _, result in cursor.steps())


class _Rewrite(Goal):
    __slots__ = ("result", "rules", "term")
    tag = CONTROL

    def __init__(self, rules: list[Rule], term: Term, result: Term) -> None:
        self.rules, self.term, self.result = rules, term, result

    def tasks(self, state: State, calls: Calls, then: Any) -> Tasks:
        calls.require_order()
        if state.has_open_binders and holds_unforced_name(state, self.term):
            state = with_names(state)
        state.look_at(self.term)
        try:
            term = resolved(state, self.term)
        except IllFormed:
            return ()
        steps = rewrites(self.rules, term)
        return [((lany(unifyo(self.result, step) for step in steps),), state, calls, then)]

    def __repr__(self) -> str:
        return written("rewriteo", (self.rules, self.term, self.result))


def rewriteo(rules: Rule | Iterable[Rule], t: Term, result: Term) -> Goal:
    """A goal that takes one rewrite step. It is `rewrites` as a goal.

    Args:
        rules: A `Rule`, or an iterable of them.
        t: A term that is ground by the time the goal runs.
        result: The term after the step.

    Raises:
        NomkanrenError: The goal runs, and t is not ground.

    Example:
        >>> Y = var("Y")
        >>> run(0, Y, rewriteo(Rule(parse("id(X)"), var("X")), parse("f(id(1))"), Y))
        (('f', 1),)
    """
    return _rewriteo(listed(rules), t, result)


@lifting
def _rewriteo(rules: list[Rule], t: Term, result: Term) -> Goal:
    return _Rewrite(rules, t, result)


class Normalized(NamedTuple):
    term: Term
    trace: tuple[str, ...]


@collecting_rarely
def normalize(rules: Rule | Iterable[Rule], t: Term, limit: int = 1000) -> Normalized:
    """Rewrite a term, always by the leftmost-outermost step, until no rule applies.

    Args:
        rules: A `Rule`, or an iterable of them, such as a `Language`.
        t: A ground term.
        limit: The most steps to take.

    Returns:
        A named tuple of the final `.term`, and the `.trace` of the names of the rules used.

    Raises:
        StepLimit: A rule still applies after `limit` steps.
        NomkanrenError: The term is not ground.

    Example:
        >>> normalize(Rule(parse("id(X)"), var("X"), "id"), parse("id(id(1))"))
        Normalized(term=1, trace=('id', 'id'))
    """
    cursor = normalizing_cursor(listed(rules), checked_and_evaluated(t))
    trace = tuple([rule.name for rule in taken_steps(cursor, limit)])
    return Normalized(cursor.focus, trace)


def taken_steps(cursor: Cursor, limit: int) -> Iterator[Rule]:
    """The rule of each step, just after the cursor has taken it."""
    trace: list[str] = []
    while step := next(cursor.steps(), None):
        rule, result = step
        if len(trace) >= limit:
            whole = cursor.plugged(cursor.focus)
            raise StepLimit(f"no normal form within {limit} steps", whole, trace)
        trace.append(rule.name)
        cursor.take(result)
        yield rule
