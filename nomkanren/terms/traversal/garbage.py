"""Garbage: the bindings of a letrec that its body doesn't need (section 6 of the paper)."""

from nomkanren.errors import NomkanrenError
from nomkanren.terms.atoms import Atom
from nomkanren.terms.nodes import Letrec
from nomkanren.terms.protocol import Term
from nomkanren.terms.structure import mapped
from nomkanren.terms.traversal.evaluation import fully_evaluated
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
    """Tell whether some letrec in a term has a binding that its body can't reach.

    Args:
        term: Any term.

    Raises:
        NomkanrenError: A binding could be garbage or not, depending on an open variable.

    Example:
        >>> has_garbage(parse("letrec a = f(b); b = a; c = 0 in c"))
        True
    """
    term = fully_evaluated(term, "has_garbage")
    return remove_garbage(term) is not term


def remove_garbage(term: Term) -> Term:
    """Return a term without the bindings that their letrec's body can't reach.

    Args:
        term: Any term. A letrec that loses its last binding gives way to its body.

    Raises:
        NomkanrenError: A binding could be garbage or not, depending on an open variable.

    Example:
        >>> remove_garbage(parse("letrec a = f(b); b = a; c = 0 in c"))
        letrec c = 0 in c
    """
    support = Support()

    def cleaned(node: Term) -> Term:
        if isinstance(node, Letrec) and (kept := trimmed(node, support)) is not node:
            return kept if kept.binders else kept.body
        return node

    return mapped(fully_evaluated(term, "remove_garbage"), cleaned)
