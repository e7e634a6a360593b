"""The occurs check (the paper's Cycle Detection), at a cost that keeps recursion linear.

A variable can occur in a bound value only if it is `exposed`: written in some value of the
substitution. Most variables are bound before that happens, and need no search. A `NewVariable`
keeps that in a flag of its own, and the others are listed in the state. Large terms
are entered in `scanned`, with whether they are ground, so that no branch reads them twice.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from itertools import islice
from typing import TYPE_CHECKING

from cons.core import ConsPair

from nomkanren.deadline import checkpoint
from nomkanren.solver.binders.scoping import WellFormed
from nomkanren.solver.store.state import Note, State
from nomkanren.terms.atoms import next_serial, serial
from nomkanren.terms.atomsets import Atoms
from nomkanren.terms.cells import Tail
from nomkanren.terms.nodes import Environment, Lam
from nomkanren.terms.perms import Perm
from nomkanren.terms.protocol import ATOM, KIND, LEAVES, OPEN, VARIABLE, Term
from nomkanren.terms.traversal.walking import UNBOUND, below
from nomkanren.terms.variables import NewVariable, Variable, may_have_twin

if TYPE_CHECKING:
    from nomkanren.solver.rules.equations import Solver

_WORTH_REMEMBERING = 48


def expose(state: Solver, token: Hashable, term: Term) -> bool:
    """Note that `term` is about to be a variable's value. False: it surely lacks that variable.

    The state is a solver, which will check the term's open nodes when it next runs.
    """
    exposed, scanned, bindings = state.exposed, state.scanned, state.bindings
    visited: dict[int, Term] = {}
    open_nodes: dict[int, Term] = {}
    ground, may_occur = True, False
    work = [term]
    for node in work:
        cls = type(node)
        if cls is str or cls is int:
            continue
        kind = KIND[cls]
        if kind == VARIABLE:
            ground = False
            value = bindings.get(node.token, UNBOUND)
            if value is UNBOUND:
                if cls is NewVariable:
                    node.exposed = True
                elif node.token not in exposed:
                    exposed = exposed.set(node.token, None)
                    if may_have_twin(node.token) and node.token not in state.notes:
                        # A `NewVariable` may have this token too, and not know it is exposed.
                        # Compiled code would believe it, but binds no variable that has a note.
                        state.notes = state.notes.set(node.token, Note())
                may_occur = may_occur or node.token == token
            elif KIND[type(value)] > ATOM:
                may_occur = True
        elif kind > VARIABLE and id(node) not in visited:
            if scanned and id(node) in scanned:
                if not scanned[id(node)][0]:
                    ground, may_occur = False, True
                continue
            visited[id(node)] = node
            if cls is tuple:
                work += node
            elif cls is ConsPair:
                work += node.car, node.cdr
            else:
                if kind == OPEN or cls is Environment:
                    open_nodes[id(node)] = node
                work += (node.items,) if cls is Tail else below(node, bindings)
    state.exposed = exposed
    if len(work) > _WORTH_REMEMBERING:
        _remember(state, visited, ground)
    if open_nodes and not state.rigid:
        _remember(state, open_nodes, False)
        state.woken += map(WellFormed, open_nodes.values())
        state.has_open_binders = True
    return may_occur


def is_exposed(state: State, variable: Variable) -> bool:
    flagged = variable.exposed if type(variable) is NewVariable else may_have_twin(variable.token)
    return bool(flagged) or variable.token in state.exposed


def occurs(state: State, token: Hashable, term: Term) -> bool:
    scanned, bindings = state.scanned, state.bindings
    visited: dict[int, Term] = {}
    ground = True
    work = [term]
    for node in work:
        cls = type(node)
        if cls in LEAVES:
            continue
        kind = KIND[cls]
        if kind == VARIABLE:
            if node.token in bindings:
                work.append(bindings[node.token])
            elif node.token == token:
                return True
            else:
                ground = False
        elif kind > VARIABLE and id(node) not in visited:
            if scanned:
                mark = scanned.get(id(node.items if cls is Tail else node))
                if mark and mark[0]:
                    continue
            visited[id(node)] = node
            if cls is ConsPair:
                work += node.car, node.cdr
            elif cls is tuple or cls is list:
                work += node
            else:
                work += (node.body,) if cls is Lam else below(node, bindings)
    if ground and len(work) > _WORTH_REMEMBERING:
        _remember(state, visited, True)
    return False


def _remember(state: State, nodes: dict[int, Term], ground: bool) -> None:
    # An entry holds its node, so that the id can't come to mean another.
    now = next_serial()
    entries = iter(nodes.items())
    while batch := {key: (ground, now, node) for key, node in islice(entries, 20_000)}:
        checkpoint()
        state.scanned = state.scanned.update(batch)


def is_older(state: State, node: Term, perm: Perm, fresh: Atoms) -> bool:
    """Whether the node was ground before these atoms were made, so that perm·node lacks them.

    A relation that opens each of n nested λs with a new atom would otherwise read n² nodes.
    """
    mark = state.scanned.get(id(node))
    if mark is None or not mark[0] or len(fresh) > 4:
        return False
    return all(serial(perm.sources.get(atom, atom)) > mark[1] for atom in fresh)


def is_scanned(state: State, node: Term) -> bool:
    return id(node) in state.scanned


def is_known_ground(state: State, node: Term) -> bool:
    return state.scanned.get(id(node), (False,))[0]


def exposing(tokens: Iterable[Hashable]) -> State:
    """An empty state in which these variables get the occurs check in any case."""
    state = State()
    state.exposed = state.exposed.update(dict.fromkeys(tokens))
    return state


def take_for_ground(state: State, terms: Iterable[Term]) -> None:
    _remember(state, {id(term): term for term in terms if KIND[type(term)] > VARIABLE}, True)
