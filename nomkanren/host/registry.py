"""Teaching kanren's `unify`, `reify` and `assoc` our terms and our state."""

from __future__ import annotations

import copyreg
from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from cons.core import ConsPair
from etuples.core import ExpressionTuple
from kanren.constraints import ConstrainedState
from unification import Var, assoc, reify, unify
from unification.core import _reify, _unify, construction_sentinel

from nomkanren.deadline import checkpoint
from nomkanren.errors import NomkanrenError
from nomkanren.search.engine.calls import Calls
from nomkanren.search.engine.scheduler import OutOfTurns, Search
from nomkanren.search.goals import SUCCEED, calls_in
from nomkanren.search.results.reification import reified
from nomkanren.solver.binders.naming import holds_unforced_name
from nomkanren.solver.branching import branches
from nomkanren.solver.bridge.kanren_state import (
    STEPS_IN_A_GLANCE,
    NominalState,
    adopted,
    holds_our_stores,
    passes_foreign_checks,
)
from nomkanren.solver.bridge.stores import variable_with
from nomkanren.solver.consistency import has_instance, with_names
from nomkanren.solver.rules.equations import Solver
from nomkanren.solver.store.state import State
from nomkanren.terms.cells import reduce_cells
from nomkanren.terms.computed import holds_computed
from nomkanren.terms.nodes import Environment, EnvVar, Lam, Letrec, OpenSuspension, Suspension
from nomkanren.terms.protocol import Term
from nomkanren.terms.python.user_rules import RULED
from nomkanren.terms.traversal.transform import openly_suspended
from nomkanren.terms.traversal.walking import open_variables

_TURNS_FOR_A_SECOND_ANSWER = 100_000


def _unify_nominally(u: Term, v: Term, mapping: Any) -> Any:
    """kanren's `unify` gives one state, so an equation with several unifiers stays pending."""
    checkpoint()
    RULED.refresh()
    if holds_computed((u, v)):
        raise NomkanrenError(
            "kanren's own unification takes no class, context, chain or substitution: use unifyo"
        )
    calls = calls_in(mapping)
    state = adopted(mapping, ties=calls.ties)
    if state is None:
        return False
    solver = _solved(state, u, v, calls)
    if solver is None or not _is_sound(state, solver, calls):
        return False
    if solver.agenda and not calls.scope:  # No search of ours is around us to run what woke.
        return _after_agenda(solver, calls)
    return NominalState(solver, calls)


def _after_agenda(state: State, calls: Calls) -> Any:
    """The one answer of the goals that have woken. With more than one, they stay waiting."""
    search = Search(SUCCEED, state, calls)
    answers = iter(search)
    first = next(answers, None)
    search.last_turn = search.turns + _TURNS_FOR_A_SECOND_ANSWER
    with suppress(OutOfTurns):
        if next(answers, None) is None:
            return first is not None and NominalState(first, calls)
    return NominalState(state, calls)


def _is_sound(before: State, solver: Solver, calls: Calls) -> bool:
    return passes_foreign_checks(before, solver) and NominalState(solver, calls).may_hold(solver)


def _solved(state: State, u: Term, v: Term, calls: Calls) -> Solver | None:
    solver = Solver(state, calls.ties)
    if not solver.unify(u, v):
        return None
    if not solver.pending or (solver.pending is state.pending and not solver.touched):
        return solver
    found = []
    for steps, branch in enumerate(branches(solver)):
        if branch and _is_sound(state, branch, calls):
            found.append(branch)
        # Inside a search of ours, that search splits the equation, and blocks no other branch.
        if len(found) == 2 or (calls.scope and steps == STEPS_IN_A_GLANCE):
            return solver
    return found[0] if found else None


def _unify_constrained(u: Term, v: Term, state: Any) -> Any:
    """As kanren's own rule, which would copy our state back into a plain one."""
    if holds_our_stores(state):
        return _unify_nominally(u, v, state)
    if not state.pre_unify_checks(u, v):
        return False
    result = unify(u, v, state.data)
    if type(result) is NominalState:
        return _unify_nominally(u, v, state)
    return result is not False and state.post_unify_checks(result, u, v)


class _ByToken(Mapping[Hashable, Term]):
    """One of kanren's substitutions, read as one of ours."""

    def __init__(self, mapping: Mapping[Any, Term]) -> None:
        self._mapping = mapping

    def __getitem__(self, token: Hashable) -> Term:
        return self._mapping[variable_with(token)]

    def __iter__(self) -> Iterator[Hashable]:
        return (variable.token for variable in self._mapping)

    def __len__(self) -> int:
        return len(self._mapping)


def _reify_nominally(term: Term, mapping: Any) -> Term:
    if isinstance(term, Iterator):
        return iter([_reify_nominally(item, mapping) for item in term])
    if type(mapping) is NominalState:
        if mapping.is_broken:
            raise NomkanrenError("a state was merged with bindings that break it: use a goal")
        current = mapping.current()
        # Under kanren's `run` this may be the answer, and nothing tells us whether it is.
        is_read = mapping.is_read_by_user or not calls_in(mapping).scope
        if is_read and current.has_open_binders and holds_unforced_name(current, term):
            current = with_names(current)
            if mapping.is_read_by_user:
                mapping.state = current
        return reified(current, term, openly_suspended)
    return reified(State.reading(_ByToken(mapping)), term, openly_suspended)


def _reify_in_stream(term: Term, mapping: Any) -> Iterator[Any]:
    """kanren's `isground` watches what this yields for variables."""
    result = _reify_nominally(term, mapping)
    # Not `yield from`: the caller sends values in, which a plain iterator would refuse.
    for variable in open_variables(result).values():  # noqa: UP028
        yield variable
    yield construction_sentinel
    yield result


def register_with_kanren() -> None:
    unify.add((object, object, NominalState), _unify_nominally)
    unify.add((object, object, ConstrainedState), _unify_constrained)
    assoc.add((NominalState, object, object), lambda state, u, v: _unify_nominally(u, v, state))
    suspensions, environments = (Suspension, OpenSuspension), (EnvVar, Environment)
    for pair in [
        (Lam, Lam),
        (Letrec, Letrec),
        (suspensions, (object, Var, *suspensions)),
        ((object, Var), suspensions),
        (environments, (object, Var, *suspensions, *environments)),
        ((object, Var, *suspensions), environments),
        (Environment, (tuple, ConsPair, ExpressionTuple)),
        ((tuple, ConsPair, ExpressionTuple), Environment),
    ]:
        _unify.add((*pair, Mapping), _unify_nominally)
    reify.add((object, NominalState), _reify_nominally)
    _reify.add(((Var, OpenSuspension), NominalState), _reify_in_stream)
    _reify.add(((Lam, Letrec, *suspensions, EnvVar), Mapping), _reify_in_stream)
    _reify.add((OpenSuspension, ConstrainedState), _reify_in_stream)
    copyreg.pickle(ConsPair, reduce_cells)
    NominalState.has_instance = has_instance
