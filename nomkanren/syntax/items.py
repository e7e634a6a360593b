"""The files that hold one item on each line: problems, and rules."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from nomkanren.collector import collecting_rarely
from nomkanren.errors import NomkanrenError, SearchLimit
from nomkanren.syntax.grammar import Grammar
from nomkanren.syntax.parser import Parser
from nomkanren.terms.computed import HOLE, Class, Classed, class_of
from nomkanren.terms.protocol import ATOM, KIND, VARIABLE, Term

R = TypeVar("R")


class Problem(NamedTuple):
    equations: list[tuple[Term, Term]]
    freshness: list[tuple[Term, Term]]


@collecting_rarely
def parse_problem(text: str) -> Problem:
    """Equations `s = t` and constraints `a # t`, one to a line."""
    parser, problem = Parser(text, by_lines=True), Problem([], [])
    while parser.kind != "end":
        start, left = parser.start, parser.term(may_end_line=False)
        if parser.skip("="):
            problem.equations.append((left, parser.term()))
        elif KIND[type(left)] in (ATOM, VARIABLE) and parser.skip_hash():
            problem.freshness.append((left, parser.term()))
        elif parser.kind == "#":
            parser.fail("the left side of # must be an atom or a variable", start)
        else:
            parser.expected_after_term("'=' or '#'")
        if parser.kind != "end" and not parser.on_new_line():
            parser.expected_after_term("the end of the line")
    return problem


@collecting_rarely
def parse_rules(
    text: str, make: Callable[..., R], classes: dict[str, Class] | None = None
) -> list[R]:
    """A file's rules, `[name:] lhs -> rhs [if a # t, s ≠ t, …]`. Its classes go into `classes`.

    Each rule is given to `make`, whose errors get a place.
    """
    parser, written = Parser(text, by_lines=True), []
    grammar = Grammar(parser)
    while parser.kind != "end":
        if not grammar.read_definition():
            written.append((parser.start, *_rule(parser)))
    grammar.finish()
    rules = []
    for start, sides, options in written:
        try:
            rules.append(make(*sides, **options))
        except SearchLimit:
            raise
        except NomkanrenError as error:
            parser.fail(str(error), start)
    if classes is not None:
        classes.update(parser.classes)
    return rules


def _rule(parser: Parser) -> tuple[tuple[Term, Term, str | None], dict[str, Any]]:
    name = parser.skip_label()
    lhs = parser.term(may_end_line=False)
    options: dict[str, Any] = {"fresh": [], "top": True} if parser.kind == "=>" else {"fresh": []}
    if not parser.skip("->") and not parser.skip("=>"):
        is_class = parser.kind in ("=", ":=") and KIND[type(lhs)] == VARIABLE
        parser.expected_after_term("'->', or '::=' to define a class" if is_class else "'->'")
    rhs = parser.term()
    is_next_rule = parser.on_new_line() and parser.source.startswith(("(", ":"), parser.end)
    if has_conditions := parser.at_word("if") and not is_next_rule:
        parser.advance()
        _condition(parser, options)
        while parser.skip(","):
            _condition(parser, options)
    if parser.kind != "end" and not parser.on_new_line():
        parser.expected_after_term(
            "the end of the line" if has_conditions else "'if' or the end of the line"
        )
    return (lhs, rhs, name), options


def _condition(parser: Parser, options: dict[str, Any]) -> None:
    start, subject = parser.start, _operand(parser, may_end_line=False)
    if parser.skip("≠"):
        is_hole = (
            type(subject) is Classed and _has_brackets(parser, subject.token) and parser.skip("□")
        )
        options.setdefault("unequal", []).append((subject, HOLE if is_hole else _operand(parser)))
        return
    if KIND[type(subject)] not in (ATOM, VARIABLE):
        if parser.kind != "#":
            parser.expected_after_term("'≠'")
        parser.fail("the left side of # must be an atom or a variable", start)
    if not parser.skip_hash():
        parser.expected_after_term("'#' or '≠'")
    options["fresh"].append((subject, _operand(parser)))


def _operand(parser: Parser, may_end_line: bool = True) -> Term:
    """In a condition, a name that was written with brackets may stand alone, for its context or
    chain. Otherwise `$A` would be an EnvVar.
    """
    term = parser.term(may_end_line)
    if KIND[type(term)] == VARIABLE and (cls := class_of(term)):
        name = parser.uses.pop().text
        if _has_brackets(parser, name):
            return Classed(name, cls)
    return term


def _has_brackets(parser: Parser, name: str) -> bool:
    return any(use.text == name and use.has_brackets for use in parser.uses)
