"""Is this type system sound? The λ-calculus of PLT Redex's benchmark, with nine slips to find.

A term is an atom, lam(type, λx. body), app(m, n), num(n), or one of the constants.
"""

from cons import cons

from nomkanren import (
    Atom,
    Lam,
    atomo,
    conde,
    constraint,
    counterexamples,
    fresho,
    lall,
    lany,
    neqo,
    numbero,
    open_variables,
    relation,
    show,
    unifyo,
    variables,
)

SLIPS = {
    1: "an application matches the argument against the function's range",
    2: "(cons v) v is not a value",
    3: "the function's type is turned round in the application rule",
    4: "cons returns an integer",
    5: "tl returns the head",
    6: "hd reduces on a partly applied cons instead of a full one",
    7: "an argument is never evaluated",
    8: "looking up a variable always gives the integer type",
    9: "looking up a variable ignores its name",
}
INT, LIST = "int", "list"
CONSTANTS = "nil", "cons", "hd", "tl", "+"


def fun(argument, result):
    return "fun", argument, result


def app(function, *arguments):
    for argument in arguments:
        function = "app", function, argument
    return function


@relation
def typeo(slip, context, term, type_):
    x = Atom()
    m, n, s, t = variables(4)
    function, argument = {1: (fun(s, type_), type_), 3: (fun(type_, s), s)}.get(
        slip, (fun(s, type_), s)
    )
    return conde(
        [unifyo(term, ("num", n)), unifyo(type_, INT), numbero(n)],
        [unifyo(term, "nil"), unifyo(type_, LIST)],
        [unifyo(term, "cons"), unifyo(type_, fun(INT, fun(LIST, INT if slip == 4 else LIST)))],
        [unifyo(term, "hd"), unifyo(type_, fun(LIST, INT))],
        [unifyo(term, "tl"), unifyo(type_, fun(LIST, LIST))],
        [unifyo(term, "+"), unifyo(type_, fun(INT, fun(INT, INT)))],
        [atomo(term), lookupo(slip, context, term, type_)],
        [
            unifyo(term, ("lam", s, Lam(x, m))),
            unifyo(type_, fun(s, t)),
            fresho(x, context),
            typeo(slip, cons((x, s), context), m, t),
        ],
        [
            unifyo(term, app(m, n)),
            typeo(slip, context, m, function),
            typeo(slip, context, n, argument),
        ],
    )


@relation
def lookupo(slip, context, name, type_):
    key, found, rest = variables(3)
    here = [unifyo(key, name), unifyo(type_, INT if slip == 8 else found)]
    further = [neqo(key, name), lookupo(slip, rest, name, type_)]
    if slip == 9:  # The variable is some binder's, but it gets the innermost one's type.
        further = [neqo(key, name), unifyo(type_, found), lookupo(slip, rest, name, *variables(1))]
    return lall(unifyo(context, cons((key, found), rest)), conde(here, further))


@relation
def valueo(slip, term):
    m, n = variables(2)
    return conde(
        *[[unifyo(term, form)] for form in (*CONSTANTS, ("num", n), ("lam", m, n))],
        [unifyo(term, app("cons", m)), valueo(slip, m)],
        [unifyo(term, app("+", m)), valueo(slip, m)],
        *[[unifyo(term, app("cons", m, n)), valueo(slip, m), valueo(slip, n)]] * (slip != 2),
    )


@relation
def substo(term, name, value, result):
    """Unlike `replaceo` it never waits, so it can prune the terms that are still being made."""
    x = Atom()
    m, n, s, new_m, new_n = variables(5)
    return conde(
        [unifyo(term, name), unifyo(result, value)],
        [atomo(term), neqo(term, name), unifyo(result, term)],
        *[[unifyo(term, form), unifyo(result, term)] for form in (*CONSTANTS, ("num", n))],
        [
            unifyo(term, ("lam", s, Lam(x, m))),
            unifyo(result, ("lam", s, Lam(x, new_m))),
            fresho(x, (name, value)),
            substo(m, name, value, new_m),
        ],
        [
            unifyo(term, app(m, n)),
            unifyo(result, app(new_m, new_n)),
            substo(m, name, value, new_m),
            substo(n, name, value, new_n),
        ],
    )


@relation
def stepo(slip, term, result):
    """One call-by-value step. A sum is some number: which one makes no difference to its type."""
    x = Atom()
    m, n, s, new = variables(4)
    head_of = app("cons", m) if slip == 6 else app("cons", m, n)
    both_values = [valueo(slip, m)] + [valueo(slip, n)] * (slip != 6)
    return conde(
        [unifyo(term, app(("lam", s, Lam(x, m)), n)), valueo(slip, n), substo(m, x, n, result)],
        [unifyo(term, app("hd", head_of)), unifyo(result, m), *both_values],
        [
            unifyo(term, app("tl", app("cons", m, n))),
            unifyo(result, m if slip == 5 else n),
            valueo(slip, m),
            valueo(slip, n),
        ],
        [
            unifyo(term, app("+", ("num", m), ("num", n))),
            unifyo(result, ("num", new)),
            numbero(new),
        ],
        [unifyo(term, app(m, n)), unifyo(result, app(new, n)), stepo(slip, m, new)],
        *[
            [
                unifyo(term, app(m, n)),
                unifyo(result, app(m, new)),
                valueo(slip, m),
                stepo(slip, n, new),
            ]
        ]
        * (slip != 7),
    )


@relation
def erroro(slip, term):
    """The next step would take the head or tail of nil."""
    m, n = variables(2)
    return conde(
        [lany(unifyo(term, app("hd", "nil")), unifyo(term, app("tl", "nil")))],
        [unifyo(term, app(m, n)), erroro(slip, m)],
        [unifyo(term, app(m, n)), valueo(slip, m), erroro(slip, n)],
    )


@constraint
def closedo(type_):
    """Each part of the type that is still open is a base type."""
    return lall(*[lany(unifyo(part, INT), unifyo(part, LIST)) for part in open_variables(type_)])


def progress(slip, **options):
    """A typed term is a value or an error, or takes a step."""
    term, type_, result = variables(3)
    goes_on = lany(valueo(slip, term), erroro(slip, term), stepo(slip, term, result))
    return counterexamples(term, typeo(slip, [], term, type_), goes_on, **options)


def preservation(slip, **options):
    """A step keeps a term's type."""
    term, type_, result = variables(3)
    steps = lall(typeo(slip, [], term, type_), stepo(slip, term, result))
    keeps_it = typeo(slip, [], result, type_)
    return counterexamples(term, steps, keeps_it, generate=closedo(type_), **options)


def main():
    for slip, claim in [(1, progress), (8, preservation)]:
        print(f"If {SLIPS[slip]},")
        print(f"  {claim.__name__} fails for {show(next(claim(slip)).value)}")
    found = [*progress(None, size=5), *preservation(None, size=6)]
    print(f"With no slip, small terms give {len(found)} counterexamples.")


if __name__ == "__main__":
    main()
