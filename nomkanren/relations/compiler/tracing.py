"""Running a relation's function once, on placeholders."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Sequence
from typing import Any, NoReturn

from unification import Var

from nomkanren.errors import NomkanrenError, SearchLimit
from nomkanren.search.copying.templates import Template
from nomkanren.search.engine.turns import PRIMITIVE
from nomkanren.search.goals import All, AnyOf, Goal
from nomkanren.search.goals.foreign import Foreign
from nomkanren.terms.atoms import Atom, new_atom, stem
from nomkanren.terms.protocol import Term
from nomkanren.terms.variables import Moment, NewVariable, Variable, new_variable

# These ask for a value's class only to build a term or a goal from it.
_BUILDERS = {"cons", "etuples", "kanren", "multipledispatch", "nomkanren", "unification"}
_MOST_DRAWN = 10_000
_token = vars(Var)["token"]


class Refusal(NomkanrenError):
    """The user's own code has looked at a placeholder."""


class _Placeholder(NewVariable):
    __slots__ = ("place", "trace")
    place: int
    trace: Trace

    def refuse(self, *_: Any) -> NoReturn:
        self.trace.is_opaque = True  # In case the error is caught.
        raise (TypeError if _asker() == "nomkanren" else Refusal)(
            f"the relation {self.trace.name} is compiled, so its function runs only once, and "
            "must not look at its arguments: use project or a goal, or leave out compiled=True"
        )

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_") or _asker() in (*_BUILDERS, None):
            raise AttributeError(name)
        self.refuse()

    @property
    def token(self) -> Any:
        """Who reads this takes the argument for a variable, as `Lam` and `alpha_eq` do."""
        if _asker():
            self.trace.is_opaque = True
        return _token.__get__(self)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """`isinstance` asks for this."""
        if (asker := _asker()) == "nomkanren":
            self.trace.tested.add(self.place)
        return type(self) if asker in (*_BUILDERS, None) else self.refuse()


def _asker() -> str | None:
    """The package whose code is using a placeholder, or None if it is only being copied."""
    frame: Any = sys._getframe(1)
    while (module := frame.f_globals.get("__name__", "?")) in (__name__, "abc"):
        frame = frame.f_back
    return None if module == Template.__module__ else str(module).partition(".")[0]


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
    where = property(lambda self: f" on {self.trace.name}")


def size_of(template: Template) -> int:
    return sum(len(parts) for _, parts in template.nodes())


def is_name(term: Term) -> bool:
    """Whether it is an atom, or a variable that may stand for one."""
    return type(term) is Atom or issubclass(type(term), Var)


class Trace:
    """The goal that a function returned. Its `parameters`, `variables` and `atoms` stand for
    others at each call. If it `is_closed`, it has no variable but those, and no unknown binder.

    is_opaque  whether one run can't stand for the others, so that the relation must stay plain.
    has_others  whether it has a goal that is no connective, primitive or call, such as `noto`.
    tested     the places of the arguments whose class a goal asked for, as `fresho` does.
               For those, the trace shows only what happens to a variable or an atom.
    """

    def __init__(self, definition: Any, arity: int, keywords: Sequence[str]) -> None:
        start = Moment()
        self.name, self.is_opaque, self.tested = definition.name, False, set[int]()
        self.parameters = [new_variable() for _ in range(arity + len(keywords))]
        twins: dict[Hashable, Variable] = {new_variable().token: v for v in self.parameters}
        placeholders = [object.__new__(_Placeholder) for _ in twins]
        for place, (placeholder, token) in enumerate(zip(placeholders, twins)):
            _token.__set__(placeholder, token)
            placeholder.exposed, placeholder.place, placeholder.trace = False, place, self
        try:
            goal = definition.run(placeholders[:arity], dict(zip(keywords, placeholders[arity:])))
            found = Template(goal, start.precedes_atom, most_drawn=_MOST_DRAWN)
            # An argument that is used as a goal can't be traced.
            foreign = [node.function for node, _ in found.nodes() if type(node) is Foreign]
            self.is_opaque |= any(type(each) is _Placeholder for each in foreign)
            atoms = (name for name in found.hidden if type(name) is Atom)
            self.is_opaque |= found.is_opaque or any(map(start.precedes_atom, atoms))
        except (Refusal, SearchLimit):
            raise
        except Exception:  # A plain call raises it again, unless a placeholder was the cause.
            self.is_opaque = True
        if self.is_opaque:
            return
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
        self.size = size_of(self._template)
        goals = [node for node, _ in self._template.nodes() if isinstance(node, Goal)]
        self.calls: list[Any] = [goal for goal in goals if hasattr(goal, "definition")]
        others = [g for g in goals if g.tag != PRIMITIVE and not isinstance(g, All | AnyOf)]
        self.has_others = len(others) > len(self.calls)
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
