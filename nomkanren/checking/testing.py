"""Trying a claim's `then` on one candidate, or on all that can grow from a part of one."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from enum import Enum
from typing import Any

from nomkanren.checking.digests import digest
from nomkanren.checking.tree import Node, Tally
from nomkanren.errors import SearchLimit
from nomkanren.relations.definitions import Call
from nomkanren.search.control.negation import is_unconditional
from nomkanren.search.copying.templates import Template
from nomkanren.search.engine.calls import NO_CALLS, Calls
from nomkanren.search.engine.scheduler import OutOfTurns, Search
from nomkanren.search.engine.scopes import Scope, Task, Tasks
from nomkanren.search.engine.turns import CALL
from nomkanren.search.goals import FAIL, SUCCEED, All, AnyOf, Goal
from nomkanren.solver.branching import entails
from nomkanren.solver.bridge.kanren_state import foreign_since
from nomkanren.solver.store.state import State, Watch
from nomkanren.terms.atoms import Atom, is_new
from nomkanren.terms.nodes import new_like
from nomkanren.terms.protocol import KIND, VARIABLE, Term
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.walking import open_variables, walk
from nomkanren.terms.variables import Moment, is_anonymous

_TURNS_FOR_A_GLANCE = 64


class Verdict(Enum):
    HOLDS = "it has an answer for every instance"
    NARROWS = "it has answers, but they bind or constrain the candidate's open variables"
    WAITS = "a goal still waits, in the candidate or in the answer"
    DIVERGES = "it has run out of turns"
    FAILS = "it has no answer"


class Tester:
    """`shared` are the variables that the query and `given` reach. All others are `then`'s own."""

    def __init__(self, then: Goal, shared: Sequence[Term], patience: int, tally: Tally) -> None:
        self._then, self._shared, self._patience, self.tally = then, shared, patience, tally
        self._template = Template(then, as_written=True)
        is_choice = isinstance(then, AnyOf) and type(then.clauses) is tuple
        self._clauses = list(map(All, then.clauses)) if is_choice else []  # type: ignore[attr-defined]
        tokens = {variable.token for variable in shared}
        # A relation of `given` could make a named variable anew, and bind it.
        holes = self._template.holes.items()
        self._own = [v for token, v in holes if token not in tokens and is_anonymous(token)]

    def verdict(self, candidate: State, is_one_of_many: bool) -> Verdict:
        if _has_undecided(candidate):
            return Verdict.WAITS
        # Neighbours are alike, so the clause that held of the last one is tried first, and alone.
        for clause in self._clauses if is_one_of_many else ():
            if self._tried(clause, candidate, _TURNS_FOR_A_GLANCE) is Verdict.HOLDS:
                self._clauses = [clause, *[each for each in self._clauses if each is not clause]]
                return Verdict.HOLDS
        return self._tried(self._then, candidate, self._patience)

    def _tried(self, goal: Goal, candidate: State, patience: int) -> Verdict:
        search = Search(goal, candidate, NO_CALLS)
        search.last_turn, verdict = patience, Verdict.FAILS
        try:
            for answer in search:
                if _has_undecided(answer):
                    verdict = Verdict.NARROWS if verdict is Verdict.NARROWS else Verdict.WAITS
                elif self._narrows(candidate, answer):
                    verdict = Verdict.NARROWS
                else:
                    return Verdict.HOLDS
                # It is no counterexample in any case, so a better answer is not worth much.
                search.last_turn = min(search.last_turn, 2 * search.turns + _TURNS_FOR_A_GLANCE)
            return verdict
        except OutOfTurns:
            return Verdict.DIVERGES if verdict is Verdict.FAILS else verdict
        finally:
            self.tally.turns += search.turns
            search.query.discard()

    def _narrows(self, before: State, after: State) -> bool:
        """Whether the candidate's variables have got values or constraints, or have become one.

        That they lack a new atom says nothing, unless that is free in the candidate.
        """
        ends, unknown = set(), open_variables(self._shared, before.bindings)
        lacked: list[Atom] = []
        for token, variable in unknown.items():
            perm, end = walk(variable, after.bindings)
            if KIND[type(end)] != VARIABLE or end.token in ends:
                return True
            ends.add(end.token)
            old, new = before.note(token), after.note(end.token)
            if (new.sort, new.marks, new.group) != (old.sort, old.marks, old.group):
                return True
            lacked += [atom for atom in map(perm, new.fresh) if atom not in old.fresh]
        if lacked and (
            not all(map(is_new, lacked))
            or not set(lacked).isdisjoint(Support(before.bindings)(self._shared)[0])
        ):
            return True
        if not ends or after.delayed is before.delayed and not after.foreign:
            return False
        added = [
            *[c for c in after.delayed if c not in before.delayed],
            *foreign_since(before, after),
        ]
        if ends.isdisjoint(open_variables([each.terms for each in added], after.bindings)):
            return False
        return digest(before, [*unknown.values()]) != digest(after, [*unknown.values()])

    def obstacles(self, part: Node, is_pure: bool) -> list[Hashable] | None:
        """None if `then` holds however this partial proof goes on, as in Runciman, Naylor and
        Lindblad's Lazy SmallCheck. Otherwise, the tokens of the variables that it has asked for.

        If `given` is pure, the calls that it has yet to prove count as true.
        """
        gate = _Assuming([goal for goal, _ in part.pending if is_pure and isinstance(goal, Call)])
        goal = self._template.filled({variable.token: new_like(variable) for variable in self._own})
        watched = part.state.copy()
        watched.watch = Watch(gate, None)
        search = Search(goal, watched, NO_CALLS)
        root, search.last_turn, search.query.is_pure = search.query.root, _TURNS_FOR_A_GLANCE, True
        root.gate, root.review = gate, gate.review
        try:
            if any(is_unconditional(part.state, answer) for answer in search):
                return None
        except SearchLimit:
            raise
        except Exception:  # It has taken too long, or it can't bear an open variable.
            pass
        finally:
            self.tally.turns += search.turns
            search.query.discard()
        return gate.asked_for


