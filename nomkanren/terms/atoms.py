"""Atoms: the names that λ and letrec bind."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from itertools import count
from threading import RLock
from typing import Any, ClassVar, NoReturn
from weakref import WeakValueDictionary

from nomkanren.errors import NomkanrenError
from nomkanren.terms.origin import process_name


class Immutable:
    """The base of our own terms."""

    __slots__ = ()
    # The layers that know the notation supply these, so that imports point one way.
    as_text: ClassVar[Callable[[Any], str]]
    as_html: ClassVar[Callable[[Any], str]]

    def _repr_html_(self) -> str:
        return Immutable.as_html(self)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} can't be changed")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} can't be changed")


class Atom(Immutable):
    """A name that a λ or a letrec can bind, such as the x of λx. x.

    An atom is a constant to unification, which never gives it a value. For an unknown, use `var`.

    Args:
        name: Atoms with one name are the same atom. With no name, it is new and equals no other.

    Attributes:
        name: Its name. That of a new atom ends in a serial number, as in `x%17`.

    Raises:
        NomkanrenError: The name is not a non-empty string.

    Example:
        >>> Atom("a") == Atom("a"), Atom() == Atom(), Atom("a").name
        (True, False, 'a')
    """

    # Atoms are interned, so hashing and comparing them runs no Python code.
    __slots__ = ("__weakref__", "_key", "_serial", "name")
    __match_args__ = ("name",)
    name: str
    _key: Hashable
    _serial: int

    def __new__(cls, name: str | None = None) -> Atom:
        if name is None:
            return new_atom()
        return _intern(_checked(name), name)

    @staticmethod
    def new(name: str = "x") -> Atom:
        """Make a new atom, which prints like `name` but equals no other.

        Example:
            >>> y = Atom.new("y")
            >>> Lam(y, y), y == Atom("y")
            (λy. y, False)
        """
        return new_atom(_checked(name))

    def __reduce__(self) -> tuple[Any, ...]:
        if not is_new(self):
            return Atom, (self.name,)
        _interned[self._key] = self  # Only now can anything come to look a new atom up.
        return _restore, (self._key, stem(self))

    def __repr__(self) -> str:
        return self.name if is_new(self) or "%" not in self.name else f"Atom({self.name!r})"


_interned: WeakValueDictionary[Hashable, Atom] = WeakValueDictionary()
_interning = RLock()
_numbers = count(1)
_new = object.__new__
next_serial = count().__next__


def _checked(name: str) -> str:
    if not isinstance(name, str) or not name:
        raise NomkanrenError(f"an atom's name must be a non-empty string, not {name!r}")
    return name


_set_name, _set_key, _set_serial = (
    vars(Atom)[slot].__set__ for slot in ("name", "_key", "_serial")
)


def _create(key: Hashable, name: str) -> Atom:
    atom = object.__new__(Atom)
    _set_name(atom, name)
    _set_key(atom, key)
    _set_serial(atom, next_serial())
    return atom


def _intern(key: Hashable, name: str) -> Atom:
    with _interning:
        return _interned.get(key) or _interned.setdefault(key, _create(key, name))


def _restore(key: Hashable, hint: str) -> Atom:
    return _intern(key, f"{hint}%{next(_numbers)}")


def new_atom(hint: str = "x") -> Atom:
    """A new atom that prints like `hint`."""
    number, atom = next(_numbers), _new(Atom)  # As `_create` does, with one call fewer.
    _set_name(atom, f"{hint}%{number}")
    _set_key(atom, (process_name(), number))
    _set_serial(atom, next_serial())
    return atom


def serial(atom: Atom) -> int:
    """Greater for an atom that came into being later."""
    return atom._serial


def is_new(atom: Atom) -> bool:
    return type(atom._key) is tuple


def stem(atom: Atom) -> str:
    """The atom's name, without the number that a new one has."""
    return atom.name.rpartition("%")[0] if is_new(atom) else atom.name


def atom_order(atom: Atom) -> tuple[int, str, bool]:
    """A sort key that puts a2 before a10."""
    return len(atom.name), atom.name, is_new(atom)


def atoms(names: str | int) -> tuple[Atom, ...]:
    """Make a tuple of atoms.

    Args:
        names: Their names, separated by spaces or commas; or how many new atoms to make.

    Raises:
        NomkanrenError: The argument is neither a string nor a count.

    Example:
        >>> atoms("a b"), len(set(atoms(3)))
        ((a, b), 3)
    """
    if isinstance(names, str):
        return tuple(map(Atom, names.replace(",", " ").split()))
    if isinstance(names, int) and names >= 0:
        return tuple([new_atom() for _ in range(names)])
    raise NomkanrenError(f"atoms takes a string of names or a count, not {names!r}")
