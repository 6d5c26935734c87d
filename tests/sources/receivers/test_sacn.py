import pytest

from tests.support.packets import BACKUP_CID, FORCE_SYNC, PREVIEW, TERMINATED, sacn, sacn_draft, sacn_sync
from tests.support.receiving import BACKUP_IP, Receiving

RED, GREEN, BLUE, DARK = [255, 0, 0], [0, 255, 0], [0, 0, 255], [0, 0, 0]


@pytest.fixture
def node():
    return Receiving()


def backup(slots, **fields):
    return sacn(1, slots, cid=BACKUP_CID, **fields)


@pytest.mark.parametrize(
    ("last", "new", "accepted"),
    [
        (50, 51, True),
        (50, 50, False),
        (50, 31, False),
        (50, 30, True),
        (255, 0, True),
        (255, 1, True),
        (2, 254, False),
    ],
)
def test_sequence(node, last, new, accepted):
    node.receive(sacn(1, RED, last), at=0)
    node.receive(sacn(1, BLUE, new), at=0.1)
    assert node.shown(at=0.2) == (BLUE if accepted else RED)
    assert node.dropped() == ({} if accepted else {"out_of_sequence": 1})


def test_each_source_and_universe_has_its_own_sequence():
    node = Receiving([1, 2])
    node.receive(sacn(1, RED, 50))
    node.receive(sacn(2, [9], 45))
    node.receive(backup(BLUE, sequence=40))
    assert (node.shown(at=0.2), node.shown(at=0.2, universe=2)) == ([255, 0, 255], [9, 0, 0])


def test_one_cid_at_two_addresses_is_two_sources(node):
    node.receive(sacn(1, RED, 50))
    node.receive(sacn(1, BLUE, 45), ip=BACKUP_IP)
    assert node.shown(at=0.1) == [255, 0, 255]


def test_the_highest_priority_takes_the_whole_universe_and_zero_is_a_priority(node):
    node.receive(backup([9, 9, 9], priority=0))
    assert node.shown(at=1.6) == [9, 9, 9]
    node.receive(sacn(1, [1, 0, 0], priority=1), at=1.6)
    assert node.shown(at=1.7) == [1, 0, 0]


def test_a_source_that_lowers_its_priority_gives_way(node):
    node.receive(sacn(1, RED, 1, priority=150))
    node.receive(backup(BLUE))
    node.receive(sacn(1, RED, 2, priority=50), at=0.1)
    assert node.shown(at=0.2) == BLUE


def test_slots_past_a_short_packet_keep_their_values(node):
    node.receive(sacn(1, [1, 2, 3], 1))
    node.receive(sacn(1, [9], 2), at=0.1)
    assert node.shown(at=0.2) == [9, 2, 3]


def test_preview_and_other_start_codes_stay_off_the_leds(node):
    node.receive(sacn(1, BLUE, 1, options=PREVIEW))
    assert node.shown(at=0.1) == DARK
    node.receive(sacn(1, RED, 2, options=0x1F), at=0.1)  # the low bits mean nothing
    node.receive(sacn(1, BLUE, 3, options=PREVIEW), at=0.2)
    node.receive(sacn(1, BLUE, 4, start_code=0x17), at=0.2)
    assert node.shown(at=0.3) == RED
    assert node.dropped() == {"preview": 2, "start_code": 1}


def test_the_draft_form_lights(node):
    node.receive(sacn_draft(1, GREEN))
    assert node.shown(at=0.1) == GREEN


def test_termination_hands_over_at_once_and_its_slots_are_ignored(node):
    node.receive(sacn(1, RED, 1, priority=120), at=2)
    node.receive(backup(BLUE, priority=80), at=2)
    for repeat in range(3):
        node.receive(sacn(1, GREEN, 2 + repeat, priority=120, options=TERMINATED), at=2.1 + repeat / 10)
        assert node.shown(at=2.115 + repeat / 10) == BLUE
    assert len(node.inputs.table.sources) == 1


def test_the_backup_does_not_flash_when_both_desks_terminate(node):
    node.receive(sacn(1, RED, 1, priority=120), at=2)
    node.receive(backup(BLUE, priority=80), at=2)
    node.receive(sacn(1, [], 2, options=TERMINATED), at=3.0)
    assert node.shown(at=3.002) == RED
    node.receive(backup([], sequence=1, options=TERMINATED), at=3.004)
    assert node.shown(at=3.012) == node.shown(at=4) == RED


