"""An open term as a ground one, with an `Unknown` for each part that is not yet known."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

from nomkanren.languages.deciding import is_open, is_shapeless
from nomkanren.languages.match import Unknown
from nomkanren.languages.matching import Matcher
from nomkanren.solver.binders.scoping import is_same
from nomkanren.solver.consistency import given
from nomkanren.solver.store.state import State
from nomkanren.terms.atoms import Atom
from nomkanren.terms.nodes import Lam, Letrec, binders_of
from nomkanren.terms.protocol import COMPOUND, CONSTANT, KIND, Term, rebuild
from nomkanren.terms.sorts import ATOMIC
from nomkanren.terms.traversal.scopes import ScopedFold
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.walking import holds_open_binder, open_variables, walk

# A shared part is copied for each scope that it stands in. After so many, the rest is `Unknown`.
_MOST_COPIES = 10_000


class _Blurring(ScopedFold[Term]):
    """If some binder is unknown, each gets a new atom as a stand-in, and each atom is `Unknown`.

    A *scope* is a linked list of dicts from stand-ins to the binders, innermost first.
    """

    def __init__(self, state: State, has_stand_ins: bool) -> None:
        self._state, self._has_stand_ins = state, has_stand_ins
        self._scope: Any = None
        self._copies = 0

    def opens(self, node: Term) -> bool:
        return not is_shapeless(self._state, node) and self._copies < _MOST_COPIES

    def context(self, free: Any, ground: bool) -> Hashable:
        if not self._has_stand_ins or (ground and not free):
            return None
        self._copies += 1
        return self.place

    def bind(self, node: Lam | Letrec) -> Sequence[Atom]:
        if not self._has_stand_ins:
            return binders_of(node)
        stand_ins = {Atom(): binder for binder in binders_of(node)}
        self._scope = stand_ins, self._scope
        return list(stand_ins)

    def atom(self, atom: Atom, meaning: Any) -> Term:
        is_atom = partial(self._means, atom, self._scope)
        return Unknown(ATOMIC, is_atom) if self._has_stand_ins else atom

    def leaf(self, term: Term) -> Term:
        if not is_open(term):
            return term if KIND[type(term)] == CONSTANT else Unknown(None)
        sort = self._state.note(walk(term, {})[1].token).sort
        return Unknown(sort, partial(self._means, term, self._scope))

    def node(self, node: Term, label: Any, parts: list[Term]) -> Term:
        if KIND[type(node)] == COMPOUND:
            return rebuild(node, parts)
        self._scope = self._scope and self._scope[1]
        return rebuild(node, [*label, *parts])

    def _means(self, leaf: Term, scope: Any, atom: Atom) -> bool | None:
        """Whether a leaf in this scope is the atom, which is a stand-in or is free."""
        may_be_captured = False
        while scope and atom not in scope[0]:
            verdicts = [self._equals(leaf, binder) for binder in scope[0].values()]
            if any(verdicts):
                return False
            may_be_captured, scope = may_be_captured or None in verdicts, scope[1]
        verdict = self._equals(leaf, scope[0][atom] if scope else atom)
        return None if verdict and may_be_captured else verdict

    def _equals(self, first: Term, second: Term) -> bool | None:
        verdict = is_same(self._state, first, second)
        return False if verdict is None and not given(self._state, first, second) else verdict


def blurred(state: State, term: Term) -> Term:
    """The term must be instantiated."""
    return _Blurring(state, holds_open_binder(term)).fold(term)


def verdict(state: State, term: Term, test: Callable[[Matcher, Term], bool]) -> bool | None:
    """What a test says of all instances of an instantiated term; None if that may vary."""
    support = Support()
    if not open_variables(term):
        return test(Matcher(support), term)
    term = blurred(state, term)
    if test(Matcher(support), term):
        return True
    return None if test(Matcher(support, is_hopeful=True), term) else False
