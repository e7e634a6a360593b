"""A table that keeps, for each value of its other parameters, only the answer of the best cost."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any

from nomkanren.errors import NomkanrenError
from nomkanren.relations.tabling.tables import Candidate, Table
from nomkanren.search.control.conditions import rests_on_negation, set_apart
from nomkanren.search.engine.calls import NO_CALLS
from nomkanren.search.engine.posting import post_leading
from nomkanren.solver.branching import entails, is_solvable
from nomkanren.solver.rules.equations import Solver
from nomkanren.solver.store.cycles import resolved
from nomkanren.solver.store.state import EMPTY, State
from nomkanren.syntax.printer import sketch
from nomkanren.terms.nodes import new_like
from nomkanren.terms.protocol import Term
from nomkanren.terms.traversal.walking import open_variables

Preference = Callable[[Any, Any], Any]


def cost_places(name: str, best: Any, parameters: Mapping[str, Any]) -> dict[int, Preference]:
    """`best`, with each parameter's place for its name."""
    if not isinstance(best, Mapping) or not all(map(callable, best.values())):
        raise NomkanrenError(f'{name}: best takes a dict such as {{"cost": min}}, not {best!r}')
    for cost in best:
        if cost not in parameters:
            raise NomkanrenError(
                f"{name} has no parameter {cost!r} to keep the best of: "
                f"it has {', '.join(parameters)}"
            )
        if parameters[cost].kind in (parameters[cost].VAR_POSITIONAL, parameters[cost].VAR_KEYWORD):
            raise NomkanrenError(f"{name}: {cost!r} takes many arguments, so it can't be a cost")
    return {list(parameters).index(cost): prefer for cost, prefer in best.items()}


class _Leader(Candidate):
    """The best answer so far for some values. It is true unless a better one comes."""

    costs: Sequence[Term]
    is_open: bool  # Whether it has variables or constraints, so that its key doesn't say all.
    is_ground: bool


class BestTable(Table):
    """Its call has a new variable for each cost, and all its answers are candidates."""

    keeps_all = False

    @cached_property
    def _costs(self) -> list[Term]:
        return [self._arguments[place] for place in self._call.definition.best]

    @cached_property
    def _others(self) -> list[Term]:
        return [variable for variable in self._variables if variable not in self._costs]

    def _record(self, state: State, round: int) -> bool:
        conditions, state = set_apart(state)
        key, others, copy = self._copied(state, self._others)
        state.look_at(self._costs)
        costs, rival = resolved(state, self._costs), self._leaders.get(key)
        if open_variables(costs):
            raise NomkanrenError(
                f"{self} has an answer whose cost, {', '.join(map(sketch, costs))}, is not ground: "
                "give it a value before the relation ends"
            )
        if rests_on_negation(conditions):
            raise NomkanrenError(
                f"{self} has an answer that rests on a noto in a cycle, so it may be neither true "
                "nor false, and we can't tell which answer is best"
            )
        if rival and not self._prefers(costs, rival.costs):
            return False
        if rival:
            rival.verdict, rival.is_withdrawn = False, True
        _, values, whole = self._copied(state, self._variables)
        leader = self._leaders[key] = _Leader(self._row(values, state, round, whole))
        leader.costs, leader.is_open = costs, bool(copy and (copy.twins or copy.constraints))
        leader.is_ground = not (copy and open_variables(others))
        leader.bodies.append(())
        self.candidates.append(leader)
        return True

    @cached_property
    def _leaders(self) -> dict[Hashable, _Leader]:
        return {}

    def _prefers(self, new: Sequence[Term], old: Sequence[Term]) -> bool:
        """The first cost in which they differ decides."""
        for prefer, ours, theirs in zip(self._call.definition.best.values(), new, old):
            if not _is_same(ours, theirs):
                chosen = prefer(theirs, ours)
                if not _is_same(chosen, ours) and not _is_same(chosen, theirs):
                    raise NomkanrenError(
                        f"{self}: a function in best must return one of the two costs, but for "
                        f"{sketch(theirs)} and {sketch(ours)} it gave {sketch(chosen)}"
                    )
                return _is_same(chosen, ours)
        return False

    @cached_property
    def confirmed(self) -> list[Candidate]:
        leaders = [each for each in self._leaders.values() if not each.is_withdrawn]
        for general in (each for each in leaders if each.is_open):
            rivals = [o for o in leaders if o is not general and self._overlap(general, o)]
            sure = [other.costs for other in rivals if not other.is_open]
            if general.is_ground and sure and not self._prefers(general.costs, sure[0]):
                general.is_withdrawn = True  # Whether or not it holds, it is no better.
            elif not all(_is_same(general.costs, other.costs) for other in rivals):
                raise NomkanrenError(
                    f"{self} has answers of different costs for the same values, and one of them "
                    "has an open variable or a goal that still waits: give its variables values"
                )
        leaders = [each for each in leaders if not each.is_withdrawn]
        for leader in leaders:
            leader.verdict = True
        return list(leaders)

    def _overlap(self, *leaders: _Leader) -> bool:
        shared = {variable: new_like(variable) for variable in self._others}
        state: Any = EMPTY
        for leader in leaders:
            variables = tuple([shared.get(v) or new_like(v) for v in self._variables])
            goals = leader.row.goals(variables, self.names, False)
            state = state and post_leading(goals, state, NO_CALLS)[0]
        return bool(state) and is_solvable(Solver(state))


def _is_same(first: Term, second: Term) -> bool:
    if isinstance(first, int | float) and isinstance(second, int | float):
        return first is second or first == second
    return entails(EMPTY, first, second)
