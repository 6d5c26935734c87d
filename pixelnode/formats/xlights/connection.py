"""A model's ControllerConnection: its ports, and what the controller does to its channels."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pixelnode.errors import InputError
from pixelnode.formats.shared.strings import PixelString, Wiring, level_keys
from pixelnode.formats.xlights.drawings import Drawing
from pixelnode.formats.xlights.hints import Hints, read_wire
from pixelnode.formats.xlights.model import Model
from pixelnode.rig.fixture import ChannelForm
from pixelnode.text import quoted

MAX_PORT = 1024
_PORTS_OF_A_REMOTE = 4
_NOT_FOR_PIXELS = ("dmx", "lor", "renard", "pixelnet", "serial", "matrix", "pwm")


@dataclass(frozen=True, order=True)
class Socket:
    """A port, and the smart receiver on it, from 1. Each receiver has wires of its own."""

    port: int
    remote: int = 0

    def __str__(self) -> str:
        return f"port-{self.port}" + (f"-{chr(ord('A') + self.remote - 1)}" if self.remote else "")


@dataclass(frozen=True)
class Levels:
    """What a controller applies to a model that sets nothing."""

    percent: float = 100
    gamma: float = 1


def protocol_of(model: Model) -> str:
    return model.connection.text("Protocol")


def is_on_a_pixel_port(model: Model) -> bool:
    return not any(word in protocol_of(model).lower() for word in _NOT_FOR_PIXELS)


def socket_of(model: Model, string: int) -> Socket | None:
    """Further strings take the following ports, or the following receivers."""
    settings = model.connection
    port, remote = (
        settings.whole("Port", default=0, high=MAX_PORT),
        settings.whole("SmartRemote", default=0, high=26),
    )
    if not port:
        return None
    if not remote:
        return Socket(port + string)
    remotes = min(max(settings.whole("SRMaxCascade"), 1), 27 - remote)
    if settings.flag("SRCascadeOnPort"):
        return Socket(port + string // remotes, remote + string % remotes)
    bank, place = divmod(port - 1, _PORTS_OF_A_REMOTE)
    turn, place = divmod(place + string, _PORTS_OF_A_REMOTE)
    return Socket((bank + turn // remotes) * _PORTS_OF_A_REMOTE + place + 1, remote + turn % remotes)


def pixel_string(
    model: Model, name: str, nodes: range, channel: int, drawing: Drawing, usual: Levels, notes: list[str]
) -> PixelString:
    settings, hints = model.connection, Hints.of(model) or Hints()
    wiring = Wiring(
        nulls=settings.whole("nullNodes", default=0),
        end_nulls=settings.whole("endNullNodes", default=0),
        group=max(settings.whole("groupCount"), 1),
        zigzag=settings.whole("zigZag", default=0),
        reverse=settings.flag("reverse"),
    )
    own = slice(nodes.start, nodes.stop)
    percent = settings.whole("brightness", high=1000) if "brightness" in settings else usual.percent
    keys: dict[str, Any] = {"order": hints.order or _order(model, notes)}
    string = PixelString(
        name,
        channel,
        ChannelForm(model.string_type.colors or "dimmer"),
        wiring.wire(len(nodes) * wiring.group),
        keys | level_keys(model.name, percent, settings.decimal("gamma", usual.gamma), notes),
        places=drawing.points[own],
        cells=None if drawing.cells is None else drawing.cells[own],
        desk_width=wiring.rectangle(len(nodes), drawing.points[own]),
    )
    if not hints.wire:
        return string
    wire = np.pad(read_wire(hints.wire, len(nodes)), (wiring.nulls, wiring.end_nulls), constant_values=-1)
    return replace(string, wire=wire, desk_width=hints.width)


def _order(model: Model, notes: list[str]) -> str:
    """The colours on the wire. A controller takes whatever it gets for RGB or RGBW, and reorders that."""
    sent, order = model.string_type.colors or "rgb", model.connection.text("colorOrder").lower()
    if order and sorted(order) not in (sorted("rgb"), sorted("rgbw")):
        raise InputError(f"its colour order is {quoted(order.upper())}; use R, G, B and W once each")
    if not order:
        return sent
    if len(order) == len(sent):
        return "".join(sent["rgbw".index(color)] for color in order)
    notes.append(
        f"{quoted(model.name)} is sent as {sent.upper()}, but its port is set to {order.upper()}. It is "
        f"taken to have {len(sent)} colours; check its `order`."
    )
    colors = iter(sent.replace("w", "")["rgb".index(color)] for color in order.replace("w", ""))
    return "".join("w" if color == "w" else next(colors) for color in sent)
