"""What a model exported by pixelnode says of its wire, where xLights has no setting for it.

It stands in the model's description, which outlives saving in xLights: `pixelnode: led=30 wire=4-1,0*2,5-8`.
`led` is its first LED's place on the port. `wire` gives each LED's node, 0 for none; `*` repeats each.
"""

import re
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from pixelnode.errors import InputError
from pixelnode.formats.shared.imported import check_limit
from pixelnode.formats.xlights.model import Model
from pixelnode.patch.limits import MAX_LEDS
from pixelnode.rig.shapes import Indices
from pixelnode.text import quoted

_RUN = re.compile(r"([0-9]{1,6})(?:-([0-9]{1,6}))?(?:\*([1-9][0-9]{0,5}))?")
_HINTS = re.compile(
    r"pixelnode:(?: (master))?(?: led=([0-9]{1,6}))?(?: order=([rgbw]{3,4}))?"
    r"(?: width=([0-9]{1,6}))?(?: wire=(\S+))?"
)


@dataclass(frozen=True)
class Hints:
    is_master: bool = False
    led: int | None = None
    order: str = ""
    width: int = 0  # of the rectangle that the nodes are counted through
    wire: str = ""

    @classmethod
    def of(cls, model: Model) -> "Hints | None":
        if not (found := _HINTS.fullmatch(model.text("Description"))):
            return None
        led = None if found[2] is None else int(found[2])
        return cls(bool(found[1]), led, found[3] or "", min(int(found[4] or 0), MAX_LEDS), found[5] or "")

    def __str__(self) -> str:
        keys = {"order": self.order, "width": self.width, "wire": self.wire}
        words = ["master"] * self.is_master + [f"led={self.led}"] * (self.led is not None)
        return " ".join(["pixelnode:", *words, *(f"{key}={value}" for key, value in keys.items() if value)])


def wire_text(wire: Indices) -> str:
    runs: list[list[int]] = []  # first node, last node, LEDs of each
    for node, leds in groupby((wire + 1).tolist()):
        size = sum(1 for _ in leds)
        first, last, each = runs[-1] if runs else (0, 0, 0)
        if node and first and size == each and abs(node - last) == 1 and (node - last) * (last - first) >= 0:
            runs[-1][1] = node
        else:
            runs.append([node, node, size])
    return ",".join(f"{a}{f'-{b}' * (a != b)}{f'*{size}' * (size > 1)}" for a, b, size in runs)


def read_wire(text: str, nodes: int) -> Indices:
    check_limit(text.count(","), MAX_LEDS, "LEDs")
    runs, leds = [], 0
    for run in text.split(","):
        found = _RUN.fullmatch(run)
        if not found or max(int(found[1]), int(found[2] or 0)) > nodes:
            raise InputError(
                f"its description has the wire {quoted(run)}, which its nodes no longer fit; clear the "
                "description in xLights"
            )
        first, last, size = int(found[1]), int(found[2] or found[1]), int(found[3] or 1)
        check_limit(leds := leds + (abs(last - first) + 1) * size, MAX_LEDS, "LEDs")
        step = 1 if first <= last else -1
        runs.append(np.repeat(np.arange(first, last + step, step), size))
    return np.concatenate(runs) - 1
