"""The goals that hold of a term class's members: one that waits, and one that generates them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from nomkanren.graphs.canonical import canonical
from nomkanren.languages.blurring import verdict
from nomkanren.languages.deciding import Deciding, instantiated, is_open, is_shapeless
from nomkanren.languages.match import Unknown
from nomkanren.languages.matching import SORTS, Matcher
from nomkanren.languages.places import child, with_child, with_order_fixed
from nomkanren.relations.decorators import relation
from nomkanren.relations.lists import membero
from nomkanren.search.engine.calls import Calls
from nomkanren.search.goals import FAIL, SUCCEED, All, AnyOf, Goal
from nomkanren.search.goals.primitives import Unify, _HasSort, fresho
from nomkanren.solver.branching import entails
from nomkanren.solver.store.constraints import Claim, claim
from nomkanren.solver.store.state import EMPTY, State
from nomkanren.terms.atoms import Atom, new_atom, stem
from nomkanren.terms.computed import ANY, HOLE, Blank, Chain, Class, Plug, class_of
from nomkanren.terms.nodes import EnvVar, Lam, Letrec, binders_of, new_env, scope_of
from nomkanren.terms.protocol import COMPOUND, CONSTANT, KIND, Term, rebuild, split
from nomkanren.terms.traversal.layouts import laid_out
from nomkanren.terms.traversal.replacing import Replacement
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.walking import open_variables, subterms
from nomkanren.terms.variables import new_variable

Scope = tuple[Term, ...] | None
# The term classes that a derivation has entered since it last made a node. It need not come back to
# one of them, as `T ::= K[T]` would with an empty K.
Entered = tuple[Class, ...]


def _has_form(
    state: State, cls: Class, forms: Sequence[Term], t: Term, scope: Scope, entered: Entered = ()
) -> bool | None:
    """Whether t has one of these forms of its class."""
    t, scope = instantiated(state, (t, scope))
    is_sure = scope is None or not open_variables((t, scope))
    if scope is not None and is_sure:
        support = Support()
        outside = {atom: Unknown(None, atom=atom) for atom in support(t)[0] if atom not in scope}
        t = Replacement(support)(outside, t)

    def test(matcher: Matcher, term: Term) -> bool:
        for each in entered:
            matcher.rule_out(each, term)
        return any(matcher.fits(form, cls, term) for form in forms)

    found = verdict(state, t, test)
    return None if found and not is_sure else found


class Member(Deciding):
    """A term is in a class. For an EnvVar, each of its values is."""

    __slots__ = ("cls", "is_env", "term")

    def __init__(self, cls: Class, term: Term, is_env: bool = False) -> None:
        self.cls, self.term, self.is_env = cls, term, is_env

    def decided(self, state: State, calls: Calls) -> Goal:
        if self.is_env:
            pairs, rests = laid_out((), [self.term], state.bindings)
            later = [Member(self.cls, rest, True).waiting(state, calls, rest) for rest in rests]
            return All((*[Member(self.cls, value) for _, value in pairs], *later))
        found = _has_form(state, self.cls, self.cls.forms, self.term, None)
        if found is None:
            return self.waiting(state, calls, self.term)
        return SUCCEED if found else FAIL

    def claims(self) -> Iterable[Claim]:
        return [claim("termo", (self.cls.name, self.term))]


class _Unlike(Deciding):
    """A term has none of a class's first `count` forms, so that a later one does not repeat it."""

    __slots__ = ("cls", "count", "entered", "scope", "term")

    def __init__(self, cls: Class, count: int, term: Term, scope: Scope, entered: Entered) -> None:
        self.cls, self.count, self.term, self.scope = cls, count, term, scope
        self.entered = entered

    def decided(self, state: State, calls: Calls) -> Goal:
        forms = self.cls.forms[: self.count]
        found = _has_form(state, self.cls, forms, self.term, self.scope, self.entered)
        if found is None:
            return self.waiting(state, calls, (self.term, self.scope))
        return FAIL if found else SUCCEED

    def claims(self) -> Iterable[Claim]:
        template = f"{{2}} has none of the first {self.count} forms of {self.cls.name}"
        return [claim("unlike", (self.cls.name, self.count, self.term), template)]


