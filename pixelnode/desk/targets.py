"""What the pocket desk is asked to send, and how it reaches a patch."""

from pathlib import Path

import numpy as np

from pixelnode.desk.effects import Colors
from pixelnode.errors import InputError
from pixelnode.loader import rig_from_text
from pixelnode.patch.faults import PatchError
from pixelnode.patch.values import Color
from pixelnode.rig.model import Rig

NAMED_COLORS = {"red": "ff0000", "green": "00ff00", "blue": "0000ff", "white": "ffffff", "black": "000000"}


def parse_color(text: str) -> Colors:
    try:
        return np.array(Color().validate(NAMED_COLORS.get(text.lower(), text)), np.uint8)
    except ValueError as error:
        raise InputError(f"--color: {error}") from None


def plain_strip(universe: int, pixels: int) -> Rig:
    text = f"outputs: [{{driver: virtual, fixtures: [{{pixels: {pixels}, universe: {universe}}}]}}]"
    try:
        return rig_from_text(text, Path("strip"))
    except PatchError as error:
        raise InputError(f"the strip {error.faults[0].message}") from None


def route_for(rig: Rig, protocol: str | None, from_patch: bool) -> tuple[str, int | None, int]:
    """The protocol, its port, and what to add to the patch's universes to get those on the wire."""
    inputs = rig.patch.inputs
    if not rig.mapping.universes:
        raise InputError("the patch has no universes to send")
    if protocol is None:
        needs_artnet = from_patch and (inputs.sacn is None or rig.mapping.universes[0] == 0)
        protocol = "artnet" if needs_artnet else "sacn"
    settings = inputs.enabled().get(protocol)
    if settings is None:
        raise InputError(f"the patch does not listen for {protocol}; add it to `inputs`")
    return protocol, settings.port, -inputs.offset_of(protocol)
