"""What a receiver knows of a stream's next packet, once it has taken a steady one by its full rules."""

from dataclasses import dataclass
from typing import NamedTuple

from pixelnode.sources.framing.frame import Packet
from pixelnode.sources.framing.sync import SyncHold
from pixelnode.sources.receivers.batch import Address
from pixelnode.sources.streams import Stream

NEVER_HELD = SyncHold(0)


class Columns(NamedTuple):
    """A batch, cut where a packet of levels would have its parts."""

    heads: tuple[bytes, ...]  # up to the sequence number
    numbers: tuple[int, ...]
    tails: tuple[bytes, ...]  # the rest of the header
    slots: tuple[bytes, ...]  # 512 each, whatever the packet held


@dataclass(slots=True, eq=False)
class Shortcut:
    stream: Stream
    slot_count: int
    hold: SyncHold
    is_held: bool
    pending: list[Packet]
    head: bytes = b""
    tail: bytes = b""
    size: int = 0
    address: Address = ("", 0)
