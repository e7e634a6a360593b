"""Counterexamples, by passes through larger and larger proofs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Generator, Hashable, Iterator
from dataclasses import dataclass, field
from math import inf
from typing import TYPE_CHECKING

from nomkanren.checking.passes import Pass, Plan
from nomkanren.checking.sharing import shared_pass
from nomkanren.checking.tree import Tally
from nomkanren.collector import drawn_collecting_rarely
from nomkanren.deadline import within
from nomkanren.display.progress import Progress
from nomkanren.errors import NomkanrenError, SearchLimit
from nomkanren.executors import require_executor
from nomkanren.search.engine.scopes import OrderMatters
from nomkanren.search.goals import Goal, KanrenGoal
from nomkanren.search.goals.foreign import as_goal
from nomkanren.search.goals.primitives import well_formed
from nomkanren.search.results.answer import Answer
from nomkanren.terms.protocol import Term

if TYPE_CHECKING:
    from concurrent.futures import Executor

_FIRST_PATIENCE, _GROWTH = 256, 4
# Second tries may take this many turns more than first ones have, so small sizes stay in order.
_HEAD_START = 30_000


@dataclass
class _Level:
    """A size that is not yet settled. `reported` counts the digests of its counterexamples."""

    size: int
    patience: int
    tally: Tally = field(default_factory=Tally)
    reported: Counter[bytes] = field(default_factory=Counter)


class _Deepening:
    """A size with undecided candidates is gone through again, with more patience, whenever
    that has had less than its half of the work. So no candidate is stored.
    """

    def __init__(
        self, query: Term, given: Goal, then: Goal, limit: float, executor: Executor | None
    ) -> None:
        self._claim, self._limit, self._executor = (query, given, then), limit, executor
        self._size, self._patience, self._credit = 0, _FIRST_PATIENCE, _HEAD_START
        self._is_pure, self._total, self._current = True, Tally(), Tally()
        self._unsettled: list[_Level] = []

    def __iter__(self) -> Iterator[Answer]:
        with Progress(self._status) as progress:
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
        plan = Plan(*self._claim, level.size, level.patience, self._branching())
        tally = self._current = Tally()
        seen: Counter[bytes] = Counter()
        for found in (
            shared_pass(plan, tally, self._executor) if self._executor else Pass(plan, tally)
        ):
            if found is not None:
                seen[found.name] += 1
                if seen[found.name] <= level.reported[found.name]:
                    continue
                level.reported[found.name] += 1
            yield found.answer if found else None
        return tally

    def _branching(self) -> dict[Hashable, float] | None:
        tried, survived = self._total.tried, self._total.survived
        return {mode: survived[mode] / tried[mode] for mode in tried} if self._is_pure else None

    def checked(self) -> str:
        if not self._size:
            return "no size was checked"
        text = f"checked up to size {self._size - 1}"
        # Each pass meets again what diverges in `given`, but a candidate only at its own size.
        tallies = [level.tally for level in self._unsettled]
        again = max([tally.diverging for tally in tallies], default=0)
        if undecided := again + sum(tally.undecided - tally.diverging for tally in tallies):
            text += f", but for {undecided:,} undecided, from size {self._unsettled[0].size} on"
        return text

    def _status(self) -> str:
        return f"{self.checked()}; {self._total.candidates + self._current.candidates:,} candidates"


def counterexamples(
    q: Term,
    given: KanrenGoal,
    then: KanrenGoal,
    *,
    size: int | None = None,
    timeout: float | None = None,
    executor: Executor | None = None,
) -> Iterator[Answer]:
    """The answers in which `given` holds and `then` has no answer: lazily, small ones first.

    `size` bounds the relation calls in the proof of `given`. After `timeout` seconds it raises
    `SearchLimit`, which says up to what size the claim was checked.
    """
    if size is not None and (type(size) is not int or size < 0):
        raise NomkanrenError(f"size takes a number of relation calls, 0 or more, not {size!r}")
    require_executor(executor)
    goal = well_formed(q, as_goal(given))
    search = _Deepening(q, goal, as_goal(then), inf if size is None else size, executor)
    return drawn_collecting_rarely(_saying_how_far(search, within(timeout, iter(search))))


def _saying_how_far(search: _Deepening, found: Iterator[Answer]) -> Iterator[Answer]:
    try:
        yield from found
    except SearchLimit as limit:
        if type(limit) is not SearchLimit:
            raise
        raise SearchLimit(f"{limit}: {search.checked()}", limit.answers) from None
