import io
import sys
import tracemalloc
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from itertools import islice
from multiprocessing import get_context

import kanren
import pytest

from nomkanren import (
    Atom,
    EnvVar,
    NomkanrenError,
    SearchLimit,
    atomo,
    coinductive,
    conda,
    conde,
    counterexamples,
    lall,
    lany,
    membero,
    neqo,
    noto,
    onceo,
    parse,
    project,
    relation,
    run,
    show,
    tabled,
    unifyo,
    var,
    variables,
)
from nomkanren.checking import sharing
from nomkanren.display import progress
from tests.checking.models import countdowno, explodeo, forevero, mirroro, nato, number, treeo
from tests.generators import seeded

X, Y = variables("X Y")
FAIL = lany()
pytestmark = pytest.mark.filterwarnings("ignore:.*candidate")  # test_claims.py tests the warnings.


def values(found, most=None):
    return [answer.value for answer in islice(found, most)]


def trees(size):
    if size == 1:
        return [0, 1]
    splits = [(trees(k), trees(size - 1 - k)) for k in range(1, size - 1)]
    return [("node", s, t) for lefts, rights in splits for s in lefts for t in rights]


def mirror(tree):
    return ("node", mirror(tree[2]), mirror(tree[1])) if type(tree) is tuple else tree


def size_of(tree):
    return 1 + size_of(tree[1]) + size_of(tree[2]) if type(tree) is tuple else 1


@pytest.mark.parametrize("first", [lall(), onceo()], ids=["reordered", "as written"])
def test_the_search_is_exhaustive_and_small_ones_come_first(first):
    found = values(counterexamples(X, lall(first, treeo(X)), mirroro(X, X), size=7))
    expected = [tree for size in range(1, 8) for tree in trees(size) if mirror(tree) != tree]
    assert Counter(found) == Counter(expected)
    assert list(map(size_of, found)) == sorted(map(size_of, found))


def random_relations(rng, defined):
    """Three relations on numbers and pairs, and the same as data for `proofs`."""

    def pattern():
        return rng.choice([0, 1, "x", "y", ("s", "x"), ("s", "y"), ("p", "x", "y")])

    program = [
        [
            (
                pattern(),
                [(rng.randrange(3), pattern()) for _ in range(rng.choice((0, 1, 1, 2)))],
                rng.random() < 0.2,
            )
            for _ in range(rng.randint(2, 3))
        ]
        for _ in range(3)
    ]

    def filled(shape, names):
        return (
            tuple(names.get(part, part) for part in shape)
            if type(shape) is tuple
            else names.get(shape, shape)
        )

    def make(clauses):
        def body(term):
            names = dict(zip("xy", variables(2)))
            return conde(
                *[
                    [
                        unifyo(term, filled(head, names)),
                        *[neqo(names["x"], 0)] * differs,
                        *[made[n](filled(arg, names)) for n, arg in calls],
                    ]
                    for head, calls, differs in clauses
                ]
            )

        return defined(body)

    def proofs(goals, fuel, constraints):
        """Plain depth-first resolution: the constraints of each proof within the fuel."""
        if not goals:
            yield constraints
        elif len(goals) <= fuel and run(1, 0, *constraints):
            (n, term), *rest = goals
            for head, calls, differs in program[n]:
                names = dict(zip("xy", variables(2)))
                more = [unifyo(term, filled(head, names)), *[neqo(names["x"], 0)] * differs]
                later = [(m, filled(arg, names)) for m, arg in calls]
                yield from proofs(later + rest, fuel - 1, constraints + more)

    made = list(map(make, program))
    return made, proofs


def outline(value):
    return (
        tuple(map(outline, value))
        if type(value) is tuple
        else value
        if value in (0, 1, "s", "p")
        else "_"
    )


@seeded(60)
def test_size_counts_the_calls_of_any_kind_of_relation(rng):
    defined = rng.choice([relation, relation(compiled=True), tabled, tabled(compiled=True)])
    made, proofs = random_relations(rng, defined)
    given = lall(made[0](X), made[1](X), *[onceo()] * rng.randrange(2))
    then = unifyo(X, rng.choice([0, ("s", Y), ("p", Y, 1)]))
    expected = [
        value
        for constraints in proofs([(0, X), (1, X)], 5, [])
        if not run(1, 0, *constraints, then)
        for value in run(0, X, *constraints)
    ]
    found = values(counterexamples(X, given, then, size=5))
    assert Counter(map(outline, found)) == Counter(map(outline, expected))


def test_the_search_ends_when_there_is_no_larger_proof():
    assert values(counterexamples(X, membero(X, [1, 2, 3]), unifyo(X, 2))) == [1, 3]
    assert values(counterexamples(X, unifyo(X, 1), FAIL, size=0)) == [1]


def test_a_claim_that_diverges_is_not_reported_and_holds_up_nothing():
    then = conde([unifyo(X, number(1)), forevero()], [unifyo(X, 0)])
    assert values(counterexamples(X, nato(X), then), 3) == [number(n) for n in (2, 3, 4)]
    with pytest.raises(SearchLimit, match="up to size 3, but for 1 undecided") as limit:
        list(counterexamples(X, nato(X), then, size=3, timeout=1))
    assert values(limit.value.answers) == [number(2)]


def test_a_claim_that_fails_slowly_is_reported_once():
    then = conde([unifyo(X, 1), countdowno(20_000)])
    assert values(counterexamples(X, treeo(X), then, size=1)) == [0, 1]


