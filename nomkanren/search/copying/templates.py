"""Copying goals with their variables replaced, even those that a function has closed over."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cache, cached_property, partial
from types import CellType, FunctionType, MethodType
from typing import Any

from cons.core import ConsPair
from unification import Var

from nomkanren.deadline import checkpoint
from nomkanren.errors import NomkanrenError
from nomkanren.search.copying.functions import (
    Rebound,
    function_apart,
    module_values,
    plain_function,
)
from nomkanren.search.copying.hiding import global_names, names_within
from nomkanren.terms.atoms import Atom
from nomkanren.terms.cells import cell
from nomkanren.terms.nodes import EnvVar, Moved, Suspension, moved, rebuilt_unjudged
from nomkanren.terms.perms import Perm
from nomkanren.terms.protocol import (
    ATOM,
    CONSTANT,
    KIND,
    MOVED,
    OPEN,
    VARIABLE,
    Term,
    split,
)
from nomkanren.terms.python.objects import attributes_of, rebuild_object, slots_of, split_object
from nomkanren.terms.python.user_rules import is_from_a_library
from nomkanren.terms.traversal.transform import suspended

Maker = Callable[[Sequence[Any]], Any]


class Record:
    """An object whose slots may hold terms, goals and functions."""

    __slots__ = ()
    is_definition = False  # Whether it is a relation itself, and not a call of one.

    def draw(self) -> bool:
        """Take the next clause from its iterator, if it has one."""
        return False

    def taken_apart(self) -> tuple[Sequence[Any], Maker]:
        names = _slots(type(self))  # type: ignore[arg-type]

        def make(parts: Sequence[Any]) -> Any:
            twin = object.__new__(type(self))
            for name, part in zip(names, parts):
                setattr(twin, name, part)
            return twin

        return [getattr(self, name) for name in names], make

    def reached(self) -> Sequence[Any]:
        """For `names_within`, which should not look into caches."""
        return self.taken_apart()[0]


@cache
def _slots(cls: type) -> list[str]:
    return list(slots_of(cls))


class Template:
    """An object, ready to be copied. Only the parts that hold a *hole* are made anew.

    holes      its variables by token, and by themselves the atoms that `is_hole` picks.
    is_opaque  whether it holds something that we can't see into, like a generator.

    Up to `most_drawn` clauses are first drawn from the disjunctions that have an iterator.
    Taken `as_written`, a goal's relations are not looked into, whatever data they close over.
    Two templates are equal if the same values for their holes, in order, give like copies.
    """

    def __init__(
        self,
        root: Any,
        is_hole: Callable[[Atom], bool] = lambda _: False,
        most_drawn: int = 0,
        as_written: bool = False,
    ) -> None:
        self._most_drawn, self._as_written = most_drawn, as_written
        self.holes: dict[Hashable, Term] = {}
        self.is_opaque = self.has_open_binders = False
        self._root = root
        self._places: dict[int, Hashable] = {}  # The objects that are holes.
        self._nodes: dict[int, tuple[Any, Sequence[Any], Any]] = {}  # Each after its parts.
        self._read(is_hole)
        parents: dict[int, list[int]] = {}
        for key, (_, parts, _) in self._nodes.items():
            for part in parts:
                parents.setdefault(id(part), []).append(key)
        changing, work = set(), list(self._places)
        for key in work:
            if key not in changing:
                changing.add(key)
                work += parents.get(key, ())
        self._steps = [step for key, step in self._nodes.items() if key in changing]

    def _read(self, is_hole: Callable[[Atom], bool]) -> None:
        """A cell or a link can be filled in later, so each cycle is cut there."""
        seen: dict[int, Any] = {}
        work: list[tuple[Any, Any]] = [(self._root, None)]
        later: list[tuple[Any, Any]] = []
        while work or later:
            thing, opened = (work or later).pop()
            if opened:
                self._nodes[id(thing)] = thing, *opened
            elif id(thing) not in seen:
                seen[id(thing)] = thing
                if not len(seen) % 1024:
                    checkpoint()
                try:
                    kind = KIND[type(thing)]
                    self.has_open_binders |= kind == OPEN
                    if kind == VARIABLE or (kind == ATOM and is_hole(thing)):
                        key = self._places[id(thing)] = thing if kind == ATOM else thing.token
                        self.holes.setdefault(key, thing)
                    if self._most_drawn and isinstance(thing, Record) and thing.draw():
                        self._most_drawn -= 1
                    if not (self._as_written and isinstance(thing, Record) and thing.is_definition):
                        opened = _taken_apart(thing, kind)
                except NomkanrenError:  # An iterator, or a set with names in it.
                    self.is_opaque = True
                if opened:
                    work.append((thing, opened))
                    (work if opened[1] else later).extend((p, None) for p in opened[0][::-1])

    def nodes(self) -> Iterator[tuple[Any, Sequence[Any]]]:
        """Each object that was taken apart, with its parts."""
        return (node[:2] for node in self._nodes.values())

    def filled(self, values: Mapping[Hashable, Term]) -> Any:
        """A copy in which some holes have these values."""
        made = {key: values[hole] for key, hole in self._places.items() if hole in values}
        later = [step for step in self._steps if not step[2]]
        for thing, _, _ in later:
            made[id(thing)] = CellType() if type(thing) is CellType else Moved(thing.perm, None)
        for thing, parts, make in self._steps:
            if make:
                made[id(thing)] = make([made.get(id(part), part) for part in parts])
        for thing, parts, _ in later:
            twin, (first, *rest) = made[id(thing)], [made.get(id(part), part) for part in parts]
            if rest:
                twin.perm, twin.term = first, rest[0]
            else:
                twin.cell_contents = first
        return made.get(id(self._root), self._root)

    @cached_property
    def hidden(self) -> list[Term]:
        """The variables and atoms that it reaches in ways that a copy can't change."""
        beyond: list[Any] = [] if self._nodes or self._places else [self._root]
        for thing, parts in self.nodes():
            beyond += [p for p in parts if id(p) not in self._nodes and id(p) not in self._places]
            if type(thing) is FunctionType or type(thing) is Rebound:
                function, copied = plain_function(thing), module_values(thing)
                named = [
                    function.__globals__.get(n) for n in global_names(function) if n not in copied
                ]
                beyond += [value for value in named if id(value) not in self._places]
        carried = [each for thing, parts in self.nodes() for each in _carried(thing, parts)]
        return names_within([*[each for each in beyond if type(each) is not Atom], *carried], {})

    def reached(self) -> Sequence[Any]:
        return self.hidden  # Whoever holds a template holds its holes' values too.

    @cached_property
    def _outline(self) -> tuple[Any, ...]:
        holes = {key: index for index, key in enumerate(self.holes)}
        numbers = {key: ~holes[hole] for key, hole in self._places.items()}
        numbers.update({key: index for index, key in enumerate(self._nodes)})

        def leaf(part: Any) -> Any:
            return numbers[id(part)] if id(part) in numbers else _constant(part)

        rows = [
            (_label(thing), *map(leaf, parts), *map(_constant, _carried(thing, parts)))
            for thing, parts in self.nodes()
        ]
        return leaf(self._root), *rows

    def __eq__(self, other: object) -> bool:
        return type(other) is Template and self._outline == other._outline

    def __repr__(self) -> str:
        plain = (
            type(hole) if type(hole) in (Atom, EnvVar) else Var for hole in self.holes.values()
        )
        return repr(
            self.filled({k: cls(f"_{n}") for n, (k, cls) in enumerate(zip(self.holes, plain))})
        )

    def __hash__(self) -> int:
        return hash(tuple([row[1:] for row in self._outline[1:]]))


