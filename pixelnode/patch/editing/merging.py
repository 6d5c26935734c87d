"""Merges two patches that were each changed from the same base.

The keys decide what the result must say. A plain merge of lines is used if it says exactly that, because it
keeps the comments of both sides. Otherwise their changes are made in my text, as a form would make them.
Where both sides changed the same key, my value stays, and the key is reported as a conflict. Each scene
keeps the `scene_select` value that it has on its side, wherever it comes to stand in the merged list.
"""

import json
import re
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from pixelnode.errors import InputError
from pixelnode.patch.editing.edits import Edit, apply_edit, read_document
from pixelnode.patch.editing.lines import matching_blocks
from pixelnode.patch.editing.selects import has_scene_select, select_values, selects_to_write
from pixelnode.patch.faults import KeyPath, key_text
from pixelnode.patch.pairing import Pairs, pair_by_place, pair_up

_MISSING: Any = object()
_IDENTIFYING_KEYS = ("name", "file", "gpio", "host")
_SCENES = ("scenes",)
_CONTENT_KEYS = ("file", "effect", "color")  # These say what a scene shows.
_MOST_EDITS = 300  # each one reads the whole text again
_COMMENT = re.compile(r"(?:^|\s)(#.*)", re.MULTILINE)
_WHOLE_PATCH = "the whole patch"


@dataclass(frozen=True)
class Merged:
    text: str
    conflicts: list[str] = field(default_factory=list)  # where `text` lacks a change of theirs


def merge(base: str, mine: str, theirs: str) -> Merged:
    if theirs in (base, mine):
        return Merged(mine)
    if mine == base:
        return Merged(theirs)
    by_lines = _merge_lines(base, mine, theirs)
    documents = [read_document(each) for each in (base, mine, theirs)]
    if None in documents:
        return Merged(mine, [_WHOLE_PATCH]) if by_lines is None else Merged(by_lines)
    merger = _KeyMerger(is_selectable=any(has_scene_select(each or {}) for each in documents[1:]))
    wanted = merger.merge((), *documents)
    if by_lines is not None and not merger.conflicts and read_document(by_lines) == wanted:
        return Merged(by_lines)
    if len(merger.edits) > _MOST_EDITS:
        return Merged(mine, [_WHOLE_PATCH])
    text = mine
    try:
        for edit in merger.edits:
            text = apply_edit(text, edit)
    except InputError:
        return Merged(mine, [_WHOLE_PATCH])
    lost_comments = _comments(theirs) - _comments(base) - _comments(text)
    return Merged(text, merger.conflicts + [f"the comment {each}" for each in sorted(lost_comments)])


