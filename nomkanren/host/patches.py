"""Where kanren offers no protocol, and would lose or leak our constraints.

Each patch rebinds a global that some of kanren's functions read. It first checks that
they still read it, so that a changed kanren gives an error and not wrong answers.
"""

import sys
from collections.abc import Iterator
from functools import partial
from operator import length_hint
from typing import Any

from kanren.constraints import ConstrainedState
from toolz import merge
from unification import Var

from nomkanren.requirements import WrongKanren
from nomkanren.search.copying.hiding import codes_in
from nomkanren.search.goals.foreign import SharedGoals, on_a_copy, reread
from nomkanren.solver.bridge.kanren_state import NominalState
from nomkanren.terms.variables import note_chosen


def _require_reads(function: Any, *names: str) -> None:
    """Check that a function, or a goal that it returns, uses these global names."""
    if not {name for code in codes_in(function) for name in code.co_names}.issuperset(names):
        raise WrongKanren(
            f"kanren's {function.__qualname__} is not as nomkanren knows it, so constraints "
            "could be lost: install miniKanren 1.0.5"
        )


def _keep_state_in_facts() -> None:
    """kanren's `Relation` merges each result into a plain dict, which drops every constraint."""
    facts: Any = sys.modules["kanren.facts"]
    _require_reads(facts.Relation.__call__, "merge")
    facts.merge = lambda new, *rest: new if type(new) is NominalState else merge(new, *rest)


def _constrain_a_copy() -> None:
    """kanren's constraint goals write into a `ConstrainedState`, which others may hold too.

    Any other state they first copy, by `ConstrainedState(state)`. We have them do so to ours.
    """
    constraints: Any = sys.modules["kanren.constraints"]
    for goal in (constraints.neq, constraints.typeo, constraints.isinstanceo):
        _require_reads(goal, "isinstance", "ConstrainedState", "setdefault")

    def is_instance(value: Any, classes: Any) -> bool:
        is_ours = classes is ConstrainedState and type(value) is NominalState
        return not is_ours and isinstance(value, classes)

    def new(cls: type, *args: Any, **kwargs: Any) -> Any:
        is_copy = len(args) == 1 and not kwargs and type(args[0]) is NominalState
        return object.__new__(NominalState if is_copy and cls is ConstrainedState else cls)

    constraints.isinstance = is_instance
    constraints.ConstrainedState.__new__ = staticmethod(new)


def _keep_branches_apart() -> None:
    """A user's own constraint goal may write too, and `conde` gives every branch one state."""
    core: Any = sys.modules["kanren.core"]
    for connective in (core.conde, core.ldisj):
        _require_reads(connective, "ldisj_seq")
    disjunction = core.ldisj_seq
    core.ldisj_seq = lambda goals: disjunction(
        SharedGoals(partial(on_a_copy, goal) for goal in goals) if length_hint(goals, -1) else goals
    )


def _let_threads_share_goals() -> None:
    """kanren reads a goal's parts again through `tee`, which is for one thread only."""
    core: Any = sys.modules["kanren.core"]
    conjunction, core.tee = core.lconj_seq, reread
    core.lconj_seq = lambda goals: conjunction(
        SharedGoals(goals) if isinstance(goals, Iterator) and length_hint(goals, -1) else goals
    )


def _tell_names_from_numbers() -> None:
    """We know a new variable of kanren's by the number in its name, which `x_1` has too."""
    make = Var.__new__
    _require_reads(make, "_id")

    def new(cls: type, token: Any = None, prefix: str = "") -> Any:
        note_chosen(token)
        return make(cls, token, prefix)

    for token in list(Var._refs):
        note_chosen(token)
    Var.__new__ = staticmethod(new)


def patch_kanren() -> None:
    _tell_names_from_numbers()
    _keep_state_in_facts()
    _constrain_a_copy()
    _keep_branches_apart()
    _let_threads_share_goals()
