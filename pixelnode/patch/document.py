"""YAML text to plain lists, mappings and strings, with the line of each.

Every scalar stays the text that was typed. The model decides what it means, so YAML never gets to
read `no` as false or `010` as eight. Limits are checked while parsing, before the work they bound.
"""

import re
from typing import Any

import yaml

from pixelnode.patch.faults import Faults, KeyPath, PatchError
from pixelnode.patch.limits import MAX_ALIASES, MAX_NESTING, MAX_VALUES
from pixelnode.text import quoted, without_fences

Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_EMPTY = {"", "~", "null", "Null", "NULL"}
_WRONG_BULLET = re.compile(r"^ *([\u2010-\u2015\u2212\u2022\u00b7*]) +(\{|\w+:)", re.MULTILINE)
_OTHER_DOCUMENTS = {
    "{\\rtf": "is rich text; save it as plain text (in TextEdit: Format, Make Plain Text)",
    "<!doctype html": "is a web page; download the file itself (the raw file), not the page that shows it",
    "<html": "is a web page; save the patch as plain text",
    "<?xml": "is XML, not a patch; `pixelnode import` turns another program's file into one",
}
_NAMING_KEYS = ("name", "mirror", "supply", "layout", "file", "idle")
# A comment that is meant as one has a space after the #, and says more than a number.
_REST_OF_A_NAME = re.compile(r" ?#(?:[^\s#][^\n]{0,60}| [0-9]+ *$)", re.MULTILINE)


def parse_document(text: str, faults: Faults) -> Any:
    text = without_fences(text)
    _refuse_word_processing(text, faults)
    try:
        return _Builder(text, faults).document()
    except yaml.MarkedYAMLError as error:
        line, message = _explain_syntax(error, text.split("\n"))
        faults.add((), message, line)
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, max(text.find(chr(error.character)), 0)) + 1
        faults.add((), f"holds the invisible character U+{error.character:04X}; retype this line", line)
    raise faults.error()


def key_of(typed: str) -> str:
    return typed.strip().lower().replace("colour", "color")


def _refuse_word_processing(text: str, faults: Faults) -> None:
    """YAML's own complaint would name a later line, and another cause."""
    for start, kind in _OTHER_DOCUMENTS.items():
        if text[:200].lstrip().lower().startswith(start):
            faults.add((), f"this file {kind}", 1)
            raise faults.error()
    if bullet := _WRONG_BULLET.search(text):
        mark = "a bullet" if bullet[1] in "\u2022\u00b7*" else "a long dash"
        message = f"this line starts with {mark} ({bullet[1]}); type a plain `-`, here and on lines like it"
        faults.add((), message, text.count("\n", 0, bullet.start(1)) + 1)
        raise faults.error()


def _explain_syntax(error: yaml.MarkedYAMLError, lines: list[str]) -> tuple[int, str]:
    found = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    began = min(error.context_mark.line if error.context_mark else found, found)
    if "\t" in lines[found]:
        return found + 1, "YAML does not allow a tab here; indent with spaces"
    context = error.context or ""
    if "flow" in context or "quoted" in context:
        return began + 1, "a bracket or quote that opens here is not closed, or a comma is missing"
    if "simple key" in context:
        return began + 1, "this line has no colon, or no space after it; write `key: value`"
    return found + 1, (
        f"not valid YAML ({error.problem}); check that this line and the one before it are indented like "
        "their neighbours, and that a space follows each colon"
    )


class _Builder:
    def __init__(self, text: str, faults: Faults) -> None:
        self._events = yaml.parse(text, Loader=Loader)
        self._text = text
        self._faults = faults
        self._lines: dict[KeyPath, int] = {}
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0
        self._aliases = 0
        faults.lines = self._lines

    def document(self) -> Any:
        document = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                first = next(self._events)
                value = self._value(first, ())
                if document is not None and value is not None:
                    raise self._refuse(first, "a second patch begins here; keep one patch in a file")
                document = document if value is None else value
        return document

    def _value(self, event: Any, path: KeyPath, depth: int = 0) -> Any:
        if depth > MAX_NESTING:
            raise self._refuse(event, f"is nested deeper than the limit of {MAX_NESTING} levels")
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        if event.tag:
            raise self._refuse(event, "YAML tags mean nothing in a patch; remove the word with the !")
        values_before = self._values
        self._count(event, 1)
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in _EMPTY else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(path, depth)
        else:
            value = self._mapping(path, depth, bool(event.flow_style))
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - values_before)
        return value

    def _alias(self, event: Any) -> Any:
        self._aliases += 1
        if self._aliases > MAX_ALIASES:
            raise self._refuse(event, f"more than the limit of {MAX_ALIASES:,} aliases; use `repeat`")
        if event.anchor not in self._anchors:
            raise self._refuse(event, f"*{event.anchor} is used before &{event.anchor} is complete")
        value, size = self._anchors[event.anchor]
        self._count(event, size)
        return value

    def _sequence(self, path: KeyPath, depth: int) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            item_path = (*path, len(items))
            if not isinstance(event, yaml.ScalarEvent):  # a map's cells take their row's line
                self._lines[item_path] = _line(event)
            items.append(self._value(event, item_path, depth + 1))
        return items

    def _mapping(self, path: KeyPath, depth: int, in_braces: bool) -> dict[str, Any]:
        own: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._refuse(event, "a key must be a word; look for a doubled bracket or a stray colon")
            key = key_of(event.value)
            key_path = (*path, key)
            if key in own:
                cure = "keep one"
                if path and isinstance(path[-1], int) and not in_braces:
                    cure = "a `- ` is probably missing where the next item begins; if not, keep one"
                first = self._lines[key_path]
                self._faults.add(key_path, f"is given twice, first on line {first}; {cure}", _line(event))
            self._lines[key_path] = _line(event)
            value = self._value(start := next(self._events), key_path, depth + 1)
            if key in _NAMING_KEYS and isinstance(start, yaml.ScalarEvent) and not start.style:
                self._note_comment(start, key_path)
            if key != "<<":
                own[key] = value
                continue
            for parent in value if isinstance(value, list) else [value]:
                if not isinstance(parent, dict):
                    raise self._refuse(event, "<< takes the alias of a set of keys, as in `<<: *bar`")
                inherited = parent | inherited
        return inherited | own

    def _note_comment(self, scalar: Any, path: KeyPath) -> None:
        if rest := _REST_OF_A_NAME.match(self._text, scalar.end_mark.index):
            whole = quoted((scalar.value + rest[0]).strip())
            cause = f"A # starts a comment, so this is only {quoted(scalar.value)}; write {whole} in quotes"
            self._faults.causes[path] = cause
            self._faults.note(path, cause)

    def _count(self, event: Any, values: int) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise self._refuse(event, f"more than the limit of {MAX_VALUES:,} values, aliases expanded")

    def _refuse(self, event: Any, message: str) -> PatchError:
        self._faults.add((), message, _line(event))
        return self._faults.error()


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1
