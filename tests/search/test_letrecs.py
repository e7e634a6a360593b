import kanren
import pytest

from nomkanren import Letrec, alpha_eq, atoms, letreco, neqo, parse, run, unifyo, variables
from tests.building import names

a, b = atoms("a b")
T, BINDINGS, BODY, X = variables("T Bindings Body X")


def test_a_known_letrec_opens_once_with_new_names():
    binders = names("a", 200)
    term = Letrec({atom: ("f", binders[i - 1]) for i, atom in enumerate(binders)}, binders[0])
    for host_run in (run, kanren.run):
        ((bindings, body),) = host_run(0, (BINDINGS, BODY), letreco(term, BINDINGS, BODY))
        assert set(dict(bindings)).isdisjoint(binders) and alpha_eq(Letrec(bindings, body), term)


def test_variables_inside_are_renamed_when_they_get_values():
    goals = letreco(Letrec({a: X}, 0), BINDINGS, BODY), unifyo(X, ("f", a, b))
    (((binder, value),),) = run(0, BINDINGS, *goals)
    assert value == ("f", binder, b) and binder != a


def test_known_bindings_build_the_term():
    assert run(0, T, letreco(T, [(a, b), (b, X)], a)) == (Letrec({a: b, b: X}, a),)
    assert run(0, T, letreco(T, [(a, 0), (a, 1)], a)) == run(0, T, letreco(T, [(1, 0)], a)) == ()


def test_partly_known_bindings_are_matched_in_any_order():
    term = parse("letrec a = 0; b = 1 in a")
    first, second = variables(2)
    assert run(0, 0, letreco(term, [(first, 1), (second, 0)], second)) == (0,)
    assert run(0, BODY, letreco(term, [(a, 1), (b, 0)], BODY)) == (b,)
    assert len(run(0, 0, letreco(term, variables(2), BODY))) == 1
    assert run(0, 0, letreco(term, variables(3), BODY)) == ()


def test_with_neither_known_sizes_come_in_turn():
    assert [len(term.bindings) for term in run(5, T, letreco(T, BINDINGS, BODY))] == [0, 1, 2, 3, 4]


def test_what_is_no_letrec_fails():
    assert run(0, 0, letreco(("f", X), BINDINGS, BODY)) == run(0, 0, letreco(T, 3, BODY)) == ()


@pytest.mark.parametrize("text", ["letrec a = 0; b = 1 in a", "letrec b = 1; a = 0 in a"])
def test_what_is_said_of_the_pairs_elsewhere_is_heeded(text):
    pairs = [variables(2), (T, X)]
    assert run(0, X, letreco(parse(text), pairs, T)) == (0,)
    assert run(
        0, X, neqo((BINDINGS, BODY), (0, T)), letreco(parse(text), pairs, BODY), unifyo(BINDINGS, 0)
    ) == (1,)
