"""A rule file: its classes and its rules."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from difflib import get_close_matches

from nomkanren.errors import NomkanrenError
from nomkanren.languages.contexts import Plugged
from nomkanren.languages.membership import termo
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
    r"""A calculus read from a rule file, with its classes of terms, its contexts and its rules.

    Iterating gives the rules, so it goes wherever rules go. See docs/languages.md.

    Args:
        text: The text of a rule file.

    Raises:
        ParseError: There is a mistake in a class or a rule.

    Example:
        >>> cbv = Language(r'''
        ... Value ::= \x. _ | Number
        ... K ::= □ | app(K, _) | app(Value, K)
        ... beta: K[app(\x. M, Value)] => K[M{x := Value}]
        ... ''')
        >>> normalize(cbv, parse(r"app(\x. x, app(\y. y, 1))"))
        Normalized(term=1, trace=('beta', 'beta'))
    """

    def __init__(self, text: str) -> None:
        self._classes: dict[str, Class] = {}
        self._rules = parse_rules(text, Rule, self._classes)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Language:
        """Read the language in the file at this path, in any encoding of docs/syntax.md.

        Raises:
            OSError: The file can't be read.
            ParseError: There is a mistake in a class or a rule.

        Example:
            >>> Language.load("examples/floating.rules")
            <Language: no class; 4 rules>
        """
        with open(path, "rb") as file:
            return cls(decoded(file.read()))

    def __iter__(self) -> Iterator[Rule]:
        return iter(self._rules)

    def __len__(self) -> int:
        return len(self._rules)

    def named(self, *names: str) -> list[Rule]:
        r"""Return a list of the rules with these names, in the file's order.

        Raises:
            NomkanrenError: No rule has one of the names.

        Example:
            >>> Language("left: or(X, Y) -> X \n right: or(X, Y) -> Y").named("right")
            [<Rule right>]
        """
        return named(self._rules, names)

    def parse(self, text: str) -> Term:
        """Read a term from text that may use the classes, as in `Value`, `$Term` and `K[t]`.

        Raises:
            ParseError: The text is not a term.

        Example:
            >>> pattern = Language("Bit ::= 0 | 1").parse("f(Bit)")
            >>> list(matches(pattern, ("f", 1))), list(matches(pattern, ("f", 2)))
            ([{Bit: 1}], [])
        """
        return parse_with(text, self._classes)

    def termo(self, name: str, t: Term, scope: Iterable[Term] | None = None) -> Goal:
        r"""A goal that holds if a term is in a term class. It generates an open term, fairly.

        Args:
            name: The name of the class.
            t: The term.
            scope: The atoms that may be free. If it is given, each `Atom` of a form is one of
                these, or one that t binds around it. So `scope=()` gives closed terms.

        Raises:
            NomkanrenError: No term class has the name, or the scope is not a sequence of atoms.

        Example:
            >>> X = var("X")
            >>> run(2, X, Language(r"Term ::= Atom | \x. Term").termo("Term", X, scope=()))
            (λx. x, λx. λx1. x)
        """
        cls = self._class(name, is_context=False)
        if scope is not None:
            items = tuple(scope) if isinstance(scope, Iterable) else [None]
            if not all(ATOM <= KIND[type(item)] <= MOVED for item in items):
                raise NomkanrenError(f"scope takes a sequence of atoms, not {sketch(scope)}")
            scope = items
        return well_formed(t, termo(cls, t, scope))

    def plugo(self, name: str, context: Term, filler: Term, t: Term) -> Goal:
        """A goal that holds if a term is a context of some class, with a filler in its hole.

        It waits while both the context and the term are open.

        Args:
            name: The name of the context class.
            context: A variable, or a value that one has had.
            filler: The term in the hole.
            t: The whole term.

        Raises:
            NomkanrenError: No context class has the name.

        Example:
            >>> C, X = variables("C X")
            >>> run(0, (C, X), Language("K ::= □ | f(K)").plugo("K", C, X, ("f", 1)))
            ((□, ('f', 1)), (f(□), 1))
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
