"""Integer constraints, beside SWI-Prolog's `library(clpfd)` with the same model and first-fail."""

from collections.abc import Iterator

from benchmarks.measuring import Row, Work
from benchmarks.peers import swi_prolog
from examples.puzzles import cryptarithm, factorialo, queenso
from nomkanren import run, var, variables

_DONALD = """
donald([D,O,N,A,L,G,E,R,B,T]) :-
    Letters = [D,O,N,A,L,G,E,R,B,T], Letters ins 0..9, D #> 0, G #> 0, R #> 0,
    all_different(Letters),
    100000*D + 10000*O + 1000*N + 100*A + 10*L + D + 100000*G + 10000*E + 1000*R + 100*A + 10*L + D
        #= 100000*R + 10000*O + 1000*B + 100*E + 10*R + T,
    labeling([ff], Letters).
check :- findall(Letters, donald(Letters), [[5,2,6,4,8,1,9,7,3,0]]).
"""
_QUEENS = """
diagonals(Column, Row, Up, Down) :- Up #= Column + Row, Down #= Column - Row.
queens(Columns) :-
    length(Columns, 8), Columns ins 1..8, numlist(0, 7, Rows),
    maplist(diagonals, Columns, Rows, Ups, Downs), maplist(all_different, [Columns, Ups, Downs]),
    labeling([ff], Columns).
check :- aggregate_all(count, queens(_), 92).
"""
_FACTORIAL = """
factorial(0, 1).
factorial(N, F) :- N #> 0, M #= N - 1, F #= N * G, factorial(M, G).
check :- findall(N, factorial(N, 2432902008176640000), [20]).
"""


def _row(name: str, job, expected, program: str) -> Row:
    clpfd = swi_prolog(":- use_module(library(clpfd)).\n" + program)
    return Row(f"integers: {name}", Work(lambda: job, expected.__eq__), {"clpfd": clpfd})


def rows() -> Iterator[Row]:
    columns, n = variables(8), var()
    yield _row(
        "DONALD + GERALD = ROBERT",
        lambda: cryptarithm("DONALD", "GERALD", "ROBERT"),
        [[526485, 197485, 723970]],
        _DONALD,
    )
    yield _row("eight queens, all 92", lambda: len(run(0, columns, queenso(columns))), 92, _QUEENS)
    yield _row(
        "factorial backwards from 20!",
        lambda: run(0, n, factorialo(n, 2432902008176640000)),
        (20,),
        _FACTORIAL,
    )
