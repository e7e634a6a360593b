"""One line that says how a long search is going, on a terminal or in a notebook."""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextlib import suppress
from time import monotonic
from typing import Any

QUIET_SECONDS, PAUSE_SECONDS = 2.0, 0.25


def is_on_terminal() -> bool:
    with suppress(AttributeError, ValueError):
        return sys.stderr.isatty()
    return False


def _notebook() -> Any:
    """IPython's display module, inside a kernel."""
    ipython = sys.modules.get("IPython")
    shell = ipython and ipython.get_ipython()
    return sys.modules["IPython.display"] if hasattr(shell, "kernel") else None


class Progress:
    """It is silent at first. A notebook keeps the last line, and a terminal none."""

    def __init__(self, status: Callable[[], str]) -> None:
        self._status, self._started = status, monotonic()
        self._due, self._width = self._started + QUIET_SECONDS, 0
        self._output: Any = None

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()

    def tick(self) -> None:
        if monotonic() < self._due:
            return
        self._due = monotonic() + PAUSE_SECONDS
        if self._output:
            self._output.update(self._bundle(), raw=True)
        elif notebook := _notebook():
            self._output = notebook.display(self._bundle(), raw=True, display_id=True)
        elif is_on_terminal():
            self._write(self._line())

    def clear(self) -> None:
        """Make way for other output."""
        if self._output:
            self._output.update(self._bundle(), raw=True)
        elif self._width:
            self._write("")

    def _line(self) -> str:
        return f"searching: {monotonic() - self._started:.0f} s, {self._status()}"

    def _bundle(self) -> dict[str, str]:
        return {"text/plain": self._line()}

    def _write(self, text: str) -> None:
        with suppress(OSError, ValueError):  # A search does not fail for want of a terminal.
            sys.stderr.write(f"\r{text:<{self._width}}\r")
            sys.stderr.flush()
        self._width = len(text)
