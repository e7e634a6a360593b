"""Replacing free atoms, without capture."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

from nomkanren.deadline import checkpoint
from nomkanren.errors import NomkanrenError
from nomkanren.terms.atoms import Atom, new_atom, stem
from nomkanren.terms.computed import Replace, is_computed
from nomkanren.terms.nodes import EnvVar, binders_of, scope_of
from nomkanren.terms.perms import Perm
from nomkanren.terms.protocol import ATOM, COMPOUND, CONSTANT, KIND, OPEN, Term, rebuild, split
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.transform import Cyclic, permute

Values = Mapping[Atom, Term]
_UNDER_WAY: Any = object()


class Replacement:
    """Keeps each part in which nothing changes, and each binder that would capture nothing.

    `new` has the atoms that it gave to the other binders.
    """

    def __init__(self, support: Support) -> None:
        self._support = support
        self.new: dict[Atom, Atom] = {}
        self._scopes: dict[Hashable, Values] = {}

    def __call__(self, values: Values, term: Term) -> Term:
        results: dict[Hashable, tuple[Term, Term]] = {}
        stack: list[tuple[Any, ...]] = []
        built: list[Term] = []
        remaining = iter((term,))
        while True:
            for part in remaining:
                kind, key = KIND[type(part)], (id(part), id(values))
                if kind <= ATOM:
                    built.append(part if kind == CONSTANT else values.get(part, part))
                elif key in results:
                    if results[key][0] is _UNDER_WAY:
                        raise Cyclic
                    built.append(results[key][0])
                elif not (present := self._present(values, part)):
                    built.append(part)
                elif kind < COMPOUND or kind == OPEN or is_computed(part):
                    built.append(self._waiting(present, part))
                else:
                    checkpoint()
                    results[key] = _UNDER_WAY, part
                    stack.append((part, key, built, remaining, values))
                    if kind == COMPOUND:
                        built, remaining = [], iter(split(part)[1])
                    else:
                        values, built, part = self._entered(present, part)
                        remaining = iter(scope_of(part))
                    break
            else:
                if not stack:
                    return built[0]
                node, key, outer, remaining, values = stack.pop()
                results[key] = rebuild(node, built), node
                outer.append(results[key][0])
                built = outer

    def _present(self, values: Values, node: Term) -> Values:
        """Those of the values whose atoms may be free in the node."""
        free, is_ground = self._support(node)
        if is_ground and len(free) < len(values):
            return {atom: values[atom] for atom in free if atom in values}
        if is_ground:
            return {atom: value for atom, value in values.items() if atom in free}
        bound = binders_of(node) if KIND[type(node)] > COMPOUND else ()
        return {atom: value for atom, value in values.items() if not any(atom is b for b in bound)}

    def _entered(self, values: Values, node: Term) -> tuple[Values, list[Term], Term]:
        """The values for a node's scope, its binders, and the node whose scope that is."""
        supports = [self._support(value) for value in values.values()]
        names = {
            binder: self.new.get(binder) or self.new.setdefault(binder, new_atom(stem(binder)))
            for binder in binders_of(node)
            if any(binder in free or not is_ground for free, is_ground in supports)
        }
        binders = [names.get(binder, binder) for binder in binders_of(node)]
        if self._support(node)[1]:
            values = {**values, **names}
        elif names:  # Renaming by a swap leaves a suspension on a variable, and no goal to wait.
            names = {binder: new_atom(stem(binder)) for binder in names}
            node = permute(Perm(*names.items()), node)
            binders = list(binders_of(node))
        key = frozenset([(atom, id(value)) for atom, value in values.items()])
        return self._scopes.setdefault(key, values), binders, node

    def _waiting(self, values: Values, term: Term) -> Term:
        if type(term) is EnvVar:
            raise NomkanrenError(f"atoms can be replaced in {term!r} only inside its letrec")
        free, is_ground = self._support(list(values.values()))
        if len(values) > 1 and (not is_ground or any(atom in free for atom in values)):
            # They are replaced one after another, so a later atom must not be in an earlier value.
            names = {atom: new_atom(stem(atom)) for atom in values}
            term = permute(Perm(*names.items()), term)
            values = {names[atom]: value for atom, value in values.items()}
        for atom, value in values.items():
            term = Replace(term, atom, value)
        return term
