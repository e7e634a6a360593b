"""Text to terms. Each construct is a generator that yields where it needs a subterm, so
that the grammar reads as recursive descent while its stack is an ordinary list.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Generator, Mapping
from math import isinf
from typing import Any, NamedTuple, NoReturn, TypeAlias

from unification import Var

from nomkanren.collector import collecting_rarely
from nomkanren.deadline import checkpoint
from nomkanren.syntax.lexicon import (
    CONSTANTS,
    KEYWORDS,
    is_variable_name,
    plain_primes,
    stems,
    unquoted,
)
from nomkanren.syntax.printer import show
from nomkanren.syntax.scanner import Scanner, symbol_advice
from nomkanren.terms.atoms import Atom, new_atom
from nomkanren.terms.cells import prepended
from nomkanren.terms.computed import (
    ANY,
    HOLE,
    Blank,
    Chain,
    Class,
    Classed,
    Plug,
    Replace,
    classed_env,
)
from nomkanren.terms.nodes import EnvVar, Lam, Letrec, is_env, new_env
from nomkanren.terms.perms import Perm
from nomkanren.terms.protocol import Term
from nomkanren.terms.traversal.transform import suspended
from nomkanren.terms.variables import new_variable

MAX_DEPTH, MAX_DIGITS = 500_000, 4_300

Rule: TypeAlias = Generator[None, Term, Term]
_BLANKS = {blank.value: blank for blank in Blank}
_MISPLACED_HOLE = (
    "a hole stands only in a class's forms, and in the condition A ≠ □; "
    "write A[t] for a context of the class A"
)
_STARTS_A_TERM = frozenset(("name", "number", "string", "quoted", "new", "var", "(", "[", "\\"))


def parse(text: str) -> Term:
    r"""Read a term from text.

    Args:
        text: One term, in the syntax of docs/syntax.md. A name in lower case is an atom, and one
            in upper case is a variable.

    Raises:
        ParseError: The text is not a term, or is past a size limit.

    Example:
        >>> parse(r"f(\a. a, X, 1)")
        ('f', λa. a, ~X, 1)
    """
    return parse_with(text, {})


@collecting_rarely
def parse_with(text: str, classes: Mapping[str, Class]) -> Term:
    parser = Parser(text, by_lines=False)
    parser.classes = classes
    term = parser.term()
    if parser.kind != "end":
        parser.expected_after_term("the end of the term")
    parser.check_classes()
    return term


class Use(NamedTuple):
    """A use of a class whose kind matters."""

    cls: Class
    text: str
    place: int
    has_brackets: bool


class Parser(Scanner):
    def __init__(self, source: str, by_lines: bool) -> None:
        super().__init__(source, by_lines)
        self._unclosed = 0  # While any construct waits for its end, a line break ends nothing.
        self._new_atoms: dict[str, Atom] = {}
        self._labelled: dict[str, Term] = {}
        self._last_call: dict[str, int] = {}
        self.classes: Mapping[str, Class] = {}
        self._is_form = False
        self.uses: list[Use] = []

    def form(self) -> Term:
        """One of a class's forms."""
        self._is_form = True
        form, self._is_form = self.term(), False
        return form

    def check_classes(self) -> None:
        """Once it is known which classes are contexts."""
        for cls, text, place, has_brackets in self.uses:
            if has_brackets and not cls.is_context:
                self.fail(f"{cls} has no hole, so it takes no brackets; write {text} alone", place)
            if cls.is_context and not has_brackets:
                example = f"{text}[x, …]" if text[0] == "$" else f"{text}[…]"
                self.fail(f"{cls} is a context class, so fill its hole: write {example}", place)

    def term(self, may_end_line: bool = True) -> Term:
        self._unclosed = int(not (may_end_line and self._by_lines))
        stack: list[Rule] = []
        while True:
            value, rule = self._begin()
            if rule is not None:
                stack.append(rule)
                if len(stack) > MAX_DEPTH:
                    self.fail(f"the term is nested deeper than the limit of {MAX_DEPTH:,} levels")
            while stack or self.kind == "{":
                checkpoint()
                if rule is None and self.kind == "{":
                    stack.append(rule := self._replacement(value))
                    value = None
                try:
                    stack[-1].send(value)
                    break
                except StopIteration as finished:
                    stack.pop()
                    value, rule = finished.value, None
            else:
                return value

    def _begin(self) -> tuple[Term, Rule | None]:
        """A whole leaf, or the rule for a compound term."""
        kind = self.kind
        if kind == "name":
            return self._after_name()
        if kind == "(":
            return (self._suspension(), None) if self.at_cycle() else (None, self._group())
        if kind in ("number", "string"):
            return self._literal(), None
        if kind in ("quoted", "new"):
            start, atom = self.start, self._atom("an atom")
            is_call = kind == "quoted" and self._at_arguments()
            return (None, self._call(atom.name, start)) if is_call else (atom, None)
        if kind == "□":
            if not self._is_form:
                self.fail(_MISPLACED_HOLE)
            self.advance()
            return HOLE, None
        if kind == "env" and self._at_brackets(self.end):
            self.fail("a chain stands only among a letrec's bindings")
        if kind == "env" and self._is_form:
            self.fail(f"{self.text} stands for bindings, so write it in a letrec; _ is any term")
        if kind in ("var", "env"):
            return self._suspension(), None
        if kind == "label" and self.text[-1] != ":":
            if self.text not in self._labelled:
                self.fail(f"{self.text} is used before {self.text}: has named a term")
            self.advance()
            return self._labelled[self.previous], None
        if kind not in ("[", "\\", "label"):
            self.expected("a term")
        return (
            None,
            self._list() if kind == "[" else self._lambda() if kind == "\\" else self._label(),
        )

    def _after_name(self) -> tuple[Term, Rule | None]:
        name, start = plain_primes(self.text), self.start
        self.advance()
        is_call = self._at_arguments()
        if name == "letrec" and (not is_call or self.at_cycle()):
            return None, self._letrec(start)
        if is_call:
            return None, self._call(name, start)
        if name in CONSTANTS:
            return CONSTANTS[name], None
        if name in KEYWORDS:
            self.fail(f"expected a term, but found {name!r}", start)
        if not is_variable_name(name):
            return Atom(name), None
        if self._at_brackets(self.previous_end):
            return None, self._plug(name, start)
        return self._named_variable(name, start), None

    def _at_brackets(self, place: int) -> bool:
        return self.source.startswith("[", place)

    def _class(self, name: str) -> Class | None:
        found = (self.classes.get(stem) for stem in stems(name)) if self.classes else ()
        return next(filter(None, found), None)

    def _named_variable(self, name: str, place: int) -> Term:
        cls = self._class(name)
        if self._is_form:
            if not cls and name not in _BLANKS:
                self.fail(f"there is no class {name}; define it, or write _ for any term", place)
            return cls or _BLANKS[name]
        if cls is None:
            return new_variable() if name == "_" else Var(name)
        self.uses.append(Use(cls, name, place, False))
        return Classed(name, cls)

    def _env(self) -> Term:
        place, is_quoted = self.start, self.text[1] == "`"
        name = self._name(1)
        cls = None if is_quoted else self._class(name)
        if self._is_form and not cls and name != "_":
            self.fail(f"there is no class {name}; define it, or write $_ for any bindings", place)
        if cls is None:
            return new_env() if self._is_form else EnvVar(name)
        self.uses.append(Use(cls, "$" + name, place, False))
        return classed_env(name, cls)

    def _context(self, name: str, place: int) -> tuple[Class, Term]:
        """The class and the variable before a bracket, which is skipped. A chain's has its $."""
        stem = name.removeprefix("$")
        if (cls := self._class(stem)) is None:
            advice = f"define it in a rule file, as in {stem} ::= □ | f({stem})"
            self.fail(f"there is no context class {stem}; {advice}", place)
        self.uses.append(Use(cls, name, place, True))
        if not self.skip("["):
            self.fail(f"write a term between the brackets of {name}, or □ in a form")
        self._unclosed += 1
        return cls, ANY if self._is_form else Classed(name, cls)

    def _close(self, mark: str) -> None:
        self._unclosed -= 1
        if not self.skip(mark):
            self.expected_after_term(repr(mark))

    def _plug(self, name: str, place: int) -> Rule:
        context = self._context(name, place)
        filler = yield
        self._close("]")
        return Plug(*context, filler)

    def _chain(self) -> Rule:
        place = self.start
        context = self._context("$" + self._name(1), place)
        binder = self._binder("the chain's first binder")
        if not self.skip(","):
            self.expected("',' and a term after the chain's first binder")
        filler = yield
        self._close("]")
        return binder, Chain(*context, filler)

    def _replacement(self, term: Term) -> Rule:
        if self._is_form:
            self.fail("a form can't hold a substitution")
        self.advance()
        self._unclosed += 1
        atom = self._binder("the atom to replace")
        if not self.skip(":="):
            self.expected("':=', as in M{x := N}")
        value = yield
        self._close("}")
        return Replace(term, atom, value)

    def _items(self, items: list[Term], *closers: str) -> Generator[None, Term, bool]:
        """Terms between commas, up to a closer. Returns whether there was a comma."""
        self.advance()
        self._unclosed += 1
        comma = False
        while self.kind not in closers:
            items.append((yield))
            if self.skip(","):
                comma = True
            elif self.kind not in closers:
                self.expected_after_term(f"',' or {closers[0]!r}")
        self._unclosed -= 1
        return comma

    def _at_arguments(self) -> bool:
        return self.kind == "(" and (bool(self._unclosed) or not self.on_new_line())

    def _call(self, symbol: str, start: int) -> Rule:
        self._last_call[symbol] = start
        items = [symbol]
        yield from self._items(items, ")")
        self.advance()
        return tuple(items)

    def _group(self) -> Rule:
        items: list[Term] = []
        comma = yield from self._items(items, ")")
        self.advance()
        return items[0] if items and not comma else tuple(items)

    def _list(self) -> Rule:
        items: list[Term] = []
        tail, brackets = [], 0
        self._unclosed += 1
        # [a | [b | …]] is read as one list, since joining its parts one by one is quadratic.
        while self.kind == "[":
            known, brackets = len(items), brackets + 1
            yield from self._items(items, "]", "|")
            if len(items) == known or not self.skip("|"):
                break
        else:
            tail = yield
        self._unclosed -= 1
        for _ in range(brackets):
            if not self.skip("]"):
                self.expected_after_term("']'")
        return prepended(items, [] if tail is None else tail)  # As `cons` reads None.

    def _label(self) -> Rule:
        label = self.text[:-1]
        self.advance()
        self._labelled[label] = yield
        return self._labelled[label]

    def _lambda(self) -> Rule:
        start = self.start
        self.advance()
        binders = [self._binder("an atom or a variable for the λ to bind")]
        while not self.skip("."):
            binders.append(self._binder("'.' or another binder"))
        body = yield
        self._check_not_called(binders, start)
        for binder in reversed(binders):
            body = Lam(binder, body)
        return body

    def _letrec(self, start: int) -> Rule:
        self._unclosed += 1
        values: dict[Term, Term] = {}
        envs = []
        while not self.at_word("in"):
            place = self.start
            chain = None
            if self.kind != "env":
                binder = self._binder("a binding or 'in'", True)
            elif self._at_brackets(self.end):
                binder, chain = yield from self._chain()
            else:
                binder = self._suspension()
            if is_env(binder):
                envs.append(binder)
            else:
                if binder in values:
                    self.fail(f"the binder {show(binder)} is repeated in one letrec", place)
                if chain is None and not self.skip("=") and not self.skip("."):
                    self.expected("'=' after the binder")
                values[binder] = (yield) if chain is None else chain
            if not self.skip(";") and not self.at_word("in"):
                self.expected_after_term("';' or 'in'")
        self._unclosed -= 1
        self.advance()
        body = yield
        self._check_not_called(values, start)
        return Letrec([*values.items(), *envs], body)

    def _check_not_called(self, binders: Any, scope_start: int) -> None:
        for binder in binders:
            name = binder.name if type(binder) is Atom else ""
            if self._last_call.get(name, -1) > scope_start:
                reason = f"{name} is bound here, so it is no function symbol; write app({name}, …)"
                self.fail(reason, self._last_call[name])

    def _binder(self, wanted: str, may_be_env: bool = False) -> Term:
        is_variable = (
            self.kind == "name" and is_variable_name(self.text) and self.text not in CONSTANTS
        )
        if not (is_variable or self.kind == "var" or self.at_cycle()):
            return self._atom(wanted)
        if self._is_form:
            self.fail("a binder in a form is an atom; write one in lower case, such as x")
        place, binder = self.start, self._suspension()
        if is_env(binder) and not may_be_env:
            self.fail(f"expected {wanted}, but found an EnvVar", place)
        return binder

    def _suspension(self) -> Term:
        if self._is_form and self.kind != "env":
            self.fail("a form has no variables or permutations; write a class's name, or _")
        cycles = []
        while self.kind == "(":
            place, cycle = self.start, list[Atom]()
            self.advance()
            while not self.skip(")"):
                if len(cycle) == 1 and self.kind == "name" and is_variable_name(self.text):
                    self._juxtaposed()
                cycle.append(self._atom("an atom or ')' in this permutation (to apply, write app)"))
            if len(set(cycle)) < len(cycle):
                repeated = Counter(cycle).most_common(1)[0][0]
                advice = "" if self.kind in ("*", "(") else f"; to apply, write app{tuple(cycle)}"
                self.fail(f"the atom {repeated!r} is repeated in one cycle{advice}", place)
            cycles.append(cycle)
            if not self.skip("*") and self.kind != "(":
                advice = f"; to apply, write app({', '.join(map(repr, cycle[:2]))})"
                self.fail(f"a permutation needs '*' and a variable after it{advice}", place)
        return suspended(Perm(*cycles), self._env() if self.kind == "env" else self._variable())

    def _name(self, sigils: int) -> str:
        text = self.text[sigils:]
        name = self._unquoted(text) if text[0] == "`" else plain_primes(text)
        self.advance()
        return name

    def _unquoted(self, literal: str) -> str:
        try:
            return unquoted(literal)
        except ValueError as error:
            self.fail(str(error))

    def _variable(self) -> Term:
        if self.kind == "var":
            return Var(self._name(1))
        if self.kind != "name" or not is_variable_name(self.text) or self.text in CONSTANTS:
            self.expected("a variable")
        place = self.start
        return self._named_variable(self._name(0), place)

    def _atom(self, wanted: str) -> Atom:
        if self.kind == "new":
            name = self._name(0)
            if name not in self._new_atoms:
                self._new_atoms[name] = new_atom(name.rpartition("%")[0])
            return self._new_atoms[name]
        if self.kind == "name" and is_variable_name(self.text):
            self.fail(
                f"expected {wanted}, but {self.text} is not an atom: those start in lower case"
            )
        if self.kind not in ("name", "quoted") or self.text in KEYWORDS:
            self.expected(wanted)
        return Atom(self._name(0))

    def _literal(self) -> Term:
        text = self.text
        value: Term
        if self.kind == "string":
            value = self._unquoted(text)
        elif len(text.lstrip("-")) > MAX_DIGITS:
            self.fail(f"this number is too large: the limit is {MAX_DIGITS:,} digits")
        elif text.lstrip("-").isdigit():
            value = int(text)
        elif isinf(value := float(text)):
            self.fail("this number is too large: the limit for a float is about 1.8e308")
        self.advance()
        return value

    def expected_after_term(self, wanted: str) -> NoReturn:
        is_after_literal = self.previous_end == self.start and self.previous[0] in '"-0123456789'
        if self.kind == "(" and is_after_literal:
            advice = symbol_advice(self.previous.removeprefix('"').removesuffix('"'))
            self.fail(f"expected {wanted}, but found '('{advice}")
        if self.kind in _STARTS_A_TERM and self.text not in KEYWORDS and not self.on_new_line():
            self._juxtaposed(f"expected {wanted}: ")
        self.expected(wanted)

    def _juxtaposed(self, preface: str = "") -> NoReturn:
        function = self.previous[:30] if self.previous not in ")]" else "…"
        argument = self.text[:30] if self.kind not in ("(", "[", "\\") else "…"
        self.fail(f"{preface}terms can't stand side by side; write app({function}, {argument})")
