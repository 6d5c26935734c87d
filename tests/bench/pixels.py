"""Rendering, the wire's limit, growth with size, and the start."""

import statistics
import tempfile
import time
import timeit
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import yaml

from pixelnode.outputs.dpi.picture import Painter
from pixelnode.render.renderer import Renderer
from pixelnode.rig.sheet import patch_sheet
from tests.bench.harness import node_in, report, result_of, two_lines
from tests.support.desks import strip
from tests.support.lab import Lab
from tests.support.rigs import rig_of
from tests.support.virtual_pi import VirtualPi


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
        screen[1:241, :640] = painter.paint(lines)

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


def load_and_render(panels):
    panel = {"matrix": {"width": 32, "height": 32}}
    fixtures = [panel | {"universe": 1}] + [panel.copy() for _ in range(panels - 1)]
    text = yaml.safe_dump(
        {"outputs": [{"driver": "virtual", "gamma": 2.2, "max_amps": 8 * panels, "fixtures": fixtures}]}
    )
    rig = rig_of(text)
    levels = np.random.default_rng(1).integers(0, 256, rig.mapping.dark_slot + 1, np.uint8)
    return lambda: Renderer(rig_of(text)), partial(Renderer(rig).render, levels)


def growth():
    # A shared machine changes speed from moment to moment, so the two sizes take turns.
    steps = list(zip(load_and_render(4), load_and_render(40), strict=True))
    seconds = np.array(
        [
            [[statistics.median(timeit.repeat(step, number=1, repeat=5)) for step in pair] for pair in steps]
            for _ in range(41)
        ]
    )
    small, large = seconds[..., 0], seconds[..., 1]
    (load, render), large = np.median(large / small, axis=0), np.median(large, axis=0)
    report(
        "10 x the pixels, 4,096 to 40,960",
        f"load {load:.1f} x ({large[0] * 1e3:.0f} ms), render {render:.1f} x ({large[1] * 1e6:.0f} us)",
        "at most 11",
        max(load, render) <= 11,
    )


def start():
    seconds = []
    for _ in range(5):
        with Lab() as lab, VirtualPi("pi4") as pi:
            began_ns = time.monotonic_ns()
            with node_in(lab, two_lines(), pi=pi) as node:
                result_of("desk", "sacn", 13, 1, namespace=lab.desk)
                megabytes = psutil.Process(node.process.pid).memory_info().rss / 1e6
            seconds.append((pi.frames()[0].start_ns - began_ns) / 1e9)
    report(
        "Start to first frame, and the frame loop's resident memory, at 2,048 pixels",
        f"{statistics.median(seconds):.2f} s, {megabytes:.0f} MB",
        "under 1 s and 80 MB",
        statistics.median(seconds) < 1 and megabytes < 80,
    )
