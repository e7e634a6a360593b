import pytest

from nomkanren import Atom, Lam, Letrec, NomkanrenError, alpha_eq, bisimilar, minimize, parse
from tests.building import doubled, names, tower
from tests.generators import perturbed, random_letrec, random_term, seeded, variant


def unfolding(term, depth, scope=None, level=0):
    """The tree down to `depth`, with each λ's atom as its level."""
    scope, passed = scope or {}, []
    while isinstance(term, Letrec) or isinstance(scope.get(term), list):
        if isinstance(term, Letrec):
            scope = dict(scope)
            scope.update({atom: [value, scope] for atom, value in term.bindings})
            term = term.body
        elif any(cell is scope[term] for cell in passed) or len(passed) > 50:
            return "black hole"
        else:
            passed.append(scope[term])
            term, scope = scope[term]
    if isinstance(term, Lam):
        inner = {**scope, term.binder: ("level", level)}
        return "λ", depth and unfolding(term.body, depth - 1, inner, level + 1)
    if isinstance(term, tuple):
        return tuple(depth and unfolding(part, depth - 1, scope, level) for part in term)
    return scope.get(term, term)


@pytest.mark.parametrize(
    ("left", "right", "verdict"),
    [
        ("letrec x = f(x) in x", "f(letrec y = f(f(y)); z = 0 in y)", True),
        (r"letrec r = \a. f(a, r) in r", r"\a. letrec r = f(a, \b. r) in r", False),
        (r"letrec r = \a. f(a, r) in r", r"\b. f(b, letrec r = \a. f(a, r) in r)", True),
        (r"\a. \b. a", r"\a. \b. b", False),
        ("letrec x = x in x", "letrec x = y; y = x in y", True),
        ("letrec t = [1] in [0 | t]", "[0, 1]", True),
        ("letrec x = f(a, x) in x", "letrec x = f(b, x) in x", False),
    ],
)
def test_bisimilar_compares_unfoldings(left, right, verdict):
    assert bisimilar(parse(left), parse(right)) == verdict
    assert alpha_eq(minimize(parse(left)), minimize(parse(right))) == verdict


def test_minimize_shares_all_that_it_can():
    term = parse(r"f(\a. g(h(a), h(a)), \b. g(h(b), h(b)))")
    assert alpha_eq(minimize(term), parse(r"letrec x = \a. letrec y = h(a) in g(y, y) in f(x, x)"))


@seeded(400)
def test_bisimilar_agrees_with_deep_unfoldings(rng):
    few = [Atom(name) for name in "abc"]
    s = random_letrec(rng, 3, size=rng.choice((1, 2, 3)), names=few)
    s = Letrec(s.bindings, s.bindings[0][0])
    t = perturbed(rng, variant(rng, minimize(s) if rng.random() < 0.5 else s), 0, 0.1, few)
    assert bisimilar(s, t) == (unfolding(s, 9) == unfolding(t, 9))
    assert bisimilar(s, t) == alpha_eq(minimize(s), minimize(t))


@seeded(300)
def test_minimize_keeps_the_unfolding_and_is_idempotent(rng):
    term = random_term(rng, 4)
    least = minimize(term)
    assert unfolding(least, 7) == unfolding(term, 7) and alpha_eq(minimize(least), least)


def test_large_terms():
    cells = names("a", 10_000)
    ring = Letrec({a: ("f", i % 4 == 0, cells[i - 1]) for i, a in enumerate(cells)}, cells[0])
    expected = "letrec x = f(True, f(False, f(False, f(False, x)))) in x"
    assert alpha_eq(minimize(ring), parse(expected))
    nested = tower(tuple(cells[:3000]), 3000, lambda t, i: Lam(cells[i], t))
    assert bisimilar(nested, minimize(nested))
    assert len(minimize(doubled(0, 200)).bindings) == 199


def test_open_terms_are_refused():
    with pytest.raises(NomkanrenError, match="X"):
        bisimilar(parse("f(X)"), 1)
