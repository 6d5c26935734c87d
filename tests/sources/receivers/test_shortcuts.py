"""Batches, which take the quick way, must end up just as the same packets do one by one."""

import gc
import random
import weakref

import pytest

from pixelnode.sources.direct import DirectCopy
from pixelnode.sources.receivers.batch import Batch, Places
from pixelnode.sources.receivers.routine import Routine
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

UNIVERSES = (1, 2, 3)
SACN_WAYS = [
    {},
    {"priority": 120},
    {"sync": 7},
    {"options": TERMINATED},
    {"options": PREVIEW},
    {"start_code": 0xDD},
]


def frames_of_a_desk(protocol, chance, cid, unrest):
    """Steady for a while, then different in some way, with the network's faults on top."""
    way, size, count = {}, 512, chance.randrange(256)
    while True:
        if chance.random() < 0.08 * unrest:
            way, size = chance.choice([{}, *SACN_WAYS]), chance.choice([512, 512, 510, 6])
        count += 1 if chance.random() > 0.05 * unrest else chance.randrange(256)
        packets = []
        for universe in (*UNIVERSES, 9):
            slots = chance.randbytes(size if universe != 3 else min(size, 300))
            if protocol == "artnet":
                packets.append(art_dmx(universe, slots, count % 255 + 1))
            elif size == 6 and not way:
                packets.append(sacn_draft(universe, slots, count & 255))
            else:
                packets.append(sacn(universe, slots, count, cid=cid, **way))
        if chance.random() < 0.02 * unrest:
            chance.shuffle(packets)
        if "sync" in way and chance.random() > 0.2 * unrest:
            packets.append(ART_SYNC if protocol == "artnet" else sacn_sync(7, count, cid))
        if protocol == "artnet" and chance.random() < 0.01 * unrest:
            packets.append(art_address(0x01))
        faults = ([], [packets[0]] * 2, [packets[0][: chance.randrange(len(packets[0]))]])
        yield chance.choice(faults) + packets[1:] if chance.random() < 0.1 * unrest else packets


def state_of(node, ends_routines):
    state = [node.hub.roster.levels.tobytes(), node.dropped(), node.log]
    for sender in node.hub.roster.senders:
        state += [sender.ip, sender.frames, list(sender.arrivals_s), sender.assembler.partial_frames]
        for key, each in sender.streams.items():
            state += [key, each.packets, each.heard_s, each.layer.levels]
            if ends_routines:
                each.end_shortcut()
                state += [each.slots, each.sequence.last]
    return state


def pieces(packets, chance):
    """Cut anywhere, as the node may wake in the middle of a burst."""
    cut = chance.randrange(len(packets)) if chance.random() < 0.3 else 0
    return [part for part in (slice(cut), slice(cut, None)) if packets[part]]


def batch_of(packets, times, port=40000):
    data = b"".join(packet.ljust(640, b"\xaa") for packet, _ in packets)
    return Batch(
        Places(data, 640),
        [len(each) for each, _ in packets],
        [(ip, port) for _, ip in packets],
        times,
    )


@pytest.mark.slow
@pytest.mark.parametrize("unrest", [1, 0.2])
@pytest.mark.parametrize("protocol", ["sacn", "artnet"])
def test_batches_end_up_as_single_packets_do(protocol, unrest, monkeypatch):
    runs, take, copies, copy = [], Routine.take, [], DirectCopy.copy
    monkeypatch.setattr(Routine, "take", lambda *arguments: runs.append(take(*arguments)) or runs[-1])
    monkeypatch.setattr(DirectCopy, "copy", lambda *arguments: copies.append(copy(*arguments)))
    for seed in range(6):
        compare_with_single_packets(protocol, seed, unrest, monkeypatch)
    assert unrest == 1 or min(sum(runs), len(copies)) > 100


