import pickle
from concurrent.futures import ProcessPoolExecutor
from copy import deepcopy
from dataclasses import dataclass
from multiprocessing import get_context

import kanren

from nomkanren import (
    Atom,
    Lam,
    ParseError,
    SearchLimit,
    answers,
    atoms,
    fresho,
    neqo,
    parse,
    run,
    unifiers,
    var,
    variables,
)
from tests.building import doubled, tower

a = Atom("a")


def again(value):
    return pickle.loads(pickle.dumps(value))


def test_terms_come_back_equal():
    term = parse(r'letrec a = \b. (a b)*X; (a c)*$E in [_, "s", n%1 | Y]'), {"k": Lam(a, {1: a})}
    assert again(term) == deepcopy(term) == term


def test_deep_and_shared_terms_need_no_recursion():
    for term in tower(a, 20_000, lambda t, _: Lam(a, ["f", t])), Lam(a, doubled(a, 200)):
        is_equal = again(term) == term
        assert is_equal


def test_answers_keep_their_constraints():
    (unifier,) = unifiers(parse(r"f(\a. X, (c d)*Z)"), parse(r"f(\b. Y, Z)"))
    x = var()
    (answer,) = answers(("f", x), neqo(x, 1), fresho(a, x))
    assert (again(unifier), again(answer)) == (unifier, answer)
    assert repr(again(unifier)) == repr(unifier)
    assert "a # " in repr(again(run(1, x, fresho(a, x))))


def test_errors_keep_their_fields():
    assert again(SearchLimit("late", [1])).answers == (1,)
    assert again(ParseError("bad", 2, 3, "")).column == 3


def _meet_local_names(foreign):
    local = {*atoms(2000), *variables(2000), *[var() for _ in range(2000)]}
    return local.isdisjoint(foreign), foreign


@dataclass(frozen=True)
class Box:
    content: object


def _first_names():
    return Atom(), var(), *variables(1)


def _kanrens_variable():
    x = kanren.var()
    return x, Lam(a, Box(x))


def _is_local_too(bare, term):
    return bare == term.body.content, bare in [kanren.var() for _ in range(2000)]


def test_kanrens_variable_travels_safely_inside_our_terms():
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        theirs = pool.submit(_kanrens_variable).result()
        assert pool.submit(_is_local_too, *theirs).result() == (True, False)


def test_new_atoms_and_anonymous_variables_collide_with_no_other_process():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        theirs = pool.submit(_first_names).result()
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert pool.submit(_meet_local_names, theirs).result() == (True, theirs)
        ours = _first_names()
        assert pool.submit(_meet_local_names, ours).result() == (True, ours)
