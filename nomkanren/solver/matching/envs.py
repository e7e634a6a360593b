"""LetrecEnvMatch, by the definition: σ matches when pattern·σ is well formed and ~ target."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

from nomkanren.graphs.termgraph import TermGraph
from nomkanren.solver.matching.linear import Linear
from nomkanren.solver.matching.naming import Copy, Namer
from nomkanren.solver.matching.sharing import Deal, Dealer
from nomkanren.solver.pairing.search import pairings
from nomkanren.solver.rules.equations import Solver
from nomkanren.solver.store.state import EMPTY, LetrecEquation, State
from nomkanren.terms.atoms import Atom, atom_order, new_atom, stem
from nomkanren.terms.atomsets import Atoms
from nomkanren.terms.nodes import EnvVar, Letrec, binders_of, is_env, moved
from nomkanren.terms.perms import Perm, extending
from nomkanren.terms.protocol import KIND, MOVED, OPEN, Term
from nomkanren.terms.structure import bottom_up
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.transform import Instantiation
from nomkanren.terms.variables import Variable


class Match:
    """A match, but for the names that nothing forces."""

    def __init__(self, copies: Mapping[Variable, Copy], namer: Namer, state: State) -> None:
        self.copies, self._namer, self._state = copies, namer, state
        self.own_names = namer.own_names

    def open_names(self) -> tuple[dict[Atom, Term], list[list[Term]], list[Any]]:
        return self._namer.open_names(self._state)

    def values(self, prefer_own: bool) -> dict[Variable, Term]:
        """The substitution, with the target's own names where they serve, or with new ones."""
        return self._named(self._namer.names(self._state, prefer_own)[0])

    def _named(self, names: Mapping[Atom, Atom]) -> dict[Variable, Term]:
        values = {}
        for variable, (perm, body, bindings, atoms) in self.copies.items():
            perm = perm.inverse() * extending((atom, names.get(atom, atom)) for atom in atoms)
            value = tuple(bindings) if type(variable) is EnvVar else body
            values[variable] = Instantiation({})(value, perm) if perm else value
        return values

    def takes_given_names(self) -> bool:
        names, unforced = self._namer.names(self._state, False)
        return not set(names.values()) <= set(unforced)

    def vertex(self, graph: TermGraph) -> int:
        """The same for two matches that differ only in unforced names and in order."""
        names, unforced = self._namer.names(self._state, False)
        return match_vertex(graph, self._named(names), unforced)


def match_vertex(graph: TermGraph, values: Mapping[Variable, Term], unforced: list[Atom]) -> int:
    listed = [
        Letrec({Atom(): binding for binding in value}, None) if type(key) is EnvVar else value
        for key, value in sorted(values.items(), key=lambda item: repr(item[0]))
    ]
    return graph.fold(Letrec(dict.fromkeys(unforced), listed))


class _EnvSolver(Solver):
    """An EnvVar on the left takes the bindings that are left over, under new atoms.

    `own_names` maps those to the names that they had. All the branches add to one dict.
    """

    __slots__ = ("own_names",)

    def __init__(self, state: State, ties: bool = False) -> None:
        super().__init__(state, ties)
        self.own_names: dict[Atom, Atom] = getattr(state, "own_names", {})

    def pair_bindings(self, letrecs: LetrecEquation, partners: Sequence[int]) -> None:
        left, right = letrecs.left, letrecs.right
        renaming = {right.binders[j]: a for a, j in zip(left.binders, partners)}
        spare = tuple([binding for binding in right.bindings if binding[0] not in renaming])
        for binder, _ in spare:
            renaming[binder] = new_atom(stem(binder))
            self.own_names[renaming[binder]] = binder
        perm, fresh = self.enter_letrecs(letrecs, partners, renaming)
        if left.envs:
            self.scoped(left.envs[0], spare, perm, fresh)

    def _meet_open(self, left: Term, right: Term, perm: Perm, fresh: Atoms) -> bool:
        """Here that is only ever an EnvVar and the pairs that it takes."""
        return (not fresh or self.freshen(fresh, right)) and self.bind(left, moved(perm, right))


def is_matchable(pattern: Term) -> bool:
    """Whether it has EnvVars, all of them in letrecs, and no variable in a binder's place."""
    total = 0
    for node, _, parts in bottom_up([pattern]):
        if KIND[type(node)] == OPEN and any(type(b) is not Atom for b in binders_of(node)):
            return False
        if KIND[type(node)] != MOVED:
            count = sum(map(is_env, parts))
            if count != len(getattr(node, "envs", ()) if isinstance(node, Letrec) else ()):
                return False
            total += count
    return total > 0


def env_matches(pattern: Term, target: Term, apart: bool = False) -> Iterator[Match | None]:
    """Each match once. None reports work done without one.

    With `apart`, the binders that EnvVars take are distinct from every given atom.
    """
    linear = Linear(pattern, apart)
    solver = _EnvSolver(EMPTY)
    own_names = solver.own_names
    stand_ins = [stand_in for stand_in, _ in linear.atoms]
    if not all(map(solver.require_sort, stand_ins)) or not solver.unify(linear.pattern, target):
        return
    uses = Counter([occurrence.variable for occurrence in linear.occurrences])
    uses.update(env for _, envs in linear.letrecs for env, _ in envs)
    may_repeat = max(uses.values()) > 1 or any(len(envs) > 1 for _, envs in linear.letrecs)
    graph, seen = TermGraph(), set()
    for answer in pairings(solver):
        for match in _completions(linear, answer, own_names) if answer else ():
            if match is None or (apart and match.takes_given_names()):
                yield None
            elif not may_repeat:
                yield match
            elif (vertex := match.vertex(graph)) not in seen:
                seen.add(vertex)
                yield match
        yield None


def _completions(
    linear: Linear, answer: State, own_names: Mapping[Atom, Atom]
) -> Iterator[Match | None]:
    instantiate, support = Instantiation(answer.bindings), Support()
    values = [instantiate(occurrence.stand_in) for occurrence in linear.occurrences]
    captured = [(instantiate(stand_in), atom) for stand_in, atom in linear.atoms]
    pools = [(instantiate(env), envs) for env, envs in linear.letrecs]
    scopes = [(*binders_of(node), *support(node)[0]) for node in map(instantiate, linear.scopes)]
    namer = Namer({atom: own_names[atom] for pool, _ in pools for atom, _ in pool}, scopes)
    plain = [
        (variable, Copy(perm, value, (), sorted(support(value)[0], key=atom_order)))
        for (variable, perm, _), value in zip(linear.occurrences, values)
    ]
    for deal in Dealer(pools, [*values, *captured]).deals():
        copies = [*plain, *_env_copies(deal, support)]
        firsts: dict[Variable, Copy] = {}
        repeats = [
            (firsts[variable], copy)
            for variable, copy in copies
            if firsts.setdefault(variable, copy) is not copy
        ]
        for alias in linear.aliases.values():
            del firsts[alias]
        mentions: Counter[Hashable] = Counter([a for _, copy in copies for a in copy.atoms])
        mentions.update(atom for atom, _ in captured)
        private = {atom for pool, _ in pools for atom, _ in pool if mentions[atom] == 1}
        for agreement in namer.agreements(captured, repeats, private):
            for state in namer.distinct(agreement):
                yield Match(firsts, namer, state)
        yield None


def _env_copies(deal: Deal, support: Support) -> Sequence[tuple[Any, Copy]]:
    return [
        (env, Copy(perm, None, bindings, sorted(support(bindings)[0], key=atom_order)))
        for env, perm, bindings in deal
    ]
