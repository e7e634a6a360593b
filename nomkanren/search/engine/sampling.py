"""Telling a time-out which relations have had the turns."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

from nomkanren.deadline import spend
from nomkanren.errors import NomkanrenError
from nomkanren.solver.store.cycles import resolved
from nomkanren.solver.store.state import State
from nomkanren.syntax.printer import Printer, ReportNotation
from nomkanren.terms.protocol import Term
from nomkanren.terms.traversal.clipping import clipped

_MOST_NODES = 14


def sample(task: Any, turns: int) -> None:
    """Put some turns down to the relation that this task is about to call, if it is."""
    if type(task) is not tuple or not task[0]:
        return
    head, state = task[0][0], task[1].rebound(task[4]) if len(task) > 4 else task[1]
    head = getattr(head, "call", head)  # What reads a table's answers stands for its call.
    if (name := getattr(head, "relation_name", None)) is not None:
        arguments = task[0][1:] if getattr(head, "is_whole", False) else getattr(head, "args", None)
        spend(
            name, turns, None if arguments is None else partial(cut_short, name, arguments, state)
        )


def values_cut_short(terms: Sequence[Term], state: State) -> list[Term]:
    return [resolved(state, clipped(term, state.bindings, _MOST_NODES)) for term in terms]


def cut_short(name: str, arguments: Sequence[Term], state: State) -> str:
    try:
        values = values_cut_short(arguments, state)
    except NomkanrenError:  # A binder is ill formed, or no term denotes a cycle.
        return f"{name}(…)"
    printer = Printer(values, ReportNotation(most_nodes=3 * _MOST_NODES))
    return f"{name}({', '.join(map(printer.write, values))})"
