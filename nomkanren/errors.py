"""The errors that the package raises."""

from collections.abc import Iterable
from typing import Any


class NomkanrenError(Exception):
    """The base of every error that nomkanren raises."""


class ParseError(NomkanrenError):
    """Text that is not a term or a problem. Lines and columns count from 1."""

    def __init__(self, reason: str, line: int, column: int, excerpt: str) -> None:
        super().__init__(reason, line, column, excerpt)
        self.reason, self.line, self.column, self.excerpt = reason, line, column, excerpt

    def __str__(self) -> str:
        return f"line {self.line}, column {self.column}: {self.reason}\n{self.excerpt}"


class SearchLimit(NomkanrenError):
    """A search ran out of time. `answers` holds what it had found.

    Its text names the relations that took most of the turns, with one call of each.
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
    """Normalisation ran out of steps. `term` is as far as it got, by the rules in `trace`."""

    def __init__(self, message: str, term: Any = None, trace: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.term, self.trace = term, tuple(trace)
