import pickle
from contextlib import suppress
from itertools import permutations, product

import kanren
import pytest

import nomkanren
from nomkanren import (
    Atom,
    EnvVar,
    Lam,
    Letrec,
    SearchLimit,
    alpha_eq,
    answers,
    atoms,
    coinductive,
    conde,
    draw,
    fresho,
    lall,
    letreco,
    matches,
    neqo,
    noto,
    parse,
    project,
    relation,
    run,
    show,
    substitute,
    tabled,
    unifyo,
    var,
    variables,
)
from nomkanren.calculus import substo, typeo
from tests.building import holds, shuffled, tower
from tests.generators import seeded
from tests.reference.instances import is_true
from tests.solver.open_problems import nearby, open_problem

a, b, c, d = NAMES = atoms("a b c d")
A, B, C, X, Y = variables("A B C X Y")
E, F = EnvVar("E"), EnvVar("F")


@relation
def later(goal):
    """Letrec equations before a call are split before it is made."""
    return goal


def equal(left, right):
    return unifyo(parse(left), parse(right))


def goals_of(claims):
    return [getattr(nomkanren, name)(s, t) for name, s, t in claims]


@seeded(120)
def test_values_before_or_after_the_goals_agree_with_the_reference(rng):
    repeats = rng.random() < 0.6
    claims, likely = open_problem(rng, repeats)
    goals = goals_of(claims)
    for values in (likely, nearby(rng, likely), nearby(rng, likely)):
        expected = is_true(claims, values)
        given = [later(unifyo(*pair)) for pair in shuffled(rng, values.items())]
        assert holds(*given, *goals) == expected
        # kanren's `run` wants an instance after each goal, and with repeats that may take for ever.
        assert holds(*shuffled(rng, goals + given), run=run if repeats else kanren.run) == expected
        assert holds(*goals, *given) == expected


@seeded(80)
def test_without_repeats_the_answers_are_finitely_many_and_exact(rng):
    claims, likely = open_problem(rng, repeats=False, constraints=False)
    claims = [("unifyo", *[("f", side, Y) for side in claims[0][1:]])]
    if any(not nomkanren.open_variables(side[1]) for side in claims[0][1:]):
        return  # Against a ground term, an answer fills in the names.
    found = [pickle.loads(pickle.dumps(each)) for each in answers(list(likely), *goals_of(claims))]
    for values in (likely, nearby(rng, likely), nearby(rng, likely)):
        instances = [
            lall(each.goal, *map(same_value, likely, each.value, values.values())) for each in found
        ]
        assert any(map(holds, instances)) == is_true(claims, {Y: 0} | values)


def same_value(variable, term, value):
    """An EnvVar's pairs are in no order, and an EnvVar makes sure that they are read so."""
    env = EnvVar(f"{variable.name}'") if isinstance(variable, EnvVar) else term
    return lall(unifyo(env, term), unifyo(env, value))


@pytest.mark.parametrize(
    ("goal", "condition"),
    [
        (fresho(A, Lam(B, A)), lambda x, y, z: x is y),
        (equal(r"\A. A", r"\B. C"), lambda x, y, z: y is z),
        (equal(r"\A. \B. A", r"\C. \C. C"), lambda x, y, z: x is y),
        (equal(r"\A. X", r"\b. f(b, c)"), lambda x, y, z: x is not c),
        (equal("letrec A = 0; B = 1 in A", "letrec c = 1; d = 0 in d"), lambda x, y, z: x is not y),
        (noto(equal(r"\A. B", r"\c. c")), lambda x, y, z: x is not y),
        (neqo(Lam(A, B), Lam(c, c)), lambda x, y, z: x is not y),
    ],
)
def test_a_binder_variable_stands_for_any_atom(goal, condition):
    found = list(answers((A, B, C), goal))
    for values in product((a, b, c), repeat=3):
        given = unifyo((A, B, C), values)
        assert holds(goal, given) == holds(given, goal) == condition(*values)
        assert any(holds(each.goal, unifyo(each.value, values)) for each in found) == condition(
            *values
        )


def test_structure_passes_under_unknown_binders_at_once():
    (shape,) = run(0, X, equal(r"\A. X", r"\B. f(Y, 1)"))
    assert (shape[0], shape[2]) == ("f", 1)
    assert not holds(equal(r"\A. X", r"\B. f(X)"))
    assert not holds(equal(r"\A. X", r"\B. Y"), equal("Y", "f(X)"))


@pytest.mark.parametrize("defined", [relation, relation(compiled=True), tabled])
def test_a_recursive_relation_over_unknown_binders_ends(defined):
    @defined
    def deptho(term, depth):
        binder, body, less = variables(3)
        return conde(
            [unifyo((term, depth), (0, "z"))],
            [unifyo((term, depth), (Lam(binder, body), ("s", less))), deptho(body, less)],
        )

    assert run(0, X, deptho(parse(r"\a. \B. \a. 0"), X)) == (("s", ("s", ("s", "z"))),)


def test_the_calculus_ends_on_unknown_binders():
    term = Lam(A, ("app", A, b))
    (result,) = run(0, X, substo(term, b, c, X), unifyo(A, a))
    assert alpha_eq(result, Lam(a, ("app", a, c)))
    assert len(run(0, X, typeo(Lam(A, Lam(B, A)), X))) == 2


def test_a_written_binding_is_paired_or_goes_into_an_env():
    goal = equal("letrec a = X; $E in 0", "letrec b = 1; $F in 0")
    assert len(run(0, (X, E, F), goal)) == 2
    assert run(0, X, goal, unifyo(E, ()), unifyo(F, ())) == (1,)
    assert run(0, X, goal, unifyo(E, ((c, 1),)), unifyo(F, ((c, 2),))) == (2,)


