"""Section 2 of the paper, on terms of its own.

("atom", a) | ("var", perm, X) | ("fun", f, args) | ("lam", a, e) | ("rec", bindings, e)
("sym", tag, rows) stands for the letrec with one unused binding tag(*row) for each row.
A permutation is a frozenset of the (atom, image) pairs that differ.
"""

from itertools import permutations

from unification import Var

from nomkanren import Atom, Lam, Letrec, Suspension

IDENTITY = frozenset()


def apply(perm, atom):
    return next((image for source, image in perm if source == atom), atom)


def compose(second, first):
    pairs = ((a, apply(second, apply(first, a))) for a, _ in second | first)
    return frozenset((a, b) for a, b in pairs if a != b)


def inverse(perm):
    return frozenset((b, a) for a, b in perm)


def swap(a, b):
    return frozenset({(a, b), (b, a)})


def generated(generators):
    elements = [IDENTITY]
    seen = set(elements)
    for element in elements:
        for product in {compose(g, element) for g in generators} - seen:
            seen.add(product)
            elements.append(product)
    return seen


def read_perm(perm):
    return frozenset((a, perm(a)) for a in perm.support)


def read(term):
    """One of the package's terms, through its public fields."""
    match term:
        case Atom():
            return "atom", term
        case Suspension(perm, variable):
            return "var", read_perm(perm), variable.token
        case Lam(binder, body):
            return "lam", binder, read(body)
        case Letrec(bindings, body):
            return "rec", tuple((a, read(e)) for a, e in bindings), read(body)
        case tuple() | list():
            if term and isinstance(term[0], str):
                return "fun", term[0], tuple(map(read, term[1:]))
            return "fun", type(term), tuple(map(read, term))
    return ("var", IDENTITY, term.token) if issubclass(type(term), Var) else ("fun", (term,), ())


def parts(e):
    match e:
        case "fun", _, args:
            return args
        case "lam", _, body:
            return (body,)
        case "rec", bindings, body:
            return (*[value for _, value in bindings], body)
    return ()


def binders(e):
    return [e[1]] if e[0] == "lam" else [a for a, _ in e[1]] if e[0] == "rec" else []


def mapped(function, e, rename=lambda a: a):
    match e:
        case "fun", symbol, args:
            return "fun", symbol, tuple(map(function, args))
        case "lam", a, body:
            return "lam", rename(a), function(body)
        case "rec", bindings, body:
            return "rec", tuple((rename(a), function(v)) for a, v in bindings), function(body)
    return e


def act(perm, e):
    match e:
        case "atom", a:
            return "atom", apply(perm, a)
        case "var", inner, x:
            return "var", compose(perm, inner), x
        case "sym", tag, rows:
            return "sym", tag, frozenset(tuple(apply(perm, a) for a in row) for row in rows)
    return mapped(lambda part: act(perm, part), e, lambda a: apply(perm, a))


def substitute(values, e):
    if e[0] == "var":
        return act(e[1], values[e[2]]) if e[2] in values else e
    return mapped(lambda part: substitute(values, part), e)


def variables(e):
    return {e[2]} if e[0] == "var" else set().union(*map(variables, parts(e)))


def all_atoms(e):
    own = {a for a, _ in e[1]} if e[0] == "var" else {e[1]} if e[0] == "atom" else set(binders(e))
    return own.union(*map(all_atoms, parts(e)))


def free(e):
    if e[0] == "atom":
        return {e[1]}
    if e[0] == "sym":
        return {a for row in e[2] for a in row}
    return set().union(*map(free, parts(e))) - set(binders(e))


def as_lambdas(bindings, body):
    e = "fun", "bindings", (*[value for _, value in bindings], body)
    for a, _ in reversed(bindings):
        e = "lam", a, e
    return e


def equivalent(s, t):
    """Definition 2.1."""
    match s, t:
        case ("fun", f, ss), ("fun", g, ts):
            return f == g and len(ss) == len(ts) and all(map(equivalent, ss, ts))
        case ("lam", a, e1), ("lam", b, e2):
            if a == b:
                return equivalent(e1, e2)
            return a not in free(e2) and equivalent(e1, act(swap(a, b), e2))
        case ("rec", ss, e1), ("rec", ts, e2):
            left = as_lambdas(ss, e1)
            orders = permutations(ts) if len(ss) == len(ts) else ()
            return any(equivalent(left, as_lambdas(order, e2)) for order in orders)
    return s == t
