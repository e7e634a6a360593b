"""Running a relation's function once, on placeholders."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Sequence
from typing import Any, NoReturn

from nomkanren.errors import NomkanrenError
from nomkanren.search.goals import Goal
from nomkanren.search.templates import Template
from nomkanren.terms.atoms import Atom, new_atom, stem
from nomkanren.terms.protocol import Term
from nomkanren.terms.variables import Moment, NewVariable, Variable, new_variable

# These ask for a value's class only to build a term or a goal from it.
_BUILDERS = {"abc", "cons", "etuples", "kanren", "multipledispatch", "nomkanren", "unification"}


class _Placeholder(NewVariable):
    __slots__ = ("owner",)
    owner: str

    def refuse(self, *_: Any) -> NoReturn:
        raise NomkanrenError(
            f"the relation {self.owner} is compiled, so its function runs only once, and must "
            "not look at its arguments: use project or a goal, or leave out compiled=True"
        )

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_") or _is_building():
            raise AttributeError(name)
        self.refuse()

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """`isinstance` asks for this."""
        return type(self) if _is_building() else self.refuse()


def _is_building() -> bool:
    asker = sys._getframe(2).f_globals.get("__name__", "")
    return asker.partition(".")[0] in _BUILDERS


_OPERATORS = "add sub mul matmul truediv floordiv mod divmod pow lshift rshift and xor or"
_OTHERS = (
    "eq ne lt le gt ge hash bool iter len contains getitem call str format "
    "index int float complex neg pos abs invert round"
)
for _name in [
    *_OTHERS.split(),
    *[side + each for each in _OPERATORS.split() for side in ("", "r")],
]:
    setattr(_Placeholder, f"__{_name}__", _Placeholder.refuse)


def _escaped(variable: Any) -> NoReturn:
    raise NomkanrenError(
        "a compiled relation has put one of its variables in an object that can't be copied "
        f"for each call: leave out compiled=True{getattr(variable, 'where', '')}"
    )


class _SpentVariable(NewVariable):
    __slots__ = ()
    token = property(_escaped)


class _SpentPlaceholder(_Placeholder):
    __slots__ = ()
    token = property(_escaped)
    where = property(lambda self: f" on {self.owner}")


class Trace:
    """The goal that a function returned. Its `parameters`, `variables` and `atoms` stand for
    others at each call. If it `is_closed`, it has no variable but those, and no unknown binder.
    """

    def __init__(self, definition: Any, arity: int, keywords: Sequence[str]) -> None:
        start = Moment()
        placeholders = [object.__new__(_Placeholder) for _ in range(arity + len(keywords))]
        for placeholder in placeholders:
            placeholder.token, placeholder.exposed = new_variable().token, False
            placeholder.owner = definition.name
        goal = definition.run(placeholders[:arity], dict(zip(keywords, placeholders[arity:])))
        found = Template(goal, start.precedes_atom, most_drawn=10_000)
        self.is_opaque = found.is_opaque
        self.parameters = [new_variable() for _ in placeholders]
        twins: dict[Hashable, Variable] = {
            p.token: v for p, v in zip(placeholders, self.parameters)
        }
        self.atoms: list[Atom] = [hole for hole in found.holes.values() if type(hole) is Atom]
        own = {
            k: v
            for k, v in found.holes.items()
            if k not in twins and type(k) is str and start.precedes(k)
        }
        self.variables: list[Variable] = [twins.setdefault(token, new_variable()) for token in own]
        self.is_closed = all(key in twins or type(key) is Atom for key in found.holes)
        self.is_closed &= not found.has_open_binders
        self.goal: Goal = found.filled(twins)
        self._template = Template(self.goal, start.precedes_atom)
        if self.is_opaque:
            return
        # Any original that turns up later was kept somewhere that we could not see into.
        become = vars(object)["__class__"].__set__
        for variable in (*placeholders, *own.values()):
            if type(variable) in (_Placeholder, NewVariable):
                become(
                    variable, _SpentVariable if type(variable) is NewVariable else _SpentPlaceholder
                )

    def instance(self, arguments: Sequence[Term]) -> tuple[Goal, dict[Hashable, Term]]:
        """The goal for one call, and what stands in it for the variables and atoms."""
        new: dict[Hashable, Term] = {v.token: new_variable() for v in self.variables}
        new.update({atom: new_atom(stem(atom)) for atom in self.atoms})
        given = {parameter.token: term for parameter, term in zip(self.parameters, arguments)}
        return self._template.filled(new | given), new
