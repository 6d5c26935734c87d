"""The changes to one list or mapping. Each takes the whole text, and returns it changed."""

import re
from collections.abc import Sequence
from typing import Any

from pixelnode.patch.editing.spans import Span, dash_line, line_end, line_start, with_comments_above
from pixelnode.patch.editing.writing import after_key, inline, list_item, needs_block, pair

_COMMA = re.compile(r"(?:\s|#.*)*+(,)")


def replace(text: str, parent: Span, index: int, value: Any) -> str:
    old = parent.items[index]
    anchor = f"&{old.anchor} " if old.anchor else ""
    if parent.kind == "list":
        return _spliced(text, old.start, old.end, anchor + inline(value))
    key = parent.keys[index][1]
    after_colon = re.compile(r" *:").match(text, key.end)
    if after_colon is None:  # a bare key in brackets
        return _spliced(text, key.end, key.end, f": {inline(value)}")
    is_block = not parent.is_flow and needs_block(value)
    was_block = old.kind in ("list", "mapping") and not old.is_flow
    if old.start < old.end and not (is_block or was_block):
        return _spliced(text, old.start, old.end, anchor + inline(value))
    written = after_key(value, _column(text, key.start)) if is_block else f" {inline(value)}"
    first_line, newline, rest = (f" {anchor}".rstrip() + written).partition("\n")
    start, end = after_colon.end(), old.end if old.start < old.end else after_colon.end()
    if parent.is_flow:
        return _spliced(text, start, end, first_line)
    # The comment on the key's own line stays there.
    own_line = text[start if was_block else end : line_end(text, start if was_block else end)]
    comment = re.search(r"\s+#.*", own_line)
    return _spliced(
        text, start, line_end(text, end), first_line + (comment[0] if comment else "") + newline + rest
    )


def add(text: str, parent: Span, key: str | int, value: Any) -> str:
    """A key to a mapping, or an item to the end of a list."""
    if parent.is_flow:
        entry = inline(value) if parent.kind == "list" else f"{inline(key)}: {inline(value)}"
        if not parent.items:
            return _spliced(text, parent.end - 1, parent.end - 1, entry)
        end = parent.items[-1].end
        return _spliced(text, end, end, f"{' ' if text[end - 1] == ':' else ''}, {entry}")
    if parent.kind == "list":
        return extend(text, parent, [value])
    last = parent.items[-1]
    first_key = parent.entry_start(0)
    entry = pair(str(key), value, _column(text, first_key))
    # A setting is easier to find above the long list of fixtures or outputs than below it.
    if last.kind == "list" and not last.is_flow:
        if len(parent.items) > 1:
            return _after_line(text, parent.items[-2].end, entry)
        if not text[(start := line_start(text, first_key)) : first_key].strip():
            return _spliced(text, start, start, f"{entry}\n")
    return _after_line(text, last.end, entry)


def extend(text: str, parent: Span, values: Sequence[Any]) -> str:
    """Add items to the end of a list that has at least one, exactly as `add` would one by one."""
    last = parent.items[-1]
    if parent.is_flow:
        return _spliced(text, last.end, last.end, "".join(f", {inline(value)}" for value in values))
    dash = dash_line(text, last)
    indent = text.index("-", dash) - dash
    return _after_line(text, last.end, "\n".join(list_item(value, indent) for value in values))


def remove(text: str, parent: Span, index: int) -> str:
    """Not the only entry of a block, which would leave its parent without a value."""
    start, end = parent.entry_start(index), parent.items[index].end
    if parent.is_flow:
        return _remove_from_brackets(text, parent, index)
    if parent.kind == "list":
        return _without_lines(text, dash_line(text, parent.items[index]), end)
    if text[end : line_end(text, end)].strip():  # a comment, which stays
        return _spliced(text, start, text.index("#", end), "")
    if dash := text[line_start(text, start) : start].rstrip():
        return _spliced(text, line_start(text, start) + len(dash), line_end(text, end), "")
    return _without_lines(text, line_start(text, start), end)


def move(text: str, parent: Span, index: int, to: int) -> str:
    """An item takes its comments along. What stands between the items stays where it is."""
    places = [
        (each.start, each.end)
        if parent.is_flow
        else (with_comments_above(text, dash_line(text, each)), line_end(text, each.end))
        for each in parent.items
    ]
    pieces = [text[start:end] for start, end in places]
    pieces.insert(to, pieces.pop(index))
    edges = [0, *(edge for place in places for edge in place), len(text)]
    gaps = [text[start:end] for start, end in zip(edges[::2], edges[1::2], strict=True)]
    return "".join(gap + piece for gap, piece in zip(gaps, [*pieces, ""], strict=True))


def _remove_from_brackets(text: str, parent: Span, index: int) -> str:
    start, end = parent.entry_start(index), parent.items[index].end
    if comma := _COMMA.match(text, end):
        between = text[end : comma.start(1)].strip(" ")
        text = text[:start] + (f" {between}" if between else "") + text[comma.end() :].lstrip(" ")
        if text.startswith("#", start):
            text = _spliced(text, start, start, " ")
    elif index and text[(before := parent.items[index - 1].end) : start].strip(" ") == ",":
        return _spliced(text, before, end, "")
    else:
        text = _spliced(text, start, end, "")
    is_blank = not text[line_start(text, start) : line_end(text, start)].strip()
    return _without_lines(text, line_start(text, start), start) if is_blank else text


def _column(text: str, offset: int) -> int:
    return offset - line_start(text, offset)


def _after_line(text: str, offset: int, lines: str) -> str:
    end = line_end(text, offset)
    return _spliced(text, end, end, f"\n{lines}")


def _without_lines(text: str, start: int, last: int) -> str:
    return _spliced(text, start, line_end(text, last) + 1, "")


def _spliced(text: str, start: int, end: int, new: str) -> str:
    return text[:start] + new + text[end:]
