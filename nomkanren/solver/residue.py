"""The constraints that a state leaves on a term, with none that says nothing new."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from itertools import combinations
from typing import Any, NamedTuple

from nomkanren.deadline import checkpoint
from nomkanren.solver.absence import Absence
from nomkanren.solver.binders.scoping import Distinct
from nomkanren.solver.branching import entails
from nomkanren.solver.consistency import has_instance
from nomkanren.solver.delayed import Disequality, VariableFreshness
from nomkanren.solver.equations import Solver, probe
from nomkanren.solver.kanren_state import passes_foreign_checks
from nomkanren.solver.state import BLANK, Constraint, Note, State, foreign_constraints, unlinked
from nomkanren.terms.maps import edited
from nomkanren.terms.nodes import Lam, Letrec, Moved, moved
from nomkanren.terms.perms import IDENTITY, SMALL, Perm, extending
from nomkanren.terms.protocol import ATOM, CONSTANT, KIND, VARIABLE, Term
from nomkanren.terms.support import Support
from nomkanren.terms.transform import suspended
from nomkanren.terms.variables import Variable
from nomkanren.terms.walking import open_variables, subterms, walk

# A constraint stays in the answer unless this many steps show that the others imply it.
_MOST_STEPS = 2_000


class Claim(NamedTuple):
    """A constraint, by the name of the goal that posts it."""

    name: str
    terms: tuple[Term, ...]
    source: Constraint | None = None


class Residue:
    """variables  the term's open variables, and those that constraints link to them.
    claims     the constraints on those, apart from their notes; and those that `must_show`.
    """

    def __init__(
        self,
        state: State,
        term: Term,
        must_show: Callable[[Constraint], bool] = lambda constraint: constraint.is_undecided,
    ) -> None:
        self.variables = open_variables(term, state.bindings)
        self.claims: list[Claim] = []
        self._state, self._must_show = state, must_show
        if state.delayed or state.pending or state.foreign or state.agenda:
            linked = self._linked(list(_claims(state)), dict(self.variables))
            self.claims = self._linked(_Simplifier(state).kept(linked), self.variables)

    def _linked(self, claims: list[Claim], variables: dict[Hashable, Variable]) -> list[Claim]:
        found = [open_variables(claim.terms, self._state.bindings) for claim in claims]
        mentions: dict[Hashable, list[int]] = {}
        for index, tokens in enumerate(found):
            for token in tokens:
                mentions.setdefault(token, []).append(index)
        work = [
            i for i, claim in enumerate(claims) if claim.source and self._must_show(claim.source)
        ]
        work += [index for token in variables for index in mentions.pop(token, ())]
        for index in work:
            variables.update(found[index])
            work += [other for token in found[index] for other in mentions.pop(token, ())]
        return [claims[index] for index in sorted(set(work))]

    def notes(self) -> Iterator[tuple[Variable, Note]]:
        notes = self._state.notes
        return ((v, notes[token]) for token, v in self.variables.items() if token in notes)


def simplified(perm: Perm, note: Note) -> Perm:
    """A permutation that acts as `perm` does on a variable with this note."""
    if note.is_atomless:
        return IDENTITY
    if perm is IDENTITY or note is BLANK or len(perm.images) > SMALL:
        return perm
    perm = extending(move for move in perm.images.items() if move[0] not in note.fresh)
    return IDENTITY if perm in note.group else perm


def at_open_variable(state: State) -> Callable[[Perm, Variable], Term]:
    """How an answer writes a variable under a permutation."""
    notes = state.notes
    return lambda perm, v: suspended(simplified(perm, notes.get(v.token, BLANK)), v)


def _claims(state: State) -> Iterator[Claim]:
    seen: dict[Hashable, Any] = {}
    for each in (*state.waiting_constraints(), *unlinked(state.agenda), *state.pending_choices()):
        if each.is_spent(state):
            continue
        terms = each.shown(state)
        if type(each) is Distinct and not each.layout(state).rests:
            yield from (Claim("neqo", pair) for pair in combinations(terms, 2))
        elif each.name != "unifyo" or _is_first(terms, seen):
            yield Claim(each.name, terms, each)
    for left, right, perm, fresh in state.pending_equations():
        yield Claim("unifyo", (left, moved(perm, right)))
        yield from (Claim("fresho", (atom, right)) for atom in fresh)
    yield from (Claim(name, (subject, item)) for name, subject, item in foreign_constraints(state))


def _is_first(sides: tuple[Term, ...], seen: dict[Hashable, Any]) -> bool:
    """All that waits under one open frame is shown as the same two letrecs."""
    innermost = []
    for side in sides:
        while isinstance(side, Lam):
            side = side.body
        innermost.append(side)
    is_letrec = isinstance(walk(innermost[0], {})[1], Letrec)
    return not is_letrec or seen.setdefault(tuple(map(id, innermost)), sides) is sides


class _Simplifier:
    """Drops claims one by one, the latest first, each judged by those that are still there."""

    def __init__(self, state: State) -> None:
        self._rest = Solver(state, state.cyclic)
        self._rest.pending = self._rest.watch = None

    def kept(self, claims: list[Claim]) -> list[Claim]:
        rest = self._rest
        claims = [self._solved(c) if type(c.source) is Disequality else c for c in claims]
        claims = _without_repeats([claim for claim in claims if claim.name], rest)
        # Many of the form X ≠ constant can't imply each other, so we don't try each pair.
        keys = list(map(self._plain_key, claims))
        firsts = {key: index for index, key in reversed(list(enumerate(keys)))}
        everything = rest.delayed
        rest.delayed = edited(everything, [c.source for c, key in zip(claims, keys) if key], {})
        dropped = {
            index
            for index, key in enumerate(keys)
            if key and (firsts[key] != index or self._excludes(*claims[index].terms))
        }
        rest.delayed = edited(everything, [claims[index].source for index in dropped], {})
        for index in reversed(range(len(claims))):
            source = claims[index].source
            if not keys[index] and source and source in rest.delayed:
                before, rest.delayed = rest.delayed, rest.delayed.delete(source)
                if self._is_implied(claims[index], claims):
                    dropped.add(index)
                else:
                    rest.delayed = before
        return [claim for index, claim in enumerate(claims) if index not in dropped]

    def _plain_key(self, claim: Claim) -> Hashable:
        if type(claim.source) is not Disequality:
            return None
        variable, value = (walk(term, self._rest.bindings)[1] for term in claim.terms)
        is_plain = KIND[type(variable)] == VARIABLE and KIND[type(value)] == CONSTANT
        return (variable.token, value) if is_plain and isinstance(value, Hashable) else None

    def _solved(self, claim: Claim) -> Claim:
        """A disequality as the bindings that would break it, where those are all it takes."""
        rest = self._rest
        attempt = probe(rest, rest.cyclic)
        if not attempt.unify(*claim.terms):
            return Claim("", ())
        variables = open_variables(claim.terms, rest.bindings)
        if not variables.keys() >= set(attempt.touched):
            return claim
        bound = [variables[t] for t in dict.fromkeys(attempt.touched) if t in attempt.bindings]
        values = [attempt.bindings[variable.token] for variable in bound]
        if any(type(value) is Moved for value in values):
            return claim  # It reads better under its binders than with their permutation.
        check = probe(rest, rest.cyclic)
        if not bound or not check.unify(bound, values) or not entails(check, *claim.terms):
            return claim
        sides = (bound[0], values[0]) if len(bound) == 1 else (tuple(bound), tuple(values))
        return claim._replace(terms=sides)

    def _excludes(self, left: Term, right: Term) -> bool:
        checkpoint()
        attempt = Solver(self._rest, self._rest.cyclic)
        holds = attempt.unify(left, right) and passes_foreign_checks(self._rest, attempt)
        return not holds or has_instance(attempt, _MOST_STEPS) is False

    def _is_implied(self, claim: Claim, claims: list[Claim]) -> bool:
        rest = self._rest
        if type(claim.source) is Disequality:
            return self._excludes(*claim.terms)
        if type(claim.source) not in (Absence, VariableFreshness):
            return False
        part, whole = claim.terms
        if self._is_noted_absent(part, whole):
            return True
        for other in claims:
            if type(other.source) is type(claim.source) and other.source in rest.delayed:
                # What lacks a term lacks all that is built around that term.
                smaller: Any = [part] if other.name == "fresho" else _first_order_parts(rest, part)
                if any(entails(rest, other.terms, (each, whole)) for each in smaller):
                    return True
        return False

    def _is_noted_absent(self, part: Term, whole: Term) -> bool:
        rest = self._rest
        perm, whole = walk(whole, rest.bindings)
        if KIND[type(whole)] != VARIABLE:
            return False
        note = rest.notes.get(whole.token, BLANK)
        if any(perm.inverse()(atom) in note.fresh for atom in Support(rest.bindings)(part)[0]):
            return True
        parts = (p for p in subterms(part, rest.bindings) if KIND[type(p)] == CONSTANT)
        return any(isinstance(each, Hashable) and each in note.absent for each in parts)


def _without_repeats(claims: list[Claim], state: State) -> list[Claim]:
    """Unknown binders say the same in many places, such as that two of them differ."""
    seen: set[Hashable] = set()
    kept = []
    for claim in claims:
        ends = [walk(term, state.bindings) for term in claim.terms]
        if claim.name in ("neqo", "distinct") and all(
            KIND[type(e)] in (ATOM, VARIABLE) for _, e in ends
        ):
            if frozenset(ends) in seen:
                if claim.source:  # Or it would make its twin look implied.
                    state.delayed = edited(state.delayed, [claim.source], {})
                continue
            seen.add(frozenset(ends))
        kept.append(claim)
    return kept


def _first_order_parts(state: State, term: Term) -> list[Term]:
    """The term, and the items of its tuples and lists."""
    parts, seen = [term], set()
    for part in parts:
        perm, node = walk(part, state.bindings)
        if type(node) in (tuple, list) and id(node) not in seen:
            seen.add(id(node))
            parts += [moved(perm, item) for item in node]
    return parts
