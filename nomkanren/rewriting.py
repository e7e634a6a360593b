"""Rewriting ground terms with rules, anywhere in them, and without capture."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from nomkanren.deadline import checkpoint
from nomkanren.errors import NomkanrenError, StepLimit
from nomkanren.search.calls import NO_CALLS, Calls
from nomkanren.search.goals import Goal, KanrenGoal, lall, lany, written
from nomkanren.search.primitives import fresho, unifyo
from nomkanren.search.scheduler import CALL, search
from nomkanren.solver.cycles import resolved
from nomkanren.solver.matching.envs import env_matches
from nomkanren.solver.state import EMPTY, State
from nomkanren.syntax.printer import sketch
from nomkanren.terms.atoms import Atom, new_atom, stem
from nomkanren.terms.nodes import binders_of, moved
from nomkanren.terms.perms import Perm, extending
from nomkanren.terms.protocol import COMPOUND, KIND, VARIABLE, Term, rebuild, split
from nomkanren.terms.support import free_atoms
from nomkanren.terms.transform import permute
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
        nodes = [node for node in subterms((lhs, rhs)) if KIND[type(node)] > COMPOUND]
        self._binders = list(dict.fromkeys(atom for node in nodes for atom in binders_of(node)))
        for atom in free_atoms(lhs).intersection(self._binders):
            raise NomkanrenError(f"rule {self.name}: {atom!r} is both free and bound; rename one")
        self._constants = mentioned_atoms((lhs, rhs, fresh)).difference(self._binders)
        self._has_envs = holds_env(lhs)
        self._conditions = lall(*([where] if where else []), *[fresho(*pair) for pair in fresh])

    def _results(self, term: Term) -> Iterator[Term]:
        """The rule applied at the top of a term."""
        if KIND[type(self.lhs)] >= COMPOUND and KIND[type(self.lhs)] != KIND[type(term)]:
            return
        # To rename the term apart from the rule, and back, is to rename the rule;
        # and this way the side conditions can be used as they stand.
        apart = _renaming(self._binders)
        target = moved(apart, term)
        matched: Iterable[Goal] = [unifyo(self.lhs, target)]
        if self._has_envs:
            found = filter(None, env_matches(self.lhs, target, apart=True))
            matched = (unifyo(*zip(*match.values(prefer_own=False).items())) for match in found)
        for goal in matched:
            for state in search(lall(goal, self._conditions), EMPTY, NO_CALLS):
                for variable in open_variables(self.rhs, state.bindings).values():
                    raise NomkanrenError(f"rule {self.name}: `where` left {variable!r} open")
                yield resolved(state, moved(apart, self.rhs))

    def __repr__(self) -> str:
        return f"<Rule {self.name}>"


def _renaming(atoms: Iterable[Atom]) -> Perm:
    return extending((atom, new_atom(stem(atom))) for atom in atoms)


def _listed(rules: Rule | Iterable[Rule]) -> list[Rule]:
    listed = list(rules) if isinstance(rules, Iterable) else [rules]
    for rule in listed:
        if not isinstance(rule, Rule):
            raise NomkanrenError(f"rewriting takes Rules, and {rule!r} is not one")
    return listed


def _steps(rules: Sequence[Rule], term: Term) -> Iterator[tuple[Rule, Term]]:
    """Each step, leftmost-outermost first. A shared part with no redex is searched once."""
    constants = {atom for rule in rules for atom in rule._constants}
    normal: dict[int, Term] = {}
    found = 0
    # A place is a term and its context: None, or (parent, its parts, an index, its context).
    work: list[tuple[Term, Any, int | None]] = [(term, None, None)]
    while work:
        term, context, found_before = work.pop()
        if found_before == found:
            normal[id(term)] = term
        if found_before is not None or id(term) in normal:
            continue
        checkpoint()
        work.append((term, context, found))
        for rule in rules:
            for result in rule._results(term):
                found += 1
                yield rule, _plugged(result, context)
        kind = KIND[type(term)]
        if kind > VARIABLE:
            binders = binders_of(term) if kind > COMPOUND else ()
            if not constants.isdisjoint(binders):
                term = permute(_renaming(constants.intersection(binders)), term)
            parts = split(term)[1]
            first = len(binders) + (type(term) is tuple and bool(term) and type(term[0]) is str)
            places = reversed(range(first, len(parts)))
            work += [(parts[index], (term, parts, index, context), None) for index in places]


def _plugged(term: Term, context: Any) -> Term:
    while context:
        parent, parts, index, context = context
        term = rebuild(parent, [*parts[:index], term, *parts[index + 1 :]])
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
