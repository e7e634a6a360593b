"""A call's ground arguments, as values that hold in any state, and as numbers."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

from nomkanren.relations.definitions import Call, Definition
from nomkanren.search.copying.interning import Interner
from nomkanren.search.engine.scopes import Query
from nomkanren.search.engine.turns import PRIMITIVE
from nomkanren.search.goals import Goal
from nomkanren.search.goals.primitives import Unify
from nomkanren.solver.rules.equations import Solver
from nomkanren.solver.rules.occurs import expose, is_known_ground
from nomkanren.solver.store.state import State, Watch, Watcher
from nomkanren.terms.cells import Tail
from nomkanren.terms.nodes import Moved
from nomkanren.terms.perms import IDENTITY
from nomkanren.terms.protocol import ATOM, KIND, LEAVES, VARIABLE, Term
from nomkanren.terms.python.user_rules import RULED
from nomkanren.terms.traversal.transform import Detachment
from nomkanren.terms.traversal.walking import UNBOUND, below, open_variables, walk
from nomkanren.terms.variables import NewVariable, Variable, new_variable

# Past this many nodes, it pays to remember what we found out about an argument.
_LARGE = 200
_READY = LEAVES | {NewVariable}


def interner_of(query: Query) -> Interner:
    while query.outer:
        query = query.outer.query
    interner: Interner = query.kept(Interner)
    return interner


class Arguments(Goal):
    """values    the arguments, with each ground one detached from the state.
    numbers   the interner's number for each of those, and None for the others.
    obstacle  the token of an open variable that took long to find. Given to the next call, it
              spares that the same search, at the risk of taking a ground argument for open.

    As a goal, it binds the variables in large arguments to their detached values, which
    changes no meaning, and lets later calls find their numbers at once.
    """

    __slots__ = ("_rebound", "numbers", "obstacle", "values")
    tag = PRIMITIVE

    def __init__(
        self, arguments: Sequence[Term], state: State, interner: Interner, obstacle: Any = None
    ) -> None:
        self.values = list(arguments)
        self.numbers: list[int | None] = [None] * len(arguments)
        self.obstacle = None if obstacle in state.bindings else obstacle
        self._rebound: dict[Hashable, Term] = {}
        detach = None
        for place, argument in enumerate(arguments):
            perm, value = walk(argument, state.bindings)
            if perm is IDENTITY and (known := interner.ground.get(id(value))):
                self.values[place], self.numbers[place] = value, known[1][0]
                continue
            kind = KIND[type(value)]
            if kind == VARIABLE or (RULED.active and RULED[type(value)]):
                continue
            if perm is not IDENTITY or (kind > ATOM and not _is_known(value, interner)):
                bound = self._bound_variables(value, state, interner)
                if bound is None:
                    continue
                detach = detach or Detachment(state.bindings, ground=interner.ground)
                value = detach(value, perm)
                if len(bound) * 8 > _LARGE:
                    self._rebound.update({v.token: detach(v) for v in bound})
            if (number := interner.number(value)) is not None:
                self.values[place], self.numbers[place] = value, number

    def _bound_variables(
        self, term: Term, state: State, interner: Interner
    ) -> list[Variable] | None:
        """Those in a ground term; None if it is open, or only a user's rule can compare it."""
        bound, seen = [], dict[int, Term]()
        work = [term]
        for node in work:
            kind = KIND[type(node)]
            if (RULED.active and RULED[type(node)]) or (self.obstacle and len(seen) > _LARGE):
                return None
            if kind == VARIABLE and state.bindings.get(node.token, UNBOUND) is UNBOUND:
                self.obstacle = node.token if len(seen) > _LARGE else self.obstacle
                return None
            if kind > ATOM and id(node) not in seen and not _is_known(node, interner):
                seen[id(node)] = node
                bound += [node] * (kind == VARIABLE)
                work += below(node, state.bindings)
        return bound

    def post(self, solver: Solver) -> bool:
        if self._rebound:
            solver.restate(self._rebound)
        return True


def _is_known(node: Term, interner: Interner) -> bool:
    return id(node.items if type(node) is Tail else node) in interner.ground


def apart(
    definition: Definition,
    values: Sequence[Term],
    caller: State,
    owner: Watcher,
    hidden: Sequence[tuple[Variable, Term]] = (),
) -> tuple[Call, State]:
    """A call on detached values, and a state for it that knows only the `hidden` variables' too."""
    if not hidden and all(type(v) in _READY or _is_scanned(v, caller) for v in values):
        plain = caller.emptied()
        plain.watch = Watch(owner, owner)
        return Call(definition, *definition.spelled(values)), plain
    state = Solver(caller.emptied())
    expose(state, None, tuple(values))
    if state.woken:  # An unknown binder is to be judged by a goal that uses it, as in any call.
        state = Solver(caller.emptied())
        state.has_open_binders = True
        expose(state, None, list(open_variables(values).values()))
    values, naming = presentable(values)
    for variable, value in (*hidden, *[(equation.left, equation.right) for equation in naming]):
        state.bind(variable, value)
    state.run()  # Each value was some variable's already, so nothing here can fail.
    state.watch = Watch(owner, owner)
    return Call(definition, *definition.spelled(values)), state


def _is_scanned(value: Term, state: State) -> bool:
    """Whether the occurs check knows it for ground, and it is fit for a user's eyes."""
    return type(value) is tuple and is_known_ground(state, value)


def presentable(values: Sequence[Term]) -> tuple[list[Term], list[Unify]]:
    """A user's function must not see our private nodes, so it gets variables equal to them."""
    shown, naming = list(values), []
    for place, value in enumerate(values):
        if type(value) is Moved or type(value) is Tail:
            shown[place] = new_variable()
            naming.append(Unify(shown[place], value))
    return shown, naming
