"""The well-founded meaning of negation in a cycle (Van Gelder, Ross and Schlipf).

As in Chen and Warren's SLG resolution, a branch that can't wait for a verdict goes on with a
*condition*. Once the tables are complete, the answers and their conditions are a ground program.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from nomkanren.deadline import checkpoint
from nomkanren.search.control.waiting import Patient
from nomkanren.search.engine.turns import PRIMITIVE
from nomkanren.search.goals import FAIL, Goal
from nomkanren.solver.rules.equations import Solver
from nomkanren.solver.store.constraints import Claim, Constraint, Resolve
from nomkanren.solver.store.state import EMPTY, State
from nomkanren.terms.maps import edited
from nomkanren.terms.protocol import Term


class Proposition:
    """It holds if all the conditions in one of its `bodies` do.

    Its `verdict` is None until it is decided, and then True, False or an `Undefined`.
    """

    verdict: Any = None

    def __init__(self) -> None:
        self.bodies: list[Sequence[Condition]] = []

    def proved_by(self, body: int) -> None:
        """Told which of its bodies has made it true."""


class Condition(Constraint):
    """That a proposition holds; or, with a `negation` to show for it, that it does not."""

    __slots__ = ("negation", "proposition")
    is_undecided, needs_values = True, False

    def __init__(self, proposition: Proposition, negation: Patient | None = None) -> None:
        self.terms, self.proposition, self.negation = (), proposition, negation

    def recheck(self, solver: Solver) -> bool:
        return solver.suspend(self, ())

    def taken_apart(self) -> tuple[Callable[..., Constraint], Sequence[Term]]:
        return self._itself, ()

    def _itself(self) -> Condition:
        return self

    def claims(self, state: State, resolve: Resolve) -> Iterable[Claim]:
        return self.negation.claims() if self.negation else ()


class Undefined(Condition):
    """A negation that is neither true nor false. Whatever rests on it is undefined too."""

    __slots__ = ()

    def __init__(self, negation: Patient | None) -> None:
        super().__init__(Proposition(), negation)
        self.proposition.verdict = self

    def _itself(self) -> Condition:
        """Each use has one of its own, so that a sub-search can tell it from its caller's."""
        return Undefined(self.negation)

    def outline(self) -> Term:
        return (Undefined,)

    def __reduce__(self) -> tuple[Any, ...]:
        return Undefined, (self.negation,)


class Assume(Goal):
    __slots__ = ("condition",)
    tag = PRIMITIVE

    def __init__(self, condition: Condition) -> None:
        self.condition = condition

    def post(self, solver: Solver) -> bool:
        return self.condition.recheck(solver)


def assuming(proposition: Proposition) -> tuple[Goal, ...]:
    """The goals that go on only as far as it holds."""
    verdict = proposition.verdict
    if type(verdict) is bool:
        return () if verdict else (FAIL,)
    return (Assume(Undefined(verdict.negation) if verdict else Condition(proposition)),)


def set_apart(state: State, earlier: State = EMPTY) -> tuple[Sequence[Condition], State]:
    """The conditions that a state has added to an earlier one, and the state without them."""
    found = [c for c in state.delayed if isinstance(c, Condition) and c not in earlier.delayed]
    if not found:
        return (), state
    found.sort(key=state.delayed.__getitem__)
    state = state.copy()
    state.delayed = edited(state.delayed, found, {})
    return found, state


def _undecided_below(propositions: Iterable[Proposition]) -> dict[Proposition, None]:
    found = {each: None for each in propositions if each.verdict is None}
    work = list(found)
    for proposition in work:
        checkpoint()
        for inner in [c.proposition for body in proposition.bodies for c in body]:
            if inner.verdict is None and inner not in found:
                found[inner] = None
                work.append(inner)
    return found


def rests_on_negation(conditions: Sequence[Condition]) -> bool:
    below = _undecided_below(condition.proposition for condition in conditions)
    inner = [condition for each in below for body in each.bodies for condition in body]
    return any(condition.negation for condition in (*conditions, *inner))


def decide(propositions: Iterable[Proposition]) -> None:
    """Give these their verdicts. All that they rest on must have all its bodies by now."""
    program = _Program(_undecided_below(propositions))
    while True:
        program.propagate()
        reasons = program.possible()
        unfounded = [each for each in program.undecided if each not in reasons]
        if not unfounded:
            break
        for proposition in unfounded:
            program.settle(proposition, False)
    for proposition, reason in reasons.items():
        proposition.verdict = reason


class _Rule:
    """One body of its head. `unmet` has the conditions that are not yet known to hold."""

    def __init__(self, head: Proposition, place: int) -> None:
        self.head, self.place, self.unmet = head, place, dict.fromkeys(head.bodies[place])


class _Program:
    """`undecided` has each such proposition's rules that may still apply."""

    def __init__(self, propositions: Iterable[Proposition]) -> None:
        self.undecided = {
            p: {_Rule(p, n): None for n in range(len(p.bodies))} for p in propositions
        }
        self._uses: dict[Proposition, list[tuple[_Rule, Condition]]] = {}
        rules = [rule for each in self.undecided.values() for rule in each]
        for rule in rules:
            for condition in rule.unmet:
                self._uses.setdefault(condition.proposition, []).append((rule, condition))
        self._news = [each for each in self._uses if type(each.verdict) is bool]
        for rule in rules:
            self._review(rule)

    def settle(self, proposition: Proposition, verdict: bool) -> None:
        proposition.verdict = verdict
        del self.undecided[proposition]
        self._news.append(proposition)

    def _review(self, rule: _Rule) -> None:
        if not rule.unmet and rule in self.undecided.get(rule.head, ()):
            rule.head.proved_by(rule.place)
            self.settle(rule.head, True)

    def propagate(self) -> None:
        while self._news:
            checkpoint()
            known = self._news.pop()
            for rule, condition in self._uses.get(known, ()):
                is_met = known.verdict is (condition.negation is None)
                if is_met:
                    del rule.unmet[condition]
                    self._review(rule)
                elif rule in (rules := self.undecided.get(rule.head, {})):
                    del rules[rule]
                    if not rules:
                        self.settle(rule.head, False)

    def possible(self) -> dict[Proposition, Undefined]:
        """Those that follow if every undecided negation holds, each with one that it needs."""
        reasons: dict[Proposition, Undefined] = {}
        lacking = {
            rule: sum(not c.negation and c.proposition in self.undecided for c in rule.unmet)
            for rules in self.undecided.values()
            for rule in rules
        }
        ready = [rule for rule, count in lacking.items() if not count]
        for rule in ready:
            checkpoint()
            if rule.head not in reasons:
                # It shows one negation that it rests on: its own, or its first premise's.
                first = next(iter(rule.unmet))
                inner = first.proposition
                own = type(first) is Condition and first.negation
                reasons[rule.head] = Undefined(own) if own else inner.verdict or reasons[inner]
                for user, condition in self._uses.get(rule.head, ()):
                    if user in lacking and not condition.negation:
                        lacking[user] -= 1
                        ready += [user] * (not lacking[user])
        return reasons
