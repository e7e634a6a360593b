"""The unifiers of two letrecs, and the first few of 30! more."""

from itertools import islice

from nomkanren import Atom, Letrec, atoms, parse, run, unifiers, unifyo, variables


def main():
    a, b, c, d = atoms("a b c d")
    X, Y = variables("X Y")
    s, t = Letrec({a: X, b: Y}, True), Letrec({c: ("f", d), d: 0}, True)
    print(run(0, (X, Y), unifyo(s, t)))

    for unifier in unifiers(parse("letrec a = X; b = Y in Z"), parse("letrec a = X; b = 0 in Z")):
        print(unifier)

    zeros = {Atom(f"a{i}"): 0 for i in range(30)}
    for unifier in islice(unifiers(Letrec(zeros, X), Letrec(zeros, Y)), 3):
        print(unifier)


if __name__ == "__main__":
    main()
