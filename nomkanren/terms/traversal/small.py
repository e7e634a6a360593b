"""A short cut past `Instantiation` for the usual result, which is small and ground."""

from __future__ import annotations

from operator import is_
from typing import Any

from cons.core import ConsPair

from nomkanren.terms.cells import cell, prepended
from nomkanren.terms.nodes import Lam, Moved, moved, unchecked_lam
from nomkanren.terms.perms import Perm
from nomkanren.terms.protocol import LEAVES, Term
from nomkanren.terms.traversal.walking import UNBOUND, Bindings, walk
from nomkanren.terms.variables import PLAIN_VARIABLES, NewVariable

# It recurses, but no deeper than the number of nodes that it reads.
_MOST_NODES, _MOST_PUSHED = 40, 12


class _NotSmall(Exception):
    pass


def small_value(term: Term, bindings: Bindings) -> Term:
    """The term's value, if that is made of a few tuples, lists and λs; otherwise `UNBOUND`."""
    try:
        return _written(term, bindings.get, {})
    except _NotSmall:
        return UNBOUND


def _written(term: Term, value_of: Any, done: dict[int, Term]) -> Term:
    while type(term) in PLAIN_VARIABLES:
        term = value_of(term.token, UNBOUND)
    cls = type(term)
    if cls in LEAVES:
        return term
    if id(term) in done and done[id(term)] is not UNBOUND:
        return done[id(term)]
    if id(term) in done or len(done) > _MOST_NODES:  # A node that is under way is on a cycle.
        raise _NotSmall
    done[id(term)] = UNBOUND
    if cls is Lam:
        body = _written(term.body, value_of, done)
        result = term if body is term.body else unchecked_lam(term.binder, body)
    elif cls is ConsPair:
        head, tail = _written(term.car, value_of, done), _written(term.cdr, value_of, done)
        is_same = head is term.car and tail is term.cdr and not isinstance(tail, list | tuple)
        result = term if is_same else prepended((head,), tail)
    elif (cls is tuple or cls is list) and len(term) < _MOST_NODES:
        parts = [part if type(part) is str else _written(part, value_of, done) for part in term]
        result = term if all(map(is_, parts, term)) else cls(parts)
    else:
        raise _NotSmall
    done[id(term)] = result
    return result


def small_image(perm: Perm, term: Term, bindings: Bindings, unknown: list[Term]) -> Term:
    """perm·term with the permutation pushed down to the open variables, which are added to
    `unknown`; or `UNBOUND`, unless it is made of a few tuples, cells and λs.
    """
    try:
        return _pushed(perm, term, bindings, unknown, [])
    except _NotSmall:
        return UNBOUND


def _pushed(perm: Perm, term: Term, bindings: Bindings, unknown: list[Term], read: Any) -> Term:
    if type(term) is NewVariable or type(term) is Moved:
        perm, term = walk(term, bindings, perm)
    cls = type(term)
    if cls in LEAVES:
        return perm.images.get(term, term)
    if cls is NewVariable:
        unknown.append(term)
        return moved(perm, term)
    read.append(term)
    if len(read) > _MOST_PUSHED:
        raise _NotSmall
    if cls is Lam:
        binder = perm.images.get(term.binder, term.binder)
        return unchecked_lam(binder, _pushed(perm, term.body, bindings, unknown, read))
    if cls is ConsPair:
        return cell(*[_pushed(perm, p, bindings, unknown, read) for p in (term.car, term.cdr)])
    if (cls is tuple or cls is list) and len(term) < _MOST_PUSHED:
        return cls(
            [p if type(p) is str else _pushed(perm, p, bindings, unknown, read) for p in term]
        )
    raise _NotSmall
