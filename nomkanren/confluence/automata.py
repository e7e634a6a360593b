"""Classes as tree automata: which includes which, what two have in common, and the classes of
the pieces that a context can be cut into.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from itertools import count, product
from string import ascii_lowercase
from typing import Any, NamedTuple

from cons.core import ConsPair

from nomkanren.confluence.forms import (
    SORT_CLASSES,
    class_with,
    dealings,
    instance,
    is_regular,
    is_regular_class,
    reached,
)
from nomkanren.deadline import checkpoint
from nomkanren.languages.matching import SORTS
from nomkanren.rewriting.patterns import may_unify
from nomkanren.terms.atoms import Atom
from nomkanren.terms.cells import aligned
from nomkanren.terms.computed import (
    ANY,
    HOLE,
    Blank,
    Class,
    Family,
    class_of,
    classed_env,
    holes_in,
)
from nomkanren.terms.nodes import EnvVar, Lam, Letrec
from nomkanren.terms.protocol import COMPOUND, KIND, Term, rebuild, split

# Any term, and any tail of a list, where no step can be taken.
ANYTHING, ANY_TAIL = class_with(ANY), class_with(ANY)
Pair = tuple[Class, Class]


class Shape(NamedTuple):
    """The top of a form, with a class for each part. A letrec's body is its last part.

    `node` only tells the kind of node. A letrec there may have other bindings.
    """

    node: Term
    parts: tuple[Class, ...] = ()
    envs: tuple[Class, ...] = ()


class Automata:
    """It makes the classes that are asked for, unless one of those `given` has the same members.

    A class that it makes has a name only once it is needed.
    """

    def __init__(self, given: Iterable[Class] = (), unnamed: Iterable[Class] = ()) -> None:
        """The file has no name for those in `unnamed`, which were made earlier."""
        self.given, self._unnamed = list(given), list(unnamed)
        self._distinct = [c for c in self.given if is_regular_class(c)]
        self._distinct.append(class_with(HOLE, is_context=True))
        self._names = {cls.name for cls in self.given}
        self._stems: dict[Class, str] = {}
        self._of_forms: dict[Hashable, tuple[Class, Term]] = {}
        self._shapes: dict[Class, list[Shape]] = {}
        self._included: dict[Hashable, bool] = {}
        self._meets: dict[Pair, Class | None] = {}
        self._products: dict[Pair, dict[Pair, list[tuple[Shape, Pair]]]] = {}
        self._prefixes: dict[Hashable, Class | None] = {}

    def of(self, form: Term) -> Class:
        """The class that has just this form."""
        if type(form) is Class:
            return form
        if form is ANY:
            return ANYTHING
        if type(form) is Blank and form in SORT_CLASSES:
            return SORT_CLASSES[form]
        key = form if type(form) is str else id(form)
        if key not in self._of_forms:
            self._of_forms[key] = class_with(form, is_context=bool(holes_in(form))), form
        return self._of_forms[key][0]

    def shapes(self, cls: Class) -> list[Shape]:
        """Those of its forms that are regular."""
        if cls not in self._shapes:
            self._shapes[cls] = [self._shape(form) for form in cls.forms if is_regular(form)]
        return self._shapes[cls]

    def _shape(self, form: Term) -> Shape:
        if isinstance(form, Letrec):
            envs = tuple([class_of(env) or ANYTHING for env in form.envs])
            return Shape(form, tuple(map(self.of, (*form.values, form.body))), envs)
        if KIND[type(form)] < COMPOUND:
            return Shape(form)
        parts = [form.body] if isinstance(form, Lam) else split(form)[1]
        return Shape(form, tuple(map(self.of, parts)))

    def states(self, cls: Class) -> list[Class]:
        """The class, and those of its forms' parts, at any depth."""
        found = [cls]
        for each in found:
            parts = [part for shape in self.shapes(each) for part in (*shape.parts, *shape.envs)]
            found += [part for part in dict.fromkeys(parts) if part not in found]
        return found

    def _pairings(self, f: Shape, g: Shape) -> Iterator[tuple[Term, list[Pair], list[Pair], bool]]:
        """Each way for a term to have both shapes: its node, the two classes of each part and of
        each rest, and whether g asks for no more of that node than f does.
        """
        s, t = f.node, g.node
        if t is ANY:
            free = [ANYTHING, ANY_TAIL] if type(s) is ConsPair else [ANYTHING] * len(f.parts)
            yield s, list(zip(f.parts, free)), [(env, ANYTHING) for env in f.envs], True
        elif s is ANY:
            yield t, [(ANYTHING, p) for p in g.parts], [(ANYTHING, e) for e in g.envs], False
        elif Blank in (type(s), type(t)):
            if s is t or _is_of_sort(s, t):
                yield s, [], [], True
            elif _is_of_sort(t, s):
                yield t, [], [], False
        elif isinstance(s, Letrec) and isinstance(t, Letrec):
            *ours, body = f.parts
            size = len(g.parts) - 1
            for targets, others in dealings([range(size)] * len(ours), size, f.envs, g.envs):
                pairs = [
                    (p, g.parts[at] if type(at) is int else at) for p, at in zip(ours, targets)
                ]
                pairs += [(env, g.parts[at]) for env, at in others]
                yield s, [*pairs, (body, g.parts[-1])], list(product(f.envs, g.envs)), not others
        elif isinstance(s, Lam) and isinstance(t, Lam):
            yield s, list(zip(f.parts, g.parts)), [], True
        elif KIND[type(s)] == KIND[type(t)] == COMPOUND:
            halves = aligned(rebuild(s, f.parts), rebuild(t, g.parts))
            pairs = [(self.of(a), self.of(b)) for a, b in zip(*halves or ())]
            if halves and not any(_are_other_symbols(*pair) for pair in pairs):
                is_cell = type(t) is ConsPair
                yield t if is_cell else s, pairs, [], is_cell or type(s) is not ConsPair
        elif s is t or (type(s) is not Atom and KIND[type(s)] < COMPOUND and may_unify(s, t)):
            yield s, [], [], True

    # Inclusion

    def includes(self, big: Class, small: Class, inside: Class | None = None) -> bool:
        """Whether big has each member of small, with any member of `inside` in its hole.

        One form of big must serve for each form of small, so only True is sure.
        """
        known, needs, start = self._included, dict[Any, Any](), (big, small, inside)
        for claim in (work := [start]):
            checkpoint()
            if claim not in known and claim not in needs:
                needs[claim] = forms = self._needs(*claim)
                work += [c for ways in forms for way in ways for some in way for c in some]
        found = dict.fromkeys(needs, True)

        def holds(way: Any) -> bool:
            return all(any(known.get(c) or found.get(c) for c in some) for some in way)

        while failed := [
            claim
            for claim, forms in needs.items()
            if found[claim] and not all(any(map(holds, ways)) for ways in forms)
        ]:
            checkpoint()
            found.update(dict.fromkeys(failed, False))
        known.update(found)
        return known[start]

    def _needs(self, big: Class, small: Class, inside: Class | None) -> list[Any]:
        """For each form of small, the ways to have it. A way needs one claim from each list."""
        inside = inside if small.is_context else None
        if big.is_context != (inside or small).is_context:
            return [[]]
        if (big is small and not inside) or any(g.node is ANY for g in self.shapes(big)):
            return []
        return [
            [[[(big, inside, None)]]]
            if inside and f.node is HOLE
            else [
                [[(b, a, inside)] for a, b in pairs]
                + [[(b, a, None) for b in g.envs] for a in f.envs]
                for g in self.shapes(big)
                for _, pairs, _, is_within in self._pairings(f, g)
                if is_within
            ]
            for f in self.shapes(small)
        ]

    # New classes

    def meet(self, first: Class | None, second: Class | None) -> Class | None:
        """The class of the members that both have, if there are any. None is given for any term."""
        first, second, new = first or ANYTHING, second or ANYTHING, dict[Pair, Class]()

        def met(a: Class, b: Class) -> Class | None:
            if a.is_context != b.is_context:
                return None
            if self.includes(b, a) or self.includes(a, b):
                return a if self.includes(b, a) else b
            if (a, b) not in self._meets and (a, b) not in new:
                new[a, b] = self._new(a if a.name else b)
                work.append((a, b))
            return new.get((a, b)) or self._meets[a, b]

        work: list[Pair] = []
        result = met(first, second)
        for a, b in work:
            self._shapes[new[a, b]] = [
                Shape(node, parts, tuple(filter(None, [met(*pair) for pair in envs])))  # type: ignore[arg-type]
                for f, g in product(self.shapes(a), self.shapes(b))
                for node, pairs, envs, _ in self._pairings(f, g)
                if None not in (parts := tuple([met(*pair) for pair in pairs]))
            ]
        settled = self._settled(list(new.values()))
        self._meets.update({pair: settled[cls] for pair, cls in new.items()})
        return self._meets[first, second] if work else result

    def product(self, context: Class, other: Class) -> dict[Pair, list[tuple[Shape, Pair]]]:
        """The pairs of classes that the two come to on one way down, each with the frames that
        lead on from it. If the other is a term class, that way may go into any of its parts.
        """
        if (context, other) not in self._products:
            graph = self._products[context, other] = dict[Pair, Any]()
            for a, b in (work := [(context, other)]):
                if (a, b) not in graph:
                    graph[a, b] = list(self._frames(a, b))
                    work += [pair for _, pair in graph[a, b]]
        return self._products[context, other]

    def _frames(self, a: Class, b: Class) -> Iterator[tuple[Shape, Pair]]:
        for f, g in product(self.shapes(a), self.shapes(b)):
            for node, pairs, envs, _ in self._pairings(f, g) if f.node is not HOLE else ():
                (path,) = [pair for pair in pairs if pair[0].is_context]
                parts: Any = [pair[0] if pair is path else self.meet(*pair) for pair in pairs]
                if None not in parts:
                    rests = tuple(filter(None, [self.meet(*pair) for pair in envs]))
                    yield Shape(node, tuple(parts), rests), path

    def prefixes(self, context: Class, other: Class, ends: list[Pair]) -> Class | None:
        """The class of the ways down in the `product` that come to one of these pairs, if any."""
        graph = self.product(context, other)
        key = context, other, tuple(ends)
        if key not in self._prefixes:
            new = {pair: self._new(context) for pair in graph}
            for pair, frames in graph.items():
                self._shapes[new[pair]] = [Shape(HOLE)] * (pair in ends) + [
                    f._replace(parts=tuple([new[to] if p.is_context else p for p in f.parts]))
                    for f, to in frames
                ]
            self._prefixes[key] = self._settled(list(new.values()))[new[context, other]]
        return self._prefixes[key]

    def nonempty(self, context: Class) -> Class | None:
        if context not in self._prefixes:
            new = self._new(context)
            self._shapes[new] = [shape for shape in self.shapes(context) if shape.node is not HOLE]
            self._prefixes[context] = self._settled([new])[new]
        return self._prefixes[context]

    def _new(self, model: Class) -> Class:
        cls = Class("")
        cls.is_context, self._stems[cls] = model.is_context, self._stems.get(model, model.name)
        return cls

    def _settled(self, new: list[Class]) -> dict[Class, Class | None]:
        """For each of these, None if it has no members, or else the first class that equals it."""
        empty = set(new)
        while found := [
            c for c in empty if any(empty.isdisjoint(s.parts) for s in self._shapes[c])
        ]:
            checkpoint()
            empty.difference_update(found)
        live = [cls for cls in new if cls not in empty]
        for cls in live:
            self._shapes[cls] = [
                shape._replace(envs=tuple([env for env in shape.envs if env not in empty]))
                for shape in self._shapes[cls]
                if empty.isdisjoint(shape.parts)
            ]
        twins: dict[Class, Any] = dict.fromkeys(empty)
        for cls in live:
            equal = (c for c in self._distinct if self.includes(c, cls) and self.includes(cls, c))
            twins[cls] = next(equal, cls)
            if twins[cls] is cls:
                self._distinct.append(cls)
        family = Family(live)
        for cls in live:
            cls.family = family
            shapes = [
                Shape(node, *[tuple([twins.get(p, p) for p in each]) for each in (parts, envs)])
                for node, parts, envs in self._shapes[cls]
            ]
            self._shapes[cls] = list({_shape_key(shape): shape for shape in shapes}.values())
            cls.forms = list(map(self._form, self._shapes[cls]))
            cls.atoms = cls.atoms.union(*[each.atoms for each in self.given])
        return twins

    def tops(self, cls: Class) -> list[Term]:
        """An instance of each form's top node, with variables and contexts for what is below it.

        With whole forms, two classes such as `f(f(K))` could stay out of step for ever.
        """
        return [instance(self._form(shape, is_shallow=True)) for shape in self.shapes(cls)]

    def _form(self, shape: Shape, is_shallow: bool = False) -> Term:
        """The parts that have no names are written out, unless it `is_shallow`."""
        node, classes, envs = shape
        parts = [
            c if c.name or c in self._stems or (is_shallow and not _is_leaf(c)) else c.forms[0]
            for c in classes
        ]
        parts = [
            p.forms[0] if type(p) is Class and p in SORT_CLASSES.values() else p for p in parts
        ]
        if isinstance(node, Letrec):
            rests = [
                EnvVar("_") if env is ANYTHING else classed_env(self.name(env), env)
                for env in dict.fromkeys(envs)
            ]
            return Letrec([*[(Atom.new(), part) for part in parts[:-1]], *rests], parts[-1])
        if isinstance(node, Lam):
            return Lam(Atom.new(), *parts)
        return rebuild(node, parts) if KIND[type(node)] == COMPOUND else node

    def unnamed_in(self, terms: Term) -> tuple[Class, ...]:
        """The classes of these terms that the file has no name for. Each gets one."""
        new = [cls for cls in reached(terms) if cls not in self.given or cls in self._unnamed]
        return tuple(
            [cls for cls in new if self.name(cls) not in [sort.value for sort in SORT_CLASSES]]
        )

    def name(self, cls: Class) -> str:
        """A class that is cut from K is called K_a, K_b and so on."""
        if not cls.name:
            letters = ("".join(each) for n in count(1) for each in product(*[ascii_lowercase] * n))
            names = (
                f"{self._stems.get(cls) or 'TK'[cls.is_context]}_{suffix}" for suffix in letters
            )
            cls.name = next(name for name in names if name not in self._names)
            self._names.add(cls.name)
        return cls.name


def _shape_key(shape: Shape) -> Any:
    """For dropping repeats: two shapes with one key have the same members."""
    node, parts, envs = shape
    is_plain = type(node) in (tuple, list) or KIND[type(node)] > COMPOUND
    return isinstance(node, Letrec) or (type(node) if is_plain else id(node)), parts, envs


def _is_leaf(cls: Class) -> bool:
    return not cls.is_context and KIND[type(cls.forms[0])] < COMPOUND


def _is_of_sort(leaf: Term, blank: Term) -> bool:
    return type(blank) is Blank and blank in SORTS and SORTS[blank].holds_of(type(leaf))


def _are_other_symbols(first: Class, second: Class) -> bool:
    forms = [*first.forms, *second.forms]
    is_pair = len(first.forms) == len(second.forms) == 1 and {*map(type, forms)} == {str}
    return is_pair and forms[0] != forms[1]
