"""Counterexamples, by passes through larger and larger proofs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Generator, Hashable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from math import inf
from typing import TYPE_CHECKING, Any
from warnings import warn

from nomkanren.checking.digests import Digest
from nomkanren.checking.passes import Finding, Pass, Plan, Probe
from nomkanren.checking.sharing import shared_pass
from nomkanren.checking.tree import Tally
from nomkanren.collector import drawn_collecting_rarely
from nomkanren.deadline import within
from nomkanren.display.progress import Progress
from nomkanren.errors import NomkanrenError, SearchLimit
from nomkanren.executors import require_executor
from nomkanren.search.engine.scopes import OrderMatters
from nomkanren.search.goals import Goal, KanrenGoal
from nomkanren.search.goals.connectives import lall
from nomkanren.search.goals.foreign import as_goal
from nomkanren.search.goals.primitives import well_formed
from nomkanren.search.results.answer import Answer
from nomkanren.search.results.queries import with_plain_query
from nomkanren.terms.protocol import Term

if TYPE_CHECKING:
    from concurrent.futures import Executor

_FIRST_PATIENCE, _GROWTH = 256, 4
# Second tries may take this many turns more than first ones have, so small sizes stay in order.
_HEAD_START = 30_000
_FEW_CANDIDATES = 100  # Up to here, each candidate is tested and counted on its own.
_LONGEST_PROBE = 4_000  # In steps. It bounds the memory that a probe takes.


@dataclass
class _Level:
    """A size that is not yet settled. `reported` counts the digests of its counterexamples."""

    size: int
    patience: int
    tally: Tally = field(default_factory=Tally)
    reported: Counter[Digest] = field(default_factory=Counter)


class _Deepening:
    """A size with undecided candidates is gone through again, with more patience, whenever
    that has had less than its half of the work. So no candidate is stored.
    """

    def __init__(
        self, claim: tuple[Term, Goal, Goal, Goal | None], limit: float, executor: Executor | None
    ) -> None:
        self._claim, self._limit, self._executor = claim, limit, executor
        self._finished: list[Tally] = []  # The last whole pass at each size.
        self._is_new_size = True
        self._size, self._patience, self._credit = 0, _FIRST_PATIENCE, _HEAD_START
        self._is_pure, self._total, self._current, self._probed = True, Tally(), Tally(), Tally()
        self._unsettled: list[_Level] = []

    def __iter__(self) -> Iterator[Answer]:
        with Progress(self.status) as progress:
            while level := self._next_level():
                for answer in self._settled(level):
                    if answer is None:
                        progress.tick()
                    else:
                        progress.clear()
                        yield answer

    def _next_level(self) -> _Level | None:
        retry = min(self._unsettled, key=lambda level: level.tally.turns, default=None)
        is_last = self._size > self._limit
        if retry and (is_last or _GROWTH * retry.tally.turns <= self._credit):
            retry.patience *= _GROWTH
            return retry
        return None if is_last else _Level(self._size, self._patience)

    def _settled(self, level: _Level) -> Iterator[Answer | None]:
        try:
            tally = yield from self._news(level)
        except OrderMatters:
            self._is_pure = False
            tally = yield from self._news(level)
        level.tally, self._current = tally, Tally()
        self._finished[level.size : level.size + 1] = [tally]
        if level.size == self._size:
            self._size, self._credit = self._size + 1, self._credit + tally.turns
            self._total.add(tally)
            self._unsettled.append(level)
            if not tally.is_cut and not tally.undecided:
                self._limit = level.size  # There is no larger proof.
        else:
            self._credit -= tally.turns
        if not tally.undecided:
            self._unsettled = [each for each in self._unsettled if each is not level]
            self._patience = max(self._patience, level.patience)

    def _news(self, level: _Level) -> Generator[Answer | None, None, Tally]:
        """One pass, without what earlier ones at this size have reported."""
        is_large = sum(tally.candidates for tally in self._finished[: level.size]) > _FEW_CANDIDATES
        plan = Plan(*self._claim, level.size, level.patience, self._branching(), is_large)
        tally = self._current = Tally()
        self._is_new_size, self._probed = level.size == self._size, Tally()
        if is_large and self._is_new_size:
            steps = min(self._finished[-1].candidates // 3, _LONGEST_PROBE)
            yield from _unreported(islice(Probe(plan, self._probed), steps), level)
        executor = self._executor
        findings = shared_pass(plan, tally, executor) if executor else iter(Pass(plan, tally))
        yield from _unreported(findings, level)
        self._probed = Tally()
        return tally

    def _branching(self) -> dict[Hashable, float] | None:
        tried, survived = self._total.tried, self._total.survived
        return {mode: survived[mode] / tried[mode] for mode in tried} if self._is_pure else None

    def counts(self) -> Tally:
        """Of the candidates so far. A second try at a size takes the place of the first."""
        total = Tally()
        for tally in [*self._finished, *[self._current] * self._is_new_size]:
            total.add(tally)
        total.candidates += max(0, self._probed.candidates - self._current.candidates)
        # Each pass meets again what diverges in `given`, but a candidate only at its own size.
        again = max([level.tally.diverging for level in self._unsettled], default=0)
        total.undecided += again - total.diverging + total.waiting
        return total

    def status(self) -> str:
        counts = self.counts()
        text = f"checked up to size {self._size - 1}" if self._size else "no size was checked"
        if counts.undecided:
            text += f", but for {counts.undecided:,} undecided"
            text += f", from size {self._unsettled[0].size} on" if self._unsettled else ""
        text += f"; {_candidates(counts.candidates)} tested"
        return text + f", {counts.narrowed:,} passed only by binding" * bool(counts.narrowed)

    def doubts(self) -> Iterator[str]:
        """Why it may mean little that no counterexample was found."""
        counts = self.counts()
        if not counts.candidates:
            yield (
                "no candidate was tested, so nothing is known of the claim: see that `given` has "
                "answers, and `generate` too, or raise `size`"
            )
        if counts.narrowed:
            yield (
                f"{counts.narrowed:,} of {_candidates(counts.candidates)} passed only because "
                "`then` bound or constrained variables that were left open, so other values may "
                "refute the claim: fill those in with `generate=`"
            )
        if counts.waiting:
            yield (
                f"{counts.waiting:,} of {_candidates(counts.candidates)} could not be decided, as "
                "a goal still waits for a variable, or is undefined: fill in open variables with "
                "`generate=`"
            )


def _unreported(findings: Iterator[Finding | None], level: _Level) -> Iterator[Answer | None]:
    seen: Counter[Digest] = Counter()
    for found in findings:
        if found is not None:
            seen[found.name] += 1
            if seen[found.name] <= level.reported[found.name]:
                continue
            level.reported[found.name] += 1
        yield found.answer if found else None


def _candidates(count: int) -> str:
    return f"{count:,} candidate{'s' * (count != 1)}"


class Counterexamples(Generator[Answer, None, None]):
    """The iterator that `counterexamples` returns."""

    def __init__(self, search: _Deepening, timeout: float | None) -> None:
        self._search = search
        self._found: Any = drawn_collecting_rarely(_reported(search, within(timeout, iter(search))))

    @property
    def tested(self) -> int:
        """How many candidates `then` has been tried on so far."""
        return self._search.counts().candidates

    @property
    def undecided(self) -> int:
        """How many have no verdict so far, since a goal ran out of turns or still waits."""
        return self._search.counts().undecided

    def send(self, value: None) -> Answer:
        return self._found.send(value)  # type: ignore[no-any-return]

    def throw(self, *error: Any) -> Answer:
        return self._found.throw(*error)  # type: ignore[no-any-return]


def counterexamples(
    q: Term,
    given: KanrenGoal,
    then: KanrenGoal,
    *,
    size: int | None = None,
    timeout: float | None = None,
    executor: Executor | None = None,
    generate: KanrenGoal | None = None,
) -> Counterexamples:
    """Test the claim "whenever `given`, also `then`".

    Args:
        q: the term whose value a counterexample reports.
        given: the goal whose answers are the candidates.
        then: the goal that should hold of each.
        size: the most relation calls in the proof of `given`, and on their own in `generate`'s.
            With a size the search is exhaustive. With none, it ends only if no proof is larger.
        timeout: the seconds that the whole search may take.
        executor: a `concurrent.futures.Executor` to share the work. The answers stay the same.
        generate: a goal that runs after `given`, to fill in the variables that it has left open.

    Returns:
        A lazy iterator of the `Answer`s in which `given` holds and `then` has no answer, small
        ones first. Its `.tested` and `.undecided` count the candidates so far. If it ends with no
        counterexample, it warns of any reason why that may mean little.

    Raises:
        SearchLimit: if the time runs out. It says up to what size the claim was checked.

    Example:
        >>> X, Y, Z = variables("X Y Z")
        >>> lists = membero((X, Y), [([], [0]), ([0], [0]), ([0], [1])])
        >>> given, then = appendo(X, Y, Z), appendo(Y, X, Z)
        >>> list(counterexamples((X, Y), given, then, generate=lists, size=3))
        [<([0], [1])>]
    """
    if size is not None and (type(size) is not int or size < 0):
        raise NomkanrenError(f"size takes a number of relation calls, 0 or more, not {size!r}")
    require_executor(executor)
    filling = None if generate is None else as_goal(generate)
    q, goals = with_plain_query(q, [given])
    claim = q, well_formed(q, lall(*goals) if goals[1:] else as_goal(given)), as_goal(then), filling
    return Counterexamples(_Deepening(claim, inf if size is None else size, executor), timeout)


def _reported(search: _Deepening, found: Iterator[Answer]) -> Iterator[Answer]:
    is_refuted = False
    try:
        for answer in found:
            is_refuted = True
            yield answer
    except SearchLimit as limit:
        if type(limit) is not SearchLimit:
            raise
        raise SearchLimit(
            f"{limit.args[0]}: {search.status()}", limit.answers, limit._busiest
        ) from None
    for doubt in () if is_refuted else search.doubts():
        warn(doubt, stacklevel=5)
