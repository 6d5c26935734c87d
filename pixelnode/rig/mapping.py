"""The index arrays that tie wire bytes to desk channels.

The levels of all patched universes lie in one buffer, 512 slots each in ascending order of universe.
One more slot at its end is always zero: dark LEDs read that one.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pixelnode.patch.limits import SLOTS
from pixelnode.patch.model import Master
from pixelnode.rig.fixture import COLORS, PlacedFixture
from pixelnode.rig.shapes import HOLE, Indices

NO_COLOR = -1


@dataclass(frozen=True, eq=False)
class Mapping:
    universes: tuple[int, ...]
    slot_of_byte: Indices
    wide_bytes: Indices  # those with 16-bit values, whose fine half is in the next slot
    led_of_byte: NDArray[np.int32]
    color_of_byte: NDArray[np.int8]  # an index into COLORS
    color_of_slot: NDArray[np.int8]  # the same, one more for a dimmer, or NO_COLOR
    address_of_led: Indices  # HOLE where the LED stays dark
    desk_slots: Indices  # the fixtures' slots in patch order, each once
    master_slot: int | None

    @property
    def dark_slot(self) -> int:
        return len(self.universes) * SLOTS


def patched_universes(fixtures: Sequence[PlacedFixture], master: Master | None) -> tuple[int, ...]:
    numbers = {master.universe} if master else set()
    for fixture in fixtures:
        if not fixture.is_skip:
            numbers.update(range(fixture.start[0], fixture.end[0] + 1))
    return tuple(sorted(numbers))


def compile_mapping(fixtures: Sequence[PlacedFixture], master: Master | None) -> Mapping:
    universes = patched_universes(fixtures, master)
    dark_slot = len(universes) * SLOTS
    # A fixture's universes are consecutive, so one shift turns all its addresses into slots.
    shifts = {universe: (row - universe) * SLOTS for row, universe in enumerate(universes)}
    color_of_slot = np.full(dark_slot, NO_COLOR, np.int8)
    slots, wide, colors, addresses, desk_slots = [], [], [], [], [np.empty(0, np.intp)]
    for fixture in fixtures:
        order, form = fixture.look.order, fixture.form
        lit = fixture.pixel_of_led != HOLE
        address_of_led = np.full(fixture.leds, HOLE, np.intp)
        slot_of_byte = np.full((fixture.leds, len(order)), dark_slot, np.intp)
        if not fixture.is_skip:
            shift = shifts[fixture.start[0]]
            address_of_led[lit] = fixture.addresses[fixture.pixel_of_led[lit]]
            for column, color in enumerate(order):
                if (offset := form.offset_of(color)) is not None:
                    slot_of_byte[lit, column] = address_of_led[lit] + shift + offset
            own = fixture.channel_addresses() + shift
            unclaimed = color_of_slot[own] == NO_COLOR
            pixel_colors = np.repeat([f"{COLORS}d".index(color) for color in form.colors], form.depth)
            color_of_slot[own[unclaimed]] = np.tile(pixel_colors, len(fixture.addresses))[unclaimed]
            desk_slots.append(own[unclaimed])
        slots.append(slot_of_byte.ravel())
        wide.append((slots[-1] != dark_slot) & (form.depth == 2))
        colors.append(np.tile(np.array([COLORS.index(color) for color in order], np.int8), fixture.leds))
        addresses.append(address_of_led)

    bytes_of_led = np.repeat([len(each.look.order) for each in fixtures], [each.leds for each in fixtures])
    return Mapping(
        universes=universes,
        slot_of_byte=np.concatenate(slots),
        wide_bytes=np.flatnonzero(np.concatenate(wide)),
        led_of_byte=np.repeat(np.arange(len(bytes_of_led), dtype=np.int32), bytes_of_led),
        color_of_byte=np.concatenate(colors),
        color_of_slot=color_of_slot,
        address_of_led=np.concatenate(addresses),
        desk_slots=np.concatenate(desk_slots),
        master_slot=universes.index(master.universe) * SLOTS + master.channel - 1 if master else None,
    )


def slots_showing(mapping: Mapping, row: int, color: Sequence[int]) -> NDArray[np.uint8]:
    """The levels that make the fixtures of the buffer's `row`th universe show an R, G, B, W colour."""
    return np.array([*color, max(color), 0], np.uint8)[mapping.color_of_slot[row * SLOTS : (row + 1) * SLOTS]]
