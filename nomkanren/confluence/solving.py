"""From a facing to its forks: the paper's solver does the rest, on stand-ins."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterator, Sequence
from functools import reduce
from itertools import count
from typing import Any, NamedTuple

from nomkanren.confluence.automata import Automata
from nomkanren.confluence.copies import renamed
from nomkanren.confluence.facing import Facing, equal_groups
from nomkanren.confluence.fork import (
    EQUAL,
    FRESH,
    IN,
    UNEQUAL,
    Condition,
    Fork,
    pieces_of,
    surely_differ,
    written_binders,
)
from nomkanren.confluence.forms import (
    Values,
    binders_over_hole,
    env_of,
    has_form,
    in_order,
    instance,
    refined,
)
from nomkanren.confluence.repeats import Repeats
from nomkanren.confluence.standins import STAND_INS, StandIns, bare
from nomkanren.languages.blurring import verdict
from nomkanren.languages.deciding import is_open
from nomkanren.search.copying.snapshots import Snapshot
from nomkanren.search.engine.calls import NO_CALLS
from nomkanren.search.engine.scheduler import Search
from nomkanren.search.goals.connectives import lall
from nomkanren.search.goals.primitives import fresho, unifyo
from nomkanren.search.results.answer import Answer, all_claims, claims_of
from nomkanren.solver.binders.scoping import Distinct
from nomkanren.solver.branching import entails
from nomkanren.solver.builtin.delayed import freshness
from nomkanren.solver.store.constraints import Claim, Constraint
from nomkanren.solver.store.state import EMPTY, State
from nomkanren.terms.atoms import Atom, atom_order
from nomkanren.terms.computed import HOLE, Chain, Class, Classed, class_of, classed_env
from nomkanren.terms.nodes import Environment, EnvVar, Lam, Letrec, binders_of
from nomkanren.terms.protocol import COMPOUND, KIND, VARIABLE, Term, split
from nomkanren.terms.traversal.walking import mentioned_atoms, open_variables, subterms
from nomkanren.terms.variables import Variable, with_token, youth


class ForkPattern(NamedTuple):
    """terms       the peak and its two results.
    conditions  as terms.
    apart       pairs: no binder that is written in the first is free in the second.
    matches     the binders and variables of a plain rule's two uses, if those must not be one.
    """

    terms: Term
    conditions: Sequence[tuple[Term, str, Term]]
    apart: Sequence[tuple[Term, Term]]
    matches: Any = ()


class Setting(NamedTuple):
    """What all the facings at one place have in common. With plain rules, there are no `automata`.

    envs          the rules' EnvVars.
    needs_change  whether a fork with two equal results is none.
    """

    automata: Automata | None
    constants: set[Atom]
    envs: Sequence[EnvVar]
    repeats: Repeats
    needs_change: bool = False


class Solving:
    def __init__(self, setting: Setting, problem: ForkPattern, facing: Facing) -> None:
        self._setting, self._automata = setting, setting.automata or Automata()
        self._members = {variable.token for variable in facing.members}
        self._names: dict[Hashable, Variable] = {}
        values, shares = self._env_values(facing)
        # Most rules have nothing that needs a stand-in, and then no term has to be copied.
        self._is_bare = not (setting.automata or setting.envs)
        terms = tuple(problem), facing.equations
        terms = terms if self._is_bare else refined((*facing.values, *values), terms)
        terms = refined(_spelled_out(terms, terms[1]), terms) if setting.automata else terms
        terms = renamed(terms, {old: new for old, new in facing.names if old is not new})
        chains = (
            [part for part in subterms(terms) if type(part) is Chain] if setting.automata else []
        )
        self._chains = {chain.parts[1].token for chain in chains}
        whole = [env for env in setting.envs if env not in facing.split]
        self._stand_ins = StandIns([*whole, *shares])
        parts, self._equations = terms if self._is_bare else self._stand_ins.encoded(terms)
        self._problem = ForkPattern(*parts)

    def _env_values(self, facing: Facing) -> tuple[Values, list[EnvVar]]:
        """Each share is a new EnvVar, which will get the name of one of the two if it can."""
        values: dict[EnvVar, tuple[Term, ...]] = dict.fromkeys(facing.split, ())
        for env, binding in facing.taken:
            values[env] = (*values.get(env, ()), binding)
        unused, taken, shares = set(facing.split), list(self._setting.envs), []
        for pair in facing.shares:
            if not (cls := self._automata.meet(*map(class_of, pair))):
                continue
            shares.append(share := env_of(cls))
            values.update({env: (*values[env], share) for env in pair})
            own = [env for env in pair if env in taken and class_of(env) is class_of(share)]
            own = [env for env in own if not (self._setting.automata and youth(env.name))]
            if name := next((env for env in own if env in unused), None):
                unused.remove(name)
                self._names[share] = name
            elif len(own) == 2 and not class_of(share):
                name = EnvVar(pair[0].name + pair[1].name)
                while name in taken:
                    name = EnvVar(name.name + "'")
                taken.append(name)
                self._names[share] = name
        return tuple(values.items()), shares

    def is_beyond_the_solver(self) -> bool:
        """Whether it might compare a stand-in with a term, or take its atom for a single one."""
        subjects = [subject for subject, sign, _ in self._problem.conditions if sign == FRESH]
        if self._stand_ins.binders and any(map(is_open, subjects)):
            return True
        groups = equal_groups(self._equations)
        terms = {variable.token: found for variables, found in groups for variable in variables}
        for variables, found in groups:
            met: set[Hashable] = set()
            for term in (work := list(found)):
                new = open_variables(term).keys() - met
                met |= new
                work += [other for token in new for other in terms.get(token, ())]
            is_compared = len(found) > 1 or any(variable.token in met for variable in variables)
            if is_compared and any(type(part) in STAND_INS for part in subterms(work)):
                return True
        return False

    def states(self) -> Iterator[State]:
        problem = self._problem
        pairs = [
            (binder, term)
            for subject, sign, term in problem.conditions
            if sign == FRESH
            for binder in binders_over_hole(subject)
        ]
        if any(type(subject) is not Atom and not is_open(subject) for subject, _ in pairs):
            return iter(())
        for written, term in problem.apart:
            nodes = [node for node in subterms(written) if KIND[type(node)] > COMPOUND]
            pairs += [(b, term) for b in dict.fromkeys([b for n in nodes for b in binders_of(n)])]
        goals = [*[unifyo(*sides) for sides in self._equations], *[fresho(*p) for p in pairs]]
        return iter(Search(lall(goals), EMPTY, NO_CALLS))

    def forks(self) -> Iterator[Fork]:
        setting, (terms, conditions, _, matches) = self._setting, self._problem
        unequal = [(s, t) for s, sign, t in conditions if sign == UNEQUAL]
        for state in self.states():
            if matches and entails(state, *[_closed(*match) for match in matches]):
                continue
            if any(
                entails(state, *pair) for pair in [*unequal, *[terms[1:]] * setting.needs_change]
            ):
                continue
            if setting.automata:
                yield from self._with_conditions(state, unequal)
            elif setting.repeats.is_new(state, terms):
                yield self._plain(Answer(state, terms))

    def _decoded(self, term: Term) -> Term:
        return term if self._is_bare else self._stand_ins.decoded(term, self._named)

    def _constraints(self, answer: Answer) -> tuple[list[tuple[Atom, Term]], list[Constraint]]:
        if not any(answer._state.noted()):
            return [], []
        others = [each for each in exact_constraints(answer) if not each.fresh_pairs()]
        fresh = shown_freshness(answer, self._setting.constants)
        return fresh, [each.copied(self._decoded) for each in others]

    def _subject(self, atom: Atom) -> Term:
        binders = self._stand_ins.binders
        return self._named(binders[atom]) if atom in binders else atom

    def _plain(self, answer: Answer) -> Fork:
        peak, left, right = terms = self._decoded(answer.value)
        pairs, others = self._constraints(answer)
        constraints = [*[freshness(self._subject(a), self._decoded(v)) for a, v in pairs], *others]
        claims = claims_of(constraints)
        if self._stand_ins.binders:
            atoms = sorted(mentioned_atoms(terms) | self._setting.constants, key=atom_order)
            envs = [each for each in open_variables(terms).values() if type(each) is EnvVar]
            constraints.append(Distinct(*atoms, *envs))
        return Fork(peak, left, right, constraints, True, claims)

    def _with_conditions(self, state: State, unequal: list[Term]) -> Iterator[Fork]:
        stand_ins, problem = self._stand_ins, self._problem
        members = [(term, cls) for term, sign, cls in problem.conditions if sign == IN]
        olds = [v for token, v in stand_ins.variables.items() if token == v.token]
        values = Answer(state, list(map(stand_ins.plain, olds))).value
        aliases: dict[Hashable, list[tuple[Variable, Term]]] = {}
        for old, value in zip(olds, values):
            if is_open(value):
                aliases.setdefault(bare(value).token, []).append((old, value))
            elif class_of(old) and old.token not in self._members:
                members.append((stand_ins.plain(old), class_of(old)))
        answer = Answer(state, (problem.terms, unequal, members))
        terms, unequal, members = answer.value
        members = [(term, cls) for term, cls in members if _is_member(cls, term) is not True]
        if any(_is_member(cls, term) is False for term, cls in members):
            return
        self._classes = {v.token: class_of(v) for v in stand_ins.variables.values()}
        self._names = {token: v for token, v in self._names.items() if type(token) is EnvVar}
        if not all(self._merged(token, group) for token, group in aliases.items()):
            return
        found = [stand_ins.variables[token] for token in open_variables(terms[0])]
        classes = [id(self._classes[variable.token]) for variable in found]
        if not self._setting.repeats.is_new(state, problem.terms, (classes, unequal, members)):
            return
        peak, left, right = self._decoded(terms)
        pairs, constraints = self._constraints(answer)
        pairs = [
            (a, v) for a, v in pairs if stand_ins.binders.get(a) != stand_ins.variables[v.token]
        ]
        order = {name: at for at, name in enumerate([*open_variables(terms), *in_order(terms)])}
        pairs.sort(key=lambda pair: (order.get(pair[1].token, 0), order.get(pair[0], 0)))
        fresh = [Condition(self._subject(a), FRESH, self._decoded(v)) for a, v in pairs]
        others = [Condition(self._decoded(term), IN, cls) for term, cls in members]
        others += [_unequal(*self._decoded(pair)) for pair in unequal if not self._differ(*pair)]
        scopes, constants = _scopes(terms[0]), self._setting.constants
        shown = [
            condition
            for condition, (atom, variable) in zip(fresh, pairs)
            if atom in constants or atom in scopes.get(variable.token, [atom])
        ]
        claims = [each.claim() for each in (*shown, *others)] + claims_of(constraints)
        unnamed = self._automata.unnamed_in((peak, others))
        yield Fork(peak, left, right, constraints, True, claims, [*fresh, *others], unnamed)

    def _differ(self, s: Term, t: Term) -> bool:
        if s is not HOLE and t is not HOLE:
            return surely_differ(s, t)
        pieces = pieces_of(t if s is HOLE else s)
        classes = [class_of(self._decoded(bare(piece))) for piece in pieces or ()]
        return pieces is None or any(cls and not has_form(cls, HOLE) for cls in classes)

    def waiting_fork(self) -> Fork:
        """With its one equation, and all its conditions, left as they are."""
        self._classes = {v.token: class_of(v) for v in self._stand_ins.variables.values()}
        (peak, left, right), conditions, apart, _ = self._decoded(tuple(self._problem))
        ((inner, outer),) = self._decoded(self._equations)
        own = [Condition(outer, EQUAL, inner)]
        for s, sign, t in conditions:
            if sign == FRESH:
                own += [Condition(binder, sign, _unwrapped(t)) for binder in binders_over_hole(s)]
            else:
                own.append(_unequal(s, t))
        fresh = [Condition(b, FRESH, term) for each, term in apart for b in written_binders(each)]
        claims, unnamed = [each.claim() for each in own], self._automata.unnamed_in(peak)
        return Fork(peak, left, right, [], False, claims, own + fresh, unnamed)

    def _merged(self, token: Hashable, group: list[tuple[Variable, Term]]) -> bool:
        """The variables that have become one are in all of their classes, if any term is."""
        classes = [cls for old, _ in group if (cls := class_of(old))]
        cls = reduce(lambda a, b: a and self._automata.meet(a, b), classes) if classes else None  # type: ignore[arg-type, return-value]
        self._classes[token] = cls
        own = [old for old, value in group if value is bare(value) and not youth(old.token)]
        own = [old for old in own if class_of(old) is cls]
        if own:
            self._names[token] = next((old for old in own if old.token == token), own[0])
        return bool(cls or not classes)

    def _named(self, variable: Variable) -> Variable:
        """A piece is named after its class, with a number."""
        token = variable.token
        if token not in self._names and self._setting.automata:
            cls, is_env = self._classes[token], type(variable) is EnvVar
            if cls is class_of(variable) and not youth(variable.name if is_env else token):
                return variable
            stem = self._automata.name(cls) if cls else "E" if is_env else "X"
            used = [*self._stand_ins.variables.values(), *self._names.values()]
            spelled = {v.name if type(v) is EnvVar else str(v.token).lstrip("$") for v in used}
            name = next(f"{stem}{n}" for n in count(1) if f"{stem}{n}" not in spelled)
            if is_env:
                self._names[token] = classed_env(name, cls) if cls else EnvVar(name)
            else:
                name = "$" * (token in self._chains) + name
                self._names[token] = Classed(name, cls) if cls else with_token(name)
        return self._names.get(token, variable)


def _spelled_out(terms: Term, equations: Term) -> Values:
    """A variable for a part of a form gives way to that part, unless more is asked of it."""
    asked = {
        variable.token
        for variables, found in equal_groups(equations)
        if found or sum(class_of(each) is not None for each in variables) > 1
        for variable in variables
    }
    classes = [(v, class_of(v)) for token, v in open_variables(terms).items() if token not in asked]
    return tuple(
        (variable, instance(cls.forms[0]))
        for variable, cls in classes
        if cls and not (cls.name or cls.is_context or type(variable) is EnvVar or cls.forms[1:])
    )


def _unequal(left: Term, right: Term) -> Condition:
    if _is_wrapped_bindings(right):
        left, right = Environment(left.envs), ()
    return Condition(left, UNEQUAL, right)


def _is_wrapped_bindings(term: Term) -> bool:
    """Whether `Condition.as_terms` made it from EnvVars."""
    return isinstance(term, Letrec) and term.body is HOLE


def _unwrapped(term: Term) -> Term:
    return (
        term.envs[0]
        if _is_wrapped_bindings(term) and len(term.envs) == 1 and not term.binders
        else term
    )


def _is_member(cls: Class, term: Term) -> bool | None:
    if any(type(part) in STAND_INS for part in subterms(term)):
        return None
    return verdict(EMPTY, term, lambda matcher, seen: matcher.is_member(cls, seen))


def _scopes(term: Term) -> dict[Hashable, frozenset[Atom]]:
    """By a variable's token, the binders that are around it wherever it occurs."""
    scopes: dict[Hashable, frozenset[Atom]] = {}
    seen, work = set(), [(term, frozenset[Atom]())]
    for node, around in work:
        if KIND[type(node)] == VARIABLE:
            scopes[node.token] = scopes.get(node.token, around) & around
        elif KIND[type(node)] >= COMPOUND and (id(node), around) not in seen:
            seen.add((id(node), around))
            inner = around.union(binders_of(node)) if KIND[type(node)] > COMPOUND else around
            work += [(part, inner) for part in split(node)[1]]
    return scopes


def _closed(binders: Sequence[Atom], term: Term) -> Term:
    for binder in binders:
        term = Lam(binder, term)
    return term


def shown_freshness(answer: Answer, constants: Collection[Atom]) -> list[tuple[Atom, Term]]:
    """Without the binders that nothing else mentions."""
    others = [claim.shown for claim in other_claims(answer)]
    shown = mentioned_atoms((answer.value, others)).union(constants)
    pairs = [pair for pair in answer.freshness if pair[0] in shown]
    # As text, _v1000 would come before _v999.
    return sorted(pairs, key=lambda p: (youth(p[1].token), str(p[1]), atom_order(p[0])))


def other_claims(answer: Answer) -> list[Claim]:
    return [claim._replace(topic=None) for claim in all_claims(answer)[len(answer.freshness) :]]


def exact_constraints(answer: Answer) -> list[Constraint]:
    copy = Snapshot(answer._state, [answer._query], is_kept=lambda _: True)
    return copy.with_constraints().all_constraints()
