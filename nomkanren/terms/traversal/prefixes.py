"""How a term starts: a key that is the same for all the terms that it can equal."""

from collections.abc import Hashable

from cons.core import ConsPair

from nomkanren.terms.cells import as_cell
from nomkanren.terms.nodes import Environment
from nomkanren.terms.perms import IDENTITY
from nomkanren.terms.protocol import ATOM, COMPOUND, CONSTANT, KIND, OPEN, VARIABLE, Term, split
from nomkanren.terms.python.user_rules import RULED
from nomkanren.terms.traversal.walking import UNBOUND, Bindings, walk
from nomkanren.terms.variables import NewVariable

_MOST_TOKENS = 96


def prefix(term: Term, bindings: Bindings) -> Hashable:
    """A term's first few nodes; None if one is a variable, or can't be hashed."""
    while type(term) is NewVariable:  # The usual cases first.
        if (term := bindings.get(term.token, UNBOUND)) is UNBOUND:
            return None
    if (type(term) is int or type(term) is str) and not RULED.active:
        return (hash(term),)
    tokens: list[Hashable] = []
    work = [(IDENTITY, term)]
    while work and len(tokens) < _MOST_TOKENS:
        perm, term = work.pop()
        perm, term = walk(term, bindings, perm)
        cls = type(term)
        kind = KIND[cls]
        if kind in (VARIABLE, OPEN) or cls is Environment or (RULED.active and RULED[cls]):
            return None
        if kind == ATOM:
            tokens.append(perm(term))
        elif cls is not str and cls is not int and (parts := as_cell(term)):
            tokens.append(ConsPair)  # A sequence equals the cells that spell it.
            work += (perm, parts[1]), (perm, parts[0])
        elif kind == CONSTANT:
            try:
                tokens.append(hash(term))
            except TypeError:
                return None
        else:
            tokens.append(kind)
            if kind == COMPOUND:
                work += [(perm, part) for part in split(term)[1][::-1]]
    return tuple(tokens)
