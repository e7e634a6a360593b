"""Sub-searches. Their tasks take turns with all the others, and are only counted here."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, Protocol, TypeAlias

from nomkanren.solver.store.state import State
from nomkanren.terms.variables import Moment

# (goals, state, calls, then), perhaps with bindings after them: see `turns`.
Task: TypeAlias = tuple[Any, ...]
Tasks: TypeAlias = Sequence[Task]


def scope_of(task: Task) -> Scope:
    return task[2].scope  # type: ignore[no-any-return]


def _drop(_: Task) -> Tasks:
    return ()


class Gate(Protocol):
    """Each method gives the goal to run in place of the one that it is given."""

    def call(self, call: Any) -> Any:
        """The call is made later, if at all, through its method `admitted`."""

    def negation(self, goal: Any) -> Any:
        """None if it is to run now."""

    def guess(self, goal: Any) -> Any:
        """A goal that could go on growing a term without any call."""


class Scope:
    """The tasks that serve one purpose, such as the test of a `conda`.

    live     how many of its tasks and of its `children` are under way.
    review   if set, it sees each task before its turn, and may give others in its place.
    awaited  the scopes without a parent, which are tables, that may yet give it more tasks.
    gate     if set, the `Gate` that decides when this scope's relation calls are made.
    blocked  the scopes that can't end before this one comes to rest.
    turns    how many its tasks have had, and those of its children that are over.
    is_crowded  of a root: whether tasks pile up so fast that most will never have a turn.
    cycle    the same object for the scopes that are known to need each other.
    start    if it watches a state, the moment since which variables are its own.
    """

    start: Moment
    is_crowded = can_give_way = False
    cycle: object = None

    def __init__(self, query: Query, parent: Scope | None) -> None:
        self.query, self.parent = query, parent
        self.live = self.turns = 0
        self.negations: int = parent.negations if parent else 0
        self.is_over = False
        self.gate: Gate | None = None
        self.review: Callable[[Task], Tasks | None] | None = parent.review if parent else None
        self.children: dict[Scope, None] = {}
        self.awaited: dict[Scope, None] = {}
        self.blocked: list[Scope] = []
        if parent:
            parent.live += 1
            parent.children[self] = None

    def answered(self, state: State) -> Tasks:
        """What follows from one of its tasks reaching the end."""
        raise NotImplementedError

    def exhausted(self) -> Tasks:
        """What follows from there being no more answers."""
        return ()

    def interrupted(self, token: Hashable) -> Tasks:
        """What follows from an `Interruption` that names it."""
        raise NotImplementedError

    def give_way(self) -> Tasks:
        """If it `can_give_way`: its parent is to go on without it, or it would wait for itself."""
        raise NotImplementedError

    def took_for_finite(self, tokens: Iterable[Hashable]) -> None:
        self.query.has_refused_cycle = True

    def charge(self, scope: Scope, tokens: Iterable[Hashable]) -> None:
        """Another scope works for this one, on a question about these older variables."""

    def audit(self, now: int) -> tuple[Tasks, int]:
        """If it is among the query's `debtors`: what follows, and how much work it was to tell."""
        raise NotImplementedError

    def abandon(self) -> None:
        """Told to a table that nothing awaits any more."""

    def detach(self) -> None:
        """From now on it runs on its own, as a table does, and its parent only awaits it."""
        parent, self.parent = self.parent, None
        assert parent is not None
        del parent.children[self]
        parent.awaited[self] = self.query.tables[self] = None
        self.query.released.append(parent)

    def close(self) -> None:
        """Stop its tasks, and those of all the scopes inside it."""
        if self.is_over:
            return
        if self.parent:
            del self.parent.children[self]
            self.parent.turns += self.turns
            self.query.released.append(self.parent)
        work = [self]
        for scope in work:
            scope.is_over, scope.review = True, _drop
            work += scope.children
            self.query.has_orphans |= bool(scope.awaited)
            if scope.blocked:
                self.query.at_rest.append(scope)
            scope.children, scope.awaited = {}, {}


class OrderMatters(Exception):
    """A goal that looks at what is bound has turned up in a search that reorders goals."""


