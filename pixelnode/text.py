"""Text that people wrote: reading it however it was saved, and showing it safely."""

import codecs
import difflib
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
    for encoding in _likely_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            text = text.lstrip("\ufeff").removesuffix("\x1a")
            return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    return None


def read_text(path: Path, limit_bytes: int) -> str:
    text = decode(read_bytes(path, limit_bytes))
    if text is None:
        raise InputError(f"{printable(str(path))}: is not a text file; save it as plain text in UTF-8")
    return text


def _likely_encodings(content: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return (encoding,)
    head = content[:200]
    if head.count(0) > len(head) // 4:
        return ("utf-16-be",) if head[0::2].count(0) > head[1::2].count(0) else ("utf-16-le",)
    return ("utf-8", "cp1252")


def printable(text: str) -> str:
    """The text with whatever could steer a terminal or forge a log line replaced."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else "\ufffd" for character in text)


def quoted(text: str) -> str:
    return f'"{printable(text if len(text) <= 64 else text[:61] + "...")}"'


def suggestion(word: str, known: Iterable[str]) -> str:
    """The nearest known word, or the choices if none is near."""
    choices = list(known)
    nearest = difflib.get_close_matches(word[:64].lower(), choices, n=1)
    if nearest:
        return f'the closest is "{nearest[0]}"'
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
    return ", ".join(shown) + (" and more" if len(runs) > most else "")
