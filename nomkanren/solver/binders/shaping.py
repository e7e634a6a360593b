"""Giving a variable the shape of a term whose atoms it may have under other names."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from cons.core import ConsPair

from nomkanren.solver.store.state import State, unlinked
from nomkanren.terms.atoms import Atom, new_atom, stem
from nomkanren.terms.atomsets import Atoms, atom_set
from nomkanren.terms.cells import cell
from nomkanren.terms.nodes import Environment, EnvVar, IllFormed, Lam, Letrec, moved, new_env
from nomkanren.terms.perms import Perm
from nomkanren.terms.protocol import COMPOUND, CONSTANT, KIND, VARIABLE, Term, rebuild, split
from nomkanren.terms.traversal.layouts import layout_of
from nomkanren.terms.traversal.transform import Cyclic, Instantiation
from nomkanren.terms.traversal.walking import Bindings, below, spine, subterms, walk
from nomkanren.terms.variables import Variable, new_variable

if TYPE_CHECKING:
    from nomkanren.solver.rules.equations import Solver


class Copy(NamedTuple):
    """A node with new variables for its parts, and new `atoms` for the binders it had written."""

    term: Term
    atoms: Atoms

    @property
    def paired(self) -> int:
        return len(self.atoms)


def shape_like(state: State, perm: Perm, node: Term, made: set[Hashable]) -> Copy:
    """The tokens of the new variables go into `made`."""

    def hole(part: Term = node) -> Term:
        if KIND[type(part)] == CONSTANT:
            return part
        variable = new_variable()
        made.add(variable.token)
        return variable

    if KIND[type(node)] == COMPOUND:
        parts = list(map(hole, split(node)[1]))
        return Copy(cell(*parts) if type(node) is ConsPair else rebuild(node, parts), frozenset())
    layout = layout_of(node, state.bindings, perm)
    names = [new_atom(stem(binder) if type(binder) is Atom else "x") for binder in layout.binders]
    if isinstance(node, Lam):
        return Copy(Lam(names[0], hole()), atom_set(names))
    rest = [new_env()] if layout.rests else []
    return Copy(Letrec([*[(name, hole()) for name in names], *rest], hole()), atom_set(names))


def holds_own_shape(solver: Solver, variable: Variable, node: Term) -> bool:
    """The occurs check, which sees through the equations that wait between variables."""
    woken: dict[Hashable, list[Term]] = {}
    for sides in (constraint.alike() for constraint in solver.woken):
        for end in (walk(side, solver.bindings)[1] for side in sides):
            if KIND[type(end)] == VARIABLE:
                woken.setdefault(end.token, []).extend(sides)

    def parts(term: Term, bindings: Bindings) -> Sequence[Term]:
        if KIND[type(term)] != VARIABLE or term.token in bindings:
            return below(term, bindings)
        watchers = unlinked(solver.note(term.token).watchers)
        alike = [c.alike() for c in watchers if c in solver.delayed]
        own = [sides for sides in alike if any(walk(side, bindings)[1] == term for side in sides)]
        return [*[side for sides in own for side in sides], *woken.get(term.token, ())]

    inside = subterms(node, solver.bindings, parts)
    return any(KIND[type(term)] == VARIABLE and term.token == variable.token for term in inside)


def is_infinite(state: State, term: Term) -> bool:
    try:
        Instantiation(state.bindings)(term)
    except Cyclic:
        return True
    except IllFormed:
        pass
    return False


def as_environment(solver: Solver, term: Term) -> Term | None:
    """A term as an EnvVar's value, or None if it is no list of pairs. Its end may be open."""
    perm, top = walk(term, solver.bindings)
    if type(top) is dict:
        top = list(top.items())
    items, end = spine(moved(perm, top), solver.bindings)
    parts = []
    for item in items:
        perm, top = walk(item, solver.bindings)
        if type(top) is EnvVar or type(top) is Environment:
            parts.append(item)
            continue
        if type(top) in (tuple, list) and len(top) == 2:
            pair = moved(perm, top[0]), moved(perm, top[1])
        else:
            pair = new_variable(), new_variable()
            solver.equate(item, pair)
        if not solver.require_sort(pair[0]):
            return None
        parts.append(pair)
    if end is not None:
        top = walk(end, solver.bindings)[1]
        if type(top) not in (EnvVar, Environment) and (
            KIND[type(top)] != VARIABLE or not solver.bind(end, new_env())
        ):
            return None
        parts.append(end)
    return Environment(parts)
