"""What each goal promises, case by case."""

import ast
import pickle
import re
import subprocess
import sys
from fractions import Fraction
from functools import reduce
from itertools import combinations, permutations, product
from math import factorial
from pathlib import Path

import kanren
import pytest
from cons import cons
from kanren.constraints import neq

import nomkanren
from examples.puzzles import factorialo, queenso
from nomkanren import (
    Lam,
    Letrec,
    NomkanrenError,
    Perm,
    absento,
    answers,
    atomo,
    atoms,
    coinductive,
    conde,
    counterexamples,
    findallo,
    fresho,
    integers,
    lall,
    lany,
    membero,
    neqo,
    noto,
    numbero,
    permute,
    relation,
    run,
    stringo,
    tabled,
    unifyo,
    var,
    variables,
)
from nomkanren.integers import atmosto, betweeno, distincto, equalo, labelo, lesso

X, Y, Z = variables("X Y Z")
a, b = atoms("a b")


def in_any_order(query, *goals):
    """The text of the answers, which must be the same in each order of the goals."""
    (text,) = {repr(list(answers(query, *order))) for order in permutations(goals)}
    return text


def test_it_imports_only_public_names():
    used = set()
    for path in Path(integers.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            assert not isinstance(node, ast.Import)
            if isinstance(node, ast.ImportFrom) and node.module == "nomkanren":
                used.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level and not re.match(r"nomkanren\.(?!integers\.)", node.module)
            elif isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr):
                assert ast.unparse(node.value) == "self"
    assert {"Domain", "propagator"} <= used <= set(nomkanren.__all__)


def test_importing_nomkanren_does_not_load_it():
    code = "import sys; from nomkanren import *; assert 'nomkanren.integers' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("goals", "text"),
    [
        ([lesso(0, X), neqo(X, 4), neqo(5.0, X), absento(6, [X])], "X, X in 1..3 ∪ 7.."),
        ([atmosto(X, 2), neqo(X, True), numbero(X), neqo(X, "s")], "X, X in ..0 ∪ 2"),
        ([betweeno(X, 1, 5), betweeno(Y, 4, 9), unifyo(Y, X)], "X, X in 4..5"),
        ([betweeno(X, 1, 4), betweeno(Y, 4, 9), equalo(X, Y)], "4"),
        ([betweeno(X, 1, 2), neqo([X, 0], [1, 0])], "2"),
        ([betweeno(X, 1, 2), fresho(a, X), neqo(X, ("f", Y))], "X, X in 1..2"),
        ([betweeno(permute(Perm((a, b)), X), 1, 2)], "X, X in 1..2"),
        ([equalo(("*", X, X), 49)], "X, X in -7 ∪ 7"),
        ([equalo(("//", X, -3), 2)], "X, X in -8..-6"),
        ([equalo(("+", X, Y), 6), unifyo(X, Y)], "3"),
        ([equalo(("*", X, 0), 0)], "X, X in .."),
    ],
)
def test_constraints_on_one_variable_combine(goals, text):
    assert in_any_order(X, *goals).replace("Y", "X") == f"[<{text}>]"


@pytest.mark.parametrize(
    "goals",
    [
        *[[lesso(X, 9), unifyo(X, t)] for t in (True, 1.0, "s", a, None, [1], ("+", 1, 1))],
        *[[lesso(X, 9), goal] for goal in (atomo(X), stringo(X), noto(numbero(X)))],
        [lesso(X, 9), unifyo(Lam(X, 0), Y)],
        [betweeno(X, 1, 2), neqo(X, 1), absento(2, X)],
        [betweeno(X, 1, 2), neq(X, 1), neq(X, 2)],
        [betweeno(X, 1, 2), betweeno(Y, 3, 4), unifyo(X, Y)],
        [betweeno(X, 1, 2), noto(lesso(X, 3))],
        [equalo(X, Y), neqo(X, Y)],
        [lesso(X, Y), unifyo(X, Y)],
        [distincto([X, Y]), unifyo(X, Y)],
        [equalo(("*", 2, X), ("+", ("*", 4, Y), 1))],
        [equalo(("*", X, X), -1)],
        [equalo(Y, ("*", 0, ("//", X, 0)))],
        [equalo(Y, ("%", 1, X)), unifyo(X, 0)],
        [labelo([("//", 1, 0)])],
    ],
)
def test_what_is_plainly_false_fails(goals):
    assert in_any_order(0, *goals) == "[]"


