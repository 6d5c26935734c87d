"""The patch that runs during a guided step: the draft's own lines, with all LEDs dark but those in question.

Those are sent plain R, G, B and W, so that each test colour lights one place of the chip's order.
"""

import json
from contextlib import suppress
from typing import Any

from pixelnode.editor.requests import Guide
from pixelnode.editor.workbench import Workbench
from pixelnode.errors import InputError
from pixelnode.patch.editing.edits import read_document
from pixelnode.patch.model import Shared
from pixelnode.rig.fixture import COLORS, PlacedFixture, by_output
from pixelnode.rig.model import Rig

_LEDS_IN_COLOR = 8
_LONGER_LINES = (2000, 1200, 800)  # not every driver takes the longest
_TOP_KEYS = ("name", "hat", "inputs")


def guide_patch(bench: Workbench, request: Guide, may_lengthen: bool) -> tuple[str, dict[str, Any]]:
    """Its text, and what the page needs to know of it."""
    text = request.patch_text()
    rig, document = bench.compile(text), read_document(text) or {}
    subject = next(
        (
            each
            for each in rig.fixtures
            if each.output == request.output and request.fixture in (None, each.path[3]) and not each.is_skip
        ),
        None,
    )
    if subject is None:
        raise InputError("there is no fixture with pixels there; add one first")
    output = rig.outputs[subject.output]
    room = output.leds.stop - output.leds.start - subject.first_led
    counts = [min(_LEDS_IN_COLOR, subject.leds)]
    if request.step == "length":
        longer = [each - subject.first_led for each in _LONGER_LINES if may_lengthen]
        counts = [*(each for each in longer if each > room), room]
    for leds in counts:
        trial = bench.with_saved_web(_trial_text(document, rig, subject, leds))
        with suppress(InputError):
            bench.compile(trial)
            break
    return trial, {
        "output": output.name,
        "fixture": subject.name,
        "item": subject.path[3],
        "first_led": subject.first_led,
        "leds": leds,
        "colors": len(subject.look.order),
        "is_lengthened": leds > room,
    }


def _trial_text(document: dict[str, Any], rig: Rig, subject: PlacedFixture, leds: int) -> str:
    outputs = []
    for typed, fixtures in zip(document["outputs"], by_output(rig.fixtures, len(rig.outputs)), strict=True):
        items: list[dict[str, Any]] = []
        owed = 0  # LEDs that the subject has taken from what follows it, or left to it
        for fixture in fixtures:
            order, dark = COLORS[: len(fixture.look.order)], fixture.leds
            if fixture is subject:
                items.append({"pixels": leds, "order": order, "universe": subject.start[0]})
                owed = leds
            dark, owed = max(dark - owed, 0), max(owed - dark, 0)
            if dark:
                items.append({"skip": dark, "order": order})
        keys = {key: value for key, value in typed.items() if key not in Shared.model_fields}
        outputs.append(keys | {"idle_ma": 0, "fixtures": items})
    top = {key: document[key] for key in _TOP_KEYS if key in document}
    return json.dumps(top | {"outputs": outputs}, ensure_ascii=False)
