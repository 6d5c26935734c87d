"""Rendering, the wire's limit, growth with size, and the start."""

import statistics
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np
import psutil
import yaml

from pixelnode.outputs.dpi.picture import Painter
from pixelnode.rig.sheet import patch_sheet
from tests.bench.harness import node_in, releases, report, result_of, two_lines
from tests.support.desks import strip
from tests.support.lab import Lab
from tests.support.pi.virtual_pi import VirtualPi
from tests.support.rigs import rig_of


def buffers():
    with VirtualPi("pi4") as pi, tempfile.TemporaryDirectory() as folder:
        Path(folder, "patch.yaml").write_text(yaml.safe_dump(two_lines()))
        ours, theirs = result_of("fill_buffers", Path(folder, "patch.yaml"), environment=pi.environment)
    report(
        "Universes to the library's buffer, 2 x 1,024 pixels, with gamma and limiter",
        f"{ours:.1f} us against {theirs:.0f} us for a setPixelColor loop with neither: {theirs / ours:.0f} x",
        "at least 20",
        theirs / ours >= 20,
    )


def dpi():
    bus = rig_of({"outputs": [strip(gpio, 800) for gpio in range(4, 28)]}).buses[0]
    lines = list(np.random.default_rng(1).integers(0, 256, (24, 2400), np.uint8))
    painter, screen = Painter(bus), np.zeros((247, 688), np.uint32)

    def draw():
        painter.paint(lines, screen[1:, :640])

    report(
        "24 x 800 pixels to a DPI picture",
        f"{statistics.median(timeit.repeat(draw, number=10, repeat=100)) * 100:.2f} ms",
    )


def rate_of(frames):
    return 1e9 * (len(frames) - 1) / (frames[-1].start_ns - frames[0].start_ns)


def rate():
    for board in ("pi3", "pi4"):
        ceiling = patch_sheet(rig_of(two_lines(), board))["outputs"][0]["code"]["max_fps"]
        with Lab() as lab, VirtualPi(board) as pi:
            with node_in(lab, two_lines(fps=ceiling), pi=pi):
                time.sleep(8)
            frames = pi.frames()[:-1]
        with VirtualPi(board) as pi:
            result_of("pixelstrip_flat_out", 3, environment=pi.environment)
            theirs = pi.frames()
        limit = 1e9 / (1024 * 24 * 4 * frames[0].symbol_ns + 300_000)
        share, ratio = rate_of(frames) / limit, rate_of(frames) / rate_of(theirs)
        torn = sum(frame.torn for frame in frames)
        report(
            f"Highest frame rate at 1,024 pixels a line, virtual {board}",
            f"{rate_of(frames):.1f} fps with {torn} torn: {share:.1%} of the wire's {limit:.1f}, "
            f"and {ratio:.2f} x PixelStrip's {rate_of(theirs):.1f}",
            "at least 98% and 1.25",
            share >= 0.98 and ratio >= 1.25 and not torn,
        )


def start():
    def once(source):
        patch = {"outputs": [{"gpio": 18, "fixtures": [{"pixels": 300, "universe": 1}]}]}
        with Lab() as lab, VirtualPi("pi4") as pi:
            began_ns = time.monotonic_ns()
            with node_in(lab, patch, pi=pi, source=source) as node:
                result_of("desk", "sacn", 2, 1, namespace=lab.desk)
                loop = psutil.Process(node.process.pid)
                megabytes = [each.memory_info().rss / 1e6 for each in (loop, *loop.children())]
            return (pi.frames()[0].start_ns - began_ns) / 1e9, megabytes[0], sum(megabytes)

    with releases() as sources:
        ours, before = np.median([[once(source) for source in sources] for _ in range(9)], axis=0)
    ratios = ours / before
    report(
        "The four-line patch: start to first frame; resident memory of the loop; the same with the monitor",
        "{:.2f} s, {:.0f} MB, {:.0f} MB: {:.2f} x, {:.2f} x and {:.2f} x release 0.2's".format(
            *ours, *ratios
        ),
        "at most 1.1",
        ratios.max() <= 1.1,
    )
