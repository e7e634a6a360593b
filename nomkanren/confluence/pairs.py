"""The overlaps of many rules, pair by pair."""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable, Iterable, Iterator
from itertools import combinations_with_replacement, count, islice, product
from typing import TYPE_CHECKING, Any, NamedTuple

from nomkanren.collector import drawn_collecting_rarely
from nomkanren.confluence.copies import Copy, require_overlappable
from nomkanren.confluence.critical import forks
from nomkanren.confluence.fork import Fork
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
    """Where one rule of a pair lies inside the other: the index of that place in the outer one.

    `variants` has the index of the outer rule's, and of the inner one's.
    """

    is_first_outer: bool
    variants: tuple[int, int]
    place: int


class _Found(NamedTuple):
    """A fork. Or, with none, word that the search at a site goes on past its share."""

    site: _Site
    fork: Fork | None


class _Copies:
    def __init__(self) -> None:
        self._made: dict[Hashable, list[Copy]] = {}

    def of(self, rule: Rule, primes: int = 0) -> list[Copy]:
        if (rule, primes) not in self._made:
            self._made[rule, primes] = Copy(rule, primes).variants()
        return self._made[rule, primes]

    def apart(self, rule: Rule, other: Rule) -> list[Copy]:
        used = {variable.token for variable in other._variables}
        copies = (self.of(rule, primes) for primes in count(1))
        return next(c for c in copies if not any(v.token in used for v in c[0].variables))

    def may_overlap(self, first: Rule, second: Rule) -> bool:
        checkpoint()
        return bool(first._contextual or second._contextual) or any(
            may_unify(place.term, inner.lhs)
            for outer, inner, start in ((first, second, 0), (second, first, 1))
            for place in self.of(outer)[0].places[start:]
        )

    def forks(self, first: Rule, second: Rule, site: _Site) -> Iterator[Fork | None]:
        outer, inner = (first, second) if site.is_first_outer else (second, first)
        one, other = site.variants
        return forks(
            self.of(outer)[one], site.place, self.apart(inner, outer)[other], first is second
        )

    def first_forks(self, first: Rule, second: Rule) -> Iterator[_Found]:
        for site in self._sites(first, second):
            checkpoint()
            found = self.forks(first, second, site)
            yield from (_Found(site, fork) for fork in _first_share(found))
            if next(found, False) is not False:
                yield _Found(site, None)

    def _sites(self, first: Rule, second: Rule) -> Iterator[_Site]:
        """Two tops face each other once."""
        for is_first in (True,) if first is second else (True, False):
            outers, inners = map(self.of, (first, second) if is_first else (second, first))
            for one, other in product(range(len(outers)), range(len(inners))):
                start = 1 if not is_first or (first is second and one > other) else 0
                for place in range(start, len(outers[one].places)):
                    yield _Site(is_first, (one, other), place)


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
    r"""Find the terms to which two rules apply, where each needs a part that the other may change.

    Args:
        rules: One rule or several, such as a `Language`.
        others: The rules to overlap those with. By default, `rules` themselves.
        timeout: The most seconds for the whole search.
        executor: A process pool or the like, which then gets the pairs of rules as tasks.

    Returns:
        A lazy iterator with each `Overlap` once. With `others`, its first rule is from `rules`.

    Raises:
        NomkanrenError: A rule's overlaps can't be computed. The message names it and says why.
        SearchLimit: The time ran out, while iterating.

    Example:
        >>> rules = Language(r'''
        ... beta: app(\x. M, N) -> M{x := N}
        ... eta: \x. app(M, x) -> M if x # M
        ... ''')
        >>> [overlap.join(rules) for overlap in overlaps(rules)]
        [((), ()), ((), ())]
    """
    firsts, seconds = listed(rules), None if others is None else listed(others)
    for rule in (*firsts, *(seconds or ())):
        require_overlappable(rule)
    require_executor(executor)
    return drawn_collecting_rarely(within(timeout, _overlaps(firsts, seconds, executor)))
