"""Seeded random terms, and problems that have a fair chance of being solvable."""

from random import Random

from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from nomkanren import Atom, Lam, Letrec, Perm, atoms, free_atoms, permute, variables

ATOMS = atoms("a b c d e")
VARIABLES = variables("X Y Z U")


def seeded(examples):
    """Run a test with this many generators of random numbers, the same ones every time."""
    randoms = st.integers(0, 2**40).map(Random)
    chosen = settings(
        max_examples=examples,
        derandomize=True,
        deadline=None,
        database=None,
        phases=[Phase.generate],
    )
    return lambda test: chosen(given(rng=randoms)(test))


def random_perm(rng, names=ATOMS):
    return Perm(*[rng.sample(names, rng.choice((2, 2, 3))) for _ in range(rng.choice((1, 1, 2)))])


def random_variable(rng, names=ATOMS):
    variable = rng.choice(VARIABLES)
    return permute(random_perm(rng, names), variable) if rng.random() < 0.35 else variable


def random_letrec(rng, depth, holes=0.0, size=3, names=ATOMS):
    binders = rng.sample(names, size)
    values = [random_term(rng, rng.randrange(depth + 1), holes, names) for _ in range(size + 1)]
    if rng.random() < 0.3:  # Like bindings are what symmetries come from.
        values = [rng.choice(values[:2]) for _ in values]
    return Letrec(zip(binders, values), values[-1] if rng.random() < 0.6 else 0)


def random_term(rng, depth, holes=0.0, names=ATOMS):
    if rng.random() < holes:
        return random_variable(rng, names)
    if depth <= 0:
        return rng.choice(names) if rng.random() < 0.75 else rng.choice((0, 1))
    roll = rng.random()
    if roll < 0.25:
        return Lam(rng.choice(names), random_term(rng, depth - 1, holes, names))
    if roll < 0.5:
        return random_letrec(rng, depth - 1, holes, rng.choice((1, 2, 2, 3)), names)
    arguments = [random_term(rng, depth - 1, holes, names) for _ in range(rng.choice((1, 2, 2)))]
    return ("f", *arguments)


def with_parts(term, function):
    match term:
        case Lam(binder, body):
            return Lam(binder, function(body))
        case Letrec(bindings, body):
            return Letrec([*[(a, function(e)) for a, e in bindings], *term.envs], function(body))
        case tuple():
            return (term[0], *map(function, term[1:]))
    return term


def variant(rng, term, names=ATOMS):
    """The same ground term, with other binder names and another order of bindings."""
    term = with_parts(term, lambda part: variant(rng, part, names))
    if isinstance(term, Letrec):
        term = Letrec(rng.sample(term.bindings, len(term.bindings)), term.body)
    unused = [atom for atom in names if atom not in free_atoms(term)]
    if isinstance(term, Lam | Letrec) and len(unused) > 1:
        term = permute(Perm(rng.sample(unused, rng.randint(2, len(unused)))), term)
    return term


def perturbed(rng, term, holes, slips=0.0, names=ATOMS):
    """Some parts become variables, and some atoms change."""

    def change(part):
        if rng.random() < holes:
            return random_variable(rng, names)
        if isinstance(part, Atom) and rng.random() < slips:
            return rng.choice(names)
        return with_parts(part, change)

    return with_parts(term, change)


def random_problem(rng, size=None):
    size = size or rng.choice((2, 3, 3))
    roll = rng.random()
    if roll < 0.25:
        return [random_letrec(rng, 1, 0.6, size) for _ in range(2)]
    if roll < 0.35:
        x = rng.choice(VARIABLES)
        return ("f", x, x), ("f", permute(random_perm(rng), x), random_letrec(rng, 1, 0.4, size))
    term = random_letrec(rng, 2 if size < 4 else 1, 0, size) if roll < 0.8 else random_term(rng, 3)
    sides = term, variant(rng, term)
    return [perturbed(rng, side, rng.choice((0, 0.15, 0.4)), 0.03) for side in sides]
