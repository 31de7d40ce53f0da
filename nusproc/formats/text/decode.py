"""Text files as people save them: in any common encoding, with any line ending."""

import codecs
from pathlib import Path

from nusproc.errors import DataError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Stray marks, zero-width spaces and DOS's end of file go; typeset spaces and minus become plain.
_PLAIN = {0xFEFF: None, 0x200B: None, 0x1A: None, 0xA0: " ", 0x202F: " ", 0x2212: "-"}
_PLAIN |= {wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}  # full-width forms


def read_text(path: Path, what: str, limit: int) -> str:
    """Return a file's text with "\\n" line ends. `what` names its role, as in "schedule"."""
    try:
        with path.open("rb") as file:
            raw = file.read(limit + 1)
    except FileNotFoundError:
        raise DataError(f"{path}: the {what} does not exist. Check the path.") from None
    except OSError as error:
        raise DataError(f"{path}: the {what} cannot be read ({error.strerror}).") from None
    if len(raw) > limit:
        raise DataError(
            f"{path}: the file is over the limit of {limit >> 20} MiB for a {what}. "
            "Check that it is the right file."
        )
    text = _decode(raw).rstrip("\0")
    if "\0" in text:
        raise DataError(f"{path}: this is a binary file, not a {what}. Save it as plain text.")
    if not text.isascii() or "\x1a" in text:
        text = text.translate(_PLAIN)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding, errors="replace")
    # UTF-16 without a mark: in plain text every second byte is zero.
    even, odd = raw[0:400:2], raw[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * high.count(0) > len(high) and 10 * low.count(0) < len(low):
            return raw.decode(encoding, errors="replace")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def quoted(text: str, length: int = 40) -> str:
    """Return a piece of a user's file, short and free of control characters, for a message."""
    text = text.strip()
    return repr(text if len(text) <= length else text[:length] + "...")
