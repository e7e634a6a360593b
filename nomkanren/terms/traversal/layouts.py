"""What a λ or letrec binds, as far as a substitution has settled it."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from nomkanren.terms.atoms import Atom
from nomkanren.terms.nodes import EnvVar, Lam, Letrec, lam, moved
from nomkanren.terms.perms import IDENTITY, Perm
from nomkanren.terms.protocol import ATOM, KIND, Term
from nomkanren.terms.traversal.walking import Bindings, walk


class Layout(NamedTuple):
    """pairs  (binder, value). A binder that is known is a bare atom; a λ's has the value None.
    rests  the EnvVars that are still open, each under its permutation.
    """

    pairs: list[tuple[Term, Term]]
    rests: list[Term]

    @property
    def binders(self) -> list[Term]:
        return [binder for binder, _ in self.pairs]

    @property
    def is_known(self) -> bool:
        return not self.rests and all(type(binder) is Atom for binder, _ in self.pairs)

    def unknowns(self, bindings: Bindings) -> list[Hashable]:
        """The tokens of its open binders and EnvVars."""
        ends = (walk(term, bindings)[1] for term in (*self.binders, *self.rests))
        return [end.token for end in ends if hasattr(type(end), "token")]


def settled(term: Term, bindings: Bindings, perm: Perm = IDENTITY) -> Term:
    """The atom that a term is, or else the term with its bound variables looked through."""
    perm, term = walk(term, bindings, perm)
    return perm(term) if KIND[type(term)] == ATOM else moved(perm, term)


def laid_out(
    pairs: Iterable[Sequence[Term]], envs: Sequence[Term], bindings: Bindings, perm: Perm = IDENTITY
) -> Layout:
    """These pairs and those that the EnvVars have, all under a permutation."""
    layout = Layout([(settled(b, bindings, perm), moved(perm, v)) for b, v in pairs], [])
    work = [(perm, env, True) for env in reversed(envs)]
    while work:
        perm, item, is_whole = work.pop()
        is_rest = is_whole or type(walk(item, {})[1]) is EnvVar
        perm, item = walk(item, bindings, perm)
        if type(item) is EnvVar:
            layout.rests.append(moved(perm, item))
        elif is_rest or type(item) is not tuple:
            work += [(perm, inner, False) for inner in reversed(item)]
        else:
            layout.pairs.append((settled(item[0], bindings, perm), moved(perm, item[1])))
    return layout


def layout_of(node: Lam | Letrec, bindings: Bindings, perm: Perm = IDENTITY) -> Layout:
    if isinstance(node, Lam):
        return Layout([(settled(node.binder, bindings, perm), None)], [])
    return laid_out(zip(node.binders, node.values), node.envs, bindings, perm)


def with_known_binders(node: Lam | Letrec, bindings: Bindings) -> Term | None:
    """An open node as an ordinary one, if all its binders are atoms by now, and differ."""
    layout = layout_of(node, bindings)
    if not layout.is_known or len(set(layout.binders)) < len(layout.pairs):
        return None
    return (
        lam(layout.binders[0], node.body)
        if isinstance(node, Lam)
        else Letrec(layout.pairs, node.body)
    )
