"""Counts what is dropped, remembers what is not patched, and words the log lines. All of it is bounded."""

import math
from collections import deque
from dataclasses import dataclass

from pixelnode.protocols.common import TITLES

MAX_STRAYS = 1024
STRAY_MEMORY_S = 10.0
# A kind of bad packet is logged again only after this long without one.
EPISODE_S = 60.0


@dataclass(slots=True)
class Drops:
    count: int = 0
    last_s: float = -math.inf
    ip: str = ""
    detail: str = ""

    def note(self, ip: str, detail: str, now_s: float) -> None:
        self.count += 1
        self.last_s, self.ip, self.detail = now_s, ip, detail


@dataclass(slots=True)
class Stray:
    """A universe that arrives but is not patched."""

    ip: str
    name: str
    heard_s: float


class Tally:
    def __init__(self) -> None:
        self.drops: dict[tuple[str, str], Drops] = {}  # by protocol and reason
        self.strays: dict[str, dict[int, Stray]] = {protocol: {} for protocol in TITLES}
        self.wrong_colors = Drops()  # not dropped: DDP whose type byte does not fit the fixtures
        self.log: deque[str] = deque(maxlen=100)

    def counter(self, protocol: str, reason: str) -> Drops:
        if (protocol, reason) not in self.drops:
            self.drops[protocol, reason] = Drops()
        return self.drops[protocol, reason]

    def drop(self, protocol: str, reason: str, ip: str, detail: str, now_s: float) -> None:
        drops = self.counter(protocol, reason)
        if now_s - drops.last_s > EPISODE_S:
            self.log.append(
                f"ignoring {TITLES[protocol]} from {ip}: {detail} (repeats are counted, not logged)"
            )
        drops.note(ip, detail, now_s)

    def new_stray(self, protocol: str, universe: int, stray: Stray) -> None:
        if len(self.strays[protocol]) < MAX_STRAYS:
            self.strays[protocol][universe] = stray

    def forget_old_strays(self, now_s: float) -> None:
        for strays in self.strays.values():
            for universe in [
                each for each, stray in strays.items() if now_s - stray.heard_s > STRAY_MEMORY_S
            ]:
                del strays[universe]