class _Piece:
    """A part of a form, with the atoms that its form's binders have got, and what goes in its
    hole. It is no term, so that a relation's call leaves it as it is.
    """

    def __init__(self, form: Term, names: Mapping[Atom, Atom], hole: _Piece | None) -> None:
        self.form, self.names, self.hole = form, names, hole

    def at(self, form: Term) -> _Piece:
        return _Piece(form, self.names, self.hole)

    def __repr__(self) -> str:
        return repr(self.form)


@relation
def termo(
    cls: Class, t: Term, scope: Scope, hole: _Piece | None = None, entered: Entered = ()
) -> Goal:
    if cls in entered:
        return FAIL
    return _Derived(cls, t, scope, hole, entered if hole else (*entered, cls))


class _Derived(Deciding):
    __slots__ = ("cls", "entered", "hole", "scope", "term")

    def __init__(
        self, cls: Class, term: Term, scope: Scope, hole: _Piece | None, entered: Entered
    ) -> None:
        self.cls, self.term, self.scope, self.hole, self.entered = cls, term, scope, hole, entered

    def decided(self, state: State, calls: Calls) -> Goal:
        cls, t, scope, hole, entered = self.cls, self.term, self.scope, self.hole, self.entered
        if not hole and not is_open(node := instantiated(state, t)):
            found = _has_form(state, cls, cls.forms, t, scope, entered)
            if found is not None:
                return SUCCEED if found else FAIL
            cls = _merged(state, cls, node, scope)
        clauses = []
        for place, form in enumerate(cls.forms):
            term, goals = _instance(_Piece(form, {}, hole), scope, entered)
            if not hole and any(_may_overlap(form, other) for other in cls.forms[:place]):
                goals.insert(0, _Unlike(cls, place, t, scope, entered))
            clauses.append((Unify(t, term), *goals))
        return AnyOf(tuple(clauses))

    def claims(self) -> Iterable[Claim]:
        return Member(self.cls, self.term).claims()


def _merged(state: State, cls: Class, node: Term, scope: Scope) -> Class:
    """The class as it serves for this node, with f(S | T) in the place of f(S) | f(T).

    Otherwise an ambiguous grammar would branch at each level of a term's known structure.
    """
    alike = [form for form in cls.forms if _has_top_of(form, node)]
    if len(alike) < 2:
        return cls
    merged = cls.with_forms([form for form in cls.forms if not _has_top_of(form, node)])
    if isinstance(node, Lam):
        merged.forms.append(Lam(alike[0].binder, _union(cls, [form.body for form in alike])))
        return merged
    rows = []  # Each form that may fit, with the id of each of its parts that is still in doubt.
    for form in alike:
        parts = split(form)[1]
        found = [_has_form(state, cls, [p], t, scope) for p, t in zip(parts, split(node)[1])]
        if False not in found:
            rows.append((form, [holds or id(part) for holds, part in zip(found, parts)]))
    columns = zip(*[doubts for _, doubts in rows])
    at = next((at for at, column in enumerate(columns) if len(set(column)) > 1), 0)
    groups: dict[tuple[int, ...], list[Term]] = {}
    for form, doubts in rows:
        groups.setdefault((*doubts[:at], *doubts[at + 1 :]), []).append(form)
    for forms in groups.values():
        merged.forms.append(with_child(forms[0], at, _union(cls, [child(f, at) for f in forms])))
    return merged


