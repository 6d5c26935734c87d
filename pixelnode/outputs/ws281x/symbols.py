"""A line's bytes to its symbols, from a table."""

import numpy as np
from numpy.typing import NDArray

from pixelnode.hardware.bus import Line
from pixelnode.outputs.driver import WireBytes


class Encoder:
    def __init__(self, line: Line) -> None:
        code = line.code
        assert code
        patterns = np.array([list(map(int, code.pattern(bit))) for bit in (0, 1)], np.uint8)
        bits = np.unpackbits(np.arange(256, dtype=np.uint8))
        size = line.byte_count * code.symbols
        # First symbol first, and low ones up to a whole word.
        self.symbols: NDArray[np.uint8] = np.zeros(size + -size % 4, np.uint8)
        self._table = np.packbits(patterns[bits]).view(f"V{code.symbols}")
        self._entries = self.symbols[:size].view(self._table.dtype)

    def encode(self, data: WireBytes) -> None:
        self._table.take(data, out=self._entries, mode="wrap")  # any other mode makes a copy first
