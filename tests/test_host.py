"""Our goals with kanren's, and each of the places where kanren bites."""

import copy
from itertools import permutations

import kanren
import pytest
from kanren import conso, eq, facts, membero
from kanren.assoccomm import associative, eq_assoc
from kanren.constraints import ConstrainedState, ConstraintStore, isinstanceo, neq, typeo
from kanren.core import Zzz, ifa
from kanren.graph import walko
from kanren.term import applyo
from unification import isvar, reify, unify
from unification.core import isground

import nomkanren
from nomkanren import (
    Atom,
    Lam,
    Letrec,
    Perm,
    alpha_eq,
    answers,
    atomo,
    atoms,
    conde,
    decompose,
    fixo,
    fresho,
    lall,
    lany,
    neqo,
    parse,
    permute,
    relation,
    run,
    unfoldo,
    unifyo,
    var,
    variables,
)
from tests.building import holds, python

a, b, c, d = atoms("a b c d")
X, Y, Z = variables("X Y Z")
SWAP = Perm((a, b))
TWO_WAY = Letrec({a: X, b: Y}, 0), Letrec({c: 0, d: 1}, 0)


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


def test_importing_us_changes_no_plain_program():
    program = """
from kanren import *
from kanren.constraints import neq, typeo
x, y, table = var("x"), var("y"), Relation()
facts(table, (1, 2))
print(run(0, (x, y), appendo(x, y, (1, 2))), run(0, x, neq(x, 1), membero(x, (1, 2))))
print(run(0, x, typeo(x, int), table(x, y)), unify((x, 1), (2, y)), list(neq(x, 1)({})))
"""
    before, after = python("-c", program), python("-c", "import nomkanren\n" + program)
    assert before.stdout and (before.stdout, before.stderr) == (after.stdout, after.stderr)


def test_the_older_kanren_is_named_as_the_cause(tmp_path):
    (tmp_path / "kanren").mkdir()
    (tmp_path / "kanren" / "__init__.py").write_text("__version__ = '0.3.0'")
    result = python("-c", f"import sys; sys.path.insert(0, {str(tmp_path)!r}); import nomkanren")
    assert "needs the distribution miniKanren" in result.stderr


def test_our_rules_make_no_dispatch_ambiguous():
    program = """
import kanren, nomkanren
kanren.run(0, 0, kanren.eq(nomkanren.parse("(a b)*X"), 1), kanren.membero(1, [1]))
kanren.reify([kanren.var(1)], {kanren.var(1): 2})
"""
    result = python("-W", "error:\nAmbig", "-c", program)
    assert (result.returncode, result.stderr) == (0, "")


def test_a_patch_refuses_a_kanren_that_it_does_not_know():
    program = "import kanren; kanren.Relation.__call__ = lambda *_: None; import nomkanren"
    assert "is not as nomkanren knows it" in python("-c", program).stderr


def one_to_two(old, new):
    return kanren.lall(eq(old, 1), eq(new, 2))


@pytest.mark.parametrize(
    "goal",
    [
        applyo("f", (1,), X),
        eq_assoc(("+", 1, 2, 3), X),
        walko(one_to_two, ("f", 1), X, null_type=tuple),
        typeo(X, int),
        lambda state: iter([state | {reify(X, state): 1}] * isvar(reify(X, state))),
    ],
)
def test_a_suspension_hides_no_variable_from_kanrens_goals(host, goal):
    kanren.fact(associative, "+")
    expected = {str(value) for value in kanren.run(0, X, goal, neq(Z, 0)) if not isvar(value)}
    for order in permutations([unifyo(Lam(a, X), Lam(b, Y)), unifyo(Lam(a, Z), Lam(b, X)), goal]):
        found = host.run(0, Y, *order)
        assert (
            found and {str(value) for value in found if not isvar(value)} - {"(a b)·X"} >= expected
        )


def test_a_suspension_is_still_one_in_an_answer(host):
    (value,) = host.run(0, X, unifyo(Lam(a, X), Lam(b, Y)))
    assert value == permute(SWAP, Y) == value and hash(value) == hash(permute(SWAP, Y))
    assert not isvar(run(0, X, eq(X, value))[0])


def one_then_other(first, second):
    def goal(state):
        yield from first(state)
        yield from second(state)

    return goal


