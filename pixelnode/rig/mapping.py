"""The index arrays that tie wire bytes to desk channels.

The levels of all patched universes lie in one buffer, 512 slots each in ascending order of universe.
One more slot at its end is always zero: dark LEDs read that one.
"""

import bisect
import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pixelnode.patch.limits import SLOTS
from pixelnode.patch.model import Master, Patch
from pixelnode.rig.addressing import channel_at
from pixelnode.rig.controls import PlacedControls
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
    address_of_led: Indices  # HOLE where the LED has no pixel channels
    can_light: NDArray[np.bool_]  # for each LED; false for a skip, and for an LED that is in no cell
    desk_slots: Indices  # in DDP's order: the fixtures' slots in patch order, each once, or all by address
    master_slot: int | None
    select_slot: int | None
    riding_slots: Indices  # the master's and the controls'
    open_levels: NDArray[np.uint8]  # for each of those, the level at which it does nothing

    @property
    def dark_slot(self) -> int:
        return len(self.universes) * SLOTS

    def master_in(self, levels: NDArray[np.uint8]) -> float:
        """Return the desk's master from 0 to 1. A patch without one is at full."""
        return 1.0 if self.master_slot is None else int(levels[self.master_slot]) / 255


def patched_universes(fixtures: Sequence[PlacedFixture], patch: Patch) -> tuple[int, ...]:
    numbers: set[int] = set()
    for fixture in fixtures:
        if fixture.has_channels:
            numbers.update(range(fixture.start[0], fixture.end[0] + 1))
    if numbers and ddp_universe_size(patch):
        numbers.update(range(min(numbers), max(numbers)))
    addresses = (patch.master, patch.scene_select, *(fixture.controls for fixture in fixtures))
    numbers.update(address.universe for address in addresses if address)
    return tuple(sorted(numbers))


def ddp_universe_size(patch: Patch) -> int | None:
    """If DDP counts by address, unused channels included."""
    return patch.inputs.ddp.channels_per_universe if patch.inputs.ddp else None


@dataclass(frozen=True, eq=False)
class Claims:
    """Every channel of every fixture, in patch order. Several may claim one slot."""

    slots: Indices
    fixtures: Indices  # whose claim it is
    places: Indices  # in its pixel
    pixels: Indices  # counted through all fixtures
    first_of_slot: Indices  # the first claim on each slot, or the number of claims if there is none

    @classmethod
    def of(cls, fixtures: Sequence[PlacedFixture], universes: Sequence[int]) -> "Claims":
        fixture_of_pixel, _ = spread([len(each.addresses) for each in fixtures])
        pixels, places = spread(np.array([each.form.width for each in fixtures])[fixture_of_pixel])
        firsts = _slots(np.concatenate([each.addresses for each in fixtures]), universes)[pixels]
        slots = _further(firsts, places, fixtures, fixture_of_pixel[pixels])
        first_of_slot = np.full(len(universes) * SLOTS, len(slots))
        np.minimum.at(first_of_slot, slots, np.arange(len(slots)))
        return cls(slots, fixture_of_pixel[pixels], places, pixels, first_of_slot)

    @property
    def are_first(self) -> NDArray[np.bool_]:
        are_first: NDArray[np.bool_] = self.first_of_slot[self.slots] == np.arange(len(self.slots))
        return are_first

    def of_leds(self, fixtures: Sequence[PlacedFixture]) -> "Claims":
        """Without those of holes."""
        first_pixels = np.cumsum([0, *(len(each.addresses) for each in fixtures)])
        is_lit = np.zeros(first_pixels[-1], bool)
        for first, fixture in zip(first_pixels, fixtures, strict=False):
            if fixture.has_channels:
                is_lit[first + fixture.pixel_of_led[fixture.pixel_of_led != HOLE]] = True
        kept = is_lit[self.pixels]
        slots = self.slots[kept]
        first_of_slot = np.full(len(self.first_of_slot), len(slots))
        np.minimum.at(first_of_slot, slots, np.arange(len(slots)))
        return Claims(slots, self.fixtures[kept], self.places[kept], self.pixels[kept], first_of_slot)


