"""Whether all of a state's constraints can hold at once."""

from kanren.constraints import IsinstanceStore, TypeStore

from nomkanren.deadline import checkpoint
from nomkanren.solver.branching import solutions
from nomkanren.solver.delayed import candidate_atoms
from nomkanren.solver.equations import Solver
from nomkanren.solver.kanren_state import passes_foreign_checks
from nomkanren.solver.state import BLANK, State, foreign_constraints
from nomkanren.terms.atoms import Atom
from nomkanren.terms.protocol import KIND, VARIABLE, Term
from nomkanren.terms.walking import open_variables, walk


def has_instance(state: State) -> bool:
    """Like `is_consistent`, for a state whose letrec equations may be pending."""
    if not state.pending:
        return is_consistent(state)
    found = solutions(Solver(state, state.cyclic))
    return any(passes_foreign_checks(state, one) and is_consistent(one) for one in found)


def is_consistent(state: State) -> bool:
    """Whether the delayed constraints, and kanren's, can all hold at once.

    Each can hold alone. An ordinary variable has a most general value, which serves them
    all; but one that stands for an atom may be confined to a few, so we try those.
    """
    if not state.has_sorts or not (state.delayed or state.foreign):
        return True
    if state.foreign and not _types_fit_sorts(state):
        return False
    terms = [constraint.terms for constraint in state.waiting_constraints()]
    terms += foreign_constraints(state)
    work = [state]
    while work:
        checkpoint()
        current = work.pop()
        unknown = [
            variable
            for token, variable in open_variables(terms, current.bindings).items()
            if current.notes.get(token, BLANK).atomic
        ]
        if _given(current, unknown, [Atom() for _ in unknown]):
            return True
        confined = (v for v in unknown if not _given(current, v, Atom()))
        variable = next(confined, unknown[0])
        attempts = (_given(current, variable, atom) for atom in candidate_atoms(current, terms))
        work += filter(None, attempts)
    return False


def _types_fit_sorts(state: State) -> bool:
    """Whether kanren's `typeo` and `isinstanceo` leave each variable a value of its sort."""
    for cls, store in (state.foreign or {}).items():
        if cls not in (TypeStore, IsinstanceStore):
            continue
        for subject, types in store.lvar_constraints.items():
            subject = walk(subject, state.bindings)[1]
            classes = [walk(term, state.bindings)[1] for term in types]
            sort = KIND[type(subject)] == VARIABLE and state.notes.get(subject.token, BLANK).sort
            if not sort or not all(isinstance(each, type) for each in classes):
                continue
            if not any(map(sort.holds_of if cls is TypeStore else sort.overlaps, classes)):
                return False
    return True


def _given(state: State, variable: Term, value: Term) -> State | None:
    attempt = Solver(state)
    holds = attempt.unify(variable, value) and passes_foreign_checks(state, attempt)
    return attempt if holds else None
