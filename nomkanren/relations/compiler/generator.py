"""Writing a Python function for each disjunction of a relation. `turns.py` says what a step is."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from typing import Any

from cons.core import ConsPair

from nomkanren.relations.compiler import runtime
from nomkanren.relations.compiler.clauses import Clause, Normaliser, direct_callee
from nomkanren.relations.compiler.patterns import (
    NotWorthCompiling,
    Patterns,
    Source,
    clash_test,
    is_small,
    key_of,
    listed,
)
from nomkanren.search.engine.posting import solved
from nomkanren.search.engine.turns import COMPILED, PRIMITIVE
from nomkanren.search.goals import All, AnyOf, Goal
from nomkanren.search.goals.letrecs import Letreco
from nomkanren.search.goals.primitives import Primitive, Unify
from nomkanren.solver.rules import plain
from nomkanren.terms.atoms import Atom, new_atom
from nomkanren.terms.cells import Tail
from nomkanren.terms.nodes import unchecked_lam
from nomkanren.terms.protocol import KIND, VARIABLE, Term
from nomkanren.terms.variables import NewVariable, next_number

_NAMES = {
    **vars(plain),
    **vars(runtime),
    "solved": solved,
    **{"Atom": Atom, "Cons": ConsPair, "Tail": Tail, "V": NewVariable},
    **{"lam": unchecked_lam, "new": object.__new__, "new_atom": new_atom, "number": next_number},
}
_CLAUSES_IN_A_FUNCTION = 32
# The goal is read a few times for each level of `conde`, and a shared part once for each use.
_READINGS, _FREE_READING = 12, 200_000


def generated(code: Any, is_direct: bool, kept: set[Hashable]) -> Any:
    """The function for a relation's first step. If `is_direct`, its calls of compiled
    relations are steps too, and it does for itself what a call's goal would do.

    The `kept` variables go to relations that test them, so their values may not stand in.
    """
    try:
        return _Generator(code, is_direct, kept).function()
    except NotWorthCompiling:
        return _tagged(partial(runtime.copy_step, code.trace, code.definition))


def _tagged(step: Any) -> Any:
    step.tag = COMPILED
    return step


class _Generator:
    def __init__(self, code: Any, is_direct: bool, kept: set[Hashable]) -> None:
        self._trace = trace = code.trace
        self._definition, self._is_direct, self._kept = code.definition, is_direct, kept
        self._is_self_contained = is_direct and code.is_self_contained()
        self._source = Source(dict(_NAMES), _READINGS * trace.size + _FREE_READING)
        self._normaliser = Normaliser(trace, is_direct, self._source.spend)
        self._own = self._normaliser.own
        self._functions: list[tuple[str, Sequence[Hashable], Goal]] = []

    def function(self) -> Any:
        source, trace = self._source, self._trace
        self._functions.append(("first", [each.token for each in trace.parameters], trace.goal))
        for name, parameters, goal in self._functions:
            clauses, parts = self._normaliser.clauses(goal), []
            for at in range(0, len(clauses), _CLAUSES_IN_A_FUNCTION):
                with source.block("def code(task, start=0):"):
                    some = clauses[at : at + _CLAUSES_IN_A_FUNCTION]
                    may_wait = self._is_direct and len(some) == len(clauses)
                    self._body(parameters, some, name == "first", may_wait)
                parts.append(source.function(f"<{self._definition.name}>"))
            step = parts[0] if len(parts) == 1 else partial(runtime.joint_step, parts)
            source.namespace[name] = _tagged(step)
            # For a time-out's message. Only the first step has the call's own arguments.
            vars(step).update(relation_name=self._definition.name, is_whole=name == "first")
        return source.namespace["first"]

    def _body(
        self, parameters: Sequence[Hashable], clauses: list[Clause], is_first: bool, may_wait: bool
    ) -> None:
        """If its clauses `may_wait`, the costly ones after one that holds are left untried."""
        source = self._source
        source.spend(len(parameters))
        names = {key: f"a{place}" for place, key in enumerate(parameters, 1)}
        source.add(f"(_, {listed(list(names.values()))}), state, calls, then, b = task")
        if is_first and self._is_direct and not self._is_self_contained:
            key, name = source.value(self._definition.key), source.value(self._definition.name)
            source.add(
                f"if {key} not in calls.current: calls = calls.entering({key}, {name}, False)"
            )
        source.add("g = Guard(state) if state.watch or state.foreign else state.notes or ()")
        tested = {key_of(side) for clause in clauses for e in _equations(clause) for side in e}
        tested.update(key_of(subject) for c in clauses for g in c for subject, _ in _clash_tests(g))
        walked = [name for key, name in names.items() if key in tested]
        for name in walked:
            source.walk(name)
        source.add("before = b; found = None")
        costly = [n for n, c in enumerate(clauses) if n and may_wait and self._is_costly(c)]
        for place, clause in enumerate(clauses):
            may_be_done = costly and place < costly[-1]
            with source.block(f"while start <= {place}:" if may_be_done else "while True:"):
                self._rule_out(clause, names, walked)
                if place in costly:
                    source.add("if found and calls.scope.is_crowded:")
                    source.add(f"    return with_untried(found, task, {place})")
                self._clause(clause, names, walked)
                if not place:
                    source.add("found = u")
                else:
                    is_last = place == len(clauses) - 1
                    source.add(f"if found is None: {'return' if is_last else 'found ='} u")
                    source.add("elif type(found) is list: found.append(u)")
                    source.add("else: found = [found, u]")
                source.add("break")
        source.add("return found")

    def _is_costly(self, clause: Clause) -> bool:
        holes = self._source.template(tuple(clause), self._own).holes
        has_constraint = any(type(goal) is not Unify for goal in clause[: _leading(clause)])
        return has_constraint or sum(key in self._own for key in holes) > 1

    def _rule_out(self, clause: Clause, names: dict[Hashable, str], walked: list[str]) -> None:
        """Quick tests of the arguments, before the clause builds anything."""
        source, equations = self._source, list(_equations(clause))
        for left, right in equations:
            name, pattern = (
                (names.get(key_of(left)), right)
                if key_of(left) in names
                else (names.get(key_of(right)), left)
            )
            if name and (test := clash_test(name, pattern, source, self._own)):
                source.add(f"if {test}: break")
        for goal in clause[: _leading(clause) + 1]:
            for subject, test in _clash_tests(goal):
                if names.get(key_of(subject)) in walked:
                    source.add(f"if {test.format(names[key_of(subject)])}: break")

    def _clause(self, clause: Clause, names: dict[Hashable, str], walked: list[str]) -> None:
        """Leave in `u` the task that goes on from this clause, or `break`."""
        source, equations = self._source, list(_equations(clause))
        source.reuse_locals()
        # A walk in this clause may rest on its bindings, so it must not change the parameters.
        used = source.template(tuple(clause), self._own).holes
        local = {key: f"p{names[key]}" for key in used if key in names}
        copies = [f"{name} = {names[key]}" for key, name in local.items()]
        count = _leading(clause)
        others = [goal for goal in clause[:count] if type(goal) is not Unify]
        has_goals = bool(others) or any(type(key) is Atom for key in used)  # It may open a λ.
        source.add("; ".join(["b = before; later = None", *["goals = ()"] * has_goals, *copies]))
        patterns = Patterns(source, self._own, local)
        patterns.walked = {f"p{name}" for name in walked}
        for left, right in equations:
            patterns.unify(left, right)
        for goal in others:
            self._constraint(goal, patterns)
        for key in used if clause[count:] else ():
            if key in self._kept and key in names:
                source.add(f"{local[key]} = task[0][{names[key][1:]}]")
            elif key in self._kept and key in local:
                source.add(f"{local[key]}, b = behind_a_variable({local[key]}, b)")
        goals = "goals" if has_goals else "()"
        with source.block(f"if later{' or goals' * has_goals}:"):
            source.add(f"s = solved(state, b, later, calls, {goals})", "if s is None: break")
        source.add("else: s = None")
        self._continuation(clause[count:], patterns)

    def _constraint(self, goal: Any, patterns: Patterns) -> None:
        """Add it to `goals`, unless its terms are simple enough to judge on the spot."""
        source = self._source
        patterns.begin_term()
        if not isinstance(goal, Primitive):
            source.add(f"goals += ({patterns.copied(goal)},)")
            return
        left, right = source.local(), source.local()
        for name, term in ((left, goal.left), (right, goal.right)):
            source.add(f"{name} = {patterns.built(term)}")
            if KIND[type(term)] == VARIABLE:
                source.walk(name)
        post = f"goals += ({source.value(type(goal))}({left}, {right}),)"
        if goal.clash:
            source.add(f"if {goal.clash.format(left)}: break")
        if goal.verdict:
            is_simple, fails = (test.format(left, right) for test in goal.verdict)
            source.add(f"if {is_simple}:", f"    if {fails}: break", f"else: {post}")
        else:
            source.add(post)

    def _continuation(self, goals: Clause, patterns: Patterns) -> None:
        """Leave in `u` the task that runs these goals."""
        groups: list[list[Goal]] = []
        for goal in goals:
            # Primitive goals in a row share a step, and the goals before them keep their own.
            if goal.tag == PRIMITIVE and groups and groups[-1][-1].tag == PRIMITIVE:
                groups[-1].append(goal)
            else:
                groups.append([goal])
        steps = [self._step(group, patterns) for group in groups]
        then = "then"
        if len(steps) > 1:
            self._source.add("depth = then[3] if then else 0")
        for depth, (step, _) in enumerate(steps[:0:-1], 1):
            self._source.add(f"frame = {step}, calls, {then}, depth + {depth}")
            then = "frame"
        first, is_compiled = steps[0] if steps else ("()", True)
        if is_compiled:
            self._source.add(f"if s is None: u = {first}, state, calls, {then}, b")
            self._source.add(f"else: u = task_on({first}, s, calls, {then})")
        else:
            self._source.add(f"u = {first}, s or state.rebound(b), calls, {then}")

    def _step(self, group: list[Any], patterns: Patterns) -> tuple[str, bool]:
        """An expression for a step or for a tuple of goals, and whether it is a step."""
        source, goal = self._source, group[0]
        patterns.begin_term()
        if goal.tag == PRIMITIVE or isinstance(goal, AnyOf):
            whole = All(tuple(group))
            holes = source.template(whole, self._own).holes
            function = source.name("inner")
            self._functions.append((function, list(holes), whole))
            return (
                f"({function}, {listed([patterns.built(hole) for hole in holes.values()])})",
                True,
            )
        if callee := self._is_direct and direct_callee(goal):
            code, arguments = callee
            function = source.name("callee")
            source.namespace[function] = _linker(code, source.namespace, function)
            return f"({function}, {listed([patterns.built(each) for each in arguments])})", True
        if (
            hasattr(goal, "definition")
            and not goal.kwargs
            and not source.template(goal.definition, self._own).holes
        ):
            arguments = listed([patterns.built(each) for each in goal.args])
            return f"({source.value(goal.definition.call)}(({arguments}), {{}}),)", False
        return f"({patterns.copied(goal)},)", False


def _linker(code: Any, namespace: dict[str, Any], name: str) -> Any:
    """Stands for a callee until it is first called, so that compiling needs no recursion."""

    def link(*arguments: Any) -> Any:
        namespace[name] = code.function(True)
        return namespace[name](*arguments)

    return _tagged(link)


def _clash_tests(goal: Any) -> list[tuple[Term, str]]:
    """For some of a goal's terms, a quick test of the walked value that rules the goal out."""
    if isinstance(goal, Letreco):
        return [(goal.term, "type({0}) in NO_LAMBDAS or type({0}) is Lam")]
    return [(goal.left, goal.clash)] if isinstance(goal, Primitive) and goal.clash else []


def _leading(clause: Clause) -> int:
    return next((n for n, goal in enumerate(clause) if goal.tag != PRIMITIVE), len(clause))


def _equations(clause: Clause) -> Iterator[tuple[Term, Term]]:
    """Those before the clause's first call, with one for each part of two written tuples."""
    work = [(g.left, g.right) for g in reversed(clause[: _leading(clause)]) if type(g) is Unify]
    while work:
        left, right = work.pop()
        if (
            type(left) is type(right) is tuple
            and len(left) == len(right)
            and (is_small(left) or is_small(right))
        ):
            work += zip(left[::-1], right[::-1])
        else:
            yield left, right
