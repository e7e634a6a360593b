"""Filling a context's hole, and working out the computed terms whose parts are known."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from nomkanren.collector import collecting_rarely
from nomkanren.deadline import checkpoint
from nomkanren.errors import NomkanrenError
from nomkanren.terms.atoms import Atom
from nomkanren.terms.computed import HOLE, Chain, Context, Plug, Replace, holds_computed
from nomkanren.terms.nodes import Lam, Letrec, is_env
from nomkanren.terms.protocol import Term, rebuild, split
from nomkanren.terms.structure import bottom_up
from nomkanren.terms.traversal.replacing import Replacement
from nomkanren.terms.traversal.support import Support


def layers_of(context: Term) -> tuple[list[Sequence[Term]], Term]:
    """The known layers, outermost first, and what is inside them: `HOLE`, if all are known."""
    layers = []
    while type(context) is Context:
        *layer, context = context.parts
        layers.append(layer)
    return layers, context  # type: ignore[return-value]


def plugged(layers: Sequence[Sequence[Term]], term: Term) -> Term:
    """The term inside a context's layers, whose binders capture."""
    for kind, first, *others in reversed(layers):
        checkpoint()
        if kind == "part":
            term = rebuild(first, [term if part is HOLE else part for part in split(first)[1]])
        elif kind == "λ":
            term = Lam(first, term)
        elif kind == "body":
            term = Letrec(first, term)
        elif kind == "binding":
            term = Letrec([(others[0], term), *first], others[1])
        else:
            raise NomkanrenError("the value of a chain can't serve as a context")
    return term


def binders_in(layers: Sequence[Sequence[Term]]) -> list[Term]:
    """The binders above the hole, and the EnvVars that hold more of them."""
    found = []
    for kind, first, *others in layers:
        if kind in ("body", "binding"):
            found += [item if is_env(item) else item[0] for item in first]
        found += [first] if kind == "λ" else others[:1]
    return found


def links_of(binder: Term, chain: Term, term: Term) -> list[tuple[Term, Term]] | None:
    """A chain's bindings, if all of it is known."""
    links, end = layers_of(chain)
    bindings = []
    for kind, context, *following in links:
        layers, inside = layers_of(context)
        if kind != "link" or inside is not HOLE:
            return None
        bindings.append((binder, plugged(layers, following[0])))
        binder = following[0]
    return [*bindings, (binder, term)] if end is HOLE else None


def evaluated(term: Term) -> Term:
    """With the result in place of each computed term whose operands are known."""
    if not holds_computed([term]):
        return term
    support, results = Support(), dict[int, Term]()
    for node, _, parts in bottom_up([term]):
        new = [results.get(id(part), part) for part in parts]
        result = node if all(a is b for a, b in zip(new, parts)) else rebuild(node, new)
        results[id(node)] = _result(result, support)
    return results.get(id(term), term)


def _result(node: Term, support: Support) -> Term:
    if type(node) is Plug:
        layers, inside = layers_of(node.parts[1])
        return plugged(layers, node.parts[2]) if inside is HOLE else node
    if type(node) is Replace:
        term, atom, value = node.parts
        is_known = type(atom) is Atom and support(term)[1]
        return Replacement(support)({atom: value}, term) if is_known else node
    if isinstance(node, Letrec) and Chain in map(type, node.values):
        bindings = []
        for binder, value in node.bindings:
            links = links_of(binder, *value.parts[1:]) if type(value) is Chain else None
            bindings += links or [(binder, value)]
        return Letrec([*bindings, *node.envs], node.body)
    return node


@collecting_rarely
def replace_free(values: Mapping[Atom, Term], t: Term) -> Term:
    r"""Return a term with some free atoms replaced, all at once and without capture.

    Args:
        values: A mapping from atoms to the terms that take their places.
        t: Any kind of term. A variable in it becomes `X{a := value}`, which goals take.

    Raises:
        NomkanrenError: A key is not an atom.

    Example:
        >>> a, b = atoms("a b")
        >>> replace_free({a: b}, parse(r"\b. plus(a, b)"))
        λb1. plus(b, b1)
    """
    if not isinstance(values, Mapping):
        raise NomkanrenError("replace_free takes a mapping from atoms to terms, then a term")
    for key in values:
        if type(key) is not Atom:
            raise NomkanrenError(
                f"replace_free replaces atoms, and {key!r} is none; for variables, use substitute"
            )
    return Replacement(Support())({a: evaluated(v) for a, v in values.items()}, evaluated(t))
