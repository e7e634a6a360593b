"""One pass, which tries a claim on the proofs of one size."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from nomkanren.checking.counterexample import Counterexample
from nomkanren.checking.digests import Digest, digest
from nomkanren.checking.testing import Tester, Verdict
from nomkanren.checking.tree import Node, ReorderedTree, Tally, Tree
from nomkanren.deadline import checkpoint
from nomkanren.errors import SearchLimit
from nomkanren.search.copying.hiding import names_within
from nomkanren.search.copying.templates import Template
from nomkanren.search.engine.scopes import OrderMatters
from nomkanren.search.goals import Goal
from nomkanren.search.results.answer import Answer
from nomkanren.search.results.queries import answer_in, finished
from nomkanren.solver.rules.occurs import exposing
from nomkanren.solver.store.state import State
from nomkanren.terms.atoms import Atom
from nomkanren.terms.protocol import Term
from nomkanren.terms.variables import Moment, quick_twin

# `given` gets so many times the turns between two calls: a `noto` there may take thousands.
_PATIENCE_FOR_GIVEN = 128
# A partial proof with this many calls to come, or room for them, has enough below it for a try.
_WORTH_A_TRY = 4


class Plan(NamedTuple):
    """`then` gets `patience` turns on each answer of `given` whose proof has `size` calls.

    With `generate`, the larger of its proof and `given`'s has that size. With `branching`, calls
    are reordered: see `ReorderedTree`. A plan that `is_large` takes the `Tester`'s short cuts.
    """

    query: Term
    given: Goal
    then: Goal
    generate: Goal | None
    size: int
    patience: int
    branching: Mapping[Hashable, float] | None
    is_large: bool


class Finding(NamedTuple):
    """A counterexample, and a name by which a later pass can tell that it has been reported."""

    answer: Answer
    name: Digest


class Pass:
    """It goes depth-first, so it keeps only its path."""

    def __init__(self, plan: Plan, tally: Tally) -> None:
        plan, start = _with_quick_variables(plan)
        self.plan, self.start, self.tally = plan, Moment(), tally
        self.tree = self.tree_of(plan.given, start)
        reached = names_within([plan.query, plan.given, plan.generate], {})
        shared = [name for name in reached if type(name) is not Atom]
        self.tester = Tester(plan.then, shared, plan.patience, tally)

    def tree_of(self, goal: Goal, start: State) -> Tree:
        plan = self.plan
        bounds = goal, start, plan.size, plan.patience * _PATIENCE_FOR_GIVEN, self.tally
        return Tree(*bounds) if plan.branching is None else ReorderedTree(*bounds, plan.branching)

    def __iter__(self) -> Iterator[Finding | None]:
        """The counterexamples, and None now and then."""
        for proof in self._proofs(self.tree):
            yield from self.refutations(proof) if proof else (None,)

    def _proofs(self, tree: Tree) -> Iterator[Node | None]:
        stack = [tree.root]
        while stack:
            node = stack.pop()
            if node.pending:
                stack += reversed(self.children(node, tree))
            yield None if node.pending else node

    def children(self, node: Node, tree: Tree) -> list[Node]:
        checkpoint()
        plan, is_pure = self.plan, self.plan.branching is not None
        obstacles, room = node.obstacles, len(node.pending) + plan.size - node.size
        is_changed = obstacles is None or any(token in node.state.bindings for token in obstacles)
        if plan.is_large and room >= _WORTH_A_TRY and is_changed and node.size:
            obstacles = self.tester.obstacles(node, is_pure)
            if obstacles is None:
                self.tally.is_cut = True
                return []
        try:
            children = tree.children(node)
        except SearchLimit:
            raise
        except Exception:
            # In their written order, an earlier goal might have kept this one from running.
            if not is_pure:
                raise
            raise OrderMatters from None
        return (
            children if obstacles is None else [c._replace(obstacles=obstacles) for c in children]
        )

    def refutations(self, proof: Node) -> Iterator[Finding | None]:
        """Those that come of one proof of `given`."""
        plan, is_full = self.plan, proof.extent == self.plan.size
        ends = self._proofs(self.tree_of(plan.generate, proof.state)) if plan.generate else [proof]
        for end in ends:
            if end is None:
                yield None
            elif is_full or end.extent == plan.size:
                for state in finished(iter([end.state])):
                    yield self.finding(state) if self.refutes(state) else None

    def finding(self, state: State) -> Finding:
        query = self.plan.query
        return Finding(
            answer_in(state, query, self.start, kind=Counterexample), digest(state, query)
        )

    def refutes(self, state: State) -> bool:
        verdict, tally = self.tester.verdict(state, self.plan.is_large), self.tally
        tally.candidates += 1
        tally.undecided += verdict is Verdict.DIVERGES
        tally.waiting += verdict is Verdict.WAITS
        tally.narrowed += verdict is Verdict.NARROWS
        return verdict is Verdict.FAILS


class Probe(Pass):
    """The likeliest proofs first, if each choice were made at random. It keeps all that it has
    yet to look at, so only its beginning is of use.

    Most proofs of a size use the few rules that branch most, and those hide the rest from a
    depth-first pass. Random derivations find bugs early for the same reason.
    """

    def __iter__(self) -> Iterator[Finding | None]:
        """It leaves to the whole pass what that could not recognise as reported."""
        return (found if found and found.name.is_exact else None for found in super().__iter__())

    def _proofs(self, tree: Tree) -> Iterator[Node | None]:
        order, heap = count(1), [(1, 0, tree.root)]
        while heap:
            odds, _, node = heappop(heap)
            children = self.children(node, tree) if node.pending else []
            for child in children:
                heappush(heap, (odds * len(children), next(order), child))
            yield None if node.pending else node


def _with_quick_variables(plan: Plan) -> tuple[Plan, State]:
    """The claim's own variables are met in every candidate, so their class is worth changing."""
    goals = Template({"given": plan.given, "then": plan.then, "generate": plan.generate})
    if goals.is_opaque:
        return plan, State()
    start = exposing(goals.holes)  # A relation may still hold an original.
    twins = {token: quick_twin(variable) for token, variable in goals.holes.items()}
    return plan._replace(**goals.filled(twins)), start
