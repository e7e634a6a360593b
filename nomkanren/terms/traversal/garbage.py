"""Garbage: the bindings of a letrec that its body doesn't need (section 6 of the paper)."""

from nomkanren.errors import NomkanrenError
from nomkanren.terms.atoms import Atom
from nomkanren.terms.nodes import Letrec
from nomkanren.terms.protocol import Term
from nomkanren.terms.structure import mapped
from nomkanren.terms.traversal.plugging import fully_evaluated
from nomkanren.terms.traversal.support import Support


def trimmed(letrec: Letrec, support: Support) -> Letrec:
    """A letrec without its own garbage: the very same object, if it has none."""
    unreached = dict(letrec.bindings)
    needed = [*letrec.envs, letrec.body]
    if not all(type(binder) is Atom for binder in unreached):
        raise NomkanrenError("can't tell which bindings are garbage while a binder is a variable")
    for term in needed:
        if not unreached:
            break
        free = support(term)[0]
        smaller, larger = sorted((free, unreached), key=len)
        needed += [unreached.pop(atom) for atom in list(smaller) if atom in larger]
    if not unreached:
        return letrec
    if not support(needed)[1]:
        raise NomkanrenError(
            f"can't tell whether {next(iter(unreached))!r} is garbage: a variable may mention it"
        )
    return Letrec([pair for pair in letrec.bindings if pair[0] not in unreached], letrec.body)


def has_garbage(term: Term) -> bool:
    """Whether some letrec in `term` has bindings that neither its body nor the others use."""
    term = fully_evaluated(term, "has_garbage")
    return remove_garbage(term) is not term


def remove_garbage(term: Term) -> Term:
    """`term` without garbage. A letrec that loses its last binding gives way to its body."""
    support = Support()

    def cleaned(node: Term) -> Term:
        if isinstance(node, Letrec) and (kept := trimmed(node, support)) is not node:
            return kept if kept.binders else kept.body
        return node

    return mapped(fully_evaluated(term, "remove_garbage"), cleaned)
