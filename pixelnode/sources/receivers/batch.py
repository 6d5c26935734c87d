"""Datagrams as the network hands them over: many at a time."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

Address = tuple[str, int]
PLACE_BYTES = 640  # for sACN and Art-Net. The rest of a longer packet is padding, or of no use to us


class Places:
    """Each datagram is at the start of its place, and all places are equally large."""

    def __init__(self, data: bytes | bytearray, place_bytes: int) -> None:
        self.data, self.place_bytes = memoryview(data), place_bytes
        self.rows = np.frombuffer(data, np.uint8).reshape(-1, place_bytes)

    def datagram(self, place: int, size: int) -> bytes:
        start = place * self.place_bytes
        return self.data[start : start + size].tobytes()


class Batch(NamedTuple):
    places: Places  # there may be more of them than datagrams
    sizes: list[int]
    addresses: Sequence[Address]
    times_s: Sequence[float]

    def datagrams(self) -> Iterator[tuple[bytes, Address, float]]:
        datagrams = map(self.places.datagram, range(len(self.sizes)), self.sizes)
        return zip(datagrams, self.addresses, self.times_s, strict=True)
