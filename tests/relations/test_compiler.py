"""A compiled relation has the answers of a plain one."""

import numbers
import re
from collections import Counter
from dataclasses import dataclass
from itertools import count
from random import Random
from unittest.mock import patch

import kanren
import pytest
from cons import cons
from kanren.constraints import neq

from nomkanren import (
    Atom,
    EnvVar,
    Lam,
    Letrec,
    NomkanrenError,
    Perm,
    SearchLimit,
    absento,
    alpha_eq,
    answers,
    atomo,
    atoms,
    coinductive,
    conda,
    conde,
    deadline,
    fixo,
    fresho,
    lall,
    lany,
    letreco,
    neqo,
    noto,
    numbero,
    parse,
    permute,
    project,
    relation,
    run,
    show,
    tabled,
    unfoldo,
    unifyo,
    var,
    variables,
)
from nomkanren.relations.compiler import patterns
from nomkanren.search.engine.calls import NO_CALLS
from nomkanren.search.engine.scheduler import OutOfTurns, Search
from nomkanren.search.engine.scopes import Scope
from nomkanren.solver.store.state import EMPTY
from tests.building import doubled, holds
from tests.generators import seeded

a, b = atoms("a b")
X, Y = variables("X Y")
compiled = relation(compiled=True)


@dataclass(frozen=True)
class Box:
    content: object


def term(rng, leaves, binders, depth=2):
    if not depth or rng.random() < 0.45:
        return rng.choice([*leaves, *leaves, 0, "s", [], a, *binders])

    def part():
        return term(rng, leaves, binders, depth - 1)

    makers = [
        *[lambda: ("f", part(), part()), lambda: cons(part(), rng.choice(leaves))] * 3,
        lambda: [part()],
        lambda: (part(), part()),
        lambda: Lam(rng.choice(binders), part()),
        lambda: Box(part()),
        lambda: permute(Perm((a, b)), rng.choice(leaves)),
        lambda: Letrec({a: part(), b: part()}, 0),
    ]
    return rng.choice(makers)()


def program(seed, decorator):
    """Three relations, each of which may call those before it."""
    relations = []

    def define(index):
        def body(x, y):
            rng, leaves, new = Random(seed + index), [x, y, *variables(2)], Atom()

            def some():
                return term(rng, leaves, [a, new])

            def goal():
                leaf = rng.choice(leaves)
                makers = [
                    *[lambda: unifyo(leaf, some())] * 8,
                    *[lambda: rng.choice(relations[:index])(some(), leaf)] * (4 * bool(index)),
                    lambda: unifyo(some(), some()),
                    lambda: kanren.eq(leaf, some()),
                    lambda: kanren.conde([kanren.eq(leaf, 0)], [kanren.eq(leaf, some())]),
                    lambda: lany(unifyo(leaf, some()), unifyo(x, y)),
                    lambda: neqo(leaf, some()),
                    lambda: fresho(rng.choice([a, new, leaves[-1]]), some()),
                    lambda: rng.choice([atomo, numbero])(leaf),
                    lambda: absento(0, leaf),
                    lambda: noto(unifyo(x, 0)),
                    lambda: project(x, lambda value: neqo(y, 0)),
                ]
                return rng.choice(makers)()

            return conde(*[[goal() for _ in range(rng.randint(1, 3))] for _ in range(3)])

        relations.append(decorator(body))

    for index in range(3):
        define(index)
    return relations[-1]


@pytest.mark.filterwarnings("ignore:a goal still waits")
@seeded(150)
def test_random_programs_have_the_same_answers_both_ways(rng):
    seed, leaves = rng.randrange(10**9), [X, *variables(2)]
    query = term(rng, leaves, [a, b], 1), term(rng, leaves, [a, b], 1)
    plain, fast = (program(seed, decorator)(*query) for decorator in (relation, compiled))
    assert len(run(0, query, plain)) == len(run(0, query, fast))
    for _ in range(8):
        values = [term(rng, [0, b, []], [a, b], rng.choice((0, 0, 1, 2))) for _ in leaves]
        given = unifyo(leaves, values)
        assert holds(plain, given) == holds(fast, given) == holds(given, fast)


@pytest.mark.filterwarnings("ignore:a goal still waits")
@seeded(60)
def test_clauses_that_are_left_untried_give_the_same_answers_in_the_same_order(rng):
    leaves = [X, *variables(2)]
    query = term(rng, leaves, [a, b], 1), term(rng, leaves, [a, b], 1)
    goal = program(rng.randrange(10**9), compiled)(*query)

    def shapes():
        return [re.sub(r"_v\d+|%\d+", "", show(answer.value)) for answer in answers(query, goal)]

    eager = shapes()
    with patch.object(Scope, "is_crowded", property(lambda s: s is s.query.root, lambda *_: None)):
        assert shapes() == eager


