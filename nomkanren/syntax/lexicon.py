"""What the parser and the printer must agree on: names, quoting and keywords."""

import re
import unicodedata

# A letter, then letters, digits, subscripts, accents and primes. λ starts no name.
NAME = r"[^\W\dλ][\w'\u0300-\u036f]*+"
CONSTANTS = {"True": True, "False": False, "None": None}
KEYWORDS = frozenset(("letrec", "in"))

_ESCAPES = {"\n": "n", "\t": "t", "\r": "r", "\\": "\\", '"': '"', "`": "`"}
_UNESCAPES = {letter: char for char, letter in _ESCAPES.items()}
_PRIMES = "′’"


def is_name(text: str) -> bool:
    """Whether the text reads back as one name, unchanged."""
    return re.fullmatch(NAME, text) is not None and unicodedata.is_normalized("NFC", text)


def is_variable_name(name: str) -> bool:
    return name[0].isupper() or name[0] == "_"


def stems(name: str) -> list[str]:
    """The name, and then each shorter one that it adds digits, subscripts or primes to."""
    shortest = len(name.rstrip("0123456789₀₁₂₃₄₅₆₇₈₉'"))
    return [name[:end] for end in range(len(name), shortest - 1, -1)]


def plain_primes(name: str) -> str:
    """Word processors turn a' into a’."""
    return name if name.isascii() else re.sub(f"[{_PRIMES}]", "'", name)


def quoted(text: str, quote: str, ascii_only: bool) -> str:
    # The parser composes accents, so text that it would change is written in escapes.
    ascii_only = ascii_only or not unicodedata.is_normalized("NFC", quote + text)
    pieces = []
    for char in text:
        if char in _ESCAPES and char not in '"`'.replace(quote, ""):
            pieces.append("\\" + _ESCAPES[char])
        elif char.isprintable() and (char.isascii() or not ascii_only):
            pieces.append(char)
        else:
            pieces.append(f"\\u{ord(char):04x}" if ord(char) < 0x10000 else f"\\U{ord(char):08x}")
    written = quote + "".join(pieces) + quote
    return written if unicodedata.is_normalized("NFC", written) else quoted(text, quote, True)


def unquoted(literal: str) -> str:
    """The text between a literal's quotes. Raises ValueError on an unknown escape."""

    def unescape(found: re.Match[str]) -> str:
        code = found[1]
        if code not in _UNESCAPES and (len(code) == 1 or int(code[1:], 16) > 0x10FFFF):
            raise ValueError(f"unknown escape {found[0]}; write a backslash as \\\\")
        return _UNESCAPES.get(code) or chr(int(code[1:], 16))

    return re.sub(r"\\(u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|.)", unescape, literal[1:-1])
