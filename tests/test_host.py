"""Our goals with kanren's, and each of the places where kanren bites."""

import subprocess
import sys
from itertools import permutations

import kanren
import pytest
from kanren import conso, eq, facts, membero
from kanren.constraints import ConstrainedState, ConstraintStore, isinstanceo, neq
from unification import reify, unify
from unification.core import isground

import nomkanren
from nomkanren import (
    Lam,
    Letrec,
    Perm,
    answers,
    atoms,
    conde,
    fixo,
    fresho,
    lall,
    lany,
    neqo,
    parse,
    permute,
    relation,
    run,
    unifyo,
    variables,
)

a, b, c, d = atoms("a b c d")
X, Y, Z = variables("X Y Z")
SWAP = Perm((a, b))
TWO_WAY = Letrec({a: X, b: Y}, 0), Letrec({c: 0, d: 1}, 0)


@pytest.fixture(params=[kanren, nomkanren], ids=["kanren", "nomkanren"])
def host(request):
    return request.param


@pytest.mark.parametrize(
    ("goals", "expected"),
    [
        ([fresho(a, X), membero(X, [a, b, c]), neq(X, c)], {b}),
        ([fresho(a, Y), conso(X, [], Y), membero(X, [a, b])], {b}),
        ([fixo(SWAP, X), membero(X, [a, c, (a, b)]), eq(Y, X)], {c}),
        ([unifyo(*TWO_WAY), neq(X, 0), eq(Z, 1)], {1}),
        ([eq(*TWO_WAY), membero(Y, [0, 5]), neq(X, 7)], {1}),
        ([eq(*TWO_WAY), unifyo(X, Z), neqo(Z, 1)], {0}),
        ([neq(Z, 1), eq(Lam(a, X), Lam(b, Y)), membero(Y, [a, b, c])], {a, c}),
        ([eq(X, permute(SWAP, Y)), eq(Y, a), fresho(a, X)], {b}),
        ([eq((Lam(a, X), Y, 2), (Lam(b, Y), Z, 2)), membero(Z, [a, c])], {c}),
        ([isinstanceo(X, int), unifyo(Lam(a, X), Lam(b, Y)), membero(Y, [1, "s", b])], {1}),
        ([neq(Z, 1), unifyo(Z, permute(SWAP, X)), membero(X, [1, a])], {a}),
        ([neqo(X, 1), membero(X, [1, 2]), eq(Y, X)], {2}),
    ],
)
def test_mixed_goals_have_the_same_solutions_in_every_order(host, goals, expected):
    for order in permutations(goals):
        assert set(host.run(0, X, *order)) == expected


def test_constraints_do_not_leak_between_branches(host):
    clauses = [fresho(a, X), eq(Y, 1)], [fixo(SWAP, X), eq(Y, 2)], [eq(Y, 3)]
    assert host.run(0, Y, fresho(c, X), host.conde(*clauses), eq(X, a)) == (3,)


def test_the_state_is_constrained_and_its_stores_are_kanrens():
    (state,) = lall(fresho(a, X), fixo(SWAP, Y), unifyo(Z, permute(SWAP, X)))({})
    assert isinstance(state, ConstrainedState) and dict(state) == {Z: permute(SWAP, X)}
    assert all(isinstance(store, ConstraintStore) for store in state.constraints.values())
    held = [store.lvar_constraints for store in state.constraints.values()]
    assert {X: {a}} in held and {Y: {SWAP}} in held
    plain = ConstrainedState(dict(state), constraints=state.constraints)
    assert unify(X, a, plain) is False and reify(Z, unify(X, b, plain)) == a
    assert not all(store.post_unify_check({X: a}) for store in state.constraints.values())


def test_a_diverging_branch_starves_no_other():
    @relation
    def forever():
        return forever()

    assert run(1, X, conde([forever()], [eq(X, 1)])) == (1,)


def test_two_thousand_goals_in_a_row():
    chain = variables(2001)
    assert run(0, chain[0], *map(eq, chain, chain[1:]), eq(chain[-1], 1)) == (1,)


