"""Gives an edited text the encoding and the line ends of the file that it came from."""

import re
from contextlib import suppress

from pixelnode.patch.editing.lines import matching_blocks
from pixelnode.text import decode

_ENCODINGS = ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be", "cp1252")
_BYTE_ORDER_MARK = "\ufeff"
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_LINE_END = re.compile(r"\r\n|\r|\n")
# The error handler "surrogateescape" reads each byte that is not UTF-8 as one of these, and writes it back.
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")


def in_the_form_of(old: bytes, new: bytes) -> bytes:
    """Return the new content with the old file's encoding and line ends.

    Lines that read the same keep their bytes, even in a file that mixes UTF-8 with cp1252. If the old
    encoding cannot hold the new text, the file becomes UTF-8 and still keeps its line ends. New content that
    is anything but plain UTF-8 has a form of its own, and is returned as it is.
    """
    old_text = decode(old)
    new_text = decode(new)
    if old_text is None or new_text is None or old_text.encode() == old or new_text.encode() != new:
        return new
    encoding = _encoding_of(old, old_text)
    if encoding is None:
        return new
    merged = _merged(old.decode(encoding, "surrogateescape"), old_text, new_text)
    all_unicode = _STRAY_BYTES.sub(_as_cp1252, merged)
    # An unmarked file's encoding is guessed from its bytes, so each attempt is checked by reading it back.
    for text, attempted_encoding in ((merged, encoding), (all_unicode, "utf-8")):
        with suppress(UnicodeError):
            content = text.encode(attempted_encoding, "surrogateescape")
            if decode(content) == new_text:
                return content
    return new


def _encoding_of(content: bytes, text: str) -> str | None:
    """Return the encoding in which the content reads as that text. A mixed file counts as UTF-8."""
    for encoding in _ENCODINGS:
        with suppress(UnicodeError):
            raw = content.decode(encoding)
            # UTF-16 without a mark is often valid UTF-8 too, but then it is full of zeros.
            if "\0" not in raw and decode(raw.encode()) == text:
                return encoding
    return None if b"\0" in content else "utf-8"


def _as_cp1252(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _merged(raw: str, old_text: str, new_text: str) -> str:
    """Return the new text, with each unchanged line taken from `raw`, the old text as it was saved."""
    mark = _BYTE_ORDER_MARK if raw.startswith(_BYTE_ORDER_MARK) else ""
    raw_lines = _LINE.findall(raw.removeprefix(mark))
    new_lines = _LINE.findall(new_text)
    first_line_end = _LINE_END.search(raw)
    line_end = first_line_end[0] if first_line_end else "\n"
    merged = [line.replace("\n", line_end) for line in new_lines]
    for old_index, new_index, size in matching_blocks(_LINE.findall(old_text), new_lines):
        merged[new_index : new_index + size] = raw_lines[old_index : old_index + size]
    return mark + "".join(merged)
