"""Going on from the hole of a deep context, and not from the root: Danvy and Nielsen's refocusing.

It serves where all the rules are `K[l] => K[r]`, and neither l nor a form looks more than `reach`
levels down, except to ask for a class. While a term has only one redex, the frames above it are set
aside. After a step they are put back, from the inside, until `reach` of them in a row are in the
same classes as before. No pattern further up can see the change, so the others stay aside.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice

from nomkanren.languages.match import RULE, TAKEN, Options
from nomkanren.languages.places import TAIL, Frames, child, filled, indexes_of, with_child
from nomkanren.rewriting.cursor import Cursor
from nomkanren.rewriting.patterns import Pattern
from nomkanren.rewriting.rules import Rule
from nomkanren.terms.computed import Class, Plug, class_of, is_computed
from nomkanren.terms.maps import Map
from nomkanren.terms.protocol import COMPOUND, KIND, Term
from nomkanren.terms.traversal.walking import open_variables, subterms

# Shallower contexts are quicker to go down again, so we only look now and then.
_DEEP, _STEPS_BETWEEN_LOOKS = 24, 32


def normalizing_cursor(rules: Sequence[Rule], term: Term) -> Cursor:
    if not rules or not all(_stays_in_its_hole(rule, rules[0]) for rule in rules):
        return Cursor(rules, term)
    named = {cls for rule in rules for cls in map(class_of, rule._variables) if cls}
    classes = {used for cls in named for used in cls.with_those_it_uses()}
    patterns = [*[form for c in classes for form in c.forms], *[r.lhs.filler for r in rules]]
    read = list(map(Pattern, patterns))
    if any(map(is_computed, subterms(patterns))) or not all(each.is_local for each in read):
        return Cursor(rules, term)
    return _Refocusing(rules, term, classes, max(each.depth for each in read) + 1)


def _stays_in_its_hole(rule: Rule, first: Rule) -> bool:
    if not rule.top or rule._where or rule._fresh or rule._unequal:
        return False
    if not type(rule.lhs) is type(rule.rhs) is Plug:
        return False
    (cls, context, _), (_, same, result) = rule.lhs.parts, rule.rhs.parts
    is_kept = context == same and context.token not in open_variables(result)
    return is_kept and cls is first.lhs.cls


class _Refocusing(Cursor):
    def __init__(self, rules: Sequence[Rule], term: Term, classes: set[Class], reach: int) -> None:
        super().__init__(rules, term)
        self._classes, self._reach = [cls for cls in classes if not cls.is_context], reach
        self._frames: Frames = None
        self._memberships: list[list[bool]] = []  # Of each of those frames' nodes.
        self._count = 0

    def steps(self) -> Iterator[tuple[Rule, Term]]:
        """The first only."""
        if self._frames or not self._count % _STEPS_BETWEEN_LOOKS:
            self._descend()
        self._count += 1
        step = next(super().steps(), None)
        if step is None:
            self.focus, self._frames = self.plugged(self.focus), None
        return iter([step] if step else [])

    def _descend(self) -> None:
        matcher, cls = self._parts.matcher, self._rules[0].lhs.cls
        redexes = (
            match[rule.lhs.variable.token].frames
            for rule in self._rules
            for match in matcher.matches(
                rule.lhs, self.focus, {TAKEN: Map(dict.fromkeys(rule._constants)), RULE: Options()}
            )
        )
        paths = list(map(indexes_of, islice(redexes, 2)))
        if len(paths) != 1 or not (self._frames or len(paths[0]) > _DEEP):
            return
        for index in paths[0]:
            node = self.focus
            onward = [route for route in matcher.routes(cls, node) if route[0][:1] == (index,)]
            if KIND[type(node)] != COMPOUND or index == TAIL or onward != [((index,), cls)]:
                return
            self._memberships.append(self._classes_of(node))
            self.focus, self._frames = child(node, index), (node, index, self._frames)

    def _classes_of(self, node: Term) -> list[bool]:
        return [self._parts.matcher.is_member(cls, node) for cls in self._classes]

    def take(self, result: Term) -> None:
        unchanged = 0
        while self._frames and unchanged < self._reach:
            node, index, self._frames = self._frames
            result = with_child(node, index, result)
            unchanged = unchanged + 1 if self._classes_of(result) == self._memberships.pop() else 0
        super().take(result)

    def plugged(self, term: Term) -> Term:
        return filled(self._frames, term)
