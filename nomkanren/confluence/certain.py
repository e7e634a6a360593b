"""The steps that every instance of a term can take. Its variables are held `Fixed`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from typing import Any

from nomkanren.confluence.automata import Automata
from nomkanren.confluence.fork import pieces_of, surely_differ
from nomkanren.confluence.forms import class_with, has_form, is_regular
from nomkanren.confluence.standins import InContext, Link
from nomkanren.languages.bindings import Unplaced
from nomkanren.languages.match import RULE, Branch, Inside, Links, Match
from nomkanren.languages.matching import Matcher
from nomkanren.languages.places import child, filled
from nomkanren.rewriting.contextual import Contextual
from nomkanren.rewriting.fixed import Fixed, Rest
from nomkanren.rewriting.ground import GroundParts
from nomkanren.rewriting.patterns import may_unify
from nomkanren.rewriting.rules import Rule, renaming
from nomkanren.solver.branching import entails
from nomkanren.solver.store.state import EMPTY
from nomkanren.terms.atoms import Atom, is_new
from nomkanren.terms.computed import ANY, HOLE, Chain, Class, Replace, holes_in
from nomkanren.terms.nodes import Environment, Letrec, scope_of
from nomkanren.terms.perms import IDENTITY
from nomkanren.terms.protocol import COMPOUND, KIND, Term
from nomkanren.terms.python.user_rules import RULED
from nomkanren.terms.traversal.support import Support, free_atoms
from nomkanren.terms.traversal.transform import permute
from nomkanren.terms.traversal.walking import mentioned_atoms, subterms

# A key in a rule's match, for its `_inert_binders`: only they may take a chain's last binding.
_INERT = object()
_JUST_THE_HOLE = class_with(HOLE, is_context=True)
ClassOf = Callable[[Fixed], Class | None]


class Certain:
    """`class_of` gives a stand-in's class, and the pairs in `unequal` are known to differ."""

    def __init__(self, rules: Sequence[Rule], class_of: ClassOf, unequal: Sequence[Term]) -> None:
        RULED.refresh()
        self._uses = [(rule, _Use(rule, class_of, unequal)) for rule in rules]
        self._parts = GroundParts(None)
        self._parts.matcher = _Matcher(self._parts.support, class_of)

    def steps(self, term: Term, top: bool = False) -> list[tuple[str, Term]]:
        """Those at the top of this term, by the rules that are for whole terms or by the others."""
        return [
            (rule.name, result)
            for rule, use in self._uses
            if rule.top is top
            for result in (
                _by_solver(rule, term)
                if use._needs_solver or RULED.active
                else use.certain_results(term, self._parts)
            )
        ]


def _by_solver(rule: Rule, term: Term) -> Iterator[Term]:
    # A goal might tell a variable's instances apart, and the solver might take a chain apart.
    barred = Fixed if rule._where or rule._contextual else Link
    if may_unify(rule._outline, term) and barred not in map(type, subterms(term)):
        for result in rule._results(term, IDENTITY, GroundParts(term)):
            # A goal might also bring in a binder with a name that some rule mentions.
            bound = mentioned_atoms(result) - free_atoms(result) if rule._where else ()
            yield permute(renaming(atom for atom in bound if not is_new(atom)), result)


class _Use(Contextual):
    """A rule, applied to terms with stand-ins. Its ≠ conditions must hold in every instance, so
    they are taken out of our copy of it, and checked here.
    """

    def __init__(self, rule: Rule, class_of: ClassOf, known: Sequence[Term]) -> None:
        super().__init__(rule)
        self._unequal, self._class_of, self._known = rule._unequal, class_of, known
        self._rule = copy(rule)
        self._rule._unequal = ()
        self._replaced = [node.parts[1] for node in subterms(rule._rhs) if type(node) is Replace]
        self._is_first_order = not (rule._contextual or rule._binders or rule._fresh) and not any(
            KIND[type(node)] > COMPOUND for node in subterms(rule.lhs)
        )
        self._start[_INERT] = _inert_binders(rule)

    def certain_results(self, term: Term, parts: GroundParts) -> Iterator[Term]:
        if not self._is_first_order:
            return (
                self._all_results(term, parts) if may_unify(self._rule._outline, term) else iter(())
            )
        match = next(parts.matcher.matches(self._rule.lhs, term, dict(self._start)), None)
        return iter(() if match is None else [self._built(self._rule._rhs, match, parts.support)])

    def _holds(self, match: Match, support: Support) -> bool:
        atoms = [match.get(getattr(atom, "token", atom), atom) for atom in self._replaced]
        if any(type(atom) is not Atom for atom in atoms) or not super()._holds(match, support):
            return False
        pairs = ([self._built(side, match, support) for side in pair] for pair in self._unequal)
        return all(self._differ(*pair) for pair in pairs)

    def _differ(self, s: Term, t: Term) -> bool:
        if all(type(side) is Environment or (type(side) is tuple and not side) for side in (s, t)):
            if s is t:
                return False
            rests = [value for _, value in (*s, *t) if type(value) is Rest]
            rows = [row.values for row, end in self._known if getattr(end, "body", None) is HOLE]
            names = {rest.contents.name for rest in rests}
            return surely_differ(Letrec((*s, *t), 0), Letrec((), 0)) or any(
                names.issuperset([rest.contents.name for rest in row]) for row in rows
            )
        if any(a is HOLE and type(b) is Inside for a, b in ((s, t), (t, s))):
            return self._has_a_frame(filled((t if s is HOLE else s).frames, HOLE))
        if type(s) is type(t) is Inside:
            s, t = filled(s.frames, HOLE), filled(t.frames, HOLE)
        if {type(s), type(t)} & {Environment, Inside, Links}:
            return False
        if Fixed not in map(type, subterms((s, t))):
            return not entails(EMPTY, s, t)
        is_known = any(
            entails(EMPTY, pair, sides) for pair in self._known for sides in ((s, t), (t, s))
        )
        return is_known or surely_differ(s, t) or _lacks(s, t) or _lacks(t, s)

    def _has_a_frame(self, context: Term) -> bool:
        if (pieces := pieces_of(context)) is None:
            return True
        names = {piece.name for piece in pieces}
        rows = [pieces_of(t if s is HOLE else s) for s, t in self._known if s is HOLE or t is HOLE]
        return any(cls and not has_form(cls, HOLE) for cls in map(self._class_of, pieces)) or any(
            row and names.issuperset([piece.name for piece in row]) for row in rows
        )


