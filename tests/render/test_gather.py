"""However the wire is cut into parts, each byte gets the level of its own slot."""

import numpy as np
import pytest

from pixelnode.render.gather import Gather
from tests.support.rigs import rig_of

LINES = {
    "one long line": [{"pixels": 5440, "universe": 1}],
    "a long line from a later channel": [{"pixels": 5440, "universe": 1, "channel": 31}],
    "a long line backwards": [{"pixels": 5440, "universe": 1, "reverse": True}],
    "equal lines": [{"pixels": 800, "universe": 1 + 5 * line} for line in range(6)],
    "equal lines that end with the levels": [
        {"pixels": 800, "universe": 1 + 5 * line, "channel": 10} for line in range(6)
    ],
    "equal lines out of order": [{"pixels": 800, "universe": 1 + 5 * line} for line in (0, 2, 4, 5, 3, 1)],
    "unequal lines": [{"pixels": 3 + 450 * line, "universe": 1 + 20 * line} for line in range(7)],
}


@pytest.mark.parametrize("name", LINES)
def test_each_byte_comes_from_its_slot(name):
    rig = rig_of({"outputs": [{"driver": "virtual", "fixtures": [each]} for each in LINES[name]]})
    slots = rig.mapping.slot_of_byte
    levels = np.random.default_rng(0).integers(0, 256, rig.mapping.dark_slot + 1, np.uint8)
    wire = np.zeros(len(slots), np.uint8)
    Gather(rig).fill(levels, wire)
    assert wire.tolist() == levels[slots].tolist()
