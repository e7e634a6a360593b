"""What a branch writes in its log, from which its proof is read."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from nomkanren.search.engine.turns import PRIMITIVE
from nomkanren.search.goals import Goal
from nomkanren.solver.rules.equations import Solver
from nomkanren.terms.protocol import Term
from nomkanren.terms.variables import Variable


class Entered(NamedTuple):
    """A call begins. It lasts until the matching `LEFT`."""

    name: str
    args: Sequence[Term]


class Closed(NamedTuple):
    """The current call holds because this ancestor is assumed to."""

    ancestor: Entered


class Borrowed(NamedTuple):
    """A call was proved elsewhere, in the log of `source.evidence`, which is a state.

    `translate` takes that state's terms to ours. Without it, they mean the same here.
    """

    source: Any
    translate: Callable[[Term], Term] | None = None


class Suspended(NamedTuple):
    """A goal began to wait here, so this is where the calls that it makes later belong."""

    place: Variable


class Resumed(NamedTuple):
    """That goal runs, until the matching `LEFT`."""

    place: Variable


class Logged(Goal):
    __slots__ = ("event",)
    tag = PRIMITIVE

    def __init__(self, event: Any) -> None:
        self.event = event

    def post(self, solver: Solver) -> bool:
        solver.log = self.event, solver.log
        return True


LEFT = Logged(None)
