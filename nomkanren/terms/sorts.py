"""The sorts that a variable can be confined to."""

from __future__ import annotations

from collections.abc import Iterator
from numbers import Number
from typing import Any, NamedTuple

from nomkanren.terms.atoms import Atom


class Sort(NamedTuple):
    goal: str
    base: type

    @property
    def usual(self) -> type:
        """The class of most of its values."""
        return int if self.base is Number else self.base

    def holds_of(self, cls: type) -> bool:
        return cls is self.base or (cls is not bool and issubclass(cls, self.base))

    def overlaps(self, cls: type) -> bool:
        """Whether a value of this sort can be an instance of cls, among the classes that exist."""
        known = (int, float, complex) if self is NUMBER else ()
        members = (member for top in (self.base, *known) for member in _with_subclasses(top))
        if any(self.holds_of(member) and issubclass(member, cls) for member in members):
            return True
        return any(map(self.holds_of, _with_subclasses(cls)))


def _with_subclasses(cls: Any) -> Iterator[type]:
    work = [cls]
    for cls in work:
        yield cls
        work += type.__subclasses__(cls)


ATOMIC, NUMBER, STRING = Sort("atomo", Atom), Sort("numbero", Number), Sort("stringo", str)
