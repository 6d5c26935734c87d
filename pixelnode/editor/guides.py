"""The patch that runs during a guided step: the draft's own lines, with all LEDs dark but those in question.

Those are sent plain R, G, B and W, so that each test colour lights one place of the chip's order.
"""

import json
import math
from contextlib import suppress
from typing import Any

from pixelnode.editor.compiler import PatchCompiler
from pixelnode.editor.requests import Guide
from pixelnode.errors import InputError
from pixelnode.patch.editing.edits import read_document
from pixelnode.patch.model import AMPS, Shared
from pixelnode.rig.fixture import COLORS, PlacedFixture, by_output
from pixelnode.rig.model import Rig

_LEDS_IN_COLOR = 8
_LONGER_LINES = (2000, 1200, 800)  # not every driver takes the longest
_TOP_KEYS = ("name", "hat", "inputs")


def guide_patch(compiler: PatchCompiler, request: Guide, may_lengthen: bool) -> tuple[str, dict[str, Any]]:
    """Its text, and what the page needs to know of it."""
    text = request.patch_text()
    rig, document = compiler.compile(text), read_document(text) or {}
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
        trial = compiler.with_saved_web(_trial_text(document, rig, subject, leds))
        with suppress(InputError):
            compiler.compile(trial)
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
                lit = {"pixels": leds, "order": order, "universe": _universe_of(subject)}
                items.append(lit | _highest_draw(fixtures))
                owed = leds
            dark, owed = max(dark - owed, 0), max(owed - dark, 0)
            if dark:
                items.append({"skip": dark, "order": order})
        keys = {key: value for key, value in typed.items() if key not in Shared.model_fields}
        if subject in fixtures and (max_amps := _amps_for_light(rig, subject.output)) is not None:
            keys["max_amps"] = max_amps
        outputs.append(keys | {"idle_ma": 0, "fixtures": items})
    top = {key: document[key] for key in _TOP_KEYS if key in document}
    return json.dumps(top | {"outputs": outputs}, ensure_ascii=False)


def _universe_of(fixture: PlacedFixture) -> int:
    """A step needs pixel channels, though no desk reaches them. So any universe will do if it has none."""
    if fixture.has_channels:
        return fixture.start[0]
    return fixture.controls.universe if fixture.controls else 1


def _amps_for_light(rig: Rig, output: int) -> float | None:
    """Return the current that the lit LEDs of a step may draw, or None if the draft sets no limit for them.

    The step is run because the draft's LED counts are in doubt, so a lit LED may be on any supply that feeds
    its output. The tightest of these limits therefore applies to the whole output. No other output is lit,
    so all that is left to subtract is what the draft's LEDs draw when dark. The step's own patch has
    `idle_ma: 0`, because the LEDs that it adds to the line would use up the limit without being there.
    """
    power = rig.power
    own_runs = set(power.outputs[output].runs)
    spare_amps = [
        load.max_amps - load.idle_amps
        for load in (power.outputs[output], *power.supplies)
        if load.max_amps is not None and own_runs.intersection(load.runs)
    ]
    if not spare_amps:
        return None
    whole_milliamps = math.floor(1000 * min(spare_amps))
    return max(whole_milliamps / 1000, AMPS.low)


def _highest_draw(fixtures: list[PlacedFixture]) -> dict[str, float]:
    """Return the keys that rate each colour at the most that any colour on the output draws.

    Neither the fixture that a lit LED belongs to nor the place of its white is known during a step.
    """
    highest_ma = max(
        max(fixture.look.full_ma[: len(fixture.look.order)]) for fixture in fixtures if not fixture.is_skip
    )
    return {"color_ma": highest_ma, "white_ma": highest_ma}
