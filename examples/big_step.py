"""A big-step semantics whose result is "diverges" when a term's evaluation needs itself."""

from nomkanren import (
    Atom,
    Lam,
    atomo,
    coinductive,
    conde,
    letreco,
    membero,
    parse,
    replaceo,
    run,
    show,
    unifyo,
    variables,
)


@coinductive(compare=("term",), on_cycle=lambda defined, term, result: unifyo(result, "diverges"))
def evalo(defined, term, result):
    """Call by name. `defined` lists the bindings of the program's letrec."""
    x = Atom()
    m, n, body, function, reduct = variables(5)
    return conde(
        [unifyo(term, Lam(x, body)), unifyo(result, term)],
        [atomo(term), membero((term, m), defined), evalo(defined, m, result)],
        [
            unifyo(term, ("app", m, n)),
            evalo(defined, m, function),
            conde(
                [unifyo(function, "diverges"), unifyo(result, "diverges")],
                [
                    unifyo(function, Lam(x, body)),
                    replaceo(body, x, n, reduct),
                    evalo(defined, reduct, result),
                ],
            ),
        ],
    )


def outcome(text):
    defined, body, result = variables(3)
    (found,) = run(0, result, letreco(parse(text), defined, body), evalo(defined, body, result))
    return found


def main():
    functions = r"letrec ping = \x. app(pong, x); pong = \x. app(ping, x); k = \x y. y in "
    for body in ["app(ping, k)", "app(k, app(ping, k))", "app(app(ping, k), k)"]:
        print(body, "gives", show(outcome(functions + body), ascii_only=True))


if __name__ == "__main__":
    main()
