"""An overlap, as users see it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from typing import Any

from nomkanren.collector import collecting_rarely
from nomkanren.confluence.cases import Splitting
from nomkanren.confluence.diagram import as_html, as_text
from nomkanren.confluence.fork import Fork
from nomkanren.confluence.joining import Join, Paths, Step, joined
from nomkanren.deadline import within
from nomkanren.errors import NomkanrenError
from nomkanren.rewriting.rules import Rule, listed
from nomkanren.search.goals import Goal
from nomkanren.syntax.printer import Notation
from nomkanren.terms.protocol import Term

USUAL_LIMIT = 6
_MOST_TERMS_FOR_A_PICTURE = 500
Traces = tuple[tuple[str, ...], tuple[str, ...]]


class Overlap:
    """A critical pair: a term that two rules take to two results. `overlaps` makes them.

    Attributes:
        rules: The two rules.
        peak: The term. Its variables stand for all that `goal` allows.
        left: Its result by the first rule.
        right: Its result by the second.

    Example:
        >>> (overlap,) = overlaps(Language("twice: f(f(X)) -> g(X)"))
        >>> overlap
        f(f(f(X')))
          → g(f(X'))   by twice
          → f(g(X'))   by twice
    """

    def __init__(self, rules: tuple[Rule, Rule], fork: Fork, among: Sequence[Rule]) -> None:
        self.rules, self._fork, self._among = rules, fork.up_to_date(), among
        self.peak: Term = fork.peak
        self.left: Term = fork.left
        self.right: Term = fork.right
        self._last_join: list[Join | None] = []

    @cached_property
    def goal(self) -> Goal:
        r"""The constraints on the variables of the three terms, as a goal.

        Example:
            >>> (overlap,) = overlaps(Language("f(X) -> 0 if X ≠ 1\nf(Y) -> Y"))
            >>> [len(run(0, True, overlap.goal, unifyo(overlap.peak, ("f", n)))) for n in (1, 2)]
            [0, 1]
        """
        return self._fork.goal()

    @collecting_rarely
    def join(
        self, rules: Rule | Iterable[Rule], limit: int = USUAL_LIMIT, timeout: float | None = None
    ) -> Traces | None:
        r"""Look for steps that take `left` and `right` to one term, in every instance at once.

        Args:
            rules: Those to take steps with. A rule for whole terms is used only if one of the
                overlap's own is.
            limit: The most steps on each side.
            timeout: The most seconds to search for.

        Returns:
            The names of the rules on each side, or None if no join was found within the limit.

        Raises:
            SearchLimit: The time ran out.
            NomkanrenError: An argument is of the wrong kind.

        Example:
            >>> rules = Language("drop: f(X) -> X\ninner: f(g(X)) -> X\nunwrap: g(X) -> X")
            >>> next(overlaps(rules)).join(rules)
            (('unwrap',), ())
        """
        return self._noted(next(within(timeout, map(self._joiner(rules, limit), [self._fork]))))

    @collecting_rarely
    def cases(
        self, rules: Rule | Iterable[Rule], limit: int = USUAL_LIMIT, timeout: float | None = None
    ) -> list[tuple[Overlap, Traces | None]]:
        r"""Join the overlap case by case, where no one join serves all of its instances.

        An EnvVar or a chain is split into empty and not, and a context or a class's variable by
        the forms of its class.

        Args:
            rules: Those to take steps with, as in `join`.
            limit: The most steps on each side of each case.
            timeout: The most seconds for all the cases.

        Returns:
            Pairs of an overlap and what its `join` gives. Their instances together are this one's.

        Raises:
            SearchLimit: The time ran out.
            NomkanrenError: An argument is of the wrong kind.

        Example:
            >>> rules = Language('''
            ... Bit ::= 0 | 1
            ... unit: times(Bit, 1) -> Bit
            ... swap: times(X, 1) -> mul(1, X)
            ... zero: mul(X, 0) -> 0
            ... ''')
            >>> (overlap,) = overlaps(rules.named("unit"), rules.named("swap"))
            >>> [(show(case.peak), traces) for case, traces in overlap.cases(rules)]
            [('times(0, 1)', ((), ('zero',))), ('times(1, 1)', None)]
        """
        constants = self.rules[0]._constants | self.rules[1]._constants
        found = map(Splitting(constants, self._joiner(rules, limit)).cases, [self._fork])
        parts = [
            (self if fork is self._fork else Overlap(self.rules, fork, self._among), join)
            for fork, join in next(within(timeout, found))
        ]
        return [(part, part._noted(join)) for part, join in parts]

    def _joiner(self, rules: Rule | Iterable[Rule], limit: int) -> partial[Join | None]:
        if type(limit) is not int or limit < 0:
            raise NomkanrenError(f"limit takes a number of steps, 0 or more, not {limit!r}")
        is_whole = any(rule.top for rule in self.rules)  # Or else the peak may be in any context.
        return partial(
            joined, rules=[r for r in listed(rules) if is_whole or not r.top], limit=limit
        )

    def _noted(self, found: Join | None) -> Traces | None:
        self._last_join = [found]
        if found is None:
            return None
        left, right = (tuple([step.rule for step in path]) for path in found[0])
        return left, right

    def _paths(self) -> Paths | None:
        """The steps of the last `join`, or else of a short search with the rules it came from."""
        (found,) = self._last_join or [
            self._joiner(self._among, USUAL_LIMIT)(self._fork, most_terms=_MOST_TERMS_FOR_A_PICTURE)
        ]
        if found is None:
            return None
        paths, opened = found
        left, right = ([Step(rule, opened(term)) for rule, term in path] for path in paths)
        return left, right

    def __reduce__(self) -> tuple[Any, ...]:
        return Overlap, (self.rules, self._fork, self._among)

    def __repr__(self) -> str:
        return as_text(self._fork, self.rules, Notation())

    def _repr_html_(self) -> str:
        return as_html(self._fork, self.rules, self._paths())