def test_a_sub_search_that_diverges_in_given_holds_up_nothing():
    given = conde([unifyo(X, 0), noto(forevero())], [nato(X)])
    assert values(counterexamples(X, given, FAIL), 2) == [0, number(1)]


def test_what_is_not_decided_is_not_reported():
    assert not values(counterexamples(X, lall(), unifyo(X, 1)))
    assert not values(counterexamples(X, lall(), project(X, lambda _: FAIL)))
    assert not values(counterexamples(X, noto(unifyo(X, (Y, 1))), FAIL))
    assert list(map(repr, counterexamples(X, atomo(X), unifyo(X, 1)))) == ["<X, atomo(X)>"]


def test_impure_goals_keep_their_place():
    test = conda([unifyo(X, number(1))], [unifyo(Y, "other")])
    found = counterexamples((X, Y), lall(nato(X), test), unifyo(X, number(1)), size=3)
    assert values(found) == [(0, "other"), (number(2), "other")]
    guarded = lall(
        membero(Y, [0, 2]), nato(X), membero(Y, [2]), project(Y, lambda y: unifyo(4 // y, 2))
    )
    assert values(counterexamples(X, guarded, FAIL), 1) == [0]
    assert values(counterexamples(X, lall(noto(unifyo(X, 0)), nato(X)), FAIL, size=2)) == [
        number(1)
    ]


def test_kanrens_recursion_and_coinduction_are_bounded_too():
    def delayed(n):
        less = var()
        return kanren.conde(
            [kanren.eq(n, 0)], [kanren.eq(n, ("s", less)), kanren.core.Zzz(delayed, less)]
        )

    @coinductive
    def oneso(stream):
        rest = var()
        return lall(unifyo(stream, ("cons", 1, rest)), oneso(rest))

    assert values(counterexamples(X, delayed(X), FAIL, size=2)) == [0, number(1), number(2)]
    (cycle,) = values(counterexamples(X, oneso(X), FAIL, size=2))
    assert show(cycle) == "letrec x = cons(1, x) in x"


def test_environments_and_binders_are_candidates():
    given = unifyo(parse("letrec $E; $F in X"), parse("letrec a = 0 in a"))
    assert values(counterexamples(EnvVar("E"), given, unifyo(EnvVar("E"), ()))) == [
        ((Atom("a"), 0),)
    ]


def test_memory_stays_flat():
    tracemalloc.start()
    assert not list(counterexamples(X, treeo(X), lall(), size=11))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 400_000  # Its 3,238 candidates would take ten times that.


@pytest.mark.parametrize(
    "options", [{"size": -1}, {"size": 1.5}, {"executor": 2}, {"timeout": "1"}]
)
def test_bad_options_are_refused_at_once(options):
    with pytest.raises(NomkanrenError, match=next(iter(options))):
        counterexamples(X, lall(), lall(), **options)


@pytest.fixture(scope="module")
def pool():
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        yield executor


@pytest.mark.parametrize("first", [lall(), onceo()], ids=["reordered", "as written"])
def test_workers_find_the_same_in_the_same_order(pool, first, monkeypatch):
    monkeypatch.setattr(sharing, "_SHORT_SECONDS", 0)
    monkeypatch.setattr(sharing, "_LONG_SECONDS", 0)
    q = kanren.var()
    claim = q, lall(first, treeo(q)), mirroro(q, q)
    assert values(counterexamples(*claim, size=9, executor=pool)) == values(
        counterexamples(*claim, size=9)
    )


def test_dask_takes_relations_that_are_defined_anywhere():
    from distributed import Client

    @relation(compiled=True)
    def eveno(n):
        less = var()
        return conde([unifyo(n, 0)], [unifyo(n, ("s", ("s", less))), eveno(less)])

    with Client(n_workers=1, processes=False, dashboard_address=None) as client:
        found = counterexamples(X, nato(X), eveno(X), size=4, executor=client.get_executor())
        assert values(found) == [number(1), number(3)]


def test_a_workers_exception_reaches_the_caller(pool):
    for given, then in [(nato(X), explodeo(X)), (lall(nato(X), explodeo(X)), lall())]:
        with pytest.raises(ZeroDivisionError):
            list(counterexamples(X, given, then, size=4, executor=pool))


def test_a_goal_that_cannot_be_pickled_gets_advice(pool):
    with pytest.raises(NomkanrenError, match="top level of a module"):
        next(counterexamples(X, nato(X), project(X, lambda _: FAIL), executor=pool))


def test_stopping_early_cancels_the_tasks_that_remain(monkeypatch):
    futures = []
    monkeypatch.setattr(sharing, "_SHORT_SECONDS", 0)
    with ThreadPoolExecutor(1) as threads:
        submit = threads.submit
        threads.submit = lambda *args: futures.append(submit(*args)) or futures[-1]
        found = counterexamples(X, treeo(X), mirroro(X, X), executor=threads)
        assert len(values(found, 300)) == 300
        found.close()
        assert sum(not future.done() for future in futures) <= 1


def test_a_long_search_shows_its_progress_on_a_terminal_only(monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    for is_terminal in (True, False):
        stream = io.StringIO()
        stream.isatty = lambda answer=is_terminal: answer
        monkeypatch.setattr(sys, "stderr", stream)
        list(counterexamples(X, treeo(X), lall(), size=3))
        assert ("candidates" in stream.getvalue()) == is_terminal
