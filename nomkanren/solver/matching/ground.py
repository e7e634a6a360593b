"""A pattern with EnvVars against a ground term.

Matching finds each way once, where pairing would find it again for each symmetry of the term.
The names that it leaves unforced become variables, so that a later goal can still choose them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from nomkanren.solver.binders.frames import Frame
from nomkanren.solver.binders.naming import Unforced
from nomkanren.solver.binders.renaming import Renamed
from nomkanren.solver.binders.scoping import Distinct
from nomkanren.solver.matching.envs import Match, env_matches, is_matchable
from nomkanren.solver.store.constraints import Equation, Option
from nomkanren.solver.store.state import State
from nomkanren.terms.nodes import EnvVar, IllFormed, moved
from nomkanren.terms.protocol import Term
from nomkanren.terms.traversal.transform import Cyclic, Instantiation
from nomkanren.terms.traversal.walking import open_variables
from nomkanren.terms.variables import new_variable

if TYPE_CHECKING:
    from nomkanren.solver.rules.equations import Solver


def options(equations: Sequence[Equation], state: State) -> Iterator[Option | None]:
    """The ways to go on from these equations. None reports work done without one."""
    problems, others = [], []
    for equation in equations:
        try:
            problem = _as_matching(*Instantiation(state.bindings)(tuple(equation.terms)))
        except (Cyclic, IllFormed):
            problem = None
        if problem:
            problems.append(problem)
        else:
            others.append(Renamed(None, *equation.terms))
    patterns, targets = [p for p, _ in problems], [t for _, t in problems]
    found = env_matches(patterns, targets) if problems else [True]
    for match in found:
        yield partial(_post, match, others) if match else None


def _as_matching(left: Term, right: Term) -> tuple[Term, Term] | None:
    for pattern, target in ((left, right), (right, left)):
        if not open_variables(target) and is_matchable(pattern):
            return pattern, target
    return None


def _post(match: Match | bool, others: list[Renamed], solver: Solver) -> bool:
    solver.woken += others
    if not isinstance(match, Match):
        return True
    names, scopes, fresh = match.open_names()
    solver.woken += [Distinct(*scope) for scope in scopes if len(scope) > 1]
    for name, atoms in fresh:
        if not solver.freshen(atoms, name):
            return False
    for unknown, name in names.items():
        if not solver.require_sort(name):
            return False
        solver.suspend(Unforced(name, match.own_names[unknown]), ())
    for variable, (perm, body, bindings, atoms) in match.copies.items():
        pairs = [(names[atom], atom) for atom in atoms if atom in names]
        frame = Frame(pairs, None, None)
        if type(variable) is not EnvVar:
            solver.woken.append(Renamed(frame, moved(perm, variable), body))
            continue
        values = [new_variable() for _ in bindings]
        solver.equate(moved(perm, variable), [(names[b], v) for (b, _), v in zip(bindings, values)])
        solver.woken.append(Renamed(frame, values, [value for _, value in bindings]))
    return True
