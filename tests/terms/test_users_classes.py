import ast
import copy
import gc
import pickle
import weakref
from dataclasses import dataclass, field, make_dataclass
from functools import cached_property
from itertools import permutations

import kanren
import pytest
from cons import cons
from etuples import etuple
from etuples.core import ExpressionTuple
from unification import Var, unifiable
from unification.core import _unify

from nomkanren import (
    Lam,
    Letrec,
    NomkanrenError,
    Perm,
    Relation,
    alpha_eq,
    appendo,
    atoms,
    bisimilar,
    canonical,
    decompose,
    free_atoms,
    membero,
    neqo,
    parse,
    permute,
    run,
    substitute,
    unifyo,
    var,
    variables,
)
from tests.building import holds, python

a, b = atoms("a b")
X, Y = variables("X Y")


@dataclass(frozen=True)
class Number:
    value: object
    line: object = field(default=0, compare=False)


def test_a_field_that_is_not_compared_is_carried_along():
    first, second = Number(a, 10), Number(a, [b])
    assert holds(unifyo(first, second)) and not holds(neqo(first, second))
    assert bisimilar(first, second) and Lam(a, first) == Lam(a, second)
    assert alpha_eq(Letrec({a: first, b: 0}, 0), Letrec({b: 0, a: second}, 0))
    assert free_atoms(second) == {a} and permute(Perm((a, b)), second).line == [b]
    assert run(0, Number(X, 10), unifyo(X, 1))[0].line == 10
    assert [part.line for part in canonical(Lam(a, (first, second))).body] == [10, [b]]


def test_a_rebuilt_object_keeps_its_other_attributes_but_no_stale_cache():
    @dataclass
    class Box:
        value: object

        def __post_init__(self):
            self.tag = "kept"

        @cached_property
        def text(self):
            return str(self.value)

    class Row(tuple):
        pass

    box, row = Box(X), Row([X])
    row.tag = box.text
    new_box, new_row = run(0, (box, row), unifyo(X, 1))[0]
    assert (new_box.tag, new_box.text, new_row.tag) == ("kept", "1", "~X")


@dataclass(eq=False)
class Town:
    roads: list


def test_a_value_with_nothing_to_substitute_comes_back_as_it_is():
    town, loop = Town([a]), [Y]
    town.roads.append(town)
    loop.append(loop)
    for value in (town, loop, cons(1, 2, Y), {"k": [1]}, {"k": [1]}.items()):
        assert run(0, X, unifyo(X, value))[0] is value
        assert run(0, (X, value), unifyo(X, 1))[0][1] is value
        assert substitute({X: 1}, (X, value))[1] is value


def test_private_slots_count():
    @unifiable
    class _Point:
        __slots__ = ("__x",)

        def __init__(self, x):
            self.__x = x

    assert not holds(unifyo(_Point(1), _Point(2)))
    assert alpha_eq(run(0, _Point(X), unifyo(X, 1))[0], _Point(1))


def test_syntax_trees_of_python_are_rebuilt(add_rule):
    unifiable(ast.AST)
    tree = run(0, ast.Expr(ast.Name(X)), unifyo(X, "n"))[0]
    assert ast.unparse(tree) == "n"


def test_a_class_can_be_registered_after_its_first_use():
    @dataclass
    class Name:
        text: str

    table = Relation()
    kanren.facts(table, [Name("x")], [Name("y")])
    assert not holds(unifyo(Name("x"), Name("X")))
    decompose.register(Name)(lambda name: (Name, [name.text.lower()]))
    assert holds(unifyo(Name("x"), Name("X")), table(Name("X")))


def test_registering_passes_a_users_strict_type_check(tmp_path):
    (tmp_path / "user.py").write_text(
        "from nomkanren import decompose\n"
        "class Tree: ...\n"
        "@decompose.register(Tree)\n"
        "def parts(tree: Tree) -> tuple[type[Tree], list[int]]:\n"
        "    return Tree, []\n"
    )
    options = "--strict", "--follow-imports=silent", "--cache-dir", str(tmp_path)
    assert "Success" in python("-m", "mypy", *options, str(tmp_path / "user.py")).stdout


