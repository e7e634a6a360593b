"""Domains, propagators and branchers of a user's own."""

import pickle
from itertools import permutations

import pytest

from nomkanren import (
    Domain,
    Lam,
    NomkanrenError,
    answers,
    atoms,
    brancher,
    lall,
    lany,
    membero,
    neqo,
    propagator,
    run,
    tabled,
    unifyo,
    variables,
)
from nomkanren.integers import betweeno, lesso

X, Y = variables("X Y")
(a,) = atoms("a")


class Among(Domain):
    def __init__(self, *members):
        self.members, self.size = frozenset(members), len(members)
        self.member_type = type(members[0]) if members else str

    def __contains__(self, value):
        return value in self.members

    def __iter__(self):
        return iter(sorted(self.members))

    def __and__(self, other):
        return Among(*self.members & other.members)

    def without(self, value):
        return Among(*self.members - {value})

    def __eq__(self, other):
        return type(other) is Among and self.members == other.members

    def __hash__(self):
        return hash(self.members)

    def __repr__(self):
        return "{" + ", ".join(map(str, self)) + "}"


@propagator
def amongo(domains, x, members):
    return domains.narrow(x, Among(*members))


@propagator(written=lambda word, size: ("sizeo", word, size))
def _lengtho(domains, word, size):
    if isinstance(word, str):
        return [unifyo(size, len(word))]
    if not isinstance(size, int) or domains.of(word) is None:
        return None
    return domains.narrow(word, Among(*[each for each in domains.of(word) if len(each) == size]))


def test_a_propagator_hears_of_what_others_narrow():
    goals = amongo(X, ["a", "bb", "cc", "dd"]), _lengtho(X, Y), betweeno(Y, 2, 2), neqo(X, "cc")
    assert {repr(list(answers(X, *order))) for order in permutations(goals)} == {
        "[<X, X in {bb, dd}>]"
    }


def test_it_leaves_a_table_and_a_pickle_with_its_domain():
    (answer,) = answers(
        (X, Y), tabled(lambda x, y: lall(amongo(x, ["a", "bb"]), _lengtho(x, y)))(X, Y)
    )
    answer = pickle.loads(pickle.dumps(answer))
    assert answer.delayed == (("in", X, Among("a", "bb")), ("sizeo", X, Y))
    assert run(0, X, answer.goal, membero(Y, [2, 3])) == ("bb",)


def test_it_gets_whole_values_and_wakes_for_a_variable_inside_one():
    seen = []
    spy = propagator(lambda _, term: seen.append(term))
    next(answers(0, spy([X, Y]), lany(unifyo(X, 1)), lany(lesso(Y, 0))))
    assert seen[:2] == [[X, Y], [1, Y]] and len(seen) > 2


def test_an_ill_formed_argument_fails():
    for make in propagator(lambda _, t: True), brancher(lambda _, t: lall()):
        for order in permutations([membero(X, [1, a]), make(Lam(X, 0))]):
            assert run(0, X, *order) == (a,)


def test_a_string_domain_and_a_number_domain_share_no_value():
    assert run(0, X, amongo(X, ["a", "b"]), lesso(X, 0)) == ()


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        (lall(amongo(X, [1, 2]), lesso(X, 5)), "can't combine the domains"),
        (amongo(X, [None]), "a domain holds numbers or strings"),
        (propagator(lambda _: lall())(), "must return True, False, None, or a list"),
        (propagator(lambda _: [membero(X, [1])])(), "must return True, False, None, or a list"),
        (brancher(lambda _: None)(), "the brancher <lambda> must return a goal"),
        (brancher(lambda domains: domains.narrow(X, Among(1)))(), "a brancher can't narrow"),
    ],
)
def test_a_misuse_is_an_error(goal, message):
    with pytest.raises(NomkanrenError, match=message):
        run(0, X, goal)


def test_only_a_function_makes_one():
    with pytest.raises(NomkanrenError, match="a propagator is made from a function"):
        propagator(3)
