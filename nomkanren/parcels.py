"""Sending work to another process and back, so that what equals only itself stays itself.

A new atom, an anonymous variable, a sentinel or a NaN is *unique*: a copy is not equal to it, nor
is the one that a worker makes when it imports the same module. So uniques travel in a list beside
the pickle, each with the *routes* by which the user's functions reach it. The receiver follows the
same routes through its own functions, and takes what it finds there in place of the copy.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import suppress
from functools import lru_cache, partial
from hashlib import blake2b
from io import BytesIO
from numbers import Number
from pickle import Pickler, Unpickler
from types import FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

from unification import Var

from nomkanren.errors import NomkanrenError
from nomkanren.search.copying.hiding import global_names
from nomkanren.terms.atoms import Atom, is_new
from nomkanren.terms.nodes import EnvVar
from nomkanren.terms.protocol import CONSTANT, KIND
from nomkanren.terms.python.user_rules import is_from_a_library
from nomkanren.terms.variables import NewVariable, OurVariable, Travelling

_PLAIN = frozenset((str, int, bool, bytes, type(None), tuple, list, dict))


def _identity(thing: Any) -> Hashable:
    """What tells a unique from all others, and None for any other value."""
    cls: Any = type(thing)
    if cls in _PLAIN:
        return None
    if cls in (Var, OurVariable, NewVariable, EnvVar):
        name = thing.name if cls is EnvVar else thing.token
        return thing.token if type(name) is str and re.search(r"_v?\d+($|_from_)", name) else None
    if cls is Atom:
        return thing if is_new(thing) else None
    if cls.__eq__ is not object.__eq__:
        return id(thing) if issubclass(cls, Number) and thing != thing else None
    is_users = not (is_from_a_library(cls) or callable(thing) or issubclass(cls, Iterator))
    return id(thing) if cls is object or (is_users and KIND[cls] == CONSTANT) else None


def _is_code(thing: Any) -> bool:
    return type(thing) is FunctionType or isinstance(thing, type)


def _steps(thing: Any, is_followed: Callable[[Any], bool]) -> Iterable[tuple[Any, Any]]:
    """What an object refers to, each under a label that is the same in every process."""
    if type(thing) is FunctionType:
        names = [*global_names(thing)] if is_followed(thing) else []
        spaces = [("", thing.__globals__)]
        for owner, space in spaces:  # The names may be those of a module's attributes too.
            for name in filter(space.__contains__, names):
                if type(value := space[name]) is not ModuleType:
                    yield (owner, name), value
                elif not any(vars(value) is each for _, each in spaces):
                    spaces.append((name, vars(value)))
        yield from enumerate([thing.__defaults__, thing.__kwdefaults__, vars(thing)])
        for name, cell in zip(thing.__code__.co_freevars, thing.__closure__ or ()):
            yield name, cell.cell_contents
    elif isinstance(thing, type):
        yield from [*vars(thing).items(), (0, thing.__bases__)] if is_followed(thing) else ()
    elif isinstance(thing, dict):
        for place, (key, value) in enumerate(list(thing.items())):
            yield from [(key, value)] if type(key) is str else [(place, (key, value))]
    elif isinstance(thing, tuple | list | set | frozenset):
        yield from enumerate(thing)
    elif isinstance(thing, MethodType | partial | staticmethod | classmethod | property):
        for name in ("__func__", "__self__", "func", "args", "keywords", "fget"):
            yield name, getattr(thing, name, None)
    elif type(thing) is not ModuleType:
        yield 0, type(thing)
        yield 1, thing.__getstate__()  # Without the caches, which differ by process.


class _Atlas(NamedTuple):
    uniques: dict[bytes, Any]
    routes: dict[Hashable, list[bytes]]


@lru_cache(maxsize=1)
def _atlas(search: bytes, roots: tuple[Any, ...]) -> _Atlas:
    """The uniques that some functions and classes reach. It is kept for one search's tasks."""
    packages = {str(root.__module__).partition(".")[0] for root in roots}

    def is_followed(code: Any) -> bool:
        package = str(code.__module__).partition(".")[0]
        is_installed = "-packages" in str(getattr(sys.modules.get(package), "__file__", ""))
        is_foreign = is_from_a_library(code) or package in sys.stdlib_module_names
        return not is_foreign and (package in packages or not is_installed)

    atlas, seen, work = _Atlas({}, {}), set[int](), [(b"", roots)]
    for route, thing in work:
        if (identity := _identity(thing)) is not None:
            atlas.uniques[route] = thing
            atlas.routes.setdefault(identity, []).append(route)
        if id(thing) not in seen:
            seen.add(id(thing))
            with suppress(Exception):  # What can't be read, such as an empty cell, holds nothing.
                for label, part in _steps(thing, is_followed):
                    if type(part) not in (str, int, bool, type(None)):
                        name = blake2b(route + ascii(label).encode(), digest_size=12).digest()
                        work.append((name, part))
    return atlas


