"""Terms that stand for the result of an operation, and the classes of a grammar that they use.

The solver never meets one: a goal first puts a variable and a constraint in its place.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from enum import Enum
from typing import Any, cast
from weakref import ref

from cons.core import ConsPair

from nomkanren.errors import NomkanrenError
from nomkanren.terms.atoms import Atom
from nomkanren.terms.nodes import Environment, EnvVar, Letrec
from nomkanren.terms.protocol import (
    COMPOUND,
    CONSTANT,
    KIND,
    MOVED,
    VARIABLE,
    Term,
    register,
    split,
)
from nomkanren.terms.structure import Node, bottom_up, flattened, unflattened
from nomkanren.terms.variables import OurVariable, Variable

# The ids of the computed terms and classed variables that exist. With none, no goal looks for one.
ALIVE: set[int] = set()
_WORTH_REMEMBERING, _MOST_REMEMBERED = 48, 64


class Blank(Enum):
    """The places in a form that no class fills."""

    HOLE, ANY = "□", "_"
    ATOM, NUMBER, STRING = "Atom", "Number", "String"

    def __repr__(self) -> str:
        return self.value


HOLE, ANY = Blank.HOLE, Blank.ANY


class Class:
    """A class of a grammar. In a form, it stands for any of its members.

    forms  terms with classes and `Blank`s for leaves, none of which is a bare class. A context
           class is an automaton: it accepts if `HOLE` is a form, and each other form is a frame
           that leads to the context class, or the `HOLE`, that it holds.
    atoms  those that are free in some form of its grammar.
    family  all the classes of its grammar.
    """

    def __init__(self, name: str) -> None:
        self.name, self.is_context = name, False
        self.forms: list[Term] = []
        self.atoms: frozenset[Atom] = frozenset()
        self.family: Family | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k != "forms" or not self.family}

    def with_forms(self, forms: list[Term]) -> Class:
        """A term class that is in no grammar, and goes by this one's name."""
        other = Class(self.name)
        other.forms, other.atoms = forms, self.atoms
        return other

    def with_those_it_uses(self) -> list[Class]:
        found = [self]
        for cls in found:
            used = [p for _, _, parts in bottom_up(cls.forms) for p in parts if type(p) is Class]
            found += [other for other in dict.fromkeys(used) if other not in found]
        return found

    def __repr__(self) -> str:
        return self.name

    def __deepcopy__(self, _: Any) -> Class:
        return self


class Family:
    """It pickles its classes' forms after them all, or pickle would recurse from class to class."""

    def __init__(self, classes: Sequence[Class]) -> None:
        self._classes = classes

    def __getstate__(self) -> tuple[Any, ...]:
        return self._classes, flattened([cls.forms for cls in self._classes])

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._classes, steps = state
        for cls, forms in zip(self._classes, unflattened(steps)):
            cls.forms = forms


class _Counted:
    __slots__ = ()

    def __del__(self, forget: Any = ALIVE.discard) -> None:
        forget(id(self))


class Classed(_Counted, OurVariable):
    """A variable that is named after a class. It equals the plain one with that name."""

    __slots__ = ("cls",)
    cls: Class

    def __new__(cls, token: str, members: Class) -> Any:
        self = object.__new__(cls)
        self.token, self.cls = token, members
        ALIVE.add(id(self))
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Classed, (self.token, self.cls)


def classed_env(name: str, cls: Class) -> EnvVar:
    return EnvVar(name).confined(Classed(name, cls))


def class_of(variable: Variable) -> Class | None:
    """The class that a variable, or each value of an EnvVar, is confined to."""
    variable = getattr(variable, "each", None) if type(variable) is EnvVar else variable
    return variable.cls if type(variable) is Classed else None


def grammar_atoms(variables: Sequence[Variable]) -> set[Atom]:
    """The atoms that are free in the grammars of these variables' classes."""
    return {atom for cls in set(map(class_of, variables)) if cls for atom in cls.atoms}


class _Flat(Node):
    __slots__ = ("parts",)
    parts: tuple[Term, ...]

    def __init__(self, *parts: Term) -> None:
        object.__setattr__(self, "parts", parts)

    def assembler(self) -> tuple[Any, ...]:
        return _assemble, type(self)


def _assemble(cls: type, parts: Sequence[Term]) -> Term:
    return cls(*parts)


class Computed(_Counted, _Flat):
    __slots__ = ()

    def __init__(self, *parts: Term) -> None:
        super().__init__(*parts)
        ALIVE.add(id(self))


class Replace(Computed):
    """`M{x := N}`, with the parts (M, x, N)."""

    __slots__ = ()