@pytest.mark.parametrize(
    ("term", "shown"),
    [(1.5, "1.5"), (True, "True"), (("**", X, 2), '"**"'), (("-", X), '("-", X)'), ((Y, 1), "Y")],
)
def test_what_is_no_expression_is_an_error_that_shows_it(term, shown):
    for make in (lambda t: lesso(0, t), lambda t: distincto([t]), lambda t: labelo([t])):
        with pytest.raises(NomkanrenError, match=re.escape(shown)):
            make(("+", X, term))


@pytest.mark.parametrize("kind", [numbero, lambda x: lesso(x, 5), lambda x: betweeno(x, 0, 5)])
@pytest.mark.parametrize("one", [True, 1.0, Fraction(1)])
def test_a_variable_that_differs_from_what_equals_1_is_not_1(kind, one):
    for differs in neqo(X, one), neqo((X, Y), (one, 0)), absento(one, [X]):
        for order in permutations([kind(X), differs]):
            (answer,) = answers((X, Y), *order)
            for goal in lall(*order), answer.goal:
                assert run(0, X, goal, membero((X, Y), [(1, 0), (2, 0)])) == (2,)


def test_a_list_may_come_later():
    goals = distincto(cons(X, Z)), betweeno(X, 1, 2), unifyo(Z, [1])
    assert in_any_order(X, *goals) == "[<2>]"
    assert run(0, X, labelo(Z), betweeno(X, 1, 2), unifyo(Z, [X])) == (1, 2)
    assert in_any_order(0, distincto(Z), membero(Z, [[1.5], 3, [1, 1]])) == "[]"
    assert repr(pickle.loads(pickle.dumps(labelo(Z)))) == "labelo(Z)"
    with pytest.raises(NomkanrenError, match="labelo takes a list of expressions, not 3"):
        labelo(3)


def test_goals_print_as_they_were_written():
    assert repr(noto(betweeno(("+", X, 1), 0, Y))) == 'noto(betweeno(("+", X, 1), 0, Y))'
    assert repr(lall(distincto([X, 1]), labelo([X]))) == "lall(distincto([X, 1]), labelo([X]))"


@relation
def crowdedo(count):
    xs = variables(count)
    return lall(*[betweeno(x, 1, 2) for x in xs], *[neqo(*pair) for pair in combinations(xs, 2)])


@pytest.mark.parametrize(
    "goal", [crowdedo(3), tabled(lambda: crowdedo(3))(), findallo(0, crowdedo(3), [0])]
)
def test_disequalities_that_may_leave_no_value_are_shown(goal):
    assert [len(answer.disequalities) for answer in answers(0, goal)] == [3]
    assert list(answers(0, noto(crowdedo(3))))


@pytest.mark.parametrize("differ", [neqo, neq, lambda s, t: neqo((Z, s), (0, t))])
def test_a_hidden_variable_with_few_values_keeps_its_constraints(differ):
    @tabled
    def avoido(x, y):
        hidden = var()
        return lall(betweeno(hidden, 1, 2), differ(hidden, x), differ(hidden, y))

    goals = avoido(X, Y), unifyo((X, Z), (1, 0)), membero(Y, [1, 2, 3])
    assert {answer.value for answer in answers(Y, *goals)} == {1, 3}


@pytest.mark.parametrize(
    "goals",
    [
        [lesso(0, X), lesso(X, Y), lesso(Y, X)],
        [betweeno(X, 0, 10**30), lesso(X, Y), lesso(Y, X)],
        [lesso(1, X), equalo(Y, ("*", X, X)), lesso(Y, X)],
        [lesso(1, X), lesso(1, Y), lesso(("*", X, Y), X)],
    ],
)
def test_narrowing_ends_and_shows_what_it_left(goals):
    for order in permutations(goals):
        (answer,) = answers(0, *order, timeout=20)
        assert "lesso" in [entry[0] for entry in answer.delayed]
    assert run(0, 0, *goals, unifyo(X, 10**6)) == ()


def test_factorial_runs_in_every_direction():
    for result, expected in (720, (6,)), (7, ()), (1, (0, 1)):
        assert run(0, X, factorialo(X, result)) == expected
    assert run(0, X, factorialo(30, X)) == (factorial(30),)
    assert run(4, (X, Y), factorialo(X, Y)) == ((0, 1), (1, 1), (2, 2), (3, 6))


