from itertools import permutations, product

import pytest

from nomkanren import (
    Atom,
    Lam,
    Letrec,
    NomkanrenError,
    Perm,
    answers,
    atomo,
    atoms,
    fixo,
    free_atoms,
    fresho,
    neqo,
    parse,
    permute,
    run,
    substitute,
    unifyo,
    variables,
)
from tests.building import at_most_guesses, names
from tests.generators import (
    ATOMS,
    VARIABLES,
    perturbed,
    random_perm,
    random_problem,
    random_term,
    random_variable,
    seeded,
    variant,
)
from tests.reference.language import equivalent, read

a, b, c, d = atoms("a b c d")
X, Y, Z = variables("X Y Z")
SWAP = Perm((a, b))


def holds(*goals):
    """The verdict, which must be the same in every order."""
    (verdict,) = {bool(run(1, 0, *order)) for order in permutations(goals)}
    return verdict


def test_disequality_is_up_to_alpha_and_order():
    assert not holds(neqo(Lam(a, a), Lam(b, b)))
    assert not holds(
        neqo(X, parse("letrec a=0; b=1 in 0")), unifyo(X, parse("letrec a=1; b=0 in 0"))
    )
    assert holds(neqo(Lam(a, X), Lam(b, b)), unifyo(X, b))


def test_disequality_of_pairs_is_a_disjunction():
    assert holds(neqo((X, Y), (1, 2)), unifyo(X, 1), unifyo(Y, 3))
    assert not holds(neqo((X, Y), (1, 2)), unifyo(X, 1), unifyo(Y, 2))
    assert not holds(neqo(X, Y), unifyo(X, Z), unifyo(Z, Y))


def test_disequality_fails_once_constraints_entail_the_equation():
    assert holds(neqo(Lam(a, X), Lam(b, X)), fresho(a, X))
    assert not holds(neqo(Lam(a, X), Lam(b, X)), fresho(a, X), fresho(b, X))
    assert not holds(neqo(permute(SWAP, X), X), fixo(Perm((a, c)), X), fixo(Perm((b, c)), X))
    s, t = parse("letrec c = X; d = (a b)*Y in 0"), parse("letrec c = Y; d = X in 0")
    fresh = [fresho(c, (X, Y)), fresho(d, (X, Y))]
    assert holds(neqo(s, t), *fresh) and not holds(neqo(s, t), *fresh, fixo(SWAP, Y))


def test_disequality_does_not_list_the_unifiers():
    zeros = dict.fromkeys(names("a", 30), 0)
    with at_most_guesses(200):
        assert holds(neqo(Letrec(zeros, X), Letrec(zeros, Y)))
        assert not holds(neqo(Letrec(zeros, X), Letrec(zeros, Y)), unifyo(X, Y))


def test_disequalities_show_in_answers_while_they_matter():
    (answer,) = answers(Y, neqo((X, Y), (1, 2)), fresho(a, X), neqo(Z, 3))
    assert answer.disequalities == (((X, Y), (1, 2)),) and answer.freshness == {(a, X)}
    assert "≠" in repr(run(1, Y, neqo((X, Y), (1, 2))))
    assert not next(answers(X, neqo((X, Y), (1, 2)), unifyo(Y, 3))).disequalities


def test_a_disequality_goes_on_from_where_it_stopped():
    holes = list(variables(4000))
    bindings = [unifyo(hole, 0) for hole in holes]
    assert run(0, 0, neqo(holes, [0] * 4000), *bindings) == ()
    assert run(0, 0, neqo(holes, [0] * 3999 + [1]), *bindings) == (0,)


def test_atomo_waits_for_a_value():
    assert holds(atomo(X), unifyo(X, permute(SWAP, Y)), unifyo(Y, a))
    assert not holds(atomo(X), unifyo(X, Y), unifyo(Y, ("f", Z)))
    assert next(answers(X, atomo(X))).atomic == {X}


def test_freshness_with_a_variable_on_the_left():
    assert not holds(fresho(X, X)) and not holds(fresho(X, ("f", Y)), unifyo(X, Y))
    assert not holds(fresho(X, 0), unifyo(X, 1))
    assert not holds(fresho(X, Y), unifyo(X, a), unifyo(Y, ("f", a)))
    assert holds(fresho(X, Y), unifyo(X, a), unifyo(Y, Lam(a, a)))
    assert next(answers(X, fresho(X, ("f", a, Lam(b, b))))).freshness == {(a, X)}
    assert next(answers(Y, fresho(X, Y))).delayed == (("fresho", X, Y),)


def test_atoms_confined_to_a_few_names_are_checked_together():
    assert holds(fresho(X, Lam(a, X))) and not holds(fresho(X, Lam(a, X)), neqo(X, a))
    confined = [fresho(v, permute(SWAP, v)) for v in (X, Y, Z)]
    assert run(1, 0, *confined, neqo(X, Y), neqo(Y, Z)) == (0,)
    assert run(1, 0, *confined, neqo(X, Y), neqo(Y, Z), neqo(X, Z)) == ()


@pytest.mark.parametrize("build", [lambda: fresho("a", X), lambda: fixo((a, b), X)])
def test_a_constraint_of_the_wrong_shape_is_refused(build):
    with pytest.raises(NomkanrenError):
        build()


@seeded(200)
def test_on_ground_terms_exactly_one_of_unifyo_and_neqo_succeeds(rng):
    s = random_term(rng, 3)
    t = perturbed(rng, variant(rng, s), 0, 0.05)
    assert len(run(0, 0, unifyo(s, t))) + len(run(0, 0, neqo(s, t))) == 1


def random_constraint(rng):
    """A goal, and what it means once a substitution has made it ground."""
    v, atom, perm = random_variable(rng), rng.choice(ATOMS), random_perm(rng)
    s, t = random_problem(rng, 2) if rng.random() < 0.4 else (v, random_term(rng, 1, 0.5))

    def same(m, left, right):
        return equivalent(read(substitute(m, left)), read(substitute(m, right)))

    def fresh(m, subject):
        subject = substitute(m, subject)
        return isinstance(subject, Atom) and subject not in free_atoms(substitute(m, t))

    return rng.choice(
        [
            (unifyo(s, t), lambda m: same(m, s, t)),
            (neqo(s, t), lambda m: not same(m, s, t)),
            (neqo(s, t), lambda m: not same(m, s, t)),
            (fresho(atom, t), lambda m: fresh(m, atom)),
            (fresho(v, t), lambda m: fresh(m, v)),
            (fixo(perm, t), lambda m: same(m, permute(perm, t), t)),
            (atomo(v), lambda m: isinstance(substitute(m, v), Atom)),
        ]
    )


@seeded(150)
def test_the_order_of_a_conjunction_never_changes_its_solutions(rng):
    goals, meanings = zip(*[random_constraint(rng) for _ in range(3)])
    is_solvable = holds(*goals)
    pool = [*rng.sample(ATOMS, 2), Atom("new"), random_term(rng, 1)]
    for values in rng.sample(list(product(pool, repeat=len(VARIABLES))), 12):
        expected = all(meaning(dict(zip(VARIABLES, values))) for meaning in meanings)
        order = rng.sample([*goals, *map(unifyo, VARIABLES, values)], 3 + len(values))
        assert bool(run(1, 0, *order)) == expected
        assert is_solvable or not expected
