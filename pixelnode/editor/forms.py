"""The patch's schema, with hints for the page's forms.

A key without hints still gets a field, under "More settings".
"""

import itertools
from typing import Any

from pixelnode.patch.effects import DIRECTIONS, SHAPING_KEYS
from pixelnode.patch.header import PIN_OF_GPIO
from pixelnode.rig.schema import patch_schema

_ORDERS = ["".join(order) for colors in ("rgb", "rgbw") for order in itertools.permutations(colors)]
_FIRST = {
    "Patch": ["name", "fps", "clock"],
    "Output": ["name", "gpio", "chip", "order", "max_amps"],
    "Fixture": ["name", "universe", "channel", "reverse"],
}
# Each shape's name, and the value with which it begins.
_SHAPES = {
    "pixels": ("Strip", 60),
    "matrix": ("Matrix", {"width": 8, "height": 8}),
    "ring": ("Ring", 24),
    "map": ("Map", [[0, 1], [3, 2]]),
    "points": ("Points", [[0, 0], [1, 1]]),
    "layout": ("Layout file", "layout.csv"),
    "mirror": ("Mirror", "fixture-1.1"),
    "skip": ("Dark LEDs", 1),
}
_NEW = {
    "Inputs": {"sacn": True, "artnet": True},
    "Master": {"universe": 1, "channel": 512},
    "Controls": {"universe": 100, "channels": ["dimmer", "strobe", "color"]},
    "Scene": {"name": "scene", "color": "warm white"},
    "SceneSelect": {"universe": 100, "channel": 512},
    "OnLoss": {"fade": 3},
    "Position": {"x": 0, "y": 0},
    "Repeat": 2,
    "Supply": {"name": "supply", "max_amps": 10},
    "Tiles": {"across": 2},
    "UniverseSettings": {"universe": 1, "on_loss": "blackout"},
    "Fixture": {"pixels": 60},
}


def form_schema() -> dict[str, Any]:
    schema = patch_schema()
    sections = {"Patch": schema, **schema["$defs"]}
    for name, keys in _FIRST.items():
        sections[name]["x-first"] = keys
    for name, value in _NEW.items():
        sections[name]["x-new"] = value
    sections["Fixture"]["x-shapes"] = [
        {"key": key, "title": title, "value": value} for key, (title, value) in _SHAPES.items()
    ]
    output = sections["Output"]["properties"]
    output["gpio"]["x-choices"] = [
        (str(gpio), f"GPIO {gpio}, pin {pin}") for gpio, pin in PIN_OF_GPIO.items()
    ]
    output["chip"]["x-choices"] = [(chip, chip) for chip in output["chip"]["examples"]]
    for name in ("Output", "Fixture"):
        sections[name]["properties"]["order"]["x-choices"] = [(order, order.upper()) for order in _ORDERS]
    for key in ("web", "version"):
        schema["properties"][key]["readOnly"] = True
    _add_scene_hints(sections["Scene"]["properties"])
    return schema


def _add_scene_hints(scene: dict[str, Any]) -> None:
    """The form offers `examples` as the user types, and shows a key with `x-needs` once that key is set."""
    scene["direction"]["examples"] = list(DIRECTIONS)
    for key in SHAPING_KEYS:
        scene[key]["x-needs"] = "effect"
    for key in ("loop", "start_channel"):
        scene[key]["x-needs"] = "file"
