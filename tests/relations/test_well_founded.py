"""Negation in a cycle of tabled calls, against the alternating fixpoint."""

import pickle
from random import Random

import pytest

from nomkanren import (
    Atom,
    Lam,
    NomkanrenError,
    answers,
    conda,
    conde,
    findallo,
    lall,
    lany,
    membero,
    noto,
    onceo,
    project,
    relation,
    run,
    tabled,
    unifyo,
    var,
    variables,
)
from tests.generators import seeded

X, Y = variables("X Y")


def well_founded(rules):
    """The true atoms, and those that are true or undefined."""

    def consequences(assumed):
        found = set()
        while new := {
            head
            for head, bodies in rules.items()
            for body in bodies
            if all(atom in found if sign else atom not in assumed for sign, atom in body)
        }.difference(found):
            found |= new
        return found

    true = set()
    while (more := consequences(consequences(true))) != true:
        true = more
    return true, consequences(true)


def random_rules(rng):
    size, odds = rng.randint(1, 9), rng.choice((0.2, 0.5, 0.8))

    def body():
        return [
            (rng.random() < odds, rng.randrange(size))
            for _ in range(rng.choice((0, 1, 1, 1, 2, 2, 2, 3)))
        ]

    return {head: [body() for _ in range(rng.choice((0, 1, 1, 2, 2, 3)))] for head in range(size)}


def verdicts(query, *goals, **options):
    found = list(answers(query, *goals, **options))
    assert all(entry[0] == "noto" for answer in found for entry in answer.delayed)
    return sorted((answer.value, not answer.delayed) for answer in found)


@seeded(250)
def test_ground_calls_have_their_well_founded_values(rng):
    rules = random_rules(rng)
    true, possible = well_founded(rules)

    @tabled
    def holdso(head):
        return project(head, by_rules)

    def by_rules(head):
        return conde(
            *[[holdso(n) if sign else noto(holdso(n)) for sign, n in body] for body in rules[head]]
        )

    heads = rng.sample(list(rules), len(rules))
    expected = [(n, n in true) for n in sorted(possible)]
    assert verdicts(X, membero(X, heads), holdso(X), proofs=rng.random() < 0.3) == expected
    negated = [(n, n not in possible) for n in rules if n not in true]
    assert verdicts(X, noto(holdso(X)), membero(X, heads)) == negated
    assert verdicts(heads[0], holdso(heads[0])) == [
        each for each in expected if each[0] == heads[0]
    ]


@seeded(80)
def test_open_calls_have_them_too_in_any_order_of_goals(rng):
    rules = random_rules(rng)
    true, possible = well_founded(rules)
    seed = rng.random()

    @tabled(compiled=rng.random() < 0.5)
    def holdso(x):
        order, clauses = Random(seed), []
        for head, bodies in rules.items():
            for body in bodies:
                goals = [unifyo(x, head)]
                for (sign, n), v in zip(body, variables(len(body))):
                    goals += [unifyo(v, n), holdso(v) if sign else noto(holdso(v))]
                clauses.append(order.sample(goals, len(goals)))
        return conde(*clauses)

    assert verdicts(X, holdso(X)) == [(n, n in true) for n in sorted(possible)]


def game(moves):
    @tabled
    def wino(position):
        return lany(*[noto(wino(other)) for other in moves[position]])

    return wino


@pytest.mark.parametrize("has_exit", [False, True])
def test_a_game_on_a_long_cycle(has_exit):
    size = 2000
    moves = {n: [(n + 1) % size] for n in range(size)} | {"end": []}
    moves[size - 1] += ["end"] * has_exit
    found = verdicts(X, membero(X, [0, 1, 1999]), game(moves)(X))
    assert found == (
        [(1, True), (1999, True)] if has_exit else [(0, False), (1, False), (1999, False)]
    )


@tabled
def liaro(x):
    return noto(liaro(x))


def test_an_undefined_answer_shows_its_negation_and_keeps_it_through_every_wrapper():
    (answer,) = answers(X, unifyo(X, Lam(new := Atom(), new)), liaro(X))
    assert "noto(liaro(λ" in repr(answer)
    for goal in (
        answer.goal,
        pickle.loads(pickle.dumps(answer)).goal,
        onceo(liaro(0)),
    ):
        assert verdicts(0, goal) == [(0, False)]
    with pytest.warns(UserWarning, match="still waits"):
        assert run(0, 0, liaro(0)) == (0,)


def test_a_proof_rests_on_no_condition_that_has_failed():
    @tabled
    def p(name):
        return {
            "goal": conde([noto(p("true"))], [noto(p("false")), p("fact")]),
            "true": conde([noto(p("false"))], [p("goal")]),
            "false": lall(noto(p("goal")), p("false")),
            "fact": lall(),
        }[name]

    (answer,) = answers(0, p("goal"), proofs=True)
    assert [premise.args for premise in answer.proof[0].premises] == [("fact",)]


@pytest.mark.parametrize(
    "through", [lambda goal: findallo(1, goal, var()), lambda goal: conda([goal]), onceo]
)
def test_other_sub_searches_on_a_cycle_are_refused_as_soon_as_they_are_stuck(through):
    @tabled
    def p(n):
        m = var()
        return lall(unifyo(m, (n + 1) % 3), through(p(m)) if n == 2 else p(m))

    @relation
    def forever():
        return forever()

    with pytest.raises(
        NomkanrenError,
        match=r"not stratified.*p\(2\) → \w+\(.*p\(0\).* → p\(0\) → p\(1\) → p\(2\)$",
    ):
        run(0, 0, lany(p(0), forever()), timeout=60)


def test_an_open_call_on_a_cycle_waits_for_its_value():
    assert verdicts(X, liaro(X), unifyo(X, 1), timeout=60) == [(1, False)]
    assert verdicts(0, liaro(X), timeout=60) == [(0, False)]


@pytest.mark.parametrize(
    "goal",
    [
        lambda u: lall(u(), noto(u())),
        lambda u: noto(u(), noto(u())),
        lambda u: noto(conda([u(), lany()], [lall()])),
        lambda u: lall(goal := next(answers(0, u())).goal, noto(goal)),
        lambda u: noto(onceo(u())),
    ],
)
def test_whatever_rests_on_an_undefined_call_is_undefined(goal):
    assert verdicts(0, goal(lambda: liaro(0))) == [(0, False)]


def test_an_undefined_test_leaves_both_ways_open_and_a_true_one_settles_it():
    assert verdicts(X, conda([liaro(0), unifyo(X, 1)], [unifyo(X, 2)])) == [(1, False), (2, False)]
    assert verdicts(0, onceo(lany(liaro(0), membero(1, [0, 0, 0, 1])))) == [(0, True)]
    assert verdicts(X, membero(X, [1, 1]), noto(liaro(0)), distinct=True) == [(1, False)]
    with pytest.raises(NomkanrenError, match="neither true nor false"):
        run(0, Y, findallo(1, liaro(0), Y))


def test_a_goal_that_waits_for_good_on_a_cycle_leaves_the_call_undecided():
    @tabled
    def p():
        return lall(noto(p()), project(var(), lambda _: lall()))

    assert [bool(answer.delayed) for answer in answers(0, p())] == [True]
