"""What goes into a table or a coinductive call, and what comes out."""

from collections import namedtuple

import kanren
import pytest
from cons import cons
from kanren.constraints import neq, typeo

from nomkanren import (
    Atom,
    EnvVar,
    Lam,
    Letrec,
    NomkanrenError,
    Perm,
    absento,
    alpha_eq,
    answers,
    atoms,
    coinductive,
    conda,
    conde,
    findallo,
    lall,
    lany,
    matcho,
    membero,
    neqo,
    noto,
    numbero,
    onceo,
    parse,
    permute,
    project,
    relation,
    run,
    tabled,
    unfoldo,
    unifyo,
    var,
    variables,
)
from tests.building import Box, holds, in_both_orders

A, B, X, Y, Z = variables("A B X Y Z")
E, F = EnvVar("E"), EnvVar("F")
a, b, c = atoms("a b c")
LOOP = parse("letrec x = f(x) in x")


def test_an_answer_is_linked_to_its_callers_variables_and_not_only_up_to_alpha():
    same = tabled(lambda s, t: noto(neqo(s, t)))
    assert in_both_orders(A, same(Lam(A, 0), Lam(A, A)), unifyo(A, b)) == ()


def test_left_recursion_ends_with_an_unknown_binder():
    @tabled
    def loop(t):
        return conde([loop(t)], [lall()])

    assert len(run(0, (A, X), loop(Lam(A, X)), timeout=30)) == 1


def test_true_and_one_are_different_calls():
    assert run(0, X, membero(X, [True, 1]), tabled(lambda x: numbero(x))(X)) == (1,)


def test_a_table_sees_the_value_of_a_variable_that_it_closes_over():
    choose = tabled(lambda y: conda([unifyo(X, 1), unifyo(y, "one")], [unifyo(y, "other")]))
    assert run(0, Y, unifyo(X, 2), choose(Y)) == ("other",)


def test_an_atom_that_a_function_argument_closes_over_is_not_renamed():
    callo = tabled(lambda p, y: project(p, lambda p: p(y)))

    @relation
    def identity(out):
        x, y = Atom(), var()
        return lall(callo(lambda v: unifyo(v, x), y), unifyo(out, Lam(x, y)))

    assert alpha_eq(run(0, Y, identity(Y)), (Lam(a, a),))


@pytest.mark.parametrize("kind", [tabled, coinductive])
def test_an_ill_formed_argument_fails_in_either_order(kind):
    same = kind(lambda s, t: unifyo(s, t))
    assert in_both_orders(A, membero(A, [a, b, 1]), same(Letrec({A: 0, b: 1}, 0), Y)) == (a,)


def test_a_cyclic_argument_can_be_permuted():
    swapped = tabled(lambda x, y: unifyo(y, permute(Perm((a, b)), x)))
    found = run(0, Y, unfoldo(parse("letrec x = f(a, x) in x"), X), swapped(X, Y))
    assert alpha_eq(found, (parse("letrec x = f(b, x) in x"),))


def test_a_disequality_that_only_a_cycle_can_break_is_kept():
    apart = tabled(lambda x: neqo(x, ("f", x)))
    assert in_both_orders(0, apart(X), unfoldo(LOOP, X)) == ()


def test_a_waiting_letrec_equation_does_not_split_again():
    s, t = parse("letrec a = X; $E in 0"), parse("letrec b = 1; $F in 0")
    assert len(run(0, (E, F, X), tabled(lambda s, t: unifyo(s, t))(s, t))) == 2
    assert len(run(0, Y, findallo((E, F, X), unifyo(s, t), Y))) == 1


def test_a_goal_that_waits_through_a_table_may_still_tie_cycles():
    knot = coinductive(lambda x, y: project(x, lambda v: unifyo(y, ("f", v, y))))
    outer = tabled(lambda x, y: knot(x, y))
    assert len(run(0, Y, outer(X, Y), unifyo(X, 1))) == 1


