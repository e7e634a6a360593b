"""Constraints as data, `(goal name, *arguments)`, and as goals again."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias

from kanren.constraints import isinstanceo, neq, typeo

from nomkanren.errors import NomkanrenError
from nomkanren.search.connectives import lall
from nomkanren.search.goals import Goal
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
from nomkanren.solver.equations import Solver
from nomkanren.solver.residue import Claim
from nomkanren.solver.state import Note
from nomkanren.solver.unfold import PlainTree
from nomkanren.terms.atoms import atom_order
from nomkanren.terms.protocol import Term
from nomkanren.terms.variables import Variable

Entry: TypeAlias = tuple[Any, ...]


class _StaysPlain(Primitive):
    __slots__ = ()
    name = "tree"

    def post(self, solver: Solver) -> bool:
        return PlainTree(self.left, *self.right).recheck(solver)


_GOALS: dict[str, Callable[..., Any]] = {
    goal.__name__: goal
    for goal in (
        *(absento, atomo, fixo, fresho, neqo, noto, numbero, project, stringo, unfoldo, unifyo),
        *(isinstanceo, neq, typeo),
    )
}
_GOALS["tree"] = lambda leaf, *binders: _StaysPlain(leaf, binders)


def posted(entries: Iterable[Entry]) -> Goal:
    goals = []
    for name, *arguments in entries:
        if name not in _GOALS:
            raise NomkanrenError(f"no goal is known that posts the constraint {name} again")
        goals.append(_GOALS[name](*arguments))
    return lall(goals)


def entry_of(claim: Claim, written: Callable[[Term], Term]) -> Entry:
    """`written` applies the substitution. A waiting goal is copied with its variables' values."""
    terms = map(written, claim.terms)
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
