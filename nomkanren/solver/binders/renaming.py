"""Equations under unknown binders.

Structure passes through a renaming whatever it is, so only atom against atom, variable against
variable, and EnvVars against EnvVars have to wait.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from nomkanren.deadline import checkpoint
from nomkanren.solver.binders.frames import (
    Frame,
    are_known,
    as_claim,
    as_terms,
    from_terms,
    outwards,
    undecided_frames,
    written_out,
)
from nomkanren.solver.binders.naming import Unforced
from nomkanren.solver.binders.shaping import (
    as_environment,
    holds_own_shape,
    is_infinite,
    shape_like,
)
from nomkanren.solver.store.constraints import Choice, Claim, Constraint, Option, Resolve
from nomkanren.solver.store.state import State
from nomkanren.terms.atoms import Atom
from nomkanren.terms.cells import aligned, prepended
from nomkanren.terms.nodes import Environment, EnvVar, Lam, Letrec, moved, new_env
from nomkanren.terms.perms import Perm
from nomkanren.terms.protocol import ATOM, COMPOUND, CONSTANT, KIND, OPEN, VARIABLE, Term
from nomkanren.terms.python.shapes import refuse_ruled
from nomkanren.terms.python.user_rules import RULED
from nomkanren.terms.traversal.layouts import (
    Layout,
    laid_out,
    layout_of,
    settled,
    with_known_binders,
)
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.walking import open_variables, walk
from nomkanren.terms.variables import new_variable

if TYPE_CHECKING:
    from nomkanren.solver.rules.equations import Solver


class Renamed(Constraint):
    """left ~ right, under some frames."""

    __slots__ = ("frame", "sides")
    is_equation = True

    def __init__(self, frame: Frame | None, left: Term, right: Term) -> None:
        self.frame, self.sides = frame, (left, right)
        self.terms = left, right, [each.pairs for each in outwards(frame)]

    def recheck(self, solver: Solver) -> bool:
        solver.has_open_binders = True
        if self.frame and are_known(self.frame, solver):
            solver.equate(*written_out(self.frame, *self.sides, solver))
            return True
        return _Descent(solver).run(self.frame, *self.sides)

    def taken_apart(self) -> tuple[Callable[..., Constraint], Sequence[Term]]:
        return _renamed, (as_terms(self.frame), *self.sides)

    def claims(self, state: State, resolve: Resolve) -> Iterable[Claim]:
        return [as_claim(*written_out(self.frame, *self.sides, state), state, resolve)]

    def alike(self) -> Sequence[Term]:
        return self.sides

    def captures(self, state: State) -> Iterator[tuple[Term, Term]]:
        atom = settled(self.sides[0], state.bindings)
        for frame in outwards(self.frame) if type(atom) is Atom else ():
            if frame.letrecs:
                perm, node = walk(frame.letrecs[0], state.bindings)
                yield from ((rest, atom) for rest in layout_of(node, state.bindings, perm).rests)


def _renamed(frames: Sequence[Term], left: Term, right: Term) -> Renamed:
    return Renamed(from_terms(frames), left, right)


def opened_copy(solver: Solver, letrec: Term) -> Letrec | None:
    """A letrec that equals this one, binding for binding, with new atoms for its binders."""
    solver.has_open_binders = True
    solver.admit(letrec)
    copy = shape_like(solver, *walk(letrec, solver.bindings), set())
    solver.admit(copy.term)
    descent = _Descent(solver)
    holds = descent.meet_letrecs(None, copy.term, letrec, copy.paired) and descent.finish()
    return copy.term if holds and solver.freshen(copy.atoms, letrec) else None


class _Descent:
    """Takes one equation apart, as far as it goes."""

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self._support = Support(solver.bindings)
        self._work: list[tuple[Frame | None, Term, Term]] = []
        self._met: dict[Hashable, Any] = {}
        self._made: set[Hashable] = set()  # Variables that are too new to be on a cycle.

    def run(self, frame: Frame | None, left: Term, right: Term) -> bool:
        solver = self._solver
        if solver.cyclic and (is_infinite(solver, left) or is_infinite(solver, right)):
            known = Renamed(frame, left, right)
            if open_variables(known.terms, solver.bindings) and _waits_for_binders(known, solver):
                return self._wait(frame, left, right)
            if not frame and all(_has_known_binders(side, solver) for side in (left, right)):
                solver.equate(left, right)  # Frames would pile up for ever along a cycle.
                return True
        self._work.append((frame, left, right))
        return self.finish()

    def finish(self) -> bool:
        while self._work:
            checkpoint()
            if not self._step(*self._work.pop()):
                return False
        return True

    def _wait(self, frame: Frame | None, left: Term, right: Term) -> bool:
        waiting = Renamed(frame, left, right)
        return bool(
            self._solver.suspend(waiting, open_variables(waiting.terms, self._solver.bindings))
        )

    def _step(self, frame: Frame | None, left: Term, right: Term) -> bool:
        solver = self._solver
        (perm, node), (other_perm, other) = (
            walk(left, solver.bindings),
            walk(right, solver.bindings),
        )
        left, right = moved(perm, node), moved(other_perm, other)
        kinds = KIND[type(node)], KIND[type(other)]
        notes = [solver.note(n.token) for n in (node, other) if KIND[type(n)] == VARIABLE]
        if RULED.active and frame:
            refuse_ruled(node, other)
        if {type(node), type(other)} & {EnvVar, Environment}:
            return self._meet_environments(frame, left, right)
        if CONSTANT in kinds or any(note.is_atomless for note in notes):
            solver.equate(left, right)
            return True
        if ATOM in kinds or any(note.atomic for note in notes):
            if not (solver.require_sort(left) and solver.require_sort(right)):
                return False
            frame = undecided_frames(solver, frame, left, right)
            return frame is None or self._wait(frame, left, right)
        if kinds == (VARIABLE, VARIABLE):
            return self._wait(frame, left, right)
        key = id(frame), id(node), id(other), perm, other_perm
        if self._met.setdefault(key, (frame, left, right))[1] is not left:
            return True
        if VARIABLE in kinds:
            return self._give_shape(frame, left, right, is_left_open=kinds[0] == VARIABLE)
        return self._meet_nodes(frame, perm, node, other_perm, other)

    def _give_shape(self, frame: Frame | None, left: Term, right: Term, is_left_open: bool) -> bool:
        solver = self._solver
        hole, model = (left, right) if is_left_open else (right, left)
        perm, node = walk(model, solver.bindings)
        free, is_ground = self._support(node)
        key = id(frame), is_left_open, id(node), perm
        if is_ground and not free:
            solver.equate(hole, node)
            return True
        if key in self._met:  # A shared part gets one copy.
            solver.equate(hole, self._met[key][0])
            return True
        self._met[key] = hole, node
        variable = walk(hole, solver.bindings)[1]
        if variable.token not in self._made and holds_own_shape(solver, variable, node):
            if not solver.ties:
                return solver.refuse_cycle(variable.token)
            solver.cyclic = True
            return self._wait(frame, left, right)
        copy = shape_like(solver, perm, node, self._made)
        binders = (
            [pair[not is_left_open] for f in outwards(frame) for pair in f.read(solver)[0]]
            if copy.atoms
            else ()
        )
        if not solver.bind(hole, copy.term) or not solver.freshen(copy.atoms, binders):
            return False
        sides = (copy.term, model) if is_left_open else (model, copy.term)
        if isinstance(node, Letrec):
            return self.meet_letrecs(frame, *sides, paired=copy.paired)
        self._work.append((frame, *sides))
        return True

    def _meet_nodes(
        self, frame: Frame | None, perm: Perm, node: Term, other_perm: Perm, other: Term
    ) -> bool:
        if isinstance(node, Lam) and isinstance(other, Lam):
            if not self._are_atoms([node.binder, other.binder]):
                return False
            inner = Frame(
                [(moved(perm, node.binder), moved(other_perm, other.binder))], None, frame
            )
            self._work.append((inner, moved(perm, node.body), moved(other_perm, other.body)))
            return True
        if isinstance(node, Letrec) and isinstance(other, Letrec):
            return self.meet_letrecs(frame, moved(perm, node), moved(other_perm, other))
        parts = aligned(node, other) if KIND[type(node)] == KIND[type(other)] == COMPOUND else None
        if parts is None:
            return False
        self._work += [(frame, moved(perm, a), moved(other_perm, b)) for a, b in zip(*parts)][::-1]
        return True

    def meet_letrecs(self, frame: Frame | None, left: Term, right: Term, paired: int = 0) -> bool:
        """The bodies meet at once. The first `paired` bindings go together as they stand."""
        solver = self._solver
        ends = [walk(side, solver.bindings) for side in (left, right)]
        lefts, rights = (layout_of(node, solver.bindings, perm) for perm, node in ends)
        if not self._are_atoms([*lefts.binders, *rights.binders]):
            return False
        more = new_variable()
        links = [(a, b) for (a, _), (b, _) in zip(lefts.pairs[:paired], rights.pairs)]
        inner = Frame(prepended(links, more), (left, right), frame)
        is_matching = bool(lefts.rests or rights.rests) and any(
            self._support(n)[1] for _, n in ends
        )
        others = [Layout(side.pairs[paired:], side.rests) for side in (lefts, rights)]
        solver.woken.append(Paired(inner, others[0], others[1], more, is_matching))
        self._work += [(inner, s, t) for (_, s), (_, t) in zip(lefts.pairs[:paired], rights.pairs)]
        self._work.append((inner, *[moved(perm, node.body) for perm, node in ends]))  # type: ignore[arg-type]
        return True

    def _are_atoms(self, binders: list[Term]) -> bool:
        """Frames count on this, and the check of the whole term may not have had its turn."""
        return all(map(self._solver.require_sort, binders))

    def _meet_environments(self, frame: Frame | None, left: Term, right: Term) -> bool:
        solver = self._solver
        sides = [as_environment(solver, side) for side in (left, right)]
        if None in sides:
            return False
        left, right = (laid_out((), [side], solver.bindings) for side in sides)
        solver.woken.append(Paired(frame, left, right, None))
        return True


def _waits_for_binders(equation: Renamed, state: State) -> bool:
    """A cyclic value has no last λ, so it is compared only once all binders are known."""
    return bool(equation.frame) or any(
        not layout_of(node, state.bindings).is_known
        for node in (walk(side, state.bindings)[1] for side in equation.sides)
        if isinstance(node, Lam | Letrec)
    )


def _has_known_binders(term: Term, state: State) -> bool:
    node = walk(term, state.bindings)[1]
    if KIND[type(node)] != OPEN:
        return isinstance(node, Lam | Letrec)
    return with_known_binders(node, state.bindings) is not None


class Paired(Choice):
    """Two environments have the same bindings, in some order, under some frames.

    If they belong to the innermost frame's letrecs, each pair of binders is added to that
    frame, through `more`. Otherwise `more` is None, and the binders are compared as atoms.
    With `is_matching`, one side is ground, and a binder given to an EnvVar is `Unforced`.

    It branches at most `budget` times, once for each binding that it began with. If it has
    gained more and both sides are still open, an EnvVar may be feeding itself, so it waits.
    """

    __slots__ = ("budget", "frame", "is_matching", "more", "sides")
    is_equation = True

    def __init__(
        self,
        frame: Frame | None,
        left: Layout,
        right: Layout,
        more: Term,
        is_matching: bool = False,
    ) -> None:
        self.frame, self.sides, self.more = frame, (left, right), more
        self.is_matching, self.budget = is_matching, len(left.pairs) + len(right.pairs)
        self.terms = [*left], [*right], [each.pairs for each in outwards(frame)]

    def _now(self, state: State) -> list[Layout]:
        return [laid_out(pairs, rests, state.bindings) for pairs, rests in self.sides]

    def taken_apart(self) -> tuple[Callable[..., Constraint], Sequence[Term]]:
        progress = self.more, self.is_matching, self.budget
        return _paired, (as_terms(self.frame), *self.terms[:2], *progress)

    def claims(self, state: State, resolve: Resolve) -> Iterable[Claim]:
        left, right = (Environment((*pairs, *rests)) for pairs, rests in self._now(state))
        return [as_claim(*written_out(self.frame, left, right, state), state, resolve)]

    def _with(self, left: Layout, right: Layout, more: Term, spent: int = 0) -> Paired:
        twin = Paired(self.frame, left, right, more, self.is_matching)
        twin.budget = self.budget - spent
        return twin

    def has_options(self) -> bool:
        return any(side.pairs for side in self.sides)

    def recheck(self, solver: Solver) -> bool:
        solver.has_open_binders = True
        left, right = self._now(solver)
        is_plain = self.more is None and self.frame is None
        if is_plain:
            _cancel(left.rests, right.rests, solver)
        if solver.rigid and (left.rests or right.rests):
            solver.touched += left.unknowns(solver.bindings) + right.unknowns(solver.bindings)
            return False
        lefts, rights = (Counter([walk(r, {})[1] for r in side.rests]) for side in (left, right))
        spare, other_spare, gap = lefts - rights, rights - lefts, len(left.pairs) - len(right.pairs)
        if (gap > 0 and not other_spare) or (gap < 0 and not spare):
            return False
        if not gap and bool(spare) != bool(other_spare):
            solver.woken.append(self._with(left, right, self.more))
            return all(solver.bind(env, Environment()) for env in spare + other_spare)
        for mine, theirs, own in ((left, right, rights), (right, left, lefts)):
            if not mine.pairs and len(mine.rests) == 1 and walk(mine.rests[0], {})[1] not in own:
                if is_plain:
                    return bool(
                        solver.bind(mine.rests[0], Environment((*theirs.pairs, *theirs.rests)))
                    )
                if theirs.pairs and (self.budget > 0 or not theirs.rests):
                    return self._move(solver, theirs is left, len(theirs.pairs), 0)
        if (left.pairs or right.pairs) and (self.budget > 0 or not (left.rests and right.rests)):
            solver.pending = self._with(left, right, self.more), solver.pending
        elif not (spare or _shapes_among(solver, right, left)) or not (
            other_spare or _shapes_among(solver, left, right)
        ):
            return False
        elif left.rests:
            solver.suspend(
                self._with(left, right, self.more), [env.token for env in lefts + rights]
            )
        elif self.more is not None:
            solver.equate(self.more, [])
        return True

    def options(self, state: State) -> Iterator[Option]:
        """The first written binding goes with a written one, or into one of the EnvVars."""
        left, right = self._now(state)
        if (len(left.pairs), len(right.pairs)) != tuple(len(side.pairs) for side in self.sides) or (
            [len(left.rests), len(right.rests)] != [len(side.rests) for side in self.sides]
        ):
            yield self.recheck  # An EnvVar has got a value since we last looked.
            return
        if left.pairs:
            yield from (partial(self._pair, index=index) for index in range(len(right.pairs)))
        for index in range(len((right if left.pairs else left).rests)):
            yield partial(self._move, is_from_left=bool(left.pairs), count=1, index=index)

    def _pair(self, solver: Solver, index: int) -> bool:
        left, right = self._now(solver)
        return self._link(solver, [(left.pairs.pop(0), right.pairs.pop(index))], left, right)

    def _move(self, solver: Solver, is_from_left: bool, count: int, index: int) -> bool:
        """Give an EnvVar partners for the other side's first bindings, and a new rest."""
        left, right = self._now(solver)
        giver, taker = (left, right) if is_from_left else (right, left)
        given, env = giver.pairs[:count], taker.rests[index]
        del giver.pairs[:count]
        partners = [(new_variable(), new_variable()) for _ in given]
        taker.rests[index] = new_env()
        if not solver.bind(env, Environment((*partners, taker.rests[index]))):
            return False
        for (binder, _), (name, _) in zip(partners, given) if self.is_matching else ():
            if type(name) is Atom:
                solver.suspend(Unforced(binder, name), ())
        return self._link(
            solver,
            list(zip(given, partners) if is_from_left else zip(partners, given)),
            left,
            right,
        )

    def _link(self, solver: Solver, links: list[Any], left: Layout, right: Layout) -> bool:
        more = None if self.more is None else new_variable()
        solver.woken.append(self._with(left, right, more, spent=len(links)))
        if more is None and self.frame is None:
            solver.equate(*map(list, zip(*links)))
        elif more is None:
            solver.woken.append(Renamed(self.frame, *map(list, zip(*links))))
        else:
            solver.equate(self.more, prepended([(s[0], t[0]) for s, t in links], more))
            values = [s[1] for s, _ in links], [t[1] for _, t in links]
            solver.woken.append(Renamed(self.frame, *values))
        return True


def _paired(
    frames: Term, left: Term, right: Term, more: Term, matches: bool, budget: int
) -> Paired:
    paired = Paired(from_terms(frames), Layout(*left), Layout(*right), more, matches)
    paired.budget = budget
    return paired


def _shapes_among(solver: Solver, some: Layout, others: Layout) -> bool:
    """Whether each value is like one of the others, but for its atoms. An EnvVar that is on both
    sides gives each the same shapes, so it can't make up for one that is missing.
    """

    def are_alike(value: Term, other: Term) -> bool:
        question = solver.aside()
        question.woken.append(Renamed(Frame(new_variable(), None, None), value, other))
        return bool(question.run())

    return all(any(are_alike(s, t) for _, t in others.pairs) for _, s in some.pairs)


def _cancel(lefts: list[Term], rights: list[Term], state: State) -> None:
    for rest in list(lefts):
        twins = [at for at, other in enumerate(rights) if walk(other, {}) == walk(rest, {})]
        if twins:
            del rights[twins[0]], lefts[next(at for at, each in enumerate(lefts) if each is rest)]
