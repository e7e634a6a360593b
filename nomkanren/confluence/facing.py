"""Two left sides, laid over each other as far as both are written.

A rule's binders, and its EnvVars', may have any names that are apart from the term. So where
two binders face each other, the inner rule can simply take the outer one's name, and EnvVars
can share bindings as they stand. That leaves no equation waiting for unknown binders.

Contexts and chains are cut into pieces on the way, after Schmidt-Schauß and Sabel. Each occurs
once in a left side, so its value is needed only at the end.
"""

from __future__ import annotations

from collections.abc import Container, Hashable, Iterable, Iterator
from itertools import product
from typing import Any, NamedTuple

from nomkanren.confluence.automata import Automata
from nomkanren.confluence.forms import (
    SORT_CLASSES,
    Values,
    around,
    chain_bindings,
    dealings,
    filled,
    has_form,
    linked,
    member,
)
from nomkanren.confluence.standins import bare
from nomkanren.deadline import checkpoint
from nomkanren.languages.deciding import is_open
from nomkanren.languages.matching import SORTS
from nomkanren.rewriting.patterns import is_ruled_pair, may_unify
from nomkanren.terms.atoms import Atom, is_new
from nomkanren.terms.cells import aligned
from nomkanren.terms.computed import ANY, HOLE, Blank, Chain, Class, Plug, class_of
from nomkanren.terms.nodes import EnvVar, Lam, binders_of, new_env
from nomkanren.terms.protocol import COMPOUND, KIND, Term
from nomkanren.terms.traversal.walking import holds_open_binder, subterms
from nomkanren.terms.variables import Variable, new_variable


class Facing(NamedTuple):
    """equations  (inner, outer) terms that are left for the solver.
    names      (inner binder, the outer one whose name it takes); or one twice, if it faces none.
    shares     (outer EnvVar, inner EnvVar) that may have bindings in common.
    taken      (EnvVar, a binding or chain of the other side that it has).
    split      the EnvVars that have nothing but those.
    values     those of contexts and chains.
    members    the variables whose values have been fitted to their classes.
    endless    the chains that are left out, since they can be dealt in endlessly many ways.
    """

    equations: tuple[tuple[Term, Term], ...] = ()
    names: tuple[tuple[Atom, Atom], ...] = ()
    shares: tuple[tuple[EnvVar, EnvVar], ...] = ()
    taken: tuple[tuple[EnvVar, Any], ...] = ()
    split: tuple[EnvVar, ...] = ()
    values: Values = ()
    members: tuple[Variable, ...] = ()
    endless: tuple[Term, ...] = ()

    def plus(self, other: Facing) -> Facing:
        return Facing(*map(tuple.__add__, self, other))

    def partners(self) -> dict[Atom, Atom]:
        return dict([*self.names, *_swapped(self.names)])


class _Pool(NamedTuple):
    """The bindings, chains and EnvVars of a letrec that have yet to face the other's."""

    bindings: tuple[tuple[Atom, Term], ...]
    envs: tuple[EnvVar, ...]

    def with_(self, binder: Atom, *bindings: tuple[Atom, Term]) -> _Pool:
        """With these in the place of that binder's binding."""
        return _Pool(
            (*[pair for pair in self.bindings if pair[0] is not binder], *bindings), self.envs
        )

    def opened(self, binder: Atom) -> _Pool:
        """With an EnvVar in its place, which may be anything that it was."""
        return _Pool(self.with_(binder).bindings, (*self.envs, new_env()))


# What one choice adds to a facing, and the pairs that must then face each other.
Choices = Iterator[tuple[Facing, tuple[tuple[Any, Any], ...]]]


def _swapped(pairs: Any) -> Any:
    return tuple([(second, first) for first, second in pairs])


def _turned(steps: Choices, is_turned: bool = True) -> Choices:
    """Choices that were found with the two sides exchanged."""
    for more, parts in steps:
        if is_turned:
            equations, names, shares, parts = map(_swapped, (*more[:3], parts))
            more = more._replace(equations=equations, names=names, shares=shares)
        yield more, parts


def equal_groups(equations: Iterable[tuple[Term, Term]]) -> list[tuple[list[Term], list[Term]]]:
    """The variables that the equations join, and the other terms that those must equal."""
    groups: dict[Hashable, tuple[list[Term], list[Term]]] = {}
    for sides in equations:
        both = []
        for side in map(bare, sides):
            key = side.token if is_open(side) else object()
            both.append(groups.setdefault(key, ([side], []) if is_open(side) else ([], [side])))
        first, second = both
        if first is not second:
            first[0].extend(second[0])
            first[1].extend(second[1])
            groups.update({key: first for key, group in groups.items() if group is second})
    return list({id(group): group for group in groups.values()}.values())


