"""The goals for `A[t]` and `$A[x, t]`, and for the freshness of their binders.

They go down a term's known structure. A binder on the way to the hole may have any name, so it
becomes a variable, which an answer calls by the term's own name unless something forces another.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from cons.core import ConsPair

from nomkanren.languages.blurring import blurred, verdict
from nomkanren.languages.deciding import (
    Deciding,
    instantiated,
    is_open,
    is_shapeless,
    made_or_failing,
)
from nomkanren.languages.match import is_anything
from nomkanren.languages.matching import Matcher
from nomkanren.languages.places import (
    TAIL,
    Frames,
    child,
    indexes_of,
    layer,
    whole,
    with_child,
    with_order_fixed,
)
from nomkanren.search.engine.calls import Calls
from nomkanren.search.goals import FAIL, SUCCEED, All, AnyOf, Goal, MappedClauses
from nomkanren.search.goals.primitives import Unify, fresho, well_formed
from nomkanren.search.goals.reposting import Reposted
from nomkanren.solver.binders.naming import Unforced
from nomkanren.solver.store.constraints import Claim, claim
from nomkanren.solver.store.state import State
from nomkanren.terms.atoms import Atom
from nomkanren.terms.cells import as_cell
from nomkanren.terms.computed import HOLE, Chain, Class, Context, Plug
from nomkanren.terms.maps import Map
from nomkanren.terms.nodes import Environment, IllFormed, Lam, Letrec, binders_of, new_env, scope_of
from nomkanren.terms.protocol import COMPOUND, CONSTANT, KIND, VARIABLE, Term, rebuild, split
from nomkanren.terms.traversal.layouts import laid_out
from nomkanren.terms.traversal.plugging import binders_in, layers_of, plugged
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.walking import open_variables, subterms, walk
from nomkanren.terms.variables import new_variable


def _holes(matcher: Matcher, cls: Class, term: Term) -> Iterator[tuple[Term, Term, Term]]:
    return matcher.holes(cls, term, Map(dict.fromkeys(cls.atoms)))


class Plugged(Deciding):
    """`term` is `context` with `filler` in its hole.

    If it `is_inner`, the context is the inside of one that an `_InClass` checks as a whole.
    """

    __slots__ = ("cls", "context", "filler", "is_inner", "term")

    def __init__(
        self, cls: Class, context: Term, filler: Term, term: Term, is_inner: bool = False
    ) -> None:
        self.cls, self.context, self.filler, self.term = cls, context, filler, term
        self.is_inner = is_inner

    def decided(self, state: State, calls: Calls) -> Goal:
        layers, inside = layers_of(instantiated(state, self.context))
        checks = () if self.is_inner else (_InClass(self.cls, self.context),)
        if inside is HOLE:
            return All((Unify(self.term, made_or_failing(plugged, layers, self.filler)), *checks))
        if not is_open(inside):
            return FAIL
        if layers:
            rest = Plugged(self.cls, inside, self.filler, new_variable(), True)
            return All(
                (Unify(self.term, made_or_failing(plugged, layers, rest.term)), rest, *checks)
            )
        term = instantiated(state, self.term)
        if is_shapeless(state, term):
            return self.waiting(state, calls, (inside, getattr(term, "envs", term)))
        if self.is_inner:
            paths = [[], *[[index] for index in _indexes(self.cls, term)]]
            return AnyOf(tuple([(*self._at(path, term, bool(path)),) for path in paths]))
        return self._choices(state, term)

    def _choices(self, state: State, term: Term) -> Goal:
        is_ground, support = not open_variables(term), Support()
        seen = term if is_ground else blurred(state, term)
        found = [
            (frames, is_anything(part))
            for frames, part, _ in _holes(Matcher(support, not is_ground), self.cls, seen)
            if not is_ground or _may_be(state, self.filler, part)
        ]

        def clause(place: tuple[Frames, bool]) -> tuple[Goal, ...]:
            frames, goes_on = place
            goals = self._at(indexes_of(frames), term, goes_on)
            return (*goals, *([] if is_ground else [_InClass(self.cls, self.context)]))

        clauses: Any = MappedClauses(clause, found)
        return AnyOf(clauses)

    def _at(self, path: Sequence[int], term: Term, goes_on: bool) -> list[Goal]:
        """The hole is at the end of this path, or if it `goes_on`, there or further down."""
        goals: list[Goal] = []
        steps, is_bound = [], False
        for index in path:
            is_bound |= KIND[type(term)] > COMPOUND
            steps.append((term, _renamable(term, goals) if is_bound else term, index))
            term = child(term, index)
        context: Term = HOLE
        ours, term = self.filler, whole(term)
        if goes_on:
            context, ours = new_variable(), new_variable()
            goals.append(Plugged(self.cls, context, self.filler, ours, True))
        for node, copy, index in reversed(steps):
            context = layer(copy, index, context)
            term, ours = with_child(node, index, term), with_child(copy, index, ours)
            if isinstance(node, Letrec):
                term, ours = with_order_fixed(term), with_order_fixed(ours)
        return [Unify(self.context, context), Unify(ours, term), *goals]

    def claims(self) -> Iterable[Claim]:
        entry = "plugo", self.cls.name, self.context, self.filler, self.term
        return [Claim(entry, "{} = {}", (self.term, Plug(self.cls, self.context, self.filler)))]


def _indexes(cls: Class, node: Term) -> Sequence[int]:
    classes = cls.with_those_it_uses()
    if as_cell(node) and ConsPair in map(type, subterms([each.forms for each in classes])):
        return 0, TAIL  # A hole may be a tail.
    if KIND[type(node)] < COMPOUND:
        return range(0)
    if isinstance(node, Letrec):
        frames = subterms([each.forms for each in classes if each.is_context])
        if not any(isinstance(part, Letrec) for part in frames):
            return range(0)
    return range(len(split(node)[1] if KIND[type(node)] == COMPOUND else scope_of(node)))


def _may_be(state: State, filler: Term, part: Term) -> bool:
    """Whether the two may be equal, for some names of the binders above them."""
    _, filler = walk(filler, state.bindings)
    if KIND[type(filler)] == VARIABLE:
        return type(part) is Atom or not state.note(filler.token).atomic
    if type(filler) is type(part) is tuple and filler and part and type(filler[0]) is str:
        return len(filler) == len(part) and part[0] == filler[0]
    kinds = KIND[type(filler)], KIND[type(part)]
    return kinds[0] == kinds[1] or min(kinds) >= COMPOUND


def _renamable(node: Term, goals: list[Goal]) -> Term:
    """A node like this one, with variables for its binders and parts."""
    if KIND[type(node)] == COMPOUND:
        parts = split(node)[1]
        return rebuild(node, [p if KIND[type(p)] == CONSTANT else new_variable() for p in parts])
    names = [new_variable() for _ in binders_of(node)]
    hints = list(map(Unforced, names, binders_of(node)))
    body = new_variable()
    values = [(name, new_variable()) for name in names]
    copy = Lam(names[0], body) if isinstance(node, Lam) else Letrec(values, body)
    goals.append(well_formed(copy, Reposted(hints)))
    return copy


class _InClass(Deciding):
    """A context is in a class. It is asked once all the context's layers are known."""

    __slots__ = ("cls", "context")

    def __init__(self, cls: Class, context: Term) -> None:
        self.cls, self.context = cls, context

    def decided(self, state: State, calls: Calls) -> Goal:
        layers, inside = layers_of(instantiated(state, self.context))
        if inside is not HOLE:
            return self.waiting(state, calls, inside) if is_open(inside) else FAIL

        def test(matcher: Matcher, term: Term) -> bool:
            return any(part is HOLE for _, part, _ in _holes(matcher, self.cls, term))

        found = verdict(state, made_or_failing(plugged, layers, HOLE), test)
        if found is None:
            return self.waiting(state, calls, self.context)
        return SUCCEED if found else FAIL

    def claims(self) -> Iterable[Claim]:
        return [claim("termo", (self.cls.name, self.context))]


