"""Random closed programs that have a type and a value."""

from nomkanren import Lam, Letrec, atoms
from nomkanren.calculus import app, case, con

NAMES = atoms("x y z")
FUNCTION = ("fun", "nat", "nat")


def random_program(rng, type_="nat", depth=3, scope=None):
    """There are few names, so that they clash, and no binding needs itself."""
    scope = scope or {}
    name, other = rng.sample(NAMES, 2)

    def part(part_type):
        return random_program(rng, part_type, depth - 1, scope)

    def under(names, part_type):
        return random_program(rng, part_type, depth - 1, {**scope, **names})

    usable = [atom for atom, known in scope.items() if known == type_]
    roll = rng.random()
    if usable and (depth <= 0 or roll < 0.15):
        return rng.choice(usable)
    if depth > 0 and roll < 0.45:
        argument = rng.choice(("nat", FUNCTION))
        if type_ == "nat" and argument == "nat":
            return app(part(FUNCTION), part("nat"))
        return app(Lam(name, under({name: argument}, type_)), part(argument))
    if depth > 0 and roll < 0.8:
        types = {name: rng.choice(("nat", FUNCTION)), other: "nat"}
        first = under({name: None, other: None}, types[name])
        return Letrec(
            {name: first, other: under({**types, other: None}, "nat")}, under(types, type_)
        )
    if depth > 0 and roll < 0.87:
        return case(
            part("nat"), {"zero": part(type_), "succ": Lam(name, under({name: "nat"}, type_))}
        )
    if type_ == FUNCTION:
        return Lam(name, under({name: "nat"}, "nat"))
    return con("succ", part("nat")) if depth > -2 and rng.random() < 0.6 else con("zero")
