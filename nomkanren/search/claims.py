"""Constraints as data, `(goal name, *arguments)`, and as goals again."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, TypeAlias

from kanren.constraints import isinstanceo, neq, typeo

from nomkanren.errors import NomkanrenError
from nomkanren.search.connectives import lall
from nomkanren.search.goals import Goal, written
from nomkanren.search.negation import noto
from nomkanren.search.primitives import (
    Primitive,
    absento,
    atomo,
    fixo,
    fresho,
    neqo,
    numbero,
    stringo,
    unfoldo,
    unifyo,
)
from nomkanren.search.waiting import Waiting, project
from nomkanren.solver.binders.naming import Unforced
from nomkanren.solver.binders.scoping import Distinct
from nomkanren.solver.equations import Solver
from nomkanren.solver.residue import Claim
from nomkanren.solver.state import Note
from nomkanren.solver.unfold import PlainTree
from nomkanren.terms.atoms import atom_order
from nomkanren.terms.protocol import Term
from nomkanren.terms.variables import Variable

Entry: TypeAlias = tuple[Any, ...]


class _Reposted(Primitive):
    """A constraint that no public goal posts by itself."""

    __slots__ = ()

    def post(self, solver: Solver) -> bool:
        solver.has_open_binders |= self.left is not PlainTree
        return bool(self.left(*self.right).recheck(solver)) and solver.run()

    def __repr__(self) -> str:
        return written(self.left.name, self.right)


_GOALS: dict[str, Callable[..., Any]] = {
    goal.__name__: goal
    for goal in (
        *(absento, atomo, fixo, fresho, neqo, noto, numbero, project, stringo, unfoldo, unifyo),
        *(isinstanceo, neq, typeo),
    )
}
for _cls in (Distinct, PlainTree, Unforced):
    _GOALS[_cls.name] = partial(lambda cls, *terms: _Reposted(cls, terms), _cls)


def posted(entries: Iterable[Entry]) -> Goal:
    goals = []
    for name, *arguments in entries:
        if name not in _GOALS:
            raise NomkanrenError(f"no goal is known that posts the constraint {name} again")
        goals.append(_GOALS[name](*arguments))
    return lall(goals)


def entry_of(claim: Claim, resolve: Callable[[Term], Term]) -> Entry:
    """`resolve` applies the substitution. A waiting goal is copied with its variables' values."""
    terms = map(resolve, claim.terms)
    if not isinstance(claim.source, Waiting):
        return claim.name, *terms
    template = claim.source.template
    return claim.name, *template.filled(dict(zip(template.holes, terms)))


def require_copyable(claims: Iterable[Claim]) -> None:
    for claim in claims:
        if isinstance(claim.source, Waiting) and claim.source.template.is_opaque:
            raise NomkanrenError(
                f"a {claim.name} that still waits holds an iterator, so it can't be posted "
                "again: give it a list"
            )


def noted(variable: Variable, note: Note) -> Iterator[Entry]:
    yield from (("fresho", atom, variable) for atom in sorted(note.fresh, key=atom_order))
    yield from (("fixo", perm, variable) for perm in note.group.generators)
    if note.sort:
        yield note.sort.goal, variable
    for constant in sorted(note.absent, key=repr):
        yield ("neqo", variable, constant) if note.sort else ("absento", constant, variable)
