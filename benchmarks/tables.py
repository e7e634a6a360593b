"""Tabling and coinduction, beside SWI-Prolog's `table` and `library(coinduction)`."""

from collections.abc import Iterator
from random import Random

from kanren import facts

from benchmarks.measuring import Row, Work
from benchmarks.peers import swi_prolog
from nomkanren import (
    Letrec,
    Relation,
    coinductive,
    conde,
    lall,
    membero,
    project,
    run,
    tabled,
    unfoldo,
    unifyo,
    var,
    variables,
)
from tests.building import names

Q = var()
_FIBONACCI = """
:- table fib/2.
fib(N, N) :- N < 2.
fib(N, F) :- N > 1, A is N - 1, B is N - 2, fib(A, G), fib(B, H), F is G + H.
check :- fib(5000, F), F mod 1000 =:= 125.
"""
_CHAIN = """
:- table path/2.
:- forall(between(1, 20000, B), (A is B - 1, assertz(edge(A, B)))).
path(A, C) :- path(A, B), edge(B, C).
path(A, B) :- edge(A, B).
check :- aggregate_all(count, path(0, _), 20000).
"""
_SAFE = """
:- use_module(library(coinduction)).
:- coinductive safe/1.
safe(state(Label, Next)) :- member(Label, [0, 1]), safe(Next).
safe(state(Label, Left, Right)) :- member(Label, [0, 1]), safe(Left), safe(Right).
"""


@tabled
def fibo(n, result):
    if n < 2:
        return unifyo(result, n)
    pair = variables(2)
    total = project(pair, lambda known: unifyo(result, sum(known)))
    return lall(fibo(n - 1, pair[0]), fibo(n - 2, pair[1]), total)


def chain():
    edge = Relation()
    facts(edge, *[(n, n + 1) for n in range(20_000)])

    @tabled
    def patho(start, end):
        middle = var()
        return conde([patho(start, middle), edge(middle, end)], [edge(start, end)])

    return lambda: len(run(0, Q, patho(0, Q))) == 20_000


@coinductive
def safeo(state):
    label, left, right = variables(3)
    return conde(
        [unifyo(state, ("state", label, left)), membero(label, [0, 1]), safeo(left)],
        [
            unifyo(state, ("state", label, left, right)),
            membero(label, [0, 1]),
            safeo(left),
            safeo(right),
        ],
    )


def _safety(name: str, states: list[tuple[int, ...]]) -> Row:
    """Each state is its label, then the numbers of its successors."""
    binders = names("s", len(states))
    values = [("state", label, *[binders[n] for n in later]) for label, *later in states]
    system = Letrec(zip(binders, values), binders[0])
    ties = [
        f"S{at} = state({label}, {', '.join(f'S{n}' for n in later)})"
        for at, (label, *later) in enumerate(states)
    ]
    peer = swi_prolog(f"{_SAFE}check :- {', '.join(ties)}, safe(S0).")
    ours = Work(lambda: lambda: run(1, "yes", unfoldo(system, Q), safeo(Q)))
    return Row(name, ours, {"SWI-Prolog": peer})


def rows() -> Iterator[Row]:
    fibonacci = Work(lambda: lambda: run(0, Q, fibo(5000, Q))[0] % 1000 == 125)
    yield Row("tabled Fibonacci of 5,000", fibonacci, {"SWI-Prolog": swi_prolog(_FIBONACCI)})
    yield Row("tabled paths in a chain of 20,000", Work(chain), {"SWI-Prolog": swi_prolog(_CHAIN)})
    ring = [(int(at == 4999), (at + 1) % 5000) for at in range(5000)]
    yield _safety("coinduction on a ring of 5,000 cells", ring)
    rng = Random(0)
    automaton = [(rng.randrange(2), *rng.sample(range(2000), 2)) for _ in range(2000)]
    yield _safety("coinduction on an automaton of 2,000 states", automaton)
