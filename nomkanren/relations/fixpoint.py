"""Deciding a ground coinductive call with one proof of each call, not one for each path.

Each ground call is a node. Its body is searched for one answer, with the calls in it assumed
to hold; those are its *support*, and become nodes in turn. A node whose body has no answer is
refuted for good, and those that it supported search again. Once every node has a support, they
all hold. This is the local algorithm of Liu and Smolka for greatest fixpoints.

A first answer may lead to endlessly many nodes where a later one would not. So a *rival* looks
for a proof by ancestors meanwhile, with a small share of the turns.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable, Sequence
from typing import Any

from nomkanren.relations.arguments import apart, interner_of
from nomkanren.relations.clause_calls import ClauseReader, GroundCall, Key
from nomkanren.relations.definitions import Call
from nomkanren.search.control.negation import is_unconditional
from nomkanren.search.control.subsearch import Subsearch, task_in
from nomkanren.search.engine.calls import Calls
from nomkanren.search.engine.scopes import Scope, Task, Tasks
from nomkanren.search.engine.turns import CONTROL
from nomkanren.search.goals import FAIL, SUCCEED, Goal
from nomkanren.search.goals.events import Borrowed, Logged
from nomkanren.solver.store.state import EMPTY, State, unlinked
from nomkanren.terms.protocol import Term
from nomkanren.terms.variables import Moment

BY_ANCESTORS = "by ancestors"
# A prime, so that it falls in step with no fork, and the rival's own search stays fair.
_TURNS_PER_RIVAL_TURN = 13
_TURNS_ALONE = 200
_READ_IN_A_TURN = 8  # Nodes whose supports are read off compiled code.


class _Node:
    """`evidence` is the state in which its body has an answer, while that answer stands."""

    has_other_answers = True
    support: list[_Node] | None = None

    def __init__(self, key: Key, values: Sequence[Term], calls: Calls) -> None:
        self.key, self.values, self.calls = key, values, calls
        self.evidence: Any = None
        self.is_refuted = self.is_started = False
        self.users: list[tuple[_Node, list[_Node]]] = []


class Verdicts(dict[Hashable, _Node]):
    """The calls that are decided, for the whole query."""

    def goal(self, key: Key, calls: Calls) -> Goal | None:
        node = self.get(key)
        if node is None or node.is_refuted:
            return FAIL if node else None
        return Logged(Borrowed(node)) if calls.logs else SUCCEED


class Decide(Goal):
    __slots__ = ("call", "key", "values")
    tag = CONTROL

    def __init__(self, call: Call, key: Key, values: Sequence[Term]) -> None:
        self.call, self.key, self.values = call, key, values

    def tasks(self, state: State, calls: Calls, then: Any) -> Tasks:
        return _Graph(self, state, calls, then).begin()

    def __repr__(self) -> str:
        return repr(self.call)


class _Graph(Subsearch):
    goal: Decide

    def __init__(self, goal: Decide, state: State, calls: Calls, then: Any) -> None:
        super().__init__(goal, state, calls, then)
        self.owe(state)
        self.root = _Node(goal.key, goal.values, calls.within(self))
        self.nodes = {goal.key: self.root}
        self._verdicts: Verdicts = self.query.kept(Verdicts)
        # The nodes to search, each with a state that has scanned its arguments. Those that
        # lost their support go first, so that a refutation soon reaches the root.
        self._queue: deque[tuple[_Node, State]] = deque([(self.root, state)])
        self._searches, self._reader = 0, ClauseReader(state.emptied(), interner_of(self.query))

    def begin(self) -> Tasks:
        self.root.is_started = True
        tasks = self.next_search()
        return tasks if self.is_over else [*tasks, _Rival(self).task]

    def next_search(self) -> Tasks:
        read = 0
        while self._queue and not self.is_over:
            if read == _READ_IN_A_TURN:
                return [((_ReadOn(self),), self.state, self.calls.within(self), None)]
            node, neighbour = self._queue.popleft()
            if not self._is_needed(node):
                node.is_started = False
            elif (clauses := self._reader.clauses(node.key[0], node.values, node.calls)) is None:
                self._searches += 1
                body = _Body(self, node)
                call, state = apart(node.key[0], node.values, neighbour, body)
                calls = node.calls.proving(body)
                return [task_in(body, (call,), state, calls, self.then)]
            else:
                self._take_first(clauses, node, neighbour)
                read += 1
        return () if self._searches or self.is_over else self._all_hold()

    def _is_needed(self, node: _Node) -> bool:
        """Whether an answer that still stands depends on it."""
        for user, support in node.users:
            if user.support is support:
                return True
        return node is self.root

    def _take_first(self, clauses: list[list[GroundCall]], node: _Node, state: State) -> None:
        """The first clause that has no refuted call is the node's support."""
        for clause in clauses:
            support = []
            for key, values in clause:
                if key not in self._verdicts:
                    support.append(self.node(key, values, node.calls))
                elif self._verdicts[key].is_refuted:
                    break
            else:
                node.has_other_answers = clause is not clauses[-1]
                return self._support(node, support, state)
        self._refute(node)

    def node(self, key: Key, values: Sequence[Term], calls: Calls) -> _Node:
        return self.nodes.get(key) or self.nodes.setdefault(key, _Node(key, values, calls))

    def searched(self, node: _Node, support: list[_Node] | None, state: State) -> Tasks:
        """A search of this node's body is over, and has found this support, or none."""
        self._searches -= 1
        if support is None:
            self._refute(node)
        else:
            self._support(node, support, state)
        return self.next_search()

    def _support(self, node: _Node, support: list[_Node], state: State) -> None:
        node.evidence, node.support = state, support
        for other in support:
            other.users.append((node, support))
            if not other.is_started:
                other.is_started = True
                self._queue.append((other, state))

    def _refute(self, node: _Node) -> None:
        fallen = [node]
        for node in fallen:
            node.is_refuted, self._verdicts[node.key] = True, node
            for user, support in node.users:
                if user.support is support:
                    state, user.evidence, user.support = user.evidence, None, None
                    if user.has_other_answers:
                        self._queue.appendleft((user, state))
                    else:
                        fallen.append(user)
        if self.root.is_refuted:
            self.close()

    def _all_hold(self) -> Tasks:
        work = [self.root]
        for node in work:
            if node.support is not None:
                work += node.support
                node.support, node.users = None, []
                self._verdicts.setdefault(node.key, node)
        return self.proved(self.root)

    def proved(self, root: _Node) -> Tasks:
        self.close()
        return self.going_on(self.state, Logged(Borrowed(root)) if self.calls.logs else SUCCEED)

    def give_up(self) -> Tasks:
        """A call's meaning turns out to depend on more than its arguments, so nodes won't do."""
        self.close()
        return [
            ((self.goal.call,), self.state, self.calls._replace(method=BY_ANCESTORS), self.then)
        ]