class Parcel:
    """A task's arguments. They are packed only if the executor pickles them."""

    def __init__(self, arguments: Any, search: bytes) -> None:
        self.arguments, self._search = arguments, search
        self._things: list[Any] = []  # The uniques, and the code, which the executor must pickle.
        self._places: dict[Hashable, int] = {}
        self._roots: tuple[Any, ...] = ()
        self._packed: Any = None

    def __getstate__(self) -> Any:
        self._packed = self._packed or self._pack(self.arguments)
        return self._packed, self._search

    def __setstate__(self, state: Any) -> None:
        self.__init__(None, state[1])  # type: ignore[misc]
        self._packed = state[0]

    def reply(self, function: Callable[..., Any]) -> tuple[bool, Any]:
        """In the worker: whether the function's result is packed, and that result."""
        if self.arguments is not None:
            return False, function(*self.arguments)
        worker = Parcel(None, self._search)
        return True, worker._pack(function(*worker._unpack(*self._packed)))

    def result(self, reply: tuple[bool, Any]) -> Any:
        return self._unpack(*reply[1]) if reply[0] else reply[1]

    def _place(self, thing: Any) -> int | None:
        thing = thing.variable if type(thing) is Travelling else thing
        identity = id(thing) if _is_code(thing) else _identity(thing)
        if identity is None:
            return None
        if identity not in self._places:
            self._places[identity] = len(self._things)
            self._things.append(thing)
        return self._places[identity]

    def _atlas(self, things: list[Any]) -> _Atlas:
        """Routes start from the arguments' code, which both sides have."""
        self._roots = self._roots or tuple(filter(_is_code, things))
        return _atlas(self._search, self._roots)

    def _pack(self, value: Any) -> tuple[bytes, list[Any], list[Any]]:
        """What the other side has sent is named by its place alone."""
        known, file = len(self._things), BytesIO()
        pickler: Any = type("Packer", (Pickler,), {"persistent_id": self._place})(file)
        pickler.dump(value)
        new, routes = self._things[known:], self._atlas(self._things).routes
        sent = [Travelling(thing) if type(thing) is Var else thing for thing in new]
        return file.getvalue(), sent, [routes.get(_identity(thing), ()) for thing in new]

    def _unpack(self, data: bytes, copies: list[Any], routes: list[Any]) -> Any:
        copies = [copy.variable if type(copy) is Travelling else copy for copy in copies]
        things, uniques = self._things, self._atlas(copies).uniques
        for copy, ways in zip(copies, routes):
            found = [uniques[way] for way in ways if way in uniques] or [copy]
            identity = id(copy) if _is_code(copy) else _identity(found[0])
            if len({_identity(each) for each in found}) > 1 or (ways and identity in self._places):
                raise NomkanrenError(
                    f"the executor's workers can't tell which of their objects is {copy!r}: use a "
                    "named atom or variable, a string or an Enum member in its place"
                )
            self._places.setdefault(identity, len(things))
            things.append(found[0])
        unpacker = type("Unpacker", (Unpickler,), {"persistent_load": things.__getitem__})
        return unpacker(BytesIO(data)).load()
