"""Notes on what is valid, but is probably not what was meant. None of them stops a patch."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pixelnode.hardware.chips import Chip
from pixelnode.patch.faults import Faults, KeyPath
from pixelnode.patch.limits import SLOTS
from pixelnode.patch.model import Fixture, Patch, Shared
from pixelnode.rig.fixture import ChannelForm, PlacedFixture, by_output
from pixelnode.rig.power import Power
from pixelnode.rig.shapes import HOLE, Shape
from pixelnode.text import quoted

_LARGEST_SUPPLY_AMPS = 100  # that is sold for pixels
_COUNTS = {3: "three", 4: "four"}


def note_shape(fixture: Fixture, shape: Shape, form: ChannelForm, path: KeyPath, faults: Faults) -> None:
    if fixture.map and 1 in shape.cells and 0 not in shape.cells:
        faults.note(
            (*path, "map"),
            "LED 0 is in no cell, so the first LED on the wire stays dark; a map counts from 0, so if this "
            "one counts from 1, lower every number by one",
        )
    if not fixture.layout:
        return
    for doubt in shape.doubts:
        faults.note((*path, "layout"), doubt)
    if not form.width:
        return
    lit = int(np.count_nonzero(shape.cells != HOLE))
    taken, needed = (-(-count // (SLOTS // form.width)) for count in (shape.cells.size, shape.leds))
    if taken > needed and 2 * lit < shape.cells.size and "desk_order" not in fixture.model_fields_set:
        height, width = shape.cells.shape
        faults.note(
            (*path, "layout"),
            f"its {lit:,} LEDs take {taken:,} universes, as every cell of the {width} x {height} grid has "
            f"channels; with `desk_order: wiring` they take {needed:,}, in the order that xLights sends. "
            "Write `desk_order: layout` if the desk does send the grid",
        )


def note_colors(
    patch: Patch, chips: Sequence[Chip], fixtures: Sequence[PlacedFixture], faults: Faults
) -> None:
    """RGB and RGBW may share a line, so only a chip that none of its LEDs agrees with is in doubt."""
    for index, own in enumerate(by_output(fixtures, len(chips))):
        output, chip = patch.outputs[index], chips[index]
        lit = [each for each in own if not each.is_skip]
        if lit and "chip" in output.model_fields_set:
            colors, sent = len(chip.order), {len(each.look.order) for each in lit}
            if colors not in sent:
                faults.note(
                    ("outputs", index, "order") if output.order else (*lit[0].path, "order"),
                    f"a {chip.name} has {_COUNTS[colors]} colours, but {lit[0].look.order.upper()} sends "
                    f"{_COUNTS[sent.pop()]} bytes to each LED; write an order such as {chip.order.upper()}, "
                    "or correct `chip`",
                )


def note_show_channels(fixtures: Sequence[PlacedFixture], faults: Faults) -> None:
    """Fixtures may show the very same channels of a sequence, but one that runs into another is too long."""
    by_channels: dict[tuple[int, int], PlacedFixture] = {}
    for fixture in fixtures:
        if fixture.show_channel is not None and not fixture.is_skip:
            last = fixture.show_channel + fixture.show_channel_count - 1
            by_channels.setdefault((fixture.show_channel, last), fixture)
    noted: set[KeyPath] = set()
    for ((first, last), fixture), ((next_first, _), following) in pairwise(sorted(by_channels.items())):
        if next_first <= last and fixture.path not in noted:
            noted.add(fixture.path)
            faults.note(
                (*fixture.path, "show_channel"),
                f"{quoted(fixture.name)} takes channels {first}-{last} of the show's sequences, and "
                f"{quoted(following.name)} begins at {next_first}, so they overlap; check that their sizes "
                "and colours are the same as in the show",
            )


def note_currents(patch: Patch, power: Power, faults: Faults) -> None:
    for load in (*power.outputs, *power.supplies):
        amps = load.max_amps or 0
        if amps >= _LARGEST_SUPPLY_AMPS and amps > load.peak_amps * (1 if amps >= 500 else 5):
            faults.note(
                (*load.path, "max_amps"),
                f"{amps:g} A protects nothing, as these LEDs draw {load.peak_amps:.3g} A at most; the key is "
                f"in amps, not milliamps, so for {amps:g} mA write {amps / 1000:g}",
            )
    for index, output in enumerate(patch.outputs):
        _note_led_current(output, ("outputs", index), faults)
        for number, fixture in enumerate(output.fixtures):
            _note_led_current(fixture, ("outputs", index, "fixtures", number), faults)


def _note_led_current(settings: Shared, path: KeyPath, faults: Faults) -> None:
    for key, milliamps in (("color_ma", settings.color_ma), ("white_ma", settings.white_ma)):
        if milliamps and milliamps < 0.2:
            faults.note(
                (*path, key),
                f"is in milliamps, not amps, and no limit works with so little; for {milliamps:g} A "
                f"write {milliamps * 1000:g}",
            )
