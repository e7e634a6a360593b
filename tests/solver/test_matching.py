from itertools import permutations, product

import pytest
from kanren import eq

from nomkanren import (
    Atom,
    EnvVar,
    Lam,
    Letrec,
    NomkanrenError,
    Perm,
    alpha_eq,
    atoms,
    canonical,
    fresho,
    matches,
    matcho,
    parse,
    permute,
    run,
    show,
    substitute,
    unifiers,
    unifyo,
    variables,
)
from nomkanren.solver.matching import linear
from nomkanren.solver.matching.envs import env_matches
from nomkanren.terms.traversal.walking import open_variables
from tests.building import doubled, names, tower
from tests.generators import ATOMS, perturbed, random_letrec, seeded, variant
from tests.reference.judge import assert_sound_and_complete
from tests.reference.language import equivalent, read

a, b, c, d = atoms("a b c d")
X, Y = variables("X Y")
E, F = EnvVar("E"), EnvVar("F")


def matched(pattern, target):
    return list(matches(parse(pattern), parse(target)))


def test_paper_lbeta():
    (match,) = matched(r"app(\a. X, Y)", r"app(\a. a, \b. b)")
    assert substitute(match, parse("letrec a.Y in X")) == parse(r"letrec a.\b. b in a")


def test_paper_llet():
    (match,) = matched("letrec $E in letrec $F in X", "letrec a.0; b.1 in letrec c.(a, b, c) in c")
    assert match == {E: ((a, 0), (b, 1)), F: ((c, (a, b, c)),), X: c}


def test_patterns_may_repeat_variables_and_hold_suspensions():
    assert matched("f(X, (a b)*X)", r"f(\c. a, \d. b)") == [{X: Lam(c, a)}]
    assert matched("f(X, (a b)*X)", "f(a, a)") == []


def test_the_target_must_be_ground_when_the_goal_runs():
    assert run(0, X, unifyo(Y, 1), matcho(("f", X), ("f", Y))) == (1,)
    for attempt in (lambda: run(0, X, matcho(X, ("f", Y))), lambda: matches(X, ("f", Y))):
        with pytest.raises(NomkanrenError, match="Y"):
            attempt()


@pytest.mark.parametrize("pattern", [Lam(a, X), Lam(a, doubled(X, 150)), Letrec([(a, 0), E], X)])
def test_a_dag_is_matched_and_printed_without_unfolding(pattern):
    body = doubled(b, 300)
    (match,) = matches(pattern, Lam(b, body) if type(pattern) is Lam else Letrec({b: 0}, body))
    assert match[X][1] is match[X][2]
    assert len(repr(match)) < 10_000 and len(show(match[X])) < 10_000


@seeded(60)
def test_matches_are_complete_and_none_comes_twice(rng):
    target = random_letrec(rng, 1, size=rng.choice((2, 3, 4)))
    pattern = perturbed(rng, variant(rng, target), 0.4)
    found = [canonical(list(match.values())) for match in matches(pattern, target)]
    assert all(first != second for first, second in permutations(found, 2))
    assert len(found) == len(list(unifiers(pattern, target, minimal=True)))
    assert_sound_and_complete(pattern, target, unifiers(pattern, target))


@pytest.mark.parametrize(
    ("pattern", "target", "expected"),
    [
        ("letrec $E in a", "letrec b = 0 in b", ["{$E: ((a, 0),)}"]),
        ("letrec a = 0; $E in X", "letrec b = 0 in b", ["{$E: (), X: a}"]),
        ("f(letrec $E in X, X)", "f(letrec b = 0 in b, c)", ["{$E: ((c, 0),), X: c}"]),
        ("letrec (a b)*$E in a", "letrec c = 0 in c", ["{$E: ((b, 0),)}"]),
        ("letrec $E; (a b)*$E in a", "letrec c = 0; d = 1 in c", []),
        (
            "letrec p = (letrec $E in a); q = 1 in 0",
            "letrec q = 1; p = (letrec b = 0 in b) in 0",
            ["{$E: ((a, 0),)}"],
        ),
        ("letrec $E; $E in 0", "letrec c = 0; d = 0 in 0", []),
        (
            "letrec $E; (a b)*$E in 0",
            "letrec c=0; d=0 in 0",
            ["{$E: ((a, 0),)}", "{$E: ((b, 0),)}"],
        ),
        (
            "f(letrec $E in X, letrec $E in X)",
            "f(letrec a = 0 in a, letrec b = 0 in b)",
            ["{$E: ((a, 0),), X: a}"],
        ),
    ],
)
def test_an_env_takes_the_names_that_the_pattern_forces(pattern, target, expected):
    assert list(map(repr, matched(pattern, target))) == expected


