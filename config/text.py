"""Opens text files as people really save them."""

import codecs
import io
from pathlib import Path
from typing import TextIO

from config.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # UTF-16 without its mark: every other byte of plain text is zero.
    for zeros, encoding in ((start[1:64:2], "utf-16-le"), (start[0:64:2], "utf-16-be")):
        if zeros and zeros.count(0) > 0.7 * len(zeros):
            return encoding
    return "utf-8-sig"


def open_text(path: Path) -> TextIO:
    """Bytes that cannot be decoded, as from a Windows code page, become U+FFFD.

    That is harmless in a comment or a title. Where it is in a value, the reader must say so.
    """
    try:
        raw = path.open("rb")
        return io.TextIOWrapper(raw, encoding=_encoding(raw.peek(64)), errors="replace")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None
