"""With an executor, what equals only itself is still itself."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_all_start_methods, get_context

import kanren
import pytest

from nomkanren import (
    Atom,
    Lam,
    NomkanrenError,
    Rule,
    counterexamples,
    lall,
    lany,
    neqo,
    overlaps,
    relation,
    unifyo,
    var,
)

X, Y = var("X"), var("Y")


class Marker:
    def __init__(self, name):
        self.name = name


@dataclass(frozen=True)
class Box:
    content: object


MAKERS = {
    "atom": Atom,
    "variable": var,
    "kanren's variable": kanren.var,
    "prefixed variable": lambda: var(prefix="p"),
    "sentinel": object,
    "instance": lambda: Marker("m"),
    "NaN": lambda: float("nan"),
}
HOLES = {kind: Box(make()) for kind, make in MAKERS.items()}
HOLE = ALSO_THE_HOLE = Atom.new("hole")


def hole(kind):
    return HOLES[kind].content


@relation
def holeo(kind, t):
    return unifyo(t, hole(kind))


@relation(compiled=True)
def the_holeo(t):
    return lall(unifyo(t, HOLE), unifyo(t, ALSO_THE_HOLE))


def _split_the_hole():
    global ALSO_THE_HOLE
    ALSO_THE_HOLE = Atom()


@pytest.fixture(scope="module", params=["fork", "spawn", "threads", "dask"])
def pool(request):
    if request.param == "dask":
        distributed = pytest.importorskip("distributed")
        options = {"host": "127.0.0.1", "threads_per_worker": 1, "dashboard_address": None}
        executor = distributed.Client(n_workers=1, **options)
    elif request.param == "threads":
        executor = ThreadPoolExecutor(1)
    elif request.param in get_all_start_methods():
        executor = ProcessPoolExecutor(1, get_context(request.param))
    else:
        pytest.skip("this system can't fork")
    with executor:
        yield executor


def values(*claim, **options):
    return [answer.value for answer in counterexamples(*claim, **options)]


@pytest.mark.parametrize("kind", MAKERS)
def test_a_modules_own_object_is_the_same_in_a_worker(pool, kind):
    assert values(0, holeo(kind, Y), neqo(hole(kind), Y), executor=pool) == [0]
    claim = [Y], holeo(kind, Y), lany()
    assert values(*claim, executor=pool) == values(*claim)


@pytest.mark.parametrize("kind", MAKERS)
def test_an_object_in_the_query_comes_back_as_itself(pool, kind):
    thing, a = MAKERS[kind](), Atom("a")
    query = thing, Lam(a, [thing]), Box(thing)
    ((bare, lam, box),) = values(query, lall(), neqo([thing], [thing]), executor=pool)
    assert [bare, *lam.body, box.content] == [thing] * 3


@pytest.mark.parametrize("kind", MAKERS)
def test_overlaps_hold_the_rules_own_objects(pool, kind):
    thing = MAKERS[kind]()
    rules = [Rule(("f", thing, X), [thing]), Rule(("f", Y, 0), 1)]
    (found,), (right,) = overlaps(rules, executor=pool), overlaps(rules)
    assert (found.peak, found.left) == (right.peak, right.left)


def test_a_compiled_relation_sees_its_modules_atom(pool):
    assert values(X, lany(unifyo(X, HOLE), unifyo(X, 1)), the_holeo(X), executor=pool) == [1]


def test_dask_still_takes_a_local_function(pool):
    if hasattr(pool, "get_executor"):
        mark = object()
        marko = relation(lambda t: lany(unifyo(t, mark), kanren.eq(t, HOLE)))
        assert values(X, marko(X), unifyo(X, HOLE), executor=pool) == [mark]


def test_a_worker_whose_objects_are_otherwise_is_refused():
    with (
        ProcessPoolExecutor(1, get_context("spawn"), _split_the_hole) as pool,
        pytest.raises(NomkanrenError, match="use a named atom"),
    ):
        values(X, unifyo(X, HOLE), the_holeo(X), executor=pool)