def test_an_env_gives_up_a_name_that_would_capture():
    (match,) = matched(r"\a. letrec $E in a", r"\c. letrec a = 0 in c")
    assert match[E][0][0] != a
    ((env, body),) = run(0, (E, X), fresho(b, X), matcho(Letrec([E], X), Letrec({b: 0}, b)))
    assert env == ((body, 0),) and body != b


def test_two_envs_split_the_bindings_in_every_way_lazily():
    pattern, many = Letrec([E, F], X), names("b", 60)
    assert len(list(matches(pattern, Letrec(zip(many, range(6)), 0)))) == 64
    assert len(next(matches(pattern, Letrec(zip(many, range(60)), 0)))) == 3
    assert len(list(matches(pattern, Letrec(dict.fromkeys(many, 0), 0)))) == 61


def test_a_repeated_env_is_found_among_many_bindings():
    bindings = list(zip(names("b", 60), range(60)))
    target = Letrec(bindings, 0), Letrec(bindings[::2], 0)
    (match,) = matches((Letrec([E, F], X), Letrec([E], X)), target)
    assert match[F] == tuple(bindings[1::2])


@pytest.mark.parametrize(
    ("inside", "leaf", "expected"),
    [
        (True, X, {E: ((c, 0),), X: c}),
        (True, d, {E: ((d, 0),)}),
        (False, X, {E: ((c, 0),), X: c}),
    ],
)
def test_a_pattern_with_envs_that_shares_is_never_unfolded(inside, leaf, expected):
    def dag(term, first, second):
        return tower(term, 100, lambda t, _: ("f", Lam(first, t), Lam(second, t)))

    if inside:
        pattern, target = Letrec([E], dag(leaf, a, b)), Letrec({c: 0}, dag(c, b, a))
    else:
        pattern, target = dag(Letrec([E], leaf), a, b), dag(Letrec({c: 0}, c), b, a)
    assert list(matches(pattern, target)) == [expected]
    assert list(matches((pattern, pattern), (target, substitute({E: (), X: 1}, pattern)))) == []


def test_unifyo_takes_an_env_against_a_ground_term():
    pattern, target = Letrec([E], X), Letrec({a: 0}, a)
    assert run(0, E, unifyo(pattern, target)) == run(0, E, unifyo(target, pattern)) == (((a, 0),),)
    assert run(0, Y, matcho(pattern, target), unifyo(Y, Letrec([E], 1))) == (Letrec({a: 0}, 1),)


def test_an_env_that_enters_a_waiting_equation_is_not_missed():
    inner = parse("letrec $E in letrec $E in a")
    target = parse("letrec q = 0; p = (letrec c = c in letrec c = c in c) in 0")
    equation = unifyo(parse("letrec p = X; q = Z in 0"), target)
    assert run(0, E, eq(X, inner), equation) == (((a, a),),)
    assert run(0, E, eq(Y, inner), equation, unifyo(X, Y)) == (((a, a),),)


FEW = a, b, c


def random_pattern(rng, depth):
    roll = rng.random()
    if depth == 0 or roll < 0.1:
        return rng.choice([a, b, X, X, permute(Perm((a, b)), X), 0])
    if roll < 0.25:
        return Lam(rng.choice((a, b)), random_pattern(rng, depth - 1))
    if roll < 0.45:
        return "f", random_pattern(rng, depth - 1), random_pattern(rng, depth - 1)
    if roll < 0.55:
        values = [random_pattern(rng, depth - 1) for _ in range(2)]
        return Letrec(zip((a, b), values), random_pattern(rng, 0))
    envs = rng.sample([E, E, E, F, permute(Perm((a, b)), E)], rng.choice((1, 1, 2)))
    bindings = [(rng.choice((a, b)), random_pattern(rng, 0))] * (rng.random() < 0.3)
    return Letrec([*bindings, *envs], random_pattern(rng, depth - 1))


