"""Finding the scopes that wait for each other, so that none of them can ever end."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from nomkanren.deadline import checkpoint
from nomkanren.errors import NomkanrenError
from nomkanren.search.engine.scopes import Query, Scope


def resolve_deadlocks(query: Query, is_urgent: bool) -> int:
    """Have the sub-searches give way that are stuck on a cycle. Says how much work that was.

    If it `is_urgent`, no task is left at all, and one cycle is enough to go on with.
    """
    seen: dict[Scope, int] = {}
    suspects = query.suspects
    while suspects and next(reversed(suspects)).is_over:
        suspects.popitem()
    stuck = _stuck_groups(reversed(suspects), seen)
    for group in [next(stuck, [])] if is_urgent else list(stuck):
        _give_way(query, group)
    return len(seen) + len(suspects) * (not is_urgent)


def _needs(scope: Scope) -> list[Scope]:
    return [each for each in (*scope.children, *scope.awaited) if not each.is_over]


def _stuck_groups(starts: Iterable[Scope], seen: dict[Scope, int]) -> Iterator[list[Scope]]:
    """The groups that hold a sub-search, and that need only each other and tables at rest."""
    moving: set[Scope] = set()  # Those that may yet get tasks, or give some to others.
    for group in _components(starts, seen):
        if any(s.live > len(s.children) or not moving.isdisjoint(_needs(s)) for s in group):
            moving.update(group)
        elif any(scope.parent for scope in group):
            moving.update(group)
            if len(group) > 1:
                yield group


def _components(starts: Iterable[Scope], seen: dict[Scope, int]) -> Iterator[list[Scope]]:
    """The strongly connected ones, each after all that it needs, by Gabow's algorithm.

    `seen` has each scope's place on the stack, and -1 once its component is known.
    """
    stack: list[Scope] = []
    roots: list[int] = []
    path: list[tuple[Scope | None, Iterator[Scope]]] = [(None, iter(starts))]
    while path:
        checkpoint()
        scope, others = path[-1]
        for other in others:
            if other not in seen and not other.is_over:
                seen[other] = len(stack)
                roots.append(len(stack))
                stack.append(other)
                path.append((other, iter(_needs(other))))
                break
            while 0 <= seen.get(other, -1) < (roots[-1] if roots else 0):
                roots.pop()
        else:
            path.pop()
            if scope and roots[-1] == seen[scope]:
                group = stack[roots.pop() :]
                del stack[-len(group) :]
                seen.update(dict.fromkeys(group, -1))
                yield group


def _give_way(query: Query, group: list[Scope]) -> None:
    subsearches = [scope for scope in group if scope.parent]
    for scope in subsearches:
        if not scope.can_give_way:
            raise _not_stratified(scope, set(group))
    cycle = object()
    for scope in group:
        scope.cycle = cycle
    # One that closes takes those inside it along, so the outer ones go first.
    for scope in sorted(subsearches, key=_depth):
        if not scope.is_over:
            query.suspects.pop(scope, None)
            query.postponed += query.replace(None, scope.give_way())


def _depth(scope: Scope) -> int:
    depth = 0
    while scope.parent:
        scope, depth = scope.parent, depth + 1
    return depth


def _not_stratified(culprit: Scope, group: set[Scope]) -> NomkanrenError:
    came_from: dict[Scope, Scope] = {}
    work = [culprit]
    for scope in work:
        new = [each for each in _needs(scope) if each in group and each not in came_from]
        came_from.update(dict.fromkeys(new, scope))
        work += new
    cycle = [came_from[culprit]]
    while cycle[-1] is not culprit:
        cycle.append(came_from[cycle[-1]])
    cycle.reverse()
    last = max(place for place, scope in enumerate(cycle) if not scope.parent)
    steps = [text for text in map(str, [*cycle[last:], *cycle[: last + 1]]) if text]
    return NomkanrenError(
        f"{steps[0]} depends on itself through {culprit}, so the program is not stratified, and "
        f"the goal has no meaning. The cycle is {' → '.join(steps)}"
    )