class Query:
    """What all the scopes of one search share. It finds out when a scope is exhausted.

    memory   what lasts for the whole search, such as tables, by the class that keeps it.
    is_pure  whether it counts on goals to mean the same whatever is bound when they run.
    postponed  the tasks that wait for a share of the turns of their own. See `Rota`.
    released, at_rest   the scopes that have lost a task, and those that have none but may wait.
    has_orphans         whether a table may be left that nothing awaits.
    has_refused_cycle   whether a table's search has failed an occurs check.
    suspects the sub-searches that wait for a table, and so may be on a cycle.
    debtors  the scopes that must count the turns which others spend for them.
    outer    the scope from which one of kanren's goals started this search, if any did.
    """

    def __init__(self, outer: Scope | None) -> None:
        self.start: Moment = outer.query.start if outer else Moment()
        self.outer = outer
        self.memory: dict[type, Any] = {}
        self.root = Scope(self, None)
        self.root.live = 1  # The scheduler sees for itself when the whole search is over.
        self.tables: dict[Scope, None] = {}
        self.released: list[Scope] = []
        self.at_rest: list[Scope] = []
        self.postponed: deque[Task] = deque()
        self.debtors: dict[Scope, None] = {}
        self.suspects: dict[Scope, None] = {}
        self.has_orphans = self.is_pure = self.has_refused_cycle = False

    def discard(self) -> None:
        """Free it now. It and its root refer to each other, and we collect cycles rarely."""
        del self.root

    def start_over(self) -> None:
        """Forget the sub-searches and tables of a search that was broken off."""
        self.memory, self.tables, self.released, self.at_rest = {}, {}, [], []
        self.root.children, self.root.awaited, self.debtors, self.suspects = {}, {}, {}, {}
        self.postponed.clear()

    def kept(self, cls: type) -> Any:
        return self.memory[cls] if cls in self.memory else self.memory.setdefault(cls, cls())

    def replace(self, scope: Scope | None, tasks: Tasks) -> Tasks:
        """Count these tasks in place of one of `scope`'s. Returns them, and all that follow."""
        for _, _, calls, *_ in tasks:
            calls.scope.live += 1
        if scope:
            self.released.append(scope)
        while self.released:
            scope = self.released.pop()
            scope.live -= 1
            if scope.live or scope.is_over:
                continue
            if scope.awaited or not scope.parent:
                self.at_rest.append(scope)
                continue
            more = scope.exhausted()
            scope.close()
            for _, _, calls, *_ in more:
                calls.scope.live += 1
            tasks = [*tasks, *more]
        return tasks

    def postpone(self, tasks: Tasks) -> None:
        for task in tasks:
            scope_of(task).live += 1
        self.postponed += tasks

    def audit(self, now: int) -> int:
        """Stop the scopes that have spent too much. Says how much work that was."""
        cost = 0
        for debtor in list(self.debtors):
            if debtor.is_over:
                del self.debtors[debtor]
            else:
                tasks, work = debtor.audit(now)
                self.postponed += self.replace(None, tasks)
                cost += work
        return cost

    def sweep(self) -> int:
        """End the scopes that await only tables at rest. Says how much work that was."""
        cost = 0
        while self.at_rest:
            rested = self.at_rest.pop()
            if rested.live and not rested.is_over:
                continue
            waiting, rested.blocked = [rested] * bool(rested.parent) + rested.blocked, []
            for scope in waiting:
                if scope.live or scope.is_over or not scope.parent:
                    continue
                reached, blocker = _awaited_by(scope)
                cost += len(reached)
                if blocker:
                    blocker.blocked.append(scope)
                    self.suspects[scope] = None
                    continue
                self.suspects.pop(scope, None)
                more = scope.exhausted()
                for finished in reached:
                    finished.awaited = {}
                    finished.close()
                self.postponed += self.replace(None, more)
        return cost

    def abandon_orphans(self) -> int:
        """Stop the tables that nothing awaits, or an endless one that `onceo` has drawn from
        would keep the search from ending. Says how much work that was.
        """
        needed = working_for([self.root])
        for table in self.tables:
            if table not in needed and not table.is_over:
                table.abandon()
                table.close()
        self.tables = {table: None for table in self.tables if not table.is_over}
        self.has_orphans = False
        return len(needed)


def working_for(scopes: Iterable[Scope]) -> dict[Scope, None]:
    """These, and the scopes under way that are inside them or awaited, however indirectly."""
    found = dict.fromkeys(scopes)
    work = list(found)
    for scope in work:
        new = [s for s in (*scope.children, *scope.awaited) if s not in found and not s.is_over]
        found.update(dict.fromkeys(new))
        work += new
    return found


def _awaited_by(scope: Scope) -> tuple[dict[Scope, None], Scope | None]:
    """The scope and the tables that it awaits, however indirectly, up to the first at work."""
    reached, work = {scope: None}, [scope]
    while work:
        for table in work.pop().awaited:
            if table not in reached and not table.is_over:
                if table.live:
                    return reached, table
                reached[table] = None
                work.append(table)
    return reached, None
