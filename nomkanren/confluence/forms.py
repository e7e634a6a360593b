"""The forms of a grammar as patterns, and values for the variables of a pattern.

A context's value is a term with `HOLE` in it. A chain's is a list of bindings, the first of which
has None for its binder, with `HOLE` for what the last one ends in.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import product
from operator import is_
from typing import Any

from nomkanren.deadline import checkpoint
from nomkanren.terms.atoms import Atom, new_atom, stem
from nomkanren.terms.computed import ANY, HOLE, Blank, Chain, Class, Classed, Plug, class_of
from nomkanren.terms.nodes import EnvVar, Lam, Letrec, binders_of, new_env, scope_of
from nomkanren.terms.protocol import COMPOUND, KIND, MOVED, VARIABLE, Term, rebuild, split
from nomkanren.terms.traversal.scopes import ScopedFold
from nomkanren.terms.traversal.support import free_atoms
from nomkanren.terms.traversal.transform import permute
from nomkanren.terms.traversal.walking import subterms
from nomkanren.terms.variables import Variable, new_variable

Values = tuple[tuple[Variable, Term], ...]


def class_with(form: Term, name: str = "", is_context: bool = False) -> Class:
    cls = Class(name)
    cls.forms, cls.is_context = [form], is_context
    return cls


SORT_CLASSES = {b: class_with(b, b.value) for b in (Blank.ATOM, Blank.NUMBER, Blank.STRING)}


def has_form(cls: Class, blank: Blank) -> bool:
    return any(form is blank for form in cls.forms)


def reached(terms: Term) -> list[Class]:
    """The classes that are written in these terms or forms, and all that those use."""
    found: dict[Class, None] = {}
    for term in (work := [terms]):
        checkpoint()
        for part in subterms([term]):
            cls = part if type(part) is Class else class_of(part)
            if cls and cls not in found:
                found[cls] = None
                work.append(cls.forms)
    return list(found)


def is_regular(form: Term) -> bool:
    """Whether a tree automaton can say it: it has no brackets, and uses none of its binders."""
    return not any(
        type(node) in (Plug, Chain)
        or (KIND[type(node)] > COMPOUND and free_atoms(scope_of(node)) & {*binders_of(node)})
        for node in subterms(form)
    )


@lru_cache(256)
def is_regular_class(cls: Class) -> bool:
    return all(is_regular(form) for each in reached(cls) for form in each.forms)


def member(cls: Class | None) -> Variable:
    """A new variable, for any member of the class or, with none, for any term."""
    variable = new_variable()
    return variable if cls is None or has_form(cls, ANY) else Classed(variable.token, cls)


def env_of(cls: Class | None) -> EnvVar:
    return new_env() if cls is None or has_form(cls, ANY) else new_env().confined(member(cls))


def around(kind: type[Plug | Chain], cls: Class | None, filler: Term) -> Term:
    """The filler in a new context or chain of this class, or with no class, in an empty one."""
    return filler if cls is None else kind(cls, member(cls), filler)


class _Instance(ScopedFold[Term]):
    def bind(self, node: Lam | Letrec) -> Sequence[Atom]:
        return [new_atom(stem(binder)) for binder in binders_of(node)]

    def atom(self, atom: Atom, meaning: Atom | None) -> Term:
        return meaning or atom

    def leaf(self, term: Term) -> Term:
        if type(term) is Class:
            return around(Plug, term, HOLE) if term.is_context else member(term)
        if type(term) is EnvVar:
            return env_of(class_of(term))
        return member(SORT_CLASSES.get(term)) if type(term) is Blank and term is not HOLE else term

    def node(self, node: Term, label: Any, parts: list[Term]) -> Term:
        if type(node) in (Plug, Chain):
            return around(type(node), node.parts[0], parts[2])
        return rebuild(node, parts if KIND[type(node)] == COMPOUND else [*label, *parts])

    def is_reusable(self, node: Term) -> bool:
        return False


def instance(form: Term) -> Term:
    """A form with new variables and binders. A frame's instance is a context's value."""
    return _Instance().fold(form)


def linked(cls: Class, first: Class | None) -> tuple[list[tuple[Any, Term]], Atom]:
    """A chain's value: a chain of the class `first`, one link, and then the rest of the chain.
    With it comes the binder that the link leads to.
    """
    binder = new_atom()
    start = around(Chain, first, around(Plug, cls, binder))
    return [(None, start), (binder, around(Chain, cls, HOLE))], binder


def chain_bindings(binder: Atom, value: Term, filler: Term) -> list[tuple[Atom, Term]]:
    return [(name or binder, filled(term, filler)) for name, term in value]


def mapped(term: Term, before: Callable[[Term], Term], after: Callable[[Term], Term]) -> Term:
    """With `before` applied to each part on the way down, and `after` to each node on the way up.

    The parts in which nothing changes stay the same objects.
    """
    results: dict[int, tuple[Term, Term]] = {}
    stack: list[tuple[Any, ...]] = []
    remaining, built = iter((term,)), list[Term]()
    while True:
        for part in remaining:
            if id(part) in results:
                built.append(results[id(part)][0])
            elif KIND[type(node := before(part))] < MOVED:
                built.append(node)
            else:
                checkpoint()
                stack.append((part, node, parts := split(node)[1], remaining, built))
                remaining, built = iter(parts), []
                break
        else:
            if not stack:
                return built[0]
            part, node, parts, remaining, outer = stack.pop()
            if not all(map(is_, built, parts)):
                is_moved = KIND[type(node)] == MOVED
                node = permute(node.perm, *built) if is_moved else rebuild(node, built)
            results[id(part)] = after(node), part
            outer.append(results[id(part)][0])
            built = outer


def same(term: Term) -> Term:
    return term


def filled(context: Term, filler: Term) -> Term:
    """It does not look into the filler, which may be large."""
    mark: list[Term] = []
    return mapped(context, lambda p: mark if p is HOLE else p, lambda n: filler if n is mark else n)


def refined(values: Values, term: Term) -> Term:
    """With these values, which may hold each other's variables, for their variables.

    A context that can have only one form gets that, unless it is a frame in a named class.
    """
    known = {variable.token: value for variable, value in values}

    def has_value(term: Term) -> bool:
        return type(term) is Chain and term.parts[1].token in known

    def expanded(part: Term) -> Term:
        while type(part) is Plug or KIND[type(part)] == VARIABLE:
            cls, variable, filler = part.parts if type(part) is Plug else (None, part, None)
            if cls and len(cls.forms) == 1 and (not cls.name or cls.forms[0] is HOLE):
                known.setdefault(variable.token, instance(cls.forms[0]))
            if variable.token not in known:
                return part
            part = filled(known[variable.token], filler) if cls else known[variable.token]
        if not isinstance(part, Letrec) or not any(map(has_value, part.values)):
            return part
        bindings, work = [], list(reversed(part.bindings))
        while work:
            binder, value = work.pop()
            if has_value(value):
                work += reversed(
                    chain_bindings(binder, known[value.parts[1].token], value.parts[2])
                )
            else:
                bindings.append((binder, value))
        return Letrec([*bindings, *part.envs], part.body)

    return mapped(term, expanded, same)


def unfoldings(variable: Variable, is_chain: bool = False) -> list[Term]:
    """Values for a variable, one level deep, whose instances together are all that it has."""
    cls = class_of(variable)
    if type(variable) is EnvVar:
        return [(), ((new_atom(), member(cls)), env_of(cls))]
    assert cls is not None
    if is_chain:
        return [[(None, HOLE)], linked(cls, None)[0]]
    return list(map(instance, cls.forms))


def binders_over_hole(term: Term) -> list[Term]:
    """The atoms, and the variables for bindings or contexts, that bind on the way to a hole."""
    found: list[Term] = []
    while KIND[type(term)] >= COMPOUND:
        found += own_binders(term)
        inside = (p for p in split(term)[1] if any(leaf is HOLE for leaf in subterms(p)))
        term = next(inside)
    return found if term is HOLE else [term]


@lru_cache(256)
def binds(context: Class) -> bool:
    """Whether some member has a binder above its hole."""
    frames = [instance(form) for cls in reached(context) if cls.is_context for form in cls.forms]
    return any(type(b) in (Atom, EnvVar) for frame in frames for b in binders_over_hole(frame))


def own_binders(node: Term) -> list[Term]:
    if type(node) is Plug:
        return [node.parts[1]]
    if KIND[type(node)] <= COMPOUND:
        return []
    chains = [value.parts[1] for value in getattr(node, "values", ()) if type(value) is Chain]
    return [*binders_of(node), *getattr(node, "envs", ()), *chains]


def in_order(term: Term) -> list[Atom]:
    """Its atoms and binders, from left to right."""
    parts = subterms(term, parts=lambda t, _: split(t)[1] if KIND[type(t)] >= COMPOUND else ())
    return [part for part in parts if type(part) is Atom]


def dealings(
    fitting: Iterable[Iterable[int]], count: int, ours: Sequence[Any], theirs: Sequence[Any]
) -> Iterator[tuple[tuple[Any, ...], list[tuple[Any, int]]]]:
    """How two letrecs' written bindings can meet. They have `count`, and the two have these rests.

    Each of ours gets the index of one of theirs that fits, or one of their rests. Each of theirs
    that is left comes, as an index, with one of our rests.
    """
    for targets in product(*[[*places, *theirs] for places in fitting]):
        checkpoint()
        paired = [at for at in targets if type(at) is int]
        if len(set(paired)) == len(paired):
            others = [at for at in range(count) if at not in paired]
            for homes in product(ours, repeat=len(others)):
                yield targets, list(zip(homes, others))
