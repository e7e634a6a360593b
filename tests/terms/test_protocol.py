from collections import OrderedDict, namedtuple
from dataclasses import dataclass

import pytest
from cons import cons
from etuples import etuple
from unification import unifiable

from nomkanren import (
    Lam,
    NomkanrenError,
    alpha_eq,
    atoms,
    canonical,
    decompose,
    free_atoms,
    run,
    unifyo,
    variables,
)

a, b = atoms("a b")
X, Y = variables("X Y")
Point = namedtuple("Point", "x y")


@dataclass(frozen=True, slots=True)
class Pair:
    left: object
    right: object


@unifiable
class Box:
    def __init__(self, label, content):
        self.label, self.content = label, content

    def __eq__(self, other):
        return vars(self) == vars(other)


class Branch:
    def __init__(self, *children):
        self._children = list(children)

    def __eq__(self, other):
        return self._children == other._children


@decompose.register(Branch)
def _(node):
    return Branch, node._children


SHAPES = [
    Point,
    Pair,
    Box,
    Branch,
    cons,
    slice,
    etuple,
    lambda x, y: [x, y],
    lambda x, y: {"k": x, 2: y},
    lambda x, y: OrderedDict(k=x, j=y),
]


@pytest.mark.parametrize("shape", SHAPES)
def test_every_kind_of_node_is_searched_and_rebuilt(shape):
    (value,) = run(0, X, unifyo(Lam(a, X), Lam(b, shape(1, b))))
    assert value == shape(1, a) and type(value) is type(shape(1, a))
    assert run(0, (X, Y), unifyo(Lam(a, shape(X, a)), Lam(b, shape(b, Y)))) == ((a, b),)
    assert run(0, X, unifyo(X, shape(1, X))) == ()
    assert free_atoms(shape(a, b)) == {a, b}
    assert canonical(Lam(a, shape(1, a))) == canonical(Lam(b, shape(1, b)))


def test_nodes_of_different_classes_clash():
    assert not any(alpha_eq(s, t) for s, t in [([1], (1,)), (Pair(1, 2), Box(1, 2)), ({}, [])])


def test_dicts_unify_by_key():
    assert run(0, X, unifyo({"p": X, "q": 2}, {"q": 2, "p": 1})) == (1,)
    assert run(0, X, unifyo({"p": X}, {"q": 1})) == ()


def test_cons_cells_unify_with_lists_and_tuples():
    assert run(0, Y, unifyo(cons(X, Y), tuple(range(20)))) == (tuple(range(1, 20)),)
    assert run(0, X, unifyo(cons(X, Y), [])) == run(0, X, unifyo(cons(X, Y), "ab")) == ()


def test_other_values_are_constants():
    assert run(0, X, unifyo((1, {1, 2}, len, X), (1.0, frozenset([2, 1]), len, b"x"))) == (b"x",)


@pytest.mark.parametrize("container", [{a}, frozenset([("f", X)]), {a: 1}, iter([1])])
def test_containers_that_cannot_be_searched_are_refused(container):
    with pytest.raises(NomkanrenError):
        run(0, Y, unifyo(Y, ("f", container)))


def test_a_class_may_be_registered_after_its_first_use():
    class Late:
        def __init__(self, part):
            self.part = part

    assert free_atoms(Late(a)) == set()
    decompose.register(Late)(lambda node: (Late, [node.part]))
    assert free_atoms(Late(a)) == {a}
