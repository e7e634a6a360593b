"""Unfolding a letrec term: each of its bindings becomes a binding of the substitution."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from nomkanren.errors import NomkanrenError
from nomkanren.solver.rules.equations import Solver
from nomkanren.solver.store.constraints import Claim, Constraint, Resolve
from nomkanren.solver.store.cycles import BlackHole, resolved
from nomkanren.solver.store.state import State
from nomkanren.terms.atoms import Atom, new_atom, stem
from nomkanren.terms.atomsets import atom_set
from nomkanren.terms.nodes import IllFormed, Lam, Letrec, moved
from nomkanren.terms.perms import extending
from nomkanren.terms.protocol import KIND, MOVED, OPEN, VARIABLE, Term, rebuild
from nomkanren.terms.traversal.layouts import layout_of
from nomkanren.terms.traversal.scopes import ScopedFold
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.walking import open_variables, subterms, walk
from nomkanren.terms.variables import Variable, new_variable


class Unfold(Constraint):
    """tree is what term unfolds to. It waits while the term is a bare variable, or has
    an unknown binder.
    """

    __slots__ = ()
    name, needs_variety = "unfoldo", True

    def recheck(self, solver: Solver) -> bool:
        term, tree = self.terms
        _, top = walk(term, solver.bindings)
        if KIND[type(top)] == VARIABLE:
            return solver.suspend(self, [top.token])
        nodes = [n for n in subterms(term, solver.bindings) if KIND[type(n)] == OPEN]
        layouts = [layout_of(node, solver.bindings) for node in nodes]
        if unknowns := [token for each in layouts for token in each.unknowns(solver.bindings)]:
            return solver.suspend(self, unknowns)
        knotter = _Knotter()
        try:
            root = knotter.fold(resolved(solver, term))
        except IllFormed:
            return False
        # Only our own variables may be tied, so what else has woken must wait a moment.
        ties, solver.ties, woken, solver.woken = solver.ties, True, solver.woken, []
        solver.unify(list(knotter.values), list(knotter.values.values()))
        for variable in knotter.values:
            _, end = walk(variable, solver.bindings)
            if KIND[type(end)] == VARIABLE and end in knotter.values:
                solver.unify(end, BlackHole(end))
        solver.ties, solver.woken = ties, woken
        # A variable may end up under any λ of the tree, so it can hold none of their new atoms.
        lambdas = atom_set(knotter.lambdas)
        for leaf, binders in knotter.open_leaves:
            if lambdas and not solver.freshen(lambdas, leaf):
                return False
            solver.woken.append(PlainTree(leaf, *binders))
        return solver.unify(tree, root)


class PlainTree(Constraint):
    """A variable inside an unfolded term was taken for a tree that needs no unfolding itself."""

    __slots__ = ()

    def recheck(self, solver: Solver) -> bool:
        leaf, *binders = self.terms
        holds_letrec = any(isinstance(part, Letrec) for part in subterms(leaf, solver.bindings))
        free = Support(solver.bindings)(leaf)[0]
        if holds_letrec or any(binder in free for binder in binders):
            raise NomkanrenError(
                f"{leaf!r} was open when unfoldo ran, and now holds a letrec or one of the "
                "letrec's binders: put the goal that binds it before unfoldo"
            )
        variables = open_variables(leaf, solver.bindings)
        return not variables or solver.suspend(self, variables)

    def claims(self, state: State, resolve: Resolve) -> Iterable[Claim]:
        return ()


class _Knotter(ScopedFold[Term]):
    """Makes a variable of each letrec binder, and renames λs apart so that none captures."""

    def __init__(self) -> None:
        self.values: dict[Variable, Term] = {}
        self.open_leaves: list[tuple[Term, list[Atom]]] = []
        self.lambdas: list[Atom] = []

    def bind(self, node: Lam | Letrec) -> Sequence[Any]:
        if isinstance(node, Lam):
            self.lambdas.append(new_atom(stem(node.binder)))
            return self.lambdas[-1:]
        return [new_variable() for _ in node.binders]

    def atom(self, atom: Atom, meaning: Any) -> Term:
        return atom if meaning is None else meaning

    def leaf(self, term: Term) -> Term:
        if not VARIABLE <= KIND[type(term)] <= MOVED:
            return term
        in_scope = {atom: meaning for atom, meaning in self.meanings.items() if meaning is not None}
        renaming = {atom: new for atom, new in in_scope.items() if type(new) is Atom}
        binders = [atom for atom in in_scope if atom not in renaming]
        self.open_leaves.append((term, binders))
        return moved(extending(renaming.items()), term)

    def node(self, node: Term, label: Any, parts: list[Term]) -> Term:
        if type(node) is Letrec:
            self.values.update(zip(label, parts))
            return parts[-1]
        return Lam(label[0], parts[0]) if type(node) is Lam else rebuild(node, parts)
