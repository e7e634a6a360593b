"""The use of a rule that has classes, contexts, chains, substitutions or `≠`, or is for the top."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from nomkanren.errors import NomkanrenError
from nomkanren.graphs.termgraph import TermGraph
from nomkanren.languages.match import ASIDE, RULE, TAKEN, Inside, Links, Match, Options
from nomkanren.languages.places import as_context, filled
from nomkanren.rewriting.ground import GroundParts
from nomkanren.search.engine.calls import NO_CALLS
from nomkanren.search.engine.scheduler import search
from nomkanren.search.goals.connectives import lall
from nomkanren.search.goals.primitives import fresho, neqo, unifyo
from nomkanren.search.results.queries import finished, with_binders_named
from nomkanren.solver.branching import entails
from nomkanren.solver.store.state import EMPTY, unlinked
from nomkanren.terms.atoms import Atom, new_atom, stem
from nomkanren.terms.computed import (
    HOLE,
    Chain,
    Context,
    Plug,
    Replace,
    is_computed,
    stands_for_binders,
)
from nomkanren.terms.maps import Map
from nomkanren.terms.nodes import Environment, EnvVar, Letrec, binders_of, is_env, new_env
from nomkanren.terms.perms import Perm, extending
from nomkanren.terms.protocol import COMPOUND, KIND, MOVED, VARIABLE, Term, rebuild, split
from nomkanren.terms.structure import bottom_up, mapped
from nomkanren.terms.traversal.evaluation import BadOperand, worked_out
from nomkanren.terms.traversal.plugging import binders_in, layers_of
from nomkanren.terms.traversal.replacing import Replacement
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.transform import permute, substitute
from nomkanren.terms.traversal.walking import mentioned_atoms, open_variables, subterms
from nomkanren.terms.variables import new_variable

if TYPE_CHECKING:
    from nomkanren.rewriting.rules import Rule


class Contextual:
    """The `Matcher` does all that it can. The solver then gets the `where` goal, and the parts of
    the left side that can't be matched in one pass.
    """

    def __init__(self, rule: Rule) -> None:
        self._rule, skipped = rule, _hard_parts(rule.lhs)
        self._needs_solver = bool(skipped) or rule._where is not None
        apart = [(e, t) for e, t in rule._fresh if type(e) is EnvVar and KIND[type(t)] == VARIABLE]
        self._start: Match = {RULE: Options(skipped, apart, renames_all=self._needs_solver)}
        nodes = [node for node in subterms(rule.lhs) if KIND[type(node)] > COMPOUND]
        self._unknown_binders = list(open_variables(list(map(binders_of, nodes))).values())
        tests = [side for pair in (*rule._fresh, *rule._unequal) for side in pair]
        self._plans = {id(term): _plan(term) for term in (rule._rhs, *tests)}

    def results(self, term: Term, outer: Perm, parts: GroundParts) -> Iterator[Term]:
        """Each once. `outer` renames the binders around the term that the rule may mention."""
        if outer and any(atom in outer.images for atom in parts.support(term)[0]):
            term = permute(outer, term)
        for result in _distinct(self._all_results(term, parts)):
            is_moved = outer and any(atom in outer.images for atom in parts.support(result)[0])
            yield permute(outer.inverse(), result) if is_moved else result

    def _all_results(self, term: Term, parts: GroundParts) -> Iterator[Term]:
        rule, support = self._rule, parts.support
        outside: Any = Map(dict.fromkeys([*support(term)[0], *rule._constants]))
        for match in parts.matcher.matches(rule.lhs, term, {**self._start, TAKEN: outside}):
            for binder in rule._binders:
                if type(match.get(binder)) is not Atom:
                    match[binder] = new_atom(stem(binder))
            if self._needs_solver:
                yield from self._solved(match, parts)
            elif self._holds(match, support):
                result = self._built(rule._rhs, match, support)
                # A binder that kept its name must not leave its scope with it.
                loose = [atom for atom in support(result)[0] if atom not in outside]
                new = {atom: new_atom(stem(atom)) for atom in loose}
                yield Replacement(support)(new, result) if new else result

    def _holds(self, match: Match, support: Support) -> bool:
        for pair in self._rule._fresh:
            subject, term = (self._built(side, match, support) for side in pair)
            binders, free = _binders_in(subject), support(_as_term(term))[0]
            if any(type(atom) is not Atom or atom in free for atom in binders):
                return False
        sides = ([self._built(t, match, support) for t in pair] for pair in self._rule._unequal)
        return not any(entails(EMPTY, _as_term(s), _as_term(t)) for s, t in sides)

    def _built(self, term: Term, match: Match, support: Support) -> Term:
        made: list[Term] = []
        for node, places in self._plans[id(term)]:
            shape = type(node)
            if places is None:
                kind = KIND[shape]
                value = match.get(node, node) if shape is Atom else node
                made.append(match[node.token] if kind == VARIABLE else value)
                continue
            parts = [made[place] for place in places]
            if shape is Plug:
                value = filled(parts[1].frames, parts[2])
            elif shape is Replace:
                value = self._naming_the_rule(worked_out, support, Replace(*parts))
            elif KIND[shape] == MOVED:
                cycles = [[match.get(atom, atom) for atom in cycle] for cycle in node.perm.cycles()]
                value = permute(Perm(*cycles), parts[0])
            elif isinstance(node, Letrec):
                value = _letrec(len(node.binders), parts)
            else:
                value = rebuild(node, parts)
            made.append(value)
        return made[-1]

    def _naming_the_rule(self, build: Callable[..., Term], *arguments: Any) -> Term:
        try:
            return build(*arguments)
        except BadOperand as error:
            raise NomkanrenError(f"rule {self._rule.name}: {error}") from None

    def _solved(self, match: Match, parts: GroundParts) -> Iterator[Term]:
        """The match is renamed to have the rule's own binders, which a `where` goal may mention."""
        rule = self._rule
        names = extending([(match[binder], binder) for binder in rule._binders])
        known = [variable for variable in rule._variables if variable.token in match]
        goals = [unifyo(v, permute(names, _as_term(match[v.token]))) for v in known]
        taken = [names(atom) for atom in (*match[TAKEN], *[match[b] for b in rule._binders])]
        for pattern, term in unlinked(match.get(ASIDE)):
            # With new names for its binders, those that an EnvVar or a context gets are apart.
            own = mentioned_atoms(term).difference(parts.support(term)[0])
            new = extending([(atom, new_atom(stem(atom))) for atom in own])
            goals.append(unifyo(pattern, permute(names * new, term)))
        unplaced = [v for v in rule._variables if v.token not in match and stands_for_binders(v)]
        goals += [fresho(variable, taken) for variable in unplaced]
        # An unknown binder must not take the name of a form's atom, to put a term in a class.
        unnamed = [v for v in self._unknown_binders if v.token not in match]
        goals += [fresho(variable, list(rule._grammar_atoms)) for variable in unnamed]
        goals += [rule._conditions, *[neqo(*pair) for pair in rule._unequal]]
        variables = list(open_variables((rule.lhs, rule._rhs)).values())
        states = finished(search(lall(goals), EMPTY, NO_CALLS))
        for state in with_binders_named(states, rule._variables, rule._rhs):
            values = parts.resolved(state, variables, rule._left_open)
            result = self._naming_the_rule(substitute, dict(zip(variables, values)), rule._rhs)
            yield permute(names.inverse(), result)


