"""A stream is what one sender sends on one universe."""

from dataclasses import dataclass
from typing import Protocol

from pixelnode.sources.layer import Layer
from pixelnode.sources.sequence import Sequence

# A desk's universes end a little apart, yet must all go in one frame.
ENDING_S = 0.010


class Bookkeeper(Protocol):
    """Takes a stream's packets in its place, and knows more of them than it does."""

    def book(self) -> None: ...
    def close(self) -> None: ...


@dataclass(slots=True, eq=False)
class Stream:
    """The newest that has been heard of it. Its layer follows, frame by frame, as that is shown."""

    key: int
    universe: int
    timeout_s: float
    _heard_s: float
    priority: int
    sequence: Sequence
    layer: Layer
    slots: bytes = b""  # like `sequence`, it stands still during a routine
    ended_s: float | None = None
    shortcut: object = None  # the one that is valid for its next packet
    routine: Bookkeeper | None = None
    _packets: int = 0

    @property
    def heard_s(self) -> float:
        if self.routine:
            self.routine.book()
        return self._heard_s

    @property
    def packets(self) -> int:
        if self.routine:
            self.routine.book()
        return self._packets

    @property
    def end_s(self) -> float:
        return self.heard_s + self.timeout_s if self.ended_s is None else self.ended_s + ENDING_S

    def hear(self, now_s: float, slots: bytes, packets: int = 1) -> None:
        self._heard_s, self.slots = now_s, slots
        self._packets += packets

    def end_shortcut(self) -> None:
        if self.routine:
            self.routine.close()
        self.shortcut = None