class BindersApart(Deciding):
    """None of the binders above a context's hole, or of a chain's, is free in a term."""

    __slots__ = ("context", "term")

    def __init__(self, context: Term, term: Term) -> None:
        self.context, self.term = context, term

    def decided(self, state: State, calls: Calls) -> Goal:
        layers, inside = layers_of(instantiated(state, self.context))
        goals = [fresho(binder, self.term) for binder in binders_in(layers)]
        goals += [BindersApart(first, self.term) for kind, first, *_ in layers if kind == "link"]
        if inside is not HOLE:
            later = BindersApart(inside, self.term)
            goals.append(later.waiting(state, calls, inside) if is_open(inside) else FAIL)
        return All(tuple(goals))

    def claims(self) -> Iterable[Claim]:
        return [claim("fresho", (self.context, self.term), "{} # {}")]


class Chained(Deciding):
    """`term` is a letrec with chains, which is kept in parts so that no goal takes it for one.

    chains  a (binder, class, the chain's variable, filler) for each.
    """

    __slots__ = ("bindings", "body", "chains", "envs", "term")

    def __init__(self, letrec: Letrec, term: Term) -> None:
        self.bindings = [pair for pair in letrec.bindings if type(pair[1]) is not Chain]
        self.chains = [(b, *value.parts) for b, value in letrec.bindings if type(value) is Chain]
        self.envs, self.body, self.term = list(letrec.envs), letrec.body, term

    def decided(self, state: State, calls: Calls) -> Goal:
        unknown = [
            instantiated(state, self.term),
            *[instantiated(state, chain[2]) for chain in self.chains],
        ]
        if all(map(is_open, unknown)) and is_shapeless(state, unknown[0]):
            return self.waiting(state, calls, unknown)
        # One EnvVar takes all the bindings that are not written, and each chain takes its own.
        pool = first = new_env()
        goals: list[Goal] = []
        bindings = list(self.bindings)
        for binder, cls, chain, filler in self.chains:
            bindings.append((binder, value := new_variable()))
            goals.append(_Links(cls, chain, filler, value, pool, pool := new_env()))
        letrec = made_or_failing(Letrec, [*bindings, first], self.body)
        return All((Unify(self.term, letrec), *goals, Unify(pool, Environment(self.envs))))

    def claims(self) -> Iterable[Claim]:
        chains = [(binder, Chain(*parts)) for binder, *parts in self.chains]
        try:
            letrec: Term = Letrec([*chains, *self.bindings, *_spliced(self.envs)], self.body)
        except IllFormed:
            letrec = "letrec", chains, self.bindings, self.envs, self.body
        return [claim("unifyo", (self.term, letrec), "{} = {}")]


