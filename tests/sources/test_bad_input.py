import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import packets
from tests.support.packets import art_dmx, art_poll, ddp, sacn
from tests.support.receiving import BACKUP_IP, Receiving

VALID = [
    ("sacn", sacn(1, [1, 2, 3], sync=7)),
    ("sacn", sacn(2, [100] * 3, start_code=0xDD)),
    ("sacn", sacn(1, [], options=packets.TERMINATED, sequence=9)),
    ("sacn", packets.sacn_draft(1, [1, 2, 3])),
    ("sacn", packets.sacn_sync(7)),
    ("artnet", art_dmx(1, [1, 2, 3, 4])),
    ("artnet", packets.ART_SYNC),
    ("artnet", art_poll(0x22, 0, 9)),
    ("artnet", packets.art_address(0x01)),
    ("artnet", packets.art_address(0x10, bind_index=2)),
    ("ddp", ddp(508, [1, 2, 3, 4], push=True, timecode=b"TIME")),
    ("ddp", ddp(0, [], flags=2, destination=251)),
    ("ddp", ddp(0, [1, 2, 3], sequence=3)),
]


def still_works(node, at):
    node.shown(at), node.shown(at + 20)
    node.receive(sacn(1, [4, 5, 6], cid=b"a fresh desk's id"[:16]), at + 20)
    return node.shown(at + 20.2) == [4, 5, 6]


@pytest.mark.parametrize(("protocol", "packet"), VALID)
def test_no_truncation_raises(protocol, packet):
    node = Receiving([1, 2])
    for length in range(len(packet) + 1):
        node.receive(packet[:length], protocol=protocol)
    assert still_works(node, at=1)


MUTATIONS = st.lists(
    st.tuples(st.integers(0, 130), st.sampled_from([0, 1, 2, 7, 0x40, 0x80, 0xDD, 255])), max_size=3
)
EVENTS = st.tuples(
    st.sampled_from(VALID), MUTATIONS, st.integers(1, 2), st.sampled_from([0, 0.001, 0.03, 3, 11])
)


@pytest.mark.slow
@settings(max_examples=300)
@given(st.lists(EVENTS, max_size=30), st.booleans())
def test_no_mutation_raises(events, reloads):
    patch = {"on_loss": {"fade": 1}, "merge": "ltp"}
    node, at = Receiving([1, 2], **patch), 0.0
    for count, ((protocol, packet), mutations, desk, pause_s) in enumerate(events):
        mutated = bytearray(packet)
        for offset, value in mutations:
            mutated[offset % len(mutated)] = value
        node.receive(bytes(mutated), at, f"192.0.2.{desk}", protocol)
        if reloads and count % 7 == 3:
            node.load([1, 2 + count % 2], at, **patch)
        at += pause_s
        node.replies(at), node.findings(at)
    assert still_works(node, at)


def test_a_universe_takes_eight_sources_and_then_only_a_better_one():
    node = Receiving()
    for desk in range(1, 10):
        node.receive(sacn(1, [desk]), ip=f"192.0.2.{desk}")
    assert (node.firsts(at=0.1), node.dropped()) == ([8], {"too_many_sources": 1})
    node.receive(sacn(1, [1], priority=101), at=0.1, ip="192.0.2.99")
    assert node.firsts(at=0.2) == [1]


def test_the_network_cannot_grow_the_nodes_state():
    node = Receiving(range(1, 41))
    for count in range(5000):
        ip = f"10.0.{count >> 8}.{count & 255}"
        node.receive(sacn(count % 40 + 1, [1], cid=count.to_bytes(16, "big")), ip=ip)
        node.receive(sacn(1, [1], count, cid=bytes(16), sync=count + 1), ip="10.0.0.0")
        node.receive(sacn(100 + count, [1]), ip=ip)
        node.receive(art_poll(0x02), ip=ip)
        node.receive(ddp(0, [], flags=2, destination=251), ip=ip)
    inputs = node.inputs
    assert len(inputs.table.sources) == 128
    assert len(inputs.drops.unpatched["sacn"]) == 1024
    assert len(inputs.sacn.multicast_universes()) <= 40 + 16
    assert len(node.replies(at=1)) == 32 * 40
    assert len(node.replies(at=1, protocol="ddp")) == 64
    assert len(node.log) <= 100


@pytest.mark.parametrize("packet", [sacn(1, [9]), art_dmx(1, [9]), ddp(0, [9])])
def test_allow_lists(packet):
    node = Receiving(
        inputs={name: {"allow": ["192.0.2.2", "10.0.0.0/8"]} for name in ("sacn", "artnet", "ddp")}
    )
    node.receive(packet)
    node.receive(art_poll())
    assert (node.firsts(at=0.1), node.replies(at=1), node.dropped()["not_allowed"] >= 1) == ([0], [], True)
    node.receive(packet, at=1, ip=BACKUP_IP)
    assert node.firsts(at=1.2) == [9]


def test_arrival_loss_and_each_kind_of_bad_packet_are_logged_once():
    node = Receiving([1, 2])
    for frame in range(50):
        for universe in (1, 2):
            node.receive(sacn(universe, [1], frame, name=b"FOH\x1b[2J\n\xff"), at=frame / 40)
        node.receive(sacn(1, bytes(512))[:222], at=frame / 40)
    node.shown(at=10)
    assert node.log == [
        'new source: sACN "FOH\ufffd[2J\ufffd\ufffd" from 192.0.2.1, first heard on universe 1',
        "ignoring sACN from 192.0.2.1: header claims 512 slots, 96 arrived (repeats are counted, not logged)",
        'source lost: sACN "FOH\ufffd[2J\ufffd\ufffd" from 192.0.2.1 fell silent',
    ]
    assert node.dropped() == {"truncated": 50}
