"""The forking diagrams of a call-by-need calculus, and a long search for a join."""

from collections.abc import Iterator

from benchmarks import HERE
from benchmarks.measuring import Row, Work
from nomkanren import Language, overlaps, substitute

NEED = (HERE.parent / "examples" / "need.rules").read_text(encoding="utf-8")
BAD_GC = "bad-gc: letrec $E; $F in N -> letrec $F in N"
GROWING = "f(f(X, a()), a()) -> f(f(f(f(f(a(), X), a()), a()), a()), a())"
A = ("a",)


def joins(text: str, is_wanted) -> list[bool]:
    """Whether each case joins, of the wanted rules against the standard ones."""
    language = Language(text)
    found = overlaps(filter(is_wanted, language), [rule for rule in language if rule.top])
    return [traces is not None for each in found for _, traces in each.cases(language)]


def naive_steps(term):
    """Those of `GROWING`, with the rule written out in Python."""
    if type(term) is tuple and len(term) == 3:
        _, left, right = term
        if right == A and type(left) is tuple and len(left) == 3 and left[2] == A:
            yield "f", ("f", ("f", ("f", ("f", A, left[1]), A), A), A), A
        yield from (("f", step, right) for step in naive_steps(left))
        yield from (("f", left, step) for step in naive_steps(right))


def naive_join(overlap, limit: int = 6):
    reached = []
    for side in substitute({overlap.peak[1][1][1]: "x"}, (overlap.left, overlap.right)):
        seen = newest = {side}
        for _ in range(limit):
            newest = {step for term in newest for step in naive_steps(term)} - seen
            seen = seen | newest
        reached.append(seen)
    return set.intersection(*reached) or None


def no_join(join) -> Work:
    rules = Language(GROWING)
    return Work(lambda: lambda: join(next(overlaps(rules)), rules), lambda found: found is None)


def rows() -> Iterator[Row]:
    standard = [rule for rule in Language(NEED) if rule.top]
    job = Work(lambda: lambda: list(overlaps(standard)), lambda found: not found)
    yield Row("diagrams: need's six standard rules have no overlap", job, {})
    job = Work(lambda: lambda: joins(NEED, lambda rule: not rule.top), all)
    yield Row("diagrams: need's eight transformations, every case joined", job, {})
    job = Work(
        lambda: lambda: joins(NEED + BAD_GC, lambda rule: rule.name == "bad-gc"),
        lambda found: not all(found),
    )
    yield Row("diagrams: a gc with no condition, all cases searched", job, {})
    naive = {"a search written for this rule": no_join(lambda overlap, _: naive_join(overlap))}
    job = no_join(lambda overlap, rules: overlap.join(rules))
    yield Row("diagrams: no join among 26,104 first-order terms", job, naive)
