from random import Random

import pytest

from nomkanren import (
    Atom,
    Lam,
    Letrec,
    Perm,
    alpha_eq,
    answers,
    atoms,
    fixo,
    free_atoms,
    fresho,
    parse,
    permute,
    run,
    unifiers,
    unifyo,
    var,
    variables,
)
from nomkanren.solver.rules import freshness
from nomkanren.solver.rules.equations import Solver
from nomkanren.solver.store.state import EMPTY
from tests.building import doubled, names, tower
from tests.generators import ATOMS, random_perm, random_term, seeded

a, b, c, d = atoms("a b c d")
X, Y, Z = variables("X Y Z")


def solve(left, right):
    return sorted(map(repr, unifiers(parse(left), parse(right))))


def test_the_interface_example():
    s, t = Letrec({a: X, b: Y}, True), Letrec({c: ("f", d), d: 0}, True)
    assert set(run(0, (X, Y), unifyo(s, t))) == {(("f", b), 0), (0, ("f", a))}


def test_paper_a_term_can_be_fixed_by_a_swap_of_its_free_atoms():
    term = parse("letrec c.a; d.b in True")
    assert alpha_eq(permute(Perm((a, b)), term), term)
    assert run(0, X, fixo(Perm((a, b)), X), unifyo(X, term)) == (term,)
    assert run(0, X, fixo(Perm((a, b)), X), unifyo(X, (a, b))) == ()


def test_paper_the_ground_example_of_the_letrec_rule():
    assert solve("letrec a.(a, b); b.(a, b) in b", "letrec b.(b, c); c.(b, c) in c") == ["<>"]


def test_paper_the_infinite_list():
    left = "letrec f.cons(S1, g); g.cons(S2, f) in f"
    assert solve(left, "letrec y.cons(2, x); x.cons(1, y) in x") == ["<S1 = 1, S2 = 2>"]


def test_paper_the_exponential_example_needs_a_handful_of_generators():
    rng, twelve, xs = Random(0), names("a", 12), variables(61)
    perms = [Perm(rng.sample(twelve, 12), rng.sample(twelve, 2)) for _ in xs]
    equations = [(xs[60], permute(perms[0], xs[60]))]
    equations += [(xs[i], ("f", xs[i - 1], permute(perms[i], xs[i - 1]))) for i in range(1, 61)]
    for order in (equations, equations[::-1]):
        (answer,) = answers(xs[0], unifyo(*zip(*order)))
        assert 1 <= len(answer.fixpoints) <= 5 and not answer.freshness


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("f(X)", "g(X)"),
        ("f(X)", "f(X, Y)"),
        ("a", "b"),
        (r"\a. X", "letrec a = X in X"),
        ("letrec a = 0 in X", "letrec a = 0; b = 0 in X"),
        ("f(X, Y)", "f(g(Y), g((a b)*X))"),
        (r"\a. b", r"\b. b"),
        (r"\a. X", r"\b. a"),
        (r"f(\a. X, Y)", r"f(\b. Y, a)"),
        ("letrec a = 0; b = 0 in X", "letrec c = 0; d = 0 in a"),
    ],
)
def test_the_failure_rules(left, right):
    assert solve(left, right) == solve(right, left) == []


def test_answers_are_the_papers_triples():
    (answer,) = unifiers(parse(r"f(\a. X, Z)"), parse(r"f(\b. Y, (c d)*Z)"))
    assert answer.value == {X: permute(Perm((a, b)), Y)}
    assert answer.freshness == {(a, Y)} and answer.fixpoints == {(Perm((c, d)), Z)}


def test_a_permutation_of_fresh_atoms_says_nothing():
    assert solve(r"\a. X", r"\b. X") == ["<a # X, b # X>"]
    (answer,) = answers(X, fixo(Perm((a, b), (c, d)), X), fresho(a, X))
    assert answer.freshness == {(a, X), (b, X)} and answer.fixpoints == {(Perm((c, d)), X)}


