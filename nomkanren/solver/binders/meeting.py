"""Where an equation goes that has an unknown binder, or an environment, at its top."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any

from nomkanren.solver.binders.renaming import Renamed
from nomkanren.solver.binders.scoping import is_same
from nomkanren.solver.store.constraints import Equation
from nomkanren.terms.atomsets import NO_ATOMS, Atoms
from nomkanren.terms.nodes import Environment, EnvVar, Lam, Letrec, moved
from nomkanren.terms.perms import IDENTITY, Perm
from nomkanren.terms.protocol import KIND, OPEN, Term
from nomkanren.terms.traversal.layouts import Layout, layout_of, with_known_binders
from nomkanren.terms.traversal.walking import open_variables, walk

if TYPE_CHECKING:
    from nomkanren.solver.rules.equations import Solver

_FEW_BINDINGS = 16  # Up to here we first look whether the two sides are the same already.
_QUESTION = "question"  # In the memory of a solver that only looks, and so needs no helper.


def meet_open(solver: Solver, left: Term, right: Term, perm: Perm, fresh: Atoms) -> bool:
    """Solve left ≐ perm·right and fresh # right. Neither side is an ordinary variable."""
    is_environment = bool({type(left), type(right)} & {EnvVar, Environment})
    if not is_environment:
        if not any(isinstance(left, cls) and isinstance(right, cls) for cls in (Lam, Letrec)):
            return False
        known = [_known(solver, side) for side in (left, right)]
        if known[0] and known[1]:
            solver.scoped(known[0], known[1], perm, fresh)
            return True
    if fresh and not solver.freshen(fresh, right):
        return False
    if is_environment:
        return Renamed(None, left, moved(perm, right)).recheck(solver)
    lefts, rights = layout_of(left, solver.bindings), layout_of(right, solver.bindings, perm)
    bodies = left.body, moved(perm, right.body)
    if solver.rigid or len(lefts.pairs) <= _FEW_BINDINGS:
        scopes = _under_the_same_binders(solver, lefts, rights)
        if scopes is not None and (isinstance(left, Lam) or _QUESTION in solver.memory):
            key = "same binders", id(left), id(right), perm
            if key not in solver.memory:  # They may be on a cycle.
                solver.memory[key] = left, right
                for s, t in [bodies] if isinstance(left, Lam) else [bodies, *scopes]:
                    solver.scoped(s, t, IDENTITY, NO_ATOMS)
            return True
        if scopes is not None and _holds_already(solver, [bodies, *scopes]):
            return True
    if solver.rigid:
        solver.touched += open_variables((left, right), solver.bindings)
        return False
    if lefts.rests or rights.rests:
        solver.pending = Equation(left, moved(perm, right)), solver.pending
        return True
    return Renamed(None, left, moved(perm, right)).recheck(solver)


def _known(solver: Solver, node: Term) -> Term | None:
    """The same node each time, or the solver would go round a cycle without noticing."""
    if KIND[type(node)] != OPEN:
        return node
    key = "known", id(node)
    if key not in solver.memory and (known := with_known_binders(node, solver.bindings)):
        solver.memory[key] = known, node
    return solver.memory[key][0] if key in solver.memory else None


def _under_the_same_binders(solver: Solver, left: Layout, right: Layout) -> list[Any] | None:
    """The values that go together, if the two sides have the very same binders and EnvVars."""
    lefts, rights = (Counter([walk(rest, {}) for rest in side.rests]) for side in (left, right))
    if lefts != rights or len(left.pairs) != len(right.pairs):
        return None
    values = [(s, t) for a, s in left.pairs for b, t in right.pairs if is_same(solver, a, b)]
    return values if len(values) == len(left.pairs) else None


def _holds_already(solver: Solver, equations: list[Any]) -> bool:
    question = solver.aside()
    question.rigid = question.memory[_QUESTION] = True
    lefts, rights = zip(*equations)
    return bool(question.unify(list(lefts), list(rights))) and not question.pending
