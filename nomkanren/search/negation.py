"""Sound negation: it waits for as long as its verdict could change."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

from nomkanren.search.calls import Calls
from nomkanren.search.connectives import conjuncts
from nomkanren.search.goals import Goal, KanrenGoal
from nomkanren.search.scheduler import CONTROL
from nomkanren.search.scopes import Task, Tasks
from nomkanren.search.subsearch import Subsearch, watched
from nomkanren.search.waiting import Suspend, Waiting
from nomkanren.solver.state import BLANK, State, foreign_constraints
from nomkanren.terms.variables import Moment
from nomkanren.terms.walking import open_variables

# A search with the caller's variables open may never end, though it would with their values.
# So it gets this many turns before we wait for those, and more just before an answer is given.
_TURNS_IN_DOUBT, _TURNS_AT_LAST = 1_000, 20_000


class _Not(Goal):
    __slots__ = ("goals", "is_last_look")
    tag = CONTROL

    def __init__(self, goals: tuple[Goal, ...], is_last_look: bool = False) -> None:
        self.goals, self.is_last_look = goals, is_last_look

    def tasks(self, state: State, calls: Calls, then: Any) -> Tasks:
        gate = calls.scope.gate
        if gate and (later := gate.negation(self)):
            return [((later,), state, calls, then)]
        attempt = _Attempt(self, state, calls, then)
        return attempt.searching(self.goals, watched(state, attempt.start))

    def __repr__(self) -> str:
        return f"noto({', '.join(map(repr, self.goals))})"


class _Attempt(Subsearch):
    """Looks for an answer that holds whatever values the caller's variables take.

    It is *in doubt* once it knows that it can't prove that there is no answer at all.
    """

    goal: _Not

    def __init__(self, goal: _Not, state: State, calls: Calls, then: Any) -> None:
        super().__init__(goal, state, calls, then)
        self.start, self.review = Moment(), self._review
        self.negations += 1
        self._is_in_doubt = False
        self._turns_left = _TURNS_AT_LAST if goal.is_last_look else _TURNS_IN_DOUBT
        self._needed: dict[Hashable, None] = {}

    def _review(self, task: Task) -> Tasks | None:
        _, state, calls, *_ = task
        assert state.watch is not None
        if not self._is_in_doubt and not state.watch.changed:
            return None
        self._turns_left -= 1
        if self._is_in_doubt and calls.scope is self and self._has_bound(state):
            self._needed.update(dict.fromkeys(state.watch.tokens()))
            return ()
        if self._turns_left > 0:
            return None
        self._needed.update(dict.fromkeys(state.watch.tokens()))
        self.close()
        return self._waiting()

    def _has_bound(self, state: State) -> bool:
        return bool(state.watch) and any(t in state.bindings for t in state.watch.tokens())  # type: ignore[union-attr]

    def answered(self, state: State) -> Tasks:
        if is_unconditional(self.state, state):
            self.close()
        else:
            assert state.watch is not None
            self._is_in_doubt = True
            self._needed.update(dict.fromkeys(state.watch.tokens()))
        return ()

    def exhausted(self) -> Tasks:
        return self._waiting() if self._is_in_doubt else self.going_on(self.state)

    def _waiting(self) -> Tasks:
        goals, bindings = self.goal.goals, self.state.bindings
        waiting = Waiting("noto", goals, _Not(goals), self.calls)
        if not self.goal.is_last_look:
            waiting.last_look = waiting.woken(_Not(goals, is_last_look=True))
        tokens = {**self._needed, **open_variables(waiting.terms, bindings)}
        return self.going_on(self.state, Suspend(waiting, tokens))


def is_unconditional(before: State, after: State) -> bool:
    """Whether a watched answer surely holds, and says nothing new of any older variable."""
    assert after.watch is not None
    start = after.watch.start
    for token in after.watch.tokens():
        old, new = before.notes.get(token, BLANK), after.notes.get(token, BLANK)
        if token in after.bindings or new.group is not old.group or new[2:4] != old[2:4]:
            return False
        # An atom that was made inside can't come to be in an older variable anyway.
        if not all(atom in old.fresh or start.precedes_atom(atom) for atom in new.fresh):
            return False
    added: list[Any] = []
    if after.delayed is not before.delayed:
        constraints = [c for c in after.delayed if c not in before.delayed]
        if any(constraint.is_undecided for constraint in constraints):
            return False
        added = [constraint.terms for constraint in constraints]
    if after.foreign:
        known = {(name, id(s), id(item)) for name, s, item in foreign_constraints(before)}
        entries = foreign_constraints(after)
        added += [(s, item) for name, s, item in entries if (name, id(s), id(item)) not in known]
    return not added or all(map(start.precedes, open_variables(added, after.bindings)))


def noto(*goals: KanrenGoal | Iterable[KanrenGoal]) -> Goal:
    """The goals have no answer. While that depends on an open variable, it waits."""
    return _Not(conjuncts(goals))
