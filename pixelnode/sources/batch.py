"""Datagrams as the network hands them over: many at a time."""

from collections.abc import Sequence
from typing import NamedTuple

Address = tuple[str, int]
DMX_BUFFER_BYTES = 640  # The rest of a longer sACN or Art-Net packet is padding, or of no use to us.
BUFFER_BYTES = {"sacn": DMX_BUFFER_BYTES, "artnet": DMX_BUFFER_BYTES, "ddp": 9000}  # DDP has jumbo frames.


class Batch(NamedTuple):
    """Each datagram is at the start of a buffer of its own. There may be more buffers than datagrams."""

    buffers: memoryview
    buffer_bytes: int
    sizes: Sequence[int]
    addresses: Sequence[Address]
    times_s: Sequence[float]

    @classmethod
    def of(
        cls, protocol: str, datagrams: Sequence[bytes], addresses: Sequence[Address], times_s: Sequence[float]
    ) -> "Batch":
        size = BUFFER_BYTES[protocol]
        datagrams = [datagram[:size] for datagram in datagrams]
        buffers = b"".join(datagram.ljust(size, b"\0") for datagram in datagrams)
        return cls(memoryview(buffers), size, list(map(len, datagrams)), addresses, times_s)

    def datagram(self, index: int) -> bytes:
        start = index * self.buffer_bytes
        return self.buffers[start : start + self.sizes[index]].tobytes()
