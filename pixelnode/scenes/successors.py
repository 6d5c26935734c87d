"""Works out which fixture became which in an edit, from the patches before and after it.

Nothing but the two patches is known, so the evidence is weighed in this order:

1. Names that have passed from one fixture to another, while all of those fixtures stayed as they were, are
   a renaming. So an edit that changes only names never moves any light.
2. A fixture keeps its name.
3. A fixture keeps an address that is written in the patch.
4. A fixture without a name keeps its place, if its output has the same addresses and sizes as before.
5. A fixture keeps its settings, or else its place among the fixtures that are left over.
6. A fixture keeps an address that only follows from the fixtures before it. Any resize shifts that.
   For a fixture with `channels: none`, its place on the wire counts as such an address.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import NamedTuple

from pixelnode.patch.model import Fixture, Output
from pixelnode.patch.pairing import Pairs, pair_by_place, pair_up
from pixelnode.scenes.channel_map import BY_NAME, BY_NAME_THEN_ADDRESS, MappedFixture
from pixelnode.scenes.patch_channels import PatchChannels

_ADDRESS_KEYS = ("universe", "channel")


@dataclass(frozen=True)
class Successors:
    """All of these count fixtures as the patches' channel maps do."""

    pairs: Pairs  # the old patch's fixture for each of the new patch's that has one
    certain: frozenset[int]  # the new fixtures that were found by a name or by a written address
    # An edit can look the same whether fixtures were renamed or moved. These are the new fixtures in doubt.
    taken_as_renamed: list[int]
    taken_as_moved: list[int]


class _Place(NamedTuple):
    output: Hashable  # the same for an output before and after the edit
    rank: int  # among the fixtures of that output


class _Described(NamedTuple):
    mapped: MappedFixture
    typed: Fixture
    place: _Place


def find_successors(old: PatchChannels, new: PatchChannels) -> Successors:
    same_outputs = _pair_outputs(old.rig.patch.outputs, new.rig.patch.outputs)
    before = _described(old, lambda index: index)
    after = _described(new, lambda index: same_outputs.get(index, ("new", index)))
    namesakes = pair_up(old.map, new.map, BY_NAME)
    renamed = _renamed_in_place(before, after, namesakes)
    by_name = pair_up(old.map, new.map, BY_NAME, renamed)
    certain = pair_up(before, after, [_written_address], by_name)
    pairs = _pair_unnamed_in_place(before, after, certain)
    pairs = pair_by_place(before, after, pairs, _definition, group=lambda each: each.place.output)
    return Successors(
        pairs=pair_up(old.map, new.map, BY_NAME_THEN_ADDRESS, pairs),
        certain=frozenset(certain),
        taken_as_renamed=[index for index in sorted(renamed) if _written_address(after[index]) is None],
        taken_as_moved=_moved_onto_a_lookalike(before, after, by_name),
    )


def _pair_outputs(old: tuple[Output, ...], new: tuple[Output, ...]) -> Pairs:
    unmoved: Pairs = {}
    if len(old) == len(new):
        unmoved = {
            index: index for index in range(len(new)) if _connector(old[index]) == _connector(new[index])
        }
    # Outputs without a pin or a host, such as virtual ones, can only be told apart by their names.
    unmoved = {index: index for index in unmoved if new[index].gpio is not None or new[index].host}
    pairs = pair_up(old, new, [lambda each: each.name, _connector], unmoved)
    return pair_by_place(old, new, pairs, _connector, group=lambda _: None)


def _connector(output: Output) -> Hashable:
    return output.gpio, output.host, output.port


def _described(patch: PatchChannels, output_key: Callable[[int], Hashable]) -> list[_Described]:
    outputs = patch.rig.patch.outputs
    counts: Counter[int] = Counter()
    described = []
    for mapped, fixture in zip(patch.map, patch.fixtures, strict=True):
        typed = outputs[fixture.output].fixtures[int(fixture.path[3])]
        described.append(
            _Described(mapped, typed, _Place(output_key(fixture.output), counts[fixture.output]))
        )
        counts[fixture.output] += 1
    return described


