"""Stand-ins for the variables of an open term, so that it can be rewritten as a ground one."""

from dataclasses import dataclass
from typing import Any

from nomkanren.terms.atoms import Atom


@dataclass(frozen=True)
class Fixed:
    """A variable, with the atoms that may be free in it. No step looks inside."""

    name: str
    atoms: tuple[Atom, ...]


@dataclass(frozen=True)
class Rest:
    """An EnvVar, as the value of one binding whose binder stands for all of its binders.

    It may be any number of bindings, so only a rule's EnvVar can take it.
    """

    contents: Any
