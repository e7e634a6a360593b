"""Making a case that breaks a law as small as it will go."""

from nomkanren import Lam, Letrec
from tests.laws.goals import KINDS
from tests.laws.model import Pair


def shrunk(case, is_broken):
    while smaller := next(filter(is_broken, _smaller_cases(case)), None):
        case = smaller
    return case


def _without_one(items):
    return [(*items[:at], *items[at + 1 :]) for at in range(len(items))]


def _with_one_smaller(items, smaller):
    for at, item in enumerate(items):
        yield from ((*items[:at], each, *items[at + 1 :]) for each in smaller(at, item))


def _smaller_cases(case):
    yield from (case._replace(goals=goals) for goals in _without_one(case.goals) if goals)
    yield from (case._replace(trials=trials) for trials in _without_one(case.trials) if trials)
    for goals in _with_one_smaller(case.goals, lambda _, goal: _smaller_goals(goal)):
        yield case._replace(goals=goals)


def _smaller_goals(goal):
    name, *arguments = goal
    shape = KINDS[name].shape
    yield from (each for letter, each in zip(shape, arguments) if letter == "g")

    def smaller(at, argument):
        if shape[at] in "gl":
            return _smaller_goals(argument)
        return _smaller_terms(argument) if shape[at] in "ts" else ()

    yield from ((name, *each) for each in _with_one_smaller(arguments, smaller))


def _smaller_terms(term):
    match term:
        case Lam(binder, body):
            parts, make = [body], lambda parts: Lam(binder, *parts)
        case Letrec(bindings, body):
            yield from (Letrec(each, body) for each in _without_one([*bindings, *term.envs]))
            parts = [*dict(bindings).values(), body]
            make = lambda p: Letrec([*zip(dict(bindings), p), *term.envs], p[-1])  # noqa: E731
        case Pair(left, right):
            parts, make = [left, right], lambda parts: Pair(*parts)
        case tuple() | list():
            parts, make = term, type(term)
        case _:
            yield from [0] * (term != 0)
            return
    yield from parts
    yield from map(make, _with_one_smaller(parts, lambda _, part: _smaller_terms(part)))
