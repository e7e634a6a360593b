"""The overlaps of many rules, pair by pair."""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable, Iterable, Iterator
from itertools import combinations_with_replacement, count, islice, product
from typing import TYPE_CHECKING, Any

from nomkanren.collector import drawn_collecting_rarely
from nomkanren.confluence.copies import Copy, Place, require_overlappable
from nomkanren.confluence.critical import Fork, forks
from nomkanren.confluence.overlap import Overlap
from nomkanren.deadline import checkpoint, within
from nomkanren.executors import Tasks, require_executor
from nomkanren.rewriting.patterns import may_unify
from nomkanren.rewriting.rules import Rule, listed
from nomkanren.terms.user_rules import RULED

if TYPE_CHECKING:
    from concurrent.futures import Executor

_MOST_PAIRS_IN_A_TASK, _MOST_TASKS = 32, 64
# A fork, and whether the first rule of its pair is the outer one.
Found = tuple[Fork, bool]


class _Copies:
    def __init__(self) -> None:
        self._made: dict[Hashable, Copy] = {}

    def of(self, rule: Rule, primes: int = 0) -> Copy:
        if (rule, primes) not in self._made:
            self._made[rule, primes] = Copy(rule, primes)
        return self._made[rule, primes]

    def apart(self, rule: Rule, other: Copy) -> Copy:
        copies = (self.of(rule, primes) for primes in count(1))
        return next(c for c in copies if not any(v.token in other.uses for v in c.variables))

    def may_overlap(self, first: Rule, second: Rule) -> bool:
        checkpoint()
        return may_unify(first.lhs, second.lhs) or any(
            may_unify(place.term, inner.lhs)
            for outer, inner in ((first, second), (second, first))
            for place in self.of(outer).places[1:]
        )

    def forks(self, first: Rule, second: Rule) -> Iterator[Found]:
        for is_first in (True,) if first is second else (True, False):
            outer = self.of(first if is_first else second)
            inner = self.apart(second if is_first else first, outer)
            for place in (outer.places or [Place(outer.lhs, None)])[not is_first :]:
                for fork in forks(outer, place, inner, first is second and not place.context):
                    yield fork, is_first


def _task(pairs: list[tuple[Rule, Rule]]) -> list[list[Found]]:
    RULED.refresh()
    copies = _Copies()
    return [list(copies.forks(*pair)) for pair in pairs]


def _shared(pairs: list[Any], executor: Executor) -> Iterator[Iterable[Found]]:
    size = min(_MOST_PAIRS_IN_A_TASK, len(pairs) // _MOST_TASKS + 1)
    with Tasks(executor, _task) as tasks:
        unsent = (tasks.submit(pairs[at : at + size]) for at in range(0, len(pairs), size))
        sent = deque(islice(unsent, _MOST_TASKS))
        while sent:
            while not sent[0].done():
                tasks.wait([sent[0]])
            results = tasks.result(sent.popleft())
            sent.extend(islice(unsent, 1))
            yield from results


def _overlaps(
    rules: list[Rule], others: list[Rule] | None, executor: Executor | None
) -> Iterator[Overlap]:
    RULED.refresh()
    copies, among = _Copies(), list(dict.fromkeys([*rules, *(others or ())]))
    once: dict[Hashable, tuple[Rule, Rule]] = {}
    for pair in (
        combinations_with_replacement(rules, 2) if others is None else product(rules, others)
    ):
        once.setdefault(frozenset(pair), pair)
    pairs: Any = (pair for pair in once.values() if copies.may_overlap(*pair))
    if executor:
        pairs = list(pairs)
        found: Iterator[Any] = zip(pairs, _shared(pairs, executor))
    else:
        found = ((pair, copies.forks(*pair)) for pair in pairs)
    for (first, second), each in found:
        for fork, is_first in each:
            if is_first:
                yield Overlap((first, second), fork, among)
            elif others is None:
                yield Overlap((second, first), fork, among)
            else:
                yield Overlap(
                    (first, second), fork._replace(left=fork.right, right=fork.left), among
                )


def overlaps(
    rules: Rule | Iterable[Rule],
    others: Rule | Iterable[Rule] | None = None,
    *,
    timeout: float | None = None,
    executor: Executor | None = None,
) -> Iterator[Overlap]:
    """Lazily, each overlap of a rule with one of `others`, or of `rules` among themselves."""
    firsts, seconds = listed(rules), None if others is None else listed(others)
    for rule in (*firsts, *(seconds or ())):
        require_overlappable(rule)
    require_executor(executor)
    return drawn_collecting_rarely(within(timeout, _overlaps(firsts, seconds, executor)))
