"""The values of contexts and chains: their layers, their binders, and filling their holes."""

from __future__ import annotations

from collections.abc import Sequence

from nomkanren.deadline import checkpoint
from nomkanren.errors import NomkanrenError
from nomkanren.terms.computed import (
    HOLE,
    Context,
)
from nomkanren.terms.nodes import Lam, Letrec, is_env
from nomkanren.terms.protocol import Term, rebuild, split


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
    """The binders above the hole, and the EnvVars that hold more of them. A chain's layers give
    its binders after the first, and those of its contexts as far as they are known.
    """
    found, work = [], list(layers)
    for kind, first, *others in work:
        if kind in ("body", "binding"):
            found += [item if is_env(item) else item[0] for item in first]
        elif kind == "link":
            work += layers_of(first)[0]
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
