"""Answers as lines of text or JSON, and the progress line."""

from __future__ import annotations

import json
import sys
from threading import Event, Lock, Thread
from time import monotonic
from typing import Any, TextIO

from nomkanren.search.answer import Unifier, constraint_claims, triangular, written_claims
from nomkanren.syntax.printer import Notation
from nomkanren.terms.transform import TooLarge

_QUIET_SECONDS = 2.0
_IN_ASCII = str.maketrans({"λ": "\\", "·": "*", "…": "...", "→": "->"})


def is_ascii_only(stream: TextIO) -> bool:
    try:
        "λ·…".encode(stream.encoding or "utf-8")
    except UnicodeError:
        return True
    return False


def fitted(message: str, stream: TextIO) -> str:
    """A message in the characters that the stream can show."""
    if not is_ascii_only(stream):
        return message
    return message.translate(_IN_ASCII).encode("ascii", "backslashreplace").decode()


def answer_line(answer: Unifier, as_json: bool) -> str:
    notation = Notation(ascii_only=not as_json and is_ascii_only(sys.stdout))
    extra: dict[str, Any] = {}
    try:
        substitution = answer.value
    except TooLarge:
        substitution, extra = triangular(answer), {"triangular": True}
    if not as_json:
        claims = substitution._claims() + constraint_claims(answer)
        return ", ".join(written_claims(claims, notation)) or "{}"
    notation.lam, notation.dot = "\\", "*"
    sides: list[Any] = [("{}", (side,)) for item in substitution.items() for side in item]
    texts = written_claims(sides + constraint_claims(answer), notation)
    fixpoints = len(sides) + len(answer.freshness)
    fields = {
        "substitution": dict(zip(texts[: len(sides) : 2], texts[1 : len(sides) : 2])),
        "freshness": texts[len(sides) : fixpoints],
        "fixpoints": texts[fixpoints:],
    }
    return json.dumps(fields | extra)


class Console:
    """Prints answers. On a terminal, a long search also shows a line on standard error."""

    def __init__(self) -> None:
        self.printed = 0
        self._shown = 0
        self._done, self._turn = Event(), Lock()
        self._ticker = Thread(target=self._tick, daemon=True)

    def __enter__(self) -> Console:
        if sys.stderr.isatty():
            self._ticker.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        with self._turn:
            self._show("")

    def print(self, line: str) -> None:
        with self._turn:
            self._show("")
            sys.stdout.write(line + "\n")
            sys.stdout.flush()
            self.printed += 1

    def _tick(self) -> None:
        started, pause = monotonic(), _QUIET_SECONDS
        while not self._done.wait(pause):
            pause = 0.25
            with self._turn:
                if not self._done.is_set():
                    self._show(f"searching: {monotonic() - started:.0f} s, {self.printed} found")

    def _show(self, text: str) -> None:
        if text or self._shown:
            sys.stderr.write(f"\r{text:<{self._shown}}\r")
            sys.stderr.flush()
            self._shown = len(text)
