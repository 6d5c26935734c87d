"""The fast path must decide every packet as the full rules would."""

import gc
import random
import weakref
from unittest import mock

import pytest

from pixelnode.sources.batch import DMX_BUFFER_BYTES, Batch
from tests.support.packets import (
    ART_SYNC,
    BACKUP_CID,
    MAIN_CID,
    PREVIEW,
    TERMINATED,
    art_address,
    art_dmx,
    sacn,
    sacn_draft,
    sacn_sync,
)
from tests.support.receiving import BACKUP_IP, MAIN_IP, Receiving
from tests.support.simulation import batch_of
from tests.support.traffic import Desk

UNIVERSES = (1, 2, 3)
UNPATCHED = 9
CANCEL_MERGE = 0x01
SACN_HEADERS = [
    {},
    {},
    {"priority": 120},
    {"sync": 7},
    {"options": TERMINATED},
    {"options": PREVIEW},
    {"start_code": 0xDD},
]


def frames_of_a_desk(protocol, chance, cid, unrest):
    """Yield the packets of each frame. Now and then the desk changes its ways, or the network errs."""
    header = {}
    size = 512
    numbering = "own"
    count = chance.randrange(256)
    while True:
        if chance.random() < 0.08 * unrest:
            header = chance.choice(SACN_HEADERS)
            size = chance.choice([512, 512, 510, 6])
            numbering = chance.choice(["own", "own", "stuck", "shared"])
        count += 1 if chance.random() > 0.05 * unrest else chance.randrange(256)
        packets = []
        for universe in (*UNIVERSES, UNPATCHED):
            slots = chance.randbytes(size if universe != 3 else min(size, 300))
            count += numbering == "shared"
            number = 0 if numbering == "stuck" else count
            if protocol == "artnet":
                packets.append(art_dmx(universe, slots, number and number % 255 + 1))
            elif size == 6 and not header:
                packets.append(sacn_draft(universe, slots, number & 255))
            else:
                packets.append(sacn(universe, slots, number, cid=cid, **header))
        if chance.random() < 0.02 * unrest:
            chance.shuffle(packets)
        if "sync" in header and chance.random() > 0.2 * unrest:
            packets.append(ART_SYNC if protocol == "artnet" else sacn_sync(7, count, cid))
        if protocol == "artnet" and chance.random() < 0.01 * unrest:
            packets.append(art_address(CANCEL_MERGE))
        first = packets[0]
        lost_doubled_or_cut = ([], [first, first], [first[: chance.randrange(len(first))]])
        yield chance.choice(lost_doubled_or_cut) + packets[1:] if chance.random() < 0.1 * unrest else packets


def state_of(node):
    state = [node.inputs.merger.levels.tobytes(), node.dropped(), node.log]
    for source in node.inputs.table.sources:
        buffer = source.jitter_buffer
        state += [source.ip, source.numbering, buffer.frame_count, list(buffer.arrivals_s)]
        state += [source.assembler.partial_frames, source.assembler.guessed_frames]
        for key, each in source.streams.items():
            state += [key, each.packets, each.heard_s, each.slots, each.priority, each.ended_s]
            state += [each.sequence.last, each.layer.levels, source.sync_state(each)]
    return state


def batch_in_used_buffers(packets, times_s, port=40000):
    """A real buffer still has the bytes of an earlier packet past the end of this one."""
    buffers = b"".join(packet.ljust(DMX_BUFFER_BYTES, b"\xaa") for packet, _ in packets)
    sizes = [len(packet) for packet, _ in packets]
    return Batch(memoryview(buffers), DMX_BUFFER_BYTES, sizes, [(ip, port) for _, ip in packets], times_s)


