"""Synthesis of Ω, W and Y from their equations, by a naive relational β-reducer.

Terms are var(a), app(m, n) and λs.
"""

from nomkanren import Atom, Lam, atoms, conde, fresho, relation, run, show, unifyo, variables


def app(function, argument):
    return "app", function, argument


@relation(compiled=True)
def substo(term, name, value, result):
    b = Atom()
    other, m, n, new_m, new_n = variables(5)
    return conde(
        [unifyo(term, ("var", name)), unifyo(value, result)],
        [unifyo(term, ("var", other)), unifyo(term, result), fresho(name, other)],
        [
            unifyo(term, Lam(b, m)),
            unifyo(result, Lam(b, new_m)),
            fresho(b, value),
            substo(m, name, value, new_m),
        ],
        [
            unifyo(term, app(m, n)),
            unifyo(result, app(new_m, new_n)),
            substo(m, name, value, new_m),
            substo(n, name, value, new_n),
        ],
    )


@relation(compiled=True)
def stepo(term, result):
    """One β-step, anywhere but under a λ."""
    b = Atom()
    m, n, new = variables(3)
    return conde(
        [unifyo(term, app(Lam(b, m), n)), fresho(b, n), substo(m, b, n, result)],
        [unifyo(term, app(m, n)), unifyo(result, app(new, n)), stepo(m, new)],
        [unifyo(term, app(m, n)), unifyo(result, app(m, new)), stepo(n, new)],
    )


@relation(compiled=True)
def joino(left, right):
    """The two terms reduce to a common one."""
    (new,) = variables(1)
    return conde(
        [unifyo(left, right)],
        [stepo(left, new), joino(new, right)],
        [stepo(right, new), joino(left, new)],
    )


def omega():
    """A term that steps to itself."""
    (term,) = variables(1)
    return run(1, term, stepo(term, term))[0]


def w_combinator():
    """W x y = x y y, where W has the form λa. λb. U"""
    a, b, x, y = atoms("a b x y")
    w = Lam(a, Lam(b, *variables(1)))
    vx, vy = ("var", x), ("var", y)
    equation = joino(app(app(w, vx), vy), app(app(vx, vy), vy))
    return run(1, w, fresho(x, w), fresho(y, w), equation)[0]


def y_combinator():
    """Y z = z (Y z), where Y has the form λf. U U"""
    f, z = atoms("f z")
    (u,) = variables(1)
    y, vz = Lam(f, app(u, u)), ("var", z)
    return run(1, y, fresho(z, y), joino(app(y, vz), app(vz, app(y, vz))))[0]


def main():
    print("Omega =", show(omega(), ascii_only=True))
    print("W =", show(w_combinator(), ascii_only=True))
    print("Y =", show(y_combinator(), ascii_only=True))


if __name__ == "__main__":
    main()
