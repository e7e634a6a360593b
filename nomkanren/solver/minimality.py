"""Reducing a complete set of unifiers to a minimal one."""

from collections.abc import Iterable

from nomkanren.deadline import checkpoint
from nomkanren.graphs.termgraph import TermGraph
from nomkanren.solver.branching import is_solvable
from nomkanren.solver.rules.equations import probe
from nomkanren.solver.store.cycles import resolved
from nomkanren.solver.store.state import BLANK, State
from nomkanren.terms.traversal.walking import open_variables
from nomkanren.terms.variables import Variable


def most_general(states: Iterable[State], variables: list[Variable]) -> list[State]:
    """Those that are no instance of another. Ground ones need not be compared pair by pair."""
    general: list[State] = []
    ground: list[State] = []
    for state in states:
        if not open_variables(variables, state.bindings):
            ground.append(state)
        elif not any(_is_instance(state, other, variables) for other in general):
            general = [other for other in general if not _is_instance(other, state, variables)]
            general.append(state)
    if len(ground) > 1:
        graph = TermGraph()
        ground = list({graph.fold(resolved(state, variables)): state for state in ground}.values())
    return general + [
        state
        for state in ground
        if not any(_is_instance(state, other, variables) for other in general)
    ]


def _is_instance(state: State, general: State, variables: list[Variable]) -> bool:
    """Unifiers bring in no variables, so to be an instance is to entail the other's triple."""
    checkpoint()
    if general.has_open_binders:  # Its constraints may speak of variables of its own.
        return False
    solver = probe(state, rigid=True)
    for variable in variables:
        if variable.token in general.bindings:
            if not solver.unify(variable, general.bindings[variable.token]):
                return False
        elif (note := general.note(variable.token)) is not BLANK:
            fixed = (solver.unify(variable, variable, perm) for perm in note.group.generators)
            if not solver.freshen(note.fresh, variable) or not all(fixed):
                return False
    return is_solvable(solver)
