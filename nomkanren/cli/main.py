"""Reading a problem, streaming its answers, and the exit status."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from itertools import islice

from nomkanren.cli.arguments import argument_parser
from nomkanren.cli.output import Console, answer_line, report
from nomkanren.collector import rare_collections
from nomkanren.deadline import within
from nomkanren.display.explanation import explain
from nomkanren.errors import NomkanrenError, ParseError, SearchLimit
from nomkanren.search.connectives import lall
from nomkanren.search.primitives import fresho, unifyo
from nomkanren.search.queries import goal_unifiers
from nomkanren.syntax.files import decoded
from nomkanren.syntax.parser import Problem, parse, parse_problem
from nomkanren.syntax.scanner import MAX_CHARACTERS
from nomkanren.terms.walking import require_ground

ANSWERED, NO_ANSWER, BAD_INPUT, TIMED_OUT, INTERRUPTED = 0, 1, 2, 3, 130


def main(argv: Sequence[str] | None = None) -> int:
    try:
        options = argument_parser().parse_args(argv)
        problem = _problem(options)
        with Console() as console:
            return _solve(options, problem, console)
    except SearchLimit as error:
        _report(str(error))
        return TIMED_OUT
    except NomkanrenError as error:
        _report(str(error))
        return BAD_INPUT
    except KeyboardInterrupt:
        _report("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        return ANSWERED


def _solve(options: Namespace, problem: Problem, console: Console) -> int:
    equations = [unifyo(*equation) for equation in problem.equations]
    goal = lall(*equations, *[fresho(*constraint) for constraint in problem.freshness])

    def lines() -> Iterator[bool]:
        for answer in islice(goal_unifiers(problem, goal, options.minimal), options.n or None):
            console.print(answer_line(answer, options.json))
            yield True
        if not console.printed:
            _say_why_not(options, problem, console)

    with rare_collections:
        found = sum(within(options.timeout, lines()))
    return ANSWERED if found else NO_ANSWER


def _say_why_not(options: Namespace, problem: Problem, console: Console) -> None:
    message = "no match" if options.command == "match" else "no unifier"
    if options.explain:
        message += f": {explain(*problem.equations[0])}"
    if options.explain and not options.json:
        console.print(message)
    else:
        _report(message)


def _problem(options: Namespace) -> Problem:
    if options.command == "solve":
        with _reading("standard input" if options.file == "-" else options.file):
            problem = parse_problem(decoded(_contents(options.file)))
        if not any(problem):
            _report("the problem is empty, so the empty substitution solves it")
        return problem
    with _reading("the first term"):
        left = parse(options.left)
    with _reading("the second term"):
        right = parse(options.right)
    if options.command == "match":
        require_ground(right, "matching")
    return Problem([(left, right)], [])


def _contents(path: str) -> bytes:
    if path == "-" and (sys.stdin is None or sys.stdin.closed):
        raise NomkanrenError("can't read standard input: it is closed")
    with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
        data = file.read(MAX_CHARACTERS + 1)
    if len(data) > MAX_CHARACTERS:
        raise NomkanrenError(f"{path} is larger than the limit of {MAX_CHARACTERS:,} bytes")
    return data


@contextmanager
def _reading(source: str) -> Iterator[None]:
    try:
        yield
    except ParseError as error:
        raise NomkanrenError(f"{source}, {error}") from None
    except OSError as error:
        raise NomkanrenError(f"can't read {source}: {error.strerror}") from None


def _report(message: str) -> None:
    report(f"nomkanren: {message}\n")