def test_a_variable_class_with_its_own_rule_is_obeyed(add_rule):
    class IntVar(Var):
        __slots__ = ()

    add_rule((IntVar, object, dict), lambda v, t, s: isinstance(t, int) and {**s, v: t})
    n = IntVar("n")
    for value, expected in [("text", False), (1, True)]:
        assert holds(kanren.eq(n, value)) == holds(unifyo(value, n)) == expected
        for order in permutations([unifyo(n, X), kanren.membero(X, [value]), neqo(n, 2)]):
            assert holds(*order) == expected
    with pytest.raises(NomkanrenError, match="IntVar"):
        holds(unifyo(Lam(a, n), Lam(b, "text")))


def test_a_rule_between_two_classes_is_obeyed(add_rule):
    class Metres(float):
        pass

    class Length:
        size = 2.0

    add_rule((Length, Metres, dict), lambda u, v, s: u.size == v and s)
    assert holds(kanren.eq(Length(), Metres(2))) and not holds(neqo(Metres(2), Length()))
    assert not holds(unifyo(Length(), Metres(3)))


def test_a_rule_for_a_dataclass_is_obeyed_or_refused(add_rule):
    @dataclass
    class Word:
        text: str
        rest: object

    def unify_words(u, v, s):
        yield u.text.lower() == v.text.lower() and _unify(u.rest, v.rest, s)

    s, t = Word("x", X), Word("X", 1)
    assert not holds(unifyo(s, t))
    add_rule((Word, Word, dict), unify_words)
    assert run(0, X, unifyo(s, t)) == (1,) and alpha_eq(Word("x", 1), t)
    for attempt in [
        lambda: holds(unifyo(Lam(a, s), Lam(a, t))),
        lambda: holds(unifyo(Letrec({a: s, b: 0}, 0), Letrec({a: 0, b: t}, 0))),
        lambda: holds(unifyo(Word("x", Lam(a, a)), Word("X", Lam(b, b)))),
        lambda: canonical(t),
        lambda: bisimilar(t, t),
    ]:
        with pytest.raises(NomkanrenError, match="Word has a kanren unifier"):
            attempt()


def test_etuples_and_their_subclasses_are_terms():
    class Call(ExpressionTuple):
        pass

    (value,) = run(0, X, unifyo(Lam(a, X), Lam(b, Call(("f", b)))))
    assert type(value) is Call and tuple(value) == ("f", a)
    whole = etuple(*range(20))
    assert run(0, X, appendo(whole[:15], whole[15:], X)) == (whole,)
    splits = run(0, (X, Y), appendo(X, Y, whole))
    assert len(splits) == 21 and {type(part) for pair in splits for part in pair} == {type(whole)}


def test_a_dict_view_is_a_constant():
    assert holds(unifyo({1: [2]}.items(), {1: [2]}.items()), neqo({1: [2]}.items(), {1: 3}.keys()))


def test_cells_are_pickled_and_copied():
    short, long = parse("[1 | X]"), parse(f"[{'1, ' * 5000}| X]")
    assert pickle.loads(pickle.dumps(short)) == copy.deepcopy(short) == copy.copy(short) == short
    assert alpha_eq(pickle.loads(pickle.dumps(long)), long)


@pytest.mark.parametrize("has_rule", [False, True])
@pytest.mark.parametrize("bases", [(), (tuple,), (Var,), None])
def test_classes_made_in_a_loop_are_freed(bases, has_rule, add_rule):
    def used():
        cls = make_dataclass("Made", ["part"]) if bases is None else type("Made", bases, {})
        value, x = cls(1) if bases is None else cls(), var()
        goal = membero(x, [(cls, value)])
        assert run(0, x, goal, neqo(x, 1)) == ((cls, value),)
        return weakref.ref(cls)

    if has_rule:
        add_rule((range, range, dict), lambda s, t, state: state if s == t else False)
    classes = [used() for _ in range(20)]
    gc.collect()
    assert [cls() for cls in classes] == [None] * 20
