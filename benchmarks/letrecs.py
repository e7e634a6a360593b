"""Rule (7) beside the literal algorithm, which tries every order."""

from collections.abc import Iterator

from benchmarks.measuring import Row, Work
from nomkanren import Letrec, unifiers, variables
from tests.building import names
from tests.reference import letrec_unify
from tests.reference.language import read


def _beside_literal(name: str, tags: list[int], other_tags: list[int], count: int) -> Row:
    """Bindings f(X, tag) against bindings f(number, tag): those with equal tags can pair."""
    size = len(tags)
    holes = [("f", variable, tag) for variable, tag in zip(variables(size), tags)]
    values = [("f", number, tag) for number, tag in enumerate(other_tags)]
    s, t = Letrec(zip(names("a", size), holes), 0), Letrec(zip(names("b", size), values), 0)
    ours = Work(
        lambda: lambda: [u.value for u in unifiers(s, t)], lambda found: len(found) == count
    )
    literal = Work(lambda: lambda: list(letrec_unify.unifiers(read(s), read(t))), ours.check)
    return Row(name, ours, {"literal": literal})


def rows() -> Iterator[Row]:
    tags = list(range(8))
    yield _beside_literal("8 bindings, one pairing", tags, [3, 7, 0, 5, 1, 6, 2, 4], 1)
    yield _beside_literal("8 bindings, no pairing", tags, [3, 8, 0, 5, 1, 6, 2, 4], 0)
    yield _beside_literal("7 bindings, 5,040 unifiers", [0] * 7, [0] * 7, 5040)
