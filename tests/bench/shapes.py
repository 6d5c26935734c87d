"""The shapes of traffic that `cpu` times, and the desks that send them.

Every packet is a full universe in which every slot has changed, and each desk sends its frame as one burst.
sACN goes by multicast and Art-Net by unicast. The desks run in a process of their own:
python -m tests.bench.programs shaped_desks SHAPE_AS_JSON SECONDS.
"""

import random
import socket
import time
from typing import NamedTuple

from tests.support.lab import DESK_IP, NODE_IP
from tests.support.packets import BACKUP_CID, MAIN_CID, art_dmx, sacn, sacn_sync

SECOND_DESK_IP = "10.77.0.3"
MAIN_PRIORITY = 100
# A receiver first has to find the desk's frames and fill its caches, and a show does not pay for that again.
WARM_UP_S = 1.0
# A patched universe is the sync address, so that every receiver has joined its group and reads the packet.
_SYNC_ADDRESS = 1
_SACN_SEQUENCE_OFFSET = 111
_ARTNET_SEQUENCE_OFFSET = 12
_SLOTS = 512


class Shape(NamedTuple):
    title: str
    universes: int
    # The most processor time that the node may take, as a multiple of release 0.2's.
    target: float | None = None
    protocol: str = "sacn"
    fps: int = 44
    second_desk_priority: int | None = None
    is_shuffled: bool = False
    has_sync: bool = False
    has_sequence_numbers: bool = True
    # The chance that a universe changes in a frame. The desk leaves out the universes that do not.
    changing_share: float = 1.0

    @property
    def desks(self):
        return 1 if self.second_desk_priority is None else 2

    @property
    def winning_desks(self):
        return 2 if self.second_desk_priority == MAIN_PRIORITY else 1


SHAPES = {
    "backup": Shape("a main desk and a backup desk of lower priority", 120, 0.4, second_desk_priority=90),
    "shuffled": Shape("one desk that shuffles them", 120, 0.9, is_shuffled=True),
    "sync": Shape("one desk with sync", 120, 0.9, has_sync=True),
    "tidy120": Shape("one tidy desk", 120, 1.15),
    "tidy256": Shape("one tidy desk", 256, 1.15),
    "tidy32": Shape("one tidy desk", 32, 1.1),
    "equal": Shape("two desks of equal priority", 120, 1.0, second_desk_priority=MAIN_PRIORITY),
    "changed": Shape("one desk that sends only the half that changed", 120, 1.0, changing_share=0.5),
    "artnet": Shape(
        "one Art-Net desk without sequence numbers", 120, 1.0, protocol="artnet", has_sequence_numbers=False
    ),
}


class _Desk:
    def __init__(self, shape, ip, cid, priority):
        self._shape = shape
        self._cid = cid
        self._random = random.Random(cid)  # Every receiver gets the same traffic.
        self._universes = range(1, shape.universes + 1)
        self._packets = {universe: self._blank_packet(universe, priority) for universe in self._universes}
        self._packet_counts = dict.fromkeys(self._universes, 0)
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind((ip, 0))

    def prepare(self, frame):
        """Return the frame's data packets with their addresses, so that the burst itself only has to send."""
        shape = self._shape
        universes = [
            universe
            for universe in self._universes
            if frame == 0 or self._random.random() < shape.changing_share
        ]
        if shape.is_shuffled:
            self._random.shuffle(universes)
        slots = self._random.randbytes(_SLOTS)
        return [(self._next_packet(universe, slots), self._address(universe)) for universe in universes]

    def send(self, frame, packets):
        for packet, address in packets:
            self._socket.sendto(packet, address)
        if self._shape.has_sync:
            self._socket.sendto(sacn_sync(_SYNC_ADDRESS, frame, self._cid), self._address(_SYNC_ADDRESS))

    def _blank_packet(self, universe, priority):
        if self._shape.protocol == "artnet":
            return bytearray(art_dmx(universe, bytes(_SLOTS)))
        sync_address = _SYNC_ADDRESS if self._shape.has_sync else 0
        return bytearray(sacn(universe, bytes(_SLOTS), priority=priority, cid=self._cid, sync=sync_address))

    def _next_packet(self, universe, slots):
        packet = self._packets[universe]
        count = self._packet_counts[universe]
        self._packet_counts[universe] += 1
        packet[-_SLOTS:] = slots
        if self._shape.protocol == "sacn":
            packet[_SACN_SEQUENCE_OFFSET] = count % 256
        elif self._shape.has_sequence_numbers:
            packet[_ARTNET_SEQUENCE_OFFSET] = count % 255 + 1
        return packet

    def _address(self, universe):
        if self._shape.protocol == "artnet":
            return NODE_IP, 6454
        return f"239.255.{universe >> 8}.{universe & 255}", 5568


def send_shape(shape, seconds):
    """Print how many data packets have been sent, once after the warm-up and once at the end."""
    desks = [_Desk(shape, DESK_IP, MAIN_CID, MAIN_PRIORITY)]
    if shape.desks == 2:
        desks.append(_Desk(shape, SECOND_DESK_IP, BACKUP_CID, shape.second_desk_priority))
    warm_up_frames = round(WARM_UP_S * shape.fps)
    sent = 0
    start_s = time.monotonic()
    for frame in range(warm_up_frames + round(seconds * shape.fps)):
        if frame == warm_up_frames:
            print(sent, flush=True)
        for turn, desk in enumerate(desks):
            packets = desk.prepare(frame)
            # Two real desks do not send at the same moment, so the second one is half a period behind.
            due_s = start_s + (frame + turn / len(desks)) / shape.fps
            time.sleep(max(0, due_s - time.monotonic()))
            desk.send(frame, packets)
            sent += len(packets)
    print(sent, flush=True)
