"""Going through a ground term, leftmost-outermost first, to rewrite it without capture."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

from cons.core import ConsPair

from nomkanren.deadline import checkpoint
from nomkanren.rewriting.fixed import Fixed, Rest
from nomkanren.rewriting.ground import GroundParts
from nomkanren.rewriting.patterns import may_unify
from nomkanren.rewriting.rules import Rule
from nomkanren.terms.atoms import Atom, new_atom, stem
from nomkanren.terms.nodes import binders_of
from nomkanren.terms.perms import IDENTITY, Perm, extending
from nomkanren.terms.protocol import COMPOUND, KIND, VARIABLE, Term, rebuild, split
from nomkanren.terms.python.user_rules import RULED
from nomkanren.terms.traversal.transform import permute


@dataclass(slots=True)
class _Parent:
    """A node above the cursor, which is in `parts[at]`.

    inner    swaps each binder from here up that a rule may mention with a new atom.
    exposed  the binders that this node adds to those.
    watched  the level of the highest node, from here up, that any step below may make a redex.
    found    how many steps had been found when the cursor came here.
    """

    node: Term
    parts: list[Term]
    at: int
    inner: Perm
    exposed: list[Atom]
    watched: int | None
    found: int
    is_changed: bool = False


class Cursor:
    """Goes through a term from left to right. A shared part with no redex is searched once."""

    def __init__(self, rules: Sequence[Rule], term: Term) -> None:
        RULED.refresh()
        self.focus, self._rules, self._parts = term, rules, GroundParts(term)
        self._parents: list[_Parent] = []
        self._inner_rules = [rule for rule in rules if not rule.top]
        # A goal does not say which atoms it mentions, so it may be any.
        self._is_any_mentioned = any(rule._where is not None for rule in rules)
        self._mentioned = {atom for rule in rules for atom in rule._constants}
        self._reach = max([rule._pattern.depth for rule in rules], default=0)
        self._stand_ins: dict[Atom, Atom] = {}
        self._normal: dict[Hashable, Term] = {}
        self._found, self._most_known = 0, 0

    @property
    def _outer(self) -> Perm:
        return self._parents[-1].inner if self._parents else IDENTITY

    def _key(self) -> Hashable:
        images = self._outer.images
        free = self._parts.support(self.focus)[0] if images else ()
        return id(self.focus), frozenset([atom for atom in free if atom in images])

    def steps(self) -> Iterator[tuple[Rule, Term]]:
        """Each rule that applies from here on, with what it makes of the `focus`."""
        while True:
            checkpoint()
            is_top = not self._parents
            if (is_top or self._key() not in self._normal) and type(self.focus) is not Rest:
                found, rules = self._found, self._rules if is_top else self._inner_rules
                fitting = [rule for rule in rules if may_unify(rule._outline, self.focus)]
                for rule in filter(self.may_use, fitting):
                    for result in rule._results(self.focus, self._outer, self._parts):
                        yield rule, result
                        self._found += 1
                self._enter(found, is_watched=not all(rule._is_local for rule in fitting))
            if not self._advance():
                return

    def may_use(self, rule: Rule) -> bool:
        return True

    def _enter(self, found: int, is_watched: bool) -> None:
        node, outer, kind = self.focus, self._outer, KIND[type(self.focus)]
        if kind <= VARIABLE or type(node) is Fixed or not self._inner_rules:
            return
        binders = binders_of(node) if kind > COMPOUND else ()
        exposed = [a for a in binders if self._is_any_mentioned or a in self._mentioned]
        exposed = [atom for atom in exposed if atom not in outer.images]
        for atom in exposed:
            self._stand_ins[atom] = self._stand_ins.get(atom) or new_atom(stem(atom))
        inner = outer * extending((atom, self._stand_ins[atom]) for atom in exposed)
        parts = list(split(node)[1])
        watched = self._parents[-1].watched if self._parents else None
        watched = len(self._parents) if is_watched and watched is None else watched
        before = first_subterm(node) - 1
        self._parents.append(_Parent(node, parts, before, inner, exposed, watched, found))

    def _advance(self) -> bool:
        while self._parents:
            parent = self._parents[-1]
            parent.at += 1
            if parent.at < len(parent.parts):
                self.focus = parent.parts[parent.at]
                return True
            self._leave()
            if parent.found == self._found:
                self._normal[self._key()] = self.focus
        return False

    def _leave(self) -> None:
        parent = self._parents.pop()
        if parent.is_changed:
            self._replace(rebuild(parent.node, parent.parts))
        else:
            self.focus = parent.node

    def _replace(self, term: Term) -> None:
        self.focus = term
        if self._parents:
            parent = self._parents[-1]
            parent.parts[parent.at], parent.is_changed = term, True

    def _captured(self, result: Term) -> set[Atom]:
        """An atom that the rule brought in has come back as its stand-in, if a binder around
        has its name. The two change places at the outermost such binder.
        """
        outer = self._outer
        return (
            {outer(a) for a in self._parts.support(result)[0] if a in outer.images}
            if outer
            else set()
        )

    def plugged(self, term: Term) -> Term:
        """The whole term, with this in the place of the focus."""
        captured = self._captured(term)
        for parent in reversed(self._parents):
            parts = parent.parts.copy()
            parts[parent.at] = term
            term = rebuild(parent.node, parts)
            if swaps := [(a, self._stand_ins[a]) for a in captured if a in parent.exposed]:
                term = permute(Perm(*swaps), term)
        return term

    def take(self, result: Term) -> None:
        """Make a step, and go back as far as it may have made a redex."""
        if self._captured(result):
            result = self.plugged(result)
            self._parents.clear()
        self._replace(result)
        parents, reach = self._parents, self._reach
        while parents and (reach or parents[-1].watched is not None):
            reach -= reach and type(parents[-1].node) is not ConsPair  # A cell is no level down.
            self._leave()
        self._parts.add(self.focus)
        if self._parts.support.size > self._most_known:  # Most of that is of parts now gone.
            self._parts, self._normal = GroundParts(self.focus), {}
            self._most_known = 8 * (self._parts.support.size + len(parents)) + 10_000


def first_subterm(node: Term) -> int:
    """Where a node's subterms start among its parts: after its binders, or its function symbol."""
    if KIND[type(node)] > COMPOUND:
        return len(binders_of(node))
    return int(type(node) is tuple and bool(node) and type(node[0]) is str)
