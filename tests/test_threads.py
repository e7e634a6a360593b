"""What threads may share gives each of them the answers that one thread gets."""

import sys
import time
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier, Event

import kanren
import pytest

from nomkanren import (
    Perm,
    Relation,
    SearchLimit,
    atoms,
    conde,
    fixo,
    lany,
    noto,
    relation,
    run,
    unifyo,
    var,
)
from nomkanren.terms.groups import TRIVIAL
from nomkanren.terms.python.user_rules import RULED
from tests.building import python

X = var("X")


def in_threads(function, count=4):
    start, interval = Barrier(count), sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(count) as pool:
            return list(pool.map(lambda _: (start.wait(), function())[1], range(count)))
    finally:
        sys.setswitchinterval(interval)


def slowly(items):
    for item in items:
        time.sleep(0.0005)
        yield item


def test_threads_read_a_whole_table_of_facts(monkeypatch):
    facts = Relation()
    kanren.facts(facts, *[(n, -n) for n in range(5_000)])
    monkeypatch.setattr(RULED, "edition", object())  # As after a new rule: index them again.
    assert in_threads(lambda: run(0, X, facts(4_999, X))) == [(-4_999,)] * 4


@pytest.mark.parametrize(
    "connectives", [sys.modules["nomkanren"], kanren], ids=["ours", "kanren's"]
)
def test_threads_may_share_a_goal_made_from_a_generator(host, connectives):
    some = connectives.conde(slowly([unifyo(X, n)] for n in range(20)))
    others = connectives.lall(slowly(noto(unifyo(X, n)) for n in range(5)))
    again = connectives.lany(slowly(unifyo(X, n) for n in range(18)))
    found = in_threads(lambda: sorted(host.run(0, X, some, others, noto(noto(again)))))
    assert found == [list(range(5, 18))] * 4


def test_the_wait_for_another_threads_generator_can_time_out():
    entered, released = Event(), Event()

    def goals():
        entered.set()
        released.wait(30)
        yield unifyo(X, 1)

    goal = lany(goals())
    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(run, 0, X, goal)
        entered.wait(30)
        with pytest.raises(SearchLimit):
            run(0, X, goal, timeout=0.01)
        released.set()
    assert first.result() == run(0, X, goal) == (1,)


def test_threads_may_compile_a_relation_together():
    leafo = relation(compiled=True)(lambda x: conde(*[[unifyo(x, n)] for n in range(50)]))
    topo = relation(compiled=True)(lambda x: lany(leafo(x), leafo(x)))
    assert in_threads(lambda: sorted(run(0, X, topo(X)))) == [sorted([*range(50)] * 2)] * 4


def test_threads_may_share_a_group_and_a_large_permutation():
    names = atoms(60)
    for _ in range(10):
        cycle, swap = Perm(names), Perm(names[:2])
        group = TRIVIAL.including(Perm(names[:7])).including(swap)

        def facts(cycle=cycle, swap=swap, group=group):
            is_fixed = run(0, 0, fixo(cycle * swap, names[0]), unifyo(1, 1))
            return Perm(names[2:5]) in group, cycle * swap * swap == cycle == Perm(names), is_fixed

        assert in_threads(facts) == [(True, True, ())] * 4


def test_threads_may_be_the_first_to_use_a_name():
    program = """
from concurrent.futures import ThreadPoolExecutor
import nomkanren
names = ["Rule", "normalize", "overlaps", "appendo", "counterexamples", "Overlap"]
print(all(ThreadPoolExecutor(6).map(lambda name: getattr(nomkanren, name), names)))
"""
    assert python("-c", program).stdout == "True\n"
