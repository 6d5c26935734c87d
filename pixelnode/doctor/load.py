"""The desk of `doctor --measure`: noise on every channel, to loopback, from a process of its own."""

import itertools
import json
import random
import select
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

from pixelnode.node.network.loopback import LOOPBACK
from pixelnode.patch.limits import SLOTS
from pixelnode.protocols import artnet, ddp, sacn

_LOOKS = 7

# By protocol: the port, and the universes as they are numbered on the network; for DDP, the channels' range.
Plan = Mapping[str, tuple[int, Sequence[int]]]


@contextmanager
def sending(plan: Plan, fps: float) -> Iterator[None]:
    """The process ends when its input closes, so also if this one is killed."""
    command = [sys.executable, "-P", "-m", __spec__.name, json.dumps([plan, fps])]
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True):
        yield


def _packets(protocol: str, numbers: Sequence[int], noise: bytes, frame: int) -> Iterator[bytes]:
    if protocol == "ddp":
        first, count = numbers
        yield from ddp.build_frame(noise * (count // SLOTS) + noise[: count % SLOTS], frame % 15 + 1, first)
    elif protocol == "artnet":
        yield from (artnet.build_dmx(number, frame % 255 + 1, noise) for number in numbers)
    else:
        yield from (sacn.build_data(bytes(16), "doctor", number, frame % 256, noise) for number in numbers)


def _send(plan: Plan, fps: float) -> None:
    looks = [random.randbytes(SLOTS) for _ in range(_LOOKS)]
    start_s = time.monotonic()
    with socket.socket(type=socket.SOCK_DGRAM) as desk:
        for frame in itertools.count():
            for protocol, (port, numbers) in plan.items():
                for packet in _packets(protocol, numbers, looks[frame % _LOOKS], frame):
                    with suppress(OSError):
                        desk.sendto(packet, (LOOPBACK, port))
            if select.select([sys.stdin], [], [], -(time.monotonic() - start_s) % (1 / fps))[0]:
                return


if __name__ == "__main__":
    _send(*json.loads(sys.argv[1]))
