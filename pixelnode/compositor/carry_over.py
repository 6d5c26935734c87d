"""Finds each LED's bytes again after a reload, so that its light and its fade carry over."""

from collections.abc import Hashable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from pixelnode.patch.pairing import pair_up
from pixelnode.rig.fixture import COLORS, PlacedFixture
from pixelnode.rig.model import Rig
from pixelnode.rig.shapes import HOLE, Indices

_Value = TypeVar("_Value", bound=np.generic)
_NONE = -1


class CarryOver:
    def __init__(self, old: Rig, new: Rig) -> None:
        old_bytes = np.full((len(old.points) + 1, len(COLORS)), _NONE, np.int32)
        old_bytes[old.mapping.led_of_byte, old.mapping.color_of_byte] = np.arange(old.first_bytes[-1])
        old_leds = np.where(new.mapping.can_light, _old_leds(old, new), _NONE)
        self._old_bytes = old_bytes[old_leds[new.mapping.led_of_byte], new.mapping.color_of_byte]

    def of(self, values: NDArray[_Value], for_new_leds: float) -> NDArray[_Value]:
        """Take a value for each wire byte of the old rig, and return them for the new one."""
        carried: NDArray[_Value] = np.append(values, np.array(for_new_leds, values.dtype))[self._old_bytes]
        return carried


def _old_leds(old: Rig, new: Rig) -> Indices:
    """A fixture that has neither moved nor been readdressed is itself, whatever its name is now."""
    before = [each for each in old.fixtures if not each.is_skip]
    after = [each for each in new.fixtures if not each.is_skip]
    old_leds = np.full(len(new.points), _NONE)
    for index, partner in pair_up(before, after, (_address_and_place, _name, _address, _place)).items():
        fixture = after[index]
        former = before[partner]
        own = old_leds[new.leds_of(fixture)]
        first_led = old.leds_of(former).start
        # Rows and columns are cropped or padded at their ends.
        height, width = map(min, fixture.shape.cells.shape, former.shape.cells.shape)
        cells = fixture.shape.cells[:height, :width]
        former_cells = former.shape.cells[:height, :width]
        is_in_both = (cells != HOLE) & (former_cells != HOLE)
        own[cells[is_in_both]] = first_led + former_cells[is_in_both]
    return old_leds


def _address_and_place(fixture: PlacedFixture) -> Hashable:
    return _address(fixture), _place(fixture)


def _name(fixture: PlacedFixture) -> Hashable:
    return fixture.name.lower() if fixture.has_written_name else None


def _address(fixture: PlacedFixture) -> Hashable:
    return fixture.start if fixture.has_channels else fixture.controls


def _place(fixture: PlacedFixture) -> Hashable:
    """A fixture that has got another name and another address may still be the same LEDs."""
    return fixture.output, fixture.first_led, fixture.leds