def test_a_wide_search_leaves_most_clauses_untried():
    @compiled
    def treeo(t):
        x, left, right = Atom(), *variables(2)
        branches = [[unifyo(t, (n, Lam(x, left), right)), treeo(left)] for n in range(8)]
        return conde(*branches)

    search = Search(treeo(X), EMPTY, NO_CALLS)
    search.last_turn = 2000
    with pytest.raises(OutOfTurns):
        list(search)
    assert search.query.root.live < 3 * search.turns  # Each turn would leave seven more.


def test_the_function_runs_once_but_its_variables_and_atoms_are_new_at_each_call():
    runs = Counter()

    @compiled
    def pairo(x, y=0):
        runs["pairo"] += 1
        return lall(unifyo(x, (Atom(), var(), y)), project(y, lambda _: neq(y, 7)))

    ((first, second),) = run(0, (X, Y), pairo(X), pairo(y=1, x=Y))
    assert len({*first, *second}) == 6 and not holds(pairo(X, 7))
    assert next(answers(X, pairo(X, 2), proofs=True)).proof[0].args[1] == 2
    assert runs["pairo"] == 1


def test_the_occurs_check_holds_however_a_variable_is_spelled():
    @compiled
    def wrapo(x, y):
        return unifyo(x, ("f", y))

    for twin in (lambda v: v, lambda v: parse(show(v))):
        p, q = variables(2)
        assert not holds(wrapo(p, twin(q)), wrapo(q, p)) and not holds(
            wrapo(p, q), wrapo(twin(q), p)
        )
    assert holds(wrapo(("f", doubled(X, 200)), doubled(Y, 200)))


def test_tabled_and_coinductive_relations_compile():
    @tabled(compiled=True)
    def suffixo(stream, suffix):
        head, tail = variables(2)
        return conde(
            [unifyo(stream, suffix)], [unifyo(stream, cons(head, tail)), suffixo(tail, suffix)]
        )

    @coinductive(compiled=True)
    def bitso(stream):
        head, tail = variables(2)
        return lall(
            unifyo(stream, cons(head, tail)), lany(unifyo(head, n) for n in (0, 1)), bitso(tail)
        )

    ring = unfoldo(parse("letrec x = [0, 1 | x] in x"), X)
    assert len(run(0, Y, ring, suffixo(X, Y), bitso(Y))) == 2
    assert "letrec x = [0 | x] in x" in map(show, run(3, X, bitso(X)))


def test_a_variable_that_the_function_closes_over_stays_itself():
    @compiled
    def sameo(x):
        return conda([unifyo(x, ("f", Y))], [unifyo(x, 0)])

    assert run(0, Y, sameo(("f", 1))) == (1,)


def test_a_users_constant_is_no_source_text():
    text = '")\nraise SystemExit {0} #'
    assert run(0, X, compiled(lambda x: unifyo(x, (text, float("inf"))))(X)) == (
        (text, float("inf")),
    )


@pytest.mark.parametrize(
    "look",
    [
        lambda x: x == 0,
        lambda x: x and 1,
        lambda x: [*x],
        lambda x: {x},
        lambda x: 1 + x,
        lambda x: x[0],
        lambda x: x.body,
        lambda x: f"{x}",
        lambda x: isinstance(x, int),
        lambda x: isinstance(x, numbers.Number),
        len,
        range,
    ],
)
def test_to_look_at_a_placeholder_is_an_error(look):
    @compiled
    def nosyo(x):
        return unifyo(x, look(x))

    with pytest.raises(NomkanrenError, match=r"nosyo.*compiled=True"):
        holds(nosyo(1))


def test_a_placeholder_hidden_in_an_object_is_an_error_and_one_in_a_goal_object_is_not():
    class IsOne:
        def __init__(self, term):
            self.term = term

        def __call__(self, state):
            return kanren.eq(self.term, 1)(state)

    class Hider:
        pass

    @compiled
    def hideo(x):
        hider = Hider()
        hider.term = x
        return lambda state: unifyo(hider.term, 1)(state)

    assert run(0, X, compiled(lambda x: IsOne(x))(X)) == (1,)
    with pytest.raises(NomkanrenError, match="hideo"):
        holds(hideo(X))


E = EnvVar("E")
ONE = parse("letrec a = 1 in 2")
NAMES = [a, b, "s", ("f", a), E, permute(Perm((a, b)), E), Y]
# Functions whose goal depends on what their first argument is, with some to try.
PARTICULAR = {
    "fresho": (lambda x, out: lall(fresho(x, a), unifyo(E, ((b, 0),))), NAMES),
    "permuted": (lambda x, out: lall(fresho(permute(Perm((a, b)), x), a), unifyo(E, ())), NAMES),
    "fixo": (lambda x, out: fixo(x, a), [Perm((a, b)), Perm(), 1, Y]),
    "permute": (lambda x, out: unifyo(out, permute(x, a)), [Perm((a, b)), Y]),
    "project": (lambda x, out: project(1, x), [lambda value: unifyo(X, value), 1, a, Y]),
    "Lam": (lambda x, out: unifyo(out, Lam(x, a)), NAMES),
    "Letrec": (lambda x, out: unifyo(out, Letrec(x, a)), [{a: 1}, [(a, 1)], 1, Y]),
    "binder": (lambda x, out: unifyo(out, Letrec([(x, 0), (b, 1)], a)), NAMES),
    "binding": (lambda x, out: unifyo(out, Letrec([x], a)), [(a, 1), E, 1]),
    "letreco": (lambda x, out: letreco(ONE, x, out), [{b: 1}, [(b, 1)], {b: 2}, 1, Y]),
    "goal": (lambda x, out: noto(x), [lany(), [lall()], 1, Y]),
    "alpha_eq": (lambda x, out: unifyo(out, alpha_eq(x, 1)), [1, 2, Y]),
}


