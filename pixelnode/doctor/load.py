"""The desks of `doctor --measure`, which send noise on every channel to loopback.

A show usually has a main desk and a backup desk, so the trial has both. By sACN the backup has a lower
priority, and the node reads its packets but does not show them. Art-Net and DDP have no priorities, so there
the node merges the two desks in every universe, as it would on a stage.

Each desk is a process of its own, so that on a slow Pi neither has to wait for the other's frame.
"""

import itertools
import json
import random
import select
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

from pixelnode.node.network.loopback import LOOPBACK
from pixelnode.patch.limits import SLOTS
from pixelnode.protocols import artnet, ddp, sacn

_LOOKS = 7

# By protocol: the port, and the universes as they are numbered on the network; for DDP, the channels' range.
Plan = Mapping[str, tuple[int, Sequence[int]]]


class Desk(NamedTuple):
    name: str
    ip: str  # Art-Net and DDP tell two desks apart by their addresses.
    priority: int
    phase: float  # The desk sends its frame when this share of each period has passed.

    @property
    def cid(self) -> bytes:
        return self.name.encode().ljust(16, b"\0")


DESKS = (
    Desk("doctor main", LOOPBACK, sacn.DEFAULT_PRIORITY, phase=0.0),
    Desk("doctor backup", "127.0.0.2", sacn.DEFAULT_PRIORITY - 10, phase=0.5),
)


@contextmanager
def sending(plan: Plan, fps: float) -> Iterator[None]:
    """Run the desks. Each ends when its input closes, so they also end if this process is killed."""
    with ExitStack() as processes:
        for desk in DESKS:
            command = [sys.executable, "-P", "-m", __spec__.name, json.dumps([desk, plan, fps])]
            processes.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True))
        yield


def _packets(desk: Desk, protocol: str, numbers: Sequence[int], noise: bytes, frame: int) -> Iterator[bytes]:
    if protocol == "ddp":
        first, count = numbers
        yield from ddp.build_frame(noise * (count // SLOTS) + noise[: count % SLOTS], frame % 15 + 1, first)
    elif protocol == "artnet":
        yield from (artnet.build_dmx(number, frame % 255 + 1, noise) for number in numbers)
    else:
        cid = desk.cid
        for number in numbers:
            yield sacn.build_data(cid, desk.name, number, frame % 256, noise, priority=desk.priority)


def _send(desk: Desk, plan: Plan, fps: float) -> None:
    looks = [random.randbytes(SLOTS) for _ in range(_LOOKS)]
    period_s = 1 / fps
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        # macOS has only one loopback address. From there an sACN backup is still known by its CID.
        with suppress(OSError):
            sock.bind((desk.ip, 0))
        for frame in itertools.count():
            wait_s = (desk.phase * period_s - time.monotonic()) % period_s
            if select.select([sys.stdin], [], [], wait_s)[0]:
                return
            for protocol, (port, numbers) in plan.items():
                for packet in _packets(desk, protocol, numbers, looks[frame % _LOOKS], frame):
                    with suppress(OSError):
                        sock.sendto(packet, (LOOPBACK, port))


def _main(arguments: str) -> None:
    desk, plan, fps = json.loads(arguments)
    _send(Desk(*desk), plan, fps)


if __name__ == "__main__":
    _main(sys.argv[1])
