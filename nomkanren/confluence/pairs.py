"""The overlaps of many rules, pair by pair."""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable, Iterable, Iterator
from itertools import combinations_with_replacement, count, islice, product
from typing import TYPE_CHECKING, Any, NamedTuple

from nomkanren.collector import drawn_collecting_rarely
from nomkanren.confluence.copies import Copy, Place, require_overlappable
from nomkanren.confluence.critical import Fork, forks
from nomkanren.confluence.overlap import Overlap
from nomkanren.deadline import checkpoint, within
from nomkanren.executors import Tasks, require_executor
from nomkanren.rewriting.patterns import may_unify
from nomkanren.rewriting.rules import Rule, listed
from nomkanren.terms.python.user_rules import RULED

if TYPE_CHECKING:
    from concurrent.futures import Executor

_MOST_PAIRS_IN_A_TASK, _MOST_TASKS = 32, 64
# A place whose search takes more phases than this goes on after all others have had theirs.
_PHASES_IN_ORDER = 8


class _Site(NamedTuple):
    """Where one rule of a pair lies inside the other: the index of that place in the outer one."""

    is_first_outer: bool
    place: int


class _Found(NamedTuple):
    """A fork. Or, with none, word that the search at a site goes on past its share."""

    site: _Site
    fork: Fork | None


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

    def forks(self, first: Rule, second: Rule, site: _Site) -> Iterator[Fork | None]:
        outer = self.of(first if site.is_first_outer else second)
        inner = self.apart(second if site.is_first_outer else first, outer)
        place = outer.places[site.place] if outer.places else Place(outer.lhs, None)
        return forks(outer, place, inner, first is second and not place.context)

    def first_forks(self, first: Rule, second: Rule) -> Iterator[_Found]:
        for is_first in (True,) if first is second else (True, False):
            count = len(self.of(first if is_first else second).places) or 1
            for site in (_Site(is_first, place) for place in range(not is_first, count)):
                checkpoint()
                found = self.forks(first, second, site)
                yield from (_Found(site, fork) for fork in _first_share(found))
                if next(found, False) is not False:
                    yield _Found(site, None)


def _first_share(found: Iterator[Fork | None]) -> Iterator[Fork]:
    phases = 0
    for fork in found:
        if fork:
            yield fork
        elif (phases := phases + 1) == _PHASES_IN_ORDER:
            return


def _task(pairs: list[tuple[Rule, Rule]]) -> list[list[_Found]]:
    RULED.refresh()
    copies = _Copies()
    return [list(copies.first_forks(*pair)) for pair in pairs]


def _shared(pairs: list[Any], executor: Executor) -> Iterator[Iterable[_Found]]:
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
        checkpoint()
        once.setdefault(frozenset(pair), pair)
    pairs: Any = (pair for pair in once.values() if copies.may_overlap(*pair))
    if executor:
        pairs = list(pairs)
        found: Iterator[Any] = zip(pairs, _shared(pairs, executor))
    else:
        found = ((pair, copies.first_forks(*pair)) for pair in pairs)

    def overlap(pair: tuple[Rule, Rule], site: _Site, fork: Fork) -> Overlap:
        if site.is_first_outer:
            return Overlap(pair, fork, among)
        if others is None:
            return Overlap((pair[1], pair[0]), fork, among)
        return Overlap(pair, fork._replace(left=fork.right, right=fork.left), among)

    unfinished: deque[Any] = deque()
    for pair, each in found:
        for site, fork in each:
            if fork:
                yield overlap(pair, site, fork)
            else:
                unfinished.append((pair, site, _later(copies.forks(pair[0], pair[1], site))))
    while unfinished:  # These may be endless, so they take turns.
        pair, site, later = turn = unfinished.popleft()
        for fork in islice(later, 1):
            unfinished.append(turn)
            if fork:
                yield overlap(pair, site, fork)


def _later(found: Iterator[Fork | None]) -> Iterator[Fork | None]:
    """A worker can't hand its search over, so we repeat the part that has been reported."""
    deque(_first_share(found), maxlen=0)
    yield from found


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
