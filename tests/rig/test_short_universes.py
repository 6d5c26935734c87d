"""`channels_per_universe`, on fixtures and on DDP."""

import pytest

from tests.support.rigs import faults_of, rendered, rig_of, virtual


def test_a_pixel_goes_on_in_the_next_universe_where_the_desks_ends():
    first = {"pixels": 2, "universe": 1, "channel": 505}
    rig = rig_of(virtual(first, {"pixels": 1}, order="rgbw", channels_per_universe=510))
    levels = {1: [0] * 504 + [1, 2, 3, 4, 5, 6, 99, 99], 2: [7, 8, 9, 10, 11, 12]}
    assert rendered(rig, levels) == list(range(1, 13))
    assert [(each.start, each.end) for each in rig.fixtures] == [((1, 505), (2, 2)), ((2, 3), (2, 6))]


def test_a_mirror_takes_the_same_channels():
    first = {"name": "a", "pixels": 2, "universe": 1, "channels_per_universe": 4}
    rig = rig_of(virtual(first, {"mirror": "a", "reverse": True}))
    assert rendered(rig, {1: [1, 2, 3, 4, 99], 2: [5, 6]}) == [1, 2, 3, 4, 5, 6, 4, 5, 6, 1, 2, 3]


def test_ddp_counts_by_address_through_gaps_and_unused_universes():
    patch = virtual({"pixels": 1, "universe": 3, "channel": 4}, {"pixels": 1, "universe": 1, "channel": 4})
    mapping = rig_of(patch | {"inputs": {"ddp": {"channels_per_universe": 6}}}).mapping
    assert mapping.universes == (1, 2, 3)
    assert mapping.desk_slots.tolist() == [3, 4, 5, *range(512, 518), *range(1024, 1030)]


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({"split_pixels": True}, "keep one"),
        ({"channels": "rgb16"}, "is for 8-bit `channels`"),
        ({"channel": 511}, "lies past the universe's 510 channels"),
    ],
)
def test_what_does_not_go_with_a_short_universe(keys, fault):
    [found] = faults_of(virtual({"pixels": 1, "universe": 1, "channels_per_universe": 510} | keys))
    assert fault in found


def test_a_channel_that_ddp_would_skip_is_a_fault():
    patch = virtual({"pixels": 128, "universe": 1}, order="rgbw")
    [found] = faults_of(patch | {"inputs": {"ddp": {"channels_per_universe": 510}}})
    assert "has channels past the 510 that DDP fills" in found
