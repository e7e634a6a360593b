"""The graph of all the steps from a term."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from nomkanren.collector import collecting_rarely
from nomkanren.errors import NomkanrenError
from nomkanren.graphs.termgraph import TermGraph
from nomkanren.rewriting.cursor import Cursor
from nomkanren.rewriting.rules import Rule, listed
from nomkanren.rewriting.steps import checked_and_evaluated
from nomkanren.terms.protocol import Term


@dataclass(frozen=True, repr=False)
class Reductions:
    """The graph that `reductions` returns. Its docstring describes the fields."""

    terms: tuple[Term, ...]
    steps: tuple[tuple[int, str, int], ...]
    normal_forms: tuple[Term, ...]
    complete: bool
    cut_places: frozenset[int] = frozenset()  # The terms with a step that is not in the graph.

    def normal_places(self) -> list[int]:
        """The indexes of the normal forms."""
        busy = self.cut_places | {source for source, _, _ in self.steps}
        return [place for place in range(len(self.terms)) if place not in busy]

    def summary(self) -> str:
        counts = zip((self.terms, self.steps, self.normal_forms), ("term", "step", "normal form"))
        text = ", ".join(
            f"{len(items):,} {noun}{'s' * (len(items) != 1)}" for items, noun in counts
        )
        return text if self.complete else f"{text}, and more beyond the limit"

    def __repr__(self) -> str:
        return f"<Reductions: {self.summary()}>"

    def _repr_mimebundle_(self, **options: object) -> object:
        from nomkanren.display.picture import draw  # It is built on this module.

        try:
            return draw(self)._repr_mimebundle_(**options)
        except NomkanrenError:
            return {"text/plain": repr(self)}


@collecting_rarely
def reductions(rules: Rule | Iterable[Rule], t: Term, limit: int = 1000) -> Reductions:
    r"""Follow all the rewrite steps from a term, and return their graph. `draw` takes it.

    Args:
        rules: A `Rule`, or an iterable of them, such as a `Language`.
        t: A ground term.
        limit: The most terms that the graph may have.

    Returns:
        A graph with four fields.

        - `.terms` has t and then the others, breadth-first. No two are equivalent.
        - `.steps` has each distinct `(index, rule name, index)`.
        - `.normal_forms` has the terms that take no step.
        - `.complete` tells whether no step leads to a term beyond the limit.

    Raises:
        NomkanrenError: The term is not ground, or the limit is less than 1.

    Example:
        >>> choice = Language("left: or(X, Y) -> X \n right: or(X, Y) -> Y")
        >>> graph = reductions(choice, parse("or(1, 2)"))
        >>> graph.steps, graph.normal_forms, graph.complete
        (((0, 'left', 1), (0, 'right', 2)), (1, 2), True)
    """
    if type(limit) is not int or limit < 1:
        raise NomkanrenError(f"limit takes a number of terms, 1 or more, not {limit!r}")
    rules, terms, graph = listed(rules), [checked_and_evaluated(t)], TermGraph()
    places = {graph.fold(terms[0]): 0}
    steps: dict[tuple[int, str, int], None] = {}
    cut = set()
    for source, term in enumerate(terms):
        cursor = Cursor(rules, term)
        for rule, result in cursor.steps():
            result = cursor.plugged(result)
            vertex = graph.fold(result)
            if vertex not in places and len(terms) < limit:
                places[vertex] = len(terms)
                terms.append(result)
            if vertex in places:
                steps[source, rule.name, places[vertex]] = None
            else:
                cut.add(source)
    found = Reductions(tuple(terms), tuple(steps), (), not cut, frozenset(cut))
    return replace(found, normal_forms=tuple([terms[place] for place in found.normal_places()]))
