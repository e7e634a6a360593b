"""The propagator for z = x * y, x // y or x % y.

Each rule takes the three domains, with y positive, and gives bounds for each of them.
"""

from __future__ import annotations

from collections.abc import Callable
from math import isqrt
from operator import floordiv, mod
from typing import Any

from nomkanren import Domains, propagator
from nomkanren.integers.intervals import INFINITY, POSITIVE, Bound, Intervals, span, union
from nomkanren.integers.sums import Verdict, linear

OPERATIONS = {"//": floordiv, "%": mod}
Three = tuple[Intervals, Intervals, Intervals]
# Each squaring doubles a bound's length, so we give up on the bounds of products beyond this.
_HUGE = 1 << 2**14


def _hull(*products: Bound) -> Intervals:
    low, high = min(products), max(products)
    return span(
        min(low, _HUGE) if low > -_HUGE else -INFINITY,
        max(high, -_HUGE) if high < _HUGE else INFINITY,
    )


def _floors(x: Intervals, y: Intervals) -> Intervals:
    """Bounds for x // y."""
    return span(
        x.low // (y.high if x.low >= 0 else y.low), x.high // (y.low if x.high >= 0 else y.high)
    )


def _product(x: Intervals, y: Intervals, z: Intervals) -> Three:
    ratios = span(-_floors(z.signed(-1), y).high, _floors(z, y).high)
    return ratios, y, _hull(x.low * y.low, x.low * y.high, x.high * y.low, x.high * y.high)


def _quotient(x: Intervals, y: Intervals, z: Intervals) -> Three:
    """z * y ≤ x < (z + 1) * y."""
    above = z.high + 1
    dividends = _hull(z.low * y.low, z.low * y.high, above * y.low - 1, above * y.high - 1)
    most = x.high // z.low if z.low > 0 else x.low // above if above < 0 else INFINITY
    return dividends, span(1, most), _floors(x, y)


def _remainder(x: Intervals, y: Intervals, z: Intervals) -> Three:
    """0 ≤ z < y, and y divides x - z."""
    z &= span(0, min(y.high - 1, x.high if x.low >= 0 else INFINITY))
    most = INFINITY if (x & z).size else max(x.high - z.low, z.high - x.low)
    if y.size == z.size == 1:
        low = x.low if x.low == -INFINITY else x.low + (z.low - x.low) % y.low
        x = span(low, x.high if x.high == INFINITY else x.high - (x.high - z.low) % y.low)
    return x, span(z.low + 1, most), z


# For a negative y, a rule holds once y is negated, and x and z are multiplied by these.
_RULES: dict[str, tuple[Callable[[Intervals, Intervals, Intervals], Three], int, int]] = {
    "*": (_product, 1, -1),
    "//": (_quotient, -1, 1),
    "%": (_remainder, -1, -1),
}


def _narrow(domains: Domains, operator: str, *operands: Any) -> bool:
    """Keep what fits a positive y, a negative one, or in a product a y that is 0."""
    rule, x_sign, z_sign = _RULES[operator]
    x, y, z = [span(t, t) if isinstance(t, int) else domains.of(t) for t in operands]
    cases = [[x, span(0, 0), span(0, 0)]] if operator == "*" and 0 in y and 0 in z else []
    for signs in (1, 1, 1), (x_sign, -1, z_sign):
        if y.high > 0 if signs[1] > 0 else y.low < 0:
            given = x.signed(signs[0]), y.signed(signs[1]) & POSITIVE, z.signed(signs[2])
            fitting = [old & new for old, new in zip(given, rule(*given))]
            if all(each.size for each in fitting):
                cases.append([each.signed(sign) for each, sign in zip(fitting, signs)])
    kept = cases[0] if len(cases) == 1 else map(union, zip(*cases))
    changes = [(t, new) for t, old, new in zip(operands, (x, y, z), kept) if new is not old]
    return bool(cases) and all(domains.narrow(*change) for change in changes)


def _narrow_square(domains: Domains, x: Any, z: Any) -> bool:
    roots = domains.of(x)
    least, most = abs(roots.nearest()), max(-roots.low, roots.high)
    if not domains.narrow(z, _hull(least * least, most * most)):
        return False
    squares = span(z, z) if isinstance(z, int) else domains.of(z)
    most = INFINITY if squares.high == INFINITY else isqrt(squares.high)
    roots = span(isqrt(squares.low - 1) + 1 if squares.low else 0, most)
    return domains.narrow(x, union([roots, roots.signed(-1)]))


@propagator(written=lambda operator, x, y, z: ("equalo", (operator, x, y), z))
def nonlinear(domains: Domains, operator: str, x: Any, y: Any, z: Any) -> Verdict:
    """z = x operator y. Each is an int, or a variable whose domain is `Intervals`."""
    if operator == "*":
        if isinstance(x, int) or isinstance(y, int):
            return [linear(True, 0, *((x, y) if isinstance(x, int) else (y, x)), -1, z)]
        if x.token == y.token:
            return _narrow_square(domains, x, z) and (isinstance(z, int) or None)
        holds = _narrow(domains, "*", x, y, z) and _narrow(domains, "*", y, x, z)
    elif isinstance(x, int) and isinstance(y, int):
        return y != 0 and [linear(True, OPERATIONS[operator](x, y), -1, z)]
    elif operator == "//" and isinstance(y, int) and isinstance(z, int):
        ends = z * y, (z + 1) * y - (1 if y > 0 else -1)
        return y != 0 and domains.narrow(x, span(min(ends), max(ends)))
    else:
        holds = _narrow(domains, operator, x, y, z)
    return None if holds else False
