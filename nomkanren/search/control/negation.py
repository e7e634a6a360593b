"""Sound negation: it waits for as long as its verdict could change."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

from nomkanren.errors import NomkanrenError
from nomkanren.search.control.conditions import Assume, Condition, Proposition, Undefined, set_apart
from nomkanren.search.control.subsearch import Subsearch
from nomkanren.search.control.waiting import Patient, Suspend, Waiting
from nomkanren.search.copying.templates import Template
from nomkanren.search.engine.calls import Calls
from nomkanren.search.engine.scopes import Scope, Task, Tasks, working_for
from nomkanren.search.engine.turns import CALL, CONTROL
from nomkanren.search.goals import SUCCEED, Goal, KanrenGoal
from nomkanren.search.goals.connectives import conjuncts
from nomkanren.solver.binders.shaping import is_infinite
from nomkanren.solver.bridge.kanren_state import foreign_since
from nomkanren.solver.bridge.stores import variable_with
from nomkanren.solver.store.constraints import Claim
from nomkanren.solver.store.state import State, Watch
from nomkanren.terms.traversal.walking import open_variables
from nomkanren.terms.variables import Moment, Variable

# A search with the caller's variables open may never end, though it would with their values.
# So it gets this many turns before we wait for those, and more just before an answer is given.
_TURNS_IN_DOUBT, _TURNS_AT_LAST = 1_000, 20_000
_MOST_NESTED = 32


class _Not(Patient):
    __slots__ = ("goals", "is_last_look")
    tag = CONTROL

    def __init__(self, goals: tuple[Goal, ...], is_last_look: bool = False) -> None:
        self.goals, self.is_last_look = goals, is_last_look

    def tasks(self, state: State, calls: Calls, then: Any) -> Tasks:
        gate = calls.scope.gate
        if gate and (later := gate.negation(self)):
            return [((later,), state, calls, then)]
        attempt, watched = _Attempt(self, state, calls, then), state.copy()
        watched.watch = Watch(attempt, state.watch.fence if state.watch else None)
        return attempt.searching(self.goals, watched)

    def claims(self) -> Iterable[Claim]:
        return [self.written_claim("noto", *self.goals)]

    def __repr__(self) -> str:
        return f"noto({', '.join(map(repr, self.goals))})"


class _UnlessCyclic(Patient):
    """A negation that holds by the occurs check, and so is tried again if a cycle turns up."""

    __slots__ = ("negation", "variables")
    tag, is_undecided = CALL, False

    def __init__(self, negation: _Not, variables: list[Variable]) -> None:
        self.negation, self.variables = negation, variables

    def expand(self, state: State, calls: Calls) -> tuple[Goal, Calls]:
        if state.cyclic and is_infinite(state, self.variables):
            return self.negation, calls
        tokens = open_variables(self.variables, state.bindings)
        return Suspend(Waiting(self, calls), tokens) if tokens else SUCCEED, calls

    def claims(self) -> Iterable[Claim]:
        return ()


class _Attempt(Subsearch):
    """Looks for an answer that holds whatever values the caller's variables take.

    It is *in doubt* once it knows that it can't prove that there is no answer at all. Its turns
    are limited from then on, and before that on any branch that has touched such a variable.

    Tables and inner searches take turns on its behalf. `charge` records them as its creditors,
    and `audit` adds up their turns, so that the limit covers those too.
    """

    goal: _Not
    can_give_way = True
    _depth = 0  # How many attempts around it, in a row, depend on open variables.

    def __init__(self, goal: _Not, state: State, calls: Calls, then: Any) -> None:
        super().__init__(goal, state, calls, then)
        self.start, self.review = Moment(), self._review
        self.negations += 1
        self.owe(state)
        outer = state.watch and state.watch.owner
        if type(outer) is _Attempt and outer._needed:  # Or attempts could nest without end.
            outer.charge(self, ())
            self._depth = outer._depth + 1
        self._is_in_doubt = False
        self._turns_left = _TURNS_AT_LAST if goal.is_last_look else _TURNS_IN_DOUBT
        # The caller's variables that its branches have depended on, and that might be cyclic.
        self._needed: dict[Hashable, None] = {}
        self._finite: dict[Hashable, None] = {}
        self._creditors: dict[Scope, None] = {}
        self._first_audit: int | None = None
        self._has_answer = Proposition()  # Its bodies are the answers that rest on conditions.

    def _review(self, task: Task) -> Tasks | None:
        _, state, calls, *_ = task
        assert state.watch is not None
        if self._depth > _MOST_NESTED:
            return self._waiting()
        if not self._is_in_doubt and not state.watch.changed:
            return None
        self._turns_left -= 1
        if self._is_in_doubt and calls.scope is self and self._has_bound(state):
            self._needed.update(dict.fromkeys(state.watch.tokens()))
            return ()
        if self._turns_left > 0:
            return None
        self._needed.update(dict.fromkeys(state.watch.tokens()))
        return self._waiting()

    def charge(self, scope: Scope, tokens: Iterable[Hashable]) -> None:
        self._needed.update(dict.fromkeys(tokens))
        self._creditors[scope] = self.query.debtors[self] = None

    def audit(self, now: int) -> tuple[Tasks, int]:
        self._first_audit = self._first_audit or now
        scopes = working_for(self._creditors)
        # A table may have had turns before we asked, and those are not ours to pay for.
        spent = min(sum(s.turns for s in scopes if s is not self), now - self._first_audit)
        return self._waiting() if spent > self._turns_left else (), len(scopes)

    def took_for_finite(self, tokens: Iterable[Hashable]) -> None:
        self._finite.update(dict.fromkeys(tokens))

    def _has_bound(self, state: State) -> bool:
        return bool(state.watch) and any(t in state.bindings for t in state.watch.tokens())  # type: ignore[union-attr]

    def answered(self, state: State) -> Tasks:
        conditions, state = set_apart(state, self.state)
        assert state.watch is not None
        is_sure = is_unconditional(self.state, state)
        if not (is_sure or self.parent or state.watch.changed):
            # A goal waits on variables of its own, for good. Our caller can no longer wait for it.
            conditions = [*conditions, Undefined(self.with_values())]
        elif not is_sure:
            self._is_in_doubt = True
            self.charge(self, state.watch.tokens())
            return () if self.parent else self._waiting()
        if conditions:
            self._has_answer.bodies.append(conditions)
        else:
            self._has_answer.verdict = True
            self.close()
        return ()

    def give_way(self) -> Tasks:
        """It is on a cycle of tables. Its caller goes on, on condition that it finds no answer."""
        negation = self.with_values()
        if self._is_in_doubt or self._needed or Template(negation, as_written=True).holes:
            return self._waiting()
        self.detach()
        return self.going_on(self.state, Assume(Condition(self._has_answer, negation)))

    def exhausted(self) -> Tasks:
        if not self.parent:
            return ()
        if self._is_in_doubt:
            return self._waiting()
        if self._has_answer.bodies:  # Off a cycle, only what is undefined is still a condition.
            return self.going_on(self.state, Assume(Undefined(self.with_values())))
        # A table doesn't say whose variables its occurs checks were about.
        finite = self._finite | self._needed if self.query.has_refused_cycle else self._finite
        later = _UnlessCyclic(_Not(self.goal.goals), list(map(variable_with, finite)))
        return self.going_on(self.state, later if finite else SUCCEED)

    def _waiting(self) -> Tasks:
        if not self.parent:
            raise NomkanrenError(
                f"can't decide {self}: it is on a cycle of tabled calls, and depends on a variable "
                "that is still open. Give the goals in a cycle ground arguments before a noto"
            )
        self.close()
        waiting = Waiting(_Not(self.goal.goals), self.calls)
        if not self.goal.is_last_look:
            waiting.last_look = waiting.woken(_Not(self.goal.goals, is_last_look=True))
        tokens = {**self._needed, **open_variables(waiting.terms, self.state.bindings)}
        return self.going_on(self.state, Suspend(waiting, tokens))


def is_unconditional(before: State, after: State) -> bool:
    """Whether a watched answer surely holds, and says nothing new of any older variable."""
    assert after.watch is not None
    start = after.watch.owner.start
    for token in after.watch.tokens():
        old, new = before.note(token), after.note(token)
        is_same = new.group is old.group and (new.sort, new.marks) == (old.sort, old.marks)
        if token in after.bindings or not is_same:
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
        added += [constraint.terms for constraint in foreign_since(before, after)]
    return not added or all(map(start.precedes, open_variables(added, after.bindings)))


def noto(*goals: KanrenGoal | Iterable[KanrenGoal]) -> Goal:
    """A goal that holds if these goals together have no answer.

    While that depends on an open variable, it waits, so it may stand anywhere in a query. An answer
    in which it still waits shows it in `Answer.delayed`, and may not hold. See docs/control.md.

    Args:
        *goals: Goals, as for `lall`.

    Example:
        >>> X = var("X")
        >>> run(0, X, noto(membero(X, [2, 4])), membero(X, [1, 2, 3]))
        (1, 3)
    """
    return _Not(conjuncts(goals))
