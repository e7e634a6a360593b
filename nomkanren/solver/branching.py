"""Splitting a state's pending equations into branches, lazily and fairly."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import Any

from nomkanren.deadline import checkpoint
from nomkanren.solver.matching.ground import options as ground_options
from nomkanren.solver.pairing.search import pairings
from nomkanren.solver.rules.equations import Solver, probe
from nomkanren.solver.store.constraints import Equation
from nomkanren.solver.store.state import State, linked
from nomkanren.terms.protocol import Term
from nomkanren.terms.python.user_rules import RULED


def branches(solver: Solver) -> Iterator[Solver | None]:
    """The solutions of the solver's pending equations. None reports work done without one.

    With unknown binders the tree may be infinite, so its levels take turns.
    """
    queue: deque[Iterator[Solver | None]] = deque([_split(solver)])
    while queue:
        found = next(queue[0], False)
        if found is False:
            queue.popleft()
        elif isinstance(found, Solver) and found.pending:
            checkpoint()
            queue.append(_split(found))
            yield None
            queue.rotate(-1)
        else:
            yield found if isinstance(found, Solver) else None
            queue.rotate(-1)


def _split(solver: Solver) -> Iterator[Solver | None]:
    """The branches of all the ordinary letrec equations, or else of one choice."""
    if solver.pending_equations() or not solver.pending:
        yield from pairings(solver)
        return
    choices = solver.pending_choices()
    taken: list[Any] = [each for each in choices if type(each) is Equation]
    if taken:
        options = ground_options(taken, solver)
    else:
        taken = choices[:1]
        options = taken[0].options(solver)
    others = linked(choice for choice in choices if choice not in taken)
    for option in options:
        checkpoint()
        twin = solver.fork()
        twin.pending = others
        yield twin if option and option(twin) and twin.run() else None


def solutions(solver: Solver) -> Iterator[Solver]:
    """`branches`, for callers that take no turns with others."""
    return filter(None, branches(solver)) if solver.pending else iter((solver,))


def is_solvable(solver: Solver) -> bool:
    return next(solutions(solver), None) is not None


def entails(state: State, left: Term, right: Term) -> bool:
    """Whether left ~ right in every instance of the state's bindings and notes."""
    RULED.refresh()
    solver = probe(state, rigid=True)
    return solver.unify(left, right) and is_solvable(solver)
