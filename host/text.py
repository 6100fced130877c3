"""Opens text files as people really save them."""

import codecs
import io
import re
from pathlib import Path
from typing import TextIO

from host.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF8_LATIN_OR_STRAY = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\xbf]{2}|([\x80-\xff]+)")
_WESTERN_LETTER = re.compile("[À-ÖØ-öø-ÿŠšŽžŒœŸ]")
_WESTERN_SIGNS = frozenset("\xa0°±²³µ·×§©®€–—…„“”‘’«»ºª")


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


def read_text(path: Path, most_characters: int, holding: str = "settings") -> str:
    """A whole small file. What is not Unicode is read as Windows-1252 if it looks Western, else as U+FFFD."""
    most_bytes = 4 * (most_characters + 1)
    try:
        with path.open("rb") as file:
            raw = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    if len(raw) <= most_bytes:
        encoding = _encoding(raw[:64])
        if encoding == "utf-8-sig":
            text = _decode_lines(raw.removeprefix(codecs.BOM_UTF8))
        else:
            text = raw.decode(encoding, errors="replace")
        if len(text) <= most_characters:
            return text
    raise InputError(f"{path} is over {most_characters} characters, too long for {holding}. Check the path.")


def _decode_lines(raw: bytes) -> str:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return "".join(map(_decode_line, raw.splitlines(keepends=True)))


def _decode_line(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return _UTF8_LATIN_OR_STRAY.sub(_western_as_utf8, line).decode()


def _western_as_utf8(match: re.Match[bytes]) -> bytes:
    if not match[1]:
        return match[0]
    signs, letters = _WESTERN_LETTER.subn("", text := match[1].decode("cp1252", errors="replace"))
    # Western words have an accent here and there. Cyrillic, Greek and Asian code pages fill whole words.
    line, (start, end) = match.string, match.span()
    in_a_word = line[start - 1 : start].isalpha() or line[end : end + 1].isalpha()
    western = _WESTERN_SIGNS.issuperset(signs) and letters <= (3 if in_a_word else 1)
    return (text if western else "\ufffd").encode()
