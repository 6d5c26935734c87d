"""A simulated node and a pocket desk that feeds it over loopback."""

import math
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial

from pixelnode.desk.effects import effect_colors
from pixelnode.desk.player import play
from pixelnode.desk.senders import open_sender
from pixelnode.examples import example_patches
from pixelnode.loader import load_rig
from pixelnode.patch.model import Inputs, Web
from pixelnode.render.rig import Rig

_LOOPBACK = "127.0.0.1"


def demo_rig() -> Rig:
    """On loopback and on free ports, so that it neither hears nor hinders a real show."""
    rig = load_rig(example_patches()["demo"], "pi4")
    sacn = {"port": _free_port(socket.SOCK_DGRAM, 0), "allow": _LOOPBACK}
    if "lo" in dict(socket.if_nameindex()).values():
        sacn["interface"] = "lo"
    web = Web(port=_free_port(socket.SOCK_STREAM, Web().port))
    return replace(
        rig, patch=rig.patch.model_copy(update={"inputs": Inputs.model_validate({"sacn": sacn}), "web": web})
    )


@contextmanager
def feeding(rig: Rig) -> Iterator[None]:
    assert rig.patch.inputs.sacn
    sender = open_sender("sacn", _LOOPBACK, rig.patch.inputs.sacn.port, rig.mapping.universes, 100)
    stop = threading.Event()
    look = partial(effect_colors, "plasma", rig)
    thread = threading.Thread(target=play, args=(rig, look, sender, rig.fps, math.inf, stop), name="desk")
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def _free_port(kind: socket.SocketKind, preferred: int) -> int:
    with socket.socket(type=kind) as probe:
        if kind == socket.SOCK_STREAM:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        with suppress(OSError):
            probe.bind((_LOOPBACK, preferred))
        if not probe.getsockname()[1]:
            probe.bind((_LOOPBACK, 0))
        return int(probe.getsockname()[1])
