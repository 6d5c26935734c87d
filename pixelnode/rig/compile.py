"""A validated patch to a rig, or to all of its faults."""

import platform
from collections.abc import Sequence
from pathlib import Path

from pixelnode.hardware.boards import Board
from pixelnode.hardware.bus import Request
from pixelnode.hardware.chips import Chip, find_chip
from pixelnode.hardware.plan import plan_routes
from pixelnode.hardware.rates import choose_fps, highest_default_fps
from pixelnode.patch.faults import Faults
from pixelnode.patch.model import Patch
from pixelnode.rig import checks
from pixelnode.rig.fixture import PlacedFixture, by_output
from pixelnode.rig.geometry import LayoutReader
from pixelnode.rig.mapping import Claims, compile_mapping, patched_universes
from pixelnode.rig.model import PlacedOutput, Rig
from pixelnode.rig.placement import place_fixtures
from pixelnode.rig.power import Power
from pixelnode.rig.stage import stage_points


def compile_rig(path: Path, patch: Patch, board: Board, read_layout: LayoutReader, faults: Faults) -> Rig:
    chips = [
        find_chip(each.chip, ("outputs", index, "chip"), faults) for index, each in enumerate(patch.outputs)
    ]
    fixtures = place_fixtures(patch.outputs, chips, read_layout, faults)
    outputs, requests = _place_outputs(patch, chips, fixtures)
    routes = plan_routes(requests, board, patch.fps, faults)
    fps = choose_fps(patch.fps, routes, faults)
    checks.check_names(patch, faults)
    checks.check_clock(patch, faults)
    checks.check_inputs(patch.inputs, faults)
    universes, power = patched_universes(fixtures, patch.master), Power(patch, fixtures)
    checks.check_universes(patch, fixtures, universes, faults)
    checks.check_power(patch, power, faults)
    faults.raise_any()
    claims = Claims.of(fixtures, universes)
    checks.note_shared_channels(patch, fixtures, universes, claims, faults)
    return Rig(
        path=path,
        patch=patch,
        name=patch.name or platform.node() or "pixelnode",
        board=board,
        fps=fps,
        ceiling_fps=patch.fps or max(fps, highest_default_fps(routes)),
        outputs=tuple(outputs),
        fixtures=tuple(fixtures),
        points=stage_points(fixtures),
        routes=tuple(routes),
        mapping=compile_mapping(fixtures, universes, claims, patch.master),
        power=power,
        notes=tuple(faults.notes),
    )


def _place_outputs(
    patch: Patch, chips: Sequence[Chip], fixtures: Sequence[PlacedFixture]
) -> tuple[list[PlacedOutput], list[Request]]:
    outputs, requests = [], []
    leds = wire = slice(0, 0)
    for index, (settings, chip, own) in enumerate(
        zip(patch.outputs, chips, by_output(fixtures, len(chips)), strict=True)
    ):
        led_count, byte_count = sum(each.leds for each in own), sum(each.byte_count for each in own)
        leds, wire = slice(leds.stop, leds.stop + led_count), slice(wire.stop, wire.stop + byte_count)
        outputs.append(PlacedOutput(settings.name or f"output-{index + 1}", settings, chip, leds, wire))
        requests.append(Request(index, settings, chip, byte_count, all_rgbw=byte_count == 4 * led_count))
    return outputs, requests
