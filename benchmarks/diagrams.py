"""The forking diagrams of a call-by-need calculus, and a long search for a join."""

from collections.abc import Iterator

from unification import Var

from benchmarks import HERE
from benchmarks.measuring import Row, Work
from nomkanren import Language, overlaps

NEED = (HERE.parent / "examples" / "need.rules").read_text(encoding="utf-8")
BAD_GC = "bad-gc: letrec $E; $F in N -> letrec $F in N"
GROWING = "f(f(X, a()), a()) -> f(f(f(f(f(a(), X), a()), a()), a()), a())"


def joins(text: str, is_wanted) -> list[bool]:
    """Whether each case joins, of the wanted rules against the standard ones."""
    language = Language(text)
    found = overlaps(filter(is_wanted, language), [rule for rule in language if rule.top])
    return [traces is not None for each in found for _, traces in each.cases(language)]


def naive_match(pattern, term, values) -> bool:
    if isinstance(pattern, Var):
        return values.setdefault(pattern.token, term) == term
    if type(pattern) is not tuple or type(term) is not tuple:
        return pattern == term
    pairs = zip(pattern, term)
    return len(pattern) == len(term) and all(naive_match(*pair, values) for pair in pairs)


def naive_instance(pattern, values):
    if type(pattern) is tuple:
        return tuple([naive_instance(part, values) for part in pattern])
    return values.get(pattern.token, "open") if isinstance(pattern, Var) else pattern


def naive_steps(rule, term):
    if type(term) is tuple:
        if naive_match(rule.lhs, term, values := {}):
            yield naive_instance(rule.rhs, values)
        for at, part in enumerate(term):
            yield from ((*term[:at], step, *term[at + 1 :]) for step in naive_steps(rule, part))


def naive_join(overlap, rules, limit: int = 6):
    reached = []
    for side in naive_instance((overlap.left, overlap.right), {}):
        seen = newest = {side}
        for _ in range(limit):
            newest = {s for term in newest for r in rules for s in naive_steps(r, term)} - seen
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
    naive = {"a naive first-order search": no_join(naive_join)}
    job = no_join(lambda overlap, rules: overlap.join(rules))
    yield Row("diagrams: no join among 26,104 first-order terms", job, naive)
