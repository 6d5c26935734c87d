"""Plays a look to a sender at a steady rate."""

import math
import threading
import time
from collections.abc import Callable

from pixelnode.desk.effects import Colors, desk_levels
from pixelnode.desk.senders import Sender
from pixelnode.rig.model import Rig


def play(
    rig: Rig,
    look: Callable[[float], Colors],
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
            levels = desk_levels(rig, look(time.monotonic() - start_s))
            sender.send({universe + universe_shift: slots for universe, slots in levels.items()})
            elapsed_s = time.monotonic() - start_s
            if stop.wait(1 / fps - elapsed_s % (1 / fps)) or time.monotonic() - start_s >= seconds:
                return
    finally:
        sender.close()
