"""What every driver is. `run` and `doctor` ask the same questions of it, so they say the same."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from pixelnode.diagnosis import Finding
from pixelnode.errors import MachineError
from pixelnode.hardware.boards import Machine
from pixelnode.hardware.bus import Bus

WireBytes = NDArray[np.uint8]
B = TypeVar("B", bound=Bus)


class InUseError(MachineError):
    """Another node has the hardware."""


class HazardError(MachineError):
    """Opening the bus could damage the Pi. Only a change to the patch helps, and no boot setting does."""


class Beat(NamedTuple):
    """From a driver whose hardware keeps its own time."""

    free_at_s: float  # when it can take another frame without waiting
    next_s: float  # when it had best get that


class Driver(ABC, Generic[B]):
    """Opening, sending and closing raise MachineError with the likely cause and the next step."""

    def __init__(self, bus: B) -> None:
        self.bus = bus
        self.beat: Beat | None = None  # set by `send`

    @property
    def trouble(self) -> str | None:
        """Why frames that are sent may not arrive, with the next step. Opening again would not help."""
        return None

    def get_ready(self) -> None:
        """The last frame is over, and the next may be wanted at any moment. It need not be called."""

    @abstractmethod
    def send(self, lines: Sequence[WireBytes]) -> None:
        """Start a frame, and return before it ends. The caller leaves `Bus.frame_s` until the next."""

    @abstractmethod
    def close(self) -> None: ...

    def adapt(self, bus: Bus) -> bool:
        """Take over a changed bus of the same kind without closing, if that can be done."""
        return False

    @classmethod
    def support(cls) -> Finding | None:
        """Whether this Pi's software serves such a bus at all. The frame loop asks, so it must be quick."""
        return None

    @classmethod
    def obstacle(cls, bus: B) -> Finding | None:
        """What would keep the bus from opening, found as quickly and without touching it."""
        return None

    @classmethod
    def advice(cls, bus: B, machine: Machine) -> Iterable[Finding]:
        """About what lets the bus open and then spoils its light. It may take its time."""
        return ()

    @classmethod
    def reach(cls, bus: B) -> Iterable[Finding]:
        """About a receiver on the network. It may take its time."""
        return ()

    @classmethod
    def survey(cls, machine: Machine) -> Iterable[Finding]:
        """What can be said without a patch."""
        return ()

    @classmethod
    def hazard(cls, bus: B) -> str | None:
        """Return the harm that opening the bus would do now, with the fix. Such a bus is never opened."""
        return None

    @classmethod
    def new_risk(cls, bus: B, running: Sequence[Bus]) -> str | None:
        """Return the harm that the bus may do, with the fix, unless a running bus takes the same risk.

        The page may not start such a bus. Whoever writes the patch file may, and gets a warning.
        """
        return None

    @classmethod
    def is_safe_to_try(cls, bus: B) -> bool:
        """Whether `doctor` may open it."""
        return cls.hazard(bus) is None