def test_a_name_is_not_chosen_while_a_later_goal_may_need_another():
    for goals in permutations([equal("letrec $E in X", "letrec b = 0 in b"), later(unifyo(X, c))]):
        assert run(0, E, *goals) == (((c, 0),),)
    assert run(0, (E, X), equal("letrec $E in X", "letrec b = 0 in b")) == ((((b, 0),), b),)


@pytest.mark.parametrize(
    "goals",
    [
        [unifyo(X, Lam(A, 0)), unifyo(A, 1)],
        [fresho(a, Letrec({A: 0, B: 0}, 0)), unifyo(A, B)],
        [unifyo(X, Letrec([(a, 0), E], 0)), unifyo(E, ((a, 1),))],
        [unifyo(E, X), unifyo(X, 5)],
        [unifyo(E, X), unifyo(X, (1, 2))],
        [unifyo(E, ((X, 0),)), unifyo(X, "a")],
        [unifyo(X, Letrec([E], 0)), fresho(a, Letrec([E], a)), unifyo(Y, Letrec([(a, 0), E], 0))],
        [equal(r"\A. \B. A", r"\C. \C. C"), neqo(A, B)],
    ],
)
def test_no_answer_is_without_a_ground_instance(goals):
    for order in permutations(goals):
        assert not holds(*order) and not holds(*order, run=kanren.run)


def test_an_env_on_both_sides_does_not_feed_itself_for_ever():
    goal = equal("letrec a = 0; $E in 0", "letrec b = X; $E in 0")
    assert 0 < len(run(0, X, goal)) < 5
    assert not holds(goal, later(unifyo((E, X), (((c, 1),), 1))))


def test_an_endless_search_for_an_instance_is_fair_and_stops_on_time():
    goals = [
        equal("letrec a = 0; $E in 0", "letrec $F in 0"),
        equal("letrec a = 0; $F in 0", "letrec $E in 0"),
    ]
    assert run(1, X, conde(goals, [later(unifyo(X, 1))])) == (1,)
    with suppress(SearchLimit):
        assert run(0, E, *goals, timeout=0.2) == ()


def test_letreco_opens_and_builds_with_an_env():
    assert run(0, X, letreco(X, E, a), unifyo(E, ((a, 0),))) == (Letrec({a: 0}, a),)
    ((pairs, body),) = run(0, (X, Y), letreco(Letrec([E], a), X, Y), later(unifyo(E, ((a, 0),))))
    assert alpha_eq(Letrec(pairs, body), Letrec({a: 0}, a))


def test_goals_that_need_a_ground_term_take_one_that_matching_has_left_unnamed():
    match = equal("letrec $E in X", "letrec b = 0 in f(b)")
    assert run(0, Y, match, project(X, lambda term: unifyo(Y, len(term)))) == (2,)
    rule = nomkanren.Rule(parse("f(M)"), parse("g(M)"))
    assert run(0, Y, match, nomkanren.rewriteo(rule, X, Y)) == (("g", b),)

    def name_of_argument(state):
        return unifyo(Y, kanren.reify(X, state)[1].name)(state)

    assert run(0, (X, Y), match, name_of_argument) == ((("f", b), "b"),)
    assert run(0, X, match, kanren.membero(X, [("f", c)])) == (("f", c),)


@pytest.mark.parametrize("text", [r"λA. f(A, X)", "letrec A = X; b = A; $E in Y", "λ(a b)·A. A"])
def test_open_terms_print_parse_pickle_and_draw(text):
    term = parse(text)
    assert show(term) == text and pickle.loads(pickle.dumps(term)) == term
    assert "A" in term._repr_html_() and "A" in draw(term).source
    assert alpha_eq(term, term) and "A" not in show(substitute({A: d}, term))


def test_matching_gives_a_binder_variable_an_atom():
    (match,) = matches(parse(r"\A. X"), parse(r"\b. f(b, c)"))
    assert isinstance(match[A], Atom) and match[X] == ("f", match[A], c)


def test_deep_terms_under_unknown_binders_need_no_recursion():
    deep = tower(a, 3000, lambda term, _: ("f", term))
    (value,) = run(0, X, unifyo(Lam(A, X), Lam(a, deep)), unifyo(A, b))
    assert alpha_eq(Lam(b, value), Lam(a, deep))
    binders = variables(300)
    nested = tower(binders[0], 300, lambda term, level: Lam(binders[level], term))
    assert holds(unifyo(nested, tower(a, 300, lambda term, _: Lam(a, term))))


@pytest.mark.parametrize("binding", [Lam, lambda name, inner: Letrec([(name, inner)], 0)])
@pytest.mark.parametrize("second", ["A", "B"])
@pytest.mark.parametrize(("goal", "count"), [(unifyo, 1), (neqo, 0)])
def test_cycles_through_unknown_binders_are_compared_in_any_order(binding, second, goal, count):
    first, second, s, t = var("A"), var(second), var(), var()
    cycles = lall(unifyo(s, binding(first, s)), unifyo(t, binding(second, t)))
    names = unifyo([var("A"), var("B")], [Atom("a"), Atom("b")])
    for goals in permutations([cycles, names, goal(s, t)]):
        assert len(run(0, 0, coinductive(lambda g=goals: lall(*g))(), timeout=10)) == count


def test_like_letrecs_with_unknown_binders_may_be_nested_deeply():
    name = var()
    left, right = (tower(0, 1500, lambda inner, _: Letrec([(name, 0)], inner)) for _ in range(2))
    assert len(run(0, 0, unifyo(left, right))) == 1 and not run(0, 0, neqo(left, right))
