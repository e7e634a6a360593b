"""What answers say: simplified, distinct, and exact when they are posted again."""

import pickle
from itertools import permutations, product

import pytest
from kanren.constraints import neq

from nomkanren import (
    Atom,
    Lam,
    Letrec,
    Perm,
    absento,
    answers,
    atomo,
    atoms,
    coinductive,
    fixo,
    fresho,
    lall,
    lany,
    membero,
    neqo,
    noto,
    numbero,
    parse,
    permute,
    project,
    relation,
    run,
    stringo,
    unfoldo,
    unifiers,
    unifyo,
    variables,
)
from tests.building import holds
from tests.generators import random_perm, seeded
from tests.reference import language as model

a, b, c = atoms("a b c")
X, Y, Z = variables("X Y Z")
SWAP = Perm((a, b))


@pytest.mark.parametrize(
    ("goals", "expected"),
    [
        ([neqo(X, 5), neqo(5, X)], "X ≠ 5"),
        ([neqo(X, Y), neqo(Y, X)], ("X ≠ Y", "Y ≠ X")),
        ([neqo((X, 1), (2, 1))], "X ≠ 2"),
        ([neqo(("f", X, Y), ("f", 1, 2)), neqo(X, 1)], "X ≠ 1"),
        ([neqo(X, "s"), numbero(X), fresho(a, X)], "numbero(X)"),
        ([neqo(X, ("f", 5)), absento(5, X), absento(("g", 5), X)], "absento(5, X)"),
        ([absento(5, X), absento("s", X), numbero(X), neqo(X, 5)], "X ≠ 5, numbero(X)"),
        ([absento(("f", Y), X), absento(Y, X), neqo(X, Y)], "absento(Y, X)"),
        ([absento(("f", X), X), absento(a, X), neqo(X, a)], "a # X"),
        ([fresho(X, Y), fresho(X, Y), neqo(X, Y)], "atomo(X), X # Y"),
        ([neqo(Lam(a, X), Lam(b, b))], "X ≠ a"),
    ],
)
def test_an_answer_says_nothing_twice(goals, expected):
    for order in permutations(goals):
        said = repr(next(answers((X, Y), *order))).removeprefix("<(X, Y), ")[:-1]
        assert said in (expected if type(expected) is tuple else [expected])


@relation
def lambdao(term, outside):
    x, (body,) = Atom.new("x"), variables(1)
    return lall(unifyo(term, Lam(x, ("f", x, body))), fresho(Atom(), outside))


@coinductive
def tie(left, right):
    return unifyo(left, right)


def test_an_atom_that_the_answer_does_not_show_is_not_said_to_be_fresh():
    assert not next(answers((X, Y), lambdao(X, Y))).freshness


def test_a_new_atom_prints_like_its_name():
    assert Atom.new("y") != Atom.new("y") and repr(Lam(*[Atom.new("y")] * 2)) == "λy. y"


@pytest.mark.parametrize(
    ("goals", "count"),
    [
        ([unifyo(X, Lam(a, a)), unifyo(X, Lam(b, b)), unifyo(X, Lam(a, b))], 2),
        ([unifyo(X, (Y, Z)), unifyo(X, (Z, Y)), unifyo(X, (Y, Y))], 2),
        ([lambdao(X, Y), lambdao(X, Z)], 1),
        ([neqo(X, 1), neqo(1, X), neqo(X, 2), neq(X, 3), lall()], 4),
        ([lall(neqo(X, 1), neqo(X, 2)), lall(neqo(X, 2), neqo(X, 1))], 1),
        ([fixo(Perm((a, b, c)), X), fixo(Perm((c, b, a)), X), fixo(SWAP, X)], 2),
        ([unifyo(X, Lam(a, Y)), unifyo(X, Lam(b, Y))], 2),
        ([lall(fresho(a, Y), fresho(b, Y), unifyo(X, Lam(n, Y))) for n in (a, b)], 1),
        ([tie(X, (1, X)), tie(X, (1, (1, X))), lall(tie(Y, (1, Y)), unifyo(X, (1, Y)))], 1),
        ([tie(X, ("f", Y, X)), tie(X, ("f", Z, ("f", Z, X))), tie(X, ("f", Y, ("f", Z, X)))], 2),
        ([tie(X, ("f", X)), unifyo(X, parse("letrec x = f(x) in x"))], 2),
        ([unifyo(X, Letrec({a: 0, b: 1}, 0)), unifyo(X, Letrec({a: 1, c: 0}, 0))], 1),
        ([noto(unifyo(X, 1)), noto(unifyo(X, 1)), noto(unifyo(X, 2))], 2),
    ],
)
def test_distinct_answers_differ_in_more_than_names(goals, count):
    assert len(run(0, X, lany(goals), distinct=True)) == count
    assert len(list(answers(X, lany(goals), distinct=True))) == count


def test_an_answers_goal_holds_what_still_waits():
    waits = project((X, Y), lambda pair: unifyo(Z, sum(pair) % 2)), noto(unifyo(X, Y)), neq(X, 4)
    (answer,) = answers(X, *waits, unifyo((Y, Z), (2, 0)))
    assert run(0, X, answer.goal, membero(X, [1, 2, 4, 6])) == (6,)


