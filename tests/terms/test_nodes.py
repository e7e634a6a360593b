import pytest
from cons import cons

from nomkanren import (
    Atom,
    EnvVar,
    Lam,
    Letrec,
    NomkanrenError,
    Perm,
    Suspension,
    atoms,
    free_atoms,
    has_garbage,
    parse,
    permute,
    remove_garbage,
    substitute,
    variables,
)
from tests.building import doubled, names, tower

a, b, c, d, e = atoms("a b c d e")
X, Y = variables("X Y")
E = EnvVar("E")


def test_named_atoms_are_equal_and_new_ones_are_not():
    new = Atom()
    assert Atom("a") == a and a.name == "a"
    assert len({new, Atom(), Atom(new.name), *atoms(2)}) == 5


def test_equality_is_structural():
    assert Lam(a, ("f", X)) == Lam(a, ("f", X)) != Lam(b, ("f", X))
    assert Letrec({a: 0, b: 1}, a) == Letrec([(a, 0), (b, 1)], a) != Letrec({b: 1, a: 0}, a)
    assert len({Lam(a, (1, Lam(b, b))), Lam(a, (1.0, Lam(b, b)))}) == 1
    assert Lam(a, [1]) != Lam(a, (1,))


def test_a_term_with_an_unhashable_part_is_unhashable():
    with pytest.raises(TypeError):
        hash(Lam(a, ("f", [1])))


def test_terms_are_immutable():
    for term, field in [(a, "name"), (Lam(a, a), "body"), (Letrec({}, 0), "body"), (E, "name")]:
        with pytest.raises(AttributeError):
            setattr(term, field, 1)


def test_terms_work_in_match_statements():
    match Letrec([(a, Lam(b, permute(Perm((a, b)), X))), E], 0):
        case Letrec(((Atom(name), Lam(binder, Suspension(perm, variable))),), body) as whole:
            found = name, binder, perm, variable, body, whole.envs
    assert found == ("a", b, Perm((a, b)), X, 0, (E,))


@pytest.mark.parametrize("layer", [lambda t, _: Lam(a, ("f", t)), lambda t, _: Lam(a, (t, t))])
def test_deep_and_shared_terms_compare_and_hash(layer):
    s, t = tower(0, 5000, layer), tower(0, 5000, layer)
    assert (s == t, hash(s) == hash(t), s == tower(1, 5000, layer)) == (True, True, False)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Letrec([(a, 0), (a, 1)], 0), "a is repeated"),
        (lambda: Letrec({"a": 0}, 0), "not an atom"),
        (lambda: Letrec([a], 0), "pair"),
        (lambda: Letrec(3, 0), "bindings"),
        (lambda: Lam(1, 0), "1 is not an atom"),
        (lambda: Perm((a, a)), "repeated"),
        (lambda: Perm((a, 1)), "not an atom"),
        (lambda: Perm(a, b), "cycle"),
        (lambda: permute((a, b), X), "Perm"),
        (lambda: Atom(3), "name"),
        (lambda: substitute({a: 1}, a), "variables"),
        (lambda: substitute({E: ((a, 1),)}, Letrec([(a, 0), E], 0)), "a is repeated"),
    ],
)
def test_bad_terms_are_refused_where_they_are_built(build, cause):
    with pytest.raises(NomkanrenError, match=cause):
        build()


def test_the_rightmost_cycle_applies_first():
    perm = Perm((a, b), (b, c))
    assert [perm(atom) for atom in (a, b, c, d)] == [b, c, a, d]
    assert perm.support == {a, b, c}
    assert perm == Perm((a, b)) * Perm((b, c)) and perm * perm.inverse() == Perm()


def test_large_permutations_compose_like_small_ones():
    many = names("n", 200)
    ring, swap = Perm(many), Perm((many[3], a))
    for second, first in [(ring, swap), (swap, ring), (ring, ring)]:
        product = second * first
        assert all(product(atom) is second(first(atom)) for atom in [*many, a])
        assert product == Perm(*second.cycles(), *first.cycles())


def test_permute_renames_binders_and_suspends_on_variables():
    term = parse(r"letrec a = \b. X; $E in [c, (b c)*Y | a]")
    expected = parse(r"letrec b = \a. (a b)*X; (a b)*$E in [c, (a b c)*Y | b]")
    assert permute(Perm((a, b)), term) == expected
    assert permute(Perm((a, b)), permute(Perm((a, b)), X)) is X


def test_free_atoms_respect_the_recursive_scope():
    assert free_atoms(parse(r"f(letrec a = g(b, c); b = a in \d. g(d, e), a)")) == {a, c, e}
    assert free_atoms(Lam(a, doubled((a, b), 200))) == {b}


def test_substitute_is_simultaneous_and_resolves_suspensions():
    assert substitute({X: Y, Y: ("f", X, a)}, parse("g(X, (a b)*Y)")) == parse(
        "g(Y, f((a b)*X, b))"
    )
    assert substitute({X: [2]}, cons(1, X)) == [1, 2]
    assert substitute({E: ((b, a),), X: b}, Letrec([(a, 0), E], X)) == Letrec({a: 0, b: a}, b)


def test_permute_and_substitute_keep_sharing():
    for result in permute(Perm((a, b)), doubled(a, 200)), substitute({X: b}, doubled(X, 200)):
        assert result[1] is result[2] and Lam(a, result) == Lam(a, doubled(b, 200))


@pytest.mark.parametrize(
    ("text", "cleaned"),
    [
        ("letrec a = f(b); b = a in a", None),
        ("letrec a = b; b = a; c = 0 in c", "letrec c = 0 in c"),
        (r"f(letrec a = 0 in \a. a)", r"f(\a. a)"),
        ("letrec a = 0 in letrec b = a in 1", "1"),
        ("letrec a = X in f(a)", None),
        ("letrec a = X in 1", "1"),
    ],
)
def test_garbage_is_what_the_body_cannot_reach(text, cleaned):
    assert has_garbage(parse(text)) == (cleaned is not None)
    assert remove_garbage(parse(text)) == parse(cleaned or text)


def test_garbage_that_depends_on_a_variable_is_not_guessed():
    with pytest.raises(NomkanrenError, match="can't tell"):
        has_garbage(parse("letrec a = 0 in X"))
