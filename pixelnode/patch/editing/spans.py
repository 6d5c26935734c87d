"""Where each value of a patch stands in its text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import yaml

from pixelnode.patch.document import Loader, key_of
from pixelnode.text import without_fences

_LINE_BREAK = re.compile("[\n\x85\u2028\u2029]")  # as YAML counts them
_DASH = re.compile(r" *-(\s|$)")


# A patch may have half a million spans, so they have slots, and all scalars share the empty tuple.
@dataclass(slots=True)
class Span:
    kind: Literal["scalar", "alias", "list", "mapping"]
    start: int
    end: int
    is_flow: bool = False  # in brackets
    anchor: str | None = None
    items: Sequence["Span"] = ()  # of a list, or a mapping's values
    keys: Sequence[tuple[str, "Span"]] = ()

    def index_of(self, key: str | int) -> int | None:
        if isinstance(key, int):
            return key if self.kind == "list" and 0 <= key < len(self.items) else None
        return next((index for index, (name, _) in enumerate(self.keys) if name == key), None)

    def entry_start(self, index: int) -> int:
        return self.keys[index][1].start if self.keys else self.items[index].start


def read_spans(text: str) -> Span:
    """Of a text that parse_document() has accepted, which bounds its size and depth."""
    line_starts = [0, *(match.end() for match in _LINE_BREAK.finditer(text))]
    events: Any = yaml.parse(without_fences(text), Loader=Loader)

    def offset(mark: Any) -> int:
        return line_starts[mark.line] + int(mark.column) if mark.line < len(line_starts) else len(text)

    def span(event: Any) -> Span:
        start, end = offset(event.start_mark), offset(event.end_mark)
        if isinstance(event, yaml.AliasEvent):
            return Span("alias", start, end)
        if isinstance(event, yaml.ScalarEvent):
            return Span("scalar", start, start + len(text[start:end].rstrip()), anchor=event.anchor)
        is_list = isinstance(event, yaml.SequenceStartEvent)
        whole = Span("list" if is_list else "mapping", start, end, bool(event.flow_style), event.anchor)
        keys = []
        items = []
        while not isinstance(event := next(events), yaml.CollectionEndEvent):
            if not is_list:
                keys.append((key_of(event.value), span(event)))
                event = next(events)
            items.append(span(event))
        whole.keys = tuple(keys)
        whole.items = tuple(items)
        whole.end = offset(event.end_mark) if whole.is_flow else whole.items[-1].end
        return whole

    return span(next(event for event in events if isinstance(event, yaml.MappingStartEvent)))


def line_start(text: str, offset: int) -> int:
    return text.rfind("\n", 0, offset) + 1


def line_end(text: str, offset: int) -> int:
    """Before the line break."""
    end = text.find("\n", offset)
    return len(text) if end < 0 else end


def dash_line(text: str, item: Span) -> int:
    """The start of the line on which an item of a block list has its dash."""
    start = line_start(text, item.start)
    while start and not _DASH.match(text, start):
        start = line_start(text, start - 1)
    return start


def with_comments_above(text: str, start: int) -> int:
    """From the start of a line, up over the comment lines that touch it."""
    while start and text[line_start(text, start - 1) : start].lstrip().startswith("#"):
        start = line_start(text, start - 1)
    return start
