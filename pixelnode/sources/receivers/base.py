"""What the receivers of all protocols share: the allow list, the senders and the counting."""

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
from pixelnode.sources.framing.sync import SyncHold
from pixelnode.sources.layer import Layer
from pixelnode.sources.receivers.batch import Address, Batch
from pixelnode.sources.receivers.shortcut import Shortcut
from pixelnode.sources.receivers.shortcuts import Shortcuts
from pixelnode.sources.roster import Roster
from pixelnode.sources.senders import Sender
from pixelnode.sources.sequence import Sequence
from pixelnode.sources.streams import Stream
from pixelnode.sources.tally import Stray, Tally
from pixelnode.sources.universe import Fade

# Our IP and MAC address as a given desk sees them, or None if there is no route to it.
Identify = Callable[[str], tuple[str, bytes] | None]
SenderType = TypeVar("SenderType", bound=Sender)


@dataclass(frozen=True, eq=False)
class Setup:
    """What the receiving side needs to know of a compiled patch."""

    patch: Patch
    name: str
    fps: float
    universes: tuple[int, ...]
    fades: dict[int, Fade]  # universes that are not here hold their last look
    desk_slots: NDArray[np.intp]
    is_white: NDArray[np.bool_]  # for each of `desk_slots`
    outputs: tuple[tuple[int, int], ...]  # the LEDs of each, and where in `desk_slots` its first one is


class Receiver(Generic[SenderType]):
    protocol = ""
    _shortcuts: Shortcuts | None = None

    def __init__(self, roster: Roster, tally: Tally) -> None:
        self._roster = roster
        self._tally = tally
        self._senders: dict[Hashable, SenderType] = {}
        self._strays = tally.strays[self.protocol]
        self._unpatched = tally.counter(self.protocol, "unpatched")
        self._unused = tally.counter(self.protocol, "unused")

    def configure(self, setup: Setup, now_s: float) -> None:
        self._input: Input = setup.patch.inputs.enabled()[self.protocol]
        networks = self._input.allow
        self._restricted = bool(networks)
        self._allows = functools.lru_cache(1024)(lambda ip: any(IPv4Address(ip) in each for each in networks))
        self._strays.clear()
        for sender in self._senders.values():
            for stream in list(sender.streams.values()):
                stream.end_shortcut()
                stream.timeout_s = self._input.timeout
                if self._restricted and not self._allows(sender.ip):
                    self._roster.remove(sender, stream, "is no longer allowed", now_s)

    def close(self, now_s: float) -> None:
        self._strays.clear()
        for sender in self._senders.values():
            for stream in list(sender.streams.values()):
                self._roster.remove(sender, stream, "is on an input that left the patch", now_s)

    def receive_batch(self, batch: Batch) -> None:
        if self._shortcuts:
            self._shortcuts.take(batch, self.receive)
        else:
            for packet in batch.datagrams():
                self.receive(*packet)

    def receive(self, datagram: bytes, address: Address, now_s: float) -> Shortcut | None:
        """Never raises, whatever the datagram holds."""
        raise NotImplementedError

    def due_replies(self, now_s: float, identify: Identify) -> Iterator[tuple[bytes, Address]]:
        """The caller may stop early. What it has not taken stays owed."""
        return iter(())

    def _refuses(self, ip: str, now_s: float) -> bool:
        if self._allows(ip):
            return False
        self._drop("not_allowed", ip, "it is not in the input's `allow` list", now_s)
        return True

    def _admit(
        self,
        identity: Hashable,
        sender: SenderType,
        key: int,
        universe: int,
        sequence: int,
        now_s: float,
        priority: int = DEFAULT_PRIORITY,
    ) -> Stream | None:
        counter = Sequence(sequence, sender.run)
        stream = Stream(key, universe, self._input.timeout, now_s, priority, counter, Layer(priority))
        if not self._roster.admit(sender, stream, now_s):
            return None
        if self._senders.get(identity) is not sender:
            self._senders = {each: known for each, known in self._senders.items() if known.streams}
            self._senders[identity] = sender
        return stream

    def _shortcut(self, sender: Sender, stream: Stream, hold: SyncHold) -> Shortcut:
        stream.shortcut = shortcut = Shortcut(stream, len(stream.slots), hold, hold.active, sender.assembler)
        return shortcut

    def _living(self, identity: Hashable) -> SenderType | None:
        """A sender that comes back after all its streams were lost starts afresh."""
        sender = self._senders.get(identity)
        return sender if sender and sender.streams else None

    def _stray(self, universe: int, ip: str, name: str, now_s: float) -> None:
        self._unpatched.count += 1
        if stray := self._strays.get(universe):
            stray.ip, stray.name = ip, name
            stray.heard_s = now_s
        else:
            self._tally.new_stray(self.protocol, universe, Stray(ip, name, now_s))

    def _drop(self, reason: str, ip: str, detail: str, now_s: float) -> None:
        self._tally.drop(self.protocol, reason, ip, detail, now_s)

    def _drop_malformed(self, error: MalformedPacketError, ip: str, now_s: float) -> None:
        self._drop(error.reason, ip, str(error), now_s)

    def _drop_late(self, stream: Stream, ip: str, sequence: int, now_s: float) -> None:
        if sequence == stream.sequence.last:  # a sender that counts only changes still lives
            stream.hear(now_s, stream.slots, packets=0)
        self._roster.universes[stream.universe].drops += 1
        detail = f"universe {stream.universe} got sequence {sequence} after {stream.sequence.last}"
        self._drop("out_of_sequence", ip, detail, now_s)
