"""A rule, and its use at the top of a ground term."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, NoReturn

from nomkanren.deadline import checkpoint
from nomkanren.errors import NomkanrenError
from nomkanren.graphs.termgraph import TermGraph
from nomkanren.rewriting.contextual import Contextual, outline
from nomkanren.rewriting.fixed import Rest
from nomkanren.rewriting.ground import GroundParts
from nomkanren.rewriting.patterns import Pattern, Placing
from nomkanren.search.copying.hiding import names_within
from nomkanren.search.copying.templates import Template
from nomkanren.search.engine.calls import NO_CALLS
from nomkanren.search.engine.scheduler import search
from nomkanren.search.goals import KanrenGoal
from nomkanren.search.goals.connectives import lall
from nomkanren.search.goals.primitives import _BindersFresh, _Fresh, fresho, unifyo
from nomkanren.search.results.queries import finished, with_binders_named
from nomkanren.solver.matching.envs import env_matches, is_matchable, match_vertex
from nomkanren.solver.store.cycles import resolved
from nomkanren.solver.store.state import State
from nomkanren.syntax.printer import sketch
from nomkanren.terms.atoms import Atom, new_atom, stem
from nomkanren.terms.computed import Chain, grammar_atoms, holds_computed
from nomkanren.terms.nodes import Letrec, binders_of, moved
from nomkanren.terms.perms import Perm, extending
from nomkanren.terms.protocol import COMPOUND, KIND, Term
from nomkanren.terms.python.user_rules import RULED
from nomkanren.terms.traversal.scopes import Rebinding
from nomkanren.terms.traversal.support import Support, free_atoms
from nomkanren.terms.traversal.walking import mentioned_atoms, open_variables, subterms, walk
from nomkanren.terms.variables import Variable, is_anonymous


class Rule:
    r"""A rewrite rule, lhs → rhs, which applies anywhere in a ground term and never captures.

    At each use, the rule's binders and those of its `EnvVar`s are new atoms. See docs/matching.md.

    Args:
        lhs: The pattern to match.
        rhs: The term that takes its place.
        name: Its name in traces. By default, its text.
        fresh: `(atom, term)` pairs, where the atom must not be free in the term. An `EnvVar` in the
            atom's place stands for its binders.
        where: A goal on the rule's variables and atoms. Each of its answers gives a step.
        outputs: The variables that `where` gives values to, for the right side to use.
        unequal: Pairs of terms that must not be equivalent.
        top: Whether the rule applies to the whole term only.

    Raises:
        NomkanrenError: The right side, `fresh` or `unequal` has a variable that is neither on the
            left nor an output, or the left side has an atom both free and bound.

    Example:
        >>> a, X = Atom("a"), var("X")
        >>> eta = Rule(Lam(a, ("app", X, a)), X, "eta", fresh=[(a, X)])
        >>> list(rewrites(eta, parse(r"pair(\b. app(c, b), \b. app(b, b))")))
        [('pair', c, λb. app(b, b))]
    """

    top = False  # These two are missing from the pickles of earlier releases.
    _unequal: Sequence[tuple[Term, Term]] = ()

    def __init__(
        self,
        lhs: Term,
        rhs: Term,
        name: str | None = None,
        *,
        fresh: Iterable[tuple[Term, Term]] = (),
        where: KanrenGoal | None = None,
        outputs: Iterable[Variable] = (),
        unequal: Iterable[tuple[Term, Term]] = (),
        top: bool = False,
    ) -> None:
        self.lhs, self.rhs, self.top = lhs, rhs, bool(top)
        self.name = name or f"{sketch(lhs)} {'↦' if top else '→'} {sketch(rhs)}"
        fresh, self._unequal = list(fresh), list(unequal)
        if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in self._unequal):
            raise NomkanrenError(f"rule {self.name}: unequal takes a list of pairs of terms")
        if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in fresh):
            raise NomkanrenError(f"rule {self.name}: fresh takes a list of (atom, term) pairs")
        known = open_variables((lhs, list(outputs) if where else ()))
        for token, variable in open_variables((rhs, fresh, self._unequal)).items():
            if token not in known and is_anonymous(token):
                raise NomkanrenError(
                    f"rule {self.name}: its left side lacks a variable that has no name. "
                    "Each _ is a new variable, so it can stand only on the left"
                )
            if token not in known:
                raise NomkanrenError(f"rule {self.name}: its left side lacks {sketch(variable)}")
        for atom in free_atoms(lhs).intersection(_bound_atoms(lhs)):
            raise NomkanrenError(f"rule {self.name}: {atom!r} is both free and bound; rename one")
        # A chain's value has its binders but the first, which is written beside it.
        fresh += [(x, t) for subject, t in fresh for x in _first_binders(subject, lhs)]
        self._prepare(fresh, where)

    def _prepare(self, fresh: list[tuple[Term, Term]], where: KanrenGoal | None) -> None:
        bound = _bound_atoms(self.lhs)
        written = frozenset(Support(is_sure=False)(self.rhs)[0])  # With the x of `M{x := N}`.
        self._rhs = Rebinding(renaming(written.difference(bound))).fold(self.rhs)
        self._binders = list(dict.fromkeys([*bound, *_bound_atoms(self._rhs)]))
        self._fresh, self._where = fresh, where
        self._conditions = lall(*([where] if where else []), *[fresho(*pair) for pair in fresh])
        self._derive()

    def _derive(self) -> None:
        terms = [self.lhs, self._rhs, self._fresh, self._unequal]
        self._constants = mentioned_atoms(terms).difference(self._binders)
        self._variables = list(open_variables(self.lhs).values())
        self._contextual: Contextual | None = None
        self._outline = self.lhs
        if self.top or self._unequal or holds_computed(terms):
            self._grammar_atoms = grammar_atoms(self._variables)
            self._constants.update(self._grammar_atoms)
            self._outline = outline(self.lhs)
            clashing = self._grammar_atoms.intersection(self._binders)
            self._contextual = self._renamed(clashing)._contextual if clashing else Contextual(self)
        self._pattern, self._is_matchable = Pattern(self._outline), is_matchable(self._outline)
        is_plain = not (self._where or self._fresh or self._contextual)
        self._is_local = self._pattern.is_local and is_plain

    def _renamed(self, binders: set[Atom]) -> Rule:
        """The same rule with new atoms for these binders, which the grammar has as free atoms."""
        parts = self.lhs, self._rhs, self._fresh, self._unequal, self._where
        names: dict[Any, Atom] = {binder: new_atom(stem(binder)) for binder in binders}
        twin = object.__new__(Rule)
        twin.name, twin.top = self.name, self.top
        twin.lhs, twin.rhs, fresh, twin._unequal, where = Template(
            parts, names.__contains__
        ).filled(names)
        twin._prepare(fresh, where)
        return twin

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_contextual"}

    def reached(self) -> list[Term]:
        """The names that mean something outside it. Its variables and binders are its own."""
        inside = names_within([self._where], {})
        return [
            *self._constants,
            *[a for a in inside if type(a) is Atom and a not in self._binders],
        ]

    def __setstate__(self, fields: dict[str, Any]) -> None:
        vars(self).update(fields)
        if "_fresh" in fields:
            return self._derive()  # A `Pattern` knows nodes by their ids.
        # The first release kept only one conjunction: `where`, and then a `fresho` for each pair.
        goals, fresh = list(fields["_conditions"].goals), list[tuple[Term, Term]]()
        while goals and type(goals[-1]) in (_Fresh, _BindersFresh):
            fresh.insert(0, (goals[-1].left, goals.pop().right))
        self._prepare(fresh, goals[0] if goals else None)

    def _results(self, term: Term, outer: Perm, parts: GroundParts) -> Iterator[Term]:
        """The rule applied at the top of a term. `outer` renames the binders around it."""
        if self._contextual:
            yield from self._contextual.results(term, outer, parts)
            return
        # To rename the term apart from the rule, and back, is to rename the rule;
        # and this way the side conditions can be used as they stand.
        apart = renaming(self._binders) * outer
        for state in finished(self._matches(apart, term, parts)):
            if not any(type(walk(v, state.bindings)[1]) is Rest for v in self._variables):
                yield parts.resolved(state, moved(apart.inverse(), self._rhs), self._left_open)

    def _left_open(self, _: Perm, variable: Variable) -> NoReturn:
        raise NomkanrenError(f"rule {self.name}: `where` left {variable!r} open")

    def _matches(self, apart: Perm, term: Term, parts: GroundParts) -> Iterator[State]:
        target = moved(apart, term)
        if not self._is_matchable:
            states = self._checked(unifyo(self.lhs, target), parts.state)
            yield from with_binders_named(states, self._variables, self._rhs)
        elif self._pattern.is_simple and not RULED.active:
            yield from self._placed(self._pattern.placings(apart, term), parts.state)
        else:
            for match in filter(None, env_matches(self.lhs, target, apart=True)):
                values = match.values(prefer_own=False)
                yield from self._checked(unifyo(list(values), list(values.values())), parts.state)

    def _checked(self, match: KanrenGoal, start: State) -> Iterator[State]:
        return search(lall(match, self._conditions), start, NO_CALLS)

    def _placed(self, placings: Iterator[Placing], start: State) -> Iterator[State]:
        """Placings that differ by a symmetry of the term are one match."""
        graph, seen = TermGraph(), set[int]()

        def vertex(state: State, placing: Placing) -> int:
            values = dict(zip(self._variables, resolved(state, self._variables)))
            return match_vertex(graph, values, placing.new)

        earliest = None  # It is compared only if another match comes.
        for placing in placings:
            checkpoint()
            match = lall(*[unifyo(*sides) for sides in placing.equations])
            states = self._checked(match, start.with_values(dict(placing.envs)))
            if (first := next(states, None)) is None:
                continue
            if earliest is None:
                earliest = first, placing
            else:
                seen = seen or {vertex(*earliest)}
                if (key := vertex(first, placing)) in seen:
                    continue
                seen.add(key)
            yield from chain([first], states)

    def __repr__(self) -> str:
        return f"<Rule {self.name}>"


def _bound_atoms(term: Term) -> list[Atom]:
    nodes = [node for node in subterms(term) if KIND[type(node)] > COMPOUND]
    return [atom for node in nodes for atom in binders_of(node) if type(atom) is Atom]


def _first_binders(chain: Term, lhs: Term) -> list[Term]:
    bindings = [
        pair for node in subterms(lhs) if isinstance(node, Letrec) for pair in node.bindings
    ]
    return [x for x, value in bindings if type(value) is Chain and value.variable == chain]


def renaming(atoms: Iterable[Atom]) -> Perm:
    return extending((atom, new_atom(stem(atom))) for atom in atoms)


def listed(rules: Rule | Iterable[Rule]) -> list[Rule]:
    found = list(rules) if isinstance(rules, Iterable) else [rules]
    for rule in found:
        if not isinstance(rule, Rule):
            raise NomkanrenError(f"rewriting takes Rules, and {rule!r} is not one")
    return found
