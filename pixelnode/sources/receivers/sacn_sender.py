"""An sACN sender, whose universes may each name a sync address."""

import math
from collections.abc import Iterable

from pixelnode.protocols.sacn import FORCE_SYNC, SacnHeader
from pixelnode.sources.framing.frame import Frame
from pixelnode.sources.framing.sync import SyncHold
from pixelnode.sources.senders import Sender
from pixelnode.sources.sequence import Sequence
from pixelnode.sources.streams import Stream

SYNC_LAPSE_S = 2.5
MAX_SYNC_ADDRESSES = 16  # of one sender, and of all senders as groups to join


class SyncGroup(SyncHold):
    def __init__(self) -> None:
        super().__init__(SYNC_LAPSE_S)
        self.frozen = False
        self.own_sync_s = -math.inf
        self.sequence: Sequence | None = None


class SacnSender(Sender):
    protocol = "sacn"

    def __init__(self, ip: str, name: str, freezes: bool) -> None:
        super().__init__(ip, name)
        self.freezes = freezes
        self.groups: dict[int, SyncGroup] = {}
        self._addresses: dict[int, int] = {}  # of the universes that name one
        self._forcing: set[int] = set()  # universes that go on when sync stops

    @property
    def holds(self) -> Iterable[SyncHold]:
        return self.groups.values()

    def remove(self, stream: Stream) -> None:
        super().remove(stream)
        self._addresses.pop(stream.key, None)
        self._forcing.discard(stream.key)

    def settle(self, now_s: float) -> float:
        for group in self.groups.values():
            if group.has_lapsed(now_s):
                group.active, group.frozen = False, self.freezes
                going_on = [key for key in group.held if not group.frozen or key in self._forcing]
                if going_on:
                    self.queue(Frame({key: group.held.pop(key) for key in going_on}, group.since_s, now_s))
        return self.assembler.settle(now_s)

    def sync_state(self, stream: Stream) -> str:
        group = self.groups.get(self._addresses.get(stream.key, 0))
        if group is None:
            return "none"
        is_frozen = group.frozen and stream.key not in self._forcing
        return "synced" if group.active else "frozen" if is_frozen else "waiting"

    def holds_for_sync(self, header: SacnHeader, slots: bytes, now_s: float) -> bool:
        """Take the slots if they must wait for a sync packet."""
        universe, forces = header.universe, header.options & FORCE_SYNC
        if header.sync_address != self._addresses.get(universe, 0):
            self._move_to_group(universe, header.sync_address)
        (self._forcing.add if forces else self._forcing.discard)(universe)
        group = self.groups.get(header.sync_address)
        if group and (group.active or (group.frozen and not forces)):
            group.hold(universe, slots, now_s)
            return True
        if group:
            group.held.pop(universe, None)
        return False

    def _move_to_group(self, universe: int, address: int) -> None:
        if old := self.groups.get(self._addresses.get(universe, 0)):
            old.held.pop(universe, None)
        self._addresses[universe] = address
        if address and address not in self.groups:
            if len(self.groups) >= MAX_SYNC_ADDRESSES:
                used = set(self._addresses.values())
                self.groups = {number: group for number, group in self.groups.items() if number in used}
            if len(self.groups) < MAX_SYNC_ADDRESSES:
                self.groups[address] = SyncGroup()
