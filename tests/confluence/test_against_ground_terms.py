"""Overlaps and joins, judged by what `rewrites` does to ground instances."""

from functools import cache

from unification import Var

from nomkanren import (
    Atom,
    EnvVar,
    Lam,
    Letrec,
    Rule,
    Suspension,
    alpha_eq,
    atoms,
    canonical,
    fresho,
    overlaps,
    rewrites,
    run,
    substitute,
    unifyo,
    var,
)
from nomkanren.syntax.items import parse_rules
from tests.building import holds
from tests.generators import seeded

TEXT = r"""
app(\x. M, N) -> letrec x = N in M
app(letrec $E in M, N) -> letrec $E in app(M, N)
letrec $E in letrec $F in M -> letrec $E; $F in M
letrec a = (letrec $F in M); $E in N -> letrec a = M; $F; $E in N
letrec a = \x. M; $E in a -> letrec a = \x. M; $E in \x. M
letrec a = \x. M; b = a; $E in N -> letrec a = \x. M; b = \x. M; $E in N
letrec a = M; $E in N -> letrec $E in N if a # N, a # $E
letrec $E; $F in N -> letrec $F in f(N) if $E # N, $E # $F
letrec a = M in N -> app(\a. N, \a. M)
letrec a = M; b = N in 0 -> letrec a = M; b = 1 in a
letrec a = M; $E in M -> letrec a = 0; $E in M
\x. app(M, x) -> M if x # M
\x. \x. M -> \x. M
\x. \y. M -> \x. \y. (x y)*M
app(\x. M, \x. N) -> \x. app(M, N)
app(M, M) -> M
app(\x. M, N) -> M if x # M
f(k) -> \x. k
f(M) -> M if k # M
\x. f(M) -> f(\x. app(M, k))
app(letrec $E in M, letrec $F in N) -> letrec $E; $F in app(M, N)
app(letrec $E in M, letrec $E in N) -> letrec $E in app(M, N)
"""
SOURCES = parse_rules(TEXT, lambda lhs, rhs, _, fresh: (lhs, rhs, fresh))
RULES = [Rule(lhs, rhs, str(n), fresh=fresh) for n, (lhs, rhs, fresh) in enumerate(SOURCES)]
# These apply at the top only, since nothing else is called "top".
AT_TOP = [Rule(("top", lhs), rhs, fresh=fresh) for lhs, rhs, fresh in SOURCES]
OUTER = atoms("k z")


def parts(term):
    """Each subterm, with a function that replaces it, and the binders and EnvVars around it."""
    yield term, lambda new: new, ()
    match term:
        case Lam(binder, body):
            children = [(body, lambda new: Lam(binder, new))]
            scope = (binder,)
        case Letrec(bindings, body):
            children = [(body, lambda new: Letrec([*bindings, *term.envs], new))]
            for at, (binder, value) in enumerate(bindings):
                others = [*bindings[:at], *bindings[at + 1 :], *term.envs]
                children.append(
                    (value, lambda new, b=binder, o=others: Letrec([(b, new), *o], body))
                )
            children += [(env, None) for env in term.envs]
            scope = (*[binder for binder, _ in bindings], *term.envs)
        case tuple():
            children = [
                (term[at], lambda new, at=at: (*term[:at], new, *term[at + 1 :]))
                for at in range(1, len(term))
            ]
            scope = ()
        case _:
            return
    for child, put in children:
        for part, inner, around in parts(child):
            yield part, lambda new, put=put, inner=inner: put(inner(new)), (*scope, *around)


def is_variable(term):
    return isinstance(term, EnvVar | Suspension | Var)


def values_for(rng, terms, names, depth, is_careless=False):
    """Values that tend to hold redexes, and to use the binders that they stand under."""
    places = [
        (getattr(p, "var", p), around) for t in terms for p, _, around in parts(t) if is_variable(p)
    ]
    binders = {
        v: [Atom() for _ in range(rng.choice((0, 1, 1, 2)))] for v, _ in places if type(v) is EnvVar
    }
    values = {}
    for variable, around in places:
        scope = [a for b in around for a in binders.get(b, [b])]
        scope += [
            a for each in binders.values() for a in each if is_careless and rng.random() < 0.2
        ]
        if variable in binders:
            values.setdefault(
                variable,
                tuple((b, ground(rng, [*names, *scope], depth)) for b in binders[variable]),
            )
        else:
            values.setdefault(variable, ground(rng, [*names, *scope], depth))
    return values


def ground(rng, names, depth):
    if depth <= 0 or rng.random() < 0.35:
        return rng.choice([0, 0, *names])
    lhs = rng.choice(SOURCES)[0]
    pattern = rng.choice([lhs, *[part for part, _, _ in parts(lhs) if not is_variable(part)]])
    return substitute(values_for(rng, [pattern], names, depth - 1), pattern)


def is_among(term, terms):
    return any(alpha_eq(term, other) for other in terms)


@cache
def overlaps_of(first, second):
    return list(overlaps(RULES[first], RULES[second]))


