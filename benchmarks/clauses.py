"""A first-order program of ours as Horn clauses, so that the Prologs run the very same one."""

from collections.abc import Iterator
from itertools import product
from typing import Any

from cons.core import ConsPair
from unification import isvar

from nomkanren import run, variables
from nomkanren.relations.definitions import Call
from nomkanren.search.goals import All, AnyOf

Literal = tuple[str, tuple[Any, ...]]
Clause = list[Literal]


def _alternatives(goal: Any) -> Iterator[list[Any]]:
    if isinstance(goal, AnyOf):
        for clause in goal.clauses:
            yield from _alternatives(All(clause))
    elif isinstance(goal, All):
        for parts in product(*map(_alternatives, goal.goals)):
            yield [each for part in parts for each in part]
    else:
        yield [goal]


def _literal(goal: Any) -> Literal:
    if isinstance(goal, Call):
        return f"r_{goal.definition.name}", goal.args
    return {"unifyo": "same", "neqo": "dif"}[goal.name], (goal.left, goal.right)


def clauses(goal: Call) -> list[Clause]:
    """`query`, and all that it calls. Leading equations go into the head, for indexing."""
    (anything,) = variables(1)
    found = [[("query", (0,)), _literal(goal)], [("same", (anything, anything))]]
    definitions = [goal.definition]
    for definition in definitions:
        parameters = variables(definition.arity)
        for body in _alternatives(definition.function(*parameters)):
            leading = next((at for at, g in enumerate(body) if not g.is_equation), len(body))
            literals = [(f"r_{definition.name}", parameters), *map(_literal, body[leading:])]
            found += run(1, literals, *body[:leading])
            called = dict.fromkeys(g.definition for g in body if isinstance(g, Call))
            definitions += [each for each in called if each not in definitions]
    return found


def _written(term: Any, empty: str, cell: str, row: str, comma: str) -> str:
    def write(part: Any) -> str:
        return _written(part, empty, cell, row, comma)

    if isvar(term):
        return f"V{term.token}"
    if type(term) is ConsPair:
        return cell.format(write(term.car), write(term.cdr))
    if type(term) is list:
        text = empty
        for item in reversed(term):
            text = cell.format(write(item), text)
        return text
    return row.format(comma.join(map(write, term))) if type(term) is tuple else repr(term)


def as_prolog(program: list[Clause]) -> str:
    lines = []
    for clause in program:
        head, *body = (
            name + _written(args, "[]", "[{}|{}]", "t({})", ",")[1:] for name, args in clause
        )
        lines.append(f"{head} :- {', '.join(body) or 'true'}.")
    return "\n".join(lines)


def as_natlog(program: list[Clause]) -> str:
    lines = []
    for clause in program:
        head, *body = (
            f"{name} {_written(args, '()', '({} {})', '({})', ' ')[1:-1]}" for name, args in clause
        )
        lines.append(f"{head}{' : ' * bool(body)}{', '.join(body)} .")
    return "\n".join(lines)
