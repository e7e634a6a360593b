"""A table of facts that may hold nominal terms."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import kanren

from nomkanren.deadline import checkpoint
from nomkanren.search.engine.calls import Calls
from nomkanren.search.engine.turns import CALL
from nomkanren.search.goals import AnyOf, Goal, MappedClauses, written
from nomkanren.search.goals.lifting import Lifted
from nomkanren.search.goals.primitives import Unify
from nomkanren.solver.store.state import State
from nomkanren.terms.computed import holds_computed
from nomkanren.terms.protocol import Term
from nomkanren.terms.python.user_rules import RULED
from nomkanren.terms.traversal.prefixes import prefix
from nomkanren.terms.traversal.walking import NO_BINDINGS, Bindings

Row = tuple[Term, ...]


class _Table:
    """The facts of one arity. For each column, an index gives the numbers of the rows by the
    `prefix` of their entry. Rows that have none, and so might fit anything, are under None.
    """

    def __init__(self, arity: int) -> None:
        self.rows: list[Row] = []
        self._indexes: list[dict[Hashable, list[int]]] = [{} for _ in range(arity)]

    def add(self, row: Row) -> None:
        for index, entry in zip(self._indexes, row):
            index.setdefault(prefix(entry, NO_BINDINGS), []).append(len(self.rows))
        self.rows.append(row)

    def candidates(self, args: Row, bindings: Bindings) -> Sequence[int]:
        best: Sequence[int] = range(len(self.rows))
        for index, arg in zip(self._indexes, args):
            if len(best) > 1 and (key := prefix(arg, bindings)) is not None:
                keyed, others = index.get(key, []), index.get(None, [])
                if len(keyed) + len(others) < len(best):
                    best = sorted(keyed + others) if others else keyed.copy()
        return best


class Relation(kanren.Relation):  # type: ignore[name-defined,misc]
    r"""A table of facts. To call it with terms makes a goal that unifies them with each fact.

    Fill it with kanren's `fact` and `facts`. It is indexed on every column, and read when its goal
    runs. Unlike kanren's `Relation`, it finds the facts that are equivalent but not `==`.

    Args:
        name: The name by which it prints.

    Example:
        >>> from kanren import facts
        >>> named = Relation("named")
        >>> facts(named, ("I", parse(r"\x. x")), ("K", parse(r"\x y. x")))
        >>> run(0, var("X"), named(var("X"), parse(r"\a b. a")))
        ('K',)
    """

    def __init__(self, name: str | None = None) -> None:
        super().__init__(name)
        self._rows: list[Row] = []
        self._tables: dict[int, _Table] = {}
        RULED.refresh()  # Or the first query would index all the facts again.
        self._indexed_as_of: Any = None

    def add_fact(self, *inputs: Term) -> None:
        table = self._table(len(inputs))
        try:
            if inputs in self.facts:
                return
            self.facts.add(inputs)
        except TypeError:  # An unhashable fact can't be told from the others cheaply.
            pass
        table.add(inputs)
        self._rows.append(inputs)

    def _table(self, arity: int) -> _Table:
        if self._indexed_as_of is not (edition := RULED.edition):  # Classes may compare otherwise.
            tables: dict[int, _Table] = {}  # No other thread may see them half built.
            for row in self._rows:
                checkpoint()
                tables.setdefault(len(row), _Table(len(row))).add(row)
            self._tables, self._indexed_as_of = tables, edition
        return self._tables.get(arity) or self._tables.setdefault(arity, _Table(arity))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_tables": {}, "_indexed_as_of": None}  # Hashes differ by process.

    def __setstate__(self, fields: dict[str, Any]) -> None:
        self.__dict__.update(fields, _indexed_as_of=None)

    def __call__(self, *args: Any) -> Goal:
        return Lifted(self, args) if holds_computed(args) else _LookUp(self, args)


class _LookUp(Goal):
    __slots__ = ("args", "facts")
    tag = CALL

    def __init__(self, facts: Relation, args: Row) -> None:
        self.facts, self.args = facts, args

    def expand(self, state: State, calls: Calls) -> tuple[Goal, Calls]:
        table = self.facts._table(len(self.args))
        numbers = table.candidates(self.args, state.bindings)
        if len(numbers) == 1:
            return Unify(self.args, table.rows[numbers[0]]), calls
        clauses: Any = MappedClauses(lambda row: (Unify(self.args, table.rows[row]),), numbers)
        return AnyOf(clauses), calls

    def __repr__(self) -> str:
        return written(self.facts.name, self.args)
