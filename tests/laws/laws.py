"""The laws: each is another way to run a program, which must not change its solutions."""

import pickle
import warnings
from concurrent.futures import Executor, Future
from itertools import count
from random import Random
from unittest.mock import patch

import cloudpickle
import kanren

import nomkanren as nk
from nomkanren import lall, lany, run, unifyo, var
from tests.laws.drawing import CYCLES, X
from tests.laws.goals import LOCAL, built, with_terms

# The clock goes on by one whenever a search looks at it, so a case ends alike on any machine.
PATIENCE = 6_000
NUMBER = var("Number")


class Broken(AssertionError):
    pass


def plain(case, change=lambda term, _: term):
    return lall(*[built(with_terms(goal, change)) for goal in case.goals])


def closing_over(decorator):
    return lambda case: decorator(lambda: plain(case))()


def on_variables(decorator):
    def wrapped(case):
        def body(*values):
            new = [
                nk.EnvVar(var().token) if type(v) is nk.EnvVar else var() for v in case.variables
            ]
            names = dict(zip(case.variables, new))
            goal = plain(case, lambda term, _: nk.substitute(names, term))
            return lall(*map(unifyo, new, values), goal)

        return decorator(body)(*case.variables)

    return wrapped


def on_terms(decorator):
    """Whole terms are its arguments, ill formed or not."""

    def wrapped(case):
        terms = {}
        for goal in case.goals:
            with_terms(goal, lambda t, letter: letter in "ts" and terms.update({id(t): t}))
        terms = {key: t for key, t in terms.items() if repr(LOCAL) not in repr(t)}

        def body(*values):
            given = dict(zip(terms, values))
            return plain(case, lambda t, letter: given.get(id(t), t) if letter in "ts" else t)

        return decorator(body)(*terms.values())

    return wrapped


def collected(case):
    found = var()
    return lall(nk.findallo(case.variables, plain(case), found), nk.membero(case.variables, found))


def resumed(change=lambda answer: answer, **options):
    def wrapped(case):
        found = nk.answers(case.variables, plain(case), timeout=PATIENCE, **options)
        found = map(change, found)
        return lany(*[lall(one.goal, _bound_to(case.variables, one.value)) for one in found])

    return wrapped


def _bound_to(variables, values):
    return lall(*map(unifyo, variables, values))


def _compiled(kind):
    return kind(compiled=True)


# These must also give no more answers than the plain program.
WRAPPERS = {
    "@relation": on_terms(nk.relation),
    "@tabled on variables": on_variables(nk.tabled),
    "@tabled on terms": on_terms(nk.tabled),
    "@tabled on nothing": closing_over(nk.tabled),
    "@tabled twice": on_variables(lambda f: nk.tabled(lambda *args: nk.tabled(f)(*args))),
    "@tabled and compiled": on_variables(_compiled(nk.tabled)),
    "compiled on variables": on_variables(_compiled(nk.relation)),
    "compiled on terms": on_terms(_compiled(nk.relation)),
    "findallo": collected,
    "Answer.goal": resumed(),
    "Answer.goal, pickled": resumed(lambda answer: pickle.loads(cloudpickle.dumps(answer))),
    "distinct": resumed(distinct=True),
}


def _trials(case, with_cycles=False):
    """A goal that gives the variables each trial's values in turn, and `NUMBER` its place."""
    goals = [_bound_to(case.variables, map(trial.get, case.variables)) for trial in case.trials]
    if with_cycles:
        others = [each for each in case.variables if each != X]
        rest = _bound_to(others, map(case.trials[0].get, others))
        goals += [lall(rest, nk.unfoldo(cycle, X)) for cycle in CYCLES]
    return lany(*[lall(unifyo(NUMBER, place), goal) for place, goal in enumerate(goals)])


def _solutions(*goals, may_wait=False):
    """The trials that have an answer."""
    found = list(nk.answers(NUMBER, *goals, timeout=PATIENCE))
    if not may_wait and any(answer.delayed for answer in found):
        raise Broken(f"a goal waits though all is ground: {found}")
    return {answer.value for answer in found}


