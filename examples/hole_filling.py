"""Evaluation run backwards: fill a hole so that a program gives a value."""

from nomkanren import Lam, Letrec, atoms, run, show, var
from nomkanren.calculus import app, case, con, evalo

x, xs, stream, negate = atoms("x xs stream negate")
HOLE = var("Hole")
TRUE, FALSE = con("true"), con("false")


def second_of(items):
    head = Lam(x, Lam(xs, x))
    return case(items, {"cons": Lam(x, Lam(xs, case(xs, {"cons": head})))})


def fill_the_stream():
    """What makes the second item of true, Hole, true, Hole, … false?"""
    program = Letrec({stream: con("cons", TRUE, con("cons", HOLE, stream))}, second_of(stream))
    return run(1, HOLE, evalo(program, FALSE))[0]


def fill_the_function():
    """Which body makes `negate` take true to false and false to true?"""
    function = Lam(x, case(x, {"true": FALSE, "false": HOLE}))
    both = con("pair", app(negate, TRUE), app(negate, FALSE))
    return run(1, HOLE, evalo(Letrec({negate: function}, both), con("pair", FALSE, TRUE)))[0]


def main():
    print(show(fill_the_stream()))
    print(show(fill_the_function()))


if __name__ == "__main__":
    main()
