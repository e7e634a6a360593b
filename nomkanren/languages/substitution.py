"""Substitution as a goal."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

from nomkanren.errors import NomkanrenError
from nomkanren.languages.deciding import Deciding, instantiated, is_open, made_or_failing
from nomkanren.languages.places import with_order_fixed
from nomkanren.search.control.waiting import Waiting
from nomkanren.search.engine.calls import Calls
from nomkanren.search.goals import FAIL, All, AnyOf, Goal
from nomkanren.search.goals.lifting import lifting
from nomkanren.search.goals.primitives import Unify, atomo, fresho, neqo, well_formed
from nomkanren.search.goals.reposting import Reposted
from nomkanren.solver.builtin.notes import Fresh
from nomkanren.solver.store.constraints import Claim
from nomkanren.solver.store.state import State, unlinked
from nomkanren.syntax.printer import sketch
from nomkanren.terms.atoms import Atom, new_atom, stem
from nomkanren.terms.cells import as_cell, cell
from nomkanren.terms.computed import Replace
from nomkanren.terms.nodes import Lam, Letrec, is_env, moved, scope_of
from nomkanren.terms.perms import Perm
from nomkanren.terms.protocol import (
    ATOM,
    COMPOUND,
    CONSTANT,
    KIND,
    MOVED,
    OPEN,
    VARIABLE,
    Term,
    rebuild,
    split,
)
from nomkanren.terms.traversal.layouts import layout_of, settled
from nomkanren.terms.traversal.replacing import Replacement
from nomkanren.terms.traversal.scopes import Rebinding
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.transform import permute
from nomkanren.terms.traversal.walking import open_variables, walk
from nomkanren.terms.variables import new_variable


class _Replaced(Deciding):
    """If the term `is_new`, it is a variable that was just made, and the result can't hold it."""

    __slots__ = ("atom", "is_new", "result", "term", "value")

    def __init__(
        self, term: Term, atom: Term, value: Term, result: Term, is_new: bool = False
    ) -> None:
        self.term, self.atom, self.value, self.result = term, atom, value, result
        self.is_new = is_new

    def decided(self, state: State, calls: Calls) -> Goal:
        atom = settled(self.atom, state.bindings)
        (_, top), (_, end) = walk(self.term, state.bindings), walk(self.result, state.bindings)
        if not self.is_new:
            state.look_at((self.term, self.result))
        if KIND[type(top)] == CONSTANT or self._lacks_atom(state, top, atom):
            return Unify(self.result, self.term)
        if KIND[type(top)] >= COMPOUND or type(top) is type(atom) is Atom:
            return self._forwards(state, calls, atom, end)
        is_hit = Unify(self.term, self.atom), Unify(self.result, self.value)
        is_missed = atomo(self.term), neqo(self.term, self.atom), Unify(self.result, self.term)
        if KIND[type(top)] == ATOM:
            return AnyOf((is_hit, is_missed))
        if is_open(end):
            return self._later(state, calls, (top, end, atom))
        if KIND[type(end)] <= ATOM:
            return AnyOf((is_hit, is_missed if KIND[type(end)] == ATOM else is_missed[-1:]))
        # To give the term a shape would then give the result more of one, without end.
        if not self.is_new and _is_tied(
            state, top, instantiated(state, self.result), only_to_sources=False
        ):
            return self._later(state, calls, (top, self.result))
        if rests := _rests(state, self.result):
            return self._later(state, calls, (top, rests))
        return AnyOf((is_hit, (self._through(state, self.result, is_forward=False),)))

    def _forwards(self, state: State, calls: Calls, atom: Term, end: Term) -> Goal:
        term, value = instantiated(state, (self.term, self.value))
        if type(atom) is Atom and not open_variables(term):
            return self._at_once(term, atom, value)
        # A result is no smaller than its term, so it can't be a part of that.
        if is_open(end) and _is_tied(state, end, term, only_to_sources=True):
            return self._later(state, calls, term) if calls.ties else FAIL
        if rests := _rests(state, term):
            return self._later(state, calls, rests)
        if KIND[type(term)] == OPEN:
            return self._through(state, term, is_forward=True)
        pushing = _Pushing(atom, value)
        result = pushing.fold(term)
        apart = Reposted([Fresh(tuple(pushing.new.values()), (term, atom, value))])
        return All((apart, *pushing.goals, Unify(self.result, result)))

    def _at_once(self, term: Term, atom: Atom, value: Term) -> Goal:
        replacement = Replacement(Support())
        result = replacement({atom: value}, term)
        new = replacement.new.values() if open_variables(value) else ()
        return All((*[fresho(each, value) for each in new], Unify(self.result, result)))

    def _lacks_atom(self, state: State, top: Term, atom: Term) -> bool:
        if not is_open(top):
            return False
        note, perm = state.note(top.token), walk(self.term, state.bindings)[0]
        return note.is_atomless or (type(atom) is Atom and perm.inverse()(atom) in note.fresh)

    def _later(self, state: State, calls: Calls, terms: Term) -> Goal:
        return _Replaced(self.term, self.atom, self.value, self.result).waiting(state, calls, terms)

    def _through(self, state: State, model: Term, is_forward: bool) -> Goal:
        """Both the term and the result have the top node of one of them, the model."""
        perm, node = walk(model, state.bindings)
        follower = self.result if is_forward else self.term
        if KIND[type(node)] == COMPOUND:
            # The value may be a sequence, and so end one: `[1 | a]` with `[2]` is `[1, 2]`.
            is_cell = self._may_end(state, node)
            parts = [moved(perm, part) for part in (as_cell(node) if is_cell else split(node)[1])]
            others = [new_variable() for _ in parts]
            first: list[Goal] = [
                Unify(follower, cell(*others) if is_cell else rebuild(node, others))
            ]
            last: list[Goal] = []
        else:
            layout = layout_of(node, state.bindings, perm)
            names = [new_atom(stem(b) if type(b) is Atom else "x") for b in layout.binders]
            copy, other = _with_names(node, names), _with_names(node, names)
            parts, others = list(scope_of(copy)), list(scope_of(other))
            first, last = [fresho(name, (self.atom, self.value)) for name in names], []
            if isinstance(node, Lam):
                first += [Unify(copy, model), Unify(follower, other)]
            else:
                pairs = [(instantiated(state, binder), value) for binder, value in layout.pairs]
                node = made_or_failing(Letrec, pairs, moved(perm, node.body))
                first.append(Unify(with_order_fixed(copy), with_order_fixed(node)))
                # Once the parts have values, those tell which bindings go together.
                last.append(Unify(follower, other))
        sides = zip(parts, others) if is_forward else zip(others, parts)
        inside = [_Replaced(s, self.atom, self.value, t, not is_forward) for s, t in sides]
        return All((*first, *inside, *last))

    def _may_end(self, state: State, node: Term) -> bool:
        _, value = walk(self.value, state.bindings)
        if not as_cell(node):
            return False
        if is_open(value):
            return not state.note(value.token).sort
        return isinstance(value, list | tuple) or bool(as_cell(value))

    def claims(self) -> Iterable[Claim]:
        terms = self.term, self.atom, self.value
        return [Claim(("replaceo", *terms, self.result), "{} = {}", (self.result, Replace(*terms)))]


