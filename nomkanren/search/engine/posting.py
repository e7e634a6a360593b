"""Running primitive goals, as many as stand in a row, on one solver."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from nomkanren.deadline import paced
from nomkanren.search.engine.calls import Calls
from nomkanren.solver.bridge.kanren_state import passes_foreign_checks
from nomkanren.solver.rules.equations import Solver, equation, exposed_equation
from nomkanren.solver.rules.plain import Guard, bind_leaves, equate
from nomkanren.solver.store.state import State
from nomkanren.terms.nodes import OpenLam
from nomkanren.terms.python.user_rules import RULED

PRIMITIVE = 0


def post_leading(
    goals: tuple[Any, ...], state: State, calls: Calls
) -> tuple[State | None, tuple[Any, ...]]:
    """Post the primitive goals at the front. Returns the new state, or None, and the others."""
    bindings, later, count = state.bindings, None, 0
    guarded = Guard(state) if state.watch or state.foreign else state.notes
    for goal in () if RULED.covers_builtins else goals:
        if not goal.is_equation:
            break
        bindings, later = equate(goal.left, goal.right, bindings, guarded, later, True)
        if bindings is None:
            return None, ()
        count += 1
    end = count
    while end < len(goals) and goals[end].tag == PRIMITIVE:
        end += 1
    if end == count and not later:
        return state if bindings is state.bindings else state.rebound(bindings), goals[end:]
    return solved(state, bindings, later, calls, goals[count:end], is_exposed=False), goals[end:]


def solved(
    state: State,
    bindings: Any,
    later: Any,
    calls: Calls,
    goals: Sequence[Any],
    is_exposed: bool = True,
) -> Any:
    """The state with these bindings, after the equations in `later` and some primitive goals.

    Terms that compiled code has handled are exposed, and their binders checked, already.
    """
    if later and not (state.watch or state.foreign or RULED.active):
        quick: Any = bind_leaves(state, bindings, later)
        if quick is None or (quick and not goals):
            return quick
        if quick:
            state, bindings, later = quick, quick.bindings, None
    solver = Solver(state, calls.ties)
    solver.bindings = bindings
    while later:
        left, right, later = later
        solver.work.append((exposed_equation if is_exposed else equation)(left, right))
    if solver.work and not solver.run():
        return None
    for goal in goals if len(goals) < 9 else paced(goals):
        if not is_exposed and OpenLam.any_exist and not goal.admits(solver):
            return None
        if not goal.post(solver):
            return None
    if solver.foreign and not passes_foreign_checks(state, solver):
        return None
    return solver.copy()
