from itertools import product

import pytest

from tests.support.packets import BACKUP_CID, art_dmx, ddp, sacn
from tests.support.receiving import BACKUP_IP, Receiving
from tests.support.rigs import virtual

BLUE, WHITE, DARK = [0, 0, 200], [255, 255, 255], [0, 0, 0]


@pytest.mark.parametrize(
    ("packet", "inputs", "timeout"),
    [
        (sacn(1, BLUE), {"sacn": {}}, 2.5),
        (art_dmx(1, BLUE), {"artnet": {}}, 10),
        (ddp(0, BLUE), {"ddp": {}}, 10),
        (art_dmx(1, BLUE), {"artnet": {"timeout": 0.5}}, 0.5),
    ],
)
def test_timeouts(packet, inputs, timeout):
    node = Receiving(on_loss="blackout", inputs=inputs)
    node.receive(packet)
    assert (node.shown(at=timeout - 0.01), node.shown(at=timeout + 0.01)) == (BLUE, DARK)


@pytest.mark.parametrize(("apart_s", "left"), [(0.06, 0), (0.14, 0), (0.3, 200)])
def test_universes_whose_last_frame_was_held_up_halfway_are_lost_together(apart_s, left):
    node = Receiving((1, 2), on_loss="blackout")
    for frame in range(40):
        node.receive(sacn(1, [200], frame), frame * 0.025)
        node.receive(sacn(2, [200], frame), frame * 0.025 + (apart_s if frame == 39 else 0))
    assert node.firsts(at=0.975 + 2.49) == [200, 200]
    assert node.firsts(at=0.975 + 2.51) == [0, left]


def test_no_universe_is_lost_in_the_middle_of_the_frame_with_which_its_desk_returns():
    node = Receiving((1, 2), on_loss="blackout")
    for frame, universe in product(range(40), (1, 2)):
        node.receive(sacn(universe, [200], frame), frame * 0.025)
    assert node.firsts(at=1) == [200, 200]
    node.receive(sacn(1, [90], 40), 0.975 + 2.48)
    assert node.firsts(at=0.975 + 2.52) == [200, 200]
    node.receive(sacn(2, [90], 40), 0.975 + 2.53)
    assert node.firsts(at=0.975 + 2.54) == [90, 90]


def test_universes_that_join_late_in_a_stalled_first_frame_do_not_shift_the_frames_after_it():
    node = Receiving((1, 2, 3, 4))
    for frame in range(20):
        for universe in (1, 2, 3, 4):
            at = frame * 0.025 if (frame, universe) <= (0, 2) else max(frame * 0.025, 0.2 + frame * 1e-4)
            node.receive(sacn(universe, [frame + 1], frame), at + universe * 1e-5)
        if frame:
            assert node.firsts(at=at + 5e-5) == [frame + 1] * 4


def test_the_default_is_to_hold():
    node = Receiving()
    node.receive(sacn(1, BLUE))
    assert node.shown(at=1) == node.shown(at=1000) == BLUE


def test_a_fade_goes_to_its_colour_in_the_fixtures_channel_order():
    node = Receiving(
        on_loss={"fade": 2, "color": "#201000"}, **virtual({"pixels": 1, "universe": 1, "channels": "grb"})
    )
    assert node.shown(at=5) == DARK  # nothing is lost before something has come
    node.receive(sacn(1, BLUE), at=10)
    assert node.shown(at=12) == node.shown(at=12.5) == BLUE
    assert node.shown(at=13.5) == [8, 16, 100]
    assert node.shown(at=14.5) == node.shown(at=99) == [16, 32, 0]


def test_a_returning_desk_ends_the_fade():
    node = Receiving(on_loss={"fade": 2})
    node.receive(sacn(1, BLUE))
    assert [node.shown(at)[2] for at in (1, 2.5, 3)] == [200, 200, 150]
    node.receive(sacn(1, WHITE), at=3.1)
    assert node.shown(at=3.2) == node.shown(at=5) == WHITE


