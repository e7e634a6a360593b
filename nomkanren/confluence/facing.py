"""Two left sides, laid over each other as far as both are written.

A rule's binders, and its EnvVars', may have any names that are apart from the term. So where
two binders face each other, the inner rule can simply take the outer one's name, and EnvVars
can share bindings as they stand. That leaves no equation waiting for unknown binders.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

from nomkanren.confluence.copies import Copy
from nomkanren.deadline import checkpoint
from nomkanren.rewriting.patterns import is_ruled_pair, may_unify
from nomkanren.terms.atoms import Atom
from nomkanren.terms.cells import aligned
from nomkanren.terms.nodes import EnvVar, Lam, binders_of
from nomkanren.terms.protocol import (
    COMPOUND,
    KIND,
    Term,
)
from nomkanren.terms.traversal.walking import holds_open_binder


class Facing(NamedTuple):
    """equations  (inner, outer) terms that are left for the solver.
    names      (inner binder, the outer one whose name it takes).
    shares     (outer EnvVar, inner EnvVar) that may have bindings in common.
    taken      (EnvVar, a written binding of the other side that it has).
    split      the EnvVars that have nothing but those.
    """

    equations: tuple[tuple[Term, Term], ...] = ()
    names: tuple[tuple[Atom, Atom], ...] = ()
    shares: tuple[tuple[EnvVar, EnvVar], ...] = ()
    taken: tuple[tuple[EnvVar, Any], ...] = ()
    split: tuple[EnvVar, ...] = ()

    def plus(self, other: Facing) -> Facing:
        return Facing(*map(tuple.__add__, self, other))  # type: ignore[arg-type]


def facings(outer: Copy, term: Term, inner: Copy) -> Iterator[Facing]:
    """Each way to lay the inner left side over this part of the outer one."""
    if not (outer.envs or inner.envs or (outer.binders and inner.binders)):
        yield Facing(((inner.lhs, term),))
        return
    stack: list[Iterator[tuple[Facing, Any]]] = [iter([(Facing(), ((term, inner.lhs),))])]
    while stack:
        checkpoint()
        facing, work = next(stack[-1], (None, None))
        if facing is None:
            stack.pop()
        elif not work:
            yield facing
        else:
            steps = _steps(outer, inner, *work[0])
            stack.append(_continued(facing, steps, work[1:]))


def _continued(facing: Facing, steps: Iterator[Any], later: Any) -> Iterator[tuple[Facing, Any]]:
    return ((facing.plus(more), (*parts, *later)) for more, parts in steps)


def _steps(outer: Copy, inner: Copy, s: Term, t: Term) -> Iterator[tuple[Facing, Any]]:
    kind, other = KIND[type(s)], KIND[type(t)]
    if not may_unify(s, t):
        return
    if kind == other == COMPOUND and not is_ruled_pair(s, t):
        yield Facing(), tuple(zip(*aligned(s, t) or ()))
    elif min(kind, other) <= COMPOUND or not _may_share_names(outer, inner, s, t):
        yield Facing(((t, s),)), ()
    elif isinstance(s, Lam):
        yield Facing(names=((t.binder, s.binder),)), ((s.body, t.body),)
    else:
        yield from _letrec_steps(s, t)


def _may_share_names(outer: Copy, inner: Copy, s: Term, t: Term) -> bool:
    """A binder that a rule has twice can't take two names. Plain letrecs are the solver's."""
    counts = [*map(outer.uses.get, binders_of(s)), *map(inner.uses.get, binders_of(t))]
    return set(counts) <= {1} and (len(counts) <= 2 or holds_open_binder((s, t)))


def _letrec_steps(s: Any, t: Any) -> Iterator[tuple[Facing, Any]]:
    """Each written binding goes with a written one, or into one of the other side's EnvVars."""
    rests = Facing(shares=tuple(product(s.envs, t.envs)), split=(*s.envs, *t.envs))
    fitting = [[at for at, v in enumerate(t.values) if may_unify(value, v)] for value in s.values]
    for targets in product(*[[*places, *t.envs] for places in fitting]):
        checkpoint()
        pairs = [(pair, t.bindings[at]) for pair, at in zip(s.bindings, targets) if type(at) is int]
        others = [pair for at, pair in enumerate(t.bindings) if at not in targets]
        if len(pairs) + len(others) != len(t.bindings):
            continue
        names = tuple((b, a) for (a, _), (b, _) in pairs)
        parts = (s.body, t.body), *[(value, v) for (_, value), (_, v) in pairs]
        taken = [(env, pair) for pair, env in zip(s.bindings, targets) if type(env) is EnvVar]
        for homes in product(s.envs, repeat=len(others)):
            yield rests._replace(names=names, taken=(*taken, *zip(homes, others))), parts
