"""Logic variables. They are kanren's, and are known by their tokens, which hash in C."""

from __future__ import annotations

import re
from collections.abc import Hashable
from itertools import count
from typing import Any, TypeAlias

from unification import Var

from nomkanren.errors import NomkanrenError
from nomkanren.terms.atoms import Atom, is_new, next_serial, serial
from nomkanren.terms.origin import process_name

Variable: TypeAlias = Any

next_number = count(1).__next__
_new = object.__new__
_ANONYMOUS = re.compile(r"_v?\d+")
_CHOSEN: set[Hashable] = set()  # See `note_chosen`.


class OurVariable(Var):  # type: ignore[misc]
    """Equal to kanren's variable with the same token, but pickled by `reduce_variable`."""

    __slots__ = ()

    def __eq__(self, other: Any) -> Any:
        return self.token == other.token if Var in type(other).__mro__ else NotImplemented

    def __hash__(self) -> int:
        return hash((Var, self.token))

    def __reduce__(self) -> tuple[Any, ...]:
        return reduce_variable(self)


class NewVariable(OurVariable):
    """`exposed` is set for good once any branch writes it inside a value. See `occurs`."""

    __slots__ = ("exposed",)


PLAIN_VARIABLES = frozenset((Var, OurVariable, NewVariable))


def with_token(token: Hashable) -> Variable:
    """The variable with this token, of whatever class its maker chose."""
    known = Var._refs.get(token)
    if known is not None and type(known) is not Var and known.token == token:
        return known
    variable = object.__new__(OurVariable)
    variable.token = token
    return variable


def new_variable() -> Variable:
    # Var() also enters a weak table, which costs more than the unification that follows.
    variable = _new(NewVariable)
    variable.token, variable.exposed = f"_v{next_number()}", False
    return variable


def quick_twin(variable: Variable) -> Variable:
    """An equal variable that `solver/rules/plain` can bind. Two such twins must never meet."""
    if type(variable) not in (Var, OurVariable) or type(variable.token) is not str:
        return variable
    twin = _new(NewVariable)
    twin.token, twin.exposed = variable.token, True
    return twin


class var(Var):  # type: ignore[misc]
    """A logic variable, which stands for an unknown term. Goals give it a value.

    It is kanren's `var`, except that a new variable differs from those of every other process too.

    Args:
        token: Its name. Variables with one name are the same. With none, the variable is new.
        prefix: The start of a generated name, as in kanren.

    Example:
        >>> X = var("X")
        >>> X, X == var("X"), var() == var()
        (~X, True, False)
    """

    __slots__ = ()

    def __new__(cls, token: Hashable = None, prefix: str = "") -> Variable:
        if cls is not var:
            return super().__new__(cls, token, prefix)
        return new_variable() if token is None and not prefix else Var(token, prefix)


def variables(names: str | int) -> tuple[Variable, ...]:
    """Make a tuple of logic variables.

    Args:
        names: Their names, separated by spaces or commas; or how many new variables to make.

    Raises:
        NomkanrenError: The argument is neither a string nor a count.

    Example:
        >>> variables("X Y"), len(set(variables(3)))
        ((~X, ~Y), 3)
    """
    if type(names) is int and names >= 0:
        made = []
        for _ in range(names):  # Relations make so many that a call for each would show.
            variable = _new(NewVariable)
            variable.token, variable.exposed = f"_v{next_number()}", False
            made.append(variable)
        return tuple(made)
    if isinstance(names, str):
        return tuple(map(Var, names.replace(",", " ").split()))
    raise NomkanrenError(f"variables takes a string of names or a count, not {names!r}")


class Moment:
    """A point in time, which tells the variables and atoms made since from the others."""

    __slots__ = ("_kanrens", "atoms", "variables")

    def __init__(self) -> None:
        self.variables, self._kanrens, self.atoms = next_number(), Var._id, next_serial()

    def precedes_atom(self, atom: Atom) -> bool:
        return serial(atom) > self.atoms and is_new(atom)

    def precedes(self, token: Hashable) -> bool:
        if type(token) is not str:  # An EnvVar is its own token.
            token = getattr(token, "name", None)
            if type(token) is not str:
                return False
        if token[:2] == "_v" and (digits := token[2:]).isdecimal():
            return int(digits) > self.variables
        return self._kanrens <= _number_in(token) < Var._id and token not in _CHOSEN


def _number_in(token: Hashable) -> int:
    """kanren calls its nth new variable `_n`, after any prefix. -1 for other tokens."""
    _, mark, number = token.rpartition("_") if type(token) is str else ("", "", "")
    return int(number) if mark and number.isdecimal() and len(number) < 20 else -1


def note_chosen(token: Hashable) -> None:
    """A user has given a variable this name, which may look like one that kanren is yet to give."""
    if _number_in(token) >= Var._id:
        _CHOSEN.add(token)


def is_anonymous(token: Hashable) -> bool:
    """Whether it is that of a variable or `EnvVar` that was made with no name or prefix."""
    name = token if type(token) is str else getattr(token, "name", None)
    return type(name) is str and bool(_ANONYMOUS.fullmatch(name.partition("_from_")[0]))


def may_have_twin(token: Hashable) -> bool:
    """Whether a `NewVariable` may have this token too, as after pickling or parsing."""
    return type(token) is str and token[:2] == "_v"


def youth(token: Hashable) -> tuple[Any, ...]:
    """A sort key: named variables first, then anonymous ones in the order they were made."""
    if type(token) is str and token[:1] == "_":
        return token[1:2] == "v", len(token), token
    return ()


def reduce_variable(variable: Variable) -> tuple[Any, ...]:
    """Pickle an anonymous variable with its process's name, since every process has a `_1`."""
    token = variable.token
    if type(token) is str and is_anonymous(token):
        own, mark, origin = token.partition("_from_")
        return _restore, (own, origin if mark else process_name())
    return Var, (token,)


def _restore(token: str, origin: str) -> Variable:
    return with_token(local_token(token, origin))


def local_token(token: str, origin: str) -> str:
    return token if origin == process_name() else f"{token}_from_{origin}"


class Travelling:
    """Pickles one of kanren's variables, found inside a term of ours, as if it were ours.

    The same pickle may hold it outside the term too. That is the same object on loading,
    so we rename it in place, and the two stay one variable.
    """

    def __init__(self, variable: Variable) -> None:
        self.variable = variable

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        restore, arguments = reduce_variable(self.variable)
        if restore is Var or protocol < 2:  # The oldest protocols can't write a bare Var.
            return restore, arguments
        return _renamed, (self.variable, *arguments)


def _renamed(variable: Variable, token: str, origin: str) -> Variable:
    variable.token, variable.__class__ = _restore(token, origin).token, OurVariable
    return variable