def ground_forks(rng, first):
    lhs, rhs, fresh = SOURCES[first]
    values = values_for(rng, [lhs], OUTER, 2)
    peak, left = substitute(values, (lhs, rhs))
    conditions = [fresho(*pair) for pair in fresh]
    if not holds(*[unifyo(*pair) for pair in values.items()], *conditions) or not is_among(
        left, rewrites(AT_TOP[first], ("top", peak))
    ):
        return
    for part, put, _ in parts(lhs):
        for second in () if is_variable(part) else range(len(RULES)):
            for result in rewrites(AT_TOP[second], ("top", substitute(values, part))):
                right = substitute(values, put(result))
                if not (first == second and part is lhs and alpha_eq(left, right)):
                    yield second, peak, left, right


@seeded(150)
def test_every_ground_fork_is_an_instance_of_an_overlap(rng):
    first = rng.randrange(len(RULES))
    for second, peak, left, right in ground_forks(rng, first):
        views = [(peak, left, right), (peak, right, left)][: 1 + (first == second)]
        assert any(
            holds(unifyo((each.peak, each.left, each.right), view), each.goal)
            for each in overlaps_of(first, second)
            for view in views
        ), (RULES[first], RULES[second], peak, left, right)


def after(trace, term):
    terms = [term]
    for name in trace:
        terms = [result for each in terms for result in rewrites(RULES[int(name)], each)]
    return set(map(canonical, terms))


@seeded(200)
def test_every_instance_is_a_fork_and_joins_as_claimed(rng):
    found = []
    while not found:
        found = overlaps_of(rng.randrange(len(RULES)), rng.randrange(len(RULES)))
    overlap = rng.choice(found)
    traces = overlap.join(rng.sample(RULES, 5) + list(overlap.rules), 2)
    terms = overlap.peak, overlap.left, overlap.right
    written = [b for _, _, around in parts(("f", *terms)) for b in around if type(b) is Atom]
    for _ in range(4):
        values = values_for(rng, terms, [*OUTER, *rng.sample(written, len(written) // 8)], 1, True)
        unknown = [b for _, _, around in parts(("f", *terms)) for b in around if isinstance(b, Var)]
        values |= {binder: Atom() for binder in unknown}
        for instance in run(1, terms, overlap.goal, *[unifyo(*pair) for pair in values.items()]):
            peak, left, right = instance
            assert is_among(left, rewrites(overlap.rules[0], peak)), overlap
            assert is_among(right, rewrites(overlap.rules[1], peak)), overlap
            assert not traces or after(traces[0], left) & after(traces[1], right), overlap


def first_order(rng, depth, names):
    if depth == 0 or rng.random() < 0.25:
        return rng.choice([*names, 0])
    symbol = rng.choice("fg")
    return symbol, *[first_order(rng, depth - 1, names) for _ in range(1 + (symbol == "f"))]


def resolve(term, bindings):
    if type(term) is tuple:
        return tuple(resolve(part, bindings) for part in term)
    return resolve(bindings[term], bindings) if term in bindings else term


def robinson(s, t):
    bindings, work = {}, [(s, t)]
    for s, t in work:
        s, t = sorted((resolve(s, bindings), resolve(t, bindings)), key=is_variable)
        if s == t:
            continue
        if is_variable(t) and t not in [part for part, _, _ in parts(s)]:
            bindings[t] = s
        elif type(s) is type(t) is tuple and s[0] == t[0]:
            work += zip(s, t)
        else:
            return None
    return bindings


def numbered(term, numbers):
    if type(term) is tuple:
        return tuple(numbered(part, numbers) for part in term)
    return f"v{numbers.setdefault(term.token, len(numbers))}" if is_variable(term) else term


@seeded(100)
def test_first_order_overlaps_are_knuth_and_bendixs_critical_pairs(rng):
    rules, (x, y) = [], (var("X"), var("Y"))
    for name in range(4):
        lhs = "f", first_order(rng, 2, [x, y]), first_order(rng, 1, [x, y])
        rules.append(
            Rule(
                lhs, first_order(rng, 2, [p for p, _, _ in parts(lhs) if is_variable(p)]), str(name)
            )
        )
    expected = []
    for outer in rules:
        for inner in rules:
            lhs, rhs = resolve((inner.lhs, inner.rhs), {x: var(), y: var()})
            for part, put, _ in parts(outer.lhs):
                is_wanted = not is_variable(part) and (
                    part is not outer.lhs or outer.name < inner.name
                )
                if is_wanted and (unifier := robinson(part, lhs)) is not None:
                    fork = resolve((outer.lhs, outer.rhs, put(rhs)), unifier)
                    expected.append((outer.name, inner.name, repr(numbered(fork, {}))))
    found = [
        (
            *[rule.name for rule in each.rules],
            repr(numbered((each.peak, each.left, each.right), {})),
        )
        for each in overlaps(rules)
    ]
    assert sorted(found) == sorted(expected)
