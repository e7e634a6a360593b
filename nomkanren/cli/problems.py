"""The commands `unify`, `match` and `solve`."""

from __future__ import annotations

from argparse import Namespace
from itertools import islice

from nomkanren.cli.inputs import reading, text_of
from nomkanren.cli.output import Console, answer_line, remark
from nomkanren.collector import rare_collections
from nomkanren.display.explanation import explain
from nomkanren.search.goals.connectives import lall
from nomkanren.search.goals.primitives import fresho, unifyo
from nomkanren.search.results.queries import goal_unifiers
from nomkanren.syntax.items import Problem, parse_problem
from nomkanren.syntax.parser import parse
from nomkanren.terms.traversal.walking import require_ground


def print_unifiers(options: Namespace) -> bool:
    """Whether there were any."""
    problem = _problem(options)
    with Console() as console, rare_collections:
        return _solve(options, problem, console)


def _solve(options: Namespace, problem: Problem, console: Console) -> bool:
    equations = [unifyo(*equation) for equation in problem.equations]
    goal = lall(*equations, *[fresho(*constraint) for constraint in problem.freshness])

    for answer in islice(goal_unifiers(problem, goal, options.minimal), options.n or None):
        console.print(answer_line(answer, options.json))
    if console.printed:
        return True
    _say_why_not(options, problem, console)
    return False


def _say_why_not(options: Namespace, problem: Problem, console: Console) -> None:
    message = "no match" if options.command == "match" else "no unifier"
    if options.explain:
        message += f": {explain(*problem.equations[0])}"
    if options.explain and not options.json:
        console.print(message)
    else:
        remark(message)


def _problem(options: Namespace) -> Problem:
    if options.command == "solve":
        with reading(options.file):
            problem = parse_problem(text_of(options.file))
        if not any(problem):
            remark("the problem is empty, so the empty substitution solves it")
        return problem
    with reading("the first term"):
        left = parse(options.left)
    with reading("the second term"):
        right = parse(options.right)
    if options.command == "match":
        require_ground(right, "matching")
    return Problem([(left, right)], [])
