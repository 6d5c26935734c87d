"""What the fixtures' control channels and the desk's master do to the light.

The order is a fixture's colour or effect, then its dimmer and strobe, then the master.
"""

import copy
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pixelnode.compositor.phase import RunningPhase, is_moving
from pixelnode.compositor.strobes import Strobes
from pixelnode.patch.effects import BLACK, USUAL_SPEED, WHITE, EffectValues
from pixelnode.patch.limits import SLOTS
from pixelnode.render.renderer import Levels
from pixelnode.render.surface import Surface
from pixelnode.rig.controls import PlacedControls, direction_at, effect_at, speed_at
from pixelnode.rig.mapping import control_slots, slot_of
from pixelnode.rig.model import Rig
from pixelnode.rig.power import Light
from pixelnode.rig.shapes import Indices


class _SharedControls:
    """One address with a colour or an effect, and the surface of all the fixtures that have it."""

    def __init__(self, controls: PlacedControls, first_slot: int, surface: Surface) -> None:
        self.surface = surface
        self.phase = RunningPhase()
        self._names = controls.channels
        self._slots = slice(first_slot, first_slot + len(self._names))
        self._levels = b""
        self._reading: tuple[EffectValues | None, int] = (None, 0)

    def read(self, levels: Levels) -> tuple[EffectValues | None, int]:
        """Return what the channels ask for, or None for the fixtures' own pixels, and the desk's phase."""
        if (own := levels[self._slots].tobytes()) != self._levels:
            self._levels = own
            channels = dict(zip(self._names, own, strict=True))
            self._reading = (
                _values_of(channels),
                256 * channels.get("phase", 0) + channels.get("phase_fine", 0),
            )
        return self._reading


def _values_of(channels: dict[str, int]) -> EffectValues | None:
    effect = effect_at(channels.get("effect", 0))
    color = (channels["red"], channels["green"], channels["blue"], 0) if "red" in channels else None
    if effect is None:
        # Black gives the fixtures back to their pixels. Under an effect it is a colour like any other.
        return EffectValues(color=color) if color and any(color) else None
    if "speed" in channels:
        speed = speed_at(channels["speed"])
    else:
        speed = 0.0 if "phase" in channels else USUAL_SPEED
    return EffectValues(
        effect=effect,
        color=color or WHITE,
        color2=(channels["red2"], channels["green2"], channels["blue2"], 0) if "red2" in channels else BLACK,
        speed=speed,
        size=channels.get("size", 0) / 255,
        direction=direction_at(channels.get("direction", 0)),
    )


class Controls:
    def __init__(self, rig: Rig) -> None:
        self._mapping = rig.mapping
        self._byte_counts = np.diff(rig.first_bytes)
        self._dimmed, self._dimmer_slots = _users(rig, "dimmer")
        self._strobed, strobe_slots = _users(rig, "strobe")
        self._strobe_slots, self._strobe_of_fixture = np.unique(strobe_slots, return_inverse=True)
        self._strobe_addresses = [
            (rig.mapping.universes[slot // SLOTS], slot % SLOTS) for slot in self._strobe_slots.tolist()
        ]
        self._strobes = Strobes(len(self._strobe_slots))
        sharers: dict[PlacedControls, list[int]] = defaultdict(list)
        for index, fixture in enumerate(rig.fixtures):
            if fixture.controls and fixture.controls.gives_light:
                sharers[fixture.controls].append(index)
        self._shared = {
            controls: _SharedControls(
                controls, slot_of(controls, rig.mapping.universes), Surface(rig, indices)
            )
            for controls, indices in sharers.items()
        }
        self._with_effect = [
            each for controls, each in self._shared.items() if "effect" in controls.functions
        ]
        self._all_have_colors = sum(map(len, sharers.values())) == len(rig.fixtures)
        self._has_moving_effect = False
        self._spread_gains: tuple[bytes, Light] = (b"", np.empty(0, np.float32))

    @property
    def is_moving(self) -> bool:
        return self._has_moving_effect or self._strobes.is_any_running

    def take_over(self, old: "Controls") -> None:
        """After a reload, the effects and the strobes at unchanged addresses carry on where they were."""
        phases = {(controls.universe, controls.channel): each.phase for controls, each in old._shared.items()}
        for controls, each in self._shared.items():
            each.phase = copy.copy(phases.get((controls.universe, controls.channel), RunningPhase()))
        theirs = {address: index for index, address in enumerate(old._strobe_addresses)}
        ours = {address: index for index, address in enumerate(self._strobe_addresses) if address in theirs}
        strobes = Strobes(len(self._strobe_slots))
        strobes.take_over(old._strobes, list(ours.values()), [theirs[address] for address in ours])
        self._strobes = strobes

    def advance(self, levels: Levels, is_sent: NDArray[np.bool_], at_s: float, period_s: float) -> bool:
        """Move on to the frame that starts then, and return whether that changes the light."""
        self._has_moving_effect = False
        for each in self._with_effect:
            values = each.read(levels)[0] or _NO_EFFECT
            each.phase.advance(values, at_s)
            self._has_moving_effect |= is_moving(values)
        if not len(self._strobe_slots):
            return self._has_moving_effect
        # A strobe whose universe is no longer sent stays open, whatever `on_loss` holds.
        strobe_values = levels[self._strobe_slots] * is_sent[self._strobe_slots // SLOTS]
        return self._strobes.advance(strobe_values, period_s) or self._has_moving_effect

    def replace_all_pixels(self, levels: Levels) -> bool:
        """Return whether every fixture shows its colour or its effect, so that no pixels need be made."""
        return self._all_have_colors and all(each.read(levels)[0] for each in self._shared.values())

    def apply(self, levels: Levels, light: Light, with_strobes: bool) -> None:
        for each in self._shared.values():
            values, desk_phase = each.read(levels)
            if values:
                each.surface.paint(light, values, each.phase.steps(desk_phase))
        is_strobing = with_strobes and self._strobes.is_any_running
        if len(self._dimmed) or is_strobing:
            gains = np.ones(len(self._byte_counts), np.float32)
            gains[self._dimmed] = levels[self._dimmer_slots] / 255
            if is_strobing:
                gains[self._strobed[self._strobes.is_shut[self._strobe_of_fixture]]] = 0
            if (lowest := gains.min()) < gains.max():
                light *= self._gains_of_bytes(gains)
            elif lowest < 1:
                light *= lowest
        if (master := self._mapping.master_in(levels)) < 1:
            light *= master

    def _gains_of_bytes(self, gains: Light) -> Light:
        """To spread them takes longer than all the rest, and the dimmers mostly stand still."""
        if (key := gains.tobytes()) != self._spread_gains[0]:
            self._spread_gains = key, np.repeat(gains, self._byte_counts)
        return self._spread_gains[1]

    def readings(self, levels: Levels) -> Iterator[tuple[PlacedControls, EffectValues | None, int]]:
        """Yield each address that has a colour or an effect, what it asks for, and the effect's phase."""
        for controls, each in self._shared.items():
            values, desk_phase = each.read(levels)
            yield controls, values, each.phase.steps(desk_phase)

    def shut_dimmers(self, levels: Levels) -> list[int]:
        """Return the indices of the fixtures whose dimmer is at 0."""
        shut: list[int] = self._dimmed[levels[self._dimmer_slots] == 0].tolist()
        return shut


_NO_EFFECT = EffectValues()


def _users(rig: Rig, function: str) -> tuple[Indices, Indices]:
    found = control_slots(rig.fixtures, rig.mapping.universes, function)
    return np.array(list(found), np.intp), np.array(list(found.values()), np.intp)
