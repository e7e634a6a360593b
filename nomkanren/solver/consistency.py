"""Whether all of a state's constraints can hold at once."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from heapq import heappop, heappush
from itertools import count, repeat

from kanren.constraints import IsinstanceStore, TypeStore

from nomkanren.deadline import checkpoint
from nomkanren.solver.binders.naming import named
from nomkanren.solver.binders.scoping import Distinct
from nomkanren.solver.branching import branches
from nomkanren.solver.bridge.kanren_state import foreign_constraints, passes_foreign_checks
from nomkanren.solver.builtin.delayed import candidate_atoms
from nomkanren.solver.builtin.domains import domain_of, is_scarce
from nomkanren.solver.rules.equations import Solver
from nomkanren.solver.store.constraints import Choice
from nomkanren.solver.store.state import State
from nomkanren.terms.atoms import Atom
from nomkanren.terms.nodes import Environment, EnvVar, new_env
from nomkanren.terms.protocol import KIND, VARIABLE, Term
from nomkanren.terms.traversal.walking import open_variables, walk
from nomkanren.terms.variables import new_variable

_STEPS_FOR_A_NAME = 2_000


def has_instance(state: State, most_steps: int | None = None) -> bool | None:
    """None if that many steps don't settle it. With open EnvVars, no number of steps may."""
    if not state.pending and not needs_witness(state):
        return True
    for steps, is_found in enumerate(witness_search(state)):
        if is_found or steps == most_steps:
            return is_found or None
    return False


def needs_witness(state: State) -> bool:
    """Each constraint can hold alone, and an ordinary variable has a most general value that
    serves them all. But an atom may be confined to a few, and so may an environment.
    """
    return (state.has_sorts or state.has_open_binders) and bool(state.delayed or state.foreign)


def witness_search(state: State) -> Iterator[bool]:
    """Looks for values of the variables that stand for atoms, and of the EnvVars, under which
    all the constraints hold. It yields False at each step, and True if it finds some.

    The first guess is followed at once, and each later one waits a little longer. Environments
    can grow for ever and make each step dearer, so there a step counts as several.
    """
    if state.foreign and not _types_fit_sorts(state):
        return
    known = _constrained_terms(state)
    order, unknown = count(), open_variables(known, state.bindings).values()
    may_grow, usual = EnvVar in map(type, unknown), len(state.bindings) + 2 * len(unknown)
    queue: list[tuple[int, int, Iterator[State | None]]] = [(0, 0, iter((state,)))]
    while queue:
        checkpoint()
        cost, _, states = heappop(queue)
        for current in states:
            heappush(queue, (cost + 1, -next(order), states))
            guesses = current and _guesses(current, known)
            if current and guesses is None:
                yield True
                return
            if guesses:
                heappush(queue, (cost + bool(current and current.pending), -next(order), guesses))
            growth = len(current.bindings) - usual if current and may_grow else 0
            yield from repeat(False, max(1, growth))
            break


def _constrained_terms(state: State) -> list[Term]:
    constraints = *state.waiting_constraints(), *foreign_constraints(state)
    return [each.terms for each in constraints if each.needs_values]


def _guesses(state: State, known: list[Term]) -> Iterator[State | None] | None:
    """None if there is nothing left to guess."""
    if state.pending:
        found = branches(Solver(state, state.cyclic))
        return (one if one and passes_foreign_checks(state, one) else None for one in found)
    for choice in state.waiting_constraints():
        if isinstance(choice, Choice) and choice.has_options():
            forced = Solver(state, state.cyclic)
            forced.delayed, forced.pending = state.delayed.delete(choice), (choice, None)
            return iter([forced])
    terms = _constrained_terms(state)
    variables = open_variables(terms, state.bindings)
    if unknown := [v for token, v in variables.items() if state.note(token).atomic]:
        return _atom_guesses(state, unknown, [known, terms])
    # Our own disequalities on a finite domain narrow it, or are shown. kanren's do neither.
    stored = open_variables([each.terms for each in foreign_constraints(state)], state.bindings)
    if scarce := [token for token in stored if is_scarce(state, token)]:
        token = min(scarce, key=lambda token: domain_of(state, token).size)
        return (given(state, stored[token], value) for value in domain_of(state, token))
    envs = [variable for variable in variables.values() if type(variable) is EnvVar]
    return _environment_guesses(state, envs) if envs else None


