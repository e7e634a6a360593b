"""Telling a time-out which relations have had the turns."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any

from nomkanren.deadline import spend
from nomkanren.errors import NomkanrenError
from nomkanren.search.engine.turns import ALL, ANY
from nomkanren.solver.store.cycles import resolved
from nomkanren.solver.store.state import State
from nomkanren.syntax.printer import Printer, ReportNotation
from nomkanren.terms.protocol import Term
from nomkanren.terms.traversal.clipping import clipped

_MOST_NODES, _MOST_GOALS = 14, 40


def sample(task: Any, turns: int) -> None:
    """Put some turns down to the relation that this task is to call next, if that can be seen."""
    if type(task) is not tuple or not task[0]:
        return
    state = task[1].rebound(task[4]) if len(task) > 4 else task[1]
    head: Any = next(filter(_is_call, _goals_ahead(task[0][0])), None)
    if head is not None:
        name = head.relation_name
        arguments = task[0][1:] if getattr(head, "is_whole", False) else getattr(head, "args", None)
        example = None if arguments is None else partial(cut_short, name, arguments, state)
        spend(name, turns, example)


def _is_call(goal: Any) -> bool:
    return hasattr(goal, "relation_name")


def _goals_ahead(first: Any) -> Iterator[Any]:
    """A goal, and if it is a disjunction, the goals of its next few clauses."""
    yield getattr(first, "call", first)  # What reads a table's answers stands for its call.
    if getattr(first, "tag", None) == ANY and type(first.clauses) is tuple:
        work = [goal for clause in first.clauses[first.start : first.start + 4] for goal in clause]
        for goal in islice(work, _MOST_GOALS):
            work += goal.goals[:_MOST_GOALS] if goal.tag == ALL else ()
            yield goal


def values_cut_short(terms: Sequence[Term], state: State) -> list[Term]:
    return [resolved(state, clipped(term, state.bindings, _MOST_NODES)) for term in terms]


def cut_short(name: str, arguments: Sequence[Term], state: State) -> str:
    try:
        values = values_cut_short(arguments, state)
    except NomkanrenError:  # A binder is ill formed, or no term denotes a cycle.
        return f"{name}(…)"
    printer = Printer(values, ReportNotation(most_nodes=3 * _MOST_NODES))
    return f"{name}({', '.join(map(printer.write, values))})"
