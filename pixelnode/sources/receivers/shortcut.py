"""What a receiver knows of a stream's next packet, once it has taken a steady one by its full rules."""

from dataclasses import dataclass

from pixelnode.sources.framing.assembler import FrameAssembler
from pixelnode.sources.framing.sync import SyncHold
from pixelnode.sources.receivers.batch import Address
from pixelnode.sources.streams import Stream

NEVER_HELD = SyncHold(0)


@dataclass(slots=True, eq=False)
class Shortcut:
    stream: Stream
    slot_count: int
    hold: SyncHold
    is_held: bool
    assembler: FrameAssembler
    head: bytes = b""  # the header up to the sequence number
    tail: bytes = b""  # and after it
    size: int = 0
    address: Address = ("", 0)
