"""Rule (7) as an interleaved disjunction, built lazily."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Generator, Hashable, Iterator
from typing import Any, NamedTuple, TypeAlias

from nomkanren.deadline import checkpoint
from nomkanren.solver.pairing.lookahead import extensions
from nomkanren.solver.pairing.partial import Pairing
from nomkanren.solver.pairing.repeats import Repeats
from nomkanren.solver.pairing.steps import begin, breaks_a_constraint, conclude, is_ready
from nomkanren.solver.rules.equations import Solver, probe
from nomkanren.solver.store.state import linked
from nomkanren.terms.nodes import IllFormed

# Each branch that is kept for its turn holds a path of partial pairings, so we keep few.
# A path of n guesses holds about n² pairs.
_MOST_INTERLEAVED, _MOST_PAIRS_KEPT = 128, 200_000
_GUESSES_PER_PAUSE = 8
_DEAD_ENDS_PER_TURN = 2

# A pairing that waits for a guess, and the equation to blame if it comes to nothing.
Waiting: TypeAlias = tuple[Pairing, Hashable]


class _Choice(NamedTuple):
    solver: Solver
    others: list[Waiting]
    culprit: Hashable
    extensions: Iterator[Pairing | None]


def pairings(solver: Solver) -> Iterator[Solver | None]:
    """The solutions of the pending equations between ordinary letrecs.

    The tree is finite and deep, so we go depth-first to an answer and switch branch after it.
    We also switch after a run of dead ends, so that one bad early guess doesn't hold us long.
    """
    repeats = Repeats(solver)
    failures: Counter[Hashable] = Counter()
    first = yield from _descend(solver.fork(), [], None, failures)
    if not isinstance(first, _Choice):
        if first is not None:
            yield first
        return
    stacks = deque([[first]])
    guesses = dead_ends = 0
    while stacks:
        stack = stacks[0]
        choice = stack[-1]
        extended: Any = next(choice.extensions, False)
        if extended is False:
            stack.pop()
            if not stack:
                stacks.popleft()
            continue
        guesses += 1
        if not guesses % _GUESSES_PER_PAUSE:
            checkpoint()
            yield None
        outcome = (yield from _follow(choice, extended, failures)) if extended else None
        if isinstance(outcome, _Choice):
            stack.append(outcome)
            continue
        if outcome is None:
            failures[choice.culprit] += 1
            dead_ends += 1
            if dead_ends % _DEAD_ENDS_PER_TURN:
                continue
        elif repeats.is_new(outcome):
            yield outcome
        room = min(_MOST_INTERLEAVED, 2 + _MOST_PAIRS_KEPT // len(stack) ** 2)
        if len(stack) > 1 and len(stacks) < room:
            stacks.append([stack.pop(0)])
        stacks.rotate(-1)


def _follow(
    choice: _Choice, extended: Pairing, failures: Counter[Hashable]
) -> Generator[None, None, Solver | _Choice | None]:
    solver, others, culprit, _ = choice
    if not is_ready(extended):
        if extended.problem.guarded and breaks_a_constraint(extended, solver):
            return None
        return _Choice(solver, others, culprit, extensions(extended))
    solver, known = solver.fork(), len(solver.touched)
    if not conclude(extended, solver):
        return None
    return (yield from _descend(solver, others, culprit, failures, known))


def _descend(
    solver: Solver,
    waiting: list[Waiting],
    culprit: Hashable,
    failures: Counter[Hashable],
    known: int = 0,
) -> Generator[None, None, Solver | _Choice | None]:
    """Do the deterministic work of every equation, and then pick the one to guess in."""
    todo: list[tuple[Any, Hashable]] = []
    while solver.run():
        if solver.pending:
            todo += [(equation, culprit) for equation in solver.pending_equations()]
            solver.pending = linked(solver.pending_choices())
        if not todo and waiting and known < len(solver.touched):
            changed, known = set(solver.touched[known:]), len(solver.touched)
            stale = [item for item in waiting if item[0].problem.is_outdated(solver, changed)]
            todo = [(pairing.problem.equation, blame) for pairing, blame in stale]
            waiting = [item for item in waiting if item not in stale]
        if not todo:
            if not waiting:
                return solver
            # An equation that has failed before goes first, so that one without a solution
            # is not tried again under every combination of the others' pairings.
            best = min(waiting, key=lambda item: (-failures[item[1]], item[0].width))
            others = [item for item in waiting if item is not best]
            return _Choice(solver, others, best[1], extensions(best[0]))
        checkpoint()
        equation, culprit = todo.pop()
        culprit = culprit or id(equation)
        try:
            outcome = begin(equation, solver)
        except IllFormed:  # A binder deep inside has a value that the solver has yet to refuse.
            break
        if outcome is False:
            break
        if isinstance(outcome, Pairing) and not (yield from _already_holds(outcome, solver)):
            waiting = [*waiting, (outcome, culprit)]
    failures[culprit] += 1
    return None


def _already_holds(pairing: Pairing, solver: Solver) -> Generator[None, None, bool]:
    """A branch that changes nothing makes its siblings redundant, so look for it first."""
    lefts, rights = pairing.problem.variables
    if solver.rigid or not lefts or lefts.keys() != rights.keys():
        return False
    question = probe(solver, rigid=True)
    question.pending = pairing.problem.equation, None
    for answer in pairings(question):
        if answer is not None and not answer.pending:
            return True
        yield None
    return False
