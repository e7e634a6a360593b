"""Constraints that have left one state, as a goal that posts them in another."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from nomkanren.search.copying.snapshots import Snapshot
from nomkanren.search.engine.turns import PRIMITIVE
from nomkanren.search.goals import Goal
from nomkanren.solver.rules.equations import Solver
from nomkanren.solver.store.constraints import Constraint
from nomkanren.solver.store.state import EMPTY
from nomkanren.syntax.printer import sketch
from nomkanren.terms.perms import Perm


def reposted(copy: Snapshot) -> Goal:
    """It posts a copy's constraints again, and prepares a state for its terms."""
    return Reposted(copy.all_constraints(), copy.is_cyclic)


class Reposted(Goal):
    """Constraints from another state. Each use makes them anew, from their parts."""

    __slots__ = ("is_cyclic", "recipes")
    tag = PRIMITIVE

    def __init__(self, constraints: Iterable[Constraint], is_cyclic: bool = False) -> None:
        self.recipes = [constraint.taken_apart() for constraint in constraints]
        self.is_cyclic = is_cyclic

    def _constraints(self) -> list[Constraint]:
        return [make(*parts) for make, parts in self.recipes]

    def post(self, solver: Solver) -> bool:
        solver.cyclic |= self.is_cyclic
        solver.admit(self.recipes)
        solver.woken += reversed(self._constraints())
        return solver.run()

    def __reduce__(self) -> tuple[Any, ...]:
        return Reposted, (self._constraints(), self.is_cyclic)

    def __repr__(self) -> str:
        claims = [c for each in self._constraints() for c in each.claims(EMPTY, lambda term: term)]
        return f"lall({', '.join(_as_call(*claim.entry) for claim in claims)})"


def _as_call(name: str, *arguments: Any) -> str:
    texts = [repr(each) if isinstance(each, Goal | Perm) else sketch(each) for each in arguments]
    return f"{name}({', '.join(texts)})"
