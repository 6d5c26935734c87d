"""A simulated node and a pocket desk that feeds it over loopback."""

import math
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from pixelnode.desk.effects import effect_colors
from pixelnode.desk.player import play
from pixelnode.desk.senders import open_sender
from pixelnode.examples import example_patches
from pixelnode.loader import load_rig
from pixelnode.node.network.loopback import LOOPBACK, free_loopback_input, free_port
from pixelnode.patch.model import Inputs, Web
from pixelnode.rig.model import Rig


def demo_rig() -> Rig:
    """On loopback and on free ports, so that it neither hears nor hinders a real show."""
    rig = load_rig(example_patches()["demo"], "pi4")
    sacn = free_loopback_input()
    web = Web(port=free_port(socket.SOCK_STREAM, Web().port))
    return replace(
        rig, patch=rig.patch.model_copy(update={"inputs": Inputs.model_validate({"sacn": sacn}), "web": web})
    )


@contextmanager
def feeding(rig: Rig) -> Iterator[None]:
    assert rig.patch.inputs.sacn
    sender = open_sender("sacn", LOOPBACK, rig.patch.inputs.sacn.port, rig.mapping.universes, 100)
    stop = threading.Event()
    look = partial(effect_colors, "plasma", rig)
    thread = threading.Thread(target=play, args=(rig, look, sender, rig.fps, math.inf, stop), name="desk")
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
