"""A goal's proofs as a tree, with a level for each relation call.

The scheduler does the work between two calls. A tree is its `Gate`, and so says which call
is made next, and whether it is made at all.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from nomkanren.deadline import is_timed
from nomkanren.relations.definitions import Call
from nomkanren.search.engine.calls import NO_CALLS, Calls
from nomkanren.search.engine.sampling import sample
from nomkanren.search.engine.scheduler import OutOfTurns, Search
from nomkanren.search.engine.scopes import Tasks
from nomkanren.search.engine.turns import CONTROL
from nomkanren.search.goals import All, Goal
from nomkanren.solver.store.state import State, unlinked
from nomkanren.terms.traversal.walking import is_unbound


class Node(NamedTuple):
    """A branch of the search. It is a whole proof once nothing is `pending`.

    pending  the (goal, calls) that it has set aside. `rest` is what follows those.
    size     how many calls it has made or set aside.
    guesses  how many bindings `letreco` has guessed, which the size bounds too.
    obstacles  the variables that kept `then` from holding of a branch above it, if it was tried.
    """

    state: State
    pending: tuple[tuple[Any, Calls], ...]
    rest: Any = None
    size: int = 0
    guesses: int = 0
    obstacles: Any = None

    @property
    def extent(self) -> int:
        """The least size that allows it."""
        return max(self.size, self.guesses)


@dataclass
class Tally:
    """`undecided` counts what ran out of patience, and `diverging` those of them that did so in
    `given`. `waiting` and `narrowed` count the candidates with those `Verdict`s.
    With `is_cut`, larger proofs may exist.

    For `tried` and `survived`, see `ReorderedTree`.
    """

    candidates: int = 0
    undecided: int = 0
    diverging: int = 0
    waiting: int = 0
    narrowed: int = 0
    turns: int = 0
    is_cut: bool = False
    tried: Counter[Hashable] = field(default_factory=Counter)
    survived: Counter[Hashable] = field(default_factory=Counter)

    def add(self, other: Tally) -> None:
        self.candidates += other.candidates
        self.undecided += other.undecided
        self.diverging += other.diverging
        self.waiting += other.waiting
        self.narrowed += other.narrowed
        self.turns += other.turns
        self.is_cut |= other.is_cut
        self.tried.update(other.tried)
        self.survived.update(other.survived)


class _Hook(Goal):
    __slots__ = ("action", "goal")
    tag = CONTROL

    def __init__(self, action: Any, goal: Any = None) -> None:
        self.action, self.goal = action, goal

    def tasks(self, state: State, calls: Calls, then: Any) -> Tasks:
        return self.action(self.goal, state, calls, then) or ()


class Tree:
    """The proofs with at most `limit` calls, which are made in the order they were written.

    A branch is left undecided if it takes more than `patience` turns between two calls.
    """

    def __init__(self, goal: Goal, start: State, limit: int, patience: int, tally: Tally) -> None:
        self.limit, self.tally = limit, tally
        self._search = Search(goal, start, NO_CALLS)
        self._search.last_turn, self._search.query.root.gate = patience, self
        self._calls = NO_CALLS.within(self._search.query.root)
        self.root = self._parent = Node(start, ((_Plain(goal), self._calls),))
        self._children: list[Node] = []

    def call(self, call: Any) -> Goal:
        return _Hook(self._at_call, call)

    def negation(self, goal: Any) -> Goal | None:
        return None

    def guess(self, goal: Any) -> Goal:
        return _Hook(self._at_guess, _Plain(goal))

    def children(self, node: Node) -> list[Node]:
        ((goal, calls),) = node.pending
        return self._grown(node, goal, calls, node.rest)

    def _grown(self, node: Node, goal: Any, calls: Calls, then: Any) -> list[Node]:
        self._parent, self._children = node, []
        if is_timed():
            sample(((goal,), node.state), 1)
        goal, calls = goal.admitted(node.state, calls)
        try:
            for state in self._search.resumed(((goal,), node.state, calls, then)):
                self._at_end(state)
        except OutOfTurns:
            self.tally.undecided += 1
            self.tally.diverging += 1
            self._search.query.start_over()
        self.tally.turns += self._search.turns + 1
        return self._children

    def _at_end(self, state: State) -> None:
        self._add(self._parent._replace(state=state, pending=()))

    def _at_call(self, call: Goal, state: State, calls: Calls, then: Any) -> None:
        size, guesses = self._parent.size, self._parent.guesses
        self._add(Node(state, ((call, calls),), then, size + 1, guesses), _calls_in(then))

    def _at_guess(self, goal: Goal, state: State, calls: Calls, then: Any) -> None:
        size, guesses = self._parent.size, self._parent.guesses
        self._add(Node(state, ((goal, calls),), then, size, guesses + 1), _calls_in(then))

    def _add(self, node: Node, calls_to_come: int = 0) -> None:
        if node.size + calls_to_come > self.limit or node.guesses > self.limit:
            self.tally.is_cut = True
        else:
            self._children.append(node)


class _Plain:
    """A goal that is set aside, and is no call."""

    def __init__(self, goal: Goal) -> None:
        self.goal = goal

    def admitted(self, state: State, calls: Calls) -> tuple[Goal, Calls]:
        return self.goal, calls


def _calls_in(then: Any) -> int:
    count = 0
    while then:
        goals, _, then, _ = then
        work = [goals[0]]
        for goal in work:
            if isinstance(goal, Call):
                count += 1
            elif type(goal) is All:
                work += goal.goals
    return count


def _defer(goal: Any, state: State, calls: Calls, then: Any) -> Tasks:
    """Sets a goal aside, in the state's log, and goes on."""
    state = state.copy()
    state.log = (goal, calls), state.log
    return [((), state, calls, then)]


