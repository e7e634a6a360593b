"""Text as a stream of tokens, and errors that point into it."""

import re
import unicodedata
from typing import NoReturn

from nomkanren.deadline import checkpoint
from nomkanren.errors import NomkanrenError, ParseError
from nomkanren.syntax.lexicon import NAME

MAX_CHARACTERS = 64_000_000

_SPACE = r"(?:[\s\u200b\ufeff]++|--[^\n]*+)*+"
_WORD = rf"{NAME}(?:[′’][\w'′’]*+)?+"
_QUOTED = r"`(?:[^`\\\n]|\\.)++`"
# These are compiled on first use, to keep the import quick.
_TOKEN = rf"""(?x){_SPACE}(?:
    (?P<name>{_WORD}(?!%))
  | (?P<mark>\[\.\]|[(),\[\]|;.\\λ*·#≐→⟶□↦≠{{}}]|=[?>]?|->|!=|::?=)
  | (?P<number>-?[0-9]++(?:\.[0-9]++)?+(?:[eE][-+]?[0-9]++)?+)
  | (?P<string>"(?:[^"\\\n]|\\.)*+") | (?P<quoted>{_QUOTED}) | (?P<new>{_WORD}%[0-9]++)
  | (?P<env>\$(?:{_WORD}|{_QUOTED})) | (?P<var>~(?:{_WORD}|{_QUOTED}))
  | (?P<label>@[0-9]++:?) | (?P<end>\Z) | (?P<stray>.))"""
_ATOM = rf"(?:{_WORD}(?:%[0-9]++)?+|{_QUOTED})"
# After an opening bracket: two names in a row, or one that a permutation goes on from.
_CYCLE = rf"{_SPACE}(?!letrec(?![\w'′’%])){_ATOM}{_SPACE}(?:{_ATOM}|\)[ \t]*+[(*·])"
_LABEL = r"(\w(?:[\w'′’.+/]|-(?![->])|[ \t]++(?=\w))*+)[^\S\n]*+:(?!:?=)"
_SPELLINGS = {"λ": "\\", "·": "*", "≐": "=", "=?": "=", "→": "->", "⟶": "->"}
_SPELLINGS |= {"[.]": "□", "↦": "=>", "!=": "≠"}


class Scanner:
    """`kind`, `text` and `start` describe the next token. A mark's kind is the mark."""

    def __init__(self, source: str, by_lines: bool) -> None:
        if not isinstance(source, str):
            raise NomkanrenError(f"can only parse a str, not a {type(source).__name__}")
        if len(source) > MAX_CHARACTERS:
            reason = f"the text is longer than the limit of {MAX_CHARACTERS:,} characters"
            raise ParseError(reason, 1, 1, "")
        self.source = unicodedata.normalize("NFC", re.sub(r"\r\n?", "\n", source))
        self._tokens = re.finditer(_TOKEN, self.source)
        self._cycle = re.compile(_CYCLE)
        self.kind = self.text = self.previous = ""
        self.start = self.end = self.previous_end = 0
        self._by_lines = by_lines
        self._skipped_hash: int | None = None
        self.advance()

    def advance(self) -> None:
        checkpoint()
        found = next(self._tokens, None)
        if self._by_lines:
            found = self._after_comments(found)
        if found is not None and self.kind != "end":
            kind = found.lastgroup or ""
            self.previous, self.previous_end = self.text, self.end
            self.start, self.end = found.span(kind)
            text = self.text = found[kind]
            self.kind = _SPELLINGS.get(text, text) if kind == "mark" else kind

    def _after_comments(self, found: re.Match[str] | None) -> re.Match[str] | None:
        """In a file, a line that starts with # or % is a comment."""
        self._skipped_hash = None
        while found is not None and (found["mark"] == "#" or found["stray"] == "%"):
            checkpoint()
            place = found.end() - 1
            if found.start() and "\n" not in found[0]:
                break
            if found["mark"] and self._skipped_hash is None:
                self._skipped_hash = place
            line_end = self.source.find("\n", place)
            self._restart(len(self.source) if line_end < 0 else line_end)
            found = next(self._tokens, None)
        return found

    def _restart(self, place: int) -> None:
        self._tokens = re.compile(_TOKEN).finditer(self.source, place)

    def skip_hash(self) -> bool:
        """Where a constraint's # is due, one at the start of a line is no comment after all."""
        if self.kind != "#" and self._skipped_hash is not None:
            self.kind, self.text, self.end = "#", "#", self._skipped_hash + 1
            self._restart(self.end)
        return self.skip("#")

    def skip_label(self) -> str | None:
        """A name and its colon, such as `llet-in:`."""
        found = re.compile(_LABEL).match(self.source, self.start)
        if found:
            self.end = found.end()
            self._restart(self.end)
            self.advance()
        return found[1] if found else None

    def skip(self, kind: str) -> bool:
        if self.kind != kind:
            return False
        self.advance()
        return True

    def at_word(self, word: str) -> bool:
        return self.kind == "name" and self.text == word

    def at_cycle(self) -> bool:
        return self.kind == "(" and self._cycle.match(self.source, self.end) is not None

    def on_new_line(self) -> bool:
        return self.source.find("\n", self.previous_end, self.start) >= 0

    def expected(self, wanted: str) -> NoReturn:
        if self.kind == "end":
            self.fail(f"expected {wanted}, but the text ends", self.previous_end)
        # Such as `+(`, or `if-then(`, of which a name has been read already.
        symbol = re.compile(r"[^\s(),\[\]\"`]{1,30}(?=\()").match(self.source, self.start)
        is_joined = self.previous_end == self.start and self.previous[-1:].isalnum()
        advice = ""
        if symbol and self.kind != "name":
            advice = symbol_advice(self.previous * is_joined + symbol[0])
        if self.kind != "stray":
            self.fail(f"expected {wanted}, but found {self.text[:30]!r}{advice}")
        if self.text in '"`':
            self.fail(f"this {self.text} is not closed on its line")
        name = unicodedata.name(self.text, f"U+{ord(self.text):04X}").lower()
        if self.text in "“”„'‘’":
            advice = '; strings take straight double quotes: "text"'
        self.fail(f"expected {wanted}, but found the character {self.text!r} ({name}){advice}")

    def fail(self, reason: str, place: int | None = None) -> NoReturn:
        raise located(reason, self.source, self.start if place is None else place)


def symbol_advice(name: str) -> str:
    return f"; a function symbol that is no plain name goes in backquotes: `{name[:30]}`(…)"


def located(reason: str, source: str, place: int) -> ParseError:
    line_start = source.rfind("\n", 0, place) + 1
    before = source[max(line_start, place - 60) : place]
    after = source[place : place + 40].partition("\n")[0]
    shown = "".join(char if char.isprintable() else " " for char in before + after)
    excerpt = f"  {shown}\n  {' ' * len(before)}^"
    return ParseError(reason, source.count("\n", 0, place) + 1, place - line_start + 1, excerpt)
