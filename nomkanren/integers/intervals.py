"""Sets of integers, as unions of intervals."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

from nomkanren import Domain, show

Bound: TypeAlias = Any  # An int, INFINITY or -INFINITY.


class _Infinity(float):
    """A plain float would overflow in a sum or a product with a very large int."""

    def __add__(self, other: Bound) -> Bound:
        return self

    def __rsub__(self, other: Bound) -> Bound:
        return -self

    def __neg__(self) -> Bound:
        return _Infinity(-float(self))

    def __mul__(self, other: Bound) -> Bound:
        return self if other > 0 else -self if other < 0 else 0

    def __rfloordiv__(self, other: Bound) -> Bound:
        return -1 if other and (other < 0) != (self < 0) else 0

    __radd__ = __sub__ = __add__
    __rmul__ = __floordiv__ = __mul__


INFINITY: Bound = _Infinity("inf")
MINUS_INFINITY: Bound = -INFINITY


class Intervals(Domain):
    """`spans` are pairs (low, high), in order, with a gap between each two."""

    __slots__ = ("high", "low", "size", "spans")
    member_type = int

    def __init__(self, spans: list[tuple[Bound, Bound]]) -> None:
        self.spans, self.size = spans, len(spans)
        for low, high in spans:
            self.size += high - low
        self.low: Bound = spans[0][0] if spans else 1
        self.high: Bound = spans[-1][1] if spans else 0

    def __contains__(self, value: Any) -> bool:
        if isinstance(value, int) and type(value) is not bool:
            for low, high in self.spans:
                if value <= high:
                    return bool(low <= value)
        return False

    def __iter__(self) -> Iterator[int]:
        return (value for low, high in self.spans for value in range(low, high + 1))

    def __and__(self, other: Intervals) -> Intervals:
        if len(other.spans) == 1 and other.low <= self.low and self.high <= other.high:
            return self
        mine, theirs, both, i, j = self.spans, other.spans, [], 0, 0
        while i < len(mine) and j < len(theirs):
            (low, high), (start, end) = mine[i], theirs[j]
            if low <= end and start <= high:
                both.append((low if low > start else start, high if high < end else end))
            i, j = (i + 1, j) if high < end else (i, j + 1)
        return self if both == mine else Intervals(both)

    def without(self, value: Any) -> Intervals:
        """True and 1.0 unify with 1, so they take it out too."""
        if type(value) is bool or (type(value) is float and value.is_integer()):
            value = int(value)
        return self & all_but([value]) if value in self else self

    def shifted(self, offset: int) -> Intervals:
        return Intervals([(low + offset, high + offset) for low, high in self.spans])

    def signed(self, sign: int) -> Intervals:
        """Its members times 1 or -1."""
        return self if sign > 0 else Intervals([(-high, -low) for low, high in self.spans[::-1]])

    def nearest(self) -> int:
        """The member that is nearest to 0."""
        return int(min([max(low, min(high, 0)) for low, high in self.spans[::-1]], key=abs))

    def __eq__(self, other: object) -> bool:
        return type(other) is Intervals and self.spans == other.spans

    def __hash__(self) -> int:
        return hash(tuple(self.spans))

    def __reduce__(self) -> tuple[Any, ...]:
        return Intervals, (self.spans,)

    def __repr__(self) -> str:
        ends = [dict.fromkeys(span) for span in self.spans]  # A single member is written once.
        texts = ["..".join(show(n) if isinstance(n, int) else "" for n in each) for each in ends]
        return " ∪ ".join(texts) or "∅"


def span(low: Bound, high: Bound) -> Intervals:
    return Intervals([(low, high)] if low <= high else [])


def all_but(values: Iterable[int]) -> Intervals:
    spans, low = [], MINUS_INFINITY
    for value in sorted(values):
        if low < value:
            spans.append((low, value - 1))
        low = value + 1
    return Intervals([*spans, (low, INFINITY)])


def union(sets: Iterable[Intervals]) -> Intervals:
    spans: list[tuple[Bound, Bound]] = []
    for low, high in sorted(each for one in sets for each in one.spans):
        if spans and low <= spans[-1][1] + 1:
            spans[-1] = spans[-1][0], max(high, spans[-1][1])
        else:
            spans.append((low, high))
    return Intervals(spans)


INTEGERS, POSITIVE = span(MINUS_INFINITY, INFINITY), span(1, INFINITY)