def _constant(value: Any) -> tuple[Any, ...]:
    try:
        hash(value)
    except TypeError:
        return type(value), None, id(value)
    return type(value), value


def _label(thing: Any) -> Any:
    """What a node is, apart from its parts."""
    if type(thing) is FunctionType or type(thing) is Rebound:
        function = plain_function(thing)
        return id(function.__code__), function.__module__
    return type(thing), KIND[type(thing)] > MOVED and split(thing)[0]


def _carried(thing: Any, parts: Sequence[Any]) -> list[Any]:
    """What a function or a user's object holds beside its parts, and a copy takes over as it is."""
    if type(thing) is FunctionType or type(thing) is Rebound:
        attributes = vars(plain_function(thing))
        return [] if "__wrapped__" in attributes else list(attributes.values())
    if is_from_a_library(type(thing)):
        return []
    known = set(map(id, parts))
    return [type(thing), *[value for value in attributes_of(thing) if id(value) not in known]]


def _taken_apart(thing: Any, kind: int) -> tuple[Sequence[Any], Maker | None] | None:
    cls = type(thing)
    if isinstance(thing, Record):
        return thing.taken_apart()
    if cls is FunctionType or cls is Rebound:
        return function_apart(thing)
    if cls is CellType:
        return ([thing.cell_contents], None) if _is_filled(thing) else None
    if cls is Moved:
        return [thing.perm, thing.term], None
    if cls is partial:
        return [thing.func, thing.args, thing.keywords], lambda p: partial(p[0], *p[1], **p[2])
    if cls is MethodType:
        return [thing.__func__, thing.__self__], lambda parts: MethodType(*parts)
    if cls is Perm:
        return thing.cycles(), lambda cycles: Perm(*cycles)
    if isinstance(thing, Suspension):
        return [thing.perm, thing.term], _suspension
    if cls is ConsPair:
        return [thing.car, thing.cdr], lambda parts: cell(*parts)
    if kind > MOVED:
        return split(thing)[1], partial(rebuilt_unjudged, thing)
    is_goal_object = kind == CONSTANT and type(getattr(cls, "__call__", None)) is FunctionType  # noqa: B004
    if (
        is_goal_object
        and cls.__module__.partition(".")[0] not in ("kanren", "nomkanren")
        and not isinstance(thing, type)
    ):
        return split_object(thing)[1], partial(rebuild_object, thing)
    return None


def _is_filled(holder: CellType) -> bool:
    try:
        return holder.cell_contents is not holder
    except ValueError:
        return False


def _suspension(parts: Sequence[Any]) -> Term:
    return (suspended if KIND[type(parts[1])] == VARIABLE else moved)(*parts)
