"""The constraints that a state leaves on a term, with none that says nothing new."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator

from nomkanren.deadline import checkpoint
from nomkanren.search.copying.interning import ExactGraph
from nomkanren.search.copying.variants import NO_NOTES, Encoder
from nomkanren.solver.bridge.kanren_state import constraints_in, passes_foreign_checks
from nomkanren.solver.builtin.domains import is_scarce
from nomkanren.solver.consistency import has_instance
from nomkanren.solver.rules.equations import Solver, probe
from nomkanren.solver.store.constraints import Constraint
from nomkanren.solver.store.state import BLANK, EMPTY, Note, State
from nomkanren.terms.atoms import Atom
from nomkanren.terms.maps import edited
from nomkanren.terms.nodes import Environment, EnvVar
from nomkanren.terms.protocol import Term
from nomkanren.terms.traversal.transform import Detachment
from nomkanren.terms.traversal.walking import open_variables
from nomkanren.terms.variables import Variable, is_anonymous

# A constraint stays unless this many steps show that the others imply it.
_MOST_STEPS = 2_000


class Residue:
    """What a state still demands of a term.

    variables    the term's open variables, and those that constraints link to them.
    constraints  those on these variables, apart from their notes; and those that may have no
                 solution at all, unless they waited in the `earlier` state already.

    An anonymous variable that is not in the term, nor `is_visible` elsewhere, may have any value
    that suits. If all values are taken as `finite`, what only a cyclic one could break is left out.
    """

    def __init__(
        self,
        state: State,
        term: Term,
        is_visible: Callable[[Hashable], bool] = lambda _: False,
        finite: bool = False,
        earlier: State = EMPTY,
    ) -> None:
        self._state, self._earlier = state, earlier
        self.variables = shown = open_variables(term, state.bindings)
        self.constraints: list[Constraint] = []
        if state.delayed or state.pending or state.foreign or state.agenda:
            self._inside: dict[Constraint, dict[Hashable, Variable]] = {}
            linked, _ = self._linked(constraints_in(state), shown)
            kept = _Simplifier(state, ties=state.cyclic or not finite).kept(linked)
            kept = self._not_surely_met(
                kept, lambda t: t in shown or not is_anonymous(t) or is_visible(t)
            )
            self.constraints, self.variables = self._linked(kept, shown)

    def notes(self) -> Iterator[tuple[Variable, Note]]:
        notes = ((v, self._state.note(token)) for token, v in self.variables.items())
        return ((variable, note) for variable, note in notes if note is not BLANK)

    def variables_in(self, constraint: Constraint) -> dict[Hashable, Variable]:
        if constraint not in self._inside:
            parts = list(constraint.taken_apart()[1])
            self._inside[constraint] = open_variables(parts, self._state.bindings)
        return self._inside[constraint]

    def _by_variable(self, constraints: Iterable[Constraint]) -> dict[Hashable, list[Constraint]]:
        mentions: dict[Hashable, list[Constraint]] = {}
        for constraint in constraints:
            for token in self.variables_in(constraint):
                mentions.setdefault(token, []).append(constraint)
        return mentions

    def _linked(
        self, constraints: list[Constraint], shown: dict[Hashable, Variable]
    ) -> tuple[list[Constraint], dict[Hashable, Variable]]:
        mentions, variables = self._by_variable(constraints), dict(shown)
        work = [c for c in constraints if c.is_undecided and c not in self._earlier.delayed]
        work += [constraint for token in shown for constraint in mentions.pop(token, ())]
        reached = set()
        for constraint in work:
            if constraint not in reached:
                reached.add(constraint)
                variables.update(inside := self.variables_in(constraint))
                work += [other for token in inside for other in mentions.pop(token, ())]
        return [constraint for constraint in constraints if constraint in reached], variables

    def _not_surely_met(
        self, constraints: list[Constraint], is_visible: Callable[[Hashable], bool]
    ) -> list[Constraint]:
        met: set[Constraint] = set()
        for token, mentions in self._by_variable(constraints).items():
            left = [constraint for constraint in mentions if constraint not in met]
            if left and not is_visible(token) and self._is_met_by_a_new_value(token, left):
                met.update(left)
        return [constraint for constraint in constraints if constraint not in met]

    def _is_met_by_a_new_value(self, token: Hashable, constraints: list[Constraint]) -> bool:
        """Whatever the other variables come to be, this one can be something that they lack.

        A new atom stands for that, also if it must be a number. An EnvVar can be empty.
        """
        if is_scarce(self._state, token) or any(each.is_undecided for each in constraints):
            return False
        new = Atom()
        value = Environment() if type(token) is EnvVar else new
        attempt = probe(self._state.with_values({token: value}), ties=True)
        others = [v for c in constraints for t, v in self.variables_in(c).items() if t != token]
        attempt.freshen(frozenset((new,)), others)
        attempt.touched, attempt.woken = [], constraints.copy()
        if not attempt.run() or attempt.touched:
            return False
        return not _Simplifier(attempt, ties=True).kept(constraints_in(attempt))


class _Simplifier:
    """Drops constraints one by one, the latest first, each judged by the `Others` that are left."""

    def __init__(self, state: State, ties: bool) -> None:
        self.solver = Solver(state, ties)
        self.solver.pending = self.solver.watch = None

    def refute(self, left: Term, right: Term) -> bool:
        checkpoint()
        attempt = Solver(self.solver, self.solver.ties)
        holds = attempt.unify(left, right) and passes_foreign_checks(self.solver, attempt)
        return not holds or has_instance(attempt, _MOST_STEPS) is False

    def kept(self, constraints: list[Constraint]) -> list[Constraint]:
        """`simple` maps each constraint that is still there to its simplest form."""
        solver = self.solver
        simple = self._without_repeats({c: s for c in constraints if (s := c.simplified(solver))})
        everything = edited(solver.delayed, [c for c in constraints if c not in simple], {})
        basic = [old for old, new in simple.items() if new.is_basic(solver)]
        solver.delayed = edited(everything, basic, {})
        implied = [old for old in basic if simple[old].is_implied(self)]
        solver.delayed = edited(everything, implied, {})
        for old in reversed(simple):
            if old in solver.delayed and not simple[old].is_basic(solver):
                before, solver.delayed = solver.delayed, solver.delayed.delete(old)
                if simple[old].is_implied(self):
                    implied.append(old)
                else:
                    solver.delayed = before
        dropped = set(implied)
        return [new for old, new in simple.items() if old not in dropped]

    def _without_repeats(
        self, simple: dict[Constraint, Constraint]
    ) -> dict[Constraint, Constraint]:
        if len(set(map(type, simple.values()))) == len(simple):
            return simple
        encoder, graph = Encoder(lambda _: False, NO_NOTES), ExactGraph()
        detach, firsts = Detachment(self.solver.bindings), dict[int, Constraint]()
        for old, new in simple.items():
            firsts.setdefault(graph.fold(encoder.encoded(new.copied(detach).outline())), old)
        return {old: simple[old] for old in firsts.values()}
