"""Random problems have the solutions that Python's own arithmetic finds, however they are run."""

import operator
import os
import pickle
from itertools import product
from math import prod
from random import Random

import kanren
import pytest
from kanren.constraints import neq

import nomkanren as nk
from nomkanren import integers, lall, lany, run, unifyo, var, variables
from nomkanren.integers import atmosto, betweeno, distincto, equalo, labelo, lesso
from tests.laws.laws import _Elsewhere

NAMES = X, Y, Z = variables("X Y Z")
VALUES = range(-3, 4)
TIMES = int(os.environ.get("INTEGER_TEST_TIMES", "1"))  # For a longer run.
OPERATIONS = {"-": operator.sub, "//": operator.floordiv, "%": operator.mod}
OPERATIONS |= {"+": lambda *terms: sum(terms), "*": lambda *factors: prod(factors)}
# How each is built, what it means, how many arguments it has, and how deep they may be.
KINDS = {
    "equalo": (equalo, operator.eq, 2, 2),
    "lesso": (lesso, operator.lt, 2, 2),
    "atmosto": (atmosto, operator.le, 2, 2),
    "betweeno": (betweeno, lambda t, low, high: low <= t <= high, 3, 1),
    "distincto": (lambda *ts: distincto(ts), lambda *ts: len(set(ts)) == 3, 3, 1),
    "unifyo": (unifyo, operator.eq, 2, 0),
    "eq": (kanren.eq, operator.eq, 2, 0),
    "neqo": (nk.neqo, operator.ne, 2, 0),
    "pairs differ": (lambda *ts: nk.neqo(ts[:2], ts[2:]), lambda *ts: ts[:2] != ts[2:], 4, 0),
    "absento": (lambda s, *ts: nk.absento(s, [*ts]), lambda s, *ts: s not in ts, 3, 0),
    "numbero": (nk.numbero, lambda _: True, 1, 0),
}


def expression(rng, depth):
    if depth == 0 or rng.random() < 0.3:
        return rng.choice(NAMES) if rng.random() < 0.7 else rng.choice(VALUES)
    name = rng.choice(list(OPERATIONS))
    count = rng.choice((2, 2, 2, 3, 1, 0)) if name in "+*" else 2
    return name, *[expression(rng, depth - 1) for _ in range(count)]


def value(term, values):
    if type(term) is tuple:
        return OPERATIONS[term[0]](*[value(part, values) for part in term[1:]])
    return term if type(term) is int else values[term.token]


def formula(rng, depth=1):
    if depth and rng.random() < 0.25:
        return rng.choice([("noto", formula(rng, 0)), ("lany", formula(rng, 0), formula(rng, 0))])
    name = rng.choice([*KINDS, "equalo", "equalo", "lesso", "neqo"])
    return name, *[expression(rng, KINDS[name][3]) for _ in range(KINDS[name][2])]


def is_true(claim, values):
    name, *parts = claim
    if name in ("noto", "lany"):
        return any(is_true(part, values) for part in parts) == (name == "lany")
    try:
        return KINDS[name][1](*[value(part, values) for part in parts])
    except ZeroDivisionError:
        return False


def built(claim, names):
    name, *parts = claim
    if name in ("noto", "lany"):
        return getattr(nk, name)(*[built(part, names) for part in parts])
    return KINDS[name][0](*nk.substitute(dict(zip(NAMES, names)), parts))


def problem(rng):
    """Some formulas, with bounds among them in any order, and their solutions."""
    claims = [formula(rng) for _ in range(rng.randint(1, 3))]
    ranges = [range(rng.randint(-3, 0), rng.randint(1, 4)) for _ in NAMES]
    fits = [v for v in product(*ranges) if all(is_true(c, dict(zip("XYZ", v))) for c in claims)]
    claims += [("betweeno", x, each[0], each[-1]) for x, each in zip(NAMES, ranges)]
    return rng.sample(claims, len(claims)), set(fits)


def collected(body):
    found = var()
    return lall(nk.findallo(NAMES, body(*NAMES), found), nk.membero(NAMES, found))


def resumed(change=lambda answer: answer, **options):
    def wrapped(body):
        found = map(change, nk.answers(NAMES, body(*NAMES), **options))
        return lany(*[lall(answer.goal, unifyo(NAMES, answer.value)) for answer in found])

    return wrapped


def as_printed(body):
    """Each answer's entries are goals that say the same."""

    def goal(name, *arguments):
        if name != "in":
            return getattr(integers if name in integers.__all__ else nk, name)(*arguments)
        x, domain = arguments
        return lall(equalo(x, x), nk.project(x, lambda n: lall() if n in domain else lany()))

    def restated(answer):
        entries = [*answer.delayed, *[("neqo", *pair) for pair in answer.disequalities]]
        return lall(unifyo(NAMES, answer.value), *[goal(*entry) for entry in entries])

    found = map(restated, nk.answers(NAMES, body(*NAMES)))
    return lall(lany(*found), *[betweeno(x, -3, 3) for x in NAMES])


