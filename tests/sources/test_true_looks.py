"""No look that a desk sent is lost, and none is shown that no living desk means."""

import random

import pytest

from tests.support.packets import BACKUP_CID, MAIN_CID, TERMINATED, art_dmx, sacn
from tests.support.receiving import BACKUP_IP, MAIN_IP, Receiving
from tests.support.simulation import SimulatedNode
from tests.support.traffic import Desk, Sent

BLUE, WHITE, DARK = [0, 0, 200], [255, 255, 255], [0, 0, 0]
BACKUP = {"ip": BACKUP_IP, "cid": BACKUP_CID, "priority": 80, "frames": 1000}

clocks = pytest.mark.parametrize(
    "clock", [{}, {"clock": "desk"}, {"clock": "locked"}, {"clock": "locked", "delay_ms": 300}], ids=str
)


def single(at_s, datagram, ip=MAIN_IP):
    return Sent(at_s, 0, None, datagram, "sacn", ip)


def terminations(at_s, universes, sequence):
    return [
        single(at_s + 1e-5 * (3 * universe + count), sacn(universe, [], sequence + count, options=TERMINATED))
        for universe in range(1, universes + 1)
        for count in range(3)
    ]


def looks(node):
    states = [state for _, state in node.shown]
    return [state for state, before in zip(states, [None, *states], strict=False) if state != before]


@clocks
@pytest.mark.parametrize("frames", [1, 2, 40, 41])
@pytest.mark.parametrize("habits", [{}, {"spacing_s": None}, {"sync": True}, {"changing": 0.5}], ids=str)
def test_the_last_look_is_shown_before_on_loss(habits, frames, clock):
    sent = Desk(3, **habits).send(frames / 40, random.Random(frames))
    last = tuple(max(each.frame for each in sent if each.universe == universe) for universe in (1, 2, 3))
    sent += terminations(sent[-1].at_s + 1e-4, 3, frames + 1)
    node = SimulatedNode(sent, 3, on_loss="blackout", **clock).run(2)
    assert looks(node)[-2:] == [last, (0, 0, 0)]


@pytest.mark.parametrize("inputs", [{}, {"priority_wait": 1.5}])
def test_the_last_look_is_held_although_its_sync_or_its_priorities_never_came(inputs):
    sent = Desk(2, sync=True).send(0.5, random.Random(1))[:-1]
    sent += terminations(sent[-1].at_s + 1e-4, 2, 21)
    assert looks(SimulatedNode(sent, 2, inputs={"sacn": inputs}).run())[-1] == (20, 20)


def test_a_timeout_shorter_than_the_delay_or_the_syncs_lapse_loses_no_look():
    sent = Desk(2, protocol="artnet", sync=True).send(1, random.Random(1))[:-1]
    patch = {
        "inputs": {"artnet": {"timeout": 0.1}},
        "clock": "locked",
        "delay_ms": 500,
        "on_loss": "blackout",
    }
    assert looks(SimulatedNode(sent, 2, **patch).run(3))[-3:] == [(39, 39), (40, 40), (0, 0)]


def backup_was_shown(node):
    return any(max(state) > 1000 for _, state in node.shown)


@clocks
def test_at_the_start_a_backup_waits_for_its_main_desk(clock):
    chance = random.Random(1)
    sent = Desk(**BACKUP).send(3, chance) + Desk().send(2, chance, start_s=1.05)
    assert not backup_was_shown(SimulatedNode(sent, 4, **clock).run())


@pytest.mark.parametrize(("priority", "start_s", "shown_s"), [(99, 0.05, 1.5), (100, 0.05, 0.05), (0, 2, 2)])
def test_only_low_priorities_wait_and_only_at_the_start(priority, start_s, shown_s):
    node = SimulatedNode(Desk(priority=priority).send(2, random.Random(1), start_s), 4).run()
    assert shown_s <= next(at_s for at_s, state in node.shown if any(state)) <= shown_s + 0.051


def test_so_too_on_a_universe_that_a_reload_adds_and_when_a_link_comes_up():
    node = Receiving([1])
    node.load([1, 2], at=10)
    for universe in (1, 2):
        node.receive(sacn(universe, [9], priority=50), at=10.1)
    assert (node.firsts(at=11.4), node.firsts(at=11.6)) == ([9, 0], [9, 9])
    node.inputs.table.restart_sampling(20)
    node.firsts(at=20)
    node.receive(sacn(1, [7], priority=50, cid=BACKUP_CID), at=20.1)
    assert (node.firsts(at=21.4)[0], node.firsts(at=21.6)[0]) == (9, 7)


def test_when_both_come_back_after_a_loss_the_backup_does_not_flash_first():
    main, backup, chance = Desk(priority=120), Desk(**BACKUP | {"priority": 100}), random.Random(1)
    sent = main.send(2, chance) + backup.send(1.9, chance, 0.1)
    sent += backup.send(1, chance, 6) + main.send(1, chance, 6.06)
    assert not backup_was_shown(SimulatedNode(sent, 4).run())


def main_gives_way(how, at_s):
    """Its 120 frames end at 3.05 s."""
    return {
        "terminates": terminations(at_s, 1, 121),
        "falls silent": [],
        "lowers its priority": [single(at_s, sacn(1, [0, 120, 0], 121, priority=10))],
        "gives up its slots": [single(at_s, sacn(1, [0, 0, 0], 121, start_code=0xDD))],
    }[how]


