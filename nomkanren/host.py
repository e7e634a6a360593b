"""All that we register with kanren. It takes effect only on our terms and in our states."""

from __future__ import annotations

import copyreg
import sys
from collections.abc import Hashable, Iterator, Mapping
from functools import partial
from itertools import islice
from operator import length_hint
from typing import Any

from kanren.constraints import ConstrainedState, IsinstanceStore, TypeStore
from unification import Var, assoc, reify, unify
from unification.core import _reify, _unify, construction_sentinel

from nomkanren.deadline import checkpoint
from nomkanren.search.goals import calls_in
from nomkanren.search.reification import reified
from nomkanren.solver.branching import solutions
from nomkanren.solver.delayed import is_consistent
from nomkanren.solver.equations import Solver
from nomkanren.solver.kanren_state import (
    NominalState,
    adopted,
    holds_our_stores,
    passes_foreign_checks,
)
from nomkanren.solver.occurs import EnvMet
from nomkanren.solver.state import State
from nomkanren.solver.stores import variable_with
from nomkanren.terms.nodes import EnvVar, Lam, Letrec, Suspension
from nomkanren.terms.protocol import Term
from nomkanren.terms.transform import Instantiation
from nomkanren.terms.variables import reduce_variable
from nomkanren.terms.walking import open_variables


def _unify_nominally(u: Term, v: Term, mapping: Any) -> Any:
    """kanren's `unify` gives one state, so an equation with several unifiers stays pending."""
    checkpoint()
    calls = calls_in(mapping)
    state = adopted(mapping, ties=calls.ties)
    if state is None:
        return False
    try:
        solver = _solved(state, u, v, calls.ties)
    except EnvMet:
        u, v = Instantiation(state.bindings)((u, v))
        solver = _solved(state, u, v, calls.ties)
    if solver is None or not passes_foreign_checks(state, solver) or not is_consistent(solver):
        return False
    return NominalState(solver, calls)


def _solved(state: State, u: Term, v: Term, ties: bool) -> Solver | None:
    solver = Solver(state, ties)
    solver.keep_envs = True
    if not solver.unify(u, v):
        return None
    if not solver.pending or (solver.pending is state.pending and not solver.touched):
        return solver
    found = list(islice(solutions(solver), 2))
    return solver if len(found) == 2 else next(iter(found), None)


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
        return reified(mapping.current(), term)
    state: Any = State()
    state.bindings = _ByToken(mapping)
    return reified(state, term)


def _reify_in_stream(term: Term, mapping: Any) -> Iterator[Any]:
    """kanren's `isground` watches what this yields for variables."""
    result = _reify_nominally(term, mapping)
    # Not `yield from`: the caller sends values in, which a plain iterator would refuse.
    for variable in open_variables(result).values():  # noqa: UP028
        yield variable
    yield construction_sentinel
    yield result


def _keep_state_in_facts() -> None:
    """kanren's `Relation` merges each result into a plain dict, which drops every constraint."""
    facts: Any = sys.modules["kanren.facts"]
    merge = facts.merge
    facts.merge = lambda new, *rest: new if type(new) is NominalState else merge(new, *rest)


def _keep_branches_apart() -> None:
    """kanren's `neq` writes into a constrained state, and its `conde` gives every branch the
    same one. A plain program starts from a dict, which is safe; so must one with our goals be.
    """
    core: Any = sys.modules["kanren.core"]
    disjunction = core.ldisj_seq

    def on_a_copy(goal: Any, state: Any) -> Any:
        return goal(state.copy() if type(state) is NominalState else state)

    core.ldisj_seq = lambda goals: disjunction(
        (partial(on_a_copy, goal) for goal in goals) if length_hint(goals, -1) else goals
    )


def _wait_on_suspensions(store: Any) -> None:
    """`typeo` and `isinstanceo` would judge a suspension by its own class."""
    is_ready = store.constraint_isground
    store.constraint_isground = lambda self, term, lvar_map: (
        type(term) is not Suspension and is_ready(self, term, lvar_map)
    )


def register_with_kanren() -> None:
    unify.add((object, object, NominalState), _unify_nominally)
    unify.add((object, object, ConstrainedState), _unify_constrained)
    assoc.add((NominalState, object, object), lambda state, u, v: _unify_nominally(u, v, state))
    for pair in [
        (Lam, Lam),
        (Letrec, Letrec),
        (Suspension, (object, Var, Suspension)),
        ((object, Var), Suspension),
    ]:
        _unify.add((*pair, Mapping), _unify_nominally)
    reify.add((object, NominalState), _reify_nominally)
    _reify.add((Var, NominalState), _reify_in_stream)
    _reify.add(((Lam, Letrec, Suspension, EnvVar), Mapping), _reify_in_stream)
    copyreg.pickle(Var, reduce_variable)
    _keep_state_in_facts()
    _keep_branches_apart()
    _wait_on_suspensions(TypeStore)
    _wait_on_suspensions(IsinstanceStore)
