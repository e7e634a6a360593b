"""Functions that reach variables and atoms in other ways than through their arguments."""

import dataclasses
import pickle
from datetime import date

import kanren
import pytest
from kanren.constraints import neq

from nomkanren import (
    Atom,
    Lam,
    NomkanrenError,
    Rule,
    alpha_eq,
    answers,
    conde,
    constraint,
    findallo,
    lall,
    lany,
    membero,
    neqo,
    noto,
    open_variables,
    parse,
    project,
    relation,
    rewriteo,
    run,
    tabled,
    unifyo,
    var,
    variables,
)

X, Y, Z = variables("X Y Z")


def right_or_refused(query, right):
    try:
        assert query() == right
    except NomkanrenError as error:
        assert "copied" in str(error)


def test_an_atom_that_a_function_stores_during_the_query_is_a_constant():
    box = []

    @tabled
    def r(t, u):
        return conde([unifyo(t, box[0]), unifyo(u, 1)], [neqo(t, box[0]), unifyo(u, 2)])

    @relation
    def o(s, t):
        box.append(Atom())
        return lall(r(Atom(), s), r(box[0], t))

    assert run(0, (X, Y), o(X, Y)) == ((2, 1),)


def test_a_variable_in_a_functions_attribute_is_not_lost():
    @tabled
    def r(t, u):
        def f(x):
            return unifyo(f.u, x + 1)

        f.u = u
        return project(t, f)

    right_or_refused(lambda: run(0, Y, r(X, Y), unifyo(X, 1)), (2,))


def test_a_variable_in_a_local_class_is_not_lost():
    @tabled
    def r(t, u):
        class K:
            def __call__(self, x):
                return unifyo(u, x + 1)

        return project(t, K())

    right_or_refused(lambda: run(0, Y, r(X, Y), unifyo(X, 1)), (2,))


@dataclasses.dataclass
class Step:
    u: object
    k: object = dataclasses.field(compare=False)

    def add(self, x):
        return unifyo(self.u, x + self.k)

    def put(self, x):
        return unifyo(self.k, x + self.u)


def test_a_variable_in_an_uncompared_field_is_not_lost():
    @tabled
    def r(t, u):
        return project(t, Step(1, u).put)

    right_or_refused(lambda: run(0, Y, r(X, Y), unifyo(X, 1)), (2,))


def test_waiting_goals_that_differ_in_an_uncompared_field_are_two_answers():
    @tabled
    def r(t, u):
        return lany(*[project(t, Step(u, k).add) for k in (1, 2)])

    assert sorted(run(0, Y, r(X, Y), unifyo(X, 1))) == [2, 3]


@relation
def isz(x):
    return unifyo(x, Z)


def plainz(x):
    return unifyo(x, Z)


@pytest.mark.parametrize("goal", [lambda: noto(isz(X)), lambda: project(X, plainz)])
def test_distinct_sees_the_value_of_a_global_variable(goal):
    assert len(list(answers(X, membero(Z, [1, 2]), goal(), distinct=True))) == 2


@pytest.mark.parametrize("goal", [lambda: noto(isz(X)), lambda: project(X, plainz)])
def test_an_answer_pickles_though_its_function_uses_a_global_variable(goal):
    (answer,) = answers(X, goal())
    answer = pickle.loads(pickle.dumps(answer))
    assert run(0, X, answer.goal, unifyo(Z, 1), membero(X, [1, 2])) == run(
        0, X, goal(), unifyo(Z, 1), membero(X, [1, 2])
    )


def test_a_table_begins_again_only_a_few_times_for_many_outer_variables():
    many, runs = variables(300), []

    @tabled
    def p(x):
        runs.append(1)
        return unifyo(x, many)

    assert run(0, X, p(X), unifyo(many, tuple(range(300)))) == (tuple(range(300)),)
    assert len(runs) <= 4


def test_a_global_variable_keeps_its_value_through_a_table():
    @tabled
    def t(x):
        return project(x, plainz)

    assert run(0, Y, unifyo(Z, ("f", Y)), t(X), unifyo(X, ("f", 1))) == (1,)