def instance(values, pattern):
    try:
        return substitute(values, pattern)
    except NomkanrenError:  # Not well formed.
        return None


def generalises(match, values):
    """Whether giving names to the match's unforced binders, perhaps shared ones, gives `values`.

    Where a variable is under (a b), it has such a name swapped.
    """
    new = list({atom for key in (E, F) for atom, _ in match.get(key, ()) if atom not in ATOMS})

    def readings(leaf, name):
        return {name[leaf], Perm((a, b))(name[leaf])} if leaf in name else {leaf}

    def fits(key, name):
        if type(key) is not EnvVar:
            return values[key] in readings(match[key], name)
        pairs = [product(*[readings(leaf, name) for leaf in pair]) for pair in match[key]]
        return any(
            sorted(map(str, env)) == sorted(map(str, values[key])) for env in product(*pairs)
        )

    namings = (dict(zip(new, images)) for images in product(FEW, repeat=len(new)))
    return any(all(fits(key, name) for key in values) for name in namings)


def check_against_brute_force(rng, pattern):
    unknowns = list(open_variables(pattern).values())
    leaves = [*FEW, 0]
    singles = [((atom, leaf),) for atom in FEW for leaf in leaves]
    doubles = [s + t for s in singles for t in singles if s[0][0].name < t[0][0].name]
    choices = {
        X: leaves,
        E: [(), *singles, *rng.sample(doubles, 6)],
        F: [(), *rng.sample(singles, 4)],
    }
    candidates = [dict(zip(unknowns, v)) for v in product(*[choices[key] for key in unknowns])]
    target = instance(rng.choice(candidates), pattern)
    if target is None:
        return
    target = perturbed(rng, variant(rng, target), 0, 0.05)
    found = list(matches(pattern, target))
    for match in found:
        assert equivalent(read(substitute(match, pattern)), read(target)), "unsound"
    # With new names where none is forced, two EnvVars share no name by chance.
    general = found
    if E in unknowns or F in unknowns:
        general = [match.values(False) for match in env_matches(pattern, target) if match]
    assert len(general) == len(found)
    for match in general:
        assert alpha_eq(substitute(match, pattern), target), "unsound"
    for values in candidates:
        term = instance(values, pattern)
        if term is not None and alpha_eq(term, target):
            assert any(generalises(match, values) for match in general), "incomplete"


@seeded(100)
def test_env_matching_agrees_with_brute_force(rng):
    pattern = "f", random_pattern(rng, 2), random_pattern(rng, rng.choice((0, 1, 2)))
    check_against_brute_force(rng, pattern)


def random_sharing_pattern(rng):
    def wrapped(term):
        return rng.choice(
            [
                term,
                Lam(rng.choice((a, b)), term),
                Letrec([rng.choice((E, F))], term),
                Letrec({a: term, b: random_pattern(rng, 0)}, 0),
            ]
        )

    shared = random_pattern(rng, rng.choice((1, 1, 2)))
    return wrapped(("f", wrapped(shared), wrapped(shared)))


@seeded(100)
def test_aliases_for_shared_parts_agree_with_brute_force(rng):
    with pytest.MonkeyPatch.context() as thresholds:
        thresholds.setattr(linear, "_MOST_UNFOLDED", 0)
        check_against_brute_force(rng, random_sharing_pattern(rng))


def test_an_environment_keeps_the_value_that_it_was_given():
    env, (result,), a = EnvVar("E"), variables(1), Atom("a")
    found = run(0, result, unifyo(env, ((a, 0),)), unifyo(result, Letrec([env], a)))
    assert alpha_eq(found, (parse("letrec a = 0 in a"),))
