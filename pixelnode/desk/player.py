"""Plays a look to a sender at a steady rate."""

import math
import threading
import time

from pixelnode.desk.look import DeskLook
from pixelnode.desk.senders import Sender


def play(
    look: DeskLook,
    sender: Sender,
    fps: float,
    seconds: float = math.inf,
    stop: threading.Event | None = None,
    universe_shift: int = 0,
) -> None:
    stop = stop or threading.Event()
    start_s = time.monotonic()
    try:
        while True:
            levels = look.universes_at(time.monotonic() - start_s)
            sender.send({universe + universe_shift: slots for universe, slots in levels.items()})
            elapsed_s = time.monotonic() - start_s
            if stop.wait(1 / fps - elapsed_s % (1 / fps)) or time.monotonic() - start_s >= seconds:
                return
    finally:
        sender.close()