def _distinct(terms: Iterator[Term]) -> Iterator[Term]:
    """Up to alpha. The first is read only if a second comes."""
    for first in terms:
        yield first
        graph, seen = None, set[int]()
        for term in terms:
            graph = graph or TermGraph()
            seen = seen or {graph.fold(first)}
            if (vertex := graph.fold(term)) not in seen:
                seen.add(vertex)
                yield term


def _hard_parts(lhs: Term) -> set[int]:
    """The ids of the nodes that ask for more than a choice of names: a suspension, a substitution,
    a variable as a binder, and a second use of a binder, an EnvVar, a context or a chain.
    """
    hard, seen, work = set[int](), set[Term](), [lhs]
    for node in work:
        kind, names = KIND[type(node)], list[Term]()
        if kind > COMPOUND:
            chains = [v.variable for v in getattr(node, "values", ()) if type(v) is Chain]
            names = [*binders_of(node), *getattr(node, "envs", ()), *chains]
        elif type(node) is Plug:
            names = [node.variable]
        is_plain = all(type(name) is Atom or stands_for_binders(name) for name in names)
        is_new = len(set(names) - seen) == len(names)
        if kind == MOVED or type(node) in (Replace, EnvVar) or not (is_plain and is_new):
            hard.add(id(node))
        elif kind >= COMPOUND:
            seen.update(names)
            work += [part for part in split(node)[1] if kind == COMPOUND or not is_env(part)]
    return hard


def _plan(term: Term) -> list[tuple[Term, Sequence[int] | None]]:
    """Its leaves and nodes, each node after its parts and with their places."""
    plan: list[tuple[Term, Sequence[int] | None]] = []
    places: dict[int, int] = {}
    for node, _, parts in bottom_up([term]):
        for part in parts:
            if id(part) not in places:
                places[id(part)] = len(plan)
                plan.append((part, None))
        places[id(node)] = len(plan)
        plan.append((node, [places[id(part)] for part in parts]))
    return plan[:-1]


def _letrec(size: int, parts: Sequence[Term]) -> Letrec:
    """Its chains are filled straight from their frames, since to make their values is slow."""
    bindings = []
    for binder, value in zip(parts[:size], parts[size : 2 * size]):
        if type(value) is Chain:
            links, value = value.variable.links, value.filler
            for frames, following in unlinked(links):
                bindings.append((binder, filled(frames, following)))
                binder = following
        bindings.append((binder, value))
    return Letrec([*bindings, *[pair for env in parts[2 * size : -1] for pair in env]], parts[-1])


def _as_term(value: Term) -> Term:
    if type(value) is Inside:
        return as_context(value.frames)
    if type(value) is not Links:
        return value
    chain: Term = HOLE
    for frames, binder in reversed(unlinked(value.links)):
        chain = Context("link", as_context(frames), binder, chain)
    return chain


def _binders_in(value: Term) -> list[Term]:
    if type(value) is Environment:
        return [binder for binder, _ in value]
    if type(value) not in (Inside, Links):
        return [value]
    return binders_in(layers_of(_as_term(value))[0])


def outline(lhs: Term) -> Term:
    """A plain pattern that matches all that this left side does."""

    def loosened(node: Term) -> Term:
        if not is_computed(node):
            return node
        return Letrec([new_env()], node.body) if isinstance(node, Letrec) else new_variable()

    return mapped(lhs, loosened)
