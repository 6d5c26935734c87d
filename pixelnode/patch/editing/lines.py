"""A line diff whose time grows about linearly with the files, even where most lines are alike.

The standard library's difflib is quadratic on such files. This module combines two known methods:

1. Myers' algorithm finds the shortest diff, in time that grows with the number of differences. It is given
   up after `_MAX_DIFFERENCES`, which few edits reach.
2. A region with more differences is split at the lines that occur exactly once on each side, as in patience
   diff, and each part is compared in the same way.

A region that cannot be split is crossed in several runs of Myers' algorithm, each from the furthest point of
the run before. The result is then still correct, but it may match fewer lines than is possible.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

_MAX_DIFFERENCES = 64  # inserted and deleted lines in one run of Myers' algorithm
_MAX_SPLIT_DEPTH = 4  # each level may read every line again

Block = tuple[int, int, int]  # the index in the old lines, the index in the new lines, and the size


class _Path(NamedTuple):
    """A way through both lists: the indexes that it has reached, and the equal lines that it ended with."""

    old_index: int
    new_index: int
    matched: int
    previous: "_Path | None"


def matching_blocks(old: list[str], new: list[str]) -> list[tuple[int, int, int]]:
    """Return each run of equal lines as its index in `old`, its index in `new`, and its size.

    The runs ascend in both lists. None is empty, and none directly continues the one before it.
    """
    blocks: list[Block] = []
    for old_index, new_index, size in _compare(old, new, 0):
        if blocks:
            last_old, last_new, last_size = blocks[-1]
            if last_old + last_size == old_index and last_new + last_size == new_index:
                blocks[-1] = (last_old, last_new, last_size + size)
                continue
        if size:
            blocks.append((old_index, new_index, size))
    return blocks


def _compare(old: list[str], new: list[str], depth: int) -> Iterator[Block]:
    """Yield the matching blocks, some of which may be empty or adjacent."""
    head = _count_equal(old, new, 0, 0)
    tail = _count_equal(old[head:][::-1], new[head:][::-1], 0, 0)
    old_stop = len(old) - tail
    new_stop = len(new) - tail
    yield 0, 0, head
    for old_index, new_index, size in _compare_middle(old[head:old_stop], new[head:new_stop], depth):
        yield head + old_index, head + new_index, size
    yield old_stop, new_stop, tail


def _compare_middle(old: list[str], new: list[str], depth: int) -> Iterator[Block]:
    if set(old).isdisjoint(new):
        return
    path = _myers(old, new, 0, 0)
    if not _is_finished(path, old, new) and depth < _MAX_SPLIT_DEPTH and (anchors := _anchors(old, new)):
        yield from _compare_between(anchors, old, new, depth + 1)
        return
    yield from _blocks_of(path)
    while not _is_finished(path, old, new):
        path = _myers(old, new, path.old_index, path.new_index)
        yield from _blocks_of(path)


def _compare_between(
    anchors: list[tuple[int, int]], old: list[str], new: list[str], depth: int
) -> Iterator[Block]:
    """Compare the parts that begin at the anchors. An anchor is matched as the first line of its part."""
    starts = [(0, 0), *anchors]
    stops = [*anchors, (len(old), len(new))]
    for (old_start, new_start), (old_stop, new_stop) in zip(starts, stops, strict=True):
        for old_index, new_index, size in _compare(old[old_start:old_stop], new[new_start:new_stop], depth):
            yield old_start + old_index, new_start + new_index, size


def _count_equal(old: list[str], new: list[str], old_index: int, new_index: int) -> int:
    most = min(len(old) - old_index, len(new) - new_index)
    count = 0
    while count < most and old[old_index + count] == new[new_index + count]:
        count += 1
    return count


def _myers(old: list[str], new: list[str], old_start: int, new_start: int) -> _Path:
    """Return the path with the fewest differences to both ends, or else the one that got furthest."""

    def extended(previous: _Path | None, old_index: int, new_index: int) -> _Path:
        matched = _count_equal(old, new, old_index, new_index)
        return _Path(old_index + matched, new_index + matched, matched, previous)

    paths = [extended(None, old_start, new_start)]
    for _ in range(_MAX_DIFFERENCES):
        # A diagonal is the old index minus the new one. Only the furthest step onto each is followed.
        steps: dict[int, tuple[_Path, int, int]] = {}
        for path in paths:
            if _is_finished(path, old, new):
                return path
            after_deletion = (path.old_index + 1, path.new_index)
            after_insertion = (path.old_index, path.new_index + 1)
            for old_index, new_index in (after_deletion, after_insertion):
                diagonal = old_index - new_index
                is_furthest = diagonal not in steps or old_index > steps[diagonal][1]
                if is_furthest and old_index <= len(old) and new_index <= len(new):
                    steps[diagonal] = (path, old_index, new_index)
        paths = [extended(*step) for step in steps.values()]

    def progress(path: _Path) -> tuple[int, int]:
        """Among equals, prefer the path that leaves the two remainders closest in length."""
        old_left = len(old) - path.old_index
        new_left = len(new) - path.new_index
        return -(old_left + new_left), -abs(old_left - new_left)

    return max(paths, key=progress)


def _is_finished(path: _Path, old: list[str], new: list[str]) -> bool:
    return path.old_index == len(old) and path.new_index == len(new)


def _blocks_of(last: _Path) -> list[Block]:
    blocks = []
    path: _Path | None = last
    while path is not None:
        blocks.append((path.old_index - path.matched, path.new_index - path.matched, path.matched))
        path = path.previous
    return blocks[::-1]


def _anchors(old: list[str], new: list[str]) -> list[tuple[int, int]]:
    """Return both indexes of the longest series of lines that are unique, and in order, on both sides."""
    old_counts = Counter(old)
    new_counts = Counter(new)
    new_index_of = {line: index for index, line in enumerate(new) if new_counts[line] == 1}
    # This is patience sorting: `ends[n]` is the lowest new index at which a series of n + 1 lines ends.
    ends: list[int] = []
    previous_of: dict[int, int | None] = {}
    old_index_of: dict[int, int] = {}
    for old_index, line in enumerate(old):
        if old_counts[line] == 1 and line in new_index_of:
            new_index = new_index_of[line]
            length = bisect_left(ends, new_index)
            ends[length : length + 1] = [new_index]
            previous_of[new_index] = ends[length - 1] if length else None
            old_index_of[new_index] = old_index
    anchors = []
    current = ends[-1] if ends else None
    while current is not None:
        anchors.append((old_index_of[current], current))
        current = previous_of[current]
    return anchors[::-1]
