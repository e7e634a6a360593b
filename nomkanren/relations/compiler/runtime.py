"""What generated code calls, beside `solver/rules/plain.py`, whose conventions it follows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from nomkanren.deadline import checkpoint
from nomkanren.search.engine.calls import Calls
from nomkanren.search.engine.scopes import Task
from nomkanren.search.goals.primitives import fresho
from nomkanren.solver.rules.plain import CELLS, CLASH, SIMPLE
from nomkanren.solver.store.state import State
from nomkanren.terms.atoms import Atom
from nomkanren.terms.cells import as_cell, cell
from nomkanren.terms.nodes import Lam, Moved, unchecked_lam
from nomkanren.terms.perms import IDENTITY, swap
from nomkanren.terms.protocol import Term
from nomkanren.terms.traversal.small import small_image
from nomkanren.terms.traversal.walking import UNBOUND, Bindings, walk
from nomkanren.terms.variables import new_variable

NO_CELLS = SIMPLE | {Lam}
NO_TUPLES = NO_CELLS | {list}
NO_LAMBDAS = SIMPLE | CELLS


def _pushed(perm: Any, parts: Sequence[Term]) -> tuple[Term, ...]:
    if perm is IDENTITY:
        return tuple(parts)
    image = perm.images.get
    return tuple([image(p, p) if type(p) in SIMPLE else Moved(perm, p) for p in parts])


def _unknowns(count: int) -> tuple[Term, ...]:
    made = tuple([new_variable() for _ in range(count)])
    for variable in made:
        variable.exposed = True
    return made


def tuple_parts(term: Term, size: int, bindings: Bindings, later: Any) -> Any:
    """The parts of a term that must be a tuple but does not look it, and `later`; or `CLASH`."""
    perm, node = walk(term, bindings)
    if type(node) is tuple:
        return _pushed(perm, node), later
    if type(node) in NO_TUPLES:
        return CLASH
    parts = _unknowns(size)
    return parts, (term, parts, later)


def cell_parts(term: Term, bindings: Bindings, later: Any) -> Any:
    """The same for a term that must be a cell."""
    perm, node = walk(term, bindings)
    if type(node) in CELLS:
        parts = as_cell(node)
        return (_pushed(perm, parts), later) if parts else CLASH
    if type(node) in NO_CELLS:
        return CLASH
    parts = _unknowns(2)
    return parts, (term, cell(*parts), later)


def lambda_body(term: Term, new: Atom, bindings: Bindings, later: Any, goals: Any) -> Any:
    """The body of a term that must be a λ, with a new atom for its binder; `later`; and `goals`.

    By rule (6) it is the old body under a swap, if the new atom is fresh for that. It can't be in
    the body yet, so only the variables there need to hear of it.
    """
    perm, node = walk(term, bindings)
    if type(node) is not Lam:
        (body,) = _unknowns(1)
        return body, (term, unchecked_lam(new, body), later), goals
    perm = swap(new, perm.images.get(node.binder, node.binder)) * perm
    unknown: list[Term] = []
    body = small_image(perm, node.body, bindings, unknown)
    if body is UNBOUND:
        body, unknown = Moved(perm, node.body), [node.body]
    elif not unknown:
        return body, later, goals
    return body, later, (*goals, fresho(new, unknown[0] if len(unknown) == 1 else tuple(unknown)))


def task_on(step: tuple[Any, ...], state: State, calls: Calls, then: Any) -> Task:
    """With a state from `solved`, which may have work for the scheduler before the next step."""
    if state.pending or state.agenda:
        return step, state, calls, then
    return step, state, calls, then, state.bindings


def with_untried(found: Any, task: Task, start: int) -> list[Task]:
    untried = (*task, start)
    return [*found, untried] if type(found) is list else [found, untried]


def behind_a_variable(value: Term, bindings: Any) -> tuple[Term, Any]:
    (variable,) = _unknowns(1)
    return variable, bindings.set(variable.token, value)


def joint_step(parts: Sequence[Any], task: Task) -> Any:
    """The step of a disjunction whose clauses are spread over several functions."""
    tasks = []
    for part in parts:
        checkpoint()
        if found := part(task):
            tasks += found if type(found) is list else [found]
    return tasks[0] if len(tasks) == 1 else tasks or None


def copy_step(trace: Any, definition: Any, task: Task) -> Task:
    """The step of a relation that has no code: it runs a copy of the traced goal."""
    checkpoint()
    step, state, calls, then, bindings = task
    calls = calls.entering(definition.key, definition.name, definition.is_coinductive)
    return (trace.instance(step[1:])[0],), state.rebound(bindings), calls, then
