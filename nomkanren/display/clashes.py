"""Why two terms don't unify. We watch the real solver, and describe the step where it fails."""

from __future__ import annotations

from collections.abc import Mapping

from nomkanren.languages.translation import lifted
from nomkanren.search.results.queries import unifiers
from nomkanren.solver.branching import is_solvable
from nomkanren.solver.pairing.index import Index, bits, can_all_be_served
from nomkanren.solver.pairing.sketch import Sketch
from nomkanren.solver.rules.equations import Solver, probe
from nomkanren.solver.rules.occurs import occurs
from nomkanren.solver.store.state import EMPTY, LetrecEquation
from nomkanren.syntax.printer import sketch
from nomkanren.terms.atoms import atom_order
from nomkanren.terms.atomsets import Atoms
from nomkanren.terms.cells import Tail
from nomkanren.terms.computed import Classed, holds_computed
from nomkanren.terms.nodes import EnvVar, Letrec
from nomkanren.terms.perms import IDENTITY, Perm
from nomkanren.terms.protocol import ATOM, KIND, VARIABLE, Term
from nomkanren.terms.traversal.evaluation import evaluated
from nomkanren.terms.traversal.support import Support
from nomkanren.terms.traversal.transform import Instantiation
from nomkanren.terms.traversal.walking import holds_open_binder, open_variables, subterms, walk

_MOST_PAIRS_NAMED = 6


class _Witness(Solver):
    def __init__(self) -> None:
        super().__init__(EMPTY)
        self.not_fresh: tuple[Atoms, Term, Perm] | None = None

    def freshen(self, fresh: Atoms, term: Term, perm: Perm = IDENTITY) -> bool:
        holds = super().freshen(fresh, term, perm)
        self.not_fresh = None if holds else (fresh, term, perm)
        return holds

    def written(self, term: Term) -> str:
        """A part of the problem, and the value that it has by now if it is a variable."""
        text = sketch(Instantiation({})(term) if type(term) is Tail else term)
        perm, value = walk(term, self.bindings)
        if KIND[type(value)] == VARIABLE or value is term:
            return text
        return f"{text} (which is {sketch(Instantiation({})(value, perm))})"

    def failure(self) -> str:
        left, right, perm, _, _ = self.in_hand
        (left_perm, left_top), (right_perm, right_top) = (
            walk(side, self.bindings) for side in (left, right)
        )
        if self.not_fresh is not None:
            fresh, term, moving = self.not_fresh
            free = Support(self.bindings)(term)[0]
            atom = min((atom for atom in free if moving(atom) in fresh), key=atom_order)
            return _not_fresh(atom, self.written(term), f"{sketch(left)} = {sketch(right)}")
        pair = f"{self.written(left)} and {self.written(right)}"
        for variable, other in ((left_top, right_top), (right_top, left_top)):
            if KIND[type(variable)] == VARIABLE and occurs(self, variable.token, other):
                return f"cycle: {sketch(variable)} occurs in {sketch(other)}, so it can't equal it"
        if KIND[type(left_top)] == KIND[type(right_top)] == ATOM:
            atom = right_perm(right_top)
            if perm(atom) is left_perm(left_top):
                return _not_fresh(atom, "the right side", f"{sketch(left)} = {sketch(right)}")
            if perm(atom) is atom:
                return f"clash: {pair} are different atoms"
            return (
                f"clash: {pair} are different atoms, as the binders and permutations around "
                f"them rename the right one to {perm(atom)!r}"
            )
        if type(left_top) is type(right_top) is Letrec:
            sizes = f"{len(left_top.binders)} and {len(right_top.binders)}"
            return f"clash: {pair} have different numbers of bindings, {sizes}"
        if type(left_top) is type(right_top) is tuple and len(left_top) != len(right_top):
            return f"clash: {pair} differ in their number of arguments"
        return f"clash: {pair} can't be made equal"


def _not_fresh(atom: Term, term: str, equation: str) -> str:
    return (
        f"not fresh: {atom!r} is free in {term}, but renaming a binder needs it fresh there "
        f"(at {equation})"
    )


def why_not_unified(s: Term, t: Term) -> str | None:
    """Why s and t don't unify, in terms of their own parts; None if they do."""
    if next(unifiers(s, t), None) is not None:
        return None
    if holds_computed([s, t]):
        written = evaluated((s, t))
        s, t = lifted(written, [])
        if (unifier := next(unifiers(s, t), None)) is not None:
            return _why_not_computed(written, unifier.value)
    if holds_open_binder((s, t)) or any(type(v) is EnvVar for v in open_variables((s, t)).values()):
        return (
            f"no values for the unknown binders and EnvVars make {sketch(s)} equivalent to "
            f"{sketch(t)}; with those, explain can't point to one cause"
        )
    witness, assumptions = _Witness(), []
    holds = witness.unify(s, t)
    while holds:
        equation = _most_suspect(witness)
        draft = Sketch(equation, witness)
        is_forced = not draft.settle() or not draft.unpaired
        reason = None if is_forced else _without_partner(equation, draft)
        if reason is not None:
            break
        assumptions.append(_pair_up(equation, witness, draft, is_forced))
        holds = witness.run()
    else:
        reason = witness.failure()
    return "\n".join([reason, *assumptions[:_MOST_PAIRS_NAMED]])


