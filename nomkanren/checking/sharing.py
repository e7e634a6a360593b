"""One pass, by an executor's workers.

A task is a list of subtrees, each named by its *path* from the root. A worker rebuilds them,
works for a moment, and hands back the paths that it has not got to. So no state is pickled,
uneven subtrees even out, and no task outlives the search by much.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from time import monotonic
from typing import TYPE_CHECKING, Any, NamedTuple

from nomkanren.checking.digests import digest
from nomkanren.checking.passes import Finding, Pass, Plan
from nomkanren.checking.tree import Node, Tally, name_of
from nomkanren.errors import NomkanrenError
from nomkanren.executors import Tasks

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

# A step of a path is a child's digest, and how many with that digest come before it. Its place
# alone would not do: a set of facts, say, has another order in each process.
Step = tuple[bytes, int]
Path = tuple[Step, ...]

_MOST_RUNNING = 64
_SHORT_SECONDS, _LONG_SECONDS = 0.04, 0.4


class _Report(NamedTuple):
    found: list[Finding]
    tally: Tally
    left: list[Path]
    seconds: float


class _Family:
    """A node's children. `origin` is that node's family and its place there; the root has none."""

    def __init__(self, search: Pass, node: Node, origin: Any) -> None:
        self._query, self._node, self.origin = search.plan.query, node, origin
        self.children = search.children(node, search.tree)

    @cached_property
    def steps(self) -> list[Step]:
        seen: Counter[bytes] = Counter()
        steps, made = [], [goal for goal, _ in self._node.pending]
        for child in self.children:
            changed = [goal for goal in made if goal not in [g for g, _ in child.pending]]
            changed += [goal for goal, _ in child.pending if goal not in made]
            told = [self._query, [(name_of(goal), getattr(goal, "args", ())) for goal in changed]]
            name = digest(child.state, told).hashed if self.children[1:] else b""
            steps.append((name, seen[name]))
            seen[name] += 1
        return steps


def _path(origin: Any) -> Path:
    steps = []
    while origin:
        family, place = origin
        steps.append(family.steps[place])
        origin = family.origin
    return tuple(steps[::-1])


def _rebuilt(search: Pass, paths: list[Path]) -> list[tuple[Node, Any]]:
    families: dict[Any, _Family] = {}
    found = []
    for path in paths:
        node, origin = search.tree.root, None
        for step in path:
            family = families[origin] = families.get(origin) or _Family(search, node, origin)
            if step not in family.steps:
                raise NomkanrenError(
                    "`given` has other answers in one worker than in another: with an executor, "
                    "a relation must give the same goal each time, and be the same everywhere"
                )
            origin = family, family.steps.index(step)
            node = family.children[origin[1]]
        found.append((node, origin))
    vars(search.tally).update(vars(Tally()))  # Those nodes were counted when first met.
    return found


def _explore(plan: Plan, paths: list[Path], seconds: float) -> _Report:
    search, found = Pass(plan, Tally()), list[Finding]()
    started = monotonic()
    stack = _rebuilt(search, paths)[::-1]
    end = monotonic() + max(seconds, 4 * (monotonic() - started))
    while stack:
        node, origin = stack.pop()
        if node.pending:
            family = _Family(search, node, origin)
            stack += [(child, (family, at)) for at, child in enumerate(family.children)][::-1]
        else:
            found += filter(None, search.refutations(node))
        if monotonic() > end:
            break
    left = [_path(origin) for _, origin in reversed(stack)]
    return _Report(found, search.tally, left, monotonic() - started)


@dataclass
class _Piece:
    paths: list[Path]
    future: Future[Any] | None = None
    report: _Report | None = None
    sent: float = 0


def shared_pass(plan: Plan, tally: Tally, executor: Executor) -> Iterator[Finding | None]:
    """What a `Pass` gives, in the same order."""
    pieces, started = [_Piece([()])], monotonic()
    with Tasks(executor, _explore) as tasks:
        while pieces:
            # Work far ahead of the first piece would only pile up reports.
            for piece in pieces[: 4 * _MOST_RUNNING]:
                if not piece.future and (len(tasks.unread) < _MOST_RUNNING or piece is pieces[0]):
                    seconds = _seconds(monotonic() - started, sum(not p.report for p in pieces))
                    piece.future, piece.sent = tasks.submit(plan, piece.paths, seconds), monotonic()
            tasks.wait(tasks.unread)
            pieces = [new for piece in pieces for new in _updated(piece, tasks, piece is pieces[0])]
            while pieces and (report := pieces[0].report):
                del pieces[0]
                tally.add(report.tally)
                yield from report.found
            yield None


def _seconds(elapsed: float, unfinished: int) -> float:
    """Short tasks spread the work, at a pass's start and end. Long ones rebuild less."""
    return _SHORT_SECONDS if unfinished < 4 else min(_LONG_SECONDS, _SHORT_SECONDS + elapsed / 8)


def _updated(piece: _Piece, tasks: Tasks, is_first: bool) -> Iterator[_Piece]:
    """The piece, and new ones for what it has left. An error waits until its piece is first."""
    yield piece
    future = piece.future
    if not future or piece.report or not future.done():
        return
    if not is_first and (future.cancelled() or future.exception()):
        tasks.unread.discard(future)
        return
    piece.report = report = tasks.result(future)
    left = report.left
    # A task that had to queue shows that the workers have enough already.
    is_busy = monotonic() - piece.sent > 2 * report.seconds and len(tasks.unread) > 4
    # The last paths are the shortest, so their subtrees are the largest.
    cuts = [0, len(left)] if is_busy else [0, len(left) * 2 // 3, len(left) * 6 // 7, len(left)]
    yield from (_Piece(left[start:end]) for start, end in pairwise(cuts) if start < end)
