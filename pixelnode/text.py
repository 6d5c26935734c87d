"""Text that people wrote: reading it however it was saved, and showing it safely."""

import codecs
import difflib
import os
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from pixelnode.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_UTF8 = re.compile("[\udc80-\udcff]+")
_FENCE = re.compile(r"^ {0,8}(?:`{3,}|~{3,}) ?\w* *$", re.MULTILINE)
_JOINERS = "\u200c\u200d"  # invisible, but part of emoji and of Persian and Indic words


def refuse_stream(path: Path) -> None:
    """For a file that a patch names: a pipe or a device could keep a node waiting for ever."""
    if os.path.exists(path) and not (path.is_file() or path.is_dir()):
        raise InputError(f"{printable(str(path))}: is a pipe or a device; name a plain file")


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit_bytes + 1)
    except OSError as error:
        raise InputError(f"{printable(str(path))}: cannot be read: {error.strerror}") from error
    if len(content) > limit_bytes:
        raise InputError(f"{printable(str(path))}: is larger than the limit of {limit_bytes / 2**20:g} MB")
    return content


def decode(content: bytes) -> str | None:
    """The text with plain line ends and spaces, or None if the content is not text."""
    try:
        encoding = marked_encoding(content)
        text = content.decode(encoding) if encoding else _decode_unmarked(content)
    except UnicodeDecodeError:
        return None
    if "\0" in text:
        return None
    text = unicodedata.normalize("NFC", text.lstrip("\ufeff").removesuffix("\x1a"))
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def read_text(path: Path, limit_bytes: int) -> str:
    text = decode(read_bytes(path, limit_bytes))
    if text is None:
        raise InputError(f"{printable(str(path))}: is not a text file; save it as plain text in UTF-8")
    return text


def without_fences(text: str) -> str:
    """Blanks the marks that stand around code copied out of a forum or a chat. Nothing else moves."""
    if "```" not in text and "~~~" not in text:
        return text
    return _FENCE.sub(lambda fence: " " * len(fence[0]), text)


def marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:200]
    if head.count(0) > len(head) // 4:
        return "utf-16-be" if head[0::2].count(0) > head[1::2].count(0) else "utf-16-le"
    return None


def _decode_unmarked(content: bytes) -> str:
    """UTF-8 or Windows-1252. A UTF-8 file that an old editor has touched holds some of each."""
    text = content.decode("utf-8", "surrogateescape")
    valid = content.decode("utf-8", "ignore")
    if len(text) - len(valid) > len(valid) - len(valid.encode("ascii", "ignore")):
        return content.decode("cp1252")
    return _NOT_UTF8.sub(lambda stray: stray[0].encode("utf-8", "surrogateescape").decode("cp1252"), text)


def printable(text: str) -> str:
    """The text with whatever could steer a terminal or forge a log line replaced."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() or each in _JOINERS else "\ufffd" for each in text)


def quoted(text: str) -> str:
    return f'"{printable(text if len(text) <= 64 else text[:61] + "...")}"'


def closest(word: str, known: Iterable[str]) -> str | None:
    return next(iter(difflib.get_close_matches(word[:64].lower(), list(known), n=1)), None)


def suggestion(word: str, known: Iterable[str]) -> str:
    """The nearest known word, or the choices if none is near."""
    choices = list(known)
    if nearest := closest(word, choices):
        return f'the closest is "{nearest}"'
    return f"choose from {', '.join(choices[:40])}" if choices else "there are none to choose from"


def ranges(numbers: Iterable[int], most: int = 8) -> str:
    """1, 2, 3 and 7 as "1-3, 7"."""
    runs: list[list[int]] = []
    for number in sorted(set(numbers)):
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    shown = [str(first) if first == last else f"{first}-{last}" for first, last in runs[:most]]
    return (", ".join(shown) or "none") + (" and more" if len(runs) > most else "")