def test_eq_has_an_occurs_check_in_our_states(host):
    assert host.run(1, X, fresho(a, Y), eq((X,), X)) == ()
    assert host.run(1, X, eq((X,), X), fresho(a, Y)) == ()


@pytest.mark.parametrize("either", [kanren.conde, conde])
def test_neq_in_one_branch_does_not_reach_its_sibling(host, either):
    branches = either([neq(X, 1), eq(Y, "left")], [eq(Y, "right")])
    assert host.run(0, Y, neq(Z, 0), fresho(a, Z), branches, eq(X, 1)) == ("right",)


def test_an_empty_disjunction_fails():
    assert run(0, X, lany()) == run(0, X, conde()) == ()
    assert run(0, X, lall()) == (X,)


@pytest.mark.parametrize("table", [kanren.Relation, nomkanren.Relation])
def test_a_relation_of_facts_keeps_the_constraints(host, table):
    pairs = table()
    facts(pairs, (1, a), (2, b))
    for order in permutations([fresho(a, Z), pairs(X, Y), eq(Y, Z)]):
        assert host.run(0, X, *order) == (2,)


def test_our_relation_finds_facts_up_to_alpha(host):
    table = nomkanren.Relation()
    facts(table, (1, Lam(a, a)), (2, Lam(b, b)), (3, Lam(a, b)))
    assert set(host.run(0, X, table(X, Lam(a, a)))) == {1, 2}


def test_a_goal_that_returns_a_plain_dict_drops_no_constraint():
    def forgetful(value):
        return lambda state: iter([{**state, X: value}])

    assert run(0, X, fresho(a, X), lany(forgetful(a), forgetful(b))) == (b,)


def test_each_answer_shows_its_own_constraints(host):
    first, second = host.run(0, X, host.conde([fresho(a, X)], [fixo(SWAP, X)]))
    assert first == X == second and {first: 1}[X] == 1
    assert {repr(first), repr(second)} == {"~X: {a # X}", "~X: {(a b)·X = X}"}
    assert repr(host.run(1, Lam(b, X), fresho(a, X))[0]) == "λb. X: {a # X}"


def test_kanrens_constraints_show_in_our_answers():
    assert next(answers(X, neq(X, 1))).delayed == (("neq", X, 1),)


def test_eq_fails_commits_or_keeps_a_letrec_equation_pending():
    assert kanren.run(0, X, eq(Letrec({a: X, b: X}, 0), TWO_WAY[1])) == ()
    assert kanren.run(0, X, eq(Letrec({a: X, b: 0}, 0), TWO_WAY[1])) == (1,)
    (pending,) = kanren.run(0, X, eq(*TWO_WAY))
    assert pending == X and "letrec" in repr(pending)
    assert set(run(0, X, eq(*TWO_WAY))) == {0, 1}


def test_kanren_reifies_our_terms_in_its_own_states():
    term = parse(r"\a. letrec b = (a b)*X in Y")
    assert reify(term, {X: a, Y: 1}) == parse(r"\a. letrec b = b in 1")
    (young,) = variables(1)
    assert reify((X, Lam(a, X)), {X: young}) == (young, Lam(a, young))
    assert isground(term, {X: a, Y: 1}) and not isground(term, {X: a})


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)


def test_importing_us_changes_no_plain_program():
    program = """
from kanren import *
from kanren.constraints import neq, typeo
x, y, table = var("x"), var("y"), Relation()
facts(table, (1, 2))
print(run(0, (x, y), appendo(x, y, (1, 2))), run(0, x, neq(x, 1), membero(x, (1, 2))))
print(run(0, x, typeo(x, int), table(x, y)), unify((x, 1), (2, y)), list(neq(x, 1)({})))
"""
    before, after = python(program), python("import nomkanren\n" + program)
    assert before.stdout and (before.stdout, before.stderr) == (after.stdout, after.stderr)


def test_the_older_kanren_is_named_as_the_cause(tmp_path):
    (tmp_path / "kanren").mkdir()
    (tmp_path / "kanren" / "__init__.py").write_text("__version__ = '0.3.0'")
    result = python(f"import sys; sys.path.insert(0, {str(tmp_path)!r}); import nomkanren")
    assert "needs the distribution miniKanren" in result.stderr
