"""Giving integer variables their values, one choice at a time."""

from __future__ import annotations

from typing import Any

from nomkanren import Domains, Goal, brancher, conde, constraint, lall, propagator, relation, unifyo
from nomkanren.integers.expressions import Steps, posted, written
from nomkanren.integers.intervals import INFINITY, Intervals, all_but, span, union


@brancher(written=written)
def labelled(domains: Domains, steps: Steps, *leaves: Any) -> Goal:
    return lall(posted(steps, *leaves), _choose(*leaves))


@propagator
def _within(domains: Domains, x: Any, domain: Intervals) -> bool:
    return domains.narrow(x, domain)


@brancher
def _choose(domains: Domains, *leaves: Any) -> Goal:
    """The variable with the fewest values takes its first one, or else one of the others."""
    xs = [x for x in leaves if not isinstance(x, int)]
    if not xs:
        return lall()
    x = min(xs, key=lambda x: domains.of(x).size)
    domain = domains.of(x)
    if domain.size != INFINITY:
        value, later = domain.low, _next
    elif len(xs) == 1:
        value, later = domain.nearest(), _further_out
    else:
        return _beyond(-1, [domains.of(x).nearest() for x in xs], xs)
    return conde([unifyo(x, value), _choose(*xs)], [_within(x, all_but([value])), later(*xs)])


# Both take a turn, so that no other branch starves. Only the relation counts towards the size of
# a counterexample, which must bound an endless search and has no need to bound a finite one.
@constraint
def _next(*xs: Any) -> Goal:
    return _choose(*xs)


@relation
def _further_out(*xs: Any) -> Goal:
    return _choose(*xs)


@relation
def _beyond(done: int, centres: list[int], xs: list[Any]) -> Goal:
    """Unbounded variables, of which some is further than `done` from its centre.

    They go outwards together, one finite shell after another, so that none of them starves.
    """
    reach, inner, clauses = max(done + 1, done * 3 // 2), list[Goal](), []
    box = [_within(x, span(at - reach, at + reach)) for x, at in zip(xs, centres)]
    for x, at in zip(xs, centres):  # One clause for each variable that may be the first so far out.
        outside = union([span(-INFINITY, at - done - 1), span(at + done + 1, INFINITY)])
        clauses.append([*box, *inner, _within(x, outside), _choose(*xs)])
        inner.append(_within(x, span(at - done, at + done)))
    return conde(*clauses, [_beyond(reach, centres, xs)])
