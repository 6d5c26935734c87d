"""Levels to wire bytes, in whole-array steps.

The first steps turn levels into light: gamma, then white extraction. The compositor may then change that
light. The last steps are the master, white balance and brightness, and the current limits. Light stays
fractional throughout and is rounded once, at the end. A step that the patch does not use is skipped.

Every route multiplies in the same order: the desk's master, the page's master, and then the gains. Another
order rounds some halves the other way, and a snapshot would then be one level off its look.
"""

from collections.abc import Callable
from dataclasses import fields
from functools import partial

import numpy as np
from numpy.typing import NDArray

from pixelnode.render.gather import Gather
from pixelnode.render.limiter import Limiter
from pixelnode.rig.fixture import COLORS, Look, PlacedFixture
from pixelnode.rig.model import Rig
from pixelnode.rig.power import Light
from pixelnode.rig.shapes import Indices

Levels = NDArray[np.uint8]

# Counting with the bits reversed spreads a fraction's bright frames as evenly as can be.
_DITHER_STEPS = [int(f"{step:08b}"[::-1], 2) for step in range(256)]
# An odd step near 256 / golden ratio, so that neighbouring LEDs do not blink together.
_DITHER_STAGGER = 159
_HIGHEST_THRESHOLD = 255.5 / 256
_FINE_STEPS = 257  # of 16 bits, in one step of 8
_HALF_A_FINE_STEP = 0.5 / _FINE_STEPS
# A look-up widens each byte to an index of eight. In blocks of this size, those stay in the cache.
_BLOCK_BYTES = 16_384
# The table has the first three in it. The others bear only on the current, which the limiter looks after.
_KNOWN_TO_THE_TABLE = {"order", "gamma", "gains", "full_ma", "idle_ma", "volts", "supply"}