WAYS = ["terminates", "falls silent", "lowers its priority", "gives up its slots"]


@clocks
@pytest.mark.parametrize("protocol", ["sacn", "artnet"])
@pytest.mark.parametrize(
    ("how", "backup_stops_s"), [*((how, 2.6) for how in WAYS), *(("falls silent", at) for at in (3.1, 4.9))]
)
def test_a_backup_that_has_gone_silent_too_is_never_shown(how, backup_stops_s, protocol, clock):
    chance = random.Random(1)
    sent = Desk(1, priority=120).send(3, chance) + main_gives_way(how, 3.06)
    sent += Desk(1, protocol=protocol, **BACKUP).send(backup_stops_s - 0.1, chance, start_s=0.1)
    node = SimulatedNode(sent, 1, on_loss="blackout", **clock).run(16)
    assert looks(node)[-2:] == [(120,), (0,)]
    assert not backup_was_shown(node)


@pytest.mark.parametrize("fps", [40, 1])
@pytest.mark.parametrize("how", WAYS)
def test_a_live_backup_takes_over_at_once_even_at_its_keep_alive_rate(how, fps):
    chance = random.Random(1)
    sent = Desk(1, priority=120).send(3, chance) + main_gives_way(how, 3.06)
    node = SimulatedNode(sent + Desk(1, fps, **BACKUP).send(8, chance, start_s=0.3), 1).run()
    due_s = 3.025 + 2.5 if how == "falls silent" else 3.06
    assert due_s < next(at_s for at_s, state in node.shown if state[0] > 1000) < due_s + 0.061


def test_a_reload_that_shuts_out_the_main_desk_does_not_show_a_dead_backup():
    node = Receiving()
    for frame in range(80):
        node.receive(sacn(1, BLUE, frame, priority=120), at=frame / 40)
        if frame < 40:
            node.receive(art_dmx(1, WHITE), at=frame / 40, ip=BACKUP_IP)
        node.advance(at=frame / 40)
    node.load(at=2, inputs={"artnet": {}})
    assert node.shown(at=2.1) == BLUE


@clocks
def test_a_priority_changes_with_the_look_that_it_came_with(clock):
    backup, chance = Desk(**BACKUP), random.Random(1)
    sent = Desk().send(4, chance) + backup.send(2, chance, 0.06)
    backup.priority = 150
    sent += backup.send(2, chance, 2.06)
    shown = [state for state in looks(SimulatedNode(sent, 4, **clock).run()) if max(state) > 1000]
    assert shown[0] == (1081,) * 4


class TestShortPackets:
    def two(self, main_slots):
        node = Receiving(on_loss="blackout")
        node.receive(sacn(1, main_slots, 1, priority=120), at=2)
        node.receive(sacn(1, [9] * 4, 1, cid=BACKUP_CID), at=2)
        return node

    def test_the_slots_that_it_does_not_carry_follow_the_lower_source(self):
        node = self.two([1, 2])
        assert node.shown(at=2.1, slots=4) == [1, 2, 9, 9]
        node.receive(sacn(1, [8] * 4, 2, cid=BACKUP_CID), at=2.2)
        assert node.shown(at=2.2, slots=4) == [1, 2, 8, 8]
        assert "competing" not in node.findings(at=2.2)

    def test_also_once_it_has_grown_shorter_and_its_old_levels_never_return(self):
        node = self.two([1, 2, 3, 4])
        assert node.shown(at=2.1, slots=4) == [1, 2, 3, 4]
        node.receive(sacn(1, [5], 2, priority=120), at=2.2)
        assert node.shown(at=2.2, slots=4) == [5, 9, 9, 9]
        node.receive(sacn(1, [], 2, cid=BACKUP_CID, options=TERMINATED), at=2.3)
        assert node.shown(at=2.4, slots=4) == [5, 0, 0, 0]


@clocks
@pytest.mark.parametrize("pause_s", [0, 0.7])
@pytest.mark.parametrize("habits", [{}, {"spacing_s": None}, {"sequence": "shared"}], ids=str)
def test_a_desk_whose_address_changes_does_not_merge_with_its_old_look(habits, pause_s, clock):
    """Frame 256 is [1, 0], which merged with frame 255 would be [1, 255]."""
    desk, chance = Desk(3, frames=215, **habits), random.Random(1)
    sent = desk.send(1, chance)
    desk.ip = BACKUP_IP
    sent += desk.send(1, chance, start_s=1.05 + pause_s)
    node = SimulatedNode(sent, 3, on_loss="blackout", **clock).run()
    assert looks(node)[1:] == [(frame,) * 3 for frame in range(216, 296)]
    assert [source["ip"] for source in node.status["sources"]] == [BACKUP_IP]


@pytest.mark.parametrize(("lead", "stride"), [(0, 1), (1, 1), (2, 1), (100, 1), (1, 2), (0, 0)])
def test_two_desks_that_share_a_cid_still_merge(lead, stride):
    node = Receiving()
    for frame in range(20):
        node.receive(sacn(1, [7, 0], stride * frame, cid=MAIN_CID), at=frame / 40)
        node.advance(at=frame / 40)
        node.receive(sacn(1, [0, 9], stride * frame + lead, cid=MAIN_CID), at=frame / 40 + 0.01, ip=BACKUP_IP)
        assert node.shown(at=frame / 40 + 0.01, slots=2) == [7, 9] or frame == 0
