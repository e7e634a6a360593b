"""What is known of a ground term's parts, so that a step costs only what it changes."""

from __future__ import annotations

from collections.abc import Callable, Hashable

from nomkanren.languages.matching import Matcher
from nomkanren.solver.rules.equations import Solver
from nomkanren.solver.rules.occurs import expose
from nomkanren.solver.store.cycles import resolved
from nomkanren.solver.store.state import EMPTY, State
from nomkanren.terms.cells import Tail
from nomkanren.terms.nodes import Environment
from nomkanren.terms.perms import Perm
from nomkanren.terms.protocol import Term
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.transform import Instantiation
from nomkanren.terms.variables import Variable

AtVariable = Callable[[Perm, Variable], Term]


class GroundParts:
    """support  has their free atoms.
    matcher  knows which classes they are in.
    """

    def __init__(self, term: Term) -> None:
        self._state, self.support = EMPTY, Support()
        self._unexposed: list[Term] = []
        self.matcher = Matcher(self.support)
        self.add(term)

    def add(self, term: Term) -> None:
        self.support(term)
        self._unexposed.append(term)

    @property
    def state(self) -> State:
        """An empty state, in which the solver knows the parts for ground."""
        if self._unexposed:
            solver = Solver(self._state)
            expose(solver, None, self._unexposed)
            self._state, self._unexposed = solver.copy(), []
        return self._state

    def resolved(self, state: State, term: Term, at_variable: AtVariable) -> Term:
        if state.cyclic:
            return resolved(state, term, at_variable)
        return _Sparing(state, at_variable, self.support)(term)


class _Sparing(Instantiation):
    """Keeps each known part in which only bound names would change."""

    def __init__(self, state: State, at_variable: AtVariable, known: Support) -> None:
        super().__init__(state.bindings, at_variable)
        self._known = known

    def _key(self, node: Term, perm: Perm) -> Hashable:
        free = None if type(node) in (Tail, Environment) else self._known.recalled(node)
        if free is None or any(atom in perm.images for atom in free):
            return super()._key(node, perm)
        key = "kept", id(node)
        self._results[key] = node
        return key
