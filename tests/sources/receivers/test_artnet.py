import pytest

from tests.support.packets import ART_SYNC, art_address, art_dmx, art_poll
from tests.support.receiving import BACKUP_IP, MAIN_IP, Receiving

RED, GREEN, BLUE = [255, 0, 0], [0, 255, 0], [0, 0, 255]


@pytest.fixture
def node():
    return Receiving()


def ports_of(replies):
    return [
        reply[18] << 8 | reply[19] << 4 | reply[190 + port]
        for reply, _ in replies
        for port in range(reply[173])
    ]


def test_offset_is_added_to_the_port_address():
    node = Receiving(inputs={"artnet": {"offset": 1}})
    node.receive(art_dmx(0, RED))
    node.receive(art_dmx(1, BLUE))
    assert node.shown(at=0.1) == RED
    node.receive(art_poll())
    assert ports_of(node.replies(at=1)) == [0]


def test_art_nzs_stays_off_the_leds(node):
    node.receive(art_dmx(1, RED, physical=0x17, opcode=0x5100))
    assert (node.shown(at=0.1), node.dropped()) == ([0, 0, 0], {"start_code": 1})


def test_each_physical_port_is_a_source(node):
    node.receive(art_dmx(1, RED, physical=0))
    node.receive(art_dmx(1, BLUE, physical=1))
    assert node.shown(at=0.1) == [255, 0, 255]


