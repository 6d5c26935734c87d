"""A surface is a set of fixtures that an effect crosses as one, by the real places of their LEDs."""

import functools
import math
import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelnode.patch.effects import EffectValues
from pixelnode.render.effects import Lags, Leds, Shares, chances_of, lags_of, profile_of, profile_steps
from pixelnode.rig.fixture import COLORS, PlacedFixture
from pixelnode.rig.mapping import spread
from pixelnode.rig.model import Rig
from pixelnode.rig.power import Light
from pixelnode.rig.shapes import Points


class _Coloring(NamedTuple):
    """How a fixture turns the levels of a colour into the light of an LED's bytes."""

    order: str
    gamma: float
    extract_white: bool


class _Run(NamedTuple):
    """Neighbouring fixtures on the wire that have the same colouring, so that one look-up serves them."""

    leds: slice  # Among the surface's LEDs.
    wire: slice
    coloring: _Coloring


class Surface:
    def __init__(self, rig: Rig, indices: Sequence[int]) -> None:
        """Take the rig's fixtures at those indices, in patch order."""
        self._rig = rig
        fixtures = [rig.fixtures[index] for index in indices]
        fixture_of_led, in_fixture = spread([each.leds for each in fixtures])
        first_leds = np.array([rig.leds_of(each).start for each in fixtures])
        self._leds = (first_leds[fixture_of_led] + in_fixture).astype(np.int32)
        # An LED's chance follows from its fixture's name, so an edit to another fixture does not change it.
        salts = np.array([zlib.crc32(each.name.lower().encode()) for each in fixtures], np.uint32)
        self._numbers = salts[fixture_of_led] + in_fixture.astype(np.uint32)
        self._pitch = min((each.position.scale if each.position else 1.0 for each in fixtures), default=1.0)
        self._runs = list(_runs(rig, indices))
        self._dark_bytes = np.empty(0, np.intp)
        if not rig.mapping.can_light[self._leds].all():
            own_bytes = np.concatenate([np.arange(run.wire.start, run.wire.stop) for run in self._runs])
            self._dark_bytes = own_bytes[~rig.mapping.can_light[rig.mapping.led_of_byte[own_bytes]]]
        # The lags and the tables are those of these values.
        self._values: EffectValues | None = None
        self._tables: list[Light] = []
        self._lags: Lags = np.empty(0, np.uint16)

    def paint(self, light: Light, values: EffectValues, phase: int) -> None:
        """Write the colour or the effect into this surface's part of the rig's light."""
        if values is not self._values:
            self._prepare(values)
        steps = profile_steps(values.effect, self._lags, phase) if values.effect else self._lags
        for (leds, wire, _), table in zip(self._runs, self._tables, strict=True):
            table.take(steps[leds], 0, light[wire].reshape(-1, table.shape[1]), "clip")
        if len(self._dark_bytes):
            light[self._dark_bytes] = 0

    def _prepare(self, values: EffectValues) -> None:
        old = self._values
        name = values.effect
        if name is None:
            self._lags = np.zeros(len(self._leds), np.uint16)  # A colour's table has one row.
        elif old is None or (old.effect, old.size, old.direction) != (name, values.size, values.direction):
            self._lags = lags_of(name, self._leds_along(values.direction), values.size)
        self._tables = [
            _light_table(name, values.color, values.color2, values.size, run.coloring) for run in self._runs
        ]
        self._values = values

    def write_levels(self, levels: NDArray[np.uint8], values: EffectValues, phase: int) -> None:
        """Write what a desk would send for this surface's LEDs, into a row of R, G, B and W for each LED."""
        if (name := values.effect) is None:
            levels[self._leds] = values.color
            return
        if values is not self._values:
            self._prepare(values)
        profile = np.rint(profile_of(name, values.color, values.color2, values.size))
        levels[self._leds] = profile.take(profile_steps(name, self._lags, phase), 0, mode="clip")

    def _leds_along(self, direction: str | float) -> Leds:
        is_lit = self._rig.mapping.can_light[self._leds]
        places = np.zeros(len(self._leds))
        if is_lit.any():
            places[is_lit] = _places(self._rig.straight_points[self._leds[is_lit]], direction, self._pitch)
        return Leds(places, chances_of(self._numbers))


def _places(points: Points, direction: str | float, pitch: float) -> Shares:
    """Return how far along the direction each point is. Each LED stands in the middle of its own stretch."""
    if direction in ("forward", "backward"):
        distances = np.arange(len(points), dtype=float)
        pitch = 1.0
    elif isinstance(direction, str):
        centre = (points.min(axis=0) + points.max(axis=0)) / 2
        distances = np.hypot(*(points - centre).T)
    else:
        # The stage's y runs downward, so the angle turns clockwise, as that of a fixture's position does.
        distances = points @ (math.cos(math.radians(direction)), math.sin(math.radians(direction)))
    if direction in ("backward", "inward"):
        distances = -distances
    places: Shares = (distances - distances.min() + pitch / 2) / (np.ptp(distances) + pitch)
    return places


@functools.lru_cache(256)
def _light_table(
    name: str | None, color: tuple[int, ...], color2: tuple[int, ...], size: float, coloring: _Coloring
) -> NDArray[np.float32]:
    """Return the effect's profile as the light of an LED's bytes."""
    levels = np.array([color], np.float32) if name is None else profile_of(name, color, color2, size)
    return light_of_colors(levels, *coloring)


def light_of_colors(levels: NDArray[np.float32], order: str, gamma: float, extract_white: bool) -> Light:
    """Take rows of R, G, B and W levels the way of a desk's pixels, and return them in the wire's order."""
    light = levels.copy() if gamma == 1 else 255 * (levels / 255) ** np.float32(gamma)
    if extract_white:
        white = light[:, :3].min(axis=1)
        light[:, :3] -= white[:, np.newaxis]
        light[:, 3] = np.minimum(light[:, 3] + white, 255)
    return np.ascontiguousarray(light[:, [COLORS.index(color) for color in order]])


def _runs(rig: Rig, indices: Sequence[int]) -> Iterator[_Run]:
    run = None
    for index in indices:
        fixture = rig.fixtures[index]
        first_led = run.leds.stop if run else 0
        leds = slice(first_led, first_led + fixture.leds)
        wire = slice(rig.first_bytes[index], rig.first_bytes[index + 1])
        if run and run.wire.stop == wire.start and run.coloring == _coloring_of(fixture):
            run = _Run(slice(run.leds.start, leds.stop), slice(run.wire.start, wire.stop), run.coloring)
            continue
        if run:
            yield run
        run = _Run(leds, wire, _coloring_of(fixture))
    if run:
        yield run


def _coloring_of(fixture: PlacedFixture) -> _Coloring:
    return _Coloring(fixture.look.order, fixture.look.gamma, fixture.look.extract_white)


def whole_rig(rig: Rig) -> Surface:
    return Surface(rig, range(len(rig.fixtures)))
