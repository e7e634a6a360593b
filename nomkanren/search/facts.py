"""A table of facts that may hold nominal terms."""

from typing import Any

import kanren

from nomkanren.search.goals import AnyOf, Goal
from nomkanren.search.primitives import Unify
from nomkanren.terms.protocol import CONSTANT, KIND, Term


class Relation(kanren.Relation):  # type: ignore[name-defined,misc]
    """kanren's `Relation`, for its `fact` and `facts`. kanren's looks facts up by `==`,
    and so passes over those that are only alpha-equivalent; this one unifies.
    """

    def __init__(self, name: str | None = None) -> None:
        super().__init__(name)
        self._rows: list[tuple[Term, ...]] = []

    def add_fact(self, *inputs: Term) -> None:
        try:
            if inputs in self.facts:
                return
            self.facts.add(inputs)
        except TypeError:  # An unhashable fact can't be told from the others cheaply.
            pass
        self._rows.append(inputs)

    def __call__(self, *args: Any) -> Goal:
        given = [(i, arg) for i, arg in enumerate(args) if KIND[type(arg)] == CONSTANT]
        rows = [row for row in self._rows if len(row) == len(args)]
        for i, arg in given:
            rows = [row for row in rows if KIND[type(row[i])] != CONSTANT or row[i] == arg]
        return AnyOf(tuple([(Unify(args, row),) for row in rows]))
