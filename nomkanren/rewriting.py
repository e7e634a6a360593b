"""Rewriting ground terms with rules, anywhere in them, and without capture."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from nomkanren.deadline import checkpoint
from nomkanren.errors import NomkanrenError, StepLimit
from nomkanren.search.calls import NO_CALLS, Calls
from nomkanren.search.connectives import lall, lany
from nomkanren.search.goals import Goal, KanrenGoal, written
from nomkanren.search.primitives import fresho, unifyo
from nomkanren.search.scheduler import CALL, search
from nomkanren.solver.cycles import resolved
from nomkanren.solver.matching.envs import env_matches
from nomkanren.solver.state import EMPTY, State
from nomkanren.syntax.printer import sketch
from nomkanren.terms.atoms import Atom, new_atom, stem
from nomkanren.terms.nodes import Lam, Letrec, binders_of, moved
from nomkanren.terms.perms import IDENTITY, Perm, extending
from nomkanren.terms.protocol import COMPOUND, KIND, MOVED, VARIABLE, Term, rebuild, split
from nomkanren.terms.scopes import ScopedFold
from nomkanren.terms.support import Support, free_atoms
from nomkanren.terms.transform import permute, suspended
from nomkanren.terms.variables import Variable
from nomkanren.terms.walking import (
    holds_env,
    mentioned_atoms,
    open_variables,
    require_ground,
    subterms,
)


class Rule:
    """lhs → rhs. At each use, the rule's binders and its EnvVars' are new atoms.

    fresh    (atom, term) pairs: the atom must not be free in the term.
    where    a goal on the rule's variables, which must hold.
    outputs  the variables that `where` gives values to, for the right side to use.
    """

    def __init__(
        self,
        lhs: Term,
        rhs: Term,
        name: str | None = None,
        *,
        fresh: Iterable[tuple[Term, Term]] = (),
        where: KanrenGoal | None = None,
        outputs: Iterable[Variable] = (),
    ) -> None:
        self.lhs, self.rhs = lhs, rhs
        self.name = name or f"{sketch(lhs)} → {sketch(rhs)}"
        fresh = list(fresh)
        if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in fresh):
            raise NomkanrenError(f"rule {self.name}: fresh takes a list of (atom, term) pairs")
        known = open_variables((lhs, list(outputs) if where else ()))
        for token, variable in open_variables((rhs, fresh)).items():
            if token not in known:
                raise NomkanrenError(f"rule {self.name}: its left side lacks {sketch(variable)}")
        bound = _bound_atoms(lhs)
        for atom in free_atoms(lhs).intersection(bound):
            raise NomkanrenError(f"rule {self.name}: {atom!r} is both free and bound; rename one")
        self._rhs = _Rebinder(free_atoms(rhs).difference(bound)).fold(rhs)
        self._binders = list(dict.fromkeys([*bound, *_bound_atoms(self._rhs)]))
        # None stands for all atoms, since a goal does not say which ones it mentions.
        mentioned = mentioned_atoms((lhs, self._rhs, fresh))
        self._constants = None if where else mentioned.difference(self._binders)
        self._has_envs = holds_env(lhs)
        self._conditions = lall(*([where] if where else []), *[fresho(*pair) for pair in fresh])

    def _results(self, term: Term, outer: Perm) -> Iterator[Term]:
        """The rule applied at the top of a term. `outer` renames the binders around it."""
        if KIND[type(self.lhs)] >= COMPOUND and KIND[type(self.lhs)] != KIND[type(term)]:
            return
        # To rename the term apart from the rule, and back, is to rename the rule;
        # and this way the side conditions can be used as they stand.
        apart = _renaming(self._binders) * outer
        target = moved(apart, term)
        matched: Iterable[Goal] = [unifyo(self.lhs, target)]
        if self._has_envs:
            found = filter(None, env_matches(self.lhs, target, apart=True))
            matched = (unifyo(*zip(*match.values(prefer_own=False).items())) for match in found)
        for goal in matched:
            for state in search(lall(goal, self._conditions), EMPTY, NO_CALLS):
                for variable in open_variables(self._rhs, state.bindings).values():
                    raise NomkanrenError(f"rule {self.name}: `where` left {variable!r} open")
                yield resolved(state, moved(apart.inverse(), self._rhs))

    def __repr__(self) -> str:
        return f"<Rule {self.name}>"


def _bound_atoms(term: Term) -> list[Atom]:
    nodes = [node for node in subterms(term) if KIND[type(node)] > COMPOUND]
    return [atom for node in nodes for atom in binders_of(node)]


class _Rebinder(ScopedFold[Term]):
    """Gives some of a right side's binders new names. Its variables get their values
    outside those binders, so only the atoms that are written change.
    """

    def __init__(self, clashing: Iterable[Atom]) -> None:
        self._new = _renaming(clashing)

    def bind(self, node: Lam | Letrec) -> Sequence[Any]:
        return list(map(self._new, binders_of(node)))

    def atom(self, atom: Atom, meaning: Any) -> Term:
        return meaning or atom

    def leaf(self, term: Term) -> Term:
        if KIND[type(term)] != MOVED:
            return term
        cycles = [[self.meanings.get(a) or a for a in cycle] for cycle in term.perm.cycles()]
        return suspended(Perm(*cycles), term.var)

    def node(self, node: Term, label: Any, parts: list[Term]) -> Term:
        return rebuild(node, parts if KIND[type(node)] == COMPOUND else [*label, *parts])


def _renaming(atoms: Iterable[Atom]) -> Perm:
    return extending((atom, new_atom(stem(atom))) for atom in atoms)


def _listed(rules: Rule | Iterable[Rule]) -> list[Rule]:
    listed = list(rules) if isinstance(rules, Iterable) else [rules]
    for rule in listed:
        if not isinstance(rule, Rule):
            raise NomkanrenError(f"rewriting takes Rules, and {rule!r} is not one")
    return listed


def _steps(rules: Sequence[Rule], term: Term) -> Iterator[tuple[Rule, Term]]:
    """Each step, leftmost-outermost first. A shared part with no redex is searched once.

    On the way down, `outer` swaps each binder that a rule may mention with a new atom.
    """
    is_any = any(rule._constants is None for rule in rules)
    constants = {atom for rule in rules for atom in rule._constants or ()}
    stand_ins: dict[Atom, Atom] = {}
    support = Support()
    normal: dict[Hashable, Term] = {}
    found = 0
    # A place is a term and its context: None, or (parent, its parts, an index, its context).
    work: list[tuple[Term, Perm, Any, int | None]] = [(term, IDENTITY, None, None)]
    while work:
        term, outer, context, found_before = work.pop()
        key = (
            id(term),
            frozenset([a for a in support(term)[0] if a in outer.images] if outer else ()),
        )
        if found_before == found:
            normal[key] = term
        if found_before is not None or key in normal:
            continue
        checkpoint()
        work.append((term, outer, context, found))
        for rule in rules:
            for result in rule._results(term, outer):
                found += 1
                yield rule, _plugged(result, context, outer)
        kind = KIND[type(term)]
        if kind > VARIABLE:
            binders = binders_of(term) if kind > COMPOUND else ()
            exposed = [a for a in binders if (is_any or a in constants) and a not in outer.images]
            for atom in exposed:
                stand_ins[atom] = stand_ins.get(atom) or new_atom(stem(atom))
            outer *= extending((atom, stand_ins[atom]) for atom in exposed)
            parts = split(term)[1]
            first = len(binders) + (type(term) is tuple and bool(term) and type(term[0]) is str)
            places = reversed(range(first, len(parts)))
            work += [(parts[at], outer, (term, parts, at, context), None) for at in places]


def _plugged(term: Term, context: Any, outer: Perm) -> Term:
    """An atom that the rule brought in has come back as its stand-in, if a binder around
    has its name. The two change places at the outermost such binder.
    """
    captured = {outer(atom) for atom in free_atoms(term) if atom in outer.images} if outer else ()
    outermost, link = {}, context if captured else None
    while link:
        binders = binders_of(link[0]) if KIND[type(link[0])] > COMPOUND else ()
        outermost.update({atom: link for atom in binders if atom in captured})
        link = link[3]
    while context:
        swaps = [(atom, outer(atom)) for atom, link in outermost.items() if link is context]
        parent, parts, index, context = context
        term = rebuild(parent, [*parts[:index], term, *parts[index + 1 :]])
        if swaps:
            term = permute(Perm(*swaps), term)
    return term


def rewrites(rules: Rule | Iterable[Rule], t: Term) -> Iterator[Term]:
    """Each result of one step on the ground term t, lazily, leftmost-outermost first."""
    require_ground(t, "rewriting")
    return (result for _, result in _steps(_listed(rules), t))


class _Rewrite(Goal):
    __slots__ = ("result", "rules", "term")
    tag = CALL

    def __init__(self, rules: list[Rule], term: Term, result: Term) -> None:
        self.rules, self.term, self.result = rules, term, result

    def expand(self, state: State, calls: Calls) -> tuple[Goal, Calls]:
        steps = rewrites(self.rules, resolved(state, self.term))
        return lany(unifyo(self.result, step) for step in steps), calls

    def __repr__(self) -> str:
        return written("rewriteo", (self.rules, self.term, self.result))


def rewriteo(rules: Rule | Iterable[Rule], t: Term, result: Term) -> Goal:
    """One step takes t, which must be ground when the goal runs, to `result`."""
    return _Rewrite(_listed(rules), t, result)


class Normalized(NamedTuple):
    term: Term
    trace: tuple[str, ...]


def normalize(rules: Rule | Iterable[Rule], t: Term, limit: int = 1000) -> Normalized:
    """Take leftmost-outermost steps until none is left: the term, and the rules' names.

    Raises `StepLimit` if that takes more than `limit` steps.
    """
    require_ground(t, "rewriting")
    rules, trace = _listed(rules), list[str]()
    while step := next(_steps(rules, t), None):
        if len(trace) >= limit:
            raise StepLimit(f"no normal form within {limit} steps", t, trace)
        trace.append(step[0].name)
        t = step[1]
    return Normalized(t, tuple(trace))