def _require_same(expected, found):
    if set(expected) != set(found):
        raise Broken(f"the solutions are the trials {sorted(found)}, not {sorted(expected)}")


def _true_trials(case):
    return [place for place, trial in enumerate(case.trials) if case.holds_on(trial)]


def any_order(case, rng):
    goals = [*map(built, case.goals), _trials(case)]
    _require_same(_true_trials(case), _solutions(*rng.sample(goals, len(goals))))


def invisible(wrapper):
    def law(case, rng):
        # The occurs check makes order matter to a cyclic value, so both get it at the same point.
        has_cycles = rng.random() < 0.2
        is_last = rng.random() < 0.7 or wrapper.__qualname__.startswith(("resumed", "collected"))
        order = slice(None, None, 1 if is_last else -1)
        trials, goals = _trials(case, has_cycles), (plain(case), wrapper(case))
        # The other items of findallo's list keep their own variables, and what waits on those.
        may_wait = wrapper is collected
        expected, found = (_solutions(*[goal, trials][order], may_wait=may_wait) for goal in goals)
        _require_same(_true_trials(case), [n for n in expected if n < len(case.trials)])
        _require_same(expected, found)
        if is_last and rng.random() < 0.5:
            before, after = (len(run(0, 0, goal, timeout=PATIENCE)) for goal in goals)
            if after > before:
                raise Broken(f"it has {after} answers, not {before}")

    return law


def coinductive(case, rng):
    if not case.uses("patho"):  # Cycles would give it endlessly many paths.
        goal = rng.choice([on_variables, on_terms, closing_over])(nk.coinductive)(case)
        _require_same(_true_trials(case), _solutions(*rng.sample([goal, _trials(case)], 2)))


def double_negation(case, rng):
    goals = nk.noto(nk.noto(plain(case))), _trials(case)
    _require_same(_true_trials(case), _solutions(*rng.sample(goals, 2)))


def kanrens_run(case, rng):
    goals = [*map(built, case.goals), _trials(case)]
    # An `eq` may leave a goal waiting, and before any goal of ours it has no occurs check.
    query = kanren.lall(unifyo(0, 0), *rng.sample(goals, len(goals)), lall())
    _require_same(_true_trials(case), _solutions(lambda _: _as_states(query)))


def _as_states(query):
    return ({NUMBER: number} for number in kanren.run(0, NUMBER, query))


class _Elsewhere(Executor):
    """Runs a task at once, but pickles it and its result as a pool would."""

    def submit(self, *task):
        function, *arguments = pickle.loads(cloudpickle.dumps(task))
        future = Future()
        future.set_result(pickle.loads(cloudpickle.dumps(function(*arguments))))
        return future


def checking(case, rng):
    if case.uses("patho"):  # There a tabled relation runs as a plain one.
        return
    executor = None if case.uses("eq", "isinstanceo") or rng.random() < 0.5 else _Elsewhere()
    given = lall(*rng.sample([plain(case), _trials(case)], 2))
    found = nk.counterexamples(NUMBER, given, lany(), executor=executor, timeout=PATIENCE * 10)
    _require_same(_true_trials(case), [answer.value for answer in found])


LAWS = {
    "any order": any_order,
    **{name: invisible(wrapper) for name, wrapper in WRAPPERS.items()},
    "@coinductive": coinductive,
    "noto of noto": double_negation,
    "kanren's run": kanrens_run,
    "counterexamples, with or without workers": checking,
}


def verdict(name, case, seed):
    """None if the law holds of the case, or else an exception: `SearchLimit` if undecided."""
    with patch("nomkanren.deadline.monotonic", count().__next__), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            LAWS[name](case, Random(seed))
        except Exception as error:
            # The manual lists the cyclic values that are refused, since no term denotes them.
            return None if "cyclic value" in str(error) else error
    return None
