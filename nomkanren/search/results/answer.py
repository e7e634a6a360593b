"""An answer: a value, and every constraint that bears on it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

from nomkanren.deadline import checkpoint
from nomkanren.errors import NomkanrenError
from nomkanren.search.copying.residue import Residue
from nomkanren.search.copying.snapshots import Snapshot
from nomkanren.search.goals import Goal
from nomkanren.search.goals.reposting import Reposted, reposted
from nomkanren.search.results.claims import constraint_from
from nomkanren.search.results.proofs import Proof, proofs_in
from nomkanren.solver.builtin.notes import Fixed, Fresh, Sorted, at_open_variable, noted
from nomkanren.solver.store.constraints import Claim, Constraint
from nomkanren.solver.store.cycles import resolved
from nomkanren.solver.store.state import EMPTY, Note, State
from nomkanren.syntax.printer import Notation, Printer
from nomkanren.terms.atoms import Atom, atom_order
from nomkanren.terms.computed import is_computed
from nomkanren.terms.nodes import Letrec
from nomkanren.terms.perms import Perm
from nomkanren.terms.protocol import Term
from nomkanren.terms.sorts import ATOMIC
from nomkanren.terms.structure import Node, flattened, identical, unflattened
from nomkanren.terms.traversal.transform import Instantiation, TooLarge, substitute
from nomkanren.terms.traversal.walking import mentioned_atoms, open_variables, subterms
from nomkanren.terms.variables import Moment, Variable, youth

_FIELDS = "value", "freshness", "fixpoints", "disequalities", "atomic", "delayed"
Line = tuple[str, Sequence[Term]]  # A template, and the terms for its {}s.


class Answer:
    """One answer of a query, which is a value and the constraints on the variables left in it.

    Answers are simplified. A disequality is written as the bindings that would break it, where
    bindings alone would, and need no permutation. A constraint that the others imply, or that can
    no longer fail, is left out. So are those on an anonymous variable that the value lacks, where
    a new value for it would surely meet them.

    Attributes:
        value: The query's term, with the values of its variables filled in.
        freshness: A set of `(atom, variable)`, where the atom must not be free in the variable.
        fixpoints: A set of `(Perm, variable)`, as from `fixo`. None follows from those posted
            before it.
        disequalities: Pairs of terms that must stay different.
        atomic: The set of the variables that stand for atoms.
        delayed: Anything else that waits, each as `(goal's name, *arguments)`.

    Example:
        >>> X = var("X")
        >>> (answer,) = answers(X, neqo((X, 1), (2, 1)), neqo(2, X), neqo(X, "s"), numbero(X))
        >>> answer
        <X, X ≠ 2, numbero(X)>
        >>> answer.value, answer.disequalities, answer.delayed
        (~X, ((~X, 2),), (('numbero', ~X),))
        >>> run(0, X, answer.goal, membero(X, [1, 2, "t"]))
        (1,)
    """

    # Each field is worked out when first read: n variables under n binders have n² freshness pairs.
    _has_proof = False
    _why_no_goal: str
    _index: Any = None  # Its claims by variable, once a variable of a reified term has printed.

    def __init__(self, state: State, query: Term, start: Moment | None = None) -> None:
        """`start` is when the search began."""
        self._state, self._query, self._start = state, query, start

    def _reified(self, term: Term) -> Term:
        return resolved(self._state, term, at_open_variable(self._state))

    @cached_property
    def value(self) -> Any:
        return self._reified(self._query)

    @cached_property
    def proof(self) -> tuple[Proof, ...] | None:
        """A tuple with a `Proof` for each relation that the query called, if `proofs=True`."""
        return proofs_in(self._state) if self._has_proof else None

    @cached_property
    def _residue(self) -> Residue:
        return Residue(self._state, self._query, finite=True)

    @cached_property
    def _other_claims(self) -> list[Claim]:
        """All but those of `freshness`, `fixpoints` and `atomic`."""
        constraints: list[Constraint] = []
        for variable, note in self._residue.notes():
            rest = noted(variable, Note(sort=note.sort, marks=note.marks))
            constraints += list(rest)[note.atomic :]
        return claims_of([*constraints, *self._residue.constraints], self._state)

    @cached_property
    def freshness(self) -> frozenset[tuple[Atom, Variable]]:
        notes, start = list(self._residue.notes()), self._start
        pairs = [(atom, variable) for variable, note in notes for atom in note.fresh]
        if start and any(start.precedes_atom(atom) for atom, _ in pairs):
            # An atom that the search made, and that the answer doesn't show, can't turn up again.
            claims = [claim.entry for claim in self._other_claims]
            shown = mentioned_atoms(self._shown(claims)).union(*[n.group.moved for _, n in notes])
            pairs = [pair for pair in pairs if pair[0] in shown or not start.precedes_atom(pair[0])]
        return frozenset(pairs)

    def _shown(self, others: Term) -> Term:
        try:
            return self._reified([self._query, others])
        except TooLarge:
            return list(self._state.bindings.values())

    @cached_property
    def fixpoints(self) -> frozenset[tuple[Perm, Variable]]:
        return frozenset((p, v) for v, note in self._residue.notes() for p in note.group.generators)

    @cached_property
    def atomic(self) -> frozenset[Variable]:
        return frozenset(variable for variable, note in self._residue.notes() if note.atomic)

    @cached_property
    def disequalities(self) -> tuple[tuple[Term, Term], ...]:
        return tuple(claim.entry[1:] for claim in self._other_claims if claim.is_disequality)

    @cached_property
    def delayed(self) -> tuple[tuple[Any, ...], ...]:
        return tuple(claim.entry for claim in self._other_claims if not claim.is_disequality)

    @cached_property
    def goal(self) -> Goal:
        """A goal that posts these constraints again, so that a query can go on from `value`."""
        if "_state" not in vars(self):
            raise NomkanrenError(self._why_no_goal)
        copy = Snapshot(self._state, [self._query], is_kept=lambda _: True).with_constraints()
        # The goal posts the constraints and not the value. So only they are checked for objects
        # that hide a variable, and such an object in the value is no reason to refuse.
        copy.terms = []
        copy.require_whole(lambda _: True)
        return reposted(copy)

    def _lines(self) -> list[Line]:
        return _folded([("{}", (self.value,)), *constraint_lines(self)])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Answer):
            return NotImplemented
        return all(
            mine == theirs if type(mine) is frozenset else identical(_listed(mine), _listed(theirs))
            for mine, theirs in ((getattr(self, name), getattr(other, name)) for name in _FIELDS)
        )

    def __hash__(self) -> int:
        return hash((self.freshness, self.fixpoints))

    def __getstate__(self) -> dict[str, Any]:
        fields = {name: getattr(self, name) for name in _FIELDS}
        deep = _listed(fields.pop("value")), fields.pop("disequalities"), fields.pop("delayed")
        if self.proof is not None:
            fields["proof"] = self.proof
        try:
            fields["goal"] = self.goal
        except NomkanrenError as error:
            fields["_why_no_goal"] = str(error)
        claims = [tuple(claim._replace(topic=None)) for claim in self._other_claims]
        return {**fields, "terms": flattened((*deep, claims))}

    def __setstate__(self, fields: dict[str, Any]) -> None:
        value, self.disequalities, self.delayed, *claims = unflattened(fields.pop("terms"))
        self.value = Substitution(value) if isinstance(self, Unifier) else value
        vars(self).update(fields)
        if claims:
            self._other_claims = [Claim(*claim) for claim in claims[0]]
            return
        # Versions 1 and 2 kept the entries alone, and `_exact` ones where those left something out.
        entries = [*[("neqo", *pair) for pair in self.disequalities], *self.delayed]
        self._other_claims = claims_of(map(constraint_from, entries))
        exact = map(constraint_from, fields.get("_exact") or entries)
        self.goal = Reposted([*_simple_constraints(self), *exact], "_exact" in fields)

    def __repr__(self) -> str:
        return f"<{', '.join(written_lines(self._lines(), Notation()))}>"

    def _repr_html_(self) -> str:
        return Node.as_html(self)


class Substitution(dict[Variable, Term]):
    """A dict from variables, which prints without unfolding its values."""

    def __repr__(self) -> str:
        lines = [("{}: {}", item) for item in self.items()]
        return "{" + ", ".join(written_lines(lines, Notation())) + "}"

    def _lines(self) -> list[Line]:
        return [("{} = {}", item) for item in self.items()]

    def _repr_html_(self) -> str:
        return Node.as_html(self)


def _listed(value: Any) -> Any:
    return list(value.items()) if type(value) is Substitution else value


class Unifier(Answer):
    """An answer whose value maps a problem's bound variables to their terms."""

    def _bound(self) -> list[Variable]:
        return [variable for variable in self._query if variable.token in self._state.bindings]

    @cached_property
    def value(self) -> Any:
        return Substitution(zip(self._bound(), self._reified(self._bound())))

    def _lines(self) -> list[Line]:
        return _folded([*self.value._lines(), *constraint_lines(self)])


