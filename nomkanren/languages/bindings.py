"""A letrec pattern's bindings, chains and EnvVars, against the bindings of an opened letrec."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cache
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

from nomkanren.deadline import checkpoint
from nomkanren.languages.match import RULE, TAKEN, Branch, Inside, Links, Match, options_of
from nomkanren.solver.store.state import linked
from nomkanren.terms.atoms import Atom
from nomkanren.terms.computed import HOLE, Chain, class_of
from nomkanren.terms.maps import Map
from nomkanren.terms.nodes import Environment, Letrec
from nomkanren.terms.protocol import Term
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.walking import subterms

if TYPE_CHECKING:
    from nomkanren.languages.matching import Matcher

_EMPTY: Any = Map()


class Unplaced(NamedTuple):
    """items   a linked list of the pattern's bindings that are still to be placed.
    places  the index of each of the term's binders.
    used    the indexes that are taken.
    """

    pattern: Letrec
    items: Any
    places: dict[Atom, int]
    used: Any = _EMPTY


def placing_order(pattern: Letrec, is_form: bool) -> Any:
    """A binding whose binder has been matched already has only one place, so those come first.
    A form's chains come last, where `_ends` can spare us most of their ways.
    """
    left, order, mentioned = dict(pattern.bindings), [], {*_atoms_in(pattern.body)}
    while left:
        binder = min(left, key=lambda b: (is_form and type(left[b]) is Chain, b not in mentioned))
        order.append((binder, left.pop(binder)))
        mentioned.update(_atoms_in(order[-1][1]))
    return linked(reversed(order))


def _atoms_in(pattern: Term) -> list[Atom]:
    return [part for part in subterms(pattern) if type(part) is Atom]


def placings(
    matcher: Matcher, todo: Unplaced, node: Letrec, at: Any, tasks: Any, match: Match
) -> Iterator[Branch]:
    """Each way to place the next item, or if there is none, to fill the EnvVars."""
    pattern, items, places, used = todo
    if items is None:
        yield from ((tasks, each) for each in _dealt(matcher, todo, node, match))
        return
    (binder, value), items = items
    is_chain, meaning = type(value) is Chain, match[binder]
    for start in places.values() if meaning is places else [places[meaning]]:
        checkpoint()
        if start in used:
            continue
        first = {**match, binder: node.binders[start]}
        rest = Unplaced(pattern, items, places, used.set(start, None))
        ends: Any = [(start, rest.used, first)]
        if is_chain:
            ends = _chains(matcher, value, rest, node, start, first)
        for index, now_used, more in ends:
            later = (Unplaced(pattern, items, places, now_used), node, at), tasks
            filler = value.filler if is_chain else value
            yield ((filler, node.values[index], (index, at)), later), more


def _chains(
    matcher: Matcher,
    pattern: Chain,
    rest: Unplaced,
    node: Letrec,
    start: int,
    match: Match,
) -> Iterator[tuple[int, Any, Match]]:
    """Each chain from a binding: its last binding, all that are used then, and the match."""
    cls, variable, places = pattern.cls, pattern.variable, rest.places
    may_be_bare = HOLE in cls.forms

    def links_from(index: int, taken: Any) -> list[tuple[Any, Atom, Any]]:
        value = node.values[index]
        if may_be_bare and type(value) is Atom:  # As most links are.
            return [(None, value, taken)] if value in places else []
        holes = matcher.holes(cls, value, taken, options_of(match).renames_all)
        return [(f, atom, t) for f, leaf, t in holes for atom in matcher.atoms_for(leaf, places)]

    if RULE not in match:

        @cache
        def onward(index: int) -> set[int]:
            return {places[atom] for _, atom, _ in links_from(index, match[TAKEN])}

        needed = None if rest.items else set(_unwanted(matcher, rest, node))
        yield from ((*end, dict(match)) for end in _ends(onward, start, rest.used, needed))
        return
    work: list[tuple[int, Any, Any, Any]] = [(start, rest.used, None, match[TAKEN])]
    while work:
        index, used, links, taken = work.pop()
        yield index, used, {**match, TAKEN: taken, variable.token: Links(links)}
        for frames, atom, inner in reversed(links_from(index, taken)):
            if (at := places[atom]) not in used:
                work.append((at, used.set(at, None), ((frames, atom), links), inner))


def _ends(
    onward: Callable[[int], set[int]], start: int, used: Any, needed: set[int] | None
) -> Iterator[tuple[int, Any]]:
    """The last binding of a form's chain, and all that are used then.

    For a form's last item, `needed` has the bindings that no EnvVar takes. Then two ways to one
    binding are as good as each other if none is needed, or if they can go on to the same ones.
    """
    work, seen = [(start, used)], set[Hashable]()
    while work:
        checkpoint()
        index, used = work.pop()
        if needed is not None:
            ahead = {index}
            for at in (queue := [index] if needed else []):
                new = [other for other in onward(at) if other not in used and other not in ahead]
                ahead.update(new)
                queue += new
            key = index, frozenset(ahead)
            if key in seen or not all(at in used or at in ahead for at in needed):
                continue
            seen.add(key)
        yield index, used
        work += [(at, used.set(at, None)) for at in onward(index) if at not in used]


def _may_take(matcher: Matcher, env: Term, value: Term) -> bool:
    cls = class_of(env)
    return cls is None or matcher.is_member(cls, value)


def _unwanted(matcher: Matcher, todo: Unplaced, node: Letrec) -> Iterator[int]:
    """The unused bindings that no EnvVar can take."""
    envs = todo.pattern.envs
    for index, value in enumerate(node.values) if all(map(class_of, envs)) else ():
        if index not in todo.used and not any(_may_take(matcher, env, value) for env in envs):
            yield index


def _dealt(matcher: Matcher, todo: Unplaced, node: Letrec, match: Match) -> Iterator[Match]:
    """Each way to give the unused bindings to the EnvVars."""
    envs, used = todo.pattern.envs, todo.used
    if next(_unwanted(matcher, todo, node), None) is not None:
        return
    if RULE not in match or not envs:
        yield match
        return
    bindings, indexes = node.bindings, [i for i in range(len(node.values)) if i not in used]
    if len(envs) == 1:
        yield {**match, envs[0]: Environment([bindings[i] for i in indexes])}
        return

    def may_take(env: int, index: int) -> bool:
        return _may_take(matcher, envs[env], node.values[index])

    for owners in _splits(
        matcher.support, envs, node, indexes, may_take, match, options_of(match).apart
    ):
        shares = [[bindings[i] for i in indexes if owners[i] == e] for e in range(len(envs))]
        yield {**match, **dict(zip(envs, map(Environment, shares)))}


def _splits(
    support: Support,
    envs: Sequence[Term],
    node: Letrec,
    indexes: list[int],
    may_take: Callable[[int, int], bool],
    match: Match,
    conditions: Sequence[tuple[Term, Term]],
) -> Iterator[Mapping[int, int]]:
    """The number of an EnvVar for each index. There are exponentially many, so the rule's
    conditions prune them early, and a binding is dealt after one that mentions it.
    """
    places = {node.binders[index]: index for index in indexes}

    def mentioned(term: Term) -> list[int]:
        return sorted([places[atom] for atom in support(term)[0] if atom in places])

    needs = {index: mentioned(node.values[index]) for index in indexes}
    needers: dict[int, list[int]] = {index: [] for index in indexes}
    for index in indexes:
        for needed in needs[index]:
            needers[needed].append(index)
    apart, barred = set[tuple[int, int]](), set[tuple[int, int]]()
    for env, target in ((envs.index(e), t) for e, t in conditions if e in envs):
        if target in envs:
            apart.add((env, envs.index(target)))
        elif type(value := match.get(target.token)) not in (Inside, Links):
            barred.update((env, index) for index in mentioned(value))
    order: dict[int, None] = {}
    for root in chain([index for _, index in sorted(barred)], indexes):
        for index in (queue := [root]):
            if index not in order:
                order[index] = None
                queue += needs[index]
    sequence, work = list(order), [_EMPTY]
    while work:
        checkpoint()
        owners = work.pop()
        if len(owners) == len(sequence):
            yield owners
            continue
        index = sequence[len(owners)]
        for env in range(len(envs)):
            more = owners.set(index, env)
            if (
                (env, index) not in barred
                and may_take(env, index)
                and not any((env, more.get(other)) in apart for other in needers[index])
                and not any((more.get(other), env) in apart for other in needs[index])
            ):
                work.append(more)