class _Filled(Computed):
    """Its parts are a context class, a variable or its value, and what goes in the hole."""

    __slots__ = ()

    @property
    def cls(self) -> Class:
        return cast(Class, self.parts[0])

    @property
    def variable(self) -> Term:
        """In a form it is `ANY`."""
        return self.parts[1]

    @property
    def filler(self) -> Term:
        return self.parts[2]


class Plug(_Filled):
    """`A[t]`, with the parts (class, A, t)."""

    __slots__ = ()


class Chain(_Filled):
    """A letrec's `$A[x, t]` is its binding of x to a Chain with the parts (class, $A, t).

    So x is a binder like any other. $A is a variable whose token starts with a dollar sign.
    """

    __slots__ = ()


class Context(_Flat):
    """The value of a context's or a chain's variable: one layer, whose last part is the layers
    inside it, or `HOLE`. Its binders are plain atoms here, so that they count by name.

    ("part", a node with HOLE among its parts, inside)    ("λ", binder, inside)
    ("body", bindings, inside)    ("binding", other bindings, binder, body, inside)
    ("link", context, binder, inside), which is `context[binder]; binder = inside` in a chain.
    """

    __slots__ = ()

    def __init__(self, kind: str, first: Term, *others: Term) -> None:
        if kind in ("body", "binding") and type(first) is tuple:
            first = Environment(first)  # Its order must not count.
        super().__init__(kind, first, *others)


KIND.update({Blank: CONSTANT, Class: CONSTANT})
for _cls in (Replace, Plug, Chain, Context):
    register(_cls, COMPOUND, lambda n: (type(n), n.parts), lambda n, parts: type(n)(*parts))


def is_computed(node: Term) -> bool:
    """A chain's binders are its letrec's, so that letrec is computed as a whole."""
    if isinstance(node, Letrec):
        return Chain in map(type, node.values)
    return type(node) in (Replace, Plug)


def stands_for_binders(variable: Term) -> bool:
    """Whether it is an EnvVar, or a context's or a chain's variable."""
    return type(variable) is EnvVar or (type(variable) is Classed and variable.cls.is_context)


def is_context(term: Term) -> bool:
    """Whether it is a context's or a chain's value, or a variable that was written for one."""
    return term is HOLE or type(term) is Context or (type(term) is Classed and term.cls.is_context)


def holes_in(form: Term) -> list[Term]:
    """Its `HOLE`s, and the context classes that stand in it without brackets."""
    found, work = [], [form]
    for node in work:
        if node is HOLE or (type(node) is Class and node.is_context):
            found.append(node)
        elif type(node) in (Plug, Chain):
            work.append(node.filler)
        elif KIND[type(node)] >= MOVED:
            work += split(node)[1]
    return found


class _Plain(dict[int, Term]):
    """By id, large terms that can't change and hold nothing computed.

    Only a cycle of its own keeps it, so Python's collector takes it, and it keeps no term for good.
    """

    latest: Callable[[], _Plain | None] = staticmethod(lambda: None)

    def __init__(self) -> None:
        self._cycle, _Plain.latest = self, ref(self)


def holds_computed(terms: Sequence[Any]) -> bool:
    """Whether a computed term or a classed variable is written in these, which may be any values.

    Relations hand large terms from call to call, so the last few without one are remembered.
    """
    for term in terms if ALIVE else ():
        if KIND.get(type(term), MOVED) < VARIABLE:
            continue
        seen: dict[int, type] = {}
        work, plain = [term], _Plain.latest()
        for node in work:
            cls = type(node)
            if cls is Classed or cls in _COMPUTED or (cls is EnvVar and class_of(node)):
                return True
            is_new = KIND.get(cls, MOVED) >= MOVED and id(node) not in seen
            if is_new and not (plain and id(node) in plain):
                seen[id(node)] = cls
                work += node if cls is tuple else parts_if_any(node)
        if len(work) > _WORTH_REMEMBERING and all(map(_is_frozen, set(seen.values()))):
            plain = plain if plain and len(plain) < _MOST_REMEMBERED else _Plain()
            plain[id(term)] = term
    return False


def _is_frozen(cls: type) -> bool:
    if issubclass(cls, tuple | Node | ConsPair) or KIND.get(cls, MOVED) < MOVED:
        return True
    return bool(getattr(getattr(cls, "__dataclass_params__", None), "frozen", False))


_COMPUTED = frozenset((Replace, Plug, Chain))


def parts_if_any(value: Any) -> Sequence[Term]:
    try:
        return split(value)[1] if KIND[type(value)] >= MOVED else ()
    except NomkanrenError:  # It is no term, such as an iterator that a relation is given.
        return ()
