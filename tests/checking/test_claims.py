"""Filling in candidates, counting them, and saying when a search shows little."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from itertools import product
from multiprocessing import get_context

import pytest

from nomkanren import (
    Atom,
    Lam,
    Perm,
    SearchLimit,
    absento,
    appendo,
    atoms,
    conde,
    counterexamples,
    fixo,
    fresho,
    lall,
    lany,
    membero,
    neqo,
    noto,
    project,
    relation,
    unifyo,
    var,
    variables,
)
from nomkanren.deadline import within
from nomkanren.integers import betweeno, lesso
from tests.building import Box
from tests.checking.models import forevero, mirroro, nato, number, treeo

a, b = atoms("a b")
X, Y, Z = variables("X Y Z")
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("workers", [0, 2])
def test_the_size_bounds_given_and_generate_each_on_its_own(workers):
    with ThreadPoolExecutor(2) as pool:
        options = {"generate": nato(Y), "size": 4, "executor": pool if workers else None}
        search = counterexamples((X, Y), nato(X), lany(), **options)
        found = [answer.value for answer in search]
    pairs = list(product(range(4), repeat=2))
    assert sorted(found, key=repr) == sorted([(number(m), number(n)) for m, n in pairs], key=repr)
    sizes = [max(repr(x).count("s"), repr(y).count("s")) for x, y in found]
    assert sizes == sorted(sizes) and (search.tested, search.undecided) == (16, 0)


def test_generate_finds_what_then_would_bind_away():
    claim = (X, Y), appendo(X, [Y], Z), appendo([Y], X, Z)
    with pytest.warns(UserWarning, match="2 of 3 candidates passed only because `then` bound"):
        assert list(counterexamples(*claim, size=3)) == []
    filled = membero((X, Y), [([0], 0), ([0], 1)])
    assert [answer.value for answer in counterexamples(*claim, generate=filled, size=3)] == [
        ([0], 1)
    ]


@pytest.mark.parametrize("options", [{"size": 0}, {"size": 2, "generate": lany()}])
def test_a_search_that_tests_nothing_warns_at_the_callers_line(options):
    with pytest.warns(UserWarning, match="no candidate was tested") as caught:
        assert list(counterexamples(X, nato(X), lany(), **options)) == []
    assert caught[0].filename == __file__


def test_a_claim_that_binds_only_its_own_variables_holds_without_a_warning():
    search = counterexamples(X, treeo(X), mirroro(X, Y), size=5)
    assert list(search) == [] and (search.tested, search.undecided) == (2 + 4 + 16, 0)


def test_a_goal_that_still_waits_is_undecided():
    search = counterexamples(X, nato(X), project(Y, lambda _: lany()), size=2)
    with pytest.warns(UserWarning, match="2 of 2 candidates could not be decided"):
        assert list(search) == []
    assert search.undecided == 2


def test_a_time_out_gives_the_counts():
    search = counterexamples(X, membero(X, [1, 2]), lany(unifyo(X, 1), forevero()), timeout=0.5)
    with pytest.raises(SearchLimit, match=r"but for 1 undecided.*; 2 candidates tested"):
        next(search)
    assert (search.tested, search.undecided) == (2, 1)


def test_a_counterexample_prints_without_clutter():
    x, (body, other) = Atom(), variables(2)
    given = lall(unifyo(X, ("f", Lam(x, body), other)), fresho(x, other), neqo(other, 0))
    assert repr(next(counterexamples(X, given, lany()))) == "<f(λx. _v1, _v2), _v2 ≠ 0>"


def test_a_freshness_that_matters_is_printed():
    x, (body,) = Atom(), variables(1)
    given = lall(unifyo(X, Lam(x, body)), fresho(x, body))
    assert repr(next(counterexamples(X, given, lany()))) == "<λx. _v1, x # _v1>"


@relation
def wordo(word, is_wide):
    """Nearly all words of a length are wide ones, and a depth-first search meets those first."""
    (rest,) = variables(1)
    letters = "abc" if is_wide else "z"
    return conde(
        [unifyo(word, 0)], *[[unifyo(word, (c, rest)), wordo(rest, is_wide)] for c in letters]
    )


def test_a_bug_in_a_rare_rule_is_met_before_the_rest_of_its_size():
    rare = 0
    for _ in range(6):
        rare = "z", rare
    given = lany(wordo(X, True), wordo(X, False))
    search = counterexamples(X, given, noto(unifyo(X, rare)), size=7)
    assert next(search).value == rare
    smaller = sum(3**length + 1 for length in range(6))
    assert search.tested < smaller + 3**6 // 10
    assert list(search) == []


@pytest.mark.parametrize(
    ("given", "then"),
    [
        (lall(), fresho(a, X)),
        (lall(), neqo(X, 1)),
        (lall(), absento(1, X)),
        (lall(), fixo(Perm((a, b)), X)),
        (lall(), unifyo(Lam(a, X), Lam(b, X))),
        (betweeno(X, 0, 9), lesso(X, 5)),
    ],
)
def test_a_claim_that_passes_only_by_a_constraint_warns_unless_given_has_it(given, then):
    with pytest.warns(UserWarning, match="1 of 1 candidate passed only because"):
        assert list(counterexamples(X, given, then)) == []
    assert list(counterexamples(X, lall(given, then), then)) == []


@pytest.mark.parametrize("make", [var, lambda: var("Short")])
def test_a_variable_that_given_binds_from_inside_a_relation_is_not_thens_own(make):
    is_short = make()

    @relation
    def bitso(bits, length):
        (rest,) = variables(1)
        longer = [[unifyo(bits, (bit, rest)), bitso(rest, length + 1)] for bit in (0, 1)]
        return conde([unifyo(bits, ()), unifyo(is_short, length < 8)], *longer)

    assert len(list(counterexamples(X, bitso(X, 0), unifyo(is_short, True), size=9))) == 2**8


def test_the_probe_does_not_take_one_object_for_another_that_prints_alike():
    common, rare, last = Box(1), Box(2), 0
    for _ in range(6):
        last = "c", last
    wide = lall(wordo(Y, True), project(Y, lambda word: unifyo(X, common if word == last else 0)))
    narrow = lall(
        wordo(Y, False), project(Y, lambda w: unifyo(X, rare if repr(w).count("z") == 6 else 0))
    )
    found = counterexamples(X, lany(wide, narrow), unifyo(X, 0), size=7)
    assert sorted(answer.value.content for answer in found) == [1, 2]


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_worker_does_not_keep_the_deadline_of_the_search_that_started_it():
    with ProcessPoolExecutor(1, get_context("fork")) as pool:
        next(within(0, map(pool.submit, [int]))).result()
        found = counterexamples(
            X, lall(nato(Y), unifyo(X, ("f", var()))), lany(), size=1, executor=pool
        )
        assert repr(list(found)) == "[<f(_v1)>]"
