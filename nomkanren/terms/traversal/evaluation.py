"""Working out the computed terms whose operands are known."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

from nomkanren.collector import collecting_rarely
from nomkanren.errors import NomkanrenError
from nomkanren.terms.atoms import Atom
from nomkanren.terms.computed import (
    ANY,
    HOLE,
    Chain,
    Plug,
    Replace,
    holds_computed,
    is_computed,
)
from nomkanren.terms.nodes import Lam, Letrec
from nomkanren.terms.protocol import Term
from nomkanren.terms.structure import Node, mapped
from nomkanren.terms.traversal.plugging import layers_of, links_of, plugged
from nomkanren.terms.traversal.replacing import Replacement
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.walking import open_variables, subterms


class BadOperand(NomkanrenError):
    """A computed term has a value where only an atom, a context or a chain can stand."""


def evaluated(term: Term) -> Term:
    """With the result in place of each computed term whose operands are known."""
    return mapped(term, partial(worked_out, Support())) if holds_computed([term]) else term


def worked_out(support: Support, node: Term) -> Term:
    """The result of a computed node whose operands are known, and otherwise the node."""
    if type(node) is Plug:
        layers, inside = layers_of(node.variable)
        if inside is HOLE:
            return plugged(layers, node.filler)
        _require_open(inside, "a context")
    elif type(node) is Replace:
        term, atom, value = node.parts
        if type(atom) is not Atom:
            _require_open(atom, "an atom to replace")
        elif support(term)[1]:
            return Replacement(support)({atom: value}, term)
    elif is_computed(node):
        bindings = []
        for binder, value in node.bindings:
            links = None
            if type(value) is Chain and not (
                links := links_of(binder, value.variable, value.filler)
            ):
                _require_open(value.variable, "a chain")
            bindings += links or [(binder, value)]
        return Letrec([*bindings, *node.envs], node.body)
    return node


def _require_open(operand: Term, wanted: str) -> None:
    if operand is not ANY and not open_variables(operand):
        raise BadOperand(f"{Node.as_text(operand)} stands in the place of {wanted}")


def has_unevaluated(term: Term) -> bool:
    return holds_computed([term]) and any(map(is_computed, subterms(term)))


def fully_evaluated(term: Term, purpose: str) -> Term:
    if has_unevaluated(term := evaluated(term)):
        raise NomkanrenError(
            f"{purpose} can't look into a context or a substitution that waits for a variable"
        )
    return term


def with_scopes_shown(term: Term) -> Term:
    """Evaluated, and then with (λx. M, N) for `M{x := N}`, which has the same atoms free."""

    def shown(node: Term) -> Term:
        if type(node) is not Replace:
            return node
        term, atom, value = node.parts
        return Lam(atom, term), value

    return mapped(evaluated(term), shown)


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