def test_a_fixpoint_that_follows_from_others_is_dropped():
    swaps = [Perm((a, b)), Perm((b, c)), Perm((a, c)), Perm((a, b, c))]
    (answer,) = answers(X, *[fixo(perm, X) for perm in swaps])
    assert len(answer.fixpoints) == 2


def test_alpha_eq_on_open_terms_binds_nothing():
    assert alpha_eq(parse("letrec a = X; b = Y in 0"), parse("letrec b = Y; a = X in 0"))
    assert not alpha_eq(X, Y) and not alpha_eq(Lam(a, X), Lam(b, X))


def under_two_binders(first, second):
    return lambda t, i: ("f", Lam(Atom(f"{first}{i % 9}"), t), Lam(Atom(f"{second}{i % 7}"), t))


@pytest.mark.parametrize(
    ("left_layer", "right_layer"),
    [
        [lambda t, _: ("f", t, t)] * 2,
        (under_two_binders("p", "q"), under_two_binders("r", "s")),
        (lambda t, _: Letrec({c: t, d: t}, 0), lambda t, _: Letrec({d: t, c: t}, 0)),
    ],
)
def test_terms_that_share_by_identity_are_never_unfolded(left_layer, right_layer):
    right = Lam(b, tower(b, 200, right_layer))
    assert run(0, X, unifyo(Lam(a, tower(X, 200, left_layer)), right)) == (a,)
    assert run(0, X, unifyo(Lam(a, tower(b, 200, left_layer)), right)) == ()


def test_a_shared_ground_term_is_not_read_again_for_each_new_binder():
    def layer(term, _):
        atom = Atom()
        return "f", Lam(atom, ("g", atom, term)), term

    solver = Solver(EMPTY)
    assert solver.unify(tower(X, 300, layer), tower(0, 300, layer))
    assert solver.steps < 300 * 30


@seeded(200)
def test_freshness_for_a_shared_term_agrees_with_its_free_atoms(rng):
    shared, atom = random_term(rng, 3), rng.choice(ATOMS)
    binders = [rng.choice(ATOMS) for _ in range(3)]
    goals = [unifyo(X, shared), fresho(Atom(), X)]
    perms = [random_perm(rng) for _ in binders]
    term = [Lam(binder, permute(perm, X)) for binder, perm in zip(binders, perms)]
    unshared = [Lam(binder, permute(perm, shared)) for binder, perm in zip(binders, perms)]
    with pytest.MonkeyPatch.context() as thresholds:
        thresholds.setattr(freshness, "UNREMEMBERED_STEPS", 0)
        assert bool(run(0, 1, *goals, fresho(atom, term))) == (atom not in free_atoms(unshared))


def test_terms_that_share_through_variables_give_shared_answers():
    xs, ys = variables(201), variables(201)
    goals = [unifyo(v[i + 1], ("f", v[i], v[i])) for v in (xs, ys) for i in range(200)]
    goals += [unifyo(ys[0], b), unifyo(Lam(a, xs[200]), Lam(b, ys[200]))]
    (value,) = run(0, xs[200], *goals)
    assert value[1] is value[2] and Lam(a, value) == Lam(a, doubled(a, 200))


def test_twenty_thousand_nested_binders():
    lefts, rights = names("a", 20_000), names("b", 20_000)
    s = tower((X, *lefts), 20_000, lambda t, i: Lam(lefts[i], t))
    t = tower((rights[7], *rights), 20_000, lambda t, i: Lam(rights[i], t))
    assert run(0, X, unifyo(s, t)) == (lefts[7],)


def test_a_long_chain_of_variables():
    chain = [var(f"V{i}") for i in range(10_000)]
    (answer,) = unifiers([*chain, 1], [*chain[1:], 1, chain[0]])
    assert set(answer.value.values()) == {1}