class _Pushing(Rebinding):
    """Takes a substitution through all of a term's known structure, which stays shared.

    goals  one for each part where it stops, which gives that part's result.
    new    the atoms for the binders that might capture. They must be fresh for all three terms.
    """

    def __init__(self, atom: Term, value: Term) -> None:
        super().__init__(self._safe)
        self._atom, self._value = atom, value
        free, is_ground = Support()((atom, value))
        self._at_risk = free if is_ground else None
        self.goals: list[Goal] = []
        self.new: dict[Atom, Atom] = {}
        self._results: dict[Hashable, Term] = {}

    def opens(self, node: Term) -> bool:
        return KIND[type(node)] != OPEN

    def _safe(self, binder: Atom) -> Atom:
        if binder not in self.new and (self._at_risk is None or binder in self._at_risk):
            self.new[binder] = new_atom(stem(binder))
        return self.new.get(binder, binder)

    def atom(self, atom: Atom, meaning: Any) -> Term:
        if not meaning and type(self._atom) is not Atom:
            return self._stopped(atom, atom)
        return meaning or (self._value if atom is self._atom else atom)

    def fingerprint(self, result: Term) -> Hashable:
        return id(result)

    def leaf(self, term: Term) -> Term:
        if KIND[type(term)] == CONSTANT:
            return term
        swaps = [pair for pair in self.new.items() if self.meanings.get(pair[0])]
        return self._stopped((id(term), *swaps), permute(Perm(*swaps), term) if swaps else term)

    def _stopped(self, key: Hashable, term: Term) -> Term:
        if key not in self._results:
            self._results[key] = new_variable()
            self.goals.append(_Replaced(term, self._atom, self._value, self._results[key]))
        return self._results[key]


def _is_tied(state: State, variable: Term, term: Term, only_to_sources: bool) -> bool:
    """Whether the term holds the variable, or one that waiting goals and equations tie to it.

    With `only_to_sources`, a substitution leads only from its result to its term.
    """
    seen = open_variables(term)
    for token in (work := list(seen)):
        for watcher in unlinked(state.note(token).watchers):
            sides = watcher.alike()
            if type(watcher) is Waiting and type(watcher.goal) is _Replaced:
                sides = watcher.goal.result, watcher.goal.term
                near = sides[:1] if only_to_sources else sides
            else:
                near = sides
            ends = [walk(side, state.bindings)[1] for side in near]
            if any(is_open(end) and end.token == token for end in ends):
                found = open_variables(sides, state.bindings)
                work += [other for other in found if other not in seen]
                seen.update(found)
    return variable.token in seen


def _rests(state: State, term: Term) -> list[Term]:
    perm, node = walk(term, state.bindings)
    return layout_of(node, state.bindings, perm).rests if isinstance(node, Letrec) else []


def _with_names(node: Lam | Letrec, names: list[Atom]) -> Term:
    if isinstance(node, Lam):
        return Lam(names[0], new_variable())
    return Letrec([(name, new_variable()) for name in names], new_variable())


@lifting
def replaceo(t: Term, atom: Term, value: Term, result: Term) -> Goal:
    """A goal that replaces the free occurrences of an atom without capture, as `replace_free` does.

    It goes through the known structure of t or of the result, so it runs backwards too. Where both
    are open, it waits.

    Args:
        t: The term before.
        atom: The atom, or a variable that stands for one.
        value: The term that takes its place.
        result: The term after.

    Raises:
        NomkanrenError: `atom` is neither an atom nor a variable.

    Example:
        >>> a, X = Atom("a"), var("X")
        >>> run(0, X, replaceo(("plus", a, 1), a, 2, X))
        (('plus', 2, 1),)
        >>> sorted(map(show, run(0, X, replaceo(X, a, 2, ("plus", 2, 1)))))
        ['plus(2, 1)', 'plus(a, 1)']
    """
    if KIND[type(atom)] not in (ATOM, VARIABLE, MOVED) or is_env(atom):
        raise NomkanrenError(f"replaceo replaces an atom, and {sketch(atom)} is not one")
    return replaced(t, atom, value, result)


def replaced(t: Term, atom: Term, value: Term, result: Term) -> Goal:
    return well_formed((t, value, result), All((atomo(atom), _Replaced(t, atom, value, result))))
