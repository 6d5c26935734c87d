"""Datagrams as the network hands them over: many at a time."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

Address = tuple[str, int]
PLACE_BYTES = 640  # for sACN and Art-Net. The rest of a longer packet is padding, or of no use to us


class Batch(NamedTuple):
    data: memoryview  # each datagram is at the start of its place, and all places are equally large
    sizes: list[int]
    addresses: Sequence[Address]
    times_s: Sequence[float]

    def datagrams(self) -> Iterator[tuple[bytes, Address, float]]:
        starts = range(0, len(self.data), len(self.data) // len(self.sizes))
        for start, size, address, at_s in zip(starts, self.sizes, self.addresses, self.times_s, strict=True):
            yield self.data[start : start + size].tobytes(), address, at_s
