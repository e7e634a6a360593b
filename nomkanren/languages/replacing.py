"""Substitution as a goal."""

from __future__ import annotations

from collections.abc import Iterable

from nomkanren.errors import NomkanrenError
from nomkanren.languages.blurring import Deciding, is_open, known
from nomkanren.languages.membership import in_order
from nomkanren.search.engine.calls import Calls
from nomkanren.search.goals import FAIL, All, AnyOf, Goal
from nomkanren.search.goals.lifting import lifting
from nomkanren.search.goals.primitives import Unify, atomo, fresho, neqo, well_formed
from nomkanren.solver.store.constraints import Claim
from nomkanren.solver.store.state import State
from nomkanren.syntax.printer import sketch
from nomkanren.terms.atoms import Atom, new_atom, stem
from nomkanren.terms.cells import as_cell, cell
from nomkanren.terms.computed import Replace
from nomkanren.terms.nodes import Lam, Letrec, is_env, moved, scope_of
from nomkanren.terms.protocol import (
    ATOM,
    COMPOUND,
    CONSTANT,
    KIND,
    MOVED,
    VARIABLE,
    Term,
    rebuild,
    split,
)
from nomkanren.terms.traversal.layouts import layout_of, settled
from nomkanren.terms.traversal.replacing import Replacement
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.walking import open_variables, walk
from nomkanren.terms.variables import new_variable


class _Replaced(Deciding):
    """`is_read` says that its terms are parts of some that have just been read in full."""

    __slots__ = ("atom", "is_read", "result", "term", "value")

    def __init__(
        self, term: Term, atom: Term, value: Term, result: Term, is_read: bool = False
    ) -> None:
        self.term, self.atom, self.value, self.result = term, atom, value, result
        self.is_read = is_read

    def decided(self, state: State, calls: Calls) -> Goal:
        atom = settled(self.atom, state.bindings)
        (_, top), (_, end) = walk(self.term, state.bindings), walk(self.result, state.bindings)
        if not self.is_read:
            term = known(state, self.term)
            if type(atom) is Atom and not open_variables(term):
                return self._at_once(term, atom, known(state, self.value))
            # A result is no smaller than its term, and to take one of these apart has no end.
            if is_open(end) and not is_open(top) and end.token in open_variables(term):
                return self._later(state, calls, term) if calls.ties else FAIL
            result = known(state, self.result)
            if is_open(top) and not is_open(end) and top.token in open_variables(result):
                return self._later(state, calls, top)
        if KIND[type(top)] == CONSTANT or self._lacks_atom(state, top, atom):
            return Unify(self.result, self.term)
        is_hit = Unify(self.term, self.atom), Unify(self.result, self.value)
        is_missed = atomo(self.term), neqo(self.term, self.atom), Unify(self.result, self.term)
        if KIND[type(top)] == ATOM:
            return AnyOf((is_hit, is_missed))
        if not is_open(top):
            return self._through(state, calls, self.term, is_forward=True)
        if is_open(end):
            return self._later(state, calls, (top, end, atom))
        if KIND[type(end)] <= ATOM:
            return AnyOf((is_hit, is_missed if KIND[type(end)] == ATOM else is_missed[-1:]))
        if _rests(state, self.result):
            return self._later(state, calls, (top, _rests(state, self.result)))
        return AnyOf((is_hit, (self._through(state, calls, self.result, is_forward=False),)))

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

    def _through(self, state: State, calls: Calls, model: Term, is_forward: bool) -> Goal:
        """Both the term and the result have the model's top node."""
        if rests := _rests(state, model):
            return self._later(state, calls, rests)
        perm, node = walk(model, state.bindings)
        if KIND[type(node)] == COMPOUND:
            # The value may be a sequence, and so end one: `[1 | a]` with `[2]` is `[1, 2]`.
            is_cell = not is_forward and self._may_end(state, node)
            parts = [moved(perm, part) for part in (as_cell(node) if is_cell else split(node)[1])]
            others = [new_variable() for _ in parts]
            other = cell(*others) if is_cell else rebuild(node, others)
            first: list[Goal] = [Unify(self.result if is_forward else self.term, other)]
            last: list[Goal] = []
        else:
            layout = layout_of(node, state.bindings, perm)
            names = [new_atom(stem(b) if type(b) is Atom else "x") for b in layout.binders]
            if isinstance(node, Letrec):
                node = Letrec(layout.pairs, moved(perm, node.body))
            copy, other = _with_names(node, names), _with_names(node, names)
            parts, others = list(scope_of(copy)), list(scope_of(other))
            sides = (in_order(copy), in_order(node)) if isinstance(node, Letrec) else (copy, model)
            first = [Unify(*sides), *[fresho(n, (self.atom, self.value)) for n in names]]
            # The parts go first where they can tell which bindings go together.
            last = [Unify(self.result if is_forward else self.term, other)]
            if isinstance(node, Lam):
                first, last = first + last, []
        pairs = zip(parts, others) if is_forward else zip(others, parts)
        inside = [_Replaced(old, self.atom, self.value, new, True) for old, new in pairs]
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
