"""The propagators for a weighted sum, and for values that all differ.

Each operand is an int, or a variable whose domain is `Intervals`.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import gcd
from typing import Any

from nomkanren import Domains, Goal, propagator, unifyo
from nomkanren.integers.intervals import INFINITY, MINUS_INFINITY, all_but, span

Verdict = bool | list[Goal] | None


def merged(constant: int, flat: Sequence[Any]) -> tuple[int, list[tuple[int, Any]]]:
    """A sum, given as weight, operand, weight, operand…, with each variable once and no int."""
    terms: dict[Any, tuple[int, Any]] = {}
    for weight, x in zip(flat[::2], flat[1::2]):
        if isinstance(x, int):
            constant += weight * x
        else:
            terms[x.token] = (weight + terms[x.token][0] if x.token in terms else weight), x
    return constant, [term for term in terms.values() if term[0]]


def _expression(constant: int, terms: Sequence[tuple[int, Any]]) -> Any:
    parts = [x if weight == 1 else ("*", weight, x) for weight, x in terms]
    parts += [constant] * (constant != 0 or not parts)
    return ("+", *parts) if parts[1:] else parts[0]


def _written_sum(is_equation: bool, constant: int, *flat: Any) -> tuple[Any, ...]:
    constant, terms = merged(constant, flat)
    name = "equalo" if is_equation else "lesso" if constant > 0 else "atmosto"
    constant -= name == "lesso"
    left = _expression(max(constant, 0), [(w, x) for w, x in terms if w > 0])
    return name, left, _expression(max(-constant, 0), [(-w, x) for w, x in terms if w < 0])


@propagator(written=_written_sum)
def linear(domains: Domains, is_equation: bool, constant: int, *flat: Any) -> Verdict:
    """The sum is 0 if it `is_equation`, and otherwise at most 0."""
    constant, terms = merged(constant, flat)
    if not terms:
        return constant == 0 if is_equation else constant <= 0
    if is_equation and constant % gcd(*[weight for weight, _ in terms]):
        return False
    if is_equation and len(terms) == 2 and abs(terms[0][0]) == abs(terms[1][0]):
        (weight, x), (other, y) = terms
        return _offset(domains, x, -other // weight, y, -constant // weight)
    # The least and the greatest sum, leaving out the terms that are unbounded, which we count.
    least, greatest, bottomless, topless, ranges = constant, constant, 0, 0, []
    for weight, x in terms:
        domain = domains.of(x)
        low, high = weight * domain.low, weight * domain.high
        low, high = (low, high) if weight > 0 else (high, low)
        has_no_low, has_no_high = low == MINUS_INFINITY, high == INFINITY
        low, high = 0 if has_no_low else low, 0 if has_no_high else high
        least, bottomless = least + low, bottomless + has_no_low
        greatest, topless = greatest + high, topless + has_no_high
        ranges.append((weight, x, low, high, has_no_low, has_no_high))
    if not is_equation and not topless and greatest <= 0:
        return True
    for weight, x, low, high, has_no_low, has_no_high in ranges:
        top = low - least if bottomless == has_no_low else INFINITY
        bottom = high - greatest if is_equation and topless == has_no_high else MINUS_INFINITY
        if top < high or bottom > low or has_no_low or has_no_high:
            bottom, top = (bottom, top) if weight > 0 else (top, bottom)
            if not domains.narrow(x, span(-(-bottom // weight), top // weight)):
                return False
    return True if len(terms) == 1 else None


def _offset(domains: Domains, x: Any, sign: int, y: Any, offset: int) -> Verdict:
    """x = sign * y + offset. Here a gap in one domain makes a gap in the other."""
    if sign == 1 and offset == 0:
        return [unifyo(x, y)]
    holds = domains.narrow(x, domains.of(y).signed(sign).shifted(offset))
    return (
        None if holds and domains.narrow(y, domains.of(x).shifted(-offset).signed(sign)) else False
    )


def _written_distinct(*flat: Any) -> tuple[Any, ...]:
    pairs = zip(flat[::2], flat[1::2])
    return "distincto", [_expression(*merged(offset, (1, x))) for offset, x in pairs]


@propagator(written=_written_distinct)
def distinct(domains: Domains, *flat: Any) -> Verdict:
    """Of offset, operand, offset, operand…, the sums offset + operand all differ."""
    taken, unknown = [], []
    for offset, x in zip(flat[::2], flat[1::2]):
        if isinstance(x, int):
            taken.append(offset + x)
        else:
            unknown.append((offset, x))
    if len({*taken, *[(offset, x.token) for offset, x in unknown]}) < len(flat) // 2:
        return False
    if taken:
        for offset, x in unknown:
            domain = domains.of(x)
            lost = [value - offset for value in taken if value - offset in domain]
            if lost and not domains.narrow(x, all_but(lost)):
                return False
        return len(unknown) < 2 or [distinct(*[each for pair in unknown for each in pair])]
    if len(unknown) < 2:
        return True
    least = min([domains.of(x).low + offset for offset, x in unknown])
    greatest = max([domains.of(x).high + offset for offset, x in unknown])
    return None if greatest - least + 1 >= len(unknown) else False