class TestSequence:
    @pytest.mark.parametrize(
        ("last", "new", "accepted"),
        [
            (50, 49, False),
            (50, 31, False),
            (50, 30, True),
            (50, 50, True),
            (5, 0, True),
            (255, 1, True),
            (2, 254, False),
        ],
    )
    def test_only_a_small_step_back_is_late(self, node, last, new, accepted):
        node.receive(art_dmx(1, RED, last))
        node.receive(art_dmx(1, BLUE, new), at=0.1)
        assert node.shown(at=0.2) == (BLUE if accepted else RED)

    def test_a_restarted_sender_loses_three_packets_at_most(self, node):
        node.receive(art_dmx(1, RED, 15))
        for sequence in range(1, 5):
            node.receive(art_dmx(1, [sequence, 0, 0], sequence), at=sequence / 40)
        assert (node.shown(at=0.2), node.dropped()) == ([4, 0, 0], {"out_of_sequence": 3})

    def test_after_a_second_of_silence_anything_goes(self, node):
        node.receive(art_dmx(1, RED, 15))
        node.receive(art_dmx(1, BLUE, 1), at=1.0)
        assert node.shown(at=1.1) == BLUE

    def test_one_counter_for_nearly_256_universes(self):
        node = Receiving(range(240))
        for count in range(240 * 6):
            node.receive(art_dmx(count % 240, [count // 240], count % 256), at=count // 240 / 40)
        assert (node.firsts(at=1), node.dropped()) == ([5] * 240, {})


class TestSync:
    def synced(self):
        node = Receiving()
        node.receive(art_dmx(1, RED))
        node.receive(ART_SYNC, at=0.001)
        assert node.shown(at=0.001) == RED
        node.receive(art_dmx(1, BLUE), at=0.1)
        return node

    def test_data_waits_for_the_next_sync(self):
        node = self.synced()
        assert node.shown(at=1) == RED
        node.receive(ART_SYNC, at=1)
        assert node.shown(at=1) == BLUE

    def test_it_lapses_after_four_seconds(self):
        node = self.synced()
        assert (node.shown(at=3.9), node.shown(at=4.1)) == (RED, BLUE)
        node.receive(art_dmx(1, GREEN), at=4.2)
        assert node.shown(at=4.2) == GREEN

    def test_another_address_cannot_sync_or_block_sync(self):
        node = self.synced()
        node.receive(art_dmx(99, GREEN), at=0.2, ip=BACKUP_IP)
        node.receive(ART_SYNC, at=0.2, ip=BACKUP_IP)
        assert node.shown(at=0.3) == RED
        node.receive(ART_SYNC, at=0.3)
        assert node.shown(at=0.3) == BLUE

    def test_it_is_ignored_while_two_addresses_merge(self):
        node = self.synced()
        node.receive(art_dmx(1, [1, 1, 1]), at=0.2, ip=BACKUP_IP)
        node.receive(ART_SYNC, at=0.2)
        node.receive(art_dmx(1, GREEN), at=0.3)
        assert (node.shown(at=0.3), node.dropped()) == ([1, 255, 1], {"sync_while_merging": 1})


class TestPoll:
    def test_every_universe_is_listed_by_unicast_within_a_second(self):
        node = Receiving([0, 1, 291, 32767, 40000], name="stage-left")
        node.receive(art_poll()[:14])
        replies = node.replies(at=0.99)
        assert ports_of(replies) == [0, 1, 291, 32767]
        assert [reply[211] for reply, _ in replies] == [1, 2, 3, 4]
        assert {(reply[26:37], address) for reply, address in replies} == {(b"stage-left\0", (MAIN_IP, 6454))}
        assert node.replies(at=2) == []

    def test_more_universes_than_bind_indexes_share_replies(self):
        node = Receiving(range(3, 303))
        node.receive(art_poll())
        replies = node.replies(at=1)
        assert ports_of(replies) == list(range(3, 303))
        assert [reply[211] for reply, _ in replies] == list(range(1, len(replies) + 1))

    @pytest.mark.parametrize(
        ("bottom", "top", "listed"), [(5, 9, [5, 9]), (6, 8, []), (0, 5, [1, 5]), (9, 5, [])]
    )
    def test_a_targeted_poll_gets_its_range(self, bottom, top, listed):
        node = Receiving([1, 5, 9])
        node.receive(art_poll(0x20, bottom, top))
        assert ports_of(node.replies(at=1)) == listed

    def test_two_targeted_polls_in_a_row_are_both_answered(self):
        node = Receiving([1, 5, 9])
        node.receive(art_poll(0x20, 1, 1))
        node.receive(art_poll(0x20, 9, 9))
        assert ports_of(node.replies(at=1)) == [1, 9]

    @pytest.mark.parametrize(("flags", "told"), [(0x02, [0x88]), (0x00, [])])
    def test_a_desk_that_asks_is_told_when_a_merge_begins(self, node, flags, told):
        node.receive(art_dmx(1, RED))
        node.receive(art_poll(flags))
        assert [reply[182] for reply, _ in node.replies(at=1)] == [0x80]
        node.receive(art_dmx(1, BLUE), at=1.5, ip=BACKUP_IP)
        assert [reply[182] for reply, _ in node.replies(at=2)] == told


class TestAddress:
    def test_it_is_answered_but_cannot_readdress_or_rename(self):
        node = Receiving(name="ours")
        node.receive(art_address(0, net_switch=0x85, sw_out=0x87, name=b"theirs"))
        replies = node.replies(at=0)
        assert (ports_of(replies), replies[0][0][26:31]) == ([1], b"ours\0")

    def test_locate_shows_in_the_reply_until_it_is_ended(self, node):
        node.receive(art_address(0x04))
        assert node.replies(at=0)[0][0][23] == 0x50
        node.receive(art_address(0x02), at=1)
        assert node.replies(at=1)[0][0][23] == 0xD0

    def test_merge_mode_is_set_for_one_port(self):
        node = Receiving([1, 2])
        node.receive(art_address(0x10, bind_index=2))
        for universe in (1, 2):
            node.receive(art_dmx(universe, [200]))
            node.receive(art_dmx(universe, [50]), at=0.05, ip=BACKUP_IP)
        assert node.firsts(at=0.1) == [200, 50]
        node.receive(art_address(0x50, bind_index=2), at=0.1)
        assert node.firsts(at=0.1) == [200, 200]

    def test_after_cancel_merge_the_next_desk_is_alone_until_it_is_lost(self, node):
        node.receive(art_dmx(1, RED))
        node.receive(art_dmx(1, BLUE), ip=BACKUP_IP)
        node.receive(art_address(0x01), at=0.1)
        node.receive(art_dmx(1, BLUE), at=0.2, ip=BACKUP_IP)
        node.receive(art_dmx(1, RED), at=0.3)
        assert (node.shown(at=0.4), node.dropped()) == (BLUE, {"merge_cancelled": 1})
        node.shown(at=10.3)
        node.receive(art_dmx(1, RED), at=10.4)
        assert node.shown(at=10.5) == RED