class TestPerAddressPriority:
    def test_it_is_never_read_as_levels_and_nothing_waits_for_it(self, node):
        node.receive(sacn(1, [100, 100, 100], 1, start_code=0xDD))
        assert node.shown(at=0.05) == DARK
        node.receive(sacn(1, RED, 2), at=0.05)
        assert node.shown(at=0.065) == RED

    def test_each_slot_goes_to_its_highest_claim(self, node):
        node.receive(backup([50] * 5))
        node.receive(sacn(1, [1, 2, 99, 98, 97], 1, priority=200))
        node.receive(sacn(1, [101, 100, 100, 0], 2, start_code=0xDD))
        assert node.shown(at=0.1, slots=5) == [1, 50, 99, 50, 50]

    def test_a_slot_that_nobody_claims_is_lost(self):
        node = Receiving(on_loss="blackout")
        node.receive(sacn(1, [7, 7, 7], 1))
        assert node.shown(at=0.1) == [7, 7, 7]
        node.receive(sacn(1, [100, 0, 100], 2, start_code=0xDD), at=0.1)
        assert node.shown(at=0.2) == [7, 0, 7]

    def test_it_lapses_to_the_packets_priority(self, node):
        node.receive(sacn(1, [0, 0, 0], 1, start_code=0xDD))
        for second in range(3):
            node.receive(sacn(1, RED, 2 + second, priority=150), at=second)
            node.receive(backup(BLUE, sequence=second), at=second)
        assert node.shown(at=2.4) == BLUE
        assert node.shown(at=2.6) == RED

    def test_it_does_not_keep_a_source_alive(self):
        node = Receiving(on_loss="blackout")
        node.receive(sacn(1, RED, 1))
        node.receive(sacn(1, [100] * 3, 2, start_code=0xDD), at=2.0)
        assert (node.shown(at=2.4), node.shown(at=2.6)) == (RED, DARK)

    def test_a_new_source_can_be_made_to_wait_for_it(self):
        node = Receiving([1, 2], inputs={"sacn": {"priority_wait": 1.5}})
        node.receive(sacn(1, [1]))
        node.receive(sacn(2, [2]))
        node.receive(sacn(2, [100], 1, start_code=0xDD), at=0.5)
        assert (node.firsts(at=1.4), node.firsts(at=1.6)) == ([0, 2], [1, 2])


class TestSync:
    def synced(self, **patch):
        node = Receiving(**patch)
        node.receive(sacn(1, RED, 1, sync=7))
        node.receive(sacn_sync(7, 1), at=0.001)
        assert node.shown(at=0.001) == RED
        return node

    def test_an_address_for_which_no_sync_comes_holds_nothing(self, node):
        node.receive(sacn(1, RED, 1, sync=7))
        node.receive(sacn(1, BLUE, 2, sync=7), at=0.1)
        assert node.shown(at=0.1) == BLUE
        assert node.inputs.sacn.multicast_universes() == {1, 7}

    def test_the_newest_data_is_held_until_its_sync(self):
        node = self.synced()
        node.receive(sacn(1, GREEN, 2, sync=7), at=0.1)
        node.receive(sacn(1, BLUE, 3, sync=7), at=0.2)
        node.receive(sacn_sync(8, 2), at=0.3)
        node.receive(sacn_sync(0, 3), at=0.3)
        node.receive(sacn_sync(7, 0), at=0.3)  # late
        assert node.shown(at=1) == RED
        node.receive(sacn_sync(7, 4), at=1)
        assert node.shown(at=1) == BLUE

    def test_address_zero_discards_what_is_held(self):
        node = self.synced()
        node.receive(sacn(1, GREEN, 2, sync=7), at=0.1)
        node.receive(sacn(1, BLUE, 3), at=0.2)
        assert node.shown(at=0.2) == BLUE
        node.receive(sacn_sync(7, 2), at=0.3)
        assert node.shown(at=0.3) == BLUE

    def test_sync_without_an_address_in_the_data_holds_nothing(self, node):
        node.receive(sacn(1, RED, 1))
        node.receive(sacn_sync(7), at=0.001)
        node.receive(sacn(1, BLUE, 2), at=0.1)
        assert node.shown(at=0.1) == BLUE

    @pytest.mark.parametrize(
        ("freezes", "options", "shown"), [(False, 0, BLUE), (True, FORCE_SYNC, BLUE), (True, 0, RED)]
    )
    def test_when_sync_stops(self, freezes, options, shown):
        node = self.synced(inputs={"sacn": {"freeze_without_sync": freezes}})
        node.receive(sacn(1, GREEN, 2, sync=7, options=options), at=2.0)
        assert node.shown(at=2.4) == RED
        assert node.shown(at=2.6) == (GREEN if shown == BLUE else RED)
        node.receive(sacn(1, BLUE, 3, sync=7, options=options), at=3.0)
        assert node.shown(at=3.1) == shown
        assert ("frozen" in node.findings(at=3.1)) == (shown == RED)
        node.receive(sacn_sync(7, 0), at=3.2)
        assert node.shown(at=3.2) == BLUE

    def test_another_desks_sync_does_not_release_ours(self):
        node = self.synced()
        node.receive(sacn(1, BLUE, 2, sync=7), at=0.1)
        node.receive(sacn_sync(7, 9, cid=BACKUP_CID), at=0.2)
        assert node.shown(at=0.3) == RED

    def test_a_separate_sync_source_serves_a_desk_that_sends_none(self, node):
        node.receive(sacn(1, RED, 1, sync=7))
        node.receive(sacn_sync(7, 1, cid=BACKUP_CID), at=0.01, ip=BACKUP_IP)
        node.receive(sacn(1, BLUE, 2, sync=7), at=0.1)
        assert node.shown(at=0.2) == RED
        node.receive(sacn_sync(7, 2, cid=BACKUP_CID), at=0.3, ip=BACKUP_IP)
        assert node.shown(at=0.3) == BLUE
