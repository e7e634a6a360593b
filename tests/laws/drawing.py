"""Small random programs, and values to try them on."""

from typing import Any, NamedTuple

from cons import cons

from nomkanren import EnvVar, Lam, Letrec, Perm, atoms, open_variables, parse, permute, variables
from tests.laws.goals import KINDS, LOCAL, is_true, nodes
from tests.laws.model import Pair, value_of

a, b, c = atoms("a b c")
X, Y, A, B = variables("X Y A B")
E, F = EnvVar("E"), EnvVar("F")
SWAPS = Perm((a, b)), Perm((b, c)), Perm((a, b, c))

_TERMS = [a, b, c, 0, 1, True, "s", ("f", a), ("f", 0), [], [0], [a, 0], Lam(a, a), Lam(c, a)]
_TERMS += [Lam(b, 0), Pair(a, 0), Letrec({a: b}, a), Letrec({a: 0, c: 1}, 0), ("f", b, b)]
_BINDERS = [a, a, b, b, c, c, 1, ("f", 0)]
_ENVIRONMENTS = [(), (), ((a, 0),), ((b, a),), ((c, 1),), ((c, 0), (b, 1)), ((c, c),)]
VALUES = {X: _TERMS, Y: _TERMS, A: _BINDERS, B: _BINDERS, E: _ENVIRONMENTS, F: _ENVIRONMENTS}
CYCLES = [parse(f"letrec x = {text} in x") for text in ("f(x)", "f(a, x)", "[0 | x]")]


class Case(NamedTuple):
    """The conjunction of some `goals`, and `trials`: dicts that give each variable a value."""

    goals: tuple[Any, ...]
    trials: tuple[dict[Any, Any], ...]

    @property
    def variables(self):
        terms = [node[1:] for goal in self.goals for node in nodes(goal)]
        return open_variables(terms)

    def uses(self, *names):
        return any(node[0] in names for goal in self.goals for node in nodes(goal))

    @property
    def mixes_true_with_numbers(self):
        """True unifies with 1 but is no number, so there the manual says that order matters."""
        values = [self.goals, [trial[v] for trial in self.trials for v in self.variables]]
        return self.uses("numbero", "lesso", "betweeno", "distincto") and "True" in repr(values)

    def holds_on(self, trial):
        values = {variable: value_of(variable, term) for variable, term in trial.items()}
        return all(is_true(goal, values) for goal in self.goals)


class _Drawer:
    def __init__(self, rng):
        self.rng = rng
        self.has_local = False
        self.binders = [a, b] + rng.choice([[], [], [A], [A, A, B]])
        self.envs = rng.choice([[], [], [], [E], [E, F]])

    def variable(self):
        variable = self.rng.choice([X, X, Y, *self.binders[2:3]])
        return permute(self.rng.choice(SWAPS), variable) if self.rng.random() < 0.15 else variable

    def term(self, depth):
        rng = self.rng
        if depth == 0 or rng.random() < 0.35:
            return self.variable() if rng.random() < 0.6 else rng.choice(_TERMS[:7])
        s, t = self.term(depth - 1), self.term(depth - 1)
        roll = rng.random()
        if roll < 0.25:
            return Lam(rng.choice(self.binders), s)
        if roll < 0.5:
            return self.letrec([s, t], self.term(0))
        return rng.choice([("f", s), ("f", s), ("f", s, t), [s, t], cons(s, Y), Pair(s, t)])

    def letrec(self, values, body):
        names = dict.fromkeys(self.rng.sample(self.binders, self.rng.choice((1, 2))))
        rests = self.rng.sample(self.envs, min(len(self.envs), self.rng.choice((0, 1, 1))))
        return Letrec([*list(zip(names, values))[self.rng.random() < 0.2 :], *rests], body)

    def like(self, term):
        """Mostly of the same shape, so that the two have a fair chance to unify."""
        rng = self.rng
        if rng.random() < 0.25 or term is LOCAL:
            return self.term(rng.choice((0, 0, 1)))
        match term:
            case Lam(_, body):
                return Lam(rng.choice(self.binders), self.like(body))
            case Letrec(bindings, body):
                values = [self.like(value) for _, value in bindings[::-1]]
                return self.letrec([*values, self.term(0)], self.like(body))
            case ("f", *parts):
                return ("f", *map(self.like, parts))
            case [*parts]:
                return list(map(self.like, parts))
            case Pair(left, right):
                return Pair(self.like(left), self.like(right))
        return term if rng.random() < 0.4 else self.term(1)

    def goal(self, depth):
        rng = self.rng
        kinds = {
            name: kind.weight
            for name, kind in KINDS.items()
            if (depth or not set("gl") & set(kind.shape)) and (self.envs or "e" not in kind.shape)
        }
        (name,) = rng.choices(list(kinds), list(kinds.values()))
        arguments = []
        for letter in KINDS[name].shape:
            arguments.append(self.argument(letter, arguments, depth))
        return name, *arguments

    def argument(self, letter, earlier, depth):
        rng = self.rng
        if letter == "l":
            outer, self.has_local = self.has_local, True
            goal, self.has_local = self.goal(depth - 1), outer
            return goal
        if self.has_local and letter in "tsv" and rng.random() < 0.4:
            return LOCAL if letter == "v" else rng.choice([LOCAL, ("f", LOCAL), ("f", X, LOCAL)])
        return {
            "t": lambda: self.term(rng.choice((0, 1, 1, 2))),
            "s": lambda: self.like(earlier[-1]),
            "v": self.variable,
            "n": lambda: rng.choice([*self.binders, self.variable()]),
            "e": lambda: rng.choice(self.envs),
            "p": lambda: rng.choice(SWAPS),
            "g": lambda: self.goal(depth - 1),
        }[letter]()


def drawn(rng):
    return next(c for c in iter(lambda: _drawn(rng), None) if not c.mixes_true_with_numbers)


def _drawn(rng):
    """Most random programs have no solution, so we prefer goals and values that fit."""
    drawer = _Drawer(rng)
    trials = [{v: rng.choice(values) for v, values in VALUES.items()} for _ in range(10)]
    goals, fitting = [], trials
    for _ in range(rng.choice((1, 2, 2, 3))):
        for _ in range(4):
            goal = drawer.goal(rng.choice((0, 1, 2)))
            if left := [trial for trial in fitting if Case((goal,), ()).holds_on(trial)]:
                fitting = left
                break
        goals.append(goal)
    case = Case(tuple(goals), ())
    used = case.variables or (X,)
    near = [fitting[0] | {v: rng.choice(VALUES[v])} for v in rng.choices(used, k=3)]
    return case._replace(trials=(*fitting[:2], *near, trials[-1]))
