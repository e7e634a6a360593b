"""Goals that hand variables' domains to a user's function: `@propagator` and `@brancher`."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial, wraps
from typing import Any, TypeAlias, overload

from nomkanren.deadline import checkpoint
from nomkanren.errors import NomkanrenError
from nomkanren.search.engine.calls import Calls
from nomkanren.search.engine.turns import FOREIGN, PRIMITIVE
from nomkanren.search.goals import FAIL, Goal
from nomkanren.search.goals import written as written_call
from nomkanren.search.goals.foreign import returned_goal
from nomkanren.search.goals.primitives import Unify, well_formed
from nomkanren.solver.builtin.domains import Domain, domain_of, is_scarce, narrow
from nomkanren.solver.rules.equations import Solver
from nomkanren.solver.store.constraints import Claim, Constraint, Resolve, call_claim
from nomkanren.solver.store.cycles import resolved
from nomkanren.solver.store.state import State
from nomkanren.terms.nodes import IllFormed
from nomkanren.terms.protocol import CONSTANT, KIND, VARIABLE, Term
from nomkanren.terms.traversal.walking import open_variables, walk
from nomkanren.terms.variables import Variable

Constructor: TypeAlias = Callable[..., Goal]
Written: TypeAlias = Callable[..., Sequence[Any]] | None

# X < Y and Y < X would raise each other's bounds for ever. So between two goals, a propagator
# runs only so often with none of its variables bound. On an infinite domain, where that may
# lead nowhere, each run after the first few counts for many.
_MOST_ROUNDS, _FIRST_ROUNDS, _ROUNDS_IF_INFINITE = 1024, 8, 64


class Domains:
    """The domains of the variables in one branch of the search.

    It is the first argument of a `propagator` or a `brancher`, and is good for that one call only.

    Example:
        >>> from nomkanren.integers import betweeno
        >>> @brancher
        ... def sizeo(domains, x, size):
        ...     return unifyo(size, domains.of(x).size)
        >>> X, N = variables("X N")
        >>> run(0, N, betweeno(X, 0, 9), sizeo(X, N))
        (10,)
    """

    __slots__ = ("_solver", "_state")

    def __init__(self, state: State, solver: Solver | None = None) -> None:
        self._state, self._solver = state, solver

    def of(self, variable: Variable) -> Any:
        """Return the `Domain` of a variable among the arguments, or `None` if it has none."""
        return domain_of(self._state, variable.token) if KIND[type(variable)] == VARIABLE else None

    def narrow(self, term: Term, domain: Domain) -> bool:
        """Confine a term to a domain, as well as to the one that it may have already.

        Returns:
            Whether any value is left. If none is, the propagator must fail.

        Raises:
            NomkanrenError: A brancher calls this, or the domain is not a `Domain`.
        """
        if self._solver is None:
            raise NomkanrenError("a brancher can't narrow a domain: return a propagator's goal")
        if not isinstance(domain, Domain):
            raise NomkanrenError(f"narrow takes a Domain, not {domain!r}")
        return narrow(self._solver, term, domain)


@overload
def propagator(function: Callable[..., Any], *, written: Written = None) -> Constructor: ...
@overload
def propagator(*, written: Written = None) -> Callable[[Callable[..., Any]], Constructor]: ...
def propagator(function: Any = None, *, written: Written = None) -> Any:
    """Make a function into a constraint that narrows the domains of open variables.

    It is how `nomkanren.integers` is written. See docs/extending.md.

    Args:
        function: It is called as `function(domains, *terms)`, with the `Domains` and the goal's
            arguments, at once and again whenever one of their variables is bound or narrowed. It
            returns `False` to fail, `True` if it has no more to say, `None` to go on waiting, or a
            list of `unifyo`s and propagators' goals to take its place. It must decide once its
            terms are ground.
        written: A function from the terms to the `(name, *arguments)` by which the goal prints. By
            default the goal prints as a call.

    Raises:
        NomkanrenError: The goal runs, and the function returns anything else.

    Example:
        >>> from nomkanren.integers import betweeno
        >>> @propagator
        ... def nonzeroo(domains, x):
        ...     if not open_variables(x):
        ...         return x != 0
        ...     return domains.of(x) and domains.narrow(x, domains.of(x).without(0))
        >>> X = var("X")
        >>> run(0, X, nonzeroo(X), betweeno(X, -2, 2))
        (~X: {X in -2..-1 ∪ 1..2},)
    """
    return _constructor(_Propagate, written, function)


@overload
def brancher(function: Callable[..., Any], *, written: Written = None) -> Constructor: ...
@overload
def brancher(*, written: Written = None) -> Callable[[Callable[..., Any]], Constructor]: ...
def brancher(function: Any = None, *, written: Written = None) -> Any:
    """Make a function into a relation that reads the domains of variables to choose how to go on.

    Its goal takes no turn of the search, so many variables can get their values in one turn. A long
    recursion must therefore pass through a `relation` or a `constraint`, or other branches starve.

    Args:
        function: It is called once, as `function(domains, *terms)`, when its goal runs. It returns
            a goal to take its place.
        written: As for `propagator`.

    Raises:
        NomkanrenError: The goal runs, and the function returns no goal.

    Example:
        >>> from nomkanren.integers import betweeno
        >>> @brancher
        ... def downo(domains, x):
        ...     return membero(x, sorted(domains.of(x), reverse=True))
        >>> X = var("X")
        >>> run(0, X, betweeno(X, 1, 3), downo(X))
        (3, 2, 1)
    """
    return _constructor(_Branch, written, function)


def _constructor(cls: type[_Applied], written: Any, function: Any) -> Callable[..., Any]:
    if function is None:
        return partial(_constructor, cls, written)
    if not callable(function) or isinstance(function, Goal):
        raise NomkanrenError(f"a {cls.role} is made from a function, not from {function!r}")

    @wraps(function)
    def goal(*terms: Term) -> Goal:
        return cls(goal, terms)

    vars(goal).update(is_relation=True, written=written)
    return goal


class _Applied(Goal):
    """It keeps the decorated `constructor`, since that is what pickle finds by its name."""

    __slots__ = ("constructor", "terms")
    role: str

    def __init__(self, constructor: Any, terms: Sequence[Term]) -> None:
        self.constructor, self.terms = constructor, terms

    def __repr__(self) -> str:
        name, *arguments = _claim(self.constructor, self.terms).entry
        return written_call(name, arguments)


def _claim(constructor: Any, terms: Sequence[Term]) -> Claim:
    written = constructor.written
    name, *arguments = written(*terms) if written else (constructor.__name__, *terms)
    return call_claim(name, arguments, {})


class _Branch(_Applied):
    __slots__ = ()
    tag, role = FOREIGN, "brancher"

    def states(self, state: State, calls: Calls) -> Goal:
        calls.require_order()
        state.look_at(self.terms)
        values, function = _read(state, self.terms)[0], self.constructor.__wrapped__
        if values is None:
            return FAIL
        goal = returned_goal(function(Domains(state), *values), "the brancher", function)
        return well_formed(values, goal)


class _Propagate(_Applied):
    __slots__ = ()
    tag, role = PRIMITIVE, "propagator"

    def post(self, solver: Solver) -> bool:
        solver.memory.pop(_Propagator, None)  # A new goal starts the count of rounds afresh.
        solver.admit(self.terms)
        solver.woken.append(_Propagator(self.constructor, *self.terms))
        return solver.run()


class _Propagator(Constraint):
    """Its terms are the decorated function, and then that function's own."""

    __slots__ = ()
    is_undecided, needs_values = True, False

    def recheck(self, solver: Solver) -> bool:
        values, tokens = _read(solver, self.terms[1:])
        if values is None:
            return False
        if tokens and self._has_run_enough(solver, tokens):
            return solver.suspend(self, tokens)
        changes, function = len(solver.touched), self.terms[0].__wrapped__
        result = function(Domains(solver, solver), *values)
        if result is None:
            if len(solver.touched) == changes:
                return solver.suspend(self, tokens)
            solver.woken.insert(0, self)  # It looks at its own changes too, after the others have.
            return True
        if type(result) is bool:
            return result
        for goal in reversed(result) if type(result) is list else [None]:
            if type(goal) is _Propagate:
                solver.woken.append(_Propagator(goal.constructor, *goal.terms))
            elif type(goal) is Unify:
                solver.equate(goal.left, goal.right)
            else:
                raise NomkanrenError(
                    f"the propagator {self.terms[0].__name__} must return True, False, None, or a "
                    f"list of unifyo's and propagators' goals, not {result!r}"
                )
        return True

    def _has_run_enough(self, solver: Solver, tokens: dict[Hashable, None]) -> bool:
        checkpoint()
        counts: dict[_Propagator, tuple[Any, int]] = solver.memory.setdefault(_Propagator, {})
        earlier, rounds = counts.get(self, (None, 0))
        if earlier != tokens:
            rounds = 0
        elif rounds < _FIRST_ROUNDS or all(is_scarce(solver, token) for token in tokens):
            rounds += 1
        else:
            rounds += _ROUNDS_IF_INFINITE
        counts[self] = tokens, rounds
        return rounds > _MOST_ROUNDS

    def claims(self, state: State, resolve: Resolve) -> Iterable[Claim]:
        return [_claim(self.terms[0], list(map(resolve, self.terms[1:])))]


def _read(state: State, terms: Sequence[Term]) -> tuple[list[Term] | None, dict[Hashable, None]]:
    """The terms' values, or None if one is ill formed; and the tokens of their open variables."""
    bindings, values, tokens = state.bindings, list(terms), dict[Hashable, None]()
    for place, term in enumerate(terms):
        if (kind := KIND[type(term)]) == CONSTANT:
            continue
        if kind == VARIABLE and term.token not in bindings:
            tokens[term.token] = None
            continue
        top = values[place] = walk(term, bindings)[1]
        if (kind := KIND[type(top)]) == VARIABLE and state.note(top.token).is_atomless:
            tokens[top.token] = None  # No permutation changes a number or a string.
        elif kind != CONSTANT:
            tokens.update(dict.fromkeys(open_variables(term, bindings)))
            try:
                values[place] = resolved(state, term)
            except IllFormed:
                return None, tokens
    return values, tokens
