"""Works out what each `mirror` must say after an edit, so that it still means the same fixture.

A mirror names its original, and an edit can change that name. A fixture without a `name` is called after its
place, as in `fixture-1.2`, and the copies of a `repeat` get a number, as in `tube-3`. These rules are those
of rig/placement.py. They are applied to the document here, because a draft need not compile.

A mirror that cannot follow its original gets a name such as "bar (removed)". That is a fault which says what
happened. The old name could silently come to mean another fixture, now or after a later edit.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from pixelnode.patch.faults import KeyPath
from pixelnode.patch.limits import MAX_FIXTURES
from pixelnode.patch.values import Text, Whole

_REPEAT_COUNT = Whole(1, MAX_FIXTURES)
_MOST_COPY_DIGITS = len(str(MAX_FIXTURES))


class ListChange(NamedTuple):
    """An item of a list is moved or removed."""

    path: KeyPath
    new_index: int | None  # None if the item is removed


class _Copy(NamedTuple):
    """One copy of the fixture at `path`. A fixture without `repeat` has only the first."""

    path: KeyPath
    number: int  # from 1


class _Names:
    """The names of a document's fixtures. Repeats are not written out, because their counts are unchecked."""

    def __init__(self, document: dict[str, Any]) -> None:
        self._names: dict[KeyPath, str] = {}
        self._counts: dict[KeyPath, int] = {}
        self._paths: dict[str, list[KeyPath]] = defaultdict(list)
        for path, fixture in _fixtures(document):
            if fixture.get("skip"):
                continue
            name = fixture.get("name")
            if not (isinstance(name, str) and name):
                name = f"fixture-{int(path[1]) + 1}.{int(path[3]) + 1}"
            self._names[path] = name
            self._counts[path] = _repeat_count(fixture)
            self._paths[_folded(name)].append(path)

    def name_of(self, copy: _Copy) -> str | None:
        count = self._counts.get(copy.path, 0)
        if copy.number > count:
            return None
        name = self._names[copy.path]
        return f"{name}-{copy.number}" if count > 1 else name

    def find(self, name: str) -> _Copy | None:
        """Return the copy with that name, or None unless there is exactly one."""
        name = _folded(name)
        candidates = [_Copy(path, 1) for path in self._paths.get(name, ())]
        stem, _, digits = name.rpartition("-")
        if digits.isdecimal() and len(digits) <= _MOST_COPY_DIGITS and int(digits) > 0:
            candidates += [_Copy(path, int(digits)) for path in self._paths.get(stem, ())]
        found = [copy for copy in candidates if _folded(self.name_of(copy) or "") == name]
        return found[0] if len(found) == 1 else None


def corrected_mirrors(
    before: dict[str, Any], after: dict[str, Any], change: ListChange | None
) -> dict[KeyPath, str]:
    """Return the path in `after` of each `mirror` key that needs a new value, with that value."""
    old_names = _Names(before)
    new_names = _Names(after)
    new_fixtures = dict(_fixtures(after))
    corrections: dict[KeyPath, str] = {}
    for old_path, fixture in _fixtures(before):
        written = fixture.get("mirror")
        path = _path_after(old_path, change)
        if not isinstance(written, str) or path is None:
            continue
        was_edited = new_fixtures.get(path, {}).get("mirror") != written
        original = old_names.find(written)
        if was_edited or original is None:
            continue
        original_path = _path_after(original.path, change)
        name = new_names.name_of(_Copy(original_path, original.number)) if original_path else None
        if name is None:
            name = _marked(written, "removed")
        elif new_names.find(name) is None:
            name = _marked(name, "name used twice")
        if _folded(name) != _folded(written):
            corrections[*path, "mirror"] = name
    return corrections


def _fixtures(document: dict[str, Any]) -> Iterator[tuple[KeyPath, dict[str, Any]]]:
    for output_index, output in _mappings_in(document.get("outputs")):
        for fixture_index, fixture in _mappings_in(output.get("fixtures")):
            yield ("outputs", output_index, "fixtures", fixture_index), fixture


def _mappings_in(items: Any) -> list[tuple[int, dict[str, Any]]]:
    if not isinstance(items, list):
        return []
    return [(index, item) for index, item in enumerate(items) if isinstance(item, dict)]


def _repeat_count(fixture: dict[str, Any]) -> int:
    repeat = fixture.get("repeat")
    count = repeat.get("count") if isinstance(repeat, dict) else None
    if isinstance(count, str):
        with suppress(ValueError):
            return _REPEAT_COUNT.parse(count.strip())
    return 1


def _path_after(path: KeyPath, change: ListChange | None) -> KeyPath | None:
    """Return where a fixture is after the change, or None if it has been removed."""
    if change is None:
        return path
    depth = len(change.path) - 1
    if depth >= len(path) or path[:depth] != change.path[:depth]:
        return path
    index = int(path[depth])
    changed_index = int(change.path[depth])
    if index == changed_index:
        if change.new_index is None:
            return None
        index = change.new_index
    else:
        if index > changed_index:
            index -= 1
        if change.new_index is not None and index >= change.new_index:
            index += 1
    return (*path[:depth], index, *path[depth + 1 :])


def _marked(name: str, reason: str) -> str:
    """Shorten the name if need be, so that the fault is about the missing fixture and not about a length."""
    mark = f" ({reason})"
    return name[: Text.longest - len(mark)] + mark


def _folded(name: str) -> str:
    return name.strip().lower()
