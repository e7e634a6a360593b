"""What ground terms are, in the notation of tests/reference, which shares no code with the solver.

Lists and tuples are read as the cells that spell them, and an environment as a letrec's bindings.
"""

from dataclasses import dataclass
from typing import Any

from cons.core import ConsPair
from unification import Var

from nomkanren import Atom, EnvVar, Lam, Letrec, Suspension
from tests.reference.language import act, binders, equivalent, parts, read_perm, swap


@dataclass(frozen=True)
class Pair:
    """A user's own class of terms."""

    left: Any
    right: Any


class NoTerm(Exception):
    """A binder is no atom, or one letrec has it twice."""


def constant(value):
    return "fun", (value,), ()


def sequence(items, end):
    for item in reversed(items):
        end = "fun", "cell", (item, end)
    return end


def instance(term, values):
    """`values` has the variables' values in this notation, and the EnvVars' lists of bindings."""
    match term:
        case Atom():
            return "atom", term
        case Suspension(perm, variable):
            return act(read_perm(perm), values[variable])
        case Lam(binder, body):
            return "lam", atom_in(instance(binder, values)), instance(body, values)
        case Letrec(bindings, body):
            pairs = [(atom_in(instance(b, values)), instance(v, values)) for b, v in bindings]
            pairs += [pair for env in term.envs for pair in instance(env, values)[1]]
            if len(dict(pairs)) < len(pairs):
                raise NoTerm
            return "rec", tuple(pairs), instance(body, values)
        case Pair(left, right):
            return "fun", Pair, (instance(left, values), instance(right, values))
        case tuple() | list():
            return sequence([instance(item, values) for item in term], ("fun", type(term), ()))
    if type(term) is ConsPair:
        return sequence([instance(term.car, values)], instance(term.cdr, values))
    return values[term] if issubclass(type(term), Var | EnvVar) else constant(term)


def value_of(variable, term):
    if isinstance(variable, EnvVar):
        return "rec", tuple((atom, instance(value, {})) for atom, value in term), constant(0)
    return instance(term, {})


def atom_in(e):
    if e[0] != "atom":
        raise NoTerm
    return e[1]


def is_constant(e, *classes):
    return e[0] == "fun" and type(e[1]) is tuple and type(e[1][0]) in classes


def items(e):
    """A sequence's items, and what ends it."""
    found = []
    while e[:2] == ("fun", "cell"):
        found.append(e[2][0])
        e = e[2][1]
    return found, e


def occurs_in(part, whole):
    """A sequence's tails are no subterms, unless they are no sequence."""
    for binder in binders(whole):
        whole = act(swap(binder, object()), whole)
    inside, end = items(whole)
    if not inside:
        inside = parts(whole)
    elif end[:2] not in (("fun", list), ("fun", tuple)):
        inside.append(end)
    return equivalent(part, whole) or any(occurs_in(part, each) for each in inside)


def has_path(start, end, edges):
    """Bottom-up: we add nodes until no edge gives another."""
    reached = [target for source, target in edges if equivalent(source, start)]
    for node in reached:
        for source, target in edges:
            if equivalent(source, node) and not any(equivalent(target, old) for old in reached):
                reached.append(target)
    return any(equivalent(node, end) for node in reached)


def replaced(e, atom, value):
    """The value must have no free atom."""
    if e[0] == "atom" or atom in binders(e):
        return value if e == ("atom", atom) else e
    if e[0] == "rec":
        pairs = tuple((binder, replaced(part, atom, value)) for binder, part in e[1])
        return "rec", pairs, replaced(e[2], atom, value)
    new = [replaced(part, atom, value) for part in parts(e)]
    return e[0], e[1], new[0] if e[0] == "lam" else tuple(new)


def _arguments_of_f(e):
    found, end = items(e)
    return found[1:] if found[:1] == [constant("f")] and end[:2] == ("fun", tuple) else []


def is_small(e):
    """Atom | 0 | String | f(Small) | λx. Small | letrec $Small in _"""
    if e[0] != "fun":
        inside = [part for _, part in e[1]] if e[0] == "rec" else e[2:]
        return all(map(is_small, inside))
    inside = _arguments_of_f(e)
    return e == constant(0) or is_constant(e, str) or (len(inside) == 1 and is_small(inside[0]))


def has_zero_in_context(e):
    """□ | f(K) | f(Small, K) | λx. K"""
    inside = [e[2]] if e[0] == "lam" else _arguments_of_f(e)
    if len(inside) == 1 or (len(inside) == 2 and is_small(inside[0])):
        return has_zero_in_context(inside[-1])
    return e == constant(0)