def _has_top_of(form: Term, node: Term) -> bool:
    """Whether the two have the same top node, and the form's parts make sense without it."""
    if type(form) is Lam:
        return isinstance(node, Lam) and form.binder not in Support()(form.body)[0]
    is_sequence = type(form) is type(node) and type(form) in (tuple, list)
    return is_sequence and len(form) == len(node) > 0


def _union(cls: Class, parts: list[Term]) -> Term:
    if all(part is parts[0] for part in parts):
        return parts[0]
    forms = [form for part in parts for form in (part.forms if type(part) is Class else [part])]
    return cls.with_forms(list({id(form): form for form in forms}.values()))


def _may_overlap(first: Term, second: Term) -> bool:
    """Whether a term may have both forms. Only False is sure."""
    work, seen = [(first, second)], set()
    for s, t in work:
        s, t = (t, s) if type(t) in (Class, Blank) and type(s) is not Class else (s, t)
        if type(s) is Class:
            if (id(s), id(t)) not in seen and type(t) is not Class:
                seen.add((id(s), id(t)))
                if not any(_may_share_top(form, t) for form in s.forms):
                    return False
        elif not _may_share_top(s, t):
            return False
        elif type(s) is type(t) is tuple:
            work += zip(s, t)
    return True


def _may_share_top(s: Term, t: Term) -> bool:
    if s is ANY or t is ANY or Plug in (type(s), type(t)):
        return True
    if Blank in (type(s), type(t)):
        sort, other = (s, t) if type(s) is Blank else (t, s)
        return sort is other or SORTS[sort].holds_of(type(other))
    if type(s) is type(t) is tuple:
        return len(s) == len(t) and not (s and type(s[0]) is type(t[0]) is str and s[0] != t[0])
    if max(KIND[type(s)], KIND[type(t)]) > COMPOUND:
        return any(isinstance(s, cls) and isinstance(t, cls) for cls in (Lam, Letrec))
    return KIND[type(s)] == KIND[type(t)] and (KIND[type(s)] != CONSTANT or bool(s == t))


def _instance(piece: _Piece, scope: Scope, entered: Entered = ()) -> tuple[Term, list[Goal]]:
    """A form with new variables and atoms, and the goals on those."""
    goals: list[Goal] = []
    built: list[Term] = []
    work: list[tuple[Any, Any]] = [(piece, scope)]
    while work:
        piece, scope = work.pop()
        if type(piece) is not _Piece:  # A node whose parts are made. `scope` has its binders.
            count = len(split(piece)[1]) - len(scope)
            parts = [*scope, *built[len(built) - count :]]
            built[len(built) - count :] = [rebuild(piece, parts)]
        elif piece.form is HOLE:
            work.append((piece.hole, scope))
        elif (leaf := _leaf(piece, scope, entered, goals)) is not piece:
            built.append(leaf)
        else:
            form, names, entered = piece.form, dict[Atom, Atom](), ()
            if KIND[type(form)] > COMPOUND:
                names = {binder: new_atom(stem(binder)) for binder in binders_of(form)}
                piece = _Piece(form, {**piece.names, **names}, piece.hole)
                goals += [fresho(new, scope) for new in names.values() if open_variables(scope)]
                scope = scope if scope is None else (*scope, *names.values())
            work.append((form, list(names.values())))
            parts = list(split(form)[1] if KIND[type(form)] == COMPOUND else scope_of(form))
            work += [(piece.at(part), scope) for part in reversed(parts)]
    return built[0], goals


