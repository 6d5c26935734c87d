"""The index arrays that tie wire bytes to desk channels.

The levels of all patched universes lie in one buffer, 512 slots each in ascending order of universe.
One more slot at its end is always zero: dark LEDs read that one.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pixelnode.patch.limits import SLOTS
from pixelnode.patch.model import Master
from pixelnode.rig.fixture import COLORS, ChannelForm, PlacedFixture
from pixelnode.rig.shapes import HOLE, Indices

NO_COLOR = _NO_CHANNEL = -1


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


@dataclass(frozen=True, eq=False)
class Claims:
    """Every channel of every fixture, in patch order. Several may claim one slot."""

    slots: Indices
    fixtures: Indices  # whose claim it is
    places: Indices  # in its pixel
    first_of_slot: Indices  # the first claim on each slot, or the number of claims if there is none

    @classmethod
    def of(cls, fixtures: Sequence[PlacedFixture], universes: Sequence[int]) -> "Claims":
        fixture_of_pixel, _ = _spread([len(each.addresses) for each in fixtures])
        pixels, places = _spread(np.array([each.form.width for each in fixtures])[fixture_of_pixel])
        slots = _slots(np.concatenate([each.addresses for each in fixtures]), universes)[pixels] + places
        first_of_slot = np.full(len(universes) * SLOTS, len(slots))
        np.minimum.at(first_of_slot, slots, np.arange(len(slots)))
        return cls(slots, fixture_of_pixel[pixels], places, first_of_slot)

    @property
    def are_first(self) -> NDArray[np.bool_]:
        are_first: NDArray[np.bool_] = self.first_of_slot[self.slots] == np.arange(len(self.slots))
        return are_first


def compile_mapping(
    fixtures: Sequence[PlacedFixture], universes: tuple[int, ...], claims: Claims, master: Master | None
) -> Mapping:
    """All fixtures at once, as a patch may have thousands."""
    dark_slot = len(universes) * SLOTS
    fixture_of_led, _ = _spread([each.leds for each in fixtures])
    first_pixels = np.cumsum([0, *(len(each.addresses) for each in fixtures)])
    pixel_of_led = np.concatenate([each.pixel_of_led for each in fixtures])
    addresses = np.concatenate([*(each.addresses for each in fixtures), [HOLE]], dtype=np.intp)
    address_of_led = addresses[
        np.where(pixel_of_led == HOLE, -1, first_pixels[fixture_of_led] + pixel_of_led)
    ]

    led_of_byte, column = _spread(np.array([len(each.look.order) for each in fixtures])[fixture_of_led])
    fixture_of_byte = fixture_of_led[led_of_byte]
    layouts = np.array([_byte_layout(each.look.order, each.form) for each in fixtures], np.int8)
    color_of_byte, offset_of_byte = (layouts[fixture_of_byte, row, column] for row in (0, 1))
    is_fed = (address_of_led != HOLE)[led_of_byte] & (offset_of_byte != _NO_CHANNEL)
    is_wide = np.array([each.form.depth == 2 for each in fixtures])[fixture_of_byte]

    first = claims.are_first
    color_of_slot = np.full(dark_slot, NO_COLOR, np.int8)
    colors_of_pixel = np.array([_channel_colors(each.form) for each in fixtures], np.int8)
    color_of_slot[claims.slots[first]] = colors_of_pixel[claims.fixtures[first], claims.places[first]]
    return Mapping(
        universes=universes,
        slot_of_byte=np.where(
            is_fed, _slots(address_of_led, universes)[led_of_byte] + offset_of_byte, dark_slot
        ),
        wide_bytes=np.flatnonzero(is_fed & is_wide),
        led_of_byte=led_of_byte.astype(np.int32),
        color_of_byte=color_of_byte,
        color_of_slot=color_of_slot,
        address_of_led=address_of_led,
        desk_slots=claims.slots[first],
        master_slot=slot_of(master, universes) if master else None,
    )


def slot_of(address: Master, universes: Sequence[int]) -> int:
    return universes.index(address.universe) * SLOTS + address.channel - 1


def _slots(addresses: Indices, universes: Sequence[int]) -> Indices:
    """A pixel's further channels follow its first, as its fixture's universes are consecutive."""
    return np.searchsorted(universes, addresses // SLOTS) * SLOTS + addresses % SLOTS


def _spread(counts: ArrayLike) -> tuple[Indices, Indices]:
    """For groups of these sizes in a row: each member's group, and its place in that."""
    sizes = np.asarray(counts, np.intp)
    groups = np.repeat(np.arange(len(sizes)), sizes)
    return groups, np.arange(len(groups)) - (np.cumsum(sizes) - sizes)[groups]


@functools.cache
def _byte_layout(order: str, form: ChannelForm) -> tuple[list[int], list[int]]:
    """The colour of each of an LED's bytes, and the place of its channel in the desk's pixel."""
    order = order.ljust(len(COLORS), "w")
    offsets = (form.offset_of(color) for color in order)
    return [COLORS.index(color) for color in order], [
        _NO_CHANNEL if each is None else each for each in offsets
    ]


@functools.cache
def _channel_colors(form: ChannelForm) -> list[int]:
    colors = [f"{COLORS}d".index(color) for color in form.colors for _ in range(form.depth)]
    return colors + [NO_COLOR] * (2 * len(COLORS) - len(colors))


def slots_showing(mapping: Mapping, row: int, color: Sequence[int]) -> NDArray[np.uint8]:
    """The levels that make the fixtures of the buffer's `row`th universe show an R, G, B, W colour."""
    return np.array([*color, max(color), 0], np.uint8)[mapping.color_of_slot[row * SLOTS : (row + 1) * SLOTS]]