def _why_not_computed(sides: Term, values: Mapping[Term, Term]) -> str:
    """They would unify with these values, if variables had no classes and nothing was computed."""
    for variable in subterms(sides):
        if type(variable) is Classed and not variable.cls.is_context:
            value = values.get(variable, variable)
            if next(unifiers(variable, value), None) is None:
                name, cls = variable.token, variable.cls
                return f"no member: {name} is {sketch(value)}, which is not in the class {cls}"
    s, t = map(sketch, sides)
    return f"no members, contexts, chains or substitutions of the kinds written make {s} equal {t}"


def _most_suspect(witness: _Witness) -> LetrecEquation:
    """Take out a pending equation: one that fails alone, if there is one."""

    def is_solvable_alone(equation: LetrecEquation) -> bool:
        alone = probe(witness)
        alone.pending = equation, None
        return is_solvable(alone)

    equations = witness.pending_equations()
    suspect = next((e for e in equations[1:] if not is_solvable_alone(e)), equations[0])
    witness.pending = None
    for equation in equations:
        if equation is not suspect:
            witness.pending = equation, witness.pending
    return suspect


def _masks(draft: Sketch, mirrored: bool) -> dict[int, int]:
    """For each unpaired binding of one side, its candidates on the other."""
    side = draft.left.opposite if mirrored else draft.left
    index = Index(side.opposite, draft.bindings)
    vacant = sum(1 << slot.index for slot in side.opposite.slots if slot not in draft.partner)
    slots = [slot for slot in side.slots if slot not in draft.partner]
    return {slot.index: index.candidates(slot, draft, []) & vacant for slot in slots}


def _without_partner(equation: LetrecEquation, draft: Sketch) -> str | None:
    sides = [(equation.left, equation.right), (equation.right, equation.left)]
    masks = [_masks(draft, mirrored) for mirrored in (False, True)]
    for (letrec, other), candidates in zip(sides, masks):
        for i, mask in candidates.items():
            if not mask:
                binding = _binding(letrec, i)
                return f"no partner: the binding {binding} fits none left in {sketch(other)}"
    indices, candidates_in_order = list(masks[0]), list(masks[0].values())
    if can_all_be_served(candidates_in_order):
        return None
    count = next(
        n for n in range(len(indices)) if not can_all_be_served(candidates_in_order[: n + 1])
    )
    return (
        f"no partner: the binding {_binding(equation.left, indices[count])} fits only bindings "
        f"of {sketch(equation.right)} that others need"
    )


def _binding(letrec: Letrec, index: int) -> str:
    return f"{sketch(letrec.binders[index])} = {sketch(letrec.values[index])}"


def _pair_up(equation: LetrecEquation, witness: _Witness, draft: Sketch, is_forced: bool) -> str:
    """Post rule (7) for the likeliest pairing, the forced pairs first, and say which it is."""
    left, right, perm, fresh = equation
    partner = {a.index: b.index for a, b in draft.partner.items() if a.side is draft.left}
    named = list(partner)
    masks = {} if is_forced else _masks(draft, False)
    vacant = dict.fromkeys(sorted(set(range(len(right.binders))) - set(partner.values())))
    for i in range(len(left.binders)):
        if i not in partner:
            fitting = (j for j in bits(masks.get(i, 0)) if j in vacant)
            partner[i] = next(fitting, next(iter(vacant)))
            del vacant[partner[i]]
    reordered = Letrec([(left.binders[i], left.values[i]) for i in partner], left.body)
    witness.pair_bindings(LetrecEquation(reordered, right, perm, fresh), list(partner.values()))
    named = named if is_forced else list(partner)
    pairs = [f"{left.binders[i]!r} with {right.binders[partner[i]]!r}" for i in named]
    listed = ", ".join(pairs[:_MOST_PAIRS_NAMED]) + ", …" * (len(pairs) > _MOST_PAIRS_NAMED)
    if not is_forced:
        return f"  when {sketch(left)} pairs {listed}; every other pairing fails too"
    return f"  in {sketch(left)}" + f", whose body forces the pairing of {listed}" * bool(pairs)
