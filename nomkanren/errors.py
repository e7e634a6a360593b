"""The errors that the package raises."""

from collections.abc import Iterable
from typing import Any


class NomkanrenError(Exception):
    """Bad input, or a question that can't be decided. It is the base of all our errors.

    A problem with no unifier is not an error. It just has no answers.

    Example:
        >>> canonical(var("X"))
        Traceback (most recent call last):
        nomkanren.errors.NomkanrenError: canonical needs a ground term, but the variable X is open
    """


class ParseError(NomkanrenError):
    """A mistake in the text of a term, a problem file or a rule file. Its message shows the place.

    Attributes:
        line: The line of the mistake, counted from 1.
        column: Its column, counted from 1.

    Example:
        >>> try:
        ...     parse("f(a b)")
        ... except ParseError as error:
        ...     print(error.line, error.column)
        1 5
    """

    def __init__(self, reason: str, line: int, column: int, excerpt: str) -> None:
        super().__init__(reason, line, column, excerpt)
        self.reason, self.line, self.column, self.excerpt = reason, line, column, excerpt

    def __str__(self) -> str:
        return f"line {self.line}, column {self.column}: {self.reason}\n{self.excerpt}"


class SearchLimit(NomkanrenError):
    """A search ran past its `timeout`.

    Its message names the relations that took most of the search's turns, with one call of each.

    Attributes:
        answers: A tuple of what the search had found by then.

    Example:
        >>> @relation
        ... def forevero():
        ...     return forevero()
        >>> try:
        ...     run(0, "yes", forevero(), timeout=0.01)
        ... except SearchLimit as error:
        ...     print(error.answers)
        ()
    """

    _busiest: tuple[str, ...] = ()

    def __init__(
        self, message: str, answers: Iterable[Any] = (), busiest: Iterable[str] = ()
    ) -> None:
        super().__init__(message)
        self.answers, self._busiest = tuple(answers), tuple(busiest)

    def __str__(self) -> str:
        return "\n  ".join([super().__str__(), *self._busiest])


class StepLimit(SearchLimit):
    """`normalize` ran past its limit of steps.

    Attributes:
        term: The term that it had reached.
        trace: A tuple of the names of the rules that led there.

    Example:
        >>> try:
        ...     normalize(Language("grow: X => s(X)"), 0, limit=2)
        ... except StepLimit as error:
        ...     print(show(error.term), error.trace)
        s(s(0)) ('grow', 'grow')
    """

    def __init__(self, message: str, term: Any = None, trace: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.term, self.trace = term, tuple(trace)
