"""Garbage: the bindings of a letrec that its body doesn't need (section 6 of the paper)."""

from nomkanren.errors import NomkanrenError
from nomkanren.terms.atoms import Atom
from nomkanren.terms.nodes import Letrec
from nomkanren.terms.protocol import Term, rebuild
from nomkanren.terms.structure import bottom_up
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
    results: dict[int, Term] = {}
    for node, _, parts in bottom_up(term):
        new_parts = [results.get(id(part), part) for part in parts]
        unchanged = all(new is old for new, old in zip(new_parts, parts))
        result = node if unchanged else rebuild(node, new_parts)
        if isinstance(result, Letrec) and (kept := trimmed(result, support)) is not result:
            result = kept if kept.binders else kept.body
        results[id(node)] = result
    return results.get(id(term), term)