def _atom_guesses(state: State, unknown: list[Term], terms: Term) -> Iterator[State | None]:
    if all_new := given(state, unknown, [Atom() for _ in unknown]):
        yield all_new
    confined = (v for v in unknown if not given(state, v, Atom()))
    variable = next(confined, unknown[0])
    yield from filter(None, (given(state, variable, a) for a in candidate_atoms(state, terms)))


def _environment_guesses(state: State, envs: list[Term]) -> Iterator[State | None]:
    """Empty ones serve, unless an equation or a freshness constraint needs some atom bound.
    Only a constraint that terms differ can call for bindings beyond those.
    """
    yield given(state, envs, [()] * len(envs))
    constraints = state.waiting_constraints()
    for env, atom in (pair for each in constraints for pair in each.captures(state)):
        if captured := given(state, env, Environment(((atom, new_variable()), new_env()))):
            yield captured
            refused = Solver(state, state.cyclic)
            refused.woken.append(Distinct(atom, env))
            yield refused if refused.run() else None
            return
    varied = [c.terms for c in (*constraints, *foreign_constraints(state)) if c.needs_variety]
    if open_variables(varied, state.bindings).keys() & _near(state, envs):
        for env in envs:
            yield given(state, env, Environment(((new_variable(), new_variable()), new_env())))


def _near(state: State, envs: list[Term]) -> set[Hashable]:
    """The EnvVars, and the variables of the equations that wait under them."""
    equations = [each.terms for each in state.delayed if each.is_equation]
    return {*envs, *open_variables(equations, state.bindings)}


def with_atoms(
    state: State, term: Term, answers_from: Callable[[State], Iterable[State]]
) -> Iterator[State]:
    """The state with atoms for a term's open binders: a new one, or else each one that serves.

    `answers_from` does the work that a choice leaves, such as the goals that it wakes.
    """
    work = [state]
    while work:
        state = work.pop()
        variables = open_variables(term, state.bindings) if state.has_open_binders else {}
        unknown = [v for token, v in variables.items() if state.note(token).atomic]
        if not unknown:
            yield state
            continue
        new, *old = candidate_atoms(state, [term, _constrained_terms(state)])
        for atoms in ([new], old[::-1]):
            attempts = filter(None, (given(state, unknown[0], atom) for atom in atoms))
            found = [one for each in attempts for one in answers_from(each)]
            work += found
            if found:
                break


def with_names(state: State) -> State:
    """The state with its unforced names filled in, for a goal that must see ground terms."""

    def viable(state: State, variable: Term, value: Term) -> State | None:
        attempt = given(state, variable, value)
        return attempt if attempt and has_instance(attempt, _STEPS_FOR_A_NAME) else None

    return named(state, viable)


def _types_fit_sorts(state: State) -> bool:
    """Whether kanren's `typeo` and `isinstanceo` leave each variable a value of its sort."""
    for cls, store in (state.foreign or {}).items():
        if cls not in (TypeStore, IsinstanceStore):
            continue
        for subject, types in store.lvar_constraints.items():
            subject = walk(subject, state.bindings)[1]
            classes = [walk(term, state.bindings)[1] for term in types]
            sort = KIND[type(subject)] == VARIABLE and state.note(subject.token).sort
            if not sort or not all(isinstance(each, type) for each in classes):
                continue
            if not any(map(sort.holds_of if cls is TypeStore else sort.overlaps, classes)):
                return False
    return True


def given(state: State, variable: Term, value: Term) -> Solver | None:
    attempt = Solver(state, state.cyclic and state.has_open_binders)
    holds = attempt.unify(variable, value) and passes_foreign_checks(state, attempt)
    return attempt if holds else None