class _KeyMerger:
    def __init__(self, is_selectable: bool) -> None:
        self._is_selectable = is_selectable
        self.edits: list[Edit] = []  # these turn my text into the result
        self.conflicts: list[str] = []

    def merge(self, path: KeyPath, base: Any, mine: Any, theirs: Any) -> Any:
        """Return the merged value. Any of the values may be _MISSING."""
        if theirs in (base, mine):
            return mine
        sides = (base, mine, theirs)
        if isinstance(mine, dict) and isinstance(theirs, dict):
            return self._merge_keys(path, base if isinstance(base, dict) else {}, mine, theirs)
        if all(map(_is_list_of_sections, sides)):
            return self._merge_list(path, *([] if each is _MISSING else each for each in sides))
        if mine != base:
            self.conflicts.append(key_text(path))
            return mine
        return self._replace(path, theirs)

    def _replace(self, path: KeyPath, value: Any) -> Any:
        self.edits.append(Edit("remove", path) if value is _MISSING else Edit("set", path, value))
        return value

    def _merge_keys(
        self, path: KeyPath, base: dict[str, Any], mine: dict[str, Any], theirs: dict[str, Any]
    ) -> dict[str, Any]:
        # Their new keys come first, so that a section is never empty on the way.
        merged = {
            key: self.merge((*path, key), *(each.get(key, _MISSING) for each in (base, mine, theirs)))
            for key in theirs | mine
        }
        return {key: value for key, value in merged.items() if value is not _MISSING}

    def _merge_list(self, path: KeyPath, base: list[Any], mine: list[Any], theirs: list[Any]) -> Any:
        my_origins = _origins(base, mine)
        their_origins = _origins(base, theirs)
        their_version = {origin: theirs[index] for index, origin in their_origins.items()}
        for origin in their_version.keys() - my_origins.values():
            if _has_changed(base[origin], their_version[origin], origin):  # I removed what they changed
                self.conflicts.append(key_text((*path, origin)))

        items = []
        for index, value in enumerate(mine):
            item = _Item(my_origins.get(index), index, value)
            if item.origin in their_version:
                merged = self.merge((*path, index), base[item.origin], value, their_version[item.origin])
                items.append(item._replace(value=merged))
            elif item.origin is None:
                items.append(item)
            elif _has_changed(base[item.origin], value, item.origin):  # they removed what I changed
                self.conflicts.append(key_text((*path, index)))
                items.append(item)
        self._take_their_order(path, items, [their_origins[index] for index in sorted(their_origins)])
        _insert_their_new_items(items, theirs, their_origins)

        values = [item.value for item in items]
        selects: dict[int, int] = {}
        if path == _SCENES:
            wanted = _wanted_selects(items, base, mine, theirs, their_origins)
            selects = self._selects_for(items, wanted, mine, theirs)
        for index, select in selects.items():
            values[index] = values[index] | {"select": str(select)}
        if not any(item.my_index is not None for item in items):
            return self._replace(path, values or _MISSING)
        self._rearrange(path, len(mine), items)
        self.edits += [Edit("set", (*path, index, "select"), select) for index, select in selects.items()]
        return values

    def _selects_for(
        self, items: list["_Item"], wanted: list[int | None], mine: list[Any], theirs: list[Any]
    ) -> dict[int, int]:
        """Return the values to write. A new scene of mine gives up a written value that they have taken."""
        scenes = [item.value for item in items]
        my_values = select_values(mine)
        their_values = select_values(theirs)
        displaced = {}
        for index, item in enumerate(items):
            if item.origin is not None or item.my_index is None or "select" not in item.value:
                continue
            value = my_values[item.my_index]
            if value and wanted[index] is None and value in their_values:
                scenes[index] = {key: each for key, each in item.value.items() if key != "select"}
                displaced[index] = index + 1
        return displaced | selects_to_write(scenes, wanted, self._is_selectable)

    def _take_their_order(self, path: KeyPath, items: list["_Item"], their_order: list[int]) -> None:
        rank = {origin: place for place, origin in enumerate(their_order)}
        places = [place for place, item in enumerate(items) if item.origin in rank]
        in_my_order = [items[place] for place in places]
        in_their_order = sorted(in_my_order, key=lambda item: rank[item.origin or 0])
        in_base_order = sorted(in_my_order, key=lambda item: item.origin or 0)
        if in_my_order == in_base_order:
            for place, item in zip(places, in_their_order, strict=True):
                items[place] = item
        elif in_their_order not in (in_my_order, in_base_order):
            self.conflicts.append(f"the order of {key_text(path)}")

    def _rearrange(self, path: KeyPath, my_length: int, items: list["_Item"]) -> None:
        """Add the edits that turn my list into `items`."""
        kept = {item.my_index for item in items}
        present: list[int | None] = [index for index in range(my_length) if index in kept]
        self.edits += [Edit("remove", (*path, at)) for at in reversed(range(my_length)) if at not in kept]
        for place, item in enumerate(items):
            if item.my_index is None:
                self.edits.append(Edit("append", path, item.value))
                present.append(None)
            now_at = present.index(item.my_index, place)
            if now_at != place:
                self.edits.append(Edit("move", (*path, now_at), place))
                present.insert(place, present.pop(now_at))


class _Item(NamedTuple):
    origin: int | None  # its index in the base, unless it is new
    my_index: int | None  # None if only they have it
    value: Any


def _has_changed(old: dict[str, Any], new: dict[str, Any], old_index: int) -> bool:
    """A scene has not changed if all that is new is a `select` with the value that it had by its place."""
    return new not in (old, {"select": str(old_index + 1)} | old)