class _ReadOn(Goal):
    __slots__ = ("graph",)
    tag = CONTROL

    def __init__(self, graph: _Graph) -> None:
        self.graph = graph

    def tasks(self, state: State, calls: Calls, then: Any) -> Tasks:
        return self.graph.next_search()


class _Part(Scope):
    """A search for one answer on the graph's behalf, which must not touch an outer variable."""

    def __init__(self, graph: _Graph) -> None:
        super().__init__(graph.query, graph)
        self.graph, self.start, self._reviews = graph, Moment(), 0

    def interrupted(self, token: Hashable) -> Tasks:
        return self.graph.give_up()


class _Body(_Part):
    def __init__(self, graph: _Graph, node: _Node) -> None:
        super().__init__(graph)
        self._node, self.review = node, self._review

    def _review(self, task: Task) -> Tasks | None:
        """Bodies are searched one at a time, but one that takes long holds up no other."""
        self._reviews += 1
        return [task, *self.graph.next_search()] if self._reviews == _TURNS_ALONE else None

    def assume(self, key: Key, values: Sequence[Term], calls: Calls) -> Goal:
        return Logged(Borrowed(self.graph.node(key, values, calls)))

    def answered(self, state: State) -> Tasks:
        if not is_unconditional(EMPTY, state):
            return self.graph.give_up()
        nodes = self.graph.nodes
        sources = [event.source for event in unlinked(state.log) if type(event) is Borrowed]
        support = [s for s in sources if type(s) is _Node and nodes.get(s.key) is s]
        if any(node.is_refuted for node in support):
            return ()
        self._node.has_other_answers = self.live > 1 or bool(self.awaited)
        self.close()
        return self.graph.searched(self._node, support, state)

    def exhausted(self) -> Tasks:
        return self.graph.searched(self._node, None, EMPTY)


class _Rival(_Part):
    def __init__(self, graph: _Graph) -> None:
        super().__init__(graph)
        root = graph.root
        call, state = apart(root.key[0], root.values, graph.state, self)
        goal = root.key[0].call(call.args, call.kwargs)
        self.task = task_in(
            self, (goal,), state, root.calls._replace(method=BY_ANCESTORS), graph.then
        )
        self.review = self._review

    def _review(self, task: Task) -> Tasks | None:
        self._reviews += 1
        return [task] if self._reviews % _TURNS_PER_RIVAL_TURN else None

    def answered(self, state: State) -> Tasks:
        if not is_unconditional(EMPTY, state):
            return self.graph.give_up()
        proved = _Node(self.graph.root.key, (), self.graph.calls)
        proved.evidence = state
        return self.graph.proved(proved)

    def exhausted(self) -> Tasks:
        self.graph.close()
        return ()