def _lacks(variable: Term, atom: Term) -> bool:
    return type(variable) is Fixed and type(atom) is Atom and atom not in free_atoms(variable)


def _inert_binders(rule: Rule) -> set[Atom]:
    """The binders of letrecs that the rule never uses, and that it leaves beside the same EnvVars.

    It can't matter to the rule whether such a binder is also the first of a chain in those.
    """
    nodes = [n for n in subterms((rule.lhs, rule._rhs)) if KIND[type(n)] > COMPOUND]
    used = free_atoms([scope_of(node) for node in nodes]) | free_atoms((rule._rhs, rule._unequal))
    letrecs = [node for node in nodes if isinstance(node, Letrec)]
    return {
        binder
        for node in subterms(rule.lhs)
        if isinstance(node, Letrec) and not rule._fresh
        for binder in set(node.binders) - used
        if all((binder in n.binders) == (env in n.envs) for n in letrecs for env in node.envs)
    }


class _Matcher(Matcher):
    """A stand-in is in a class, or leads through one, if all that it stands for do."""

    def __init__(self, support: Support, class_of: ClassOf) -> None:
        super().__init__(support)
        self._class_of, self._automata = class_of, Automata()
        self._onward: dict[tuple[Class, Class], list[Class]] = {}

    def _found(self, cls: Class, term: Term) -> Any:
        kind, includes = type(term), self._automata.includes
        if kind not in (Fixed, Rest, InContext, Link):
            return super()._found(cls, term)
        own = self._class_of(term if kind is Fixed else term.contents)
        if kind is Link and cls.is_context:
            return {((1,), None)} if own and includes(cls, own) else False
        if kind is Rest or kind is Link:  # For an EnvVar that has a class.
            is_any = has_form(cls, ANY)
            return not cls.is_context and (
                is_any or bool(kind is Rest and own and includes(cls, own))
            )
        found = super()._found(cls, term)
        if kind is Fixed:
            return found or bool(own and includes(cls, own))
        if own and (cls, own) not in self._onward:
            states = [*self._automata.states(cls), _JUST_THE_HOLE]
            self._onward[cls, own] = [state for state in states if includes(cls, own, state)]
        onward = self._onward[cls, own] if own else []
        if cls.is_context:
            return {*(found or ()), *[((1, 0), state) for state in onward]} or False
        return found or any(self.is_member(state, child(term.inside, 0)) for state in onward)

    def _step(self, pattern: Term, term: Term, at: Any, tasks: Any, match: Match) -> Any:
        own = self._class_of(term) if type(term) is Fixed and RULE not in match else None
        if own and type(pattern) is not Class and is_regular(pattern) and not holes_in(pattern):
            return self._automata.includes(self._automata.of(pattern), own) and tasks
        return super()._step(pattern, term, at, tasks, match)

    def _placings(
        self, todo: Unplaced, node: Letrec, at: Any, tasks: Any, match: Match
    ) -> Iterator[Branch]:
        """Only an EnvVar takes a `Rest`. Only that or a chain takes a `Link`, with its last."""
        links = [(b, value.last) for b, value in node.bindings if type(value) is Link]
        for branch in super()._placings(todo, node, at, tasks, match):
            (later, more), pattern = branch, todo.pattern
            if todo.items is None:
                homes = {b: env for env in pattern.envs for b, _ in more.get(env, ())}
                if all(homes.get(last, homes.get(b)) is homes.get(b) for b, last in links):
                    yield branch
                continue
            binder, value = todo.items[0]
            if type(later[0][1]) in (Rest, Link):
                continue
            if any(last is more[binder] for _, last in links):
                is_rule = RULE in match
                inert = match[_INERT] if is_rule else {binder} - free_atoms(scope_of(pattern))
                if type(value) is Chain or binder not in inert:
                    continue
            yield branch