def test_a_negation_keeps_a_global_variables_value_through_a_table():
    @tabled
    def t(x):
        return noto(isz(x))

    assert run(0, Y, unifyo(Z, ("f", Y)), t(X), unifyo(X, ("f", 1)), membero(Y, [1, 2])) == (2,)


def test_a_global_variable_keeps_an_atom_that_a_table_made():
    @tabled
    def t(x):
        return lall(unifyo(Z, Atom()), project(x, plainz))

    assert len(run(0, X, t(X), unifyo(X, Z))) == 1


def test_two_answer_goals_keep_both_negations():
    p, q = answers(X, membero(Z, [1, 2]), noto(isz(X)))
    (both,) = answers(X, p.goal, q.goal)
    assert run(0, X, both.goal, membero(X, [1, 2, 3])) == (3,)


count = 0


def counting(x):
    global count
    count += 1
    count_ten()
    return unifyo(x, Z)


def count_ten():
    global count
    count += 10


def test_copied_function_still_writes_its_globals():
    @tabled
    def t(x):
        return project(x, counting)

    assert run(0, Z, t(X), unifyo(X, 1)) == (1,)
    assert count == 11


@constraint
def equalz(x):
    return None if open_variables(x) else unifyo(x, Z)


@pytest.mark.parametrize(
    "goal", [lambda: noto(noto(isz(X))), lambda: project(X, plainz), lambda: equalz(X)]
)
def test_a_pickled_goal_keeps_the_value_of_a_global_variable(goal):
    (answer,) = answers(X, unifyo(Z, 1), goal())
    assert run(0, X, pickle.loads(pickle.dumps(answer)).goal, membero(X, [1, 2])) == (1,)


def test_waiting_goals_with_equal_constants_are_one_answer():
    @relation
    def other_day(x):
        return noto(unifyo(x, date(2020, 1, 1)))

    @tabled
    def p(x):
        return conde([other_day(x)], [p(x), other_day(x)])

    assert len(list(answers(X, p(X), timeout=20))) == 1


def test_a_name_that_ends_in_a_number_is_not_taken_for_a_new_variable():
    @relation
    def is_one(x):
        new = kanren.var()
        return lall(unifyo(new, 1), unifyo(x, new))

    named = var(f"x_{int(kanren.var().token[1:]) + 1}")
    assert run(0, named, noto(is_one(named)), unifyo(named, 2)) == (2,)


def test_a_name_that_starts_with_an_underscore_is_a_name():
    assert next(answers(X, neqo(X, var("_other")))).disequalities == ((var("_other"), X),)


def test_findallo_keeps_an_untouched_variable_that_kanren_constrains():
    assert run(0, Y, neq(Z, 1), findallo(Z, unifyo(1, 1), Y), membero(Z, [1, 2])) == ([2],)


def test_a_compiled_relation_may_be_given_a_goal():
    @relation(compiled=True)
    def both(goal, x):
        return lall(goal, unifyo(x, 1))

    assert run(0, (X, Y), both(unifyo(Y, 2), X)) == ((1, 2),)


def test_a_rules_own_names_need_no_copying():
    a = Atom("a")

    @tabled
    def r(t, u):
        n, v = Atom(), var()
        rule = Rule(Lam(n, ("f", v)), Lam(n, v))
        return project(t, lambda x: rewriteo(rule, x, u))

    (got,) = run(0, Y, r(X, Y), unifyo(X, Lam(a, ("f", a))))
    assert alpha_eq(got, Lam(a, a))


@pytest.mark.parametrize(("text", "value"), [(r"\A. 0", "1"), ("letrec A = 0; a = 1 in 0", "a")])
@pytest.mark.parametrize("use", ["project", "constraint", "rewriteo"])
def test_a_goal_refuses_an_ill_formed_term_that_a_table_has_copied(text, value, use):
    def never(_):
        raise AssertionError("a user's function got an ill-formed term")

    goal = {
        "project": lambda term: project(term, never),
        "constraint": constraint(never),
        "rewriteo": lambda term: rewriteo(Rule(var("M"), 0), term, 0),
    }[use]
    assert run(0, 0, unifyo(var("A"), parse(value)), tabled(goal)(parse(text))) == ()
