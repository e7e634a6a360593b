"""Problem files, in the encodings that editors save them in."""

import codecs
import re

from nomkanren.syntax.scanner import located

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_UTF8_SEQUENCE = rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}"


def decoded(data: bytes) -> str:
    """The text of a file: by its byte-order mark, or else UTF-16, UTF-8 or Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data:
        # Most of a problem is ASCII, whose other byte in UTF-16 is zero.
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise _undecodable(error, f"the file looks like {encoding} but is not") from None
        # In Windows-1252 a no-break space may follow a letter, and that pair can pass for UTF-8.
        if any(found[-1:] != b"\xa0" for found in re.findall(_UTF8_SEQUENCE, data)):
            raise _undecodable(error, "the file mixes UTF-8 with another encoding") from None
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError as error:
        raise _undecodable(error, "the file is neither UTF-8 nor Windows-1252", "cp1252") from None


def _undecodable(error: UnicodeDecodeError, cause: str, encoding: str = "") -> Exception:
    encoding = encoding or error.encoding
    before = error.object[: error.start].decode(encoding, "replace")
    after = error.object[error.start : error.start + 80].decode(encoding, "replace")
    reason = f"{cause} (byte 0x{error.object[error.start]:02x}); save it as UTF-8"
    return located(reason, before + after, len(before))
