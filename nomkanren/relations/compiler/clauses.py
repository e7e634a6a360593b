"""A traced goal as clauses: lists of goals with no conjunction inside them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from typing import Any

from nomkanren.relations.compiler.tracing import Trace
from nomkanren.search.engine.turns import CALL, PRIMITIVE
from nomkanren.search.goals import All, AnyOf, Goal, LazyClauses
from nomkanren.search.goals.foreign import Foreign, opened
from nomkanren.terms.protocol import Term

Clause = list[Goal]


def direct_callee(goal: Any) -> Any:
    """The code of a call that can be a step, with no goal object and no book-keeping."""
    is_call = goal.tag == CALL and hasattr(goal, "definition")
    return goal.definition.direct_code(goal.args, goal.kwargs) if is_call else None


class Normaliser:
    """`own` has the variables and atoms that are new at each call, by token or by themselves.

    With `inlines`, a call of a compiled relation that only posts constraints is replaced by them.
    """

    def __init__(self, trace: Trace, inlines: bool, spend: Callable[[int], None]) -> None:
        self.own: dict[Hashable, Term] = {v.token: v for v in trace.variables}
        self.own.update({atom: atom for atom in trace.atoms})
        self._inlines, self._spend = inlines, spend

    def clauses(self, goal: Goal) -> list[Clause]:
        found = []
        work: list[tuple[Goal, ...]] = [(goal,)]
        while work:
            clause = self._inlined(list(self._conjuncts(work.pop())))
            if len(clause) == 1 and isinstance(clause[0], AnyOf):
                work += reversed(clause[0].clauses)
            else:
                found.append(clause)
        return found

    def _inlined(self, goals: Clause) -> Clause:
        clause: Clause = []
        for goal in goals:
            callee = direct_callee(goal) if self._inlines else None
            if callee and all(
                each.tag == PRIMITIVE for each in self._conjuncts((callee[0].trace.goal,))
            ):
                self._spend(callee[0].trace.size)
                body, new = callee[0].trace.instance(callee[1])
                self.own.update({getattr(each, "token", each): each for each in new.values()})
                clause += self._conjuncts((body,))
            else:
                clause.append(goal)
        return clause

    def _conjuncts(self, goals: tuple[Goal, ...]) -> Iterator[Goal]:
        work = list(reversed(goals))
        while work:
            self._spend(1)
            goal = work.pop()
            if type(goal) is Foreign:
                goal = opened(goal.function) or goal
            if type(goal) is LazyClauses:
                goal = goal.drawn()
            if type(goal) is All:
                work += reversed(goal.goals)
            elif isinstance(goal, AnyOf) and len(goal.clauses) == 1:
                work += reversed(goal.clauses[0])
            else:
                yield goal
