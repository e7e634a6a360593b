"""One answer of a table, and the goals that give it to a caller."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Protocol

from nomkanren.relations.arguments import interner_of
from nomkanren.search.copying.snapshots import Snapshot
from nomkanren.search.copying.templates import Template
from nomkanren.search.engine.scopes import Query
from nomkanren.search.engine.turns import PRIMITIVE
from nomkanren.search.goals import Goal
from nomkanren.search.goals.events import Borrowed, Logged
from nomkanren.search.goals.primitives import Unify
from nomkanren.search.goals.reposting import reposted
from nomkanren.solver.rules.equations import Solver
from nomkanren.solver.rules.occurs import take_for_ground
from nomkanren.solver.store.state import State
from nomkanren.terms.atoms import Atom, new_atom, stem
from nomkanren.terms.nodes import new_like
from nomkanren.terms.protocol import Term

_DEEP = 24


class Owner(Protocol):
    """A table, as far as its rows need to know it."""

    query: Query
    names: Sequence[Term]
    atoms: set[Atom]
    since: int

    def is_renamed(self, atom: Atom) -> bool: ...


class Row:
    """`round` is that of the table that found it first. An answer of constants has no `copy`."""

    _template: Template | None = None
    _constraints: tuple[Goal, ...] = ()

    def __init__(
        self,
        table: Owner,
        values: tuple[Term, ...],
        state: State,
        round: int,
        copy: Snapshot | None,
    ) -> None:
        self._names, self._values, self.round = table.names, values, round
        self.says_nothing = not values and not (copy and copy.constraints)
        if copy is None:
            return
        self._twins = [twin for twin, _ in copy.twins.values()]
        self._constraints = () if copy.is_plain else (reposted(copy),)
        interner = interner_of(table.query)
        numbers = map(interner.number, values)
        are_constant = all(n is not None and interner.youngest[n] <= table.since for n in numbers)
        if (
            copy.constraints
            or interner.graph.hidden
            or not are_constant
            or (table.atoms and state.log)
        ):
            self._template = Template((values, self._constraints), table.is_renamed)
        elif copy.is_plain and max(map(interner.depth_of, values), default=0) > _DEEP:
            self._constraints = (_KnownGround(values),)
        if state.log:
            self.evidence, self._copy = state, copy.copy

    def goals(
        self, variables: tuple[Term, ...], names: Sequence[Term], logs: bool
    ) -> tuple[Goal, ...]:
        """The goals that give this answer to a caller with these names, some of them variables.

        The caller may have more hidden variables at the end, which this answer leaves open.
        """
        values, constraints, translate = self._values, self._constraints, None
        if self._template:
            new: dict[Hashable, Term] = {twin.token: new_like(twin) for twin in self._twins}
            new.update({a: new_atom(stem(a)) for a in self._template.holes if type(a) is Atom})
            new.update([pair for pair in zip(self._names, names) if type(pair[0]) is Atom])
            values, constraints = self._template.filled(new)

            def translate(term: Term) -> Term:
                return Template(self._copy(term), new.__contains__).filled(new)

        take = Unify(variables[: len(values)], values)
        return (
            (*constraints, take, Logged(Borrowed(self, translate)))
            if logs
            else (*constraints, take)
        )


class _KnownGround(Goal):
    """Spares a caller the occurs check on an answer, which may be large."""

    __slots__ = ("values",)
    tag = PRIMITIVE

    def __init__(self, values: Sequence[Term]) -> None:
        self.values = values

    def post(self, solver: Solver) -> bool:
        take_for_ground(solver, self.values)
        return True
