"""Goals that commit to the answers that come first."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from nomkanren.search.control.conditions import Assume, Condition, Undefined, set_apart
from nomkanren.search.control.subsearch import Subsearch
from nomkanren.search.engine.calls import Calls
from nomkanren.search.engine.scopes import Tasks
from nomkanren.search.engine.turns import CONTROL
from nomkanren.search.goals import All, Goal, KanrenGoal
from nomkanren.search.goals.connectives import as_clause, conjuncts
from nomkanren.solver.store.state import State


class _Conditional(Goal):
    __slots__ = ("clauses", "name", "start")
    tag = CONTROL

    def __init__(self, name: str, clauses: tuple[tuple[Goal, ...], ...], start: int = 0) -> None:
        self.name, self.clauses, self.start = name, clauses, start

    def tasks(self, state: State, calls: Calls, then: Any) -> Tasks:
        calls.require_order()
        if self.start == len(self.clauses):
            return ()
        return _Test(self, state, calls, then).searching(self.clauses[self.start][:1], state)

    def __repr__(self) -> str:
        if self.name == "onceo":
            return "onceo" + repr(self.clauses[0][0]).removeprefix("lall")
        return f"{self.name}({', '.join(repr(list(clause)) for clause in self.clauses)})"


class _Test(Subsearch):
    """The search for answers to a clause's first goal."""

    goal: _Conditional
    has_answer = False
    _doubt: tuple[Condition, State] | None = None  # The first answer that is undefined.

    def answered(self, state: State) -> Tasks:
        clause, is_soft = self.goal.clauses[self.goal.start], self.goal.name == "conda"
        if state.delayed and (conditions := set_apart(state, self.state)[0]):
            self._doubt = self._doubt or (conditions[0], state)
            return self.going_on(state, *clause[1:]) if is_soft else ()
        self.has_answer = True
        if not is_soft:
            self.close()
        elif self.calls.scope.gate:
            # The clause is chosen. Its test's answers are part of a proof, so they pass the gate.
            self.close()
            return self.going_on(self.state, *clause)
        return self.going_on(state, *clause[1:])

    def exhausted(self) -> Tasks:
        if self.has_answer:
            return ()
        goal = self.goal
        others = _Conditional(goal.name, goal.clauses, goal.start + 1)
        if not self._doubt:
            return self.going_on(self.state, others)
        # The test is undefined, so both ways on are.
        condition, state = self._doubt
        own = () if goal.name == "conda" else self.going_on(state, *goal.clauses[goal.start][1:])
        return [*own, *self.going_on(self.state, Assume(Undefined(condition.negation)), others)]


def onceo(*goals: KanrenGoal | Iterable[KanrenGoal]) -> Goal:
    """A goal that has only the first answer in which these goals all hold.

    It is *impure*, which means that its result depends on what is known when it runs, and so on the
    order of goals. See docs/control.md.

    Args:
        *goals: Goals, as for `lall`.

    Example:
        >>> X = var("X")
        >>> run(0, X, onceo(membero(X, [1, 2, 3])))
        (1,)
    """
    return _Conditional("onceo", ((All(conjuncts(goals)),),))


def conda(*clauses: Iterable[KanrenGoal]) -> Goal:
    """A goal that commits to the first clause whose test has an answer, like `if` and `elif`.

    It keeps all the answers of that test. It is impure, as `onceo` is.

    Args:
        *clauses: Lists of goals. The first goal of each is its test.

    Raises:
        NomkanrenError: A clause is not a list of goals.

    Example:
        >>> X = var("X")
        >>> run(0, X, conda([unifyo(1, 2)], [membero(X, [1, 2])], [unifyo(X, 3)]))
        (1, 2)
    """
    return _Conditional("conda", tuple([as_clause(clause, "conda") for clause in clauses]))


def condu(*clauses: Iterable[KanrenGoal]) -> Goal:
    """A goal like `conda`, which keeps only the first answer of the test that it commits to.

    Args:
        *clauses: Lists of goals. The first goal of each is its test.

    Raises:
        NomkanrenError: A clause is not a list of goals.

    Example:
        >>> X = var("X")
        >>> run(0, X, condu([unifyo(1, 2)], [membero(X, [1, 2])], [unifyo(X, 3)]))
        (1,)
    """
    return _Conditional("condu", tuple([as_clause(clause, "condu") for clause in clauses]))