WRAPPERS = {
    "@relation": lambda body: nk.relation(body)(*NAMES),
    "compiled": lambda body: nk.relation(compiled=True)(body)(*NAMES),
    "@tabled": lambda body: nk.tabled(body)(*NAMES),
    "@tabled on nothing": lambda body: nk.tabled(lambda: body(*NAMES))(),
    "@tabled and compiled": lambda body: nk.tabled(compiled=True)(body)(*NAMES),
    "@coinductive": lambda body: nk.coinductive(body)(*NAMES),
    "noto of noto": lambda body: nk.noto(nk.noto(body(*NAMES))),
    "findallo": collected,
    "Answer.goal": resumed(),
    "pickled": resumed(lambda answer: pickle.loads(pickle.dumps(answer))),
    "as printed": as_printed,
    "distinct": resumed(distinct=True),
}


def seeds(count):
    return map(Random, range(count * TIMES))


def goals_of(claims):
    return [built(claim, NAMES) for claim in claims]


def body_of(claims):
    return lambda x, y, z: lall(*[built(claim, (x, y, z)) for claim in claims])


def test_labelling_gives_each_solution_once_in_any_order_of_goals():
    for rng in seeds(250):
        claims, solutions = problem(rng)
        goals = goals_of(claims)
        bounded = max(at for at, claim in enumerate(claims) if claim[0] == "betweeno") + 1
        goals.insert(rng.randint(bounded, len(goals)), labelo(rng.sample(NAMES, 3)))
        found = run(0, NAMES, *goals)
        assert set(found) == solutions, claims
        assert len(found) == len(solutions) or any(claim[0] == "lany" for claim in claims)


def test_with_no_bounds_narrowing_loses_no_solution():
    for rng in seeds(250):
        claims, values = [formula(rng) for _ in range(3)], rng.choices(range(-9, 10), k=3)
        claims = [claim for claim in claims if is_true(claim, dict(zip("XYZ", values)))]
        half_bounds = [
            rng.choice([atmosto(x, n + 1), atmosto(n - 1, x)]) for x, n in zip(NAMES, values)
        ]
        goals = [*goals_of(claims), *half_bounds, *map(unifyo, NAMES, values)]
        found = list(nk.answers(NAMES, *rng.sample(goals, len(goals))))
        assert found and not any(answer.delayed for answer in found), (claims, values)


def test_an_answer_that_shows_nothing_has_a_solution():
    for rng in seeds(150):
        claims, solutions = problem(rng)
        hidden = nk.relation(lambda claims: body_of(claims)(*variables(3)))
        found = list(nk.answers(0, hidden(claims)))
        assert bool(found) >= bool(solutions), claims
        assert solutions or all(each.delayed or each.disequalities for each in found), claims


@pytest.mark.parametrize("name", WRAPPERS)
def test_a_wrapper_changes_no_solution(name):
    for rng in seeds(12):
        claims, solutions = problem(Random(f"{name} {rng.random()}"))
        inside = [c for c in claims if rng.random() < (0.8 if c[0] != "betweeno" else 0.5)]
        outside = goals_of(claim for claim in claims if claim not in inside)
        if name == "noto of noto":
            outside += [betweeno(x, -3, 3) for x in NAMES]
        goal = WRAPPERS[name](body_of(inside))
        goals = [goal, *outside]
        goals = goals if name == "findallo" else rng.sample(goals, len(goals))
        found = nk.answers(NAMES, *goals, labelo(NAMES))
        assert {answer.value for answer in found} == solutions, claims


def test_kanrens_run_and_neq_find_the_same():
    for rng in seeds(25):
        claims, solutions = problem(rng)
        goals = [*goals_of(claims), neq(X, 1)]
        found = kanren.run(0, NAMES, *rng.sample(goals, len(goals)), labelo(NAMES))
        assert set(found) == {each for each in solutions if each[0] != 1}, claims


@pytest.mark.parametrize("executor", [None, _Elsewhere()], ids=["here", "in workers"])
@pytest.mark.filterwarnings("ignore:no candidate")
def test_counterexamples_are_the_solutions_that_break_the_claim(executor):
    for rng in seeds(8):
        claims, solutions = problem(rng)
        given = lall(*goals_of(claims), labelo(NAMES))
        if not any("'eq'" in repr(claim) for claim in claims):  # Its goals don't pickle.
            found = nk.counterexamples(NAMES, given, lesso(X, Y), executor=executor)
            assert {one.value for one in found} == {s for s in solutions if s[0] >= s[1]}, claims
