"""A stream is what one sender sends on one universe."""

from dataclasses import dataclass

from pixelnode.sources.layer import Layer
from pixelnode.sources.sequence import Sequence

# A desk's universes end a little apart, yet must all go in one frame.
ENDING_S = 0.010


@dataclass(slots=True, eq=False)
class Stream:
    """The newest that has been heard of it. Its layer follows, frame by frame, as that is shown."""

    key: int
    universe: int
    timeout_s: float
    heard_s: float
    priority: int
    sequence: Sequence
    layer: Layer
    slots: bytes = b""
    packets: int = 0
    ended_s: float | None = None
    shortcut: object = None  # the one that is valid for its next packet

    @property
    def end_s(self) -> float:
        return self.heard_s + self.timeout_s if self.ended_s is None else self.ended_s + ENDING_S
