"""Seeded problems with variables as binders and EnvVars, each with values to try."""

from nomkanren import Atom, EnvVar, Lam, Letrec, NomkanrenError, Perm, atoms, permute, variables
from tests.generators import random_letrec, random_term, variant

NAMES = atoms("a b c d")
BINDERS, HOLES = variables("A B C D"), variables("X Y Z U")
ENVS = EnvVar("E"), EnvVar("F"), EnvVar("G")


class Abstraction:
    """Puts variables in the place of parts of ground terms, and keeps what they stood for."""

    def __init__(self, rng, envs, repeats):
        self.rng, self.envs, self.repeats, self.values = rng, envs, repeats, {}

    def variable(self, pool, value):
        rng, values = self.rng, self.values
        perm = Perm(rng.sample(NAMES, 2)) if rng.random() < 0.12 else Perm()
        value = permute(perm, value)
        unused = [v for v in pool if v not in values]
        same = [v for v in pool if v in values and (values[v] == value or rng.random() < 0.05)]
        choices = same if self.repeats and same and rng.random() < 0.7 else unused
        if not choices:
            return None
        chosen = rng.choice(choices)
        values.setdefault(chosen, value)
        return permute(perm, chosen)

    def binder(self, atom):
        return (self.rng.random() < 0.45 and self.variable(BINDERS, atom)) or atom

    def term(self, term, holes=0.0):
        rng = self.rng
        if rng.random() < holes and (hole := self.variable(HOLES, term)):
            return hole
        match term:
            case Atom():
                return self.binder(term)
            case Lam(binder, body):
                return Lam(self.binder(binder), self.term(body, 0.25))
            case Letrec(bindings, body):
                bindings, envs = list(bindings), []
                while rng.random() < self.envs / (1 + 2 * len(envs)):
                    size = rng.randint(0, len(bindings))
                    if env := self.variable(ENVS, tuple(bindings[:size])):
                        bindings, envs = bindings[size:], [*envs, env]
                pairs = [(self.binder(b), self.term(v, 0.25)) for b, v in bindings]
                return Letrec([*pairs, *envs], self.term(body, 0.25))
            case tuple():
                return (term[0], *[self.term(part, 0.25) for part in term[1:]])
        return term


def _ground(rng):
    if rng.random() < 0.55:
        return random_letrec(rng, rng.choice((0, 1, 1)), 0, rng.choice((1, 2, 2)), NAMES)
    return Lam(rng.choice(NAMES), random_term(rng, rng.choice((1, 2)), 0, NAMES))


def open_problem(rng, repeats=True, constraints=True):
    """Claims as `is_true` takes them, and values that have a fair chance to satisfy them."""
    while True:
        abstraction, term = Abstraction(rng, rng.choice((0, 0.7)), repeats), _ground(rng)
        try:
            other = variant(rng, term, NAMES)
            other = other if rng.random() < 0.15 else abstraction.term(other)
            claims = [("unifyo", abstraction.term(term), other)]
            for _ in range(rng.choice((0, 0, 1, 2)) if constraints else 0):
                subject = abstraction.term(rng.choice((term, _ground(rng))), 0.2)
                if rng.random() < 0.5:
                    claims.append(("fresho", abstraction.binder(rng.choice(NAMES)), subject))
                else:
                    claims.append(
                        ("neqo", subject, abstraction.term(rng.choice((term, _ground(rng)))))
                    )
        except NomkanrenError:  # One variable twice among a letrec's binders.
            continue
        if abstraction.values:
            return rng.sample(claims, len(claims)), abstraction.values


def random_value(rng, variable):
    if variable in BINDERS:
        return rng.choice(NAMES)
    if variable in HOLES:
        return random_term(rng, rng.choice((0, 0, 1)), 0, NAMES)
    binders = rng.sample(NAMES, rng.choice((0, 1, 1, 2)))
    return tuple((binder, random_term(rng, 0, 0, NAMES)) for binder in binders)


def nearby(rng, values):
    """These values, with one replaced, or with two atoms swapped in some."""
    if rng.random() < 0.5:
        variable = rng.choice(list(values))
        return values | {variable: random_value(rng, variable)}
    swap = Perm(rng.sample(NAMES, 2))
    return {v: permute(swap, each) if rng.random() < 0.6 else each for v, each in values.items()}