def count_calls_of_the_full_rules(node, protocol):
    receiver = node.inputs.receivers[protocol]
    receiver._apply_full_rules = mock.Mock(wraps=receiver._apply_full_rules)
    return receiver._apply_full_rules


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("protocol", ["sacn", "artnet"])
def test_a_node_with_the_fast_path_is_always_in_the_state_of_one_without(protocol, seed):
    chance = random.Random(seed)
    unrest = 1 if seed % 2 else 0.2
    fast = Receiving(UNIVERSES)
    slow = Receiving(UNIVERSES)
    slow.inputs.table.headers.remember = lambda *_: None
    fast_calls, slow_calls = (count_calls_of_the_full_rules(node, protocol) for node in (fast, slow))
    desks = {
        MAIN_IP: frames_of_a_desk(protocol, chance, MAIN_CID, unrest),
        BACKUP_IP: frames_of_a_desk(protocol, chance, BACKUP_CID if seed % 5 else MAIN_CID, unrest),
    }
    reloads = {150: {"offset": 1} if protocol == "artnet" else {}, 250: {"allow": MAIN_IP}, 300: {}}
    sent = 0
    at_s = 0
    for frame in range(400):
        at_s += 0.025 if chance.random() > 0.01 * unrest else 12
        present = list(desks)[: 1 + frame // 50 % 2]
        packets = [(each, ip) for ip in present for each in next(desks[ip])]
        times_s = [at_s + index * 1e-5 for index in range(len(packets))]
        cut = chance.randrange(len(packets))  # The node may wake in the middle of a burst.
        for node in (fast, slow):
            if frame in reloads:
                node.load(UNIVERSES, at_s, inputs={protocol: reloads[frame]})
            for part in (slice(cut), slice(cut, None)):
                node.inputs.receivers[protocol].receive(batch_in_used_buffers(packets[part], times_s[part]))
                node.inputs.playout.advance(max(times_s[part], default=at_s))
            node.advance(at_s + 0.01)
        sent += len(packets)
        assert state_of(fast) == state_of(slow), frame
    assert slow_calls.call_count == sent
    assert fast_calls.call_count < sent - 100


@pytest.mark.parametrize(
    "desks",
    [
        [{}],
        [{"order": "shuffled"}],
        [{"sync": True}],
        [{"changing": 0.5}],
        [{"protocol": "artnet"}],
        [{"protocol": "artnet", "sequence": "stuck"}],
        [{}, {"ip": BACKUP_IP, "cid": BACKUP_CID}],
        [{}, {"ip": BACKUP_IP, "cid": BACKUP_CID, "priority": 80}],
    ],
    ids=str,
)
def test_the_fast_path_takes_the_levels_whatever_the_order_the_sync_or_the_number_of_desks(desks):
    chance = random.Random(1)
    sent = sorted(packet for each in desks for packet in Desk(8, **each).send(3, chance))
    node = Receiving(range(1, 9))
    receiver = node.inputs.receivers[sent[0].protocol]
    receiver.receive(batch_of([each for each in sent if each.at_s < 1]))
    full_rules = count_calls_of_the_full_rules(node, sent[0].protocol)
    later = [each for each in sent if each.at_s >= 1]
    receiver.receive(batch_of(later))
    assert full_rules.call_count == sum(each.universe is None for each in later)


def test_an_outranked_desk_causes_no_merge():
    node = Receiving(UNIVERSES)

    def send(frames):
        for frame in frames:
            for universe in UNIVERSES:
                node.receive(sacn(universe, [frame], frame), 2 + frame / 40)
                node.receive(sacn(universe, [200], frame, 80, BACKUP_CID), 2 + frame / 40, BACKUP_IP)
            node.advance(2.01 + frame / 40)

    send(range(10))
    with mock.patch("pixelnode.sources.merging.universe.combine", side_effect=AssertionError):
        send(range(10, 20))
    assert node.firsts(2.5) == [19] * 3


def test_a_twin_desk_at_another_address_is_not_taken_for_the_first():
    node = Receiving(UNIVERSES)
    for frame in range(21):
        for universe in UNIVERSES:
            node.receive(
                sacn(universe, [frame] * 512, frame), frame / 40, MAIN_IP if frame < 20 else BACKUP_IP
            )
        node.advance(frame / 40 + 0.01)
    assert BACKUP_IP in [source.ip for source in node.inputs.table.sources]


@pytest.mark.parametrize("order", [(1, 2, 3, 4), (4, 1, 3, 2)])
def test_a_desk_that_joins_merges_with_the_latest_levels_of_the_first(order):
    node = Receiving((1, 2, 3, 4))
    sizes = {1: 510, 2: 300, 3: 510, 4: 512}
    for frame in range(40):
        packets = [(sacn(each, [frame + each] * sizes[each], frame), MAIN_IP) for each in order]
        node.inputs.sacn.receive(batch_in_used_buffers(packets, [frame / 40] * 4))
        node.advance(frame / 40 + 0.01)
    for number, size in sizes.items():
        assert node.shown(1, number, 512) == [39 + number] * size + [0] * (512 - size)
    node.receive(sacn(2, [0, 200, 0], 0, cid=BACKUP_CID), 1, BACKUP_IP)
    assert node.shown(1.2, 2) == [41, 200, 41]


def test_a_desk_that_keeps_restarting_is_not_kept_in_memory():
    node = Receiving(UNIVERSES)
    sources = weakref.WeakSet()
    for start in range(100):
        for frame in range(8):
            at_s = 10 * start + frame / 40
            packets = [(sacn(each, [1] * 512, frame), MAIN_IP) for each in UNIVERSES]
            node.inputs.sacn.receive(batch_in_used_buffers(packets, [at_s] * 3, 40000 + start))
            node.advance(at_s + 0.01)
        sources.add(node.source)
        node.advance(at_s + 5)
    gc.collect()
    assert len(sources) < 3
    assert not node.inputs.table.headers.by_head