def test_integers_may_have_any_size():
    huge = 10**5000
    assert run(0, X, lesso(huge, X), equalo(("*", X, X), (huge + 1) ** 2)) == (huge + 1,)
    assert run(0, X, equalo(("//", X, huge), 3), equalo(("%", X, huge), 1)) == (3 * huge + 1,)
    assert run(2, X, lesso(("*", huge, Y), X), lesso(0, Y), labelo([X]), labelo([Y]))[0] > huge
    assert repr(next(answers(X, lesso(huge, X)))).endswith("0001..>")


def test_expressions_may_be_deep_or_shared():
    assert run(0, X, equalo(reduce(lambda t, _: ("+", t, X), range(3000), 0), 6000)) == (2,)
    assert run(0, X, equalo(reduce(lambda t, _: ("+", t, t), range(200), X), 2**201)) == (2,)


def test_labelling_is_fair_where_there_is_no_bound():
    found = run(100, (X, Y), labelo([X, Y]))
    assert len(set(found)) == 100 and set(product(range(-3, 4), repeat=2)) <= set(found)
    squares = equalo(("+", ("*", X, X), ("*", Y, Y)), ("*", Z, Z))
    triples = run(3, (X, Y, Z), lesso(0, X), lesso(X, Y), lesso(0, Z), squares, labelo([X, Y, Z]))
    assert set(triples) == {(3, 4, 5), (6, 8, 10), (5, 12, 13)}
    assert run(1, 0, equalo(("-", X, Y), 10**12), labelo([X, Y]), timeout=20) == (0,)
    assert "other" in run(9, X, lany(labelo([X]), unifyo(X, "other")))
    never = lall(lesso(X, Y), lesso(Y, X), betweeno(X, 0, 10**9), labelo([X]))
    assert run(1, Z, lany(never, unifyo(Z, 1)), timeout=20) == (1,)


def test_labelling_goes_deep_for_a_first_answer():
    xs, columns = variables(100), variables(16)
    assert run(1, xs, *[betweeno(x, 0, 10**9) for x in xs], labelo(xs), timeout=20) == ((0,) * 100,)
    assert len(set(*run(1, columns, queenso(columns), timeout=20))) == 16


def test_a_table_ends_on_answers_that_are_domains():
    @tabled
    def reacho(x):
        y = var()
        return conde([betweeno(x, 0, 1)], [reacho(y), betweeno(y, 0, 1), betweeno(x, 0, 2)])

    assert repr(list(answers(X, reacho(X)))) == "[<X, X in 0..1>, <X, X in 0..2>]"


def test_distinct_tells_answers_apart_by_domains_and_arithmetic():
    same = [
        betweeno(X, 1, 2),
        lall(betweeno(X, 1, 3), neqo(X, 3)),
        lall(absento(3, X), betweeno(X, 1, 3)),
    ]
    goal = lany(*same, betweeno(X, 1, 3), lesso(X, Y), lesso(X, Y), lesso(Y, X), atmosto(X, Y))
    assert len(list(answers((X, Y), goal, distinct=True))) == 5


def test_a_coinductive_call_narrows_along_a_cycle():
    @coinductive
    def risingo(stream):
        x, y, rest = variables(3)
        return lall(unifyo(stream, ("s", x, ("s", y, rest))), lesso(x, y), risingo(rest))

    (answer,) = run(1, (X, Y), betweeno(X, 1, 2), atmosto(Y, 2), risingo(("s", X, ("s", Y, Z))))
    assert answer == (1, 2)


def test_a_compiled_relation_takes_expressions_as_a_plain_one_does():
    doubleo = relation(compiled=True)(lambda s, t: equalo(("*", 2, s), t))
    outer = relation(compiled=True)(lambda s, t: doubleo(("+", s, 1), t))
    assert run(0, X, doubleo(("+", X, 1), 8)) == run(0, X, outer(X, 8)) == (3,)
    assert run(0, X, unifyo(Y, ("+", 1, 1)), doubleo(Y, X)) == ()


def test_domains_choose_among_the_unifiers_of_letrecs(host):
    equation = unifyo(Letrec({a: X, b: Y}, 0), Letrec({a: 1, b: 2}, 0))
    for order in permutations([equation, lesso(Y, X), kanren.eq(Z, X)]):
        assert host.run(0, (Z, Y), *order) == ((2, 1),)


def test_counterexamples_among_all_integers_are_small_first():
    (first, *_) = counterexamples(X, labelo([X]), lesso(("*", X, X), 9), size=8)
    assert first.value == 3
