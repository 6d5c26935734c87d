"""Finds which items of a changed list are which items of the old one."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

_Item = TypeVar("_Item")
Pairs = dict[int, int]  # for each index in the new list that has a partner, that partner's index in the old


def pair_up(
    old: Sequence[_Item],
    new: Sequence[_Item],
    keys: Iterable[Callable[[_Item], Hashable]],
    known: Pairs | None = None,
) -> Pairs:
    """Pair items that have equal keys. Each key is tried in turn on the items that are still unpaired.

    An item whose key is None sits that turn out, and several items with one key are paired in their order.
    """
    pairs = dict(known or {})
    for key in keys:
        _add_pairs(list(map(key, old)), list(map(key, new)), pairs)
    return pairs


def pair_by_place(
    old: Sequence[_Item],
    new: Sequence[_Item],
    known: Pairs,
    content: Callable[[_Item], Hashable],
    group: Callable[[_Item], Hashable],
) -> Pairs:
    """Pair the items that no key has identified, by their content and by their places in their groups.

    Items that are unchanged and still in their places are paired first, then unchanged ones that have moved,
    and last changed ones that are still in their places. A place counts only while its group has as many
    unpaired items as before, because otherwise nothing tells which item came or went.
    """
    pairs = dict(known)
    old_contents = list(map(content, old))
    new_contents = list(map(content, new))

    def places() -> tuple[list[Hashable], list[Hashable]]:
        return _places(list(map(group, old)), set(pairs.values())), _places(list(map(group, new)), set(pairs))

    old_places, new_places = places()
    _add_pairs(
        list(zip(old_places, old_contents, strict=True)),
        list(zip(new_places, new_contents, strict=True)),
        pairs,
    )
    _add_pairs(old_contents, new_contents, pairs)
    _add_pairs(*places(), pairs)
    return pairs


def _places(groups: Sequence[Hashable], paired: set[int]) -> list[Hashable]:
    members: dict[Hashable, list[int]] = defaultdict(list)
    for index, group in enumerate(groups):
        if index not in paired:
            members[group].append(index)
    places: list[Hashable] = [None] * len(groups)
    for group, indices in members.items():
        for rank, index in enumerate(indices):
            places[index] = group, len(indices), rank
    return places


def _add_pairs(old_keys: Sequence[Hashable], new_keys: Sequence[Hashable], pairs: Pairs) -> None:
    taken = set(pairs.values())
    candidates: dict[Hashable, deque[int]] = defaultdict(deque)
    for index, key in enumerate(old_keys):
        if index not in taken and key is not None:
            candidates[key].append(index)
    for index, key in enumerate(new_keys):
        if index not in pairs and (partners := candidates.get(key)):
            pairs[index] = partners.popleft()
