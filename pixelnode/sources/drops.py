"""Counts the packets that are dropped, and remembers the universes that arrive but are not patched.

Both are bounded, because anyone on the network can make them grow.
"""

import math
from collections import deque
from dataclasses import dataclass

from pixelnode.protocols.common import TITLES

MAX_UNPATCHED = 1024
UNPATCHED_MEMORY_S = 10.0
# A kind of bad packet is logged again only after this long without one.
EPISODE_S = 60.0


@dataclass(slots=True)
class DropCount:
    count: int = 0
    last_s: float = -math.inf
    ip: str = ""
    detail: str = ""

    def note(self, ip: str, detail: str, now_s: float) -> None:
        self.count += 1
        self.last_s = now_s
        self.ip = ip
        self.detail = detail


@dataclass(slots=True)
class UnpatchedUniverse:
    ip: str
    name: str
    heard_s: float


class DropCounters:
    def __init__(self, log: deque[str]) -> None:
        self.by_reason: dict[tuple[str, str], DropCount] = {}  # The key is the protocol and the reason.
        self.unpatched: dict[str, dict[int, UnpatchedUniverse]] = {protocol: {} for protocol in TITLES}
        self.wrong_colors = DropCount()  # DDP whose type does not fit the fixtures is counted, but used.
        self._log = log

    def counter(self, protocol: str, reason: str) -> DropCount:
        if (protocol, reason) not in self.by_reason:
            self.by_reason[protocol, reason] = DropCount()
        return self.by_reason[protocol, reason]

    def drop(self, protocol: str, reason: str, ip: str, detail: str, now_s: float) -> None:
        counter = self.counter(protocol, reason)
        if now_s - counter.last_s > EPISODE_S:
            self._log.append(
                f"ignoring {TITLES[protocol]} from {ip}: {detail} (repeats are counted, not logged)"
            )
        counter.note(ip, detail, now_s)

    def forget_old_unpatched(self, now_s: float) -> None:
        for universes in self.unpatched.values():
            for number, universe in list(universes.items()):
                if now_s - universe.heard_s > UNPATCHED_MEMORY_S:
                    del universes[number]
