"""Taking a letrec equation as far as it goes without a guess."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

from nomkanren.graphs.termgraph import TermGraph
from nomkanren.solver.pairing.partial import Pairing, Problem
from nomkanren.solver.pairing.sketch import Sketch
from nomkanren.solver.rules.equations import Solver
from nomkanren.solver.store.state import LetrecEquation
from nomkanren.terms.atomsets import atom_set, image
from nomkanren.terms.protocol import Term
from nomkanren.terms.traversal.transform import Cyclic, Instantiation
from nomkanren.terms.traversal.walking import UNBOUND
from nomkanren.terms.variables import Variable

# Up to this size we narrow before we look for variables, which takes a pass over the term.
_FEW_BINDINGS = 8


def begin(equation: LetrecEquation, solver: Solver) -> Pairing | bool:
    """A pairing that needs a guess; or False; or True, with what is left in `solver.work`."""
    sketch = Sketch(equation, solver)
    if not sketch.settle():
        return False
    if not sketch.unpaired:
        solver.pair_bindings(equation, sketch.partners())
        return True
    problem, pairing = Problem(equation, solver, sketch), None
    if len(equation.left.binders) <= _FEW_BINDINGS:
        pairing = Pairing(problem, sketch)
        if not pairing.narrow():
            return False
        if not sketch.unpaired:
            return conclude(pairing, solver)
    lefts, rights = problem.variables
    if not lefts and not rights:
        verdict = _compare_ground(equation, solver)
        if verdict is not None:
            return verdict
    left, right, perm, fresh = equation
    if len(rights) > len(lefts):
        # The right side is the one that is indexed, and whose symmetries are used.
        return begin(LetrecEquation(right, left, perm.inverse(), image(perm, fresh)), solver)
    if not _post_freshness(equation, solver, both_sides=bool(rights)):
        return False
    problem.state, sketch.note, sketch.deep = solver.aside(), solver.copy().note, True
    pairing = pairing or Pairing(problem, sketch)
    colouring = problem.colouring()
    if colouring and not pairing.use_colours(colouring):
        return False
    if not pairing.narrow():
        return False
    if not sketch.unpaired:
        return conclude(pairing, solver)
    values = _values(pairing, lefts | rights)
    return _restart(pairing, values, solver) if values else pairing


def is_ready(pairing: Pairing) -> bool:
    """Whether `conclude` applies: all bindings are paired, or one side has become ground."""
    if pairing.sketch.unpaired < 4:
        return not pairing.sketch.unpaired
    return any(
        side
        and len(pairing.views) >= len(side)
        and all(pairing.value_of(token) is not UNBOUND for token in reversed(side))
        for side in pairing.problem.variables
    )


def conclude(pairing: Pairing, solver: Solver) -> bool:
    """Hand a pairing to the paper's rules."""
    problem = pairing.problem
    if pairing.sketch.unpaired:
        lefts, rights = problem.variables
        return _restart(pairing, _values(pairing, lefts | rights), solver)
    solver.pair_bindings(problem.equation, pairing.sketch.partners())
    return True


def breaks_a_constraint(pairing: Pairing, solver: Solver) -> bool:
    """Whether the values settled so far already fail a fixpoint or a delayed constraint."""
    values = _values(pairing, pairing.problem.guarded)
    return bool(values) and not solver.aside().unify([*values], [*values.values()])


def _values(pairing: Pairing, variables: Mapping[Hashable, Variable]) -> dict[Variable, Term]:
    values = ((variable, pairing.value_of(token)) for token, variable in variables.items())
    return {variable: value for variable, value in values if value is not UNBOUND}


def _restart(pairing: Pairing, values: dict[Variable, Term], solver: Solver) -> bool:
    """Bind the variables that are settled, and post what remains as a new equation."""
    _, _, perm, fresh = pairing.problem.equation
    left, right = pairing.remainder()
    solver.work.append((left, right, perm, fresh, 0))
    return solver.unify([*values], [*values.values()])


def _compare_ground(equation: LetrecEquation, solver: Solver) -> bool | None:
    left, right, perm, fresh = equation
    instantiate, graph = Instantiation(solver.bindings), TermGraph()
    try:
        same = graph.fold(instantiate(left)) == graph.fold(instantiate(right, perm))
    except Cyclic:
        return None
    return same and (not fresh or solver.freshen(fresh, right))


def _post_freshness(equation: LetrecEquation, solver: Solver, both_sides: bool) -> bool:
    """Post what every pairing implies: neither side's binders are free in the other."""
    left, right, perm, fresh = equation
    right_binders = atom_set([perm(binder) for binder in right.binders])
    return (
        solver.freshen(fresh, right)
        and solver.freshen(atom_set(left.binders), right, perm)
        and (not both_sides or solver.freshen(right_binders, left))
    )
