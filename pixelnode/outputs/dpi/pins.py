"""Connects pins to the display, and sees to it that they end low however this process ends."""

import subprocess
from collections.abc import Set
from contextlib import suppress

from pixelnode.hardware.boards import Board
from pixelnode.outputs import pinctrl

# Once the card is closed, the kernel may show its console on the pins. This shell holds the card open, and is
# told of each change of pins. When its input ends, it drives the last ones low, and only then lets go.
_GUARD = (
    "while read -r next; do pins=$next; done; "
    f'[ -z "$pins" ] || {pinctrl.PROGRAM} set "$pins" {" ".join(pinctrl.LOW)}'
)


class Pins:
    def __init__(self, board: Board, card_fd: int) -> None:
        self.connected: Set[int] = frozenset()
        self._function = "a1" if board.name == "pi5" else "a2"
        self._guard = subprocess.Popen(
            ["/bin/sh", "-c", _GUARD],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[card_fd],
            start_new_session=True,
        )

    def connect(self, gpios: Set[int]) -> None:
        """They must be low in the picture that is being scanned."""
        new = gpios - self.connected
        self._tell_guard(self.connected | new)
        pinctrl.set_pins(new, self._function)

    def keep_only(self, gpios: Set[int]) -> None:
        pinctrl.set_pins(self.connected - gpios, *pinctrl.LOW)
        self._tell_guard(self.connected & gpios)

    def close(self) -> None:
        try:
            self.keep_only(frozenset())
        finally:
            self._guard.communicate()

    def _tell_guard(self, gpios: Set[int]) -> None:
        self.connected = gpios
        assert self._guard.stdin
        with suppress(BrokenPipeError):
            self._guard.stdin.write(f"{pinctrl.listed(gpios)}\n".encode())
