"""The deterministic rules of LetrecUnify, and rule (7) for a given pairing of bindings."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

from nomkanren.deadline import checkpoint
from nomkanren.solver.binders.meeting import meet_open
from nomkanren.solver.rules.freshness import UNREMEMBERED_STEPS, Draft
from nomkanren.solver.rules.obeying import ruled_bindings
from nomkanren.solver.rules.occurs import expose, is_exposed, occurs
from nomkanren.solver.store.state import LetrecEquation, Note, State
from nomkanren.terms.atoms import Atom
from nomkanren.terms.atomsets import NO_ATOMS, Atoms, changed, without
from nomkanren.terms.cells import aligned
from nomkanren.terms.groups import TRIVIAL, strengthened
from nomkanren.terms.maps import Map
from nomkanren.terms.nodes import Environment, EnvVar, Lam, Letrec, Moved, OpenLam
from nomkanren.terms.perms import IDENTITY, Perm, extending, redirected
from nomkanren.terms.protocol import (
    ATOM,
    COMPOUND,
    CONSTANT,
    KIND,
    LAMBDA,
    LETREC,
    MOVED,
    OPEN,
    VARIABLE,
    Term,
    same_constant,
)
from nomkanren.terms.python.user_rules import RULED, is_plain_variable
from nomkanren.terms.traversal.walking import UNBOUND, shortcuts, walk
from nomkanren.terms.variables import Variable, youth

# Flags on an equation: which sides are parts of the substitution, and so already exposed;
# whether it is a fixpoint equation that `_fix_node` has itself just posted;
# and whether it stands under a binder.
_LEFT_STORED, _RIGHT_STORED, _KNOWN_NEW, _SCOPED = 1, 2, 4, 8
_STORED = _LEFT_STORED | _RIGHT_STORED
_LONG_CHAIN = 12
_NOTHING: Any = Map()

Equation: TypeAlias = tuple[Term, Term, Perm, Atoms, int]


def equation(left: Term, right: Term) -> Equation:
    return left, right, IDENTITY, NO_ATOMS, 0


def exposed_equation(left: Term, right: Term) -> Equation:
    """An equation between terms whose inner variables are all marked as exposed."""
    return left, right, IDENTITY, NO_ATOMS, _STORED


class Solver(Draft):
    """Solves equations of the form left ≐ perm·right, with fresh # right.

    The permutation and the fresh atoms are carried down, never pushed through a term.
    Letrecs whose bindings can be paired in several ways are left in `pending`.

    `in_hand` is the equation that `run` took up last.
    """

    __slots__ = ("in_hand",)
    in_hand: Equation

    def fork(self) -> Solver:
        """A solver that goes on from this one, and remembers what it has done."""
        twin = self.aside()
        twin.pending, twin.rigid, twin.steps = self.pending, self.rigid, self.steps
        twin.memory, twin.touched = self.memory.copy(), self.touched.copy()
        return twin

    def aside(self) -> Solver:
        """A solver for a side question, with no pending equations."""
        twin = type(self)(self, self.ties)
        twin.pending = None
        return twin

    def equate(self, left: Term, right: Term) -> None:
        """Leave an equation for `run`."""
        self.work.append((left, right, IDENTITY, NO_ATOMS, 0))

    def bind(self, hole: Term, value: Term) -> bool:
        """Give an open variable, which may stand under a permutation, a value that lacks it."""
        perm, variable = walk(hole, self.bindings)
        return self._bind(variable, perm.inverse(), value, KIND[type(value)], 0)

    def admit(self, term: Term) -> None:
        """Have `run` check the binders of a term that no equation will take apart."""
        if OpenLam.any_exist and KIND[type(term)] >= MOVED and not self.rigid:
            expose(self, None, term)

    def unify(self, left: Term, right: Term, perm: Perm = IDENTITY) -> bool:
        self.work.append((left, right, perm, NO_ATOMS, 0))
        return self.run()

    def run(self) -> bool:
        """Do all deterministic work. After False, the solver is of no more use."""
        while self.work or self.woken:
            if self.work:
                self.in_hand = self.work.pop()
                holds = self._solve(*self.in_hand)
            else:
                if not len(self.woken) % 64:
                    checkpoint()
                holds = self.woken.pop().recheck(self)
            if not holds:
                return False
        return True

    def _solve(self, left: Term, right: Term, perm: Perm, fresh: Atoms, flags: int) -> bool:
        """One step of the paper's rules on left ≐ perm·right, with fresh # right."""
        # Rules (2), (3) and (3'): look through bound variables, and move permutations.
        kind, right_kind, hops = KIND[type(left)], KIND[type(right)], 0
        while VARIABLE <= kind <= MOVED:
            if kind == MOVED:
                perm, left = left.perm.inverse() * perm, left.term
            elif (value := self.bindings.get(left.token, UNBOUND)) is UNBOUND:
                break
            else:
                left, flags, hops = value, flags | _LEFT_STORED, hops + 1
            kind = KIND[type(left)]
        while VARIABLE <= right_kind <= MOVED:
            if right_kind == MOVED:
                fresh = self.pulled_back(right.perm, fresh) if fresh else fresh
                perm, right = perm * right.perm, right.term
            elif (value := self.bindings.get(right.token, UNBOUND)) is UNBOUND:
                break
            else:
                right, flags, hops = value, flags | _RIGHT_STORED, hops + 1
            right_kind = KIND[type(right)]
        if hops > _LONG_CHAIN:
            for term in self.in_hand[:2]:
                self.restate(shortcuts(term, self.bindings))

        if RULED.active and (RULED[type(left)] or RULED[type(right)]):
            verdict = ruled_bindings(self, left, right, bool(flags & _SCOPED or perm or fresh))
            if verdict is not True:
                return verdict is not False and self._obey(verdict, (left, right))
        binds_left = kind == VARIABLE
        if binds_left and right_kind == VARIABLE:
            if left.token == right.token:  # A fixpoint equation, for rule (ElimFP).
                return self.constrain(left.token, fresh, perm)
            binds_left = self._gives_way(left, right, fresh)
        elif type(left) is EnvVar or type(right) is EnvVar:
            return self._meet_open(left, right, perm, fresh)
        if binds_left:
            if fresh and not self.freshen(fresh, right):
                return False
            return self._bind(left, perm, right, right_kind, flags & _RIGHT_STORED)
        if right_kind == VARIABLE:
            perm = perm if perm is IDENTITY else perm.inverse()
            if fresh and not self.freshen(fresh, left, perm):
                return False
            return self._bind(right, perm, left, kind, flags & _LEFT_STORED)
        if kind == ATOM:  # Clash Failure, and Freshness Fail
            return (
                right_kind == ATOM and perm.images.get(right, right) is left and right not in fresh
            )
        if kind == right_kind == CONSTANT:
            return left is right or same_constant(left, right)
        if left is right and perm is IDENTITY:  # Rule (1)
            if not flags & _STORED:
                self.admit(left)
            return not fresh or self.freshen(fresh, right)
        return self._decompose(left, right, perm, fresh, flags)

    def _gives_way(self, left: Variable, right: Variable, fresh: Atoms) -> bool:
        """Of two variables, whether the left one is to be bound."""
        if RULED.active and (RULED[type(left)] or RULED[type(right)]):
            return is_plain_variable(left)  # One with a rule must stay open, or its rule is lost.
        if (type(left) is EnvVar) != (type(right) is EnvVar):
            return type(right) is EnvVar
        if self.watch:  # What is local to a sub-search gives way to what is not.
            is_local = self.watch.owner.start.precedes
            if is_local(left.token) != is_local(right.token):
                return is_local(left.token)
        # Binding the younger keeps chains short and the user's variables open.
        return len(fresh) > 8 or youth(left.token) >= youth(right.token)

    def _obey(self, bindings: Sequence[tuple[Term, Term]], asked: tuple[Term, Term]) -> bool:
        """Make a rule's bindings, without asking it again about the variable that it judged."""
        for variable, value in bindings:
            if not any(variable is term for term in asked):
                self.work.append(equation(variable, value))
            elif not self._bind(variable, IDENTITY, value, KIND[type(value)], 0):
                return False
        return True

    def _decompose(self, left: Term, right: Term, perm: Perm, fresh: Atoms, flags: int) -> bool:
        cls = type(left)
        kind = KIND[cls]
        parts: Any
        if cls is tuple and type(right) is tuple:
            if len(left) != len(right):
                return False
            if (
                left
                and type(left[0]) is type(right[0]) is str
                and left[0] != right[0]
                and not RULED[str]
            ):
                return False
            parts = left, right
        elif kind == OPEN or KIND[type(right)] == OPEN or Environment in (cls, type(right)):
            return self._meet_open(left, right, perm, fresh)
        elif kind <= COMPOUND:
            parts = aligned(left, right)
            if parts is None:
                return False
        elif kind != KIND[type(right)]:
            return False
        self.steps += 1
        if (self.steps > UNREMEMBERED_STEPS or kind == LETREC) and not flags & _KNOWN_NEW:
            checkpoint()
            earlier = self._earlier_meeting(left, right, perm)
            if earlier is not None:
                return self._fix_node(right, earlier.inverse() * perm, fresh)
        flags &= ~_KNOWN_NEW
        if kind == LAMBDA:
            self._enter_lambdas(left, right, perm, fresh, flags)
        elif kind == LETREC:
            return self._meet_letrecs(LetrecEquation(left, right, perm, fresh))
        else:  # Rule (4)
            lefts, rights = parts
            work, index = self.work, len(lefts)
            while index:
                index -= 1
                part = lefts[index]
                if part is not rights[index] or type(part) is not str:
                    work.append((part, rights[index], perm, fresh, flags))
        return True

    def _enter_lambdas(self, left: Lam, right: Lam, perm: Perm, fresh: Atoms, flags: int) -> None:
        """Rules (5) and (6), for a whole run of λs, so that `perm` and `fresh` change once."""
        images: dict[Atom, Atom] = {}
        sources: dict[Atom, Atom] = {}
        is_fresh: dict[Atom, bool] = {}
        while type(left) is Lam and type(right) is Lam:
            a, b, left, right = left.binder, right.binder, left.body, right.body
            image = images.get(b) or perm.images.get(b, b)
            is_fresh[b] = False
            if image is not a:
                source = sources.get(a) or perm.sources.get(a, a)
                images[b], sources[a], images[source], sources[image] = a, b, image, source
                is_fresh[source] = True
        if images:
            perm = redirected(perm, images)
        if images or fresh:
            fresh = changed(fresh, is_fresh, [atom for atom in is_fresh if is_fresh[atom]])
        self.work.append((left, right, perm, fresh, flags | _SCOPED))

    def _earlier_meeting(self, left: Term, right: Term, perm: Perm) -> Perm | None:
        """Rule (MMS): the permutation under which two shared nodes are already equal."""
        if left is right:
            return IDENTITY
        meeting, key = (perm, left, right), id(left) << 64 | id(right)
        earlier: tuple[Perm, Term, Term] = self.memory.setdefault(key, meeting)
        return None if earlier is meeting else earlier[0]

    def _fix_node(self, node: Term, perm: Perm, fresh: Atoms) -> bool:
        """Rules (FPS) and (ElimFP): node ≐ perm·node goes down only if its group lacks perm."""
        if perm is IDENTITY:
            return not fresh or self.freshen(fresh, node)
        key = "fixed", id(node)
        old_fresh, old_group, _ = self.memory.get(key, (NO_ATOMS, TRIVIAL, node))
        fresh, group = strengthened(old_fresh, old_group, fresh, perm)
        self.memory[key] = fresh, group, node
        for generator in group.generators:
            if generator not in old_group.generators:
                self.work.append((node, node, generator, NO_ATOMS, _KNOWN_NEW))
        return fresh is old_fresh or self.freshen(without(fresh, old_fresh), node)

    def _bind(self, variable: Variable, perm: Perm, term: Term, kind: int, stored: int) -> bool:
        token = variable.token
        self.touched.append(token)
        if not len(self.touched) % 1024:
            checkpoint()
        if kind == VARIABLE:
            self.touched.append(term.token)
        if self.rigid:
            return False
        if kind == ATOM:
            term = perm.images.get(term, term)
        elif kind != CONSTANT:
            may_occur = (stored and kind != VARIABLE) or expose(self, token, term)
            if may_occur and kind != VARIABLE and is_exposed(self, variable):
                if self.ties:
                    self.cyclic = self.cyclic or occurs(self, token, term)
                elif occurs(self, token, term):
                    return self.refuse_cycle(token)  # Cycle Detection
            if perm is not IDENTITY:
                term = Moved(perm, term)
        self.bindings = self.bindings.set(token, term)
        if self.watch:
            self.record_change(token)
        note = self.notes.get(token)
        if note is None:
            return True
        if note.watchers:
            self.wake(note.watchers)
        return self.impose(note, term)

    def impose(self, note: Note, term: Term) -> bool:
        """Hold a term to what a note says of a variable. It may leave work for `run`."""
        for generator in note.group.generators:  # Rule (FPS)
            self.work.append((term, term, generator, NO_ATOMS, 0))
        if note.sort and not self.require_sort(term, note.sort):
            return False
        for mark in note.marks.values():
            if not mark.impose(self, term):
                return False
        return not note.fresh or self.freshen(note.fresh, term)  # Freshness Solution Fail

    def _meet_letrecs(self, letrecs: LetrecEquation) -> bool:
        left, right = letrecs.left, letrecs.right
        if not sizes_fit(left, right):
            return False
        if len(right.binders) < 2 or not left.binders:
            self.pair_bindings(letrecs, range(len(left.binders)))
        else:
            self.pending = letrecs, self.pending
        return True

    def pair_bindings(self, letrecs: LetrecEquation, partners: Sequence[int]) -> None:
        """Rule (7) for one order: left binding i goes with right binding partners[i]."""
        renaming = {letrecs.right.binders[j]: a for a, j in zip(letrecs.left.binders, partners)}
        self.enter_letrecs(letrecs, partners, renaming)

    def enter_letrecs(
        self, letrecs: LetrecEquation, partners: Sequence[int], renaming: dict[Atom, Atom]
    ) -> tuple[Perm, Atoms]:
        """Rules (5) and (6), for all the binders at once. Returns what the scopes meet under."""
        left, right, perm, fresh = letrecs
        sources = [perm.sources.get(a, a) for a in renaming.values()]
        fresh = changed(fresh, right.binders, [a for a in sources if a not in renaming])
        perm = perm * extending(zip(renaming, sources))
        values = zip(left.values, partners)
        self.work += [(value, right.values[j], perm, fresh, _SCOPED) for value, j in values][::-1]
        self.work.append((left.body, right.body, perm, fresh, _SCOPED))
        return perm, fresh

    def _meet_open(self, left: Term, right: Term, perm: Perm, fresh: Atoms) -> bool:
        self.has_open_binders = True
        self.admit((left, right))
        return meet_open(self, left, right, perm, fresh)

    def scoped(self, left: Term, right: Term, perm: Perm, fresh: Atoms) -> None:
        """Leave for `run` an equation that stands under a binder."""
        self.work.append((left, right, perm, fresh, _SCOPED))


def sizes_fit(left: Letrec, right: Letrec) -> bool:
    spare = len(right.binders) - len(left.binders)
    return spare == 0 or (spare > 0 and bool(left.envs))


def probe(state: State, ties: bool = False, rigid: bool = False) -> Solver:
    """A solver for asking about a state's bindings and notes, which wakes nothing."""
    solver = Solver(state, ties)
    solver.pending, solver.foreign, solver.delayed, solver.rigid = None, None, _NOTHING, rigid
    solver.agenda = solver.watch = None
    return solver
