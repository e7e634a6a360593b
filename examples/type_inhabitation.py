"""Type inference run backwards: terms of a given type, letrec among them."""

from nomkanren import letreco, parse, run, show, variables
from nomkanren.calculus import typeo


def inhabitants(type_, count):
    (term,) = variables(1)
    return run(count, term, typeo(term, type_))


def recursive_inhabitant(type_):
    """A term of the form `letrec a = … in …`."""
    term, binder, value, body = variables(4)
    return run(1, term, letreco(term, [(binder, value)], body), typeo(term, type_))[0]


def main():
    for text in ['fun("p", "p")', 'fun("p", fun("q", "p"))', 'fun(fun("p", "q"), fun("p", "q"))']:
        print(text, "is the type of", show(inhabitants(parse(text), 1)[0]))
    print("An empty type has only loops:", show(recursive_inhabitant("void")))


if __name__ == "__main__":
    main()
