"""Tables that keep only the best answers."""

import operator
from random import Random

import kanren
import networkx as nx
import pytest

from nomkanren import (
    Atom,
    Lam,
    NomkanrenError,
    Relation,
    answers,
    conde,
    counterexamples,
    lall,
    lany,
    membero,
    neqo,
    noto,
    onceo,
    project,
    run,
    tabled,
    unifyo,
    var,
    variables,
)
from tests.generators import seeded

X, Y, Z = variables("X Y Z")


def weighted(rng, size, degree):
    graph, edge = nx.empty_graph(size, nx.DiGraph), Relation()
    for _ in range(size * degree):
        graph.add_edge(rng.randrange(size), rng.randrange(size), weight=rng.randrange(20))
    kanren.facts(edge, *graph.edges(data="weight"))
    return graph, edge


def distances(edge, shape, compiled=False):
    def sumo(a, b, total):
        return project((a, b), lambda pair: unifyo(total, sum(pair)))

    @tabled(best={"cost": min}, compiled=compiled)
    def patho(start, end, cost):
        middle, a, b = variables(3)
        first, second = {
            "left": (patho, edge),
            "right": (edge, patho),
            "double": (patho, stepo),
            "mutual": (vieo, edge),
        }[shape]
        return conde(
            [unifyo((start, cost), (end, 0))],
            [first(start, middle, a), second(middle, end, b), sumo(a, b, cost)],
        )

    @tabled
    def vieo(start, end, cost):
        return patho(start, end, cost)

    def stepo(*arguments):
        return lany(edge(*arguments), patho(*arguments))

    return vieo if shape == "mutual" else patho


@seeded(60)
def test_the_costs_are_dijkstras_for_each_shape_of_recursion(rng):
    graph, edge = weighted(rng, rng.randint(1, 8), 2)
    patho = distances(edge, rng.choice(["left", "right", "double", "mutual"]), rng.random() < 0.5)
    expected = nx.single_source_dijkstra_path_length(graph, 0)
    assert sorted(run(0, (X, Y), patho(0, X, Y))) == sorted(expected.items())
    end, cost = rng.choice(list(expected.items()))
    assert run(0, Y, membero(Y, [cost - 1, cost, cost + 1]), patho(0, end, Y)) == (cost,)
    assert run(0, Y, noto(patho(0, end, Y)), membero(Y, [cost, cost + 1])) == (cost + 1,)
    assert run(0, Y, onceo(patho(0, end, Y))) == kanren.run(0, Y, patho(0, end, Y)) == (cost,)


@pytest.mark.parametrize("shape", ["left", "right"])
def test_three_hundred_nodes(shape):
    graph, edge = weighted(Random(0), 300, 3)
    expected = nx.single_source_dijkstra_path_length(graph, 0)
    end = X if shape == "left" else max(expected, key=expected.get)
    found = dict(run(0, (end, Y), distances(edge, shape)(0, end, Y)))
    assert found == (expected if shape == "left" else {end: expected[end]})


def test_a_later_cost_breaks_ties_and_the_proof_is_the_winners():
    @tabled(best={"price": min, "name": max})
    def offero(name, price):
        return membero((name, price), [("z", 3), ("a", 2), ("b", 2), ("c", 5)])

    (answer,) = answers((X, Y), offero(X, price=Y), proofs=True)
    assert answer.value == answer.proof[0].args == answer.proof[0].premises[0].args[0] == ("b", 2)


def test_the_other_values_are_compared_up_to_alpha_and_may_be_outer_variables():
    @tabled(best={"cost": max})
    def p(term, cost):
        a, b = Atom(), Atom()
        return lall(
            membero((term, cost), [(Lam(a, a), 1), (Lam(b, b), 2), (0, Z)]), membero(Z, [7, 8])
        )

    assert sorted(run(0, Y, unifyo(Z, 7), p(X, Y))) == [2, 7]


def test_counterexamples_see_only_the_best():
    @tabled(best={"cost": min})
    def p(cost):
        return membero(cost, [2, 1, 3])

    assert [each.value for each in counterexamples(X, p(X), unifyo(X, 0), size=5)] == [1]


@pytest.mark.parametrize(
    ("best", "body", "message"),
    [
        ({"price": min}, None, "no parameter 'price'.*it has x, cost"),
        ({"cost": 1}, None, "takes a dict"),
        ({"cost": min}, lambda x, cost: unifyo(cost, ("f", var())), r"cost, f\(.*is not ground"),
        (
            {"cost": operator.add},
            lambda x, cost: membero((x, cost), [(0, 1), (0, 2)]),
            "one of the two costs",
        ),
        (
            {"cost": min},
            lambda x, cost: lany(unifyo(cost, 1), unifyo((x, cost), (0, 2))),
            "open variable",
        ),
        (
            {"cost": min},
            lambda x, cost: lall(unifyo((x, cost), (0, 1)), liaro()),
            "neither true nor false",
        ),
    ],
)
def test_what_has_no_best_answer_is_refused(best, body, message):
    with pytest.raises(NomkanrenError, match=message):
        run(0, X, tabled(best=best)(lambda x, cost: body(x, cost))(X, Y))


@tabled
def liaro():
    return noto(liaro())


def test_open_answers_that_share_no_value_each_keep_their_cost():
    @tabled(best={"cost": min})
    def p(x, cost):
        return conde([neqo(x, 0), unifyo(cost, 1)], [unifyo((x, cost), (0, 2))])

    assert sorted(run(0, (X, Y), p(X, Y), membero(X, [0, 5]))) == [(0, 2), (5, 1)]


def test_an_answer_that_may_not_hold_gives_way_to_a_sure_one_that_is_as_good():
    @tabled(best={"cost": min})
    def p(cost):
        return conde([unifyo(cost, 1)], [membero(cost, [1, 5]), project(var(), lambda _: lall())])

    assert [(answer.value, answer.delayed) for answer in answers(X, p(X))] == [(1, ())]