def test_a_goal_that_waits_through_a_table_stays_in_its_proof():
    @relation
    def leaf(x):
        return unifyo(x, x)

    @tabled
    def outer(x):
        return project(x, lambda v: leaf(v))

    proof = next(answers(X, outer(X), unifyo(X, 1), proofs=True)).proof
    assert [(p.name, [q.name for q in p.premises]) for p in proof] == [("outer", ["leaf"])]


def test_a_compiled_table_gives_lists_as_lists():
    greeting = tabled(compiled=True)(lambda words, rest: unifyo(words, cons("good", "day", rest)))
    assert [type(words) for words in run(0, X, greeting(X, []))] == [list]


def test_a_noto_off_the_recursion_leaves_a_ground_coinductive_call_one_answer():
    bad = coinductive(lambda n: unifyo(n, -1))

    @coinductive
    def live(n):
        return lall(noto(bad(n)), lany(*[live(m) for m in range(4)]))

    assert run(0, "yes", live(0), timeout=30) == ("yes",)


Point = namedtuple("Point", "x y")


@pytest.mark.parametrize("kind", [tabled, coinductive])
@pytest.mark.parametrize(
    "twins", [(1, 1.0), (0, False), ((1, 2), Point(1, 2)), (Lam(a, 1), Lam(a, True))]
)
def test_terms_that_unify_but_differ_in_class_are_different_calls(kind, twins):
    def spelling(term):
        return repr(term.body if isinstance(term, Lam) else term)

    is_first = kind(lambda t: project(t, lambda v: unifyo(spelling(v), spelling(twins[0]))))
    assert [holds(is_first(twins[0]), is_first(twin)) for twin in twins] == [True, False]


def test_answers_that_differ_in_class_are_all_given():
    either = tabled(lambda x: membero(x, [True, 1, 1.0, 1]))
    assert list(map(repr, run(0, X, either(X)))) == ["True", "1", "1.0"]


@pytest.mark.parametrize("kind", [relation, tabled, coinductive, relation(compiled=True)])
def test_an_ill_formed_argument_that_no_goal_uses_does_no_harm(kind):
    ignore = kind(lambda t, out: lany(unifyo(t, var()), unifyo(out, "unused")))
    assert in_both_orders(Y, unifyo(A, 1), ignore(Lam(A, 0), Y)) == ("unused",)


def test_an_environment_comes_out_of_a_table_in_no_order():
    fill = tabled(lambda x: lall(unifyo(x, E), unifyo(E, ((a, 0), (b, 1)))))
    assert holds(fill(X), unifyo(X, ((b, 1), (a, 0))))


HIDDEN = Box(X)


@pytest.mark.parametrize("find", [lambda: X, lambda: var("X"), lambda: HIDDEN.content])
@pytest.mark.parametrize(
    "use",
    [
        lambda x, y: membero(y, x),
        lambda x, y: matcho([y], x),
        lambda x, y: onceo(unifyo(x, [y])),
        lambda x, y: conda([unifyo(x, [])], [unifyo(y, 2)]),
        lambda x, y: findallo(x, lall(), [[y]]),
        lambda x, y: kanren.membero(y, x),
    ],
)
def test_an_older_variable_is_an_argument_however_the_function_gets_at_it(find, use):
    inner = tabled(lambda y: use(find(), y))
    outer = tabled(lambda y: inner(y))
    assert run(0, Y, unifyo(X, [2]), outer(Y), timeout=30) == (2,)


def test_answers_from_before_an_older_variable_turned_up_come_once():
    @relation
    def later(n, goal):
        return later(n - 1, goal) if n else goal

    @tabled
    def someo(y):
        return lany(unifyo(y, 0), later(50, unifyo(y, X)), later(99, unifyo(y, Z)), someo(y))

    found = run(0, (X, Y), membero(X, [0, 1]), unifyo(Z, 2), someo(Y))
    assert sorted(found) == [(0, 0), (0, 2), (1, 0), (1, 1), (1, 2)]


