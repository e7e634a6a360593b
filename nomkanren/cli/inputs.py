"""Reading files and terms, with errors that say where."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from select import select
from typing import Any

from nomkanren.deadline import checkpoint
from nomkanren.errors import NomkanrenError, ParseError
from nomkanren.syntax.files import decoded
from nomkanren.syntax.scanner import MAX_CHARACTERS


def text_of(path: str) -> str:
    if path == "-" and (sys.stdin is None or sys.stdin.closed):
        raise NomkanrenError("can't read standard input: it is closed")
    with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
        data = bytearray()
        while len(data) <= MAX_CHARACTERS and (piece := _next_piece(file)):
            data += piece
    if len(data) > MAX_CHARACTERS:
        raise NomkanrenError(f"{path} is larger than the limit of {MAX_CHARACTERS:,} bytes")
    return decoded(bytes(data))


def _next_piece(file: Any) -> bytes:
    """A pipe may keep us waiting, but not past the time-out."""
    with suppress(OSError, ValueError):  # Not every system can watch every kind of file.
        while not select([file], [], [], 0.1)[0]:
            checkpoint()
    return bytes(file.read1(1 << 20))


@contextmanager
def reading(source: str) -> Iterator[None]:
    source = "standard input" if source == "-" else source
    try:
        yield
    except ParseError as error:
        raise NomkanrenError(f"{source}, {error}") from None
    except OSError as error:
        raise NomkanrenError(f"can't read {source}: {error.strerror}") from None
