"""Quines and twines, found by running an interpreter backwards.

A program is an atom, a λ, ["quote", datum], ["list", program, …] or [function, argument].
Binders are nominal, so no keyword can be shadowed and no name is ever guessed.
"""

from cons import cons

from nomkanren import (
    Atom,
    Lam,
    absento,
    alpha_eq,
    atomo,
    conde,
    fresho,
    lall,
    neqo,
    relation,
    run,
    show,
    unifyo,
    variables,
)


@relation(compiled=True)
def evalo(program, env, value):
    x = Atom()
    m, n, body, argument, saved = variables(5)
    return conde(
        [unifyo(program, ["quote", value]), absento("closure", value), _unboundo(env, value)],
        [unifyo(program, cons("list", m)), absento("closure", m), _eacho(m, env, value)],
        [atomo(program), _lookupo(program, env, value)],
        [
            unifyo(program, [m, n]),
            evalo(m, env, ("closure", Lam(x, body), saved)),
            evalo(n, env, argument),
            evalo(body, cons((x, argument), saved), value),
        ],
        [unifyo(program, Lam(x, body)), unifyo(value, ("closure", program, env))],
    )


@relation(compiled=True)
def _eacho(programs, env, values):
    program, value, other_programs, other_values = variables(4)
    return conde(
        [unifyo(programs, []), unifyo(values, [])],
        [
            unifyo(programs, cons(program, other_programs)),
            unifyo(values, cons(value, other_values)),
            evalo(program, env, value),
            _eacho(other_programs, env, other_values),
        ],
    )


@relation(compiled=True)
def _lookupo(name, env, value):
    key, found, rest = variables(3)
    return lall(
        unifyo(env, cons((key, found), rest)),
        conde(
            [unifyo(key, name), unifyo(found, value)],
            [neqo(key, name), _lookupo(name, rest, value)],
        ),
    )


@relation(compiled=True)
def _unboundo(env, datum):
    """A quoted datum holds no bound name, or the result would depend on how that is spelled."""
    key, found, rest = variables(3)
    return conde(
        [unifyo(env, [])],
        [unifyo(env, cons((key, found), rest)), fresho(key, datum), _unboundo(rest, datum)],
    )


def evaluate(program, env):
    """The same language in plain Python, to check what the search finds."""
    match program:
        case Atom():
            return env[program]
        case Lam(binder, body):
            return lambda argument: evaluate(body, env | {binder: argument})
        case ["quote", datum]:
            return datum
        case ["list", *programs]:
            return [evaluate(each, env) for each in programs]
        case [function, argument]:
            return evaluate(function, env)(evaluate(argument, env))


def quines(count):
    (q,) = variables(1)
    return run(count, q, evalo(q, [], q))


def twines(count):
    p, q = variables(2)
    return run(count, (p, q), neqo(p, q), evalo(p, [], q), evalo(q, [], p))


def main():
    for quine in quines(3):
        assert alpha_eq(evaluate(quine, {}), quine)
        print("quine:", show(quine, ascii_only=True))
    for p, q in twines(1):
        assert alpha_eq((evaluate(p, {}), evaluate(q, {})), (q, p)) and not alpha_eq(p, q)
        print("twine:", show(p, ascii_only=True))


if __name__ == "__main__":
    main()
