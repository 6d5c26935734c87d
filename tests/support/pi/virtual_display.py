"""The virtual Pi's display interface, and its 24 pins as LEDs would see them.

It models each board's clock and blanking from the kernel's source, so it proves logic and not silicon.
"""

import math
import os
import struct
import subprocess
import time
from dataclasses import dataclass
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np
import pytest

from tests.support.pi.firmware import put
from tests.support.pi.virtual_pi import Frame

RECORD = struct.Struct("=Q8I")
MODE, SCAN, TORN, CONSOLE = 1, 2, 3, 4
PINCTRL = '#!/bin/sh\necho "$(date +%s%N) $*" >> "$VIRTUAL_PI_ROOT/display/pinctrl"\n'
PI4_TICK_NS = 1000 / 54


@dataclass
class Scan:
    start_ns: int
    kind: int
    clock_khz: int
    width: int
    row_clocks: int
    rows: int
    is_flip: bool
    picture: np.ndarray | None

    @property
    def end_ns(self):
        return self.start_ns + 1e6 * self.row_clocks * self.rows / self.clock_khz

    def levels(self, gpio):
        """One for each clock of the picture's rows. Blanking is low."""
        levels = np.zeros((len(self.picture), self.row_clocks), np.int8)
        levels[:, : self.width] = self.picture[:, : self.width] >> gpio - 4 & 1
        return levels.ravel()


class FractionalFrame(Frame):
    """A Pi 4 makes its clock from 54 MHz by a fraction, so each edge falls on a tick of that."""

    def pulses(self):
        return tuple(np.floor(edges / PI4_TICK_NS + 1e-6) * PI4_TICK_NS for edges in super().pulses())


def _parse(log, picture):
    """The whole records, and their size."""
    position, records = 0, []
    while position + RECORD.size <= len(log):
        start_ns, kind, khz, width, row_clocks, rows, pitch, is_flip, length = RECORD.unpack_from(
            log, position
        )
        if position + RECORD.size + length > len(log):
            break
        position += RECORD.size + length
        if length:
            picture = np.frombuffer(log, "<u4", length // 4, position - length).reshape(-1, pitch // 4)
        records.append(Scan(start_ns, kind, khz, width, row_clocks, rows, bool(is_flip), picture))
    return records, position


class VirtualDisplay:
    def __init__(self, pi, board, folder, extra_clocks=0):
        """`extra_clocks` makes each row longer than the kernel's source says that it is."""
        if not Path("/usr/include/libdrm/drm.h").exists():
            pytest.skip("libdrm-dev is not installed")
        self._root, self._board = pi.root, board
        self._taken_bytes, self._last_picture = 0, None
        for name, size in {"state": 4096, "memory": 72 << 20, "scans": 0, "pinctrl": 0}.items():
            put(pi, f"display/{name}", "")
            os.truncate(pi.root / "display" / name, size)
            (pi.root / "display" / name).chmod(0o666)
        put(pi, "dev/dri/card0", "")
        os.mkfifo(pi.root / "dev/dri/card1")
        for connector in ("card1-HDMI-A-1", "card1-DPI-1"):
            put(pi, f"sys/class/drm/{connector}/status", "connected\n")
        (folder / "pinctrl").write_text(PINCTRL)
        (folder / "pinctrl").chmod(0o755)
        pi.environment["PATH"] = f"{folder}:{pi.environment['PATH']}"
        program = folder / "virtual_display"
        subprocess.run(["gcc", "-O2", "-o", program, Path(__file__).with_suffix(".c")], check=True)
        self._process = subprocess.Popen([program, pi.root, board, str(extra_clocks)], stdin=subprocess.PIPE)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.communicate()

    def records(self, kind=None):
        records, _ = _parse((self._root / "display/scans").read_bytes(), None)
        return [each for each in records if kind in (None, each.kind)]

    def take_scans(self):
        """Those since the last call, torn ones too. The log forgets them, or it would fill the memory."""
        with (self._root / "display/scans").open("rb") as log:
            log.seek(self._taken_bytes)
            records, size = _parse(log.read(), self._last_picture)
        self._taken_bytes += size
        self._last_picture = records[-1].picture if records else self._last_picture
        subprocess.run(
            ["fallocate", "--punch-hole", "--length", str(self._taken_bytes or 1), log.name], check=True
        )
        return [each for each in records if each.kind in (SCAN, TORN)]

    def switches(self, gpio):
        """When the pin became each of dpi, low and other."""
        names = {("a1" if self._board == "pi5" else "a2",): "dpi", ("op", "dl"): "low"}
        to_monotonic_ns = time.monotonic_ns() - time.time_ns()
        rows = (row.split() for row in (self._root / "display/pinctrl").read_text().splitlines())
        return [
            (int(at_ns) + to_monotonic_ns, names.get(tuple(function), "other"))
            for at_ns, verb, pins, *function in rows
            if verb == "set" and str(gpio) in pins.split(",")
        ]

    def pin(self, gpio, at_ns=math.inf):
        return next((state for when_ns, state in reversed(self.switches(gpio)) if when_ns <= at_ns), "input")

    def frames(self, gpio, last=None):
        """Of each picture that the pin carried whole, the first scan. `last` keeps only so many."""
        switches, scans = [(0, "input"), *self.switches(gpio), (math.inf, "")], []
        spans = [(start, end) for (start, state), (end, _) in pairwise(switches) if state == "dpi"]
        for scan in self.records(SCAN):
            is_whole = any(start <= scan.start_ns and scan.end_ns - 300_000 <= end for start, end in spans)
            if is_whole and not (scans and scans[-1].picture is scan.picture):
                scans.append(scan)
        frames = (self._frame(scan, gpio) for scan in scans[-(last or len(scans)) :])
        return [frame for frame in frames if frame.levels.any()]

    def looks(self, gpio):
        """What the LEDs showed, in turn."""
        return [data for data, _ in groupby(frame.data for frame in self.frames(gpio))]

    def shows(self, gpio, data):
        return [frame.data for frame in self.frames(gpio, last=1)] == [bytes(data)]

    def _frame(self, scan, gpio):
        kind = FractionalFrame if self._board == "pi4" else Frame
        frame = kind(scan.start_ns, 1e6 / scan.clock_khz, scan.levels(gpio), inverted=False)
        # To the next scan's first pulse, if that is of the same picture.
        frame.gap_ns = scan.end_ns + np.argmax(frame.levels) * frame.symbol_ns - frame.end_ns
        return frame
