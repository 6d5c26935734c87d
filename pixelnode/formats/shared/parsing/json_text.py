"""JSON as people type it and as JavaScript allows it: with comments and trailing commas."""

import io
import json
import re
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pixelnode.errors import InputError
from pixelnode.formats.shared.imported import check_limit
from pixelnode.formats.shared.parsing.text_file import TextFile
from pixelnode.patch.limits import MAX_CELLS, MAX_LEDS
from pixelnode.text import quoted

# Strings are matched too, so that nothing inside one is taken for a comment or a comma. An unclosed
# string or comment matches as far as it goes, which keeps the search linear.
_STRING = r'("(?:[^"\\\n]|\\.)*+"?)'
_COMMENT = re.compile(_STRING + r"|//[^\n]*|/\*(?s:.*?)(?:\*/|\Z)")
_TRAILING = re.compile(_STRING + r"|,(?=\s*+[\]}])|;(?=\s*+\Z)")
# These quick searches also find their marks inside strings. They spare most files the exact, slow ones.
_POSSIBLE_COMMENT = re.compile(r"/[/*]")
_POSSIBLE_TRAILING = re.compile(r",\s*+[\]}]|;\s*+\Z")
_SPACE = re.compile(r"[ \t\n\r]*")
_LEDMAP_ENTRIES = re.compile(r'"map"\s*+:\s*+\[[^\[\]"]*+', re.IGNORECASE)


class LazyList:
    """A JSON list whose entries are decoded each time they are read, and are not kept.

    As Python objects, the points of a large layout take about ten times their size in the file.
    """

    def __init__(self, text: str, starts: "array[int]") -> None:
        self._text = text
        self._starts = starts

    def __len__(self) -> int:
        return len(self._starts)

    def __iter__(self) -> Iterator[Any]:
        with _refusing_damage():
            for start in self._starts:
                yield _DECODER.raw_decode(self._text, start)[0]


def parse_json(file: TextFile) -> Any:
    """Return the whole value. This is for settings, which are small."""
    with _refusing_damage():
        return _DECODER.decode(_strict_json(file))


def parse_json_layout(file: TextFile) -> Any:
    """Return a LazyList for a list, or else the value. What has too many LEDs is refused undecoded."""
    text = _strict_json(file)
    start = _after_space(text, 0)
    with _refusing_damage():
        if text.startswith("[", start):
            return LazyList(text, _entry_starts(text, start))
        if ledmap := _LEDMAP_ENTRIES.search(text):
            check_limit(text.count(",", *ledmap.span()) + 1, MAX_CELLS, "grid cells")
        return _DECODER.decode(text)


def _strict_json(file: TextFile) -> str:
    """Return the text without comments and trailing commas. Every line keeps its number."""
    text = file.text()
    if _POSSIBLE_COMMENT.search(text):
        text = _without(_COMMENT, text)
    if _POSSIBLE_TRAILING.search(text):
        text = _without(_TRAILING, text)
    return text


def _without(pattern: re.Pattern[str], text: str) -> str:
    """Remove the matches that are not strings. `re.sub` would hold a copy of every string until its end."""
    result = io.StringIO()
    copied = 0
    for found in pattern.finditer(text):
        if found.lastindex is None:
            result.write(text[copied : found.start()])
            result.write("\n" * found[0].count("\n"))
            copied = found.end()
    if not copied:
        return text
    result.write(text[copied:])
    return result.getvalue()


def _entry_starts(text: str, bracket: int) -> "array[int]":
    """Check the list that opens at `bracket` and fills the text, and return where each entry starts."""
    starts = array("l")
    position = _after_space(text, bracket + 1)
    has_more = not text.startswith("]", position)
    while has_more:
        if len(starts) == MAX_LEDS:
            raise InputError(f"lists more than the limit of {MAX_LEDS:,} LEDs; split it into smaller files")
        starts.append(position)
        position = _after_space(text, _DECODER.raw_decode(text, position)[1])
        has_more = text.startswith(",", position)
        if has_more:
            position = _after_space(text, position + 1)
    if not text.startswith("]", position):
        raise json.JSONDecodeError("Expecting ',' delimiter", text, position)
    position = _after_space(text, position + 1)
    if position < len(text):
        raise json.JSONDecodeError("Extra data", text, position)
    return starts


def _after_space(text: str, position: int) -> int:
    space = _SPACE.match(text, position)
    return space.end() if space else position


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}: the JSON is damaged ({error.msg}); "
            "look for a missing comma, bracket or straight double quote"
        ) from None
    except (RecursionError, ValueError):
        raise InputError("is JSON with deeper nesting or longer numbers than any layout has") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        first = members.setdefault(key.strip().lower(), value)
        if first is not value and first != value:  # NaN differs from itself
            raise InputError(f"gives {quoted(key)} twice, with different values; keep one")
    return members


_DECODER = json.JSONDecoder(object_pairs_hook=_object)