def outcome(goal):
    try:
        return list(map(show, run(0, X, goal)))
    except Exception as error:
        return type(error), str(error)


def ways_to_call(decorator, function, argument):
    inner = decorator(function)
    middle = decorator(lambda x, out: inner(x, out))
    outer = decorator(lambda x, out: lany(lany(), middle(out=out, x=x)))

    @decorator
    def unpacko(pair):
        x, out = variables(2)
        return lall(unifyo(pair, (x, out)), outer(x, out))

    yield from (each(argument, X) for each in (inner, middle, outer))
    yield decorator(lambda out: lall(unifyo(1, 1), middle(argument, out)))(X)
    yield lall(unifyo(hidden := var(), argument), outer(hidden, X))
    yield unpacko((argument, X))


@pytest.mark.parametrize("name", PARTICULAR)
def test_an_argument_that_a_goal_is_particular_about_gives_the_same_answers_or_error(name):
    function, arguments = PARTICULAR[name]
    for argument in arguments:
        plain, fast = (
            [
                re.sub(r"_v\d+", "_", str(outcome(goal)))
                for goal in ways_to_call(each, function, argument)
            ]
            for each in (relation, compiled)
        )
        assert fast == plain, argument


def test_fresho_takes_an_envvar_as_an_argument():
    aparto = compiled(lambda env, t: fresho(env, t))
    assert run(0, E, aparto(E, a), unifyo(E, ((b, 0),))) == (((b, 0),),)
    assert not holds(unifyo(E, ((a, 0),)), aparto(E, a))


def test_a_call_that_is_never_reached_raises_nothing():
    nosyo = compiled(lambda x: unifyo(x + 1, 2))
    assert not holds(compiled(lambda x: lall(unifyo(x, 0), nosyo(x), nosyo(x, x)))(1))


def _nested(x, size):
    goal = unifyo(x, 7)
    for n in range(size):
        goal = conde([unifyo(x, -n)], [neqo(x, -n), goal])
    return goal


def _chain(x, size):
    links = [x, *variables(size), 7]
    return lall(map(unifyo, links, links[1:]))


def _shared(x, size):
    big = tuple(variables(size))
    return conde(*[[unifyo(x, n), unifyo(var(), big)] for n in range(size)])


LARGE = {
    "clauses": lambda x, size: conde(*[[unifyo((x, var()), (n, var()))] for n in range(size)]),
    "wide clause": _chain,
    "variables": lambda x, size: unifyo((x, *variables(size)), (7, *variables(size))),
    "nested": _nested,
    "shared term": _shared,
}


@pytest.mark.parametrize("shape", LARGE)
def test_compiling_takes_a_linear_number_of_steps(shape, monkeypatch):
    spend, costs = patterns.Source.spend, Counter()

    def counted(source, cost):
        costs[size] += cost + 1
        spend(source, cost)

    monkeypatch.setattr(patterns.Source, "spend", counted)
    monkeypatch.setattr("nomkanren.relations.compiler.generator._FREE_READING", 0)
    for size in (300, 1200):
        large = compiled(_sized(shape, size))
        assert run(0, 0, large(7)) == (0,) and not holds(large("s"))
    assert costs[1200] < 5 * costs[300]


def test_all_clauses_of_a_long_relation_give_their_answers():
    assert sorted(run(0, X, compiled(_sized("clauses", 100))(X))) == list(range(100))


def _sized(shape, size):
    return lambda x: LARGE[shape](x, size)


def test_compiling_unfolds_no_shared_term_or_goal():
    assert run(0, X, compiled(lambda x: unifyo(doubled(x, 200), doubled(1, 200)))(X)) == (1,)

    @compiled
    def oftenso(x):
        goal = unifyo(x, 1)
        for _ in range(200):
            goal = conde([unifyo(x, 1)], [goal], [goal])
        return goal

    assert run(2, X, oftenso(X)) == (1, 1)


def test_compiling_obeys_a_timeout_and_starts_afresh_after_it(monkeypatch):
    large, clock = compiled(_sized("clauses", 300)), count()
    monkeypatch.setattr(deadline, "monotonic", clock.__next__)
    for ticks in (1, 100):
        with pytest.raises(SearchLimit):
            run(0, 0, large(7), timeout=ticks)
    assert next(clock) < 120 and run(0, 0, large(7)) == (0,)
