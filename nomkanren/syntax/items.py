"""The files that hold one item on each line: problems, and rules."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from nomkanren.collector import collecting_rarely
from nomkanren.errors import NomkanrenError, SearchLimit
from nomkanren.syntax.parser import Parser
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
def parse_rules(text: str, make: Callable[..., R]) -> list[R]:
    """Rules `[name:] lhs -> rhs [if a # t, …]`, each given to `make`, whose errors get a place."""
    parser, rules = Parser(text, by_lines=True), []
    while parser.kind != "end":
        start, name = parser.start, parser.skip_label()
        lhs = parser.term(may_end_line=False)
        if not parser.skip("->"):
            parser.expected_after_term("'->'")
        rhs, fresh = parser.term(), list[tuple[Term, Term]]()
        is_next_rule = parser.on_new_line() and parser.source.startswith(("(", ":"), parser.end)
        if parser.at_word("if") and not is_next_rule:
            parser.advance()
            while not fresh or parser.skip(","):
                fresh.append(_condition(parser))
        if parser.kind != "end" and not parser.on_new_line():
            parser.expected_after_term(
                "the end of the line" if fresh else "'if' or the end of the line"
            )
        try:
            rules.append(make(lhs, rhs, name, fresh=fresh))
        except SearchLimit:
            raise
        except NomkanrenError as error:
            parser.fail(str(error), start)
    return rules


def _condition(parser: Parser) -> tuple[Term, Term]:
    start, subject = parser.start, parser.term(may_end_line=False)
    if KIND[type(subject)] not in (ATOM, VARIABLE):
        parser.fail("the left side of # must be an atom or a variable", start)
    if not parser.skip_hash():
        parser.expected_after_term("'#'")
    return subject, parser.term()
