"""A coinductive proof that a λ-term diverges: it steps to a term that diverges."""

from nomkanren import (
    Atom,
    Lam,
    coinductive,
    conde,
    lall,
    parse,
    relation,
    replaceo,
    run,
    unifyo,
    variables,
)
from nomkanren.calculus import app


@relation
def head_stepo(term, result):
    x = Atom()
    m, n, new_m = variables(3)
    return conde(
        [unifyo(term, app(Lam(x, m), n)), replaceo(m, x, n, result)],
        [unifyo((term, result), (app(m, n), app(new_m, n))), head_stepo(m, new_m)],
    )


@coinductive
def divergeo(term):
    (result,) = variables(1)
    return lall(head_stepo(term, result), divergeo(result))


def diverges(text):
    return bool(run(1, True, divergeo(parse(text))))


def main():
    # The first comes back to itself only up to the names of its binders.
    for text in [r"app(\x. app(x, x), \y. app(y, y))", r"app(\x. app(x, x), \y. y)"]:
        print(text, "diverges" if diverges(text) else "stops")


if __name__ == "__main__":
    main()
