"""Coinductive calls, which may succeed by unifying with a call that they are inside."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from nomkanren.errors import NomkanrenError
from nomkanren.relations.ancestors import NO_ANCESTORS, Ancestor, Ancestors, key_of
from nomkanren.relations.arguments import Arguments, interner_of, presentable
from nomkanren.relations.definitions import Call, Definition
from nomkanren.relations.fixpoint import BY_ANCESTORS, Decide, Verdicts
from nomkanren.search.engine.calls import Calls
from nomkanren.search.goals import All, AnyOf, Goal
from nomkanren.search.goals.events import LEFT, Closed, Logged
from nomkanren.search.goals.foreign import returned_goal
from nomkanren.search.goals.primitives import Unify
from nomkanren.solver.branching import entails
from nomkanren.solver.bridge.kanren_state import passes_foreign_checks
from nomkanren.solver.consistency import has_instance
from nomkanren.solver.rules.equations import Solver
from nomkanren.solver.store.state import Interruption, State, unlinked


class CoinductiveDefinition(Definition):
    is_coinductive = True

    def __init__(self, function: Any, **options: Any) -> None:
        super().__init__(function, **options)
        self.commit, self.on_cycle = options["commit"], options["on_cycle"]
        if self.on_cycle is not None and not callable(self.on_cycle):
            raise NomkanrenError(f"{self.name}: on_cycle takes a function, not {self.on_cycle!r}")
        self.compared = self._places(options["compare"])
        # Otherwise what a call means depends on the path to it.
        self.is_plain = not self.on_cycle and len(self.compared) == len(self.signature.parameters)

    def _places(self, compare: Any) -> Sequence[int]:
        names = list(self.signature.parameters)
        if compare is None:
            return range(len(names))
        compare = (
            list(compare)
            if isinstance(compare, Iterable) and type(compare) is not str
            else [compare]
        )
        for name in compare:
            if name not in names:
                raise NomkanrenError(
                    f"{self.name} has no parameter {name!r} to compare: it has {', '.join(names)}"
                )
        return [place for place, name in enumerate(names) if name in compare]

    def call(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Goal:
        return _CoinductiveCall(self, args, kwargs)


class _CoinductiveCall(Call):
    __slots__ = ()

    def admitted(self, state: State, calls: Calls) -> tuple[Goal, Calls]:
        calls.require_order()
        definition, entered = self.definition, calls.current
        calls = calls.entering(definition.key, definition.name, True)
        for relations, proof in unlinked(calls.aside):
            if definition.key in relations:  # The call was on their recursion after all.
                raise Interruption(proof)
        calls = calls._replace(method=BY_ANCESTORS) if calls.scope.gate else calls
        method, query = calls.method, calls.scope.query
        ancestors = calls.ancestors.get(definition, NO_ANCESTORS)
        given = definition.arguments(self.args, self.kwargs)
        arguments = Arguments(given, state, interner_of(query), ancestors.obstacle)
        is_ground = None not in arguments.numbers
        # A node of the graph is a plain call, whose truth its caller needs and does not test.
        fits_graph = definition.is_plain and (is_ground or not definition.commit)
        if method and method is not BY_ANCESTORS and not (fits_graph and method is calls.scope):
            if definition.key in entered:
                raise Interruption(method)
            calls, method = (
                calls._replace(method=None, aside=((entered, method), calls.aside)),
                None,
            )
        if (
            is_ground
            and definition.is_plain
            and method is not BY_ANCESTORS
            and ancestors is NO_ANCESTORS
        ):
            key = definition, *arguments.numbers
            verdict = query.kept(Verdicts).goal(key, calls)
            if verdict or method:
                return verdict or method.assume(key, arguments.values, calls), calls
            return All((arguments, Decide(self, key, arguments.values))), calls
        calls = calls if method else calls._replace(method=BY_ANCESTORS)
        return self._by_ancestors(arguments, ancestors, state, calls)

    def _by_ancestors(
        self, arguments: Arguments, ancestors: Ancestors, state: State, calls: Calls
    ) -> tuple[Goal, Calls]:
        definition = self.definition
        event = self.entered() if calls.logs else None
        compared = tuple([arguments.values[place] for place in definition.compared])
        numbers = [arguments.numbers[place] for place in definition.compared]
        key = key_of(compared, numbers, state.bindings)
        hypotheses: list[tuple[Goal, ...]] = []
        is_closed = False
        for ancestor in ancestors.like(key):
            attempt = Solver(state, ties=True)
            if not attempt.unify(compared, ancestor.compared):
                continue
            if ancestor.negations is not None and (calls.scope.negations - ancestor.negations) % 2:
                raise NomkanrenError(
                    f"{self!r} is assumed inside its own negation: it has no meaning"
                )
            if not attempt.touched and (
                not attempt.pending or entails(state, compared, ancestor.compared)
            ):
                hypotheses, is_closed = [self._closing(ancestor)], True
                break
            if not definition.commit or (
                passes_foreign_checks(state, attempt) and has_instance(attempt)
            ):
                hypotheses.append((Unify(compared, ancestor.compared), *self._closing(ancestor)))
        goal: Goal = All(hypotheses[0]) if is_closed else AnyOf(tuple(hypotheses))
        if not is_closed and not (hypotheses and definition.commit):
            ancestor = Ancestor(self, compared, event, calls.scope.negations)
            ancestors = ancestors.including(ancestor, key, arguments.obstacle)
            calls = calls._replace(ancestors=calls.ancestors.set(definition, ancestors))
            goal = AnyOf(((goal,), (arguments, *self._unfolded(arguments))))
        return (All((Logged(event), goal, LEFT)) if event else goal), calls

    def _unfolded(self, arguments: Arguments) -> tuple[Goal, ...]:
        """The body, on the detached arguments: its calls on their parts then cost a look-up."""
        values, naming = presentable(arguments.values)
        return *naming, self.definition.body(*self.definition.spelled(values))

    def _closing(self, ancestor: Ancestor) -> tuple[Goal, ...]:
        goals: list[Goal] = [Logged(Closed(ancestor.event))] if ancestor.event else []
        if hook := self.definition.on_cycle:
            args, kwargs = self.definition.spelled(
                self.definition.arguments(self.args, self.kwargs)
            )
            goals.append(returned_goal(hook(*args, **kwargs), "the on_cycle function", hook))
        return tuple(goals)
