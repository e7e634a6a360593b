"""Reading a term through a triangular substitution."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from cons.core import ConsPair

from nomkanren.deadline import checkpoint
from nomkanren.errors import NomkanrenError
from nomkanren.terms.atoms import Atom
from nomkanren.terms.nodes import Environment, OpenLam, binders_of, moved, scope_of
from nomkanren.terms.perms import IDENTITY, Perm
from nomkanren.terms.protocol import (
    ATOM,
    COMPOUND,
    KIND,
    LAMBDA,
    MOVED,
    OPEN,
    VARIABLE,
    Term,
    split,
)
from nomkanren.terms.variables import Variable

# From variables' tokens to terms, which may hold bound variables themselves.
Bindings: TypeAlias = Mapping[Hashable, Term]

NO_BINDINGS: Bindings = {}
UNBOUND: Any = object()


def walk(term: Term, bindings: Bindings, perm: Perm = IDENTITY) -> tuple[Perm, Term]:
    """`perm·term` as a permutation on something that is no bound variable or suspension."""
    while True:
        kind = KIND[type(term)]
        if kind == VARIABLE:
            value = bindings.get(term.token, UNBOUND)
            if value is UNBOUND:
                return perm, term
            term = value
        elif kind == MOVED:
            perm, term = perm * term.perm, term.term
        else:
            return perm, term


def shortcuts(term: Term, bindings: Bindings) -> dict[Hashable, Term]:
    """Bindings that take each variable on the chain from `term` straight to its end."""
    chain = []
    while KIND[type(term)] == MOVED or (KIND[type(term)] == VARIABLE and term.token in bindings):
        chain.append(term)
        term = term.term if KIND[type(term)] == MOVED else bindings[term.token]
    direct, perm = {}, IDENTITY
    for link in reversed(chain):
        if KIND[type(link)] == MOVED:
            perm = link.perm * perm
        else:
            direct[link.token] = moved(perm, term)
    return direct


def below(term: Term, bindings: Bindings) -> Sequence[Term]:
    """What a term is made of, leaving out known binders. A bound variable is made of its value."""
    kind = KIND[type(term)]
    if kind == VARIABLE:
        value = bindings.get(term.token, UNBOUND)
        return () if value is UNBOUND else (value,)
    if kind == OPEN:
        return split(term)[1]
    if kind > COMPOUND:
        return (term.body,) if kind == LAMBDA else scope_of(term)
    if kind == MOVED:
        return (term.term,)
    return split(term)[1] if kind == COMPOUND else ()


def subterms(
    term: Term,
    bindings: Bindings = NO_BINDINGS,
    parts: Callable[[Term, Bindings], Sequence[Term]] = below,
) -> Iterator[Term]:
    """Each distinct object in a term, from left to right, with no permutation applied.

    This is the walker for all that only reads. `parts` may lead it elsewhere, or stop it early.
    """
    seen: dict[int, Term] = {}
    work = [term]
    while work:
        term = work.pop()
        if id(term) not in seen:
            seen[id(term)] = term
            if not len(seen) % 4096:
                checkpoint()
            yield term
            work += reversed(parts(term, bindings))


def is_unbound(term: Term, bindings: Bindings) -> bool:
    """Whether it leads to an open variable, perhaps under a permutation."""
    return KIND[type(walk(term, bindings)[1])] == VARIABLE


def open_variables(term: Term, bindings: Bindings = NO_BINDINGS) -> dict[Hashable, Variable]:
    """The unbound variables and EnvVars by token, in order of appearance."""
    return {
        part.token: part
        for part in subterms(term, bindings)
        if KIND[type(part)] == VARIABLE and part.token not in bindings
    }


def holds_open_binder(term: Term, bindings: Bindings = NO_BINDINGS) -> bool:
    """Whether a term has a variable in a binder's place, or an EnvVar."""
    parts = subterms(term, bindings) if OpenLam.any_exist else ()
    return any(KIND[type(part)] == OPEN for part in parts)


def require_ground(term: Term, purpose: str, bindings: Bindings = NO_BINDINGS) -> None:
    for variable in open_variables(term, bindings).values():
        name = str(variable).removeprefix("~")
        raise NomkanrenError(f"{purpose} needs a ground term, but the variable {name} is open")


def mentioned_atoms(term: Term, bindings: Bindings = NO_BINDINGS) -> set[Atom]:
    """Every atom that is written in a term: free, bound, or in a permutation."""
    found: set[Atom] = set()
    perms: set[int] = set()
    for part in subterms(term, bindings):
        kind = KIND[type(part)]
        if kind == ATOM:
            found.add(part)
        elif COMPOUND < kind < OPEN:
            found.update(binders_of(part))
        elif kind == MOVED and id(part.perm) not in perms:
            perms.add(id(part.perm))
            found.update(part.perm.images)
    return found


def spine(term: Term, bindings: Bindings) -> tuple[list[Term], Term]:
    """The known items of a list or tuple, and what follows them: None if nothing does."""
    items = []
    passed = set()
    perm, term = walk(term, bindings)
    while type(term) is ConsPair and id(term) not in passed:
        passed.add(id(term))
        items.append(moved(perm, term.car))
        perm, term = walk(term.cdr, bindings, perm)
    if (
        KIND[type(term)] == COMPOUND
        and split(term)[0] in (list, tuple)
        and type(term) is not Environment
    ):
        return items + [moved(perm, item) for item in split(term)[1]], None
    return items, moved(perm, term)
