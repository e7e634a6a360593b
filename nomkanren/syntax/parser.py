"""Text to terms. Each construct is a generator that yields where it needs a subterm, so
that the grammar reads as recursive descent while its stack is an ordinary list.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Generator
from math import isinf
from typing import Any, NoReturn, TypeAlias

from unification import Var

from nomkanren.collector import collecting_rarely
from nomkanren.deadline import checkpoint
from nomkanren.syntax.lexicon import CONSTANTS, KEYWORDS, is_variable_name, plain_primes, unquoted
from nomkanren.syntax.printer import show
from nomkanren.syntax.scanner import Scanner, symbol_advice
from nomkanren.terms.atoms import Atom, new_atom
from nomkanren.terms.cells import prepended
from nomkanren.terms.nodes import EnvVar, Lam, Letrec, is_env
from nomkanren.terms.perms import Perm
from nomkanren.terms.protocol import Term
from nomkanren.terms.traversal.transform import suspended
from nomkanren.terms.variables import new_variable

MAX_DEPTH, MAX_DIGITS = 500_000, 4_300

Rule: TypeAlias = Generator[None, Term, Term]
_STARTS_A_TERM = frozenset(("name", "number", "string", "quoted", "new", "var", "(", "[", "\\"))


@collecting_rarely
def parse(text: str) -> Term:
    """The term that `text` spells."""
    parser = Parser(text, by_lines=False)
    term = parser.term()
    if parser.kind != "end":
        parser.expected_after_term("the end of the term")
    return term


class Parser(Scanner):
    def __init__(self, source: str, by_lines: bool) -> None:
        super().__init__(source, by_lines)
        self._unclosed = 0  # While any construct waits for its end, a line break ends nothing.
        self._new_atoms: dict[str, Atom] = {}
        self._labelled: dict[str, Term] = {}
        self._last_call: dict[str, int] = {}

    def term(self, may_end_line: bool = True) -> Term:
        self._unclosed = int(not (may_end_line and self._by_lines))
        stack: list[Rule] = []
        while True:
            value, rule = self._begin()
            if rule is not None:
                stack.append(rule)
                if len(stack) > MAX_DEPTH:
                    self.fail(f"the term is nested deeper than the limit of {MAX_DEPTH:,} levels")
            while stack:
                checkpoint()
                try:
                    stack[-1].send(value)
                    break
                except StopIteration as finished:
                    stack.pop()
                    value = finished.value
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
        if name == "_":
            return new_variable(), None
        return (Var(name) if is_variable_name(name) else Atom(name)), None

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
            binder = (
                self._suspension()
                if self.kind == "env"
                else self._binder("a binding or 'in'", True)
            )
            if is_env(binder):
                envs.append(binder)
            else:
                if binder in values:
                    self.fail(f"the binder {show(binder)} is repeated in one letrec", place)
                if not self.skip("=") and not self.skip("."):
                    self.expected("'=' after the binder")
                values[binder] = yield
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
        place, binder = self.start, self._suspension()
        if is_env(binder) and not may_be_env:
            self.fail(f"expected {wanted}, but found an EnvVar", place)
        return binder

    def _suspension(self) -> Term:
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
        is_env_var = self.kind == "env"
        return suspended(Perm(*cycles), EnvVar(self._name(1)) if is_env_var else self._variable())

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
        name = self._name(0)
        return new_variable() if name == "_" else Var(name)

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
