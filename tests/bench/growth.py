"""Ten times the pixels, the fixtures, a scene's length and a show's size."""

import statistics
import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np
import yaml

from pixelnode.formats.patch_text import import_patch
from pixelnode.loader import rig_from_text
from pixelnode.render.renderer import Renderer
from pixelnode.scenes.inspection import inspect
from tests.bench.harness import report
from tests.formats.xlights import shows
from tests.support.fseq import fseq
from tests.support.rigs import rig_of

_NOISE = np.random.default_rng(1)


def _load_and_render(fixture, count):
    fixtures = [fixture | {"universe": 1}] + [fixture.copy() for _ in range(count - 1)]
    output = {
        "driver": "virtual",
        "gamma": 2.2,
        "max_amps": count * fixture["pixels"] / 128,
        "fixtures": fixtures,
    }
    text = yaml.safe_dump({"outputs": [output]})
    levels = _NOISE.integers(0, 256, rig_of(text).mapping.dark_slot + 1, np.uint8)
    return {"load": lambda: Renderer(rig_of(text)), "render": partial(Renderer(rig_of(text)).render, levels)}


def _scene(folder, times):
    frames = _NOISE.integers(0, 16, (600 * times, 3000), np.uint8)
    (folder / "a.fseq").write_bytes(fseq(frames, compression="zstd", block_frames=30))
    return {"read": partial(inspect, folder / "a.fseq", range(3000), whole=True)}


def _show(folder, times):
    models = [
        shows.line(f"m{n}", 1 + 150 * n, 50, port=1 + n % 20, Controller="A") for n in range(30 * times)
    ]
    for name, text in shows.show(shows.controller("A", 4500 * times, "DDP"), *models).items():
        (folder / name).write_text(text)
    return {"import": partial(import_patch, folder, rig_from_text)}


_SUBJECTS = {
    "pixels, to 40,960": lambda _, times: _load_and_render({"pixels": 1024}, 4 * times),
    "fixtures, to 2,000": lambda _, times: _load_and_render({"pixels": 10}, 200 * times),
    "frames of a scene, to 6,000": _scene,
    "models of an xLights show, to 300": _show,
}


def growth():
    for title, steps_of in _SUBJECTS.items():
        with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
            small, large = steps_of(Path(first), 1), steps_of(Path(second), 10)
            for name in small:
                # A shared machine changes speed from moment to moment, so the two sizes take turns.
                turns = [
                    [min(timeit.repeat(each[name], number=1, repeat=3)) for each in (small, large)]
                    for _ in range(15)
                ]
                ratio = statistics.median(after / before for before, after in turns)
                result = (
                    f"{ratio:.1f} x the time ({1000 * statistics.median(after for _, after in turns):.1f} ms)"
                )
                report(f"10 x the {title}: {name}", result, "at most 11", ratio <= 11)
