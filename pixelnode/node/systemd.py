"""systemd's notification protocol. Without systemd it does nothing."""

import os
import socket
from contextlib import suppress


class Systemd:
    def __init__(self) -> None:
        address = os.environ.pop("NOTIFY_SOCKET", "")  # our children must not speak for us
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) if address else None
        if self._socket:
            self._socket.setblocking(False)
        self._feed_every_s = int(os.environ.get("WATCHDOG_USEC", 0)) / 4e6
        self._feed_s = 0.0
        self._fed_frames = 0

    def notify(self, message: str) -> None:
        if self._socket:
            with suppress(OSError):
                self._socket.sendto(message.encode(errors="replace"), self._address)

    def feed_watchdog(self, frames_out: int, now_s: float) -> None:
        """Only frames that really went out count as a sign of life."""
        if self._feed_every_s and now_s >= self._feed_s and frames_out != self._fed_frames:
            self._feed_s, self._fed_frames = now_s + self._feed_every_s, frames_out
            self.notify("WATCHDOG=1")
