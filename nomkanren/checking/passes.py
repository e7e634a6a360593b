"""One depth-first pass, which tries a claim on each proof of one size."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from typing import NamedTuple

from nomkanren.checking.digests import digest
from nomkanren.checking.tree import Node, ReorderedTree, Tally, Tree
from nomkanren.deadline import checkpoint
from nomkanren.errors import SearchLimit
from nomkanren.search.copying.templates import Template
from nomkanren.search.engine.calls import NO_CALLS
from nomkanren.search.engine.scheduler import OutOfTurns, Search
from nomkanren.search.engine.scopes import OrderMatters
from nomkanren.search.goals import Goal
from nomkanren.search.results.answer import Answer
from nomkanren.search.results.queries import answer_in, finished
from nomkanren.solver.rules.occurs import exposing
from nomkanren.solver.store.state import State
from nomkanren.terms.protocol import Term
from nomkanren.terms.variables import Moment, quick_twin

# `given` gets so many times the turns between two calls: a `noto` there may take thousands.
_PATIENCE_FOR_GIVEN = 128


class Plan(NamedTuple):
    """`then` gets `patience` turns on each answer of `given` whose proof has `size` calls.

    With `branching`, calls are reordered: see `ReorderedTree`.
    """

    query: Term
    given: Goal
    then: Goal
    size: int
    patience: int
    branching: Mapping[Hashable, float] | None


class Finding(NamedTuple):
    """A counterexample, and a name by which a later pass can tell that it has been reported."""

    answer: Answer
    name: bytes


class Pass:
    def __init__(self, plan: Plan, tally: Tally) -> None:
        plan, start = _with_quick_variables(plan)
        self.plan, self._start = plan, Moment()
        bounds = plan.given, start, plan.size, plan.patience * _PATIENCE_FOR_GIVEN, tally
        self.tree = (
            Tree(*bounds) if plan.branching is None else ReorderedTree(*bounds, plan.branching)
        )

    def __iter__(self) -> Iterator[Finding | None]:
        """The counterexamples, and None now and then."""
        stack = [self.tree.root]
        while stack:
            node = stack.pop()
            if node.pending:
                stack += reversed(self.children(node))
                yield None
            else:
                yield from self.refutations(node)

    def children(self, node: Node) -> list[Node]:
        checkpoint()
        try:
            return self.tree.children(node)
        except SearchLimit:
            raise
        except Exception:
            # In their written order, an earlier goal might have kept this one from running.
            if self.plan.branching is None:
                raise
            raise OrderMatters from None

    def refutations(self, proof: Node) -> Iterator[Finding]:
        if max(proof.size, proof.guesses) == self.plan.size:
            for state in filter(self._refutes, finished(iter([proof.state]))):
                query = self.plan.query
                yield Finding(answer_in(state, query, self._start), digest(state, query))

    def _refutes(self, state: State) -> bool:
        if state.delayed and any(constraint.is_undecided for constraint in state.delayed):
            return False
        tally = self.tree.tally
        tally.candidates += 1
        search = Search(self.plan.then, state, NO_CALLS)
        search.last_turn = self.plan.patience
        try:
            return next(iter(search), None) is None
        except OutOfTurns:
            tally.undecided += 1
            return False
        finally:
            tally.turns += search.turns
            search.query.discard()


def _with_quick_variables(plan: Plan) -> tuple[Plan, State]:
    """The claim's own variables are met in every candidate, so their class is worth changing."""
    goals = Template({"given": plan.given, "then": plan.then})
    if goals.is_opaque:
        return plan, State()
    start = exposing(goals.holes)  # A relation may still hold an original.
    twins = {token: quick_twin(variable) for token, variable in goals.holes.items()}
    return plan._replace(**goals.filled(twins)), start