class Facer:
    """constants  the atoms that mean themselves.
    repeated   the binders that a rule has twice. They can't take two names, so are the solver's.
    is_plain   whether there is no class, context or chain.
    """

    def __init__(
        self, automata: Automata, constants: Container[Atom], repeated: set[Any], is_plain: bool
    ) -> None:
        self._automata, self._constants = automata, constants
        self._repeated, self._is_plain = repeated, is_plain
        self._forking: dict[tuple[Class, Class], bool] = {}

    def facings(self, s: Term, t: Term, values: Values = ()) -> Iterator[Facing]:
        """Each way to lay the inner term t over the outer term s."""
        return self._completed(Facing(values=values), iter([(Facing(), ((s, t),))]))

    def _class_step(self, facing: Facing) -> Choices | None:
        """A repeated variable may have passed on a term to a variable that has a class."""
        fitted = {variable.token for variable in facing.members}
        for variables, terms in () if self._is_plain else equal_groups(facing.equations):
            classed = [variable for variable in variables if class_of(variable)]
            if classed and terms and fitted.isdisjoint([v.token for v in variables]):
                is_inner = any(inner is terms[0] for inner, _ in facing.equations)
                steps = _turned(self._variable_steps(classed[0], terms[0]), not is_inner)
                return (
                    (more._replace(equations=(), members=(classed[0],)), p) for more, p in steps
                )
        return None

    def _completed(self, facing: Facing, steps: Choices) -> Iterator[Facing]:
        stack: list[tuple[Facing, Choices, Any]] = [(facing, steps, ())]
        while stack:
            checkpoint()
            facing, steps, later = stack[-1]
            if (step := next(steps, None)) is None:
                stack.pop()
                continue
            partners = facing.partners() if step[0].names else {}
            if all(partners.get(a, b) is b and partners.get(b, a) is a for a, b in step[0].names):
                facing, work = facing.plus(step[0]), (*step[1], *later)
                if work:
                    stack.append((facing, self._steps(facing, *work[0]), work[1:]))
                elif more := self._class_step(facing):
                    stack.append((facing, more, ()))
                else:
                    yield facing

    def _may_meet(self, s: Term, t: Term) -> bool:
        return not self._is_plain or may_unify(s, t)

    def _steps(self, facing: Facing, s: Term, t: Term) -> Choices:
        if type(s) is _Pool:
            yield from self._pool_steps(facing.partners(), s, t)
        elif is_open(s) or is_open(t):
            is_first = is_open(s)
            yield from _turned(self._variable_steps(*(s, t) if is_first else (t, s)), not is_first)
        elif type(s) is type(t) is Plug:
            yield from self._two_contexts(s, t)
        elif type(s) is Plug or type(t) is Plug:
            is_first = type(s) is Plug
            yield from _turned(self._context_steps(*(s, t) if is_first else (t, s)), not is_first)
        elif self._may_meet(s, t):
            yield from self._node_steps(s, t)

    def _node_steps(self, s: Term, t: Term) -> Choices:
        kind, other, equation = KIND[type(s)], KIND[type(t)], (Facing(((t, s),)), ())
        if is_ruled_pair(s, t):
            yield equation
        elif type(s) is type(t) is Atom:
            if all(is_new(atom) and atom not in self._constants for atom in (s, t)):
                yield equation if self._repeated & {s, t} else (Facing(names=((t, s),)), ())
            elif s is t:
                yield Facing(), ()
        elif min(kind, other) < COMPOUND:
            if max(kind, other) < COMPOUND and may_unify(s, t):
                yield Facing(), ()
        elif COMPOUND in (kind, other):
            if halves := aligned(s, t):
                yield Facing(), tuple(zip(*halves))
        elif isinstance(s, Lam) != isinstance(t, Lam):
            return
        elif not self._may_share_names(s, t):
            yield equation
        elif isinstance(s, Lam):
            yield Facing(names=((t.binder, s.binder),)), ((s.body, t.body),)
        elif Chain in map(type, (*s.values, *t.values)):  # The bodies tell where chains start.
            yield (
                Facing(),
                ((s.body, t.body), (_Pool(s.bindings, s.envs), _Pool(t.bindings, t.envs))),
            )
        else:
            for more, parts in self._written_steps(s, t):
                yield more, ((s.body, t.body), *parts)

    def _may_share_names(self, s: Term, t: Term) -> bool:
        """Plain letrecs are the solver's."""
        binders = [*binders_of(s), *binders_of(t)]
        is_ours = len(binders) <= 2 or not self._is_plain or holds_open_binder((s, t))
        return is_ours and self._repeated.isdisjoint(binders)

    # Classes and contexts

    def _variable_steps(self, s: Term, t: Term) -> Choices:
        cls, equation = class_of(s), Facing(((t, s),))
        if cls is None or has_form(cls, ANY) or is_open(t):
            if cls is None or self._automata.meet(cls, class_of(t)):
                yield equation, ()
            return
        equation = equation._replace(members=(s,))
        if type(t) is not Plug:
            for shape, top in zip(self._automata.shapes(cls), self._automata.tops(cls)):
                if type(shape.node) is not Blank:
                    yield equation, ((top, t),)
                elif SORTS[shape.node].holds_of(type(t)):
                    yield equation, ()
            return
        for inside, prefix in self._endings(t.parts[0], cls):
            yield equation._replace(values=((t.parts[1], prefix),)), ((member(inside), t.parts[2]),)

    def _context_steps(self, s: Plug, t: Term) -> Choices:
        """The context is empty, or starts with one of its class's frames."""
        cls, context, filler = s.parts
        for frame in self._automata.tops(cls):
            yield Facing(values=((context, frame),)), ((filled(frame, filler), t),)

    def _endings(self, context: Class, other: Class) -> Iterator[tuple[Class, Term]]:
        """Each class that the other may be in where the context ends, with its value then."""
        graph = self._automata.product(context, other)
        for inside in dict.fromkeys([b for a, b in graph if has_form(a, HOLE)]):
            ends = [(a, b) for a, b in graph if b is inside and has_form(a, HOLE)]
            yield inside, around(Plug, self._automata.prefixes(context, other, ends), HOLE)

    def _two_contexts(self, s: Plug, t: Plug) -> Choices:
        """One is a prefix of the other, or they share a prefix and then fork."""
        yield from self._prefix_steps(s, t, is_proper=False)
        yield from _turned(self._prefix_steps(t, s, is_proper=True))
        yield from self._fork_steps(s, t)

    def _prefix_steps(self, s: Plug, t: Plug, is_proper: bool) -> Choices:
        for inside, prefix in self._endings(s.parts[0], t.parts[0]):
            if cls := self._automata.nonempty(inside) if is_proper else inside:
                rest = around(Plug, cls, HOLE)
                values = (s.parts[1], prefix), (t.parts[1], filled(prefix, rest))
                yield Facing(values=values), ((s.parts[2], filled(rest, t.parts[2])),)

    def _fork_steps(self, s: Plug, t: Plug) -> Choices:
        automata, classes = self._automata, (s.parts[0], t.parts[0])
        for pair in automata.product(*classes):
            for frames in product(*map(automata.tops, pair)):
                if any(frame is HOLE for frame in frames):
                    continue
                nodes = [filled(frame, plug.parts[2]) for frame, plug in zip(frames, (s, t))]
                for more, parts in self._node_steps(*nodes):
                    # Each way goes on in a `Plug`, and the two must not face each other.
                    if not any(all(Plug in map(type, subterms(p)) for p in ps) for ps in parts):
                        prefix = around(Plug, automata.prefixes(*classes, [pair]), HOLE)
                        values = [(p.parts[1], filled(prefix, f)) for p, f in zip((s, t), frames)]
                        yield more.plus(Facing(values=tuple(values))), parts

    # Letrecs

    def _written_steps(self, s: Any, t: Any) -> Choices:
        """Each written binding goes with a written one, or into one of the other side's EnvVars."""
        rests = Facing(shares=tuple(product(s.envs, t.envs)), split=(*s.envs, *t.envs))
        ours, theirs = s.bindings, t.bindings
        fitting = [[at for at, b in enumerate(theirs) if self._may_meet(v, b[1])] for _, v in ours]
        for targets, others in dealings(fitting, len(theirs), s.envs, t.envs):
            pairs = [(pair, theirs[at]) for pair, at in zip(ours, targets) if type(at) is int]
            facing = rests._replace(names=tuple([(b, a) for (a, _), (b, _) in pairs]))
            parts = [(value, v) for (_, value), (_, v) in pairs]
            steps = [self._taken(e, *pair) for pair, e in zip(ours, targets) if type(e) is EnvVar]
            steps += [next(_turned(iter([self._taken(env, *theirs[at])]))) for env, at in others]
            for more, checks in steps:
                facing, parts = facing.plus(more), [*parts, *checks]
            yield facing, tuple(parts)

    def _taken(self, env: EnvVar, binder: Atom, value: Term) -> tuple[Facing, Any]:
        """An outer binding or chain goes into an inner EnvVar."""
        cls, last, values = class_of(env), value, []
        if cls and type(value) is Chain:
            context, variable, last = value.parts
            automata = self._automata
            ends = [
                (a, b)
                for a, b in automata.product(context, cls)
                if has_form(a, HOLE) and automata.includes(b, SORT_CLASSES[Blank.ATOM])
            ]
            links = around(Chain, automata.prefixes(context, cls, ends), HOLE)
            value, values = filled(links, last), [(variable, [(None, links)])]
        facing = Facing(names=((binder, binder),), taken=((env, (binder, value)),))
        return facing._replace(values=tuple(values)), ((last, member(cls)),) * bool(cls)

    def _pool_steps(self, partners: dict[Atom, Atom], s: _Pool, t: _Pool) -> Choices:
        """One item is placed: one whose partner is known, or else a written one, or a chain."""
        items = [(*pair, is_inner) for is_inner, pool in enumerate((s, t)) for pair in pool[0]]
        if all(type(value) is not Chain for _, value, _ in items):
            return self._written_steps(s, t)
        binder, value, is_inner = min(
            items, key=lambda i: (i[0] not in partners, type(i[1]) is Chain)
        )
        s, t = (t, s) if is_inner else (s, t)
        if binder in partners:
            return _turned(self._paired(s, binder, t, partners[binder]), bool(is_inner))
        return _turned(self._placed(s, binder, value, t), bool(is_inner))

    def _placed(self, s: _Pool, binder: Atom, value: Term, t: _Pool) -> Choices:
        yield from _entries(s, binder, t)
        for env in t.envs:
            more, checks = self._taken(env, binder, value)
            yield more, (*checks, (s.with_(binder), t))
            if type(value) is not Chain:
                continue
            # The chain may leave this EnvVar, for another chain or for another EnvVar.
            cls, variable, filler = value.parts
            links, onward = linked(cls, cls)
            first, rest = chain_bindings(binder, links, filler)
            more, checks = self._taken(env, *first)
            more = more.plus(Facing(values=((variable, links),)))
            for entry, parts in _entries(s.with_(binder, rest), onward, t):
                yield more.plus(entry), (*checks, *parts)
            for other in (other for other in t.envs if other is not env):
                lost = Facing(taken=((other, (onward, new_variable())),), endless=(value,))
                yield more.plus(lost), (*checks, (s.opened(binder), t))

    def _paired(self, s: _Pool, a: Atom, t: _Pool, b: Atom) -> Choices:
        """The two bindings are one. If one is a chain's, then so is the other, or it is written."""
        if b not in (theirs := dict(t.bindings)):
            return
        u, v = dict(s.bindings)[a], theirs[b]
        if type(v) is not Chain:
            yield Facing(), ((u, v), (s.with_(a), t.with_(b)))
        elif type(u) is not Chain:
            for links in ([(None, HOLE)], linked(v.parts[0], None)[0]):
                pool = t.with_(b, *chain_bindings(b, links, v.parts[2]))
                yield Facing(values=((v.parts[1], links),)), ((s, pool),)
        elif self._may_fork(u.parts[0], v.parts[0]):  # They could meet and part again, at will.
            yield Facing(endless=(u, v)), ((s.opened(a), t.opened(b)),)
        else:
            yield from self._together(s, a, t, b, goes_on=False)
            yield from self._together(s, a, t, b, goes_on=True)
            yield from _turned(self._together(t, b, s, a, goes_on=True))

    def _together(self, s: _Pool, a: Atom, t: _Pool, b: Atom, goes_on: bool) -> Choices:
        """Two chains run together until the first ends."""
        (_, ours, end), (cls, theirs, filler) = (dict(p[0])[x].parts for p, x in ((s, a), (t, b)))
        shared = around(Chain, self._automata.meet(class_of(ours), cls), HOLE)
        (_, link), *rest = linked(cls, None)[0] if goes_on else [(None, HOLE)]
        values = (ours, [(None, shared)]), (theirs, [(None, filled(shared, link)), *rest])
        pools = s.with_(a), t.with_(b, *chain_bindings(b, rest, filler))
        yield Facing(values=values), ((end, filled(link, filler)), pools)

    def _may_fork(self, first: Class, second: Class) -> bool:
        """Whether one term can be a link of each class, with two holes."""
        if (first, second) not in self._forking:
            steps = self._fork_steps(
                around(Plug, first, Atom("a")), around(Plug, second, Atom("b"))
            )
            self._forking[first, second] = any(True for _ in self._completed(Facing(), steps))
        return self._forking[first, second]


def _entries(s: _Pool, binder: Atom, t: _Pool) -> Choices:
    """The binder is that of one of the other's bindings, or a later one of one of its chains."""
    for other, value in t.bindings:
        yield Facing(names=((other, binder),)), ((s, t),)
        if type(value) is Chain:
            cls, variable, filler = value.parts
            links, later = linked(cls, cls)
            pool = t.with_(other, *chain_bindings(other, links, filler))
            yield Facing(names=((later, binder),), values=((variable, links),)), ((s, pool),)
