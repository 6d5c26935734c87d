"""What the receivers of all protocols share: the allow list, their sources, and the counting of drops."""

import functools
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from ipaddress import IPv4Address
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from pixelnode.patch.model import Input, Patch
from pixelnode.protocols.common import MalformedPacketError
from pixelnode.protocols.sacn import DEFAULT_PRIORITY
from pixelnode.sources.batch import Address, Batch
from pixelnode.sources.drops import MAX_UNPATCHED, DropCounters, UnpatchedUniverse
from pixelnode.sources.merging.layer import Layer
from pixelnode.sources.merging.loss import LossRule
from pixelnode.sources.merging.merger import Merger
from pixelnode.sources.sequence import SequenceTracker
from pixelnode.sources.source import Source, Stream
from pixelnode.sources.source_table import SourceTable

# It returns our IP and MAC address as a given desk sees them, or None if there is no route to that desk.
Identify = Callable[[str], tuple[str, bytes] | None]
SourceType = TypeVar("SourceType", bound=Source)

_ADDRESSES_CACHED = 1024


@dataclass(frozen=True, eq=False)
class Setup:
    """What the receive path needs to know of a compiled patch."""

    patch: Patch
    name: str
    fps: float
    universes: tuple[int, ...]
    loss_rules: dict[int, LossRule]  # The universes that are not here hold their last look.
    desk_slots: NDArray[np.intp]
    is_white: NDArray[np.bool_]  # It has an entry for each of `desk_slots`.
    outputs: tuple[tuple[int, int], ...]  # Each one's number of LEDs, and its first place in `desk_slots`.


class Receiver(Generic[SourceType]):
    protocol = ""

    def __init__(self, table: SourceTable, merger: Merger, drops: DropCounters) -> None:
        self._table = table
        self._merger = merger
        self._drops = drops
        self._sources: dict[Hashable, SourceType] = {}  # The protocol says what identifies a source.
        self._unpatched_universes = drops.unpatched[self.protocol]
        self._unpatched = drops.counter(self.protocol, "unpatched")
        self._unused = drops.counter(self.protocol, "unused")

    def configure(self, setup: Setup, now_s: float) -> None:
        self._input: Input = setup.patch.inputs.enabled()[self.protocol]
        networks = self._input.allow
        self._is_restricted = bool(networks)
        self._allows = functools.lru_cache(_ADDRESSES_CACHED)(
            lambda ip: any(IPv4Address(ip) in each for each in networks)
        )
        self._unpatched_universes.clear()
        for stream in self._streams():
            stream.timeout_s = self._input.timeout
            if self._is_restricted and not self._allows(stream.source.ip):
                self._table.remove(stream, "is no longer allowed", now_s)

    def close(self, now_s: float) -> None:
        self._unpatched_universes.clear()
        for stream in self._streams():
            self._table.remove(stream, "is on an input that left the patch", now_s)

    def receive(self, batch: Batch) -> None:
        """Take datagrams from the network. This never raises, whatever they hold."""
        raise NotImplementedError

    def due_replies(self, now_s: float, identify: Identify) -> Iterator[tuple[bytes, Address]]:
        """Yield each reply with its address. If the caller stops early, the rest stays owed."""
        return iter(())

    def _streams(self) -> list[Stream]:
        return [stream for source in self._sources.values() for stream in source.streams.values()]

    def _refuses(self, ip: str, now_s: float) -> bool:
        if not self._is_restricted or self._allows(ip):
            return False
        self._drop("not_allowed", ip, "it is not in the input's `allow` list", now_s)
        return True

    def _admit(
        self,
        identity: Hashable,
        source: SourceType,
        key: int,
        universe: int,
        sequence: int,
        now_s: float,
        priority: int = DEFAULT_PRIORITY,
    ) -> Stream | None:
        tracker = SequenceTracker(sequence, source.shared_counter)
        layer = Layer(universe, priority)
        stream = Stream(source, key, universe, priority, self._input.timeout, now_s, tracker, layer)
        if not self._table.admit(stream, now_s):
            return None
        if self._sources.get(identity) is not source:
            self._sources = {each: known for each, known in self._sources.items() if known.streams}
            self._sources[identity] = source
        return stream

    def _living(self, identity: Hashable) -> SourceType | None:
        """A source that comes back after all its streams were lost does not count, and so starts afresh."""
        source = self._sources.get(identity)
        return source if source and source.streams else None

    def _drop(self, reason: str, ip: str, detail: str, now_s: float) -> None:
        self._drops.drop(self.protocol, reason, ip, detail, now_s)

    def _drop_unpatched(self, universe: int, ip: str, name: str, now_s: float) -> None:
        self._unpatched.count += 1
        if known := self._unpatched_universes.get(universe):
            known.ip = ip
            known.name = name
            known.heard_s = now_s
        elif len(self._unpatched_universes) < MAX_UNPATCHED:
            self._unpatched_universes[universe] = UnpatchedUniverse(ip, name, now_s)

    def _drop_malformed(self, error: MalformedPacketError, ip: str, now_s: float) -> None:
        self._drop(error.reason, ip, str(error), now_s)

    def _drop_late(self, stream: Stream, sequence: int, now_s: float) -> None:
        if sequence == stream.sequence.last:  # A source that counts only its changes is still alive.
            stream.heard_s = now_s
        self._table.universes[stream.universe].drops += 1
        detail = f"universe {stream.universe} got sequence {sequence} after {stream.sequence.last}"
        self._drop("out_of_sequence", stream.source.ip, detail, now_s)