def test_each_universe_is_lost_by_itself_and_by_its_own_rule():
    node = Receiving([1, 2, 3], on_loss="blackout", universes=[{"universe": 2, "on_loss": "hold"}])
    for universe in (1, 2, 3):
        node.receive(sacn(universe, [9]))
    node.receive(sacn(3, [9], 1), at=2)
    assert (node.firsts(at=2.1), node.firsts(at=3)) == ([9, 9, 9], [0, 9, 9])


def test_the_grand_master_stays_up_for_a_fade_to_a_colour():
    node = Receiving(on_loss={"fade": 0, "color": "#202020"}, master={"universe": 1, "channel": 512})
    node.receive(sacn(1, [255] * 512))
    node.shown(at=1)
    assert node.shown(at=3, slots=512)[509:] == [32, 0, 255]


def two_desks(universes=(1,)):
    node = Receiving(universes, on_loss="blackout")
    for universe in universes:
        node.receive(sacn(universe, BLUE, priority=120), at=universe / 1000)
    for universe in universes:
        node.receive(sacn(universe, WHITE, priority=80, cid=BACKUP_CID), at=0.1)
    assert node.shown(at=0.2) == BLUE
    return node


def test_the_backup_takes_over_at_once_and_on_all_universes_together():
    node = two_desks((1, 2, 3))
    for universe in (1, 2, 3):
        node.receive(sacn(universe, WHITE, 1, priority=80, cid=BACKUP_CID), at=1.6)
    assert (node.firsts(at=2.5), node.firsts(at=2.5015)) == ([0, 0, 0], [255, 255, 255])


def test_the_backup_stays_hidden_when_both_desks_vanish():
    node = two_desks()
    assert [node.shown(at) for at in (2.45, 2.55, 2.59, 2.61)] == [BLUE, BLUE, BLUE, DARK]


def test_a_slow_artnet_backup_takes_over_when_it_shows_that_it_lives():
    node = Receiving()
    node.receive(sacn(1, BLUE, priority=120))
    node.receive(art_dmx(1, WHITE), ip=BACKUP_IP)
    assert node.shown(at=1) == node.shown(at=3.9) == BLUE
    node.receive(art_dmx(1, WHITE), at=4, ip=BACKUP_IP)
    assert node.shown(at=4) == WHITE


def test_a_new_patch_keeps_levels_and_sources():
    node = Receiving([5, 6])
    node.receive(sacn(5, [5], priority=150))
    node.receive(sacn(6, [6]))
    node.firsts(at=0.1)
    node.load([1, 5], at=0.2)
    node.receive(sacn(5, [99], cid=BACKUP_CID), at=0.2)
    assert node.firsts(at=0.3) == [0, 5]
    node.receive(sacn(5, [7], 1, priority=150), at=0.4)
    assert node.firsts(at=0.5) == [0, 7]
    assert node.inputs.merger.levels[512] == 7


def test_a_new_patch_drops_the_sources_that_it_no_longer_allows():
    node = Receiving()
    node.receive(sacn(1, [9]))
    node.receive(art_dmx(1, [8]))
    node.receive(sacn(1, [1]), ip=BACKUP_IP)
    assert node.firsts(at=0.1) == [9]
    node.load(at=0.2, inputs={"sacn": {"allow": BACKUP_IP}})
    assert node.firsts(at=0.2) == [1]


@pytest.mark.parametrize("channel", [1, 2, 511, 512])
def test_a_16_bit_channel_fades_as_one_number(channel):
    """From channel 512, the two bytes of the first colour are in two universes."""
    fixture = {"pixels": 1, "universe": 1, "channel": channel, "channels": "rgb16", "split_pixels": True}
    node = Receiving(on_loss={"fade": 1}, **virtual(fixture))
    levels = (bytes(channel - 1) + b"\x08\x00" * 3).ljust(1024, b"\0")
    node.receive(sacn(1, levels[:512]))
    node.receive(sacn(2, levels[512:]))
    node.advance(at=1)
    shown = []
    for frame in range(41):
        node.advance(at=2.5 + frame / 40)
        shown.append(int.from_bytes(node.inputs.merger.levels[channel - 1 : channel + 1].tobytes(), "big"))
    assert shown == [round(0x0800 * (1 - frame / 40)) for frame in range(41)]