def test_an_atom_inside_an_object_is_not_renamed_in_a_call():
    is_inside = tabled(lambda box, x: unifyo(box.content, x))

    @relation
    def compare():
        x, y = atoms(2)
        box = Box(x)
        return lall(is_inside(box, x), noto(is_inside(box, y)))

    assert holds(compare())


@pytest.mark.parametrize("hide", [Box, lambda v: lambda: v])
def test_an_answer_that_would_lose_a_value_inside_an_object_is_refused(hide):
    @tabled
    def wrapo(out):
        inner = var()
        return lall(unifyo(inner, 1), unifyo(out, hide(inner)))

    with pytest.raises(NomkanrenError, match="can't be copied"):
        run(0, X, wrapo(X))


def test_a_goal_that_waits_with_a_variable_inside_an_object_is_refused():
    @tabled
    def copyo(x, y):
        box = Box(y)
        return project(x, lambda v: unifyo(box.content, v))

    with pytest.raises(NomkanrenError, match="still waits"):
        run(0, Y, copyo(X, Y), unifyo(X, 1))


def test_a_goal_that_waits_through_a_table_keeps_its_ancestors():
    @coinductive(compare=("stream",), on_cycle=lambda stream, total: unifyo(total, 0))
    def sumo(stream, total):
        head, tail, rest = variables(3)

        def add(item):
            return lall(sumo(tail, rest), project(rest, lambda n: unifyo(total, item + n)))

        return lall(unifyo(stream, ("cons", head, tail)), project(head, add))

    ring = coinductive(lambda s, x: unifyo(s, ("cons", 3, ("cons", x, s))))
    for wrap in (relation, tabled):
        whole = wrap(lambda s, total: sumo(s, total))
        assert run(0, Y, ring(Z, X), whole(Z, Y), unifyo(X, 4)) == (7,)


def test_a_waiting_goal_that_is_used_twice_is_in_both_proofs():
    leaf = relation(lambda x: lall())
    outer = tabled(lambda x: project(x, lambda v: leaf(v)))
    goals = outer(X), outer(Y), unifyo((X, Y), (1, 2))
    proof = next(answers(X, *goals, proofs=True)).proof
    assert [[premise.args for premise in each.premises] for each in proof] == [[(1,)], [(2,)]]


@pytest.mark.parametrize(
    "post",
    [lambda x: neqo(x, var()), lambda x: noto(membero(x, [1])), lambda x: absento(("f", x), Y)],
)
def test_left_recursion_ends_though_each_round_posts_a_constraint(post):
    @tabled
    def loop(x):
        return conde([loop(x), post(x)], [lall()])

    assert 1 <= len(run(0, X, loop(X), timeout=30)) <= 2


def test_kanrens_own_constraints_cross():
    some = tabled(lambda x: lall(neq(x, 1), typeo(x, int)))
    assert run(0, X, some(X), membero(X, [1, 2, "s"])) == (2,)


def test_a_negation_that_leads_back_into_its_recursion_is_still_an_error():
    @coinductive
    def even(n):
        return noto(odd(n))

    @coinductive
    def odd(n):
        return even(n)

    with pytest.raises(NomkanrenError, match="its own negation"):
        run(0, 0, even(0), timeout=30)


def test_a_compiled_relation_with_an_atom_inside_an_object_runs_as_a_plain_one():
    @relation(compiled=True)
    def identityo(t, out):
        x, body = Atom(), var()
        box = Box(x)
        return lall(unifyo(t, Lam(x, body)), project(body, lambda v: unifyo(out, v == box.content)))

    assert run(0, Y, identityo(Lam(a, a), Y)) == (True,)


def test_an_answer_of_constants_is_the_same_with_an_irrelevant_constraint():
    @tabled
    def p(x):
        return conde([unifyo(x, 1)], [unifyo(x, 1), neqo(*variables(2))])

    assert run(0, X, p(X)) == (1,)
