"""Rewriting the two results of a fork, in all of its instances at once, until they meet."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from math import inf
from typing import Any, NamedTuple

from nomkanren.confluence.certain import Certain
from nomkanren.confluence.fixing import Fixing
from nomkanren.confluence.fork import Fork
from nomkanren.confluence.forms import reached
from nomkanren.confluence.successors import Steps, Successors
from nomkanren.rewriting.rules import Rule
from nomkanren.solver.branching import entails
from nomkanren.solver.store.state import EMPTY, unlinked
from nomkanren.terms.protocol import Term
from nomkanren.terms.traversal.walking import holds_open_binder


class Step(NamedTuple):
    rule: str
    result: Term


Paths = tuple[list[Step], list[Step]]
# The steps from each side, and a function that makes their results open terms again.
Join = tuple[Paths, Any]


class _Side:
    """The terms that one result reaches, breadth-first. Each has a linked list of its steps."""

    def __init__(self, term: Term, key: Callable[[Term], Hashable]) -> None:
        self._key = key
        self.reached: dict[Hashable, Any] = {key(term): None}
        self.newest, self.depth = [(term, None)], 0

    def grow(self, steps_from: Callable[[Term], Steps]) -> Iterator[Hashable]:
        terms, self.newest, self.depth = self.newest, [], self.depth + 1
        for term, steps in terms:
            for rule, result in steps_from(term):
                if (key := self._key(result)) not in self.reached:
                    link: Any = Step(rule, result), steps
                    self.reached[key] = link
                    self.newest.append((result, link))
                    yield key


def joined(fork: Fork, rules: Sequence[Rule], limit: int, most_terms: float = inf) -> Join | None:
    sides = fork.left, fork.right
    if not fork.is_solved and fork.conditions is not None:
        return (([], []), None) if fork.left == fork.right else None
    if not fork.is_solved and holds_open_binder(sides):
        return (([], []), None) if entails(EMPTY, *sides) else None
    classes = reached([sides, *[rule.lhs for rule in rules if rule._contextual]])
    constants = [*[rule._constants for rule in rules], *[cls.atoms for cls in classes]]
    fixing = Fixing(fork, [atom for atoms in constants for atom in atoms])
    certain = Certain(rules, fixing.class_of, fixing.unequal)
    successors, has_top = Successors(certain.steps, fixing.atoms), any(rule.top for rule in rules)

    def steps_from(term: Term) -> Steps:
        steps = successors.of(term)
        return certain.steps(term, top=True) + steps if has_top else steps

    left, right = both = [
        _Side(successors.shared(term), partial(successors.key, side=side))
        for side, term in enumerate(fixing.sides)
    ]
    met = next((key for key in left.reached if key in right.reached), None)
    while met is None:
        able = [side for side in both if side.newest and side.depth < limit]
        if not able:
            return None
        side = min(able, key=lambda side: (side.depth, len(side.newest)))
        for key in side.grow(steps_from):
            if key in left.reached and key in right.reached:
                met = key
                break
            if len(side.reached) > most_terms:
                return None
    return (unlinked(left.reached[met]), unlinked(right.reached[met])), fixing.opened
