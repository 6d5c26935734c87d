"""A sender is one desk on one protocol. A stream is what it sends on one universe."""

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pixelnode.protocols.common import TITLES
from pixelnode.protocols.sacn import DEFAULT_PRIORITY
from pixelnode.text import quoted

if TYPE_CHECKING:
    from pixelnode.sources.universe import Universe


class Sender:
    protocol = ""

    def __init__(self, ip: str, name: str = "") -> None:
        self.ip = ip
        self.name = name
        self.streams: dict[Hashable, Stream] = {}
        self.frames = 0
        self.shown_at = -1  # the output frame that its last frame was meant for

    def __str__(self) -> str:
        name = f"{quoted(self.name)} " if self.name else ""
        return f"{TITLES[self.protocol]} {name}from {self.ip}"

    @property
    def incomplete_frames(self) -> int:
        raise NotImplementedError

    def streams_changed(self) -> None:
        """A stream has come or gone."""

    def settle(self, now_s: float, hold_s: float) -> float:
        """Show what has waited long enough, and return when to look again."""
        raise NotImplementedError

    def sync_state(self, stream: "Stream") -> str:
        """One of none, waiting (for a first sync packet), synced and frozen."""
        raise NotImplementedError


class Stream:
    __slots__ = (
        "changed_at",
        "direct",
        "drops_in_a_row",
        "ended_s",
        "forces_sync",
        "heard_s",
        "key",
        "levels",
        "next_priority",
        "packets",
        "priorities_end_s",
        "priority",
        "sender",
        "sequence",
        "slot_priorities",
        "sync_address",
        "timeout_s",
        "universe",
        "waits_until_s",
        "winning",
    )

    def __init__(
        self, sender: Sender, key: Hashable, universe: "Universe", timeout_s: float, now_s: float
    ) -> None:
        self.sender = sender
        self.key = key
        self.universe = universe
        self.timeout_s = timeout_s
        self.heard_s = now_s
        self.ended_s: float | None = None
        self.packets = 0
        self.sequence = 0
        self.drops_in_a_row = 0
        self.sync_address = 0
        self.forces_sync = False

        self.levels = b""  # as long as the longest packet so far
        self.priority = DEFAULT_PRIORITY
        self.next_priority = DEFAULT_PRIORITY  # takes effect with its frame
        self.slot_priorities: bytes | None = None
        self.priorities_end_s = math.inf
        self.waits_until_s: float | None = None  # for per-address priorities, before its levels count
        self.changed_at: NDArray[np.int64] | None = None  # each slot's last change, kept only under LTP

        self.winning = False
        self.direct: memoryview | None = None  # the node's own levels, while there is nothing to merge with
