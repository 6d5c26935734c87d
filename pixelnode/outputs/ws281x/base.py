"""What the library's three kinds of bus share: opening under a lock, and closing with the pins at rest."""

from abc import abstractmethod
from contextlib import suppress
from typing import TypeVar

from pixelnode.diagnosis import Finding
from pixelnode.errors import MachineError
from pixelnode.hardware.kinds.ws281x import LibraryBus
from pixelnode.outputs.driver import Driver
from pixelnode.outputs.locks import DeviceLock
from pixelnode.outputs.ws281x.gpio import Pins
from pixelnode.outputs.ws281x.library import load_library
from pixelnode.outputs.ws281x.session import UNKNOWN_BOARD, Session
from pixelnode.outputs.ws281x.symbols import Encoder

B = TypeVar("B", bound=LibraryBus)


class LibraryDriver(Driver[B]):
    def __init__(self, bus: B) -> None:
        super().__init__(bus)
        self._encoders = [Encoder(line) for line in bus.lines]
        self._lock = self._take_lock()
        try:
            self._session = Session(bus)
        except MachineError:
            self._lock.release()
            raise
        self._pins = Pins(self._session.device.gpio)

    def close(self) -> None:
        with suppress(MachineError):
            self._session.wait()
        self._pins.rest(self.bus.lines)
        self._session.close()
        self._lock.release()

    @abstractmethod
    def _take_lock(self) -> DeviceLock: ...

    @classmethod
    def support(cls) -> Finding:
        try:
            is_known = load_library().knows_this_board
        except MachineError as error:
            return Finding.of_message("library", "error", str(error))
        if not is_known:
            return Finding.of_message("library", "error", UNKNOWN_BOARD)
        return Finding("library", "ok", "rpi-ws281x runs on this board")
