"""From expressions, as they are written, to propagators.

A goal's constructor reads its expressions at once, while it can still tell what was written
from what a variable is bound to. Their parts are numbered, each after its own parts, and a *step*
is (operator, *the numbers of its operands), or (None, the place of an int or a variable among the
*leaves*). The last step lists the whole expressions, under the goal's name.
"""

from __future__ import annotations

from collections.abc import Sequence
from heapq import heapify, heappop, heappush
from math import prod
from typing import Any

from unification import Var

from nomkanren import Domains, Goal, NomkanrenError, Suspension, propagator, show, var
from nomkanren.integers.intervals import INTEGERS
from nomkanren.integers.products import nonlinear
from nomkanren.integers.sums import Verdict, distinct, linear, merged

Steps = tuple[tuple[Any, ...], ...]


def read(name: str, expressions: Sequence[Any]) -> tuple[Any, ...]:
    """The steps, and then the leaves. Equal parts get one number, so that squares show."""
    steps: dict[tuple[Any, ...], int] = {}
    numbers: dict[int, int] = {}
    leaves: list[Any] = []
    work = [(part, False) for part in reversed(expressions)]
    while work:
        part, is_ready = work.pop()
        if id(part) in numbers:
            continue
        if is_ready:
            step = part[0], *[numbers[id(each)] for each in part[1:]]
        elif isinstance(part, tuple) and _has_operator(part):
            work += [(part, True), *[(each, False) for each in part[:0:-1]]]
            continue
        elif isinstance(part, int | Var | Suspension) and type(part) is not bool:
            step = None, len(leaves)
            leaves.append(part)
        else:
            raise NomkanrenError(
                f"{name}: {show(part)[:200]} is no integer expression, which is an int, a "
                'variable, ("+", …), ("*", …), or "-", "//" or "%" with two operands'
            )
        numbers[id(part)] = steps.setdefault(step, len(steps))
    return (*steps, (name, *[numbers[id(each)] for each in expressions])), *leaves


def _has_operator(part: tuple[Any, ...]) -> bool:
    operator = part[0] if part and isinstance(part[0], str) else None
    return operator in ("+", "*") or (operator in ("-", "//", "%") and len(part) == 3)


def written(steps: Steps, *leaves: Any) -> tuple[Any, ...]:
    """The call that `read` was given."""
    parts: list[Any] = []
    for operator, *numbers in steps:
        parts.append((operator, *[parts[n] for n in numbers]) if operator else leaves[numbers[0]])
    name, *expressions = parts[-1]
    return (name, expressions) if name in ("distincto", "labelo") else (name, *expressions)


@propagator(written=written)
def posted(domains: Domains, steps: Steps, *leaves: Any) -> Verdict:
    """Gives way to simpler propagators. Their new variables are made now, and not with the goal,
    so that a `noto` or a table around it takes them for its own.
    """
    if not all(domains.narrow(leaf, INTEGERS) for leaf in leaves):
        return False
    parts = _Parts(domains)
    for operator, *numbers in steps[:-1]:
        parts.add(operator, numbers if operator else [leaves[numbers[0]]])
    name, *wholes = steps[-1]
    if name == "distincto":
        goals = [distinct(*[each for whole in wholes for each in parts.with_offset(whole)])]
    elif name == "betweeno":
        middle, low, high = wholes
        goals = [parts.compared(False, 0, low, middle), parts.compared(False, 0, middle, high)]
    elif name == "labelo":
        goals = []
    else:
        goals = [parts.compared(name == "equalo", int(name == "lesso"), *wholes)]
    return goals + parts.goals


class _Parts:
    """By its number, a part is an int, a variable, or a sum: a list of (weight, part's number).

    `goals` say what the new variables among them stand for.
    """

    def __init__(self, domains: Domains) -> None:
        self._domains, self._parts, self.goals = domains, list[Any](), list[Goal]()

    def add(self, operator: str | None, operands: list[Any]) -> None:
        parts = self._parts
        if operator is None:
            parts.append(operands[0].var if isinstance(operands[0], Suspension) else operands[0])
        elif operator in ("+", "-"):
            terms = [(-1 if operator == "-" and at else 1, n) for at, n in enumerate(operands)]
            is_known = all(isinstance(parts[n], int) for n in operands)
            parts.append(sum(weight * parts[n] for weight, n in terms) if is_known else terms)
        elif operator == "*":
            weight = prod(parts[n] for n in operands if isinstance(parts[n], int))
            factors = [n for n in operands if not isinstance(parts[n], int)]
            if len(factors) < 2:
                parts.append([(weight, factors[0])] if factors else weight)
            else:
                parts.append(
                    self._applied("*", [*map(self._operand, factors), *[weight] * (weight != 1)])
                )
        else:
            parts.append(self._applied(operator, list(map(self._operand, operands))))

    def _new(self) -> Any:
        variable = var()
        self._domains.narrow(variable, INTEGERS)
        return variable

    def _applied(self, operator: str, operands: list[Any]) -> Any:
        result = operands[0]
        for operand in operands[1:]:
            left, result = result, self._new()
            self.goals.append(nonlinear(operator, left, operand, result))
        return result

    def _operand(self, number: int) -> Any:
        """The part as an int or a variable."""
        if type(self._parts[number]) is list:
            flat, self._parts[number] = self._flat({number: 1}), self._new()
            self.goals.append(linear(True, 0, *flat, -1, self._parts[number]))
        return self._parts[number]

    def _flat(self, weights: dict[int, int]) -> list[Any]:
        """A sum of parts as weight, operand, weight, operand…. A shared part is read once."""
        flat: list[Any] = []
        heapify(heap := [-number for number in weights])
        while heap:
            number = -heappop(heap)
            part, weight = self._parts[number], weights[number]
            if type(part) is not list:
                flat += part, weight
                continue
            for factor, inner in part:
                if inner not in weights:
                    heappush(heap, -inner)
                weights[inner] = weights.get(inner, 0) + weight * factor
        return flat[::-1]

    def compared(self, is_equation: bool, gap: int, left: int, right: int) -> Any:
        """The goal that left + gap is, or is at most, right."""
        flat = [] if left == right else self._flat({left: 1, right: -1})
        constant, terms = merged(gap, flat)
        return linear(is_equation, constant, *[each for term in terms for each in term])

    def with_offset(self, number: int) -> tuple[int, Any]:
        constant, terms = merged(0, self._flat({number: 1}))
        if len(terms) == 1 and terms[0][0] == 1:
            return constant, terms[0][1]
        return 0, self._operand(number)