def test_an_answers_goal_keeps_a_cyclic_value_and_survives_pickling():
    ones = parse("letrec x = cons(1, x) in x")
    (answer,) = answers(X, unfoldo(ones, Y), neqo(X, Y), absento(0, X), noto(membero(X, [1])))
    for goal in (answer.goal, pickle.loads(pickle.dumps(answer)).goal):
        assert not holds(goal, unfoldo(ones, X)) and holds(goal, unifyo(X, ones))
        assert not holds(goal, unifyo(X, [0])) and not holds(goal, unifyo(X, 1))


def small_term(rng, depth):
    roll = rng.random()
    if depth == 0 or roll < 0.4:
        variable = rng.choice((X, Y))
        leaves = [a, b, 0, "s", variable, variable, permute(random_perm(rng, [a, b, c]), variable)]
        return rng.choice([*leaves, variable])
    if roll < 0.6:
        return Lam(rng.choice((a, b)), small_term(rng, depth - 1))
    if roll < 0.7:
        return Letrec({a: small_term(rng, 0), b: small_term(rng, 0)}, rng.choice((a, 0)))
    return "f", *[small_term(rng, depth - 1) for _ in range(rng.choice((1, 2)))]


def occurs_in(part, whole):
    """In the model's terms, where bound atoms are renamed apart on the way down."""
    for binder in model.binders(whole):
        whole = model.act(model.swap(binder, object()), whole)
    return model.equivalent(part, whole) or any(occurs_in(part, p) for p in model.parts(whole))


def random_constraint(rng, may_negate=True):
    """A goal, and what it means of the ground terms that `value` gives."""
    s, t, leaf = small_term(rng, 1), small_term(rng, 2), rng.choice((X, Y, permute(SWAP, X)))
    atom, perm = rng.choice((a, b)), random_perm(rng, [a, b, c])
    if may_negate and rng.random() < 0.15:
        goal, meaning = random_constraint(rng, False)
        return noto(goal), lambda value: not meaning(value)
    return rng.choice(
        [
            (unifyo(s, t), lambda value: model.equivalent(value(s), value(t))),
            (neqo(s, t), lambda value: not model.equivalent(value(s), value(t))),
            (neqo(leaf, s), lambda value: not model.equivalent(value(leaf), value(s))),
            (absento(s, t), lambda value: not occurs_in(value(s), value(t))),
            (absento(s, leaf), lambda value: not occurs_in(value(s), value(leaf))),
            (fresho(atom, t), lambda value: atom not in model.free(value(t))),
            (
                fresho(leaf, t),
                lambda value: (
                    value(leaf)[0] == "atom" and value(leaf)[1] not in model.free(value(t))
                ),
            ),
            (fixo(perm, t), lambda value: model.equivalent(value(permute(perm, t)), value(t))),
            (atomo(leaf), lambda value: value(leaf)[0] == "atom"),
            (numbero(leaf), lambda value: value(leaf) == model.read(0)),
            (stringo(leaf), lambda value: value(leaf) == model.read("s")),
        ]
    )


UNIVERSE = [a, b, c, 0, "s", ("f", a), ("f", 0), Lam(a, b), Letrec({c: a, Atom("d"): b}, 0)]


@pytest.mark.filterwarnings("ignore:a goal still waits")
@seeded(250)
def test_answers_have_exactly_the_right_ground_instances(rng):
    goals, meanings = zip(*[random_constraint(rng) for _ in range(3)])
    orders = [list(answers((X, Y), *order)) for order in permutations(goals)]
    for pair in rng.sample(list(product(UNIVERSE, repeat=2)), 10):
        values = {"X": model.read(pair[0]), "Y": model.read(pair[1])}
        expected = all(m(lambda t, v=values: model.substitute(v, model.read(t))) for m in meanings)
        for found in orders:
            assert any(holds(one.goal, unifyo(one.value, pair)) for one in found) == expected
        assert holds(*rng.sample([*goals, unifyo(X, pair[0]), unifyo(Y, pair[1])], 5)) == expected


@relation
def beside(post, x):
    return post(x, *variables(1))


@pytest.mark.parametrize(
    "post",
    [
        neqo,
        lambda x, new: lall(neqo(x, new), numbero(new)),
        lambda x, new: lall(fresho(new, x), fresho(a, new)),
        lambda x, new: absento(new, x),
        lambda x, new: neqo((x, new), (1, 2)),
    ],
)
def test_what_a_new_value_for_an_unmentioned_variable_would_meet_is_left_out(post):
    assert repr(next(answers(X, beside(post, X)))) == "<X>"
    assert repr(run(0, X, beside(post, X))) == "(~X,)"


def test_what_an_unmentioned_variable_may_not_be_able_to_meet_stays():
    def confined(x, new):
        return lall(fresho(new, permute(SWAP, new)), neqo(x, new))

    assert len(next(answers(X, beside(confined, X))).disequalities) == 1
    assert repr(next(answers(X, neqo(X, Y)))) == "<X, X ≠ Y>"


def test_a_waiting_letrec_equation_reads_as_one_would_write_it():
    first, _ = unifiers(parse("letrec a = X; $E in 0"), parse("letrec b = 1; $F in 0"))
    for answer in (first, pickle.loads(pickle.dumps(first))):
        assert repr(answer) == "<X = 1, (letrec a = 1; $E in 0) = (letrec b = 1; $F in 0)>"


def test_an_answer_prints_though_no_search_can_tell_if_a_constraint_is_implied():
    part, whole = parse("letrec b = 0; $E in True"), parse("letrec b = X; $E in 1")
    (answer,) = answers((part, whole), absento(part, [whole]))
    assert "absento(letrec b = 0; $E in True, " in repr(answer)
