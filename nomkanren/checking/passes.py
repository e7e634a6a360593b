"""One depth-first pass, which tries a claim on each proof of one size."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from nomkanren.checking.tree import Node, ReorderedTree, Tree
from nomkanren.deadline import checkpoint
from nomkanren.errors import SearchLimit
from nomkanren.search.answer import Answer
from nomkanren.search.calls import NO_CALLS
from nomkanren.search.goals import Goal
from nomkanren.search.queries import answer_in, finished
from nomkanren.search.scheduler import OutOfTurns, Search
from nomkanren.search.scopes import OrderMatters
from nomkanren.search.templates import Template
from nomkanren.solver.state import State
from nomkanren.terms.maps import Map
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


@dataclass
class Tally:
    """`undecided` counts what ran out of patience. With `is_cut`, larger proofs may exist."""

    candidates: int = 0
    undecided: int = 0
    turns: int = 0
    is_cut: bool = False
    tried: Counter[Hashable] = field(default_factory=Counter)
    survived: Counter[Hashable] = field(default_factory=Counter)

    def add(self, other: Tally) -> None:
        self.candidates += other.candidates
        self.undecided += other.undecided
        self.turns += other.turns
        self.is_cut |= other.is_cut
        self.tried.update(other.tried)
        self.survived.update(other.survived)


class Pass:
    def __init__(self, plan: Plan, tally: Tally) -> None:
        plan, start = _with_quick_variables(plan)
        self.plan, self.tally, self._start = plan, tally, Moment()
        bounds = plan.given, start, plan.size, plan.patience * _PATIENCE_FOR_GIVEN
        self.tree = (
            Tree(*bounds) if plan.branching is None else ReorderedTree(*bounds, plan.branching)
        )

    def __iter__(self) -> Iterator[Answer | None]:
        """The counterexamples, and None now and then."""
        stack = [self.tree.root]
        while stack:
            node = stack.pop()
            if node.pending:
                stack += reversed(self.children(node))
                yield None
            else:
                yield from self.refutations(node)
        self.close()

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

    def refutations(self, proof: Node) -> Iterator[Answer]:
        if max(proof.size, proof.guesses) == self.plan.size:
            for state in filter(self._refutes, finished(iter([proof.state]))):
                yield answer_in(state, self.plan.query, self._start)

    def _refutes(self, state: State) -> bool:
        if state.delayed and any(constraint.is_undecided for constraint in state.delayed):
            return False
        self.tally.candidates += 1
        search = Search(self.plan.then, state, NO_CALLS)
        search.last_turn = self.plan.patience
        try:
            return next(iter(search), None) is None
        except OutOfTurns:
            self.tally.undecided += 1
            return False
        finally:
            self.tally.turns += search.turns
            search.query.discard()

    def close(self) -> None:
        tree = self.tree
        self.tally.add(Tally(0, tree.stalled, tree.turns, tree.is_cut, tree.tried, tree.survived))


def _with_quick_variables(plan: Plan) -> tuple[Plan, State]:
    """The claim's own variables are met in every candidate, so their class is worth changing."""
    goals, start = Template({"given": plan.given, "then": plan.then}), State()
    if goals.is_opaque:
        return plan, start
    start.exposed = Map(dict.fromkeys(goals.holes))  # A relation may still hold an original.
    twins = {token: quick_twin(variable) for token, variable in goals.holes.items()}
    return plan._replace(**goals.filled(twins)), start
