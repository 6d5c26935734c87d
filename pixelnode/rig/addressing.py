"""Gives desk pixels their channels. An address is universe * 512 + offset."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pixelnode.patch.limits import SLOTS
from pixelnode.rig.shapes import Indices


@dataclass(frozen=True)
class Cursor:
    """Where the next fixture starts if it names no address."""

    address: int
    pixels_here: int = 0  # in this universe since the last named address; `pixels_per_universe` counts them


def channel_at(addresses: ArrayLike, places: ArrayLike, universe_size: ArrayLike) -> Indices:
    """The address so many places on, where the desk's universes end after `universe_size` channels."""
    universes, offsets = np.divmod(addresses, SLOTS)
    further, offsets = np.divmod(offsets + places, universe_size)
    found: Indices = (universes + further) * SLOTS + offsets
    return found


def assign_in_short_universes(cursor: Cursor, pixels: int, width: int, size: int) -> tuple[Indices, Cursor]:
    universe, offset = divmod(cursor.address, SLOTS)
    first = cursor.address if offset < size else (universe + 1) * SLOTS
    addresses = channel_at(first, np.arange(pixels + 1) * width, size)
    return addresses[:-1], Cursor(int(addresses[-1]))


def assign(cursor: Cursor, pixels: int, width: int, most: int | None, split: bool) -> tuple[Indices, Cursor]:
    """The first address of each of `pixels` pixels, and the cursor behind them."""
    universe, offset = divmod(cursor.address, SLOTS)
    if offset + pixels * width < SLOTS and not most:  # as most fixtures of a patch that has thousands
        following = cursor.address + pixels * width
        return np.arange(cursor.address, following, width), Cursor(following, cursor.pixels_here + pixels)
    numbers = np.arange(pixels)
    if split:
        addresses = cursor.address + numbers * width
    else:
        per_universe = most or SLOTS // width
        in_first = (SLOTS - offset) // width
        if most:
            in_first = max(0, min(in_first, most - cursor.pixels_here))
        further, place = np.divmod(numbers - in_first, per_universe)
        addresses = np.where(
            numbers < in_first,
            cursor.address + numbers * width,
            (universe + 1 + further) * SLOTS + place * width,
        )
    following = int(addresses[-1]) + width
    here = int(np.count_nonzero(addresses // SLOTS == following // SLOTS))
    return addresses, Cursor(following, here + (cursor.pixels_here if following // SLOTS == universe else 0))
