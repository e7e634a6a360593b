"""Class definitions, and the checks that a grammar must pass."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

from nomkanren.deadline import checkpoint
from nomkanren.syntax.lexicon import CONSTANTS, NAME, is_variable_name, plain_primes
from nomkanren.syntax.parser import Parser
from nomkanren.syntax.printer import show
from nomkanren.terms.atoms import new_atom, stem
from nomkanren.terms.computed import HOLE, Blank, Chain, Class, Family, Plug, holes_in
from nomkanren.terms.protocol import Term
from nomkanren.terms.structure import bottom_up
from nomkanren.terms.traversal.scopes import Rebinding
from nomkanren.terms.traversal.support import free_atoms
from nomkanren.terms.traversal.walking import subterms

DEFINITION = rf"({NAME}(?:[′’][\w'′’]*+)?+)[^\S\n]*+::="


class Form(NamedTuple):
    term: Term
    place: int


class Grammar:
    """Reads the definitions in a file, and then gives its classes their forms."""

    def __init__(self, parser: Parser) -> None:
        self._parser, source = parser, parser.source
        # A class may be used before it is defined, so we look ahead for the names.
        starts = rf"(?m)^(?:[^\S\n]|[\u200b\ufeff])*+{DEFINITION}"
        names = map(plain_primes, re.findall(starts, source) if "::=" in source else ())
        parser.classes = {name: Class(name) for name in names}
        self._forms: dict[Class, list[Form]] = {}
        self._places: dict[Class, int] = {}

    def read_definition(self) -> bool:
        """Whether the parser was at one."""
        parser = self._parser
        if parser.kind != "name" or not re.compile(DEFINITION).match(parser.source, parser.start):
            return False
        name = plain_primes(parser.text)
        if not is_variable_name(name) or name[0] == "_":
            parser.fail(f"a class's name starts in upper case; write {_capitalized(name)}")
        if name in CONSTANTS or name in [blank.value for blank in Blank]:
            parser.fail(f"{name} has a meaning already; give this class another name")
        if name not in parser.classes:
            parser.fail("a class's definition must start its line")
        if (cls := parser.classes[name]) in self._forms:
            parser.fail(f"the class {name} is defined twice; join its forms with |")
        forms, self._places[cls] = self._forms.setdefault(cls, []), parser.start
        parser.advance()
        parser.advance()
        parser.skip("|")
        while not forms or parser.skip("|"):
            forms.append(Form(place=parser.start, term=parser.form()))
        if parser.kind != "end" and not parser.on_new_line():
            parser.expected_after_term("'|' or the end of the line")
        return True

    def finish(self) -> None:
        for cls in self._least(
            lambda form, found: any(_brings_a_hole(p, found) for p in _leaves(form))
        ):
            cls.is_context = True
        self._parser.check_classes()
        for cls, forms in self._forms.items():
            self._check_holes(cls, forms)
        inhabited = self._least(lambda form, found: all(c in found for c in _needed(form)))
        for cls in (cls for cls in self._forms if cls not in inhabited):
            reason = f"the class {cls} has no members: add a form that needs no member of it"
            self._parser.fail(reason, self._places[cls])
        own = {
            c: [_with_new_binders(form.term) for form in forms] for c, forms in self._forms.items()
        }
        atoms = free_atoms([form for forms in own.values() for form in forms])
        family = Family(list(own))
        for cls in own:
            cls.family = family
            cls.atoms, cls.forms = atoms, _without_bare_classes(cls, own)

    def _least(self, holds: Callable[[Term, set[Class]], bool]) -> set[Class]:
        """The least set that has each class with a form for which this holds."""
        users: dict[Class, list[tuple[Class, Term]]] = defaultdict(list)
        work = [(cls, form.term) for cls, forms in self._forms.items() for form in forms]
        for cls, form in work:
            for part in subterms([form]):
                if type(part) is Class:
                    users[part].append((cls, form))
        found: set[Class] = set()
        for cls, form in work:
            checkpoint()
            if cls not in found and holds(form, found):
                found.add(cls)
                work += users[cls]
        return found

    def _check_holes(self, cls: Class, forms: list[Form]) -> None:
        for form, place in forms:
            count = len(holes_in(form))
            if count > 1:
                reason = f"this form of {cls} has {count} holes; keep one, and write _ for others"
                self._parser.fail(reason, place)
        with_hole = [form for form in forms if holes_in(form.term)]
        without = [form for form in forms if not holes_in(form.term)]
        if with_hole and without:
            inner = [hole for form in with_hole for hole in holes_in(form.term)]
            if HOLE not in inner and (other := next((c for c in inner if c is not cls), None)):
                place = with_hole[inner.index(other)].place
                reason = f"{other} is a context class, so in the term class {cls} write {other}[…]"
                self._parser.fail(reason, place)
            reason = f"this form of {cls} has no hole, but another has; write □ or {cls} in it"
            self._parser.fail(reason, without[0].place)


def _with_new_binders(form: Term) -> Term:
    """So that no name has two meanings in one form. No two of its places may share a node."""
    return _Unsharing(lambda binder: new_atom(stem(binder))).fold(form)


class _Unsharing(Rebinding):
    def is_reusable(self, node: Term) -> bool:
        return False


def _capitalized(name: str) -> str:
    name = name.lstrip("_")
    name = name[:1].upper() + name[1:]
    return name if name[:1].isupper() else "Term" + name


def _leaves(form: Term) -> list[Term]:
    """All but the classes before brackets."""
    nodes = [(node, parts) for node, _, parts in bottom_up([form])]
    return [
        p
        for node, parts in nodes
        for p in ([node.filler] if type(node) in (Plug, Chain) else parts)
    ]


def _brings_a_hole(leaf: Term, contexts: set[Class]) -> bool:
    return leaf is HOLE or (type(leaf) is Class and leaf in contexts)


def _needed(form: Term) -> list[Class]:
    plugs = [node.cls for node in subterms(form) if type(node) is Plug]
    return [leaf for leaf in (*_leaves(form), *plugs) if type(leaf) is Class]


def _without_bare_classes(cls: Class, own: Mapping[Class, list[Term]]) -> list[Term]:
    """Its forms, with those of each class that is one of them in that one's place, each once."""
    forms: dict[str, Term] = {}
    seen, work = set(), [cls]
    while work:
        checkpoint()
        if type(form := work.pop()) is not Class:
            forms.setdefault(show(form), form)
        elif form not in seen:
            seen.add(form)
            work += reversed(own[form])
    return list(forms.values())
