"""The overlaps of many rules."""

from collections.abc import Iterator
from random import Random

from benchmarks.measuring import Row, Work
from nomkanren import Rule, overlaps, variables

HOLES = variables("X Y Z")


def random_rules(count: int, symbols: int) -> list[Rule]:
    rng = Random(0)

    def term(depth, leaves, is_top=False):
        if not is_top and (not depth or rng.random() < 0.4):
            return rng.choice(leaves)
        symbol = rng.randrange(symbols)
        return f"f{symbol}", *[term(depth - 1, leaves) for _ in range(1 + symbol % 2)]

    sides = [term(3, [*HOLES, 0], is_top=True) for _ in range(count)]
    return [Rule(lhs, term(2, [0, *[v for v in HOLES if str(v) in str(lhs)]])) for lhs in sides]


def rows() -> Iterator[Row]:
    rules = random_rules(100, symbols=10)
    job = Work(lambda: lambda: len(list(overlaps(rules))))
    yield Row("the overlaps of 100 random first-order rules", job, {})