def _has_undecided(state: State) -> bool:
    return bool(state.delayed) and any(constraint.is_undecided for constraint in state.delayed)


class _Assuming:
    """The gate and the watcher of a search in which some calls hold already."""

    def __init__(self, assumed: Sequence[Call]) -> None:
        self.assumed, self.start = assumed, Moment()
        self.asked_for: list[Hashable] = []

    def review(self, task: Task) -> Tasks | None:
        """A branch that has bound a variable of the candidate's can't hold of all its instances."""
        state = task[1]
        bound = [token for token in state.watch.tokens() if token in state.bindings]
        self.asked_for += bound
        return () if bound else None

    def call(self, call: Any) -> Goal:
        return _UnlessAssumed(call, self.assumed)

    def negation(self, goal: Any) -> None:
        return None

    def guess(self, goal: Any) -> Goal:
        return FAIL

    def took_for_finite(self, tokens: Iterable[Hashable]) -> None:
        pass

    def charge(self, scope: Scope, tokens: Iterable[Hashable]) -> None:
        pass


class _UnlessAssumed(Goal):
    __slots__ = ("assumed", "call")
    tag = CALL

    def __init__(self, call: Any, assumed: Sequence[Call]) -> None:
        self.call, self.assumed = call, assumed

    def expand(self, state: State, calls: Calls) -> tuple[Goal, Calls]:
        call = self.call
        for other in self.assumed if isinstance(call, Call) else ():
            if other.definition is call.definition and entails(state, _terms(call), _terms(other)):
                return SUCCEED, calls
        return call.admitted(state, calls)  # type: ignore[no-any-return]


def _terms(call: Call) -> Term:
    return call.definition.arguments(call.args, call.kwargs)
