from collections import Counter
from itertools import permutations

import kanren
import networkx as nx
import pytest
from cons import cons

from nomkanren import (
    Atom,
    Lam,
    Letrec,
    NomkanrenError,
    Relation,
    SearchLimit,
    alpha_eq,
    answers,
    atomo,
    atoms,
    coinductive,
    conda,
    conde,
    findallo,
    fresho,
    lall,
    lany,
    membero,
    neqo,
    noto,
    numbero,
    onceo,
    parse,
    project,
    relation,
    run,
    tabled,
    unfoldo,
    unifyo,
    var,
    variables,
)
from tests.building import holds
from tests.generators import seeded

a, b = atoms("a b")
X, Y, Z = variables("X Y Z")


def table_of(pairs):
    table = Relation()
    kanren.facts(table, *pairs)
    return table


def closure(edge, style, either=conde):
    @tabled
    def patho(x, y):
        z = var()
        first, second = {"left": (patho, edge), "right": (edge, patho), "double": (patho, patho)}[
            style
        ]
        return either([first(x, z), second(z, y)], [edge(x, y)])

    return patho


@seeded(60)
def test_transitive_closure_agrees_with_networkx(rng):
    graph = nx.gnp_random_graph(rng.randint(2, 8), 0.25, rng.randrange(10**6), directed=True)
    style, either = rng.choice(["left", "right", "double"]), rng.choice([conde, kanren.conde])
    patho = closure(table_of(graph.edges), style, either)
    expected = sorted(nx.transitive_closure(graph).edges)
    assert sorted(rng.choice([run, kanren.run])(0, (X, Y), patho(X, Y))) == expected
    nodes = membero(X, list(graph)), membero(Y, list(graph))
    missing = run(0, (X, Y), *rng.sample([*nodes, noto(patho(X, Y))], 3))
    assert sorted([*missing, *expected]) == sorted((x, y) for x in graph for y in graph)
    (listed,) = run(0, Z, findallo(Y, patho(0, Y), Z))
    assert sorted(listed) == [y for x, y in expected if x == 0]


def test_each_call_is_solved_once_and_tables_last_for_one_query():
    calls = Counter()

    @tabled
    def fibo(n, result):
        calls[n] += 1
        p, q = variables(2)
        add = project((p, q), lambda pair: unifyo(result, sum(pair)))
        return lall(fibo(n - 1, p), fibo(n=n - 2, result=q), add) if n > 1 else unifyo(result, n)

    assert run(0, X, fibo(3000, X), noto(fibo(3000, X), unifyo(X, 0)))[0] % 1000 == 0
    assert run(0, X, fibo(30, X)) == (832040,)
    assert (calls[2000], calls[20]) == (1, 2)


def test_mutual_recursion():
    edge = table_of([(0, 1), (1, 2), (2, 3), (3, 0)])

    @tabled
    def eveno(y):
        x = var()
        return conde([oddo(x), edge(x, y)], [unifyo(y, 0)])

    @tabled
    def oddo(y):
        x = var()
        return lall(eveno(x), edge(x, y))

    assert sorted(run(0, (X, Y), eveno(X), oddo(Y))) == [(0, 1), (0, 3), (2, 1), (2, 3)]


@tabled
def nato(n):
    m = var()
    return conde([nato(m), unifyo(n, ("s", m))], [unifyo(n, 0)])


def test_an_endless_table_streams_fairly_and_stops_when_nothing_awaits_it():
    assert run(3, X, nato(X)) == (0, ("s", 0), ("s", ("s", 0)))
    assert (("s", 0), ("s", 0)) in run(12, (X, Y), nato(X), nato(Y))
    assert run(0, X, onceo(nato(X))) == (0,) and run(0, X, noto(nato(("s", 0)))) == ()
    assert run(0, X, noto(nato(X)), unifyo(X, 0)) == ()
    with pytest.raises(SearchLimit):
        run(0, X, nato(X), timeout=0.05)


def test_answers_keep_their_constraints_and_come_once():
    @tabled
    def someo(x, y):
        return lany(
            someo(y, x), neqo(x, y), neqo(y, x), lall(numbero(x), fresho(a, y)), noto(unifyo(x, y))
        )

    assert len(run(0, (X, Y), someo(X, Y))) == 5
    assert not holds(someo(X, Y), unifyo((X, Y), (a, a))) and holds(
        someo(X, Y), unifyo((X, Y), (1, 1))
    )
    for order in permutations([someo(X, Y), unifyo(X, Y), atomo(X), someo(Z, 1), neqo(Z, 1)]):
        assert not holds(*order)