def triangular(answer: Unifier) -> Substitution:
    """A unifier's substitution with its values not substituted into each other."""
    bound, bindings = answer._bound(), answer._state.bindings
    return Substitution(zip(bound, Instantiation({})([bindings[v.token] for v in bound])))


def _simple_constraints(answer: Answer) -> list[Constraint]:
    freshness = sorted(answer.freshness, key=lambda pair: (str(pair[1]), atom_order(pair[0])))
    fixpoints = sorted(answer.fixpoints, key=lambda pair: (str(pair[1]), repr(pair[0])))
    return [
        *[Fresh((atom,), variable) for atom, variable in freshness],
        *[Fixed(perm.cycles(), variable) for perm, variable in fixpoints],
        *[Sorted(ATOMIC.goal, variable) for variable in sorted(answer.atomic, key=str)],
    ]


def claims_of(constraints: Iterable[Constraint], state: State = EMPTY) -> list[Claim]:
    at_variable, claims = at_open_variable(state), dict[Any, Claim]()
    resolve = (lambda t: t) if state is EMPTY else (lambda t: resolved(state, t, at_variable))
    for constraint in constraints:
        checkpoint()
        for claim in constraint.claims(state, resolve):
            claims.setdefault(claim.topic or len(claims), claim)
    return list(claims.values())


