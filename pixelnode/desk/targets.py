"""What the pocket desk is asked to send, and how it reaches a patch."""

from dataclasses import replace
from pathlib import Path

from pixelnode.errors import InputError
from pixelnode.loader import rig_from_text
from pixelnode.patch.effects import EFFECTS, EffectValues
from pixelnode.patch.faults import PatchError
from pixelnode.patch.values import Color
from pixelnode.rig.model import Rig

# At this angle an effect moves on level and on upright fixtures alike.
_DIAGONAL = 45.0
PATTERNS = {name: EffectValues(name, direction=_DIAGONAL) for name in EFFECTS} | {
    # A chase follows the wire, so it shows the order of the LEDs.
    "chase": EffectValues("chase"),
    # Earlier releases had a pattern of this name, and scripts may still ask for it.
    "plasma": EffectValues("rainbow", direction="outward"),
}


def values_for(pattern: str | None, color: str | None) -> EffectValues:
    """Return the look that `--pattern` and `--color` ask for. With neither, it is the rainbow."""
    if not color:
        return PATTERNS[pattern or "rainbow"]
    try:
        levels = Color().validate(color)
    except ValueError as error:
        raise InputError(f"--color: {error}") from None
    return replace(PATTERNS[pattern] if pattern else EffectValues(), color=levels)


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
        raise InputError(
            "the patch has no universes to send; give its fixtures `controls`, or play a colour on its page"
        )
    if protocol is None:
        needs_artnet = from_patch and (inputs.sacn is None or rig.mapping.universes[0] == 0)
        protocol = "artnet" if needs_artnet else "sacn"
    settings = inputs.enabled().get(protocol)
    if settings is None:
        raise InputError(f"the patch does not listen for {protocol}; add it to `inputs`")
    return protocol, settings.port, -inputs.offset_of(protocol)