def test_calls_and_answers_are_the_same_up_to_alpha_and_order():
    @tabled
    def sameo(t, u):
        x, y = atoms(2)
        p, q = variables(2)
        swapped = lall(unifyo(t, Letrec({x: p, y: q}, 0)), sameo(Letrec({y: q, x: p}, 0), u))
        return lany(swapped, unifyo(u, Lam(x, x)), unifyo(u, Lam(y, y)))

    assert len(run(0, X, sameo(parse("letrec a = b; b = 1 in 0"), X))) == 1


def test_a_relation_that_opens_lambdas_meets_its_call_again():
    @tabled
    def leafo(t, leaf):
        x, (m, n) = Atom(), variables(2)
        return conde(
            [numbero(t), unifyo(leaf, t)],
            [unifyo(t, Lam(x, m)), leafo(m, leaf)],
            [unifyo(t, ("f", m, n)), lany(leafo(m, leaf), leafo(n, leaf))],
        )

    ring = unfoldo(parse(r"letrec r = \a. f(f(a, 1), \b. f(f(a, 2), r)) in r"), X)
    assert sorted(run(0, Y, ring, leafo(X, Y))) == [1, 2]


def test_an_atom_made_inside_is_new_at_each_use_and_the_callers_stay_theirs():
    @tabled
    def pairo(given, result):
        return unifyo(result, (given, Atom(), a))

    @relation
    def useo(result):
        x, pair = Atom(), var()
        return lall(pairo(x, pair), unifyo(result, (x, pair)))

    (((x, first), (y, second)),) = run(0, (X, Y), useo(X), useo(Y))
    assert (first[0], second[0], first[2]) == (x, y, a) and len({x, y, first[1], second[1]}) == 4


def test_an_atom_that_a_relation_closes_over_is_a_constant():
    @relation
    def outero(result):
        x = Atom()

        @tabled
        def is_xo(t):
            return lany(unifyo(t, x), unifyo(t, late))

        late, y = atoms(2)
        return lall(is_xo(x), is_xo(late), noto(is_xo(y)), unifyo(result, 1))

    assert run(0, X, outero(X)) == (1,)


def test_a_variable_that_a_relation_closes_over_is_bound_for_its_callers():
    @tabled
    def closedo(x):
        return membero((x, Z), [(1, "one"), (2, "two")])

    for order in permutations([closedo(X), membero(Z, ["two", "three"])]):
        assert run(0, (X, Z), *order) == ((2, "two"),)


def test_cyclic_arguments_and_answers():
    @tabled
    def suffixo(items, suffix):
        head, tail = variables(2)
        return conde(
            [unifyo(items, suffix)], [unifyo(items, cons(head, tail)), suffixo(tail, suffix)]
        )

    @coinductive
    def tie(left, right):
        return unifyo(left, right)

    assert (
        len(run(0, Y, unfoldo(parse("letrec x = [1, 2, 1, 2 | x] in [0 | x]"), X), suffixo(X, Y)))
        == 3
    )
    assert len(run(0, Y, tie(X, cons(Z, 1, X)), suffixo(X, Y))) == 2
    assert run(0, Z, tie(X, cons(Z, 1, X)), suffixo(X, cons(5, Y))) == (5,)


def test_open_arguments_under_binders():
    @tabled
    def identityo(t):
        x = Atom()
        return unifyo(t, Lam(x, x))

    found = run(0, (X, Y), identityo(Lam(a, X)), identityo(Lam(b, Y)), identityo(Z))
    assert found == ((a, b),) and alpha_eq(run(0, Z, identityo(Z))[0], Lam(a, a))


def game(moves):
    move = table_of(moves)

    @tabled
    def wino(x):
        y = var()
        return lall(move(x, y), noto(wino(y)))

    return wino


def test_stratified_negation_goes_deep():
    wino = game([(n, n + 1) for n in range(1500)])
    assert run(0, X, membero(X, [0, 1]), conda([wino(X)], [unifyo(X, "lost")])) == (1,)


def test_recursion_that_a_goal_of_the_users_hides_is_an_error():
    @tabled
    def hiddeno(x):
        return lambda state: iter(list(hiddeno(x)(state)))

    with pytest.raises(NomkanrenError, match="hiddeno"):
        next(answers(X, hiddeno(X)))