def _wanted_selects(
    items: list[_Item], base: list[Any], mine: list[Any], theirs: list[Any], their_origins: Pairs
) -> list[int | None]:
    """Return the value that each merged scene is to keep, or None if another scene has a better claim.

    The scenes of the base come first, then their new ones, and then mine. Theirs is the patch that runs, so a
    desk may have cues for it already.
    """
    base_values = select_values(base)
    my_values = select_values(mine)
    their_values = select_values(theirs)
    their_indices = {origin: index for index, origin in their_origins.items()}

    def their_index(item: _Item) -> int | None:
        if item.origin is not None:
            return their_indices.get(item.origin)
        return theirs.index(item.value) if item.value in theirs else None

    def claim(item: _Item) -> int | None:
        index = their_index(item)
        their_value = None if index is None else their_values[index]
        if item.my_index is None:
            return their_value
        my_value = my_values[item.my_index]
        is_my_change = item.origin is not None and my_value != base_values[item.origin]
        return my_value if is_my_change else their_value or my_value

    def rank(place: int) -> tuple[bool, bool, bool]:
        item = items[place]
        is_my_new_scene = item.origin is None and their_index(item) is None
        return is_my_new_scene, "select" not in item.value, item.origin is None

    merged_values = select_values([item.value for item in items])
    wanted: list[int | None] = [None] * len(items)
    for place in sorted(range(len(items)), key=rank):
        value = merged_values[place] if "select" in items[place].value else claim(items[place])
        wanted[place] = None if value in wanted else value
    return wanted


def _insert_their_new_items(items: list[_Item], theirs: list[Any], their_origins: Pairs) -> None:
    """Each goes behind the item that it follows in their list, so a recorded scene keeps its number."""
    place = 0
    for index, value in enumerate(theirs):
        origin = their_origins.get(index)
        same = (
            at
            for at, item in enumerate(items)
            if item.origin == origin and (origin is not None or (at >= place and item.value == value))
        )
        if (found := next(same, None)) is not None:
            place = found + 1
        elif origin is None:
            items.insert(place, _Item(None, None, value))
            place += 1


def _origins(base: list[dict[str, Any]], changed: list[dict[str, Any]]) -> Pairs:
    """Return the index in the base of each item that is not new."""

    def without_name(placed: tuple[int, dict[str, Any]]) -> Hashable:
        return _as_key(placed[1] | {"name": None, "select": None})

    def group(placed: tuple[int, dict[str, Any]]) -> Hashable:
        # Pairing too eagerly would move one side's change to another fixture, which is worse than a conflict.
        index, item = placed
        content = _as_key([item.get(key) for key in _CONTENT_KEYS])
        return content, index if len(base) == len(changed) else _as_key(item.get("name"))

    keys = [partial(_value_of, key) for key in _IDENTIFYING_KEYS]
    identified = pair_up(base, changed, keys, _only_renamed(base, changed))
    return pair_by_place(list(enumerate(base)), list(enumerate(changed)), identified, without_name, group)


def _only_renamed(base: list[dict[str, Any]], changed: list[dict[str, Any]]) -> Pairs:
    """Pair a list with itself if only its names have changed, as a name may have passed to another item."""
    old, new = (
        [item | {"name": None, "mirror": "mirror" in item} for item in each] for each in (base, changed)
    )
    return {index: index for index in range(len(base))} if old == new else {}


def _value_of(key: str, item: dict[str, Any]) -> Hashable:
    return _as_key(item.get(key))


def _as_key(value: Any) -> Hashable:
    return None if value is None else json.dumps(value, sort_keys=True)


def _is_list_of_sections(value: Any) -> bool:
    return value is _MISSING or (isinstance(value, list) and all(isinstance(each, dict) for each in value))


def _comments(text: str) -> set[str]:
    return {each.rstrip() for each in _COMMENT.findall(text)}


class _Hunk(NamedTuple):
    start: int  # these lines of the base
    stop: int
    lines: tuple[str, ...]  # become these


def _merge_lines(base: str, mine: str, theirs: str) -> str | None:
    """Return None if both sides changed the same lines, or added lines at the same place."""
    lines = base.split("\n")
    merged: list[str] = []
    done = 0
    last_start = -1
    for hunk in sorted({*_hunks(lines, mine.split("\n")), *_hunks(lines, theirs.split("\n"))}):
        if hunk.start < done or hunk.start == hunk.stop == last_start:
            return None
        merged += [*lines[done : hunk.start], *hunk.lines]
        done = hunk.stop
        last_start = hunk.start
    return "\n".join(merged + lines[done:])


def _hunks(old: list[str], new: list[str]) -> list[_Hunk]:
    hunks = []
    old_done = new_done = 0
    for old_at, new_at, size in [*matching_blocks(old, new), (len(old), len(new), 0)]:
        if old_at > old_done or new_at > new_done:
            hunks.append(_Hunk(old_done, old_at, tuple(new[new_done:new_at])))
        old_done = old_at + size
        new_done = new_at + size
    return hunks
