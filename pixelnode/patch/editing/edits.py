"""An edit by a form, found in the text, made there, and checked by reading the result."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Literal

from pixelnode.errors import InputError
from pixelnode.patch.document import parse_document
from pixelnode.patch.editing import splices
from pixelnode.patch.editing.expansion import expanded
from pixelnode.patch.editing.mirrors import ListChange, corrected_mirrors
from pixelnode.patch.editing.selects import has_scene_select, scenes_of, select_values, selects_to_write
from pixelnode.patch.editing.spans import Span, read_spans
from pixelnode.patch.faults import Faults, KeyPath, PatchError
from pixelnode.patch.limits import MAX_FILE_BYTES

Action = Literal["set", "default", "remove", "append", "move"]  # a default leaves a value that is there
_USE_THE_TEXT = "make this change in the text"
_SCENES = ("scenes",)


@dataclass(frozen=True)
class Edit:
    action: Action
    path: KeyPath
    value: Any = None  # for a move, the item's new place


def read_document(text: str) -> dict[str, Any] | None:
    """With short forms written out. None if the text is not YAML, or not a set of keys."""
    try:
        document = parse_document(text, Faults(""))
    except PatchError:
        return None
    return expanded(document) if isinstance(document, dict) else None


def apply_edit(text: str, edit: Edit) -> str:
    if (before := read_document(text)) is None:
        raise InputError("the forms cannot read the patch; mend the marked line of the text first")
    wanted = _changed(before, edit)
    if wanted == before:
        return text
    edited = _splice(text, edit, wanted)
    after = read_document(edited)
    # Whatever has an anchor changes in all the places that name it, as its writer meant it to.
    if after is None or _at(after, edit.path[:-1]) != _at(expanded(wanted), edit.path[:-1]):
        raise InputError(f"this is shared through an anchor (&, * or <<); {_USE_THE_TEXT}")
    return edited


def apply_edits(text: str, edits: Sequence[Edit]) -> str:
    """Make the edits in order. Every `mirror` keeps its fixture, and every scene its `scene_select` value.

    Appends to one list that follow one another are made in one step, because each step reads the whole text.
    Raises InputError if an edit cannot be made, or if the text would be too large for a patch.
    """
    _check_size(text)
    for list_path, group in groupby(edits, lambda edit: edit.path if edit.action == "append" else None):
        if list_path is not None:
            appends = list(group)
            edited = _append_all(text, list_path, [edit.value for edit in appends])
            text = _with_selects_kept(text, edited, appends[0])
            continue
        for edit in group:
            edited = _with_mirrors_corrected(text, apply_edit(text, edit), edit)
            text = _with_selects_kept(text, edited, edit)
            _check_size(text)
    return text


def _check_size(text: str) -> None:
    if len(text.encode(errors="replace")) > MAX_FILE_BYTES:
        raise InputError(f"the patch is larger than the limit of {MAX_FILE_BYTES // 2**20} MB")


def _append_all(text: str, path: KeyPath, values: list[Any]) -> str:
    # The first append makes the list if it is missing, and gives it a text of its own if it is an alias.
    text = apply_edit(text, Edit("append", path, values[0]))
    _check_size(text)
    if len(values) == 1:
        return text
    items = _span_at(read_spans(text), path)
    if items is None or items.kind != "list":
        raise InputError(f"this is shared through an anchor (&, * or <<); {_USE_THE_TEXT}")
    text = splices.extend(text, items, [_as_read(value) for value in values[1:]])
    _check_size(text)
    # This raises if the new items take the patch past another limit, such as that on its number of values.
    parse_document(text, Faults(""))
    return text


def _with_mirrors_corrected(old_text: str, text: str, edit: Edit) -> str:
    if text == old_text or "mirror" not in old_text.lower() or not _keeps_track_of_fixtures(edit):
        return text
    change = None
    if edit.action in ("move", "remove") and isinstance(edit.path[-1], int):
        change = ListChange(edit.path, edit.value if edit.action == "move" else None)
    corrections = corrected_mirrors(read_document(old_text) or {}, read_document(text) or {}, change)
    return _set_all(text, corrections) if corrections else text


def _keeps_track_of_fixtures(edit: Edit) -> bool:
    """Return False if the edit replaces a whole list of fixtures, so that the old ones cannot be found."""
    is_above_a_fixture = len(edit.path) < 3 or edit.path[2:] == ("fixtures",)
    return not (edit.action == "set" and is_above_a_fixture)


def _with_selects_kept(old_text: str, text: str, edit: Edit) -> str:
    """`edit` has turned the old text into the new one. An append stands for any number of them."""
    is_append = edit.action == "append" and edit.path == _SCENES
    place = edit.path[-1]
    is_rearranged = edit.action in ("move", "remove") and edit.path[:-1] == _SCENES
    if text == old_text or not (is_append or is_rearranged) or "select" not in text.lower():
        return text
    wanted = select_values(scenes_of(read_document(old_text) or {}))
    if is_rearranged and isinstance(place, int):
        value = wanted.pop(place)
        if edit.action == "move":
            wanted.insert(edit.value, value)
    document = read_document(text) or {}
    scenes = scenes_of(document)
    wanted += [None] * (len(scenes) - len(wanted))
    selects = selects_to_write(scenes, wanted, has_scene_select(document))
    return _with_selects(text, select_values(scenes), selects) if selects else text


def _with_selects(text: str, values: list[int | None], selects: dict[int, int]) -> str:
    """Add `select` to many scenes, and read the text only a few times. `values` are those from before."""
    root = read_spans(text)
    for index in sorted(selects, reverse=True):
        scene = _span_at(root, (*_SCENES, index))
        if scene and scene.kind == "mapping":
            text = splices.add(text, scene, "select", str(selects[index]))
    # A scene that takes its keys from another through an anchor has now taken that one's value too.
    found = select_values(scenes_of(read_document(text) or {}))
    for index, old_value in enumerate(values):
        value = selects.get(index, old_value)
        if value and found[index : index + 1] != [value]:
            text = apply_edit(text, Edit("set", (*_SCENES, index, "select"), value))
    _check_size(text)
    return text


def _set_all(text: str, values: dict[KeyPath, str]) -> str:
    """Set many keys that exist, and read the text only a few times however many they are."""
    root = read_spans(text)
    places = []
    for path, value in values.items():
        parent = _span_at(root, path[:-1])
        if parent and (index := parent.index_of(path[-1])) is not None:
            places.append((parent, index, value))
    # Going backwards leaves the offsets of the places that are still to come as they were.
    for parent, index, value in sorted(places, key=lambda place: place[0].start, reverse=True):
        text = splices.replace(text, parent, index, value)
    # A key that comes through an alias has no place of its own. It may have changed with its anchor.
    document = read_document(text)
    for path, value in values.items():
        if _at(document, path) != value:
            text = apply_edit(text, Edit("set", path, value))
    return text


def _span_at(span: Span, path: KeyPath) -> Span | None:
    for key in path:
        if (index := span.index_of(key)) is None:
            return None
        span = span.items[index]
    return span


def _changed(document: dict[str, Any], edit: Edit) -> Any:
    """Only what lies on the path is copied, as aliases share their nodes."""
    top: Any = copy.copy(document)
    parent = top
    try:
        *above, last = edit.path
        for key in above:
            inner = parent.get(key) if isinstance(parent, dict) else parent[key]
            if not isinstance(inner, dict | list) and edit.action == "remove":
                return document
            parent[key] = copy.copy(inner) if isinstance(inner, dict | list) else {}
            parent = parent[key]
        if (type(parent) is list) != isinstance(last, int):
            raise LookupError
        if edit.action == "set" or (edit.action == "default" and last not in parent):
            parent[last] = _as_read(edit.value)
        elif edit.action == "append":
            items = parent.get(last)
            parent[last] = [*(items if isinstance(items, list) else []), _as_read(edit.value)]
        elif edit.action == "move" and 0 <= edit.value < len(parent):
            parent.insert(edit.value, parent.pop(last))
        elif edit.action == "remove" and (isinstance(last, int) or last in parent):
            parent.pop(last)
    except (LookupError, TypeError, ValueError, AttributeError):
        raise InputError(f"the patch has no such place; {_USE_THE_TEXT}") from None
    return top


def _as_read(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_read(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_as_read(each) for each in value]
    return value if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _splice(text: str, edit: Edit, wanted: Any) -> str:
    path = edit.path
    if edit.action == "append":
        path = (*path, len(_at(wanted, path)) - 1)
    trail: list[tuple[Span, int]] = []
    span = read_spans(text)
    for key in path:
        if (index := span.index_of(key)) is None:
            break
        trail.append((span, index))
        span = span.items[index]
    depth = len(trail)
    if depth < len(path):
        # An empty list in brackets makes way for a block, which has room for what is to come.
        is_list = span.kind == "list" and bool(span.items)
        if is_list if isinstance(path[depth], int) else span.kind == "mapping":
            if edit.action == "remove" and depth == len(path) - 1:
                return text
            return splices.add(text, span, path[depth], _at(wanted, path[: depth + 1]))
        return splices.replace(text, *trail[-1], _at(wanted, path[:depth]))
    parent, index = trail[-1]
    if edit.action == "move":
        return splices.move(text, parent, index, edit.value)
    if edit.action != "remove":
        return splices.replace(text, parent, index, _at(wanted, path))
    if len(parent.items) == 1 and not parent.is_flow and depth > 1:
        return splices.replace(text, *trail[-2], _at(wanted, path[:-1]))
    return splices.remove(text, parent, index)


def _at(document: Any, path: KeyPath) -> Any:
    try:
        for key in path:
            document = document[key]
    except (LookupError, TypeError):
        return None
    return document
