"""An overlap, as users see it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

from nomkanren.collector import collecting_rarely
from nomkanren.confluence.critical import Fork
from nomkanren.confluence.diagram import as_html, as_text
from nomkanren.confluence.joining import Paths, Step, joined
from nomkanren.deadline import within
from nomkanren.errors import NomkanrenError
from nomkanren.rewriting.rules import Rule, listed
from nomkanren.search.goals import Goal
from nomkanren.search.goals.reposting import Reposted
from nomkanren.syntax.printer import Notation
from nomkanren.terms.protocol import Term

USUAL_LIMIT = 6
_MOST_TERMS_FOR_A_PICTURE = 500


class Overlap:
    """A critical pair: `rules[0]` takes `peak` to `left`, and `rules[1]` takes it to `right`."""

    def __init__(self, rules: tuple[Rule, Rule], fork: Fork, among: Sequence[Rule]) -> None:
        self.rules, self._fork, self._among = rules, fork.up_to_date(), among
        self.peak: Term = fork.peak
        self.left: Term = fork.left
        self.right: Term = fork.right
        self._last_join: list[Any] = []

    @cached_property
    def goal(self) -> Goal:
        """The constraints on the variables of the three terms."""
        return Reposted(self._fork.constraints)

    @collecting_rarely
    def join(
        self, rules: Rule | Iterable[Rule], limit: int = USUAL_LIMIT, timeout: float | None = None
    ) -> tuple[tuple[str, ...], tuple[str, ...]] | None:
        """Two traces of rule names that take `left` and `right` to one term, in every instance.

        None means that none were found within the limit on their length.
        """
        if type(limit) is not int or limit < 0:
            raise NomkanrenError(f"limit takes a number of steps, 0 or more, not {limit!r}")
        found = next(within(timeout, map(joined, [self._fork], [listed(rules)], [limit])))
        self._last_join = [found]
        if found is None:
            return None
        left, right = (tuple([step.rule for step in path]) for path in found[0])
        return left, right

    def _paths(self) -> Paths | None:
        """The steps of the last `join`, or else of a short search with the rules it came from."""
        (found,) = self._last_join or [
            joined(self._fork, self._among, USUAL_LIMIT, _MOST_TERMS_FOR_A_PICTURE)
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
