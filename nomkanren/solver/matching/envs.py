"""LetrecEnvMatch, by the definition: σ matches when pattern·σ is well formed and ~ target."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

from nomkanren.graphs.termgraph import TermGraph
from nomkanren.solver.branching import branches
from nomkanren.solver.equations import Solver
from nomkanren.solver.matching.linear import Linear
from nomkanren.solver.matching.naming import Copy, Namer
from nomkanren.solver.matching.sharing import Deal, Dealer
from nomkanren.solver.state import EMPTY, State
from nomkanren.terms.atoms import Atom, atom_order
from nomkanren.terms.nodes import EnvVar, Letrec, binders_of
from nomkanren.terms.perms import extending
from nomkanren.terms.protocol import Term
from nomkanren.terms.support import Support
from nomkanren.terms.transform import Instantiation
from nomkanren.terms.variables import Variable


class Match:
    """A match, but for the names that nothing forces."""

    def __init__(self, copies: Mapping[Variable, Copy], namer: Namer, state: State) -> None:
        self._copies, self._namer, self._state = copies, namer, state

    def values(self, prefer_own: bool) -> dict[Variable, Term]:
        """The substitution, with the target's own names where they serve, or with new ones."""
        return self._named(self._namer.names(self._state, prefer_own)[0])

    def _named(self, names: Mapping[Atom, Atom]) -> dict[Variable, Term]:
        values = {}
        for variable, (perm, body, bindings, atoms) in self._copies.items():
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
        values = [
            Letrec({Atom(): binding for binding in value}, None) if type(key) is EnvVar else value
            for key, value in sorted(self._named(names).items(), key=lambda item: repr(item[0]))
        ]
        return graph.fold(Letrec(dict.fromkeys(unforced), values))


def env_matches(pattern: Term, target: Term, apart: bool = False) -> Iterator[Match | None]:
    """Each match once. None reports work done without one.

    With `apart`, the binders that EnvVars take are distinct from every given atom.
    """
    linear = Linear(pattern, apart)
    solver = Solver(EMPTY)
    solver.own_names = own_names = dict[Atom, Atom]()
    stand_ins = [stand_in for stand_in, _ in linear.atoms]
    if not all(map(solver.require_sort, stand_ins)) or not solver.unify(linear.pattern, target):
        return
    uses = Counter([occurrence.variable for occurrence in linear.occurrences])
    uses.update(env for _, envs in linear.letrecs for env, _ in envs)
    may_repeat = max(uses.values()) > 1 or any(len(envs) > 1 for _, envs in linear.letrecs)
    graph, seen = TermGraph(), set()
    for answer in branches(solver):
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