def _leaf(piece: _Piece, scope: Scope, entered: Entered, goals: list[Goal]) -> Term:
    """What stands for a part that is not taken apart here, or else the piece itself."""
    form, variable = piece.form, new_variable()
    if type(form) is Class:
        goals.append(termo(form, variable, scope, piece.hole if form.is_context else None, entered))
    elif type(form) is Plug:
        goals.append(termo(form.cls, variable, scope, piece.at(form.filler), entered))
    elif isinstance(form, Letrec) and _next_to_grow(form, scope) is not None:
        goals.append(_letreco(piece, variable, scope))
    elif form is Blank.ATOM and scope is not None:
        is_known = all(type(item) is Atom for item in scope)
        choices = AnyOf(tuple([(Unify(variable, item),) for item in dict.fromkeys(scope)]))
        goals += [choices] if is_known else [_HasSort(variable, "atomo"), membero(variable, scope)]
    elif type(form) is Blank and form is not ANY:
        goals.append(_HasSort(variable, SORTS[form].goal))
    elif form is not ANY:
        if KIND[type(form)] >= COMPOUND:
            return piece
        return new_env() if type(form) is EnvVar else piece.names.get(form, form)
    return variable


def _next_to_grow(form: Letrec, scope: Scope) -> Term:
    """The first chain's binder, or EnvVar, whose bindings must be written out one by one."""
    chains = [binder for binder, value in form.bindings if type(value) is Chain]
    return next(iter([*chains, *[e for e in form.envs if class_of(e) or scope is not None]]), None)


@relation
def _letreco(piece: _Piece, t: Term, scope: Scope) -> Goal:
    return _Grown(piece, t, scope)


class _Grown(Deciding):
    """A letrec's chain or EnvVar ends here, or has another binding."""

    __slots__ = ("piece", "scope", "term")

    def __init__(self, piece: _Piece, term: Term, scope: Scope) -> None:
        self.piece, self.term, self.scope = piece, term, scope

    def decided(self, state: State, calls: Calls) -> Goal:
        form, t, scope = self.piece.form, instantiated(state, self.term), self.scope
        is_sized = isinstance(t, Letrec) and not t.envs
        if not (is_shapeless(state, t) or is_sized):
            return FAIL
        if is_sized and len(t.binders) < len(form.binders):
            return FAIL
        growing, bindings, new = _next_to_grow(form, scope), dict(form.bindings), Atom()
        envs = [env for env in form.envs if env is not growing]
        if type(growing) is Atom:
            cls, _, filler = (chain := bindings[growing]).parts
            ended = Letrec([*{**bindings, growing: filler}.items(), *envs], form.body)
            more = {growing: Plug(cls, ANY, new), new: chain}
        else:
            ended, more = (
                Letrec([*form.bindings, *envs], form.body),
                {new: class_of(growing) or ANY},
            )
        longer = Letrec([*{**bindings, **more}.items(), *form.envs], form.body)
        term, goals = _instance(self.piece.at(ended), scope)
        if not isinstance(term, Letrec) or not _is_symmetric(ended):
            goals.insert(0, Unify(t, term))
        elif is_sized:  # One order of the bindings serves as well as any other.
            goals.insert(0, Unify(with_order_fixed(t), with_order_fixed(term)))
        else:
            goals = [Unify(t, term), *goals, *[_InStandardOrder(term)] * is_open(t)]
        return AnyOf((tuple(goals), (_letreco(self.piece.at(longer), t, scope),)))

    def claims(self) -> Iterable[Claim]:
        return [claim("termo", (repr(self.piece), self.term))]


def _is_symmetric(form: Letrec) -> bool:
    """Whether it says the same of each of several bindings."""
    if form.envs or len(form.values) < 2 or any(v is not form.values[0] for v in form.values):
        return False
    return not any(type(part) is Atom and part in form.binders for part in subterms(form))


class _InStandardOrder(Deciding):
    """A symmetric form gives a letrec once in each order. If it is ground, only one passes."""

    __slots__ = ("term",)

    def __init__(self, term: Letrec) -> None:
        self.term = term

    def decided(self, state: State, calls: Calls) -> Goal:
        term = instantiated(state, self.term)
        is_kept = open_variables(term) or entails(
            EMPTY, with_order_fixed(term), with_order_fixed(canonical(term))
        )
        return SUCCEED if is_kept else FAIL

    def claims(self) -> Iterable[Claim]:
        return [claim("in_standard_order", [self.term])]
