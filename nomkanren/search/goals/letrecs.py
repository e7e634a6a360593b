"""Opening and building a letrec of any size."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from nomkanren.search.engine.calls import Calls
from nomkanren.search.engine.scopes import Gate
from nomkanren.search.engine.turns import CALL
from nomkanren.search.goals import FAIL, All, AnyOf, Goal, written
from nomkanren.search.goals.lifting import lifting
from nomkanren.search.goals.primitives import Primitive, Unify
from nomkanren.solver.binders.renaming import opened_copy
from nomkanren.solver.bridge.kanren_state import constraints_in
from nomkanren.solver.rules.equations import Solver
from nomkanren.solver.store.state import BLANK, State
from nomkanren.terms.atoms import Atom, new_atom, stem
from nomkanren.terms.atomsets import atom_set
from nomkanren.terms.cells import cell, prepended
from nomkanren.terms.nodes import Environment, EnvVar, Letrec, moved, new_env
from nomkanren.terms.perms import Perm, extending
from nomkanren.terms.protocol import KIND, OPEN, VARIABLE, Term
from nomkanren.terms.traversal.layouts import laid_out, settled, with_known_binders
from nomkanren.terms.traversal.walking import is_unbound, open_variables, spine, walk
from nomkanren.terms.variables import new_variable, variables


class Letreco(Goal):
    __slots__ = ("bindings", "body", "term")
    tag = CALL

    def __init__(self, term: Term, bindings: Term, body: Term) -> None:
        self.term, self.bindings, self.body = term, bindings, body

    def expand(self, state: State, calls: Calls) -> tuple[Goal, Calls]:
        calls.require_order()
        state.look_at((self.term, self.bindings, self.body))
        return self._goal(state, calls.scope.gate), calls

    def _goal(self, state: State, gate: Gate | None) -> Goal:
        perm, node = walk(self.term, state.bindings)
        pairs, rest = spine(self.bindings, state.bindings)
        if rest is not None and type(walk(rest, state.bindings)[1]) is Environment:
            layout = laid_out((), [rest], state.bindings)
            pairs, rest = pairs + layout.pairs, Environment(layout.rests) if layout.rests else None
        end = None if rest is None else walk(rest, state.bindings)[1]
        if type(end) in (EnvVar, Environment):
            return _Build(self.term, (pairs, self.body, rest))
        if rest is not None and not is_unbound(rest, state.bindings):
            return FAIL
        if not isinstance(node, Letrec):
            if KIND[type(node)] != VARIABLE or type(node) is EnvVar:
                return FAIL
            if state.note(node.token).sort:  # No size would fit, and we would try all.
                return FAIL
            if rest is None:
                return _Build(self.term, (pairs, self.body))
            longer = cell(new_variable(), new_variable())
            return AnyOf(
                ((Unify(rest, []), self), (Unify(rest, longer), gate.guess(self) if gate else self))
            )
        if KIND[type(node)] == OPEN:
            known = with_known_binders(node, state.bindings)
            if known is None:
                return self._with_unknown_binders(pairs, rest, state)
            node = known
        missing = len(node.binders) - len(pairs)
        if missing < 0 or (missing and rest is None):
            return FAIL
        more = list(variables(missing))
        complete = () if rest is None else (Unify(rest, more),)
        if _say_nothing(pairs, (self.term, self.body), state):
            return All((*complete, *_opened(perm, node, pairs + more, self.body)))
        return All((*complete, _Build(moved(perm, node), (pairs + more, self.body))))

    def _with_unknown_binders(self, pairs: list[Term], rest: Term, state: State) -> Goal:
        """The written bindings get new names, and the list ends in an EnvVar for the others."""
        if _say_nothing(pairs, (self.term, self.body), state):
            return _OpenCopy(self.term, (self.bindings, self.body))
        if rest is None:
            return _Build(self.term, (pairs, self.body))
        env = new_env()
        return All((Unify(rest, env), _Build(self.term, (pairs, self.body, env))))

    def __repr__(self) -> str:
        return written("letreco", (self.term, self.bindings, self.body))


_Letreco = Letreco  # As the first release's pickles call it.


def _say_nothing(pairs: list[Term], others: Term, state: State) -> bool:
    """Whether the pairs are distinct variables that nothing else mentions: any order serves."""
    leaves: list[Term] = []
    for pair in pairs:
        _, pair = walk(pair, state.bindings)
        leaves += pair if type(pair) is tuple and len(pair) == 2 else [pair]
    if not all(is_unbound(leaf, state.bindings) for leaf in leaves):
        return False
    tokens = {walk(leaf, state.bindings)[1].token for leaf in leaves}
    if len(tokens) < len(leaves) or any(state.note(token) is not BLANK for token in tokens):
        return False
    if not tokens:
        return True
    waiting = [constraint.terms for constraint in constraints_in(state)]
    return tokens.isdisjoint(open_variables((others, waiting), state.bindings))


def _opened(perm: Perm, node: Letrec, pairs: list[Term], body: Term) -> tuple[Goal, ...]:
    names = [new_atom(stem(binder)) for binder in node.binders]
    renaming = perm * extending(zip(node.binders, names))
    return (
        _AllFresh(names, node),
        Unify(pairs, [(name, moved(renaming, value)) for name, value in zip(names, node.values)]),
        Unify(body, moved(renaming, node.body)),
    )


class _AllFresh(Primitive):
    __slots__ = ()
    name = "fresho"

    def post(self, solver: Solver) -> bool:
        return solver.freshen(atom_set(self.left), self.right) and solver.run()


class _OpenCopy(Primitive):
    __slots__ = ()
    name = "letreco"

    def post(self, solver: Solver) -> bool:
        copy = opened_copy(solver, self.left)
        if copy is None:
            return False
        pairs = prepended(copy.bindings, copy.envs[0] if copy.envs else [])
        return solver.unify((*self.right,), (pairs, copy.body))


class _Build(Primitive):
    """`left` is the letrec with the pairs and the body in `right`. Open binders get new names."""

    __slots__ = ()
    name = "letreco"

    def post(self, solver: Solver) -> bool:
        pairs, body, *rest = self.right
        parts = [variables(2) for _ in pairs]
        if not solver.unify(parts, pairs):
            return False
        for binder, _ in parts:
            end = walk(binder, solver.bindings)[1]
            # A variable that is known to be some term's binder is not ours to name.
            is_free = is_unbound(end, solver.bindings) and not (
                solver.has_open_binders and solver.note(end.token).atomic
            )
            if is_free and not solver.unify(binder, Atom()):
                return False
        binders = [settled(binder, solver.bindings) for binder, _ in parts]
        values = [value for _, value in parts]
        if not rest and all(type(binder) is Atom for binder in binders):
            is_distinct = len(set(binders)) == len(binders)
            return is_distinct and solver.unify(self.left, Letrec(zip(binders, values), body))
        env = new_env()
        letrec = Letrec([*parts, env], body)
        return solver.unify((env, self.left), (rest[0] if rest else (), letrec))


@lifting
def letreco(t: Term, bindings: Term, body: Term) -> Goal:
    """A goal that takes apart, or builds, a letrec with any number of bindings.

    A known letrec opens once, with new names for its binders. Known bindings build the term. With
    neither known, each size is tried in turn. See docs/relations.md.

    Args:
        t: The letrec.
        bindings: Its list of `(atom, term)` pairs. A dict serves too.
        body: Its body.

    Example:
        >>> a, X = Atom("a"), var("X")
        >>> run(0, X, letreco(X, [(a, ("f", a))], a))
        (letrec a = f(a) in a,)
        >>> run(0, X, letreco(parse("letrec a = 0; b = 1 in 2"), var(), X))
        (2,)
    """
    return Letreco(t, list(bindings.items()) if isinstance(bindings, Mapping) else bindings, body)


class _OpeningFirst(Letreco):
    __slots__ = ("between", "other")

    def __init__(self, first: Any, other: Any, between: Goal) -> None:
        super().__init__(first.term, first.bindings, first.body)
        self.other, self.between = other, between

    def expand(self, state: State, calls: Calls) -> tuple[Goal, Calls]:
        first, last = Letreco(self.term, self.bindings, self.body), self.other
        if is_unbound(first.term, state.bindings) and not is_unbound(last.term, state.bindings):
            first, last = last, first
        return All((first, self.between, last)), calls


def opening_first(first: Goal, last: Goal, between: Goal) -> Goal:
    """Two `letreco`s with a goal between them. They change places if only the last one's term
    is known, since to open a letrec is much cheaper than to guess one.
    """
    return _OpeningFirst(first, last, between)
