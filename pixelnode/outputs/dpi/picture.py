"""Up to 24 lines' bytes to a picture. A pixel is one clock, and its bit n is the level of GPIO n + 4."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pixelnode.hardware.kinds.dpi import BIT_CLOCKS, GPIOS, ROW_BYTES, ROW_CLOCKS, DpiBus
from pixelnode.outputs.driver import WireBytes

Pixels = NDArray[np.uint32]

_BAND_ROWS, _ROW_BITS = 40, 8 * ROW_BYTES
# Three such swaps turn a block of 8 x 8 bits about its diagonal.
_SWAPS = [
    (np.uint64(shift), np.uint64(mask))
    for shift, mask in ((7, 0x00AA00AA00AA00AA), (14, 0x0000CCCC0000CCCC), (28, 0x00000000F0F0F0F0))
]


class _Band:
    """A few rows. Bands in which no line ends are alike, so one serves them all and stays in the cache."""

    def __init__(self, clocks: Pixels, showing: Pixels) -> None:
        self._rows = clocks.reshape(-1, ROW_CLOCKS)
        self._plain, self._mixed = [], []
        for clock in np.flatnonzero(showing):
            column = clocks[:, clock]
            if showing[clock] == np.bitwise_or.reduce(showing):
                self._plain.append(column)
            else:  # lines of different chips
                self._mixed.append((column, showing[clock], column.copy()))

    def showing(self, bits: Pixels) -> Pixels:
        for column in self._plain:
            column[:] = bits
        for column, pins, high in self._mixed:
            np.bitwise_or(bits & pins, high, out=column)
        return self._rows


class Painter:
    def __init__(self, bus: DpiBus) -> None:
        size = bus.data_rows * ROW_BYTES
        places = [divmod((line.gpio or 0) - GPIOS[0], 8) for line in bus.lines]
        self._groups = sorted(
            {group for group, _ in places}
        )  # of eight pins, which share a byte of each pixel
        self._blocks = np.zeros((len(self._groups), size, 8), np.uint8)
        self._columns = [
            self._blocks[self._groups.index(group), : line.byte_count, pin]
            for (group, pin), line in zip(places, bus.lines, strict=True)
        ]
        self._turned = np.empty(len(self._groups) * size, np.uint64)
        self._spare = np.empty_like(self._turned)
        self._bits: Pixels = np.zeros(8 * size, "<u4")  # one for each bit on the wire
        self.rows = bus.data_rows

        # In each clock of a bit a pin is high, is low, or shows the bit. Past its line's end it stays low.
        clocks: Pixels = np.zeros((8 * size, BIT_CLOCKS), "<u4")
        showing = np.zeros(BIT_CLOCKS, np.uint32)
        for line in bus.lines:
            assert line.code
            pin = np.uint32(1 << (line.gpio or 0) - GPIOS[0])
            clocks[: 8 * line.byte_count, : line.code.zero_high] |= pin
            showing[line.code.zero_high : line.code.one_high] |= pin
        self._bands = []
        shared: dict[bytes, _Band] = {}
        for row in range(0, self.rows, _BAND_ROWS):
            bits = slice(row * _ROW_BITS, (row + _BAND_ROWS) * _ROW_BITS)
            if (blank := clocks[bits].tobytes()) not in shared:
                shared[blank] = _Band(clocks[bits].copy(), showing)
            self._bands.append(
                (slice(row, min(row + _BAND_ROWS, self.rows)), self._bits[bits], shared[blank])
            )

    def paint(self, lines: Sequence[WireBytes], picture: Pixels) -> None:
        """The picture is written once, in order, and never read."""
        for column, line in zip(self._columns, lines, strict=True):
            column[:] = line
        self._gather_bits()
        for rows, bits, band in self._bands:
            picture[rows] = band.showing(bits)

    def _gather_bits(self) -> None:
        """From eight pins' bytes side by side to a byte for each of their bits, the highest first."""
        source, turned, spare = self._blocks.reshape(-1).view(np.uint64), self._turned, self._spare
        for shift, mask in _SWAPS:
            np.right_shift(source, shift, out=spare)
            spare ^= source
            spare &= mask
            source = np.bitwise_xor(source, spare, out=turned)
            spare <<= shift
            turned ^= spare
        planes = turned.byteswap(inplace=True).view(np.uint8).reshape(len(self._groups), -1)
        for group, plane in zip(self._groups, planes, strict=True):
            self._bits.view(np.uint8)[group::4] = plane
