"""Gives an edited text the encoding and the line ends of the file that it came from."""

import difflib
import re
from contextlib import suppress

from pixelnode.text import decode

_ENCODINGS = ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be", "cp1252")
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")


def in_the_form_of(old: bytes, new: bytes) -> bytes:
    """Lines that read the same keep their bytes. A text that has a form of its own keeps that."""
    old_text, text = decode(old), decode(new)
    if old_text is None or text is None or old_text.encode() == old or text.encode() != new:
        return new
    for encoding in _ENCODINGS:
        with suppress(UnicodeError):
            raw = old.decode(encoding)
            if decode(raw.encode()) == old_text:
                restored = _merged(raw, old_text, text).encode(encoding)
                if decode(restored) == text:
                    return restored
    return new


def _merged(raw: str, old_text: str, text: str) -> str:
    mark = "\ufeff" if raw.startswith("\ufeff") else ""
    raw_lines, lines = _LINE.findall(raw.removeprefix(mark)), _LINE.findall(text)
    line_end = re.search(r"\r\n|\r|\n|$", raw)
    merged = [line.replace("\n", (line_end and line_end[0]) or "\n") for line in lines]
    for old_at, at, size in difflib.SequenceMatcher(
        None, _LINE.findall(old_text), lines
    ).get_matching_blocks():
        merged[at : at + size] = raw_lines[old_at : old_at + size]
    return mark + "".join(merged)
