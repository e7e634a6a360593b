"""Answers as lines of text or JSON, and the progress line."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from threading import Event, Lock, Thread
from typing import Any, TextIO

from nomkanren.display.progress import PAUSE_SECONDS, Progress, is_on_terminal
from nomkanren.errors import NomkanrenError
from nomkanren.search.results.answer import (
    Unifier,
    all_claims,
    constraint_lines,
    triangular,
    written_lines,
)
from nomkanren.syntax.printer import Notation
from nomkanren.terms.traversal.transform import TooLarge

_IN_ASCII = str.maketrans(
    {"λ": "\\", "·": "*", "…": "...", "→": "->", "≠": "!=", "↦": "=>", "□": "[.]"}
)


class OutputFailed(NomkanrenError):
    def __init__(self, cause: object) -> None:
        super().__init__(f"can't write the output: {cause}")


def _can_show(text: str, stream: TextIO | None) -> bool:
    try:
        text.encode(getattr(stream, "encoding", None) or "utf-8")
    except UnicodeError:
        return False
    return True


def fitted(message: str, stream: TextIO) -> str:
    """A message in the characters that the stream can show."""
    if _can_show(message, stream):
        return message
    return message.translate(_IN_ASCII).encode("ascii", "backslashreplace").decode()


def write(text: str, stream: TextIO | None) -> None:
    """Write at once. A reader that has had enough raises BrokenPipeError."""
    if stream is None or stream.closed:
        raise OutputFailed("it is closed")
    try:
        stream.write(fitted(text, stream))
        stream.flush()
    except OSError as error:
        # Or Python would fail again as it flushes the stream on its way out.
        with suppress(OSError), open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        if isinstance(error, BrokenPipeError):
            raise
        raise OutputFailed(error.strerror) from None


def report(text: str) -> None:
    """Write to standard error. If that fails, only the exit status is left to speak."""
    with suppress(OutputFailed, BrokenPipeError):
        write(text, sys.stderr)


def remark(message: str) -> None:
    report(f"nomkanren: {message}\n")


def showable(write_in: Callable[[Notation], str]) -> str:
    """In the usual notation, or in ASCII if the output's encoding needs that."""
    text = write_in(Notation())
    return text if _can_show(text, sys.stdout) else write_in(Notation(True))


def json_notation(notation: Notation) -> Notation:
    notation.lam, notation.dot = "\\", "*"
    return notation


def answer_line(answer: Unifier, as_json: bool) -> str:
    return showable(lambda notation: _line(answer, as_json, notation))


def _line(answer: Unifier, as_json: bool, notation: Notation) -> str:
    extra: dict[str, Any] = {}
    try:
        substitution = answer.value
    except TooLarge:
        substitution, extra = triangular(answer), {"triangular": True}
    if not as_json:
        unwritten = substitution._lines() + constraint_lines(answer)
        return ", ".join(written_lines(unwritten, notation)) or "{}"
    sides: list[Any] = [("{}", (side,)) for item in substitution.items() for side in item]
    claims = [claim.for_programs() for claim in all_claims(answer)]
    texts = written_lines(sides + claims, json_notation(notation))
    lines = iter(texts[len(sides) :])
    fields: dict[str, Any] = {
        "substitution": dict(zip(texts[: len(sides) : 2], texts[1 : len(sides) : 2]))
    }
    for key, items in [
        ("freshness", answer.freshness),
        ("fixpoints", answer.fixpoints),
        ("atoms", answer.atomic),
        ("disequalities", answer.disequalities),
        ("waiting", answer.delayed),
    ]:
        if items or key in ("freshness", "fixpoints"):
            fields[key] = list(islice(lines, len(items)))
    return json.dumps(fields | extra)


class Console:
    """Prints answers. On a terminal, a long search also shows a line on standard error."""

    def __init__(self) -> None:
        self.printed = 0
        self._progress = Progress(lambda: f"{self.printed} found")
        self._done, self._turn = Event(), Lock()
        self._ticker = Thread(target=self._tick, daemon=True)

    def __enter__(self) -> Console:
        if is_on_terminal():
            self._ticker.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        with self._turn:
            self._progress.clear()

    def print(self, line: str) -> None:
        with self._turn:
            self._progress.clear()
            write(line + "\n", sys.stdout)
            self.printed += 1

    def _tick(self) -> None:
        while not self._done.wait(PAUSE_SECONDS):
            with self._turn:
                if not self._done.is_set():
                    self._progress.tick()
