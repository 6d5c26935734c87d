"""Compiling and rendering patches inside the test's own process."""

import textwrap
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import strategies as st

from pixelnode.compositor.compositor import Compositor
from pixelnode.compositor.overrides import Overrides
from pixelnode.loader import rig_from_text
from pixelnode.patch.faults import PatchError
from pixelnode.sources.merging.merger import Merger

WIRINGS = {
    "wiring": st.sampled_from(["serpentine", "progressive"]),
    "start": st.sampled_from(["top-left", "top-right", "bottom-left", "bottom-right"]),
    "direction": st.sampled_from(["rows", "columns"]),
}


def rig_of(patch, board=None):
    """From YAML text, or from the same as a dict."""
    text = textwrap.dedent(patch) if isinstance(patch, str) else yaml.safe_dump(patch)
    return rig_from_text(text, Path("patch.yaml"), board)


def virtual(*fixtures, **output):
    return {"outputs": [{"driver": "virtual", "order": "rgb", **output, "fixtures": list(fixtures)}]}


def faults_of(patch, board=None):
    with pytest.raises(PatchError) as caught:
        rig_of(patch, board)
    return [str(fault) for fault in caught.value.faults]


def levels_of(rig, universes):
    levels = np.zeros(rig.mapping.dark_slot + 1, np.uint8)
    for row, universe in enumerate(rig.mapping.universes):
        slots = list(universes.get(universe, ()))
        levels[row * 512 : row * 512 + len(slots)] = slots
    return levels


def rendered(rig, universes):
    """The wire bytes of all outputs, for {universe: slots}."""
    desks = Merger()
    desks.configure(rig.mapping.universes, {}, ltp=False)
    desks.levels[:] = levels_of(rig, universes)
    compositor = Compositor(rig)
    compositor.render(desks, Overrides())
    return compositor.renderer.wire.tolist()
