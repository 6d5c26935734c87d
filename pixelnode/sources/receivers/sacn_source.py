"""An sACN source, whose universes may each name a sync address."""

import math
from collections.abc import Iterable

from pixelnode.protocols.sacn import FORCE_SYNC, SacnHeader
from pixelnode.sources.framing.frame import Frame
from pixelnode.sources.framing.sync import SyncHold
from pixelnode.sources.sequence import SequenceTracker
from pixelnode.sources.source import Source, Stream

SYNC_TIMEOUT_S = 2.5
MAX_SYNC_ADDRESSES = 16  # This limits one source, and also the multicast groups that are joined for all.


class SyncGroup(SyncHold):
    """The universes of one source that name one sync address."""

    def __init__(self) -> None:
        super().__init__(SYNC_TIMEOUT_S)
        self.is_frozen = False  # Its sync packets have stopped, and `freeze_without_sync` is on.
        self.own_sync_s = -math.inf  # When the source itself last sent a sync packet for it.
        self.sequence: SequenceTracker | None = None


class SacnSource(Source):
    protocol = "sacn"

    def __init__(self, ip: str, name: str, freezes: bool) -> None:
        super().__init__(ip, name)
        self.freezes = freezes
        self.groups: dict[int, SyncGroup] = {}
        self._sync_addresses: dict[int, int] = {}  # Each universe's, or 0 if it names none.
        self._forcing: set[int] = set()  # These universes go on when their sync packets stop.

    @property
    def holds(self) -> Iterable[SyncHold]:
        return self.groups.values()

    def follow_sync_fields(self, stream: Stream, header: SacnHeader) -> None:
        """Take the sync address and the Force Synchronization bit of a packet of levels."""
        before = self._group_of(stream)
        self._sync_addresses[stream.key] = header.sync_address
        if header.options & FORCE_SYNC:
            self._forcing.add(stream.key)
        else:
            self._forcing.discard(stream.key)
        if header.sync_address and header.sync_address not in self.groups:
            self._add_group(header.sync_address)
        if before and before is not self._hold_for(stream):
            before.held.pop(stream.key, None)  # E1.31 discards held levels when newer ones need no sync.
        self._route(stream)

    def sync_state(self, stream: Stream) -> str:
        group = self._group_of(stream)
        if group is None:
            return "none"
        if group.is_active:
            return "synced"
        return "frozen" if self._hold_for(stream) else "waiting"

    def leave_sync(self, hold: SyncHold, now_s: float) -> None:
        assert isinstance(hold, SyncGroup)
        hold.is_active = False
        hold.is_frozen = self.freezes
        self._route_streams()
        if going_on := [key for key in hold.held if not hold.is_frozen or key in self._forcing]:
            self._sync_joiner.add(Frame({key: hold.held.pop(key) for key in going_on}, hold.since_s, now_s))

    def _group_of(self, stream: Stream) -> SyncGroup | None:
        return self.groups.get(self._sync_addresses.get(stream.key, 0))

    def _hold_for(self, stream: Stream) -> SyncHold | None:
        group = self._group_of(stream)
        must_wait = group and (group.is_active or (group.is_frozen and stream.key not in self._forcing))
        return group if must_wait else None

    def _add_group(self, address: int) -> None:
        if len(self.groups) >= MAX_SYNC_ADDRESSES:
            used = set(self._sync_addresses.values())
            self.groups = {number: group for number, group in self.groups.items() if number in used}
        if len(self.groups) < MAX_SYNC_ADDRESSES:
            self.groups[address] = SyncGroup()

    def _remove_from_framing(self, stream: Stream) -> None:
        super()._remove_from_framing(stream)
        self._sync_addresses.pop(stream.key, None)
        self._forcing.discard(stream.key)
