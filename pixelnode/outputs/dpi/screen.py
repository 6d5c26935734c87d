"""Two pictures that take turns on the display, so that none is ever written while it is scanned."""

import time
from collections.abc import Sequence
from contextlib import suppress
from statistics import linear_regression

from pixelnode.hardware.kinds.dpi import BLANK_ROWS, CLOCK_KHZ, ROW_CLOCKS, DpiBus
from pixelnode.outputs.dpi import drm
from pixelnode.outputs.dpi.picture import Painter
from pixelnode.outputs.driver import WireBytes

_PATIENCE_S = 0.5
# One clock a row is 0.16% of the time, and so 0.3 ms of this.
_MEASURE_S = 0.2


class Screen:
    """All of it raises OSError."""

    def __init__(self, fd: int, route: drm.Route, bus: DpiBus) -> None:
        self.last_flip = drm.Flip(0, 0.0)
        self._fd, self._route, self._rows, self._scan_s = fd, route, bus.rows, bus.scan_s
        self._shown, self._hidden = (
            drm.add_framebuffer(fd, ROW_CLOCKS, bus.rows - BLANK_ROWS) for _ in range(2)
        )
        self._painted_rows = dict.fromkeys((self._shown.id, self._hidden.id), 0)
        self._is_flipping = False

    def set_mode(self, width: int) -> None:
        height = self._rows - BLANK_ROWS
        across, down = drm.Axis(width, width, width + 1, width + 1), drm.Axis(*range(height, self._rows + 1))
        drm.set_mode(self._fd, self._route, self._shown.id, CLOCK_KHZ, across, down)

    def measure_row(self) -> float:
        """In clocks, from the times of some flips."""
        flips: list[drm.Flip] = []
        for _ in range(max(3, round(_MEASURE_S / self._scan_s))):
            self._flip()
            self.wait()
            flips.append(self.last_flip)
        if flips[0].scan == flips[-1].scan:
            raise OSError(0, "it does not count its scans")
        scans, times_s = [each.scan - flips[0].scan for each in flips], [each.at_s for each in flips]
        return linear_regression(scans, times_s).slope / self._rows * 1000 * CLOCK_KHZ

    def wait(self) -> None:
        """Until the last picture that was given is the one that is scanned."""
        if self._is_flipping:
            self.last_flip, self._is_flipping = drm.wait_for_flip(self._fd, _PATIENCE_S + self._scan_s), False

    def show(self, painter: Painter, lines: Sequence[WireBytes]) -> None:
        """From the next scan on. The picture's first row stays low."""
        self.wait()
        hidden, rows = self._hidden, painter.rows
        painter.paint(lines, hidden.pixels[1:, :ROW_CLOCKS])
        if rows < self._painted_rows[hidden.id]:
            hidden.pixels[rows + 1 : self._painted_rows[hidden.id] + 1] = 0
        self._painted_rows[hidden.id] = rows
        self._flip()

    def next_scan_s(self) -> float:
        return (
            self.last_flip.at_s
            + ((time.monotonic() - self.last_flip.at_s) // self._scan_s + 1) * self._scan_s
        )

    def close(self) -> None:
        """Each mapping holds the card open."""
        memories = self._shown.memory, self._hidden.memory
        del self._shown, self._hidden
        for memory in memories:
            with suppress(BufferError):  # an error's traceback still has the picture, and frees it later
                memory.close()

    def _flip(self) -> None:
        drm.flip(self._fd, self._route, self._hidden.id)
        self._shown, self._hidden, self._is_flipping = self._hidden, self._shown, True