@pytest.mark.parametrize("either", [ifa, one_then_other])
@pytest.mark.parametrize("constraint", [neq(X, 1), typeo(X, str), isinstanceo(X, str)])
def test_a_failed_test_leaves_nothing_behind(host, either, constraint):
    choice = either(kanren.lall(constraint, eq(Y, 0)), eq(X, 1))
    assert host.run(0, X, unifyo(Y, 5), choice) == (1,)


def yielding(relation, *args):
    def goal(state):
        yield from relation(*args)(state)

    return goal


def returning(relation, *args):
    return lambda state: relation(*args)(state)


@pytest.mark.parametrize(("delay", "count"), [(Zzz, 400), (returning, 400), (yielding, 20)])
def test_a_delayed_relation_runs_under_our_conde(host, delay, count):
    def twiceo(x, y):
        p, q = variables(2)
        more = [eq(x, ("s", p)), delay(twiceo, p, q), eq(y, ("s", ("s", q)))]
        return conde([eq(x, 0), eq(y, 0)], more)

    assert len(host.run(count, 0, twiceo(X, Y))) == count


def test_an_atom_has_only_the_type_of_atoms(host):
    for is_a, cls, expected in [
        (isinstanceo, int, False),
        (typeo, object, False),
        (isinstanceo, object, True),
        (typeo, Atom, True),
    ]:
        for order in permutations([atomo(X), is_a(Y, cls), unifyo(Lam(a, X), Lam(b, Y))]):
            assert holds(*order, run=host.run) == expected


@pytest.mark.parametrize("differ", [neqo(Z, Y), neq(Z, Y)])
def test_no_answer_lacks_an_instance(host, differ):
    one_of_two = lall(atomo(Z), neqo(Z, permute(SWAP, Z)))
    both_taken = eq(Letrec({c: X, d: Y}, 0), Letrec({c: a, d: b}, 0))
    for order in permutations([one_of_two, neqo(Z, X), differ, both_taken]):
        assert not holds(*order, run=host.run)


@pytest.mark.parametrize("twin", [copy.copy, copy.deepcopy, ConstrainedState, lambda s: {} | s])
def test_a_copy_of_a_state_keeps_its_constraints(host, twin):
    goals = fresho(a, X), neq(X, b), lambda state: iter([twin(state)]), membero(X, [a, b, c])
    assert host.run(0, X, *goals) == (c,)


def test_states_merge_with_all_their_constraints(host):
    def merging(other):
        return lambda state: iter([state | other])

    (other,) = lall(fresho(b, X), neqo(X, Y), neq(X, 0), unifyo(Y, c))({})
    assert host.run(0, X, fresho(a, X), merging(other), membero(X, [a, b, c, d, 0])) == (d,)
    assert run(0, X, fresho(a, X), lany(merging({X: a}), merging({X: b}))) == (b,)


def test_importing_us_changes_no_plain_pickle():
    program = "import kanren, pickle, {}; print(pickle.dumps((kanren.var('x'), kanren.var())))"
    assert len({python("-c", program.format(name)).stdout for name in ("nomkanren", "os")}) == 1


def test_the_import_leaves_the_larger_parts_until_they_are_used():
    later = (
        "nomkanren.checking",
        "nomkanren.confluence",
        "nomkanren.relations",
        "nomkanren.rewriting",
    )
    script = f"import sys, nomkanren; print([name for name in {later} if name in sys.modules])"
    assert python("-c", script).stdout == "[]\n"
    script = "import nomkanren as n; print(set(n.__all__) <= vars(n).keys() & set(dir(n)))"
    assert python("-c", script).stdout == "True\n"
    assert set(nomkanren.__all__) <= set(dir(nomkanren)) and not hasattr(nomkanren, "nothing")


class Local:
    """Its `decompose` makes a new λ at each call, and its constructor takes that apart."""

    def __init__(self, scope):
        self.name, self.body = scope.binder, scope.body


decompose.register(Local)(lambda local: (Local, (Lam(local.name, local.body),)))


def test_a_cycle_through_parts_that_decompose_makes_anew_is_kept():
    name, loop, value = Atom("name"), Atom("loop"), var()
    cycle = Letrec({loop: Local(Lam(name, loop))}, loop)
    assert alpha_eq(run(0, value, unfoldo(cycle, value)), (cycle,))


def test_a_constructor_that_looks_into_its_parts_gets_advice():
    name, other = Atom("name"), Atom("other")
    with pytest.raises(AttributeError, match="must store its parts as they come"):
        run(0, 0, unifyo(Lam(var(), var()), Lam(other, Local(Lam(name, other)))))
