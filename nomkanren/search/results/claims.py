"""Opening old pickles, which kept a constraint as the entry `(goal name, *arguments)`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from kanren.constraints import DisequalityStore, IsinstanceStore, TypeStore

from nomkanren.errors import NomkanrenError
from nomkanren.search.control.computing import project
from nomkanren.search.control.negation import noto
from nomkanren.search.control.waiting import Waiting
from nomkanren.search.engine.calls import NO_CALLS
from nomkanren.search.goals.reposting import Reposted
from nomkanren.solver.binders.naming import Unforced
from nomkanren.solver.binders.scoping import Distinct
from nomkanren.solver.bridge.kanren_state import InStore
from nomkanren.solver.builtin.absence import Absence
from nomkanren.solver.builtin.delayed import Disequality, freshness
from nomkanren.solver.builtin.notes import Fixed, Sorted
from nomkanren.solver.builtin.unfold import PlainTree, Unfold
from nomkanren.solver.store.constraints import Claim, Constraint, Equation, claim

# These are the names that the pickles hold, whatever the classes print as today.
_MAKERS: dict[str, Callable[..., Any]] = {
    **{"absento": Absence, "distinct": Distinct, "unifyo": Equation, "unfoldo": Unfold},
    **{"neqo": Disequality, "fresho": freshness, "tree": PlainTree, "unforced": Unforced},
    **{name: partial(Sorted, name) for name in ("atomo", "numbero", "stringo")},
    **{cls.op_str: partial(InStore, cls) for cls in (DisequalityStore, IsinstanceStore, TypeStore)},
    "fixo": lambda perm, term: Fixed(perm.cycles(), term),
    "noto": lambda *goals: Waiting(noto(*goals), NO_CALLS),  # type: ignore[arg-type]
    "project": lambda *arguments: Waiting(project(*arguments), NO_CALLS),  # type: ignore[arg-type]
}


class _Unknown(Constraint):
    """From a store of a user's own, whose class the entry does not name."""

    def recheck(self, solver: Any) -> bool:
        raise NomkanrenError(f"no goal is known that posts the constraint {self.terms[0]} again")

    def claims(self, state: Any, resolve: Any) -> list[Claim]:
        return [claim(self.terms[0], self.terms[1:])]


def constraint_from(entry: tuple[Any, ...]) -> Constraint:
    made: Constraint = _MAKERS.get(entry[0], partial(_Unknown, entry[0]))(*entry[1:])
    return made


class _Reposted(Reposted):
    __slots__ = ()

    def __setstate__(self, state: Any) -> None:
        self.recipes, self.is_cyclic = [(state[1]["left"], state[1]["right"])], False