def _renamed_in_place(before: list[_Described], after: list[_Described], namesakes: Pairs) -> Pairs:
    """Pair the fixtures that have stayed in their places while their names went to other places.

    A name that changes its place links those two places. If the fixture in a place has not stayed, then
    fixtures were really moved, added or removed, and that also holds for every place linked to it.
    """
    links: dict[_Place, list[_Place]] = defaultdict(list)
    for index, partner in namesakes.items():
        if after[index].place != before[partner].place:
            links[after[index].place].append(before[partner].place)
            links[before[partner].place].append(after[index].place)
    old_index_at = {each.place: index for index, each in enumerate(before)}
    stayed: dict[_Place, int] = {}
    for index, fixture in enumerate(after):
        if fixture.place in links and fixture.place in old_index_at:
            namesake = before[namesakes[index]] if index in namesakes else None
            if _has_stayed(before[old_index_at[fixture.place]], fixture, namesake):
                stayed[fixture.place] = index
    disturbed = [place for place in links if place not in stayed]
    while disturbed:
        for place in links[disturbed.pop()]:
            if place in stayed:
                del stayed[place]
                disturbed.append(place)
    return {index: old_index_at[place] for place, index in stayed.items()}


def _has_stayed(old: _Described, new: _Described, namesake: _Described | None) -> bool:
    """`old` and `new` have the same place, and `namesake` is the old fixture that had the new one's name."""
    if (old.typed.universe, old.typed.channel) != (new.typed.universe, new.typed.channel):
        return False
    if _settings(old) == _settings(new):
        return True
    came_with_the_name = namesake is not None and _settings(namesake) == _settings(new)
    return _written_address(new) is not None and not came_with_the_name


def _pair_unnamed_in_place(before: list[_Described], after: list[_Described], known: Pairs) -> Pairs:
    """A channel map tells fixtures without names apart only by their addresses, as the desk does."""
    old_outputs = _addresses_and_sizes(before)
    new_outputs = _addresses_and_sizes(after)
    unchanged = {output for output, fixtures in new_outputs.items() if fixtures == old_outputs.get(output)}

    def place(fixture: _Described) -> Hashable:
        return fixture.place if fixture.mapped.name is None and fixture.place.output in unchanged else None

    return pair_up(before, after, [place], known)


def _addresses_and_sizes(fixtures: list[_Described]) -> dict[Hashable, list[tuple[Hashable, int]]]:
    by_output = defaultdict(list)
    for each in fixtures:
        by_output[each.place.output].append((each.mapped.address, each.mapped.channel_count))
    return by_output


def _moved_onto_a_lookalike(before: list[_Described], after: list[_Described], pairs: Pairs) -> list[int]:
    """Return the fixtures that have only their names from their partners, and the rest from another."""
    old_index_at = {_written_address(each): index for index, each in enumerate(before)}
    doubtful = []
    for index, partner in sorted(pairs.items()):
        fixture = after[index]
        address = _written_address(fixture)
        other = old_index_at.get(address, partner) if address else partner
        has_moved = fixture.place != before[partner].place
        if has_moved and other != partner and _settings(before[other]) == _settings(fixture):
            doubtful.append(index)
    return doubtful


def _written_address(fixture: _Described) -> Hashable:
    return None if fixture.typed.universe is None else fixture.mapped.address


def _settings(fixture: _Described) -> Hashable:
    """Return all that is written about a fixture, but for its address and for any fixture's name."""
    left_out = ("name", "mirror", *_ADDRESS_KEYS)
    return fixture.typed.mirror is None, *(value for key, value in fixture.typed if key not in left_out)


def _definition(fixture: _Described) -> Hashable:
    """Return what a fixture is, and on which output, leaving out its name, its address and its position."""
    left_out = ("name", "position", *_ADDRESS_KEYS)
    return fixture.place.output, *(value for key, value in fixture.typed if key not in left_out)