def all_claims(answer: Answer) -> list[Claim]:
    """In the order of the fields: freshness, fixpoints, atomic, disequalities, delayed."""
    others = sorted(answer._other_claims, key=lambda claim: not claim.is_disequality)
    return claims_of(_simple_constraints(answer)) + others


def said_claims(answer: Answer) -> list[Claim]:
    """For people. That a letrec's binders are atoms, and differ, is said by writing that letrec."""
    claims = all_claims(answer)
    equations = [claim.shown for claim in claims if claim.is_equation]
    scopes = [{*t.binders, *t.envs} for t in subterms(equations) if isinstance(t, Letrec)]

    def goes_without_saying(claim: Claim) -> bool:
        terms = claim.entry[1:]
        are_names = claim.is_apart and not any(isinstance(term, tuple | list) for term in terms)
        return are_names and any(scope.issuperset(terms) for scope in scopes)

    return [claim for claim in claims if not goes_without_saying(claim)]


def constraint_lines(answer: Answer) -> list[Line]:
    return [(claim.template, claim.shown) for claim in said_claims(answer)]


def written_lines(lines: Sequence[Line], notation: Notation) -> list[str]:
    """One printer writes them all, so that new atoms get one name throughout."""
    printer = Printer([terms for _, terms in lines], notation)
    return [template.format(*map(printer.write, terms)) for template, terms in lines]


def _folded(lines: list[Line]) -> list[Line]:
    """With each computed term back in the place of the anonymous variable that stood for it."""
    for at in reversed(range(len(lines))):
        template, terms = lines[at]
        if template == "{} = {}" and is_computed(terms[1]):
            others, token = lines[:at] + lines[at + 1 :], getattr(terms[0], "token", None)
            if youth(token) and token in open_variables(others).keys() - open_variables(terms[1]):
                lines = [(text, substitute({terms[0]: terms[1]}, [*old])) for text, old in others]
    return lines
