"""A rule file: its classes and its rules."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from difflib import get_close_matches

from nomkanren.errors import NomkanrenError
from nomkanren.languages.membership import termo
from nomkanren.languages.plugging import Plugged
from nomkanren.rewriting.rules import Rule
from nomkanren.search.goals import Goal
from nomkanren.search.goals.lifting import lifting
from nomkanren.search.goals.primitives import well_formed
from nomkanren.syntax.files import decoded
from nomkanren.syntax.items import parse_rules
from nomkanren.syntax.parser import parse_with
from nomkanren.syntax.printer import sketch
from nomkanren.terms.computed import Class
from nomkanren.terms.protocol import ATOM, KIND, MOVED, Term


class Language:
    r"""The classes and rules in the text of a rule file. Iterating gives the rules.

    Raises `ParseError`, with a line and a column, for a mistake in a grammar or a rule.

    >>> from nomkanren import normalize
    >>> cbv = Language(r'''
    ... Value ::= \x. _ | Number
    ... K ::= □ | app(K, _) | app(Value, K)
    ... beta: K[app(\x. M, Value)] => K[M{x := Value}]
    ... ''')
    >>> normalize(cbv, cbv.parse(r"app(\x. x, app(\y. y, 1))"))
    Normalized(term=1, trace=('beta', 'beta'))
    """

    def __init__(self, text: str) -> None:
        self._classes: dict[str, Class] = {}
        self._rules = parse_rules(text, Rule, self._classes)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Language:
        """The language in a file, in any encoding that the command line takes."""
        with open(path, "rb") as file:
            return cls(decoded(file.read()))

    def __iter__(self) -> Iterator[Rule]:
        return iter(self._rules)

    def __len__(self) -> int:
        return len(self._rules)

    def named(self, *names: str) -> list[Rule]:
        """The rules with these names, in the file's order. Raises if a name is no rule's."""
        return named(self._rules, names)

    def parse(self, text: str) -> Term:
        """A term that may use the classes: `Value`, `$Term`, `A[t]` and `$A[x, t]`."""
        return parse_with(text, self._classes)

    def termo(self, name: str, t: Term, scope: Iterable[Term] | None = None) -> Goal:
        """t is in the term class with this name. It generates an open t, fairly.

        With a `scope`, each `Atom` of a form is one that t binds around it, or one of these atoms.
        """
        cls = self._class(name, is_context=False)
        if scope is not None:
            items = tuple(scope) if isinstance(scope, Iterable) else [None]
            if not all(ATOM <= KIND[type(item)] <= MOVED for item in items):
                raise NomkanrenError(f"scope takes a sequence of atoms, not {sketch(scope)}")
            scope = items
        return well_formed(t, termo(cls, t, scope))

    def plugo(self, name: str, context: Term, filler: Term, t: Term) -> Goal:
        """t is a context of the class with this name, with the filler in its hole.

        `context` is a variable, or a value that one has had. It waits while that and t are open.
        """
        return plugo(self._class(name, is_context=True), context, filler, t)

    def _class(self, name: str, is_context: bool) -> Class:
        fitting = [n for n, cls in self._classes.items() if cls.is_context == is_context]
        if name not in fitting:
            kind = "context" if is_context else "term"
            raise NomkanrenError(_unknown(f"{kind} class", name, fitting))
        return self._classes[name]

    def __repr__(self) -> str:
        names = ", ".join(self._classes) or "no class"
        return f"<Language: {names}; {len(self):,} rule{'s' * (len(self) != 1)}>"


@lifting
def plugo(cls: Class, context: Term, filler: Term, t: Term) -> Goal:
    return well_formed((filler, t), Plugged(cls, context, filler, t))


def named(rules: list[Rule], names: Iterable[str]) -> list[Rule]:
    known, names = list(dict.fromkeys(rule.name for rule in rules)), list(names)
    for name in names:
        if name not in known:
            raise NomkanrenError(_unknown("rule", name, known))
    return [rule for rule in rules if rule.name in names]


def _unknown(kind: str, name: object, known: list[str]) -> str:
    nearest = known if len(known) <= 20 else get_close_matches(str(name), known, 5, 0)
    return f"no {kind} is called {name!r}" + f"; choose from {', '.join(nearest)}" * bool(known)