def compare_with_single_packets(protocol, seed, unrest, monkeypatch):
    chance, single, batched = random.Random(seed), Receiving(UNIVERSES), Receiving(UNIVERSES)
    desks = {
        MAIN_IP: frames_of_a_desk(protocol, chance, MAIN_CID, unrest),
        BACKUP_IP: frames_of_a_desk(protocol, chance, BACKUP_CID, unrest),
    }
    receiver, long_ways, sent, at = batched.hub.receivers[protocol], [], 0, 0
    monkeypatch.setattr(
        receiver, "receive", lambda *packet, way=receiver.receive: long_ways.append(1) or way(*packet)
    )
    for frame in range(600):
        at += 0.025 if chance.random() > 0.01 * unrest else 12
        if frame % 200 == 199:
            inputs = {
                protocol: {"allow": MAIN_IP}
                if frame == 399
                else {"offset": 1}
                if protocol == "artnet"
                else {}
            }
            for node in (single, batched):
                node.load(UNIVERSES, at, inputs=inputs)
        packets = [(each, ip) for ip in list(desks)[: 1 + frame // 50 % 2] for each in next(desks[ip])]
        times = [at + index * 1e-5 for index in range(len(packets))]
        for part in pieces(packets, chance):
            for (packet, ip), time_s in zip(packets[part], times[part], strict=True):
                single.receive(packet, time_s, ip, protocol)
            receiver.receive_batch(batch_of(packets[part], times[part]))
            if chance.random() < 0.5:
                assert len({node.hub.mixer.advance(times[part][-1]) for node in (single, batched)}) == 1
        sent += len(packets)
        for node in (single, batched):
            node.advance(at + 0.01)
        assert batched.hub.roster.levels.tobytes() == single.hub.roster.levels.tobytes(), frame
        if chance.random() < unrest:  # a look at the streams brings them up to date
            ends_routines = chance.random() < 0.2 * unrest
            assert state_of(batched, ends_routines) == state_of(single, ends_routines), frame
    assert len(long_ways) < 0.9 * sent


def test_a_routine_does_not_take_a_twin_desk_for_its_own():
    node = Receiving(UNIVERSES)
    for frame in range(21):
        ip = MAIN_IP if frame < 20 else BACKUP_IP
        packets = [(sacn(universe, [frame] * 512, frame), ip) for universe in UNIVERSES]
        node.hub.sacn.receive_batch(batch_of(packets, [frame * 0.025] * 3))
        node.advance(frame * 0.025 + 0.01)
    assert BACKUP_IP in [sender.ip for sender in node.hub.roster.senders]


@pytest.mark.parametrize("order", [(1, 2, 3, 4), (4, 1, 3, 2)])
def test_a_desk_that_joins_a_routine_merges_with_its_latest_levels(order):
    node, sizes = Receiving((1, 2, 3, 4)), {1: 510, 2: 300, 3: 510, 4: 512}
    for frame in range(40):
        packets = [(sacn(each, [frame + each] * sizes[each], frame), MAIN_IP) for each in order]
        node.hub.sacn.receive_batch(batch_of(packets, [frame * 0.025] * 4))
        node.advance(frame * 0.025 + 0.01)
    assert node.sender.direct_copy
    for number, size in sizes.items():
        assert node.shown(1, number, 512) == [39 + number] * size + [0] * (512 - size)
    node.receive(sacn(2, [0, 200, 0], 0, cid=BACKUP_CID), 1, BACKUP_IP)
    assert node.shown(1.2, 2) == [41, 200, 41]


def test_a_desk_that_keeps_restarting_is_not_kept_in_memory():
    node, senders = Receiving(UNIVERSES), weakref.WeakSet()
    for start in range(100):
        for frame in range(8):
            packets, at = (
                [(sacn(each, [1] * 512, frame), MAIN_IP) for each in UNIVERSES],
                10 * start + frame / 40,
            )
            node.hub.sacn.receive_batch(batch_of(packets, [at] * 3, 40000 + start))
            node.advance(at + 0.01)
        senders.add(node.sender)
        node.advance(at + 5)
    gc.collect()
    assert len(senders) < 20