def _spliced(envs: Sequence[Term]) -> list[Term]:
    pairs, rests = laid_out((), envs, {})
    return [*pairs, *rests]


class _Links(Deciding):
    """A chain whose first binding has this `value`. `pool` has its other bindings, and `rest`."""

    __slots__ = ("chain", "cls", "filler", "pool", "rest", "value")

    def __init__(
        self, cls: Class, chain: Term, filler: Term, value: Term, pool: Term, rest: Term
    ) -> None:
        self.cls, self.chain, self.filler, self.value = cls, chain, filler, value
        self.pool, self.rest = pool, rest

    def decided(self, state: State, calls: Calls) -> Goal:
        chain = instantiated(state, self.chain)
        ended = Unify((self.chain, self.value), (HOLE, self.filler)), Unify(self.rest, self.pool)
        if chain is HOLE:
            return All(ended)
        if not is_open(chain):
            binder, value, others = new_variable(), new_variable(), new_env()
            split_off = Unify(Environment(((binder, value), others)), self.pool)
            first, *linked = self._linked(binder, value, others)
            return All((first, split_off, *linked))
        state.look_at(self.pool)
        pairs, rests = laid_out((), [self.pool], state.bindings)
        if rests:
            return self.waiting(state, calls, (chain, rests))
        links = [
            self._linked(*pair, Environment(pairs[:at] + pairs[at + 1 :]))
            for at, pair in enumerate(pairs)
        ]
        return AnyOf((ended, *links))

    def _linked(self, binder: Term, value: Term, others: Term) -> tuple[Goal, ...]:
        context, later = new_variable(), new_variable()
        return (
            Unify(self.chain, Context("link", context, binder, later)),
            Plugged(self.cls, context, binder, self.value),
            BindersApart(context, binder),
            _Links(self.cls, later, self.filler, value, others, self.rest),
        )

    def claims(self) -> Iterable[Claim]:
        terms = self.cls.name, self.chain, self.filler, self.value, self.pool, self.rest
        return [claim("chaino", terms)]