class Renderer:
    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._mapping = mapping = rig.mapping
        size = len(mapping.slot_of_byte)
        self._bytes = bytearray(size)  # whose translate() is faster than any look-up in NumPy
        self.wire: NDArray[np.uint8] = np.frombuffer(self._bytes, np.uint8)
        # What each output's driver gets. `wire` has a byte for each colour, whatever the chip.
        self.lines = [self.wire[output.wire] for output in rig.outputs]
        self._fine: list[tuple[slice, NDArray[np.uint16]]] = []
        for index, output in enumerate(rig.outputs):
            if output.chip.bytes_per_color > 1:
                self._fine.append((output.wire, np.zeros(len(self.lines[index]), ">u2")))
                self.lines[index] = self._fine[-1][1].view(np.uint8)
        self._gather = Gather(rig)
        self._codes: Levels = np.zeros(size, np.uint8)
        self._light: Light = np.zeros(size, np.float32)
        self._rounded: Light = np.zeros(size, np.float32)

        gammas = {gamma: row for row, gamma in enumerate({each.look.gamma for each in rig.fixtures})}
        self._curves = np.concatenate([255 * (np.arange(256) / 255) ** gamma for gamma in gammas]).astype("f")
        self._curve_of_byte = None
        if len(gammas) > 1:
            self._curve_of_byte = self._per_byte(lambda each: 256 * gammas[each.look.gamma]).astype(np.intp)
        self._blocks = [slice(start, start + _BLOCK_BYTES) for start in range(0, size, _BLOCK_BYTES)]
        self._wide_slots = mapping.slot_of_byte[mapping.wide_bytes]
        self._wide_gammas = self._per_byte(lambda each: each.look.gamma)[mapping.wide_bytes]
        self._extracting = self._extracting_bytes()

        fixture_of_byte = np.repeat(np.arange(len(rig.fixtures)), [each.byte_count for each in rig.fixtures])
        gains = np.array([each.look.gains for each in rig.fixtures], np.float32)
        gain_of_byte = gains[fixture_of_byte, mapping.color_of_byte]
        self._gains = gain_of_byte if (gain_of_byte != 1).any() else None

        dithered = self._per_byte(lambda each: each.look.dither).astype(bool)
        self._dithered = np.flatnonzero(dithered)
        self._dither_phases = (mapping.led_of_byte[self._dithered] * _DITHER_STAGGER).astype(np.uint8)
        self._frames = 0
        self.dithers = bool(len(self._dithered))
        self._thresholds = np.where(dithered, _HIGHEST_THRESHOLD, 0.5).astype("f") if self.dithers else None

        self.power = rig.power
        # Not a method, or each reload would leave the old rig in a cycle, for a collection that rarely comes.
        highest = partial(
            _highest, self._light, self._rounded, self._thresholds, [at for at, _ in self._fine]
        )
        self.limiter = Limiter(self.power, self._light, self._rounded, highest)
        self._table = self._one_table()

    def render(self, levels: Levels, master: float = 1.0) -> None:
        """Fill `wire` from the desk's pixels, under the desk's master and the given one."""
        desk_master = self._mapping.master_in(levels)
        if self._table and desk_master == master == 1:
            self._gather.fill(levels, self.wire)
            self._bytes[:] = self._bytes.translate(self._table)
        else:
            self.fill_light(levels, self._light)
            if desk_master != 1:
                self._light *= desk_master
            self.render_light(self._light, master)

    def levels_showing(self, light: Light) -> Levels:
        """Return the levels from which `fill_light` makes that light, as nearly as the channels allow."""
        mapping = self._mapping
        light = light.copy()
        light[self._extracting[:3]] += light[self._extracting[3]]
        shares = (light / 255).clip(0, 1) ** (1 / self._per_byte(lambda each: each.look.gamma))
        levels = np.zeros(mapping.dark_slot + 1, np.uint8)
        levels[mapping.slot_of_byte] = np.rint(255 * shares)
        levels[self._wide_slots], levels[self._wide_slots + 1] = np.divmod(
            np.rint(65535 * shares[mapping.wide_bytes]), 256
        )
        levels[mapping.dark_slot] = 0
        return levels

    def fill_light(self, levels: Levels, light: Light) -> None:
        """Write the light of the desk's pixels, before any master, brightness or limit."""
        self._gather.fill(levels, self._codes)
        codes = self._codes
        offsets = self._curve_of_byte
        for block in self._blocks:
            entries = codes[block] if offsets is None else codes[block] + offsets[block]
            self._curves.take(entries, None, light[block], "clip")
        if len(self._wide_slots):
            values = levels[self._wide_slots] * 256.0 + levels[self._wide_slots + 1]
            light[self._mapping.wide_bytes] = 255 * (values / 65535) ** self._wide_gammas
        if self._extracting.size:
            colors = light[self._extracting[:3]]
            white = colors.min(axis=0)
            light[self._extracting[:3]] = colors - white
            light[self._extracting[3]] = white

    def render_light(self, light: Light, master: float) -> None:
        """Fill `wire` from light, which is left as it is."""
        if master != 1:
            light = np.multiply(light, master, out=self._light)
        if self._gains is not None:
            light = np.multiply(light, self._gains, out=self._light)
        if not (self.dithers or self._fine or self.limiter.needed):
            np.add(light, 0.5, out=self.wire, casting="unsafe")  # The cast rounds down.
            return
        if light is not self._light:
            self._light[:] = light  # The limiter reads it there.
        rounded = self._rounded
        np.add(light, 0.5, out=rounded)
        if self.dithers:
            self._frames += 1
            steps = self._dither_phases + np.uint8(_DITHER_STEPS[self._frames & 255])
            rounded[self._dithered] = light[self._dithered] + (steps + np.float32(0.5)) / 256
        for place, _ in self._fine:
            np.add(light[place], _HALF_A_FINE_STEP, out=rounded[place])
        if self.limiter.needed:
            self.limiter.limit()
        for place, values in self._fine:
            values[:] = rounded[place] * _FINE_STEPS
            rounded[place] += 0.5 - _HALF_A_FINE_STEP
        self.wire[:] = rounded  # the cast rounds down

    def _one_table(self) -> bytes | None:
        """In most patches every byte takes the same steps by itself, and these fold into one look-up."""
        gains = np.ones(1, np.float32) if self._gains is None else self._gains
        is_uniform = self._curve_of_byte is None and gains.min() == gains.max()
        if not is_uniform or len(self._wide_slots) or self.limiter.needed:
            return None
        if not all(map(_folds_into_a_table, {each.look for each in self._rig.fixtures})):
            return None
        return bytes((self._curves * gains[0] + np.float32(0.5)).astype(np.uint8))

    def _per_byte(self, value_of: Callable[[PlacedFixture], float]) -> NDArray[np.float64]:
        fixtures = self._rig.fixtures
        return np.repeat([float(value_of(each)) for each in fixtures], [each.byte_count for each in fixtures])

    def _extracting_bytes(self) -> Indices:
        """Four rows: the R, G, B and W byte of each LED whose white we work out."""
        extracts = self._per_byte(lambda each: each.look.extract_white).astype(bool)
        colors = self._mapping.color_of_byte
        return np.array([np.flatnonzero(extracts & (colors == color)) for color in range(len(COLORS))])


def _highest(light: Light, rounded: Light, thresholds: Light | None, fine: list[slice], part: slice) -> Light:
    """Judging by the most that dithering can reach keeps the limiter's verdict steady."""
    if any(place.start <= part.start < place.stop for place in fine):
        return rounded[part]
    return np.floor(rounded[part] if thresholds is None else light[part] + thresholds[part])


def _folds_into_a_table(look: Look) -> bool:
    """Any setting that the table does not know takes the full steps, so a new one cannot be ignored."""
    return not any(getattr(look, each.name) for each in fields(look) if each.name not in _KNOWN_TO_THE_TABLE)