def compile_mapping(
    fixtures: Sequence[PlacedFixture], universes: tuple[int, ...], claims: Claims, patch: Patch
) -> Mapping:
    """All fixtures at once, as a patch may have thousands."""
    dark_slot = len(universes) * SLOTS
    fixture_of_led, _ = spread([each.leds for each in fixtures])
    first_pixels = np.cumsum([0, *(len(each.addresses) for each in fixtures)])
    pixel_of_led = np.concatenate([each.pixel_of_led for each in fixtures])
    addresses = np.concatenate([*(each.addresses for each in fixtures), [HOLE]], dtype=np.intp)
    can_light = pixel_of_led != HOLE
    has_address = can_light & np.array([each.has_channels for each in fixtures])[fixture_of_led]
    address_of_led = addresses[np.where(has_address, first_pixels[fixture_of_led] + pixel_of_led, -1)]

    led_of_byte, column = spread(np.array([len(each.look.order) for each in fixtures])[fixture_of_led])
    fixture_of_byte = fixture_of_led[led_of_byte]
    layouts = np.array([_byte_layout(each.look.order, each.form) for each in fixtures], np.int8)
    color_of_byte, offset_of_byte = (layouts[fixture_of_byte, row, column] for row in (0, 1))
    is_fed = (address_of_led != HOLE)[led_of_byte] & (offset_of_byte != _NO_CHANNEL)
    is_wide = np.array([each.form.depth == 2 for each in fixtures])[fixture_of_byte]

    first = claims.are_first
    color_of_slot = np.full(dark_slot, NO_COLOR, np.int8)
    colors_of_pixel = np.array([_channel_colors(each.form) for each in fixtures], np.int8)
    color_of_slot[claims.slots[first]] = colors_of_pixel[claims.fixtures[first], claims.places[first]]
    firsts = _slots(address_of_led, universes)[led_of_byte]
    riding = _open_levels(fixtures, universes, patch.master)
    return Mapping(
        universes=universes,
        slot_of_byte=np.where(is_fed, _further(firsts, offset_of_byte, fixtures, fixture_of_byte), dark_slot),
        wide_bytes=np.flatnonzero(is_fed & is_wide),
        led_of_byte=led_of_byte.astype(np.int32),
        color_of_byte=color_of_byte,
        color_of_slot=color_of_slot,
        address_of_led=address_of_led,
        can_light=can_light,
        desk_slots=_in_ddp_order(claims.slots[first], ddp_universe_size(patch)),
        master_slot=slot_of(patch.master, universes) if patch.master else None,
        select_slot=slot_of(patch.scene_select, universes) if patch.scene_select else None,
        riding_slots=np.array(list(riding), np.intp),
        open_levels=np.array(list(riding.values()), np.uint8),
    )


def _open_levels(
    fixtures: Sequence[PlacedFixture], universes: Sequence[int], master: Master | None
) -> dict[int, int]:
    levels = {
        slot: 255 * (name == "dimmer")
        for controls in {fixture.controls for fixture in fixtures}
        if controls
        for slot, name in enumerate(controls.channels, slot_of(controls, universes))
    }
    return levels | ({slot_of(master, universes): 255} if master else {})


def control_slots(
    fixtures: Sequence[PlacedFixture], universes: Sequence[int], function: str
) -> dict[int, int]:
    """By the index of each fixture that has that control."""
    return {
        index: slot_of(controls, universes) + controls.channel_of(function) - controls.channel
        for index, fixture in enumerate(fixtures)
        if (controls := fixture.controls) and function in controls.functions
    }


def _in_ddp_order(claimed: Indices, universe_size: int | None) -> Indices:
    if not universe_size or not claimed.size:
        return claimed
    slots = np.arange(claimed.min(), claimed.max() + 1)
    return slots[slots % SLOTS < universe_size]


def _further(
    slots: Indices, places: ArrayLike, fixtures: Sequence[PlacedFixture], owners: Indices
) -> Indices:
    """The slots so many places into their pixels, which belong to the fixtures `owners`."""
    sizes = np.array([each.universe_size for each in fixtures])
    return np.add(slots, places) if (sizes == SLOTS).all() else channel_at(slots, places, sizes[owners])


def slot_of(address: Master | PlacedControls, universes: Sequence[int]) -> int:
    return bisect.bisect_left(universes, address.universe) * SLOTS + address.channel - 1


def _slots(addresses: Indices, universes: Sequence[int]) -> Indices:
    """A pixel's further channels follow its first, as its fixture's universes are consecutive."""
    return np.searchsorted(universes, addresses // SLOTS) * SLOTS + addresses % SLOTS


def spread(counts: ArrayLike) -> tuple[Indices, Indices]:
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