class ReorderedTree(Tree):
    """The same proofs, if all goals are pure. The call that branches least is made first, so
    each relation prunes the others early, and its share of the size is known early.

    A call's *mode* is its relation and which arguments are open. `branching` has the mean
    number of branches for each mode; `tried` and `survived` count towards a better one.
    """

    def __init__(
        self,
        goal: Goal,
        start: State,
        limit: int,
        patience: int,
        tally: Tally,
        branching: Mapping[Hashable, float],
    ) -> None:
        super().__init__(goal, start, limit, patience, tally)
        self._search.query.is_pure, self._branching = True, branching
        self._pause = (_Hook(self._at_pause),), self._calls, None, 1
        self._others: Any = ((), ())
        self._mode: Hashable = None
        self._is_last = False

    def call(self, call: Any) -> Goal:
        return _Hook(_defer, call)

    def negation(self, goal: Any) -> Goal | None:
        """It waits for all the calls, which may give its variables their values."""
        return None if self._is_last else _Hook(_defer, _Plain(goal))

    def children(self, node: Node) -> list[Node]:
        pending, bindings = node.pending, node.state.bindings
        modes = [_mode(goal, bindings) for goal, _ in pending]
        scores = [self._branching.get(mode, 0) if mode else 1e9 for mode in modes]
        at = scores.index(min(scores))
        goal, calls = pending[at]
        self._mode, self._others = modes[at], (pending[:at], pending[at + 1 :])
        self._is_last = not self._mode and node is not self.root
        self.tally.tried[self._mode] += 1
        return self._grown(node, goal, calls, None if goal is _FINISH else self._pause)

    def _at_pause(self, _: None, state: State, calls: Calls, then: Any) -> None:
        self.tally.survived[self._mode] += 1
        self._go_on(state, ((_FINISH, self._calls),))

    def _at_end(self, state: State) -> None:
        self._go_on(state, ())

    def _go_on(self, state: State, last: Any) -> None:
        new, size = unlinked(state.log), self._parent.size
        if new:
            state = state.copy()
            state.log = None
            size += sum([not isinstance(goal, _Plain) for goal, _ in new])
        before, after = self._others
        self._add(Node(state, (*before, *new, *after) or last, None, size))


_FINISH = _Plain(All(()))


def name_of(goal: Any) -> str:
    return str(goal.definition.name) if isinstance(goal, Call) else ""


def _mode(goal: Any, bindings: Any) -> Hashable:
    if type(goal) is _Plain:
        return None
    return name_of(goal), *[is_unbound(term, bindings) for term in goal.args]
