"""A validated patch to a rig, or to all of its faults."""

import platform
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from pixelnode.hardware.boards import Board
from pixelnode.hardware.bus import Request, Route, Site
from pixelnode.hardware.chips import Chip
from pixelnode.hardware.hats import find_hat
from pixelnode.hardware.plan import chip_of, plan_routes
from pixelnode.hardware.rates import choose_fps, highest_default_fps
from pixelnode.patch.faults import Faults
from pixelnode.patch.limits import DMX_PORTS
from pixelnode.patch.model import Patch
from pixelnode.rig import checks, doubts
from pixelnode.rig.fixture import PlacedFixture, by_output
from pixelnode.rig.geometry import LayoutReader
from pixelnode.rig.mapping import Claims, compile_mapping, patched_universes
from pixelnode.rig.model import PlacedOutput, Rig
from pixelnode.rig.placement import place_fixtures
from pixelnode.rig.power import Power
from pixelnode.rig.scenes import check_scenes, place_scenes
from pixelnode.rig.stage import stage_points


def compile_rig(path: Path, patch: Patch, board: Board, read_layout: LayoutReader, faults: Faults) -> Rig:
    chips = [chip_of(each, index, faults) for index, each in enumerate(patch.outputs)]
    fixtures = place_fixtures(patch.outputs, chips, read_layout, faults)
    universes, power = patched_universes(fixtures, patch), Power(patch, fixtures)
    requests, site = _requests(patch, chips, fixtures), _site(patch, board, universes, faults)
    routes = plan_routes(requests, site, faults)
    fps = choose_fps(patch.fps, routes, faults)
    ceiling_fps = patch.fps or max(fps, highest_default_fps(routes))
    routes = [
        replace(each, bus=each.bus.at_rate(ceiling_fps if patch.clock == "locked" else fps))
        for each in routes
    ]
    checks.check_names(patch, faults)
    checks.check_clock(patch, faults)
    check_scenes(patch, faults)
    checks.check_inputs(patch.inputs, faults)
    checks.check_universes(patch, fixtures, universes, faults)
    checks.check_ddp_reach(patch, fixtures, faults)
    checks.check_power(patch, power, faults)
    faults.raise_any()
    claims = Claims.of(fixtures, universes)
    checks.note_shared_channels(patch, fixtures, universes, claims, faults)
    doubts.note_colors(patch, chips, fixtures, faults)
    doubts.note_show_channels(fixtures, faults)
    doubts.note_currents(patch, power, faults)
    mapping = compile_mapping(fixtures, universes, claims, patch)
    points, straight_points = stage_points(fixtures)
    return Rig(
        path=path,
        patch=patch,
        site=site,
        fps=fps,
        ceiling_fps=ceiling_fps,
        outputs=tuple(_place_outputs(requests, routes)),
        fixtures=tuple(fixtures),
        points=points,
        straight_points=straight_points,
        routes=tuple(routes),
        mapping=mapping,
        scenes=place_scenes(patch, path.parent, faults),
        power=power,
        notes=tuple(faults.notes),
    )


def _site(patch: Patch, board: Board, universes: Sequence[int], faults: Faults) -> Site:
    inputs = patch.inputs
    return Site(
        name=patch.name or platform.node() or "pixelnode",
        board=board,
        hat=find_hat(patch.hat, faults),
        fps=patch.fps,
        clock=patch.clock,
        ports={protocol: each.port for protocol, each in inputs.enabled().items()},
        universes={
            protocol: frozenset(
                each - inputs.offset_of(protocol) for each in universes if inputs.carries(protocol, each)
            )
            for protocol in DMX_PORTS
        },
    )


def _requests(patch: Patch, chips: Sequence[Chip], fixtures: Sequence[PlacedFixture]) -> list[Request]:
    return [
        Request(
            index,
            patch.outputs[index],
            chips[index],
            tuple((each.leds, len(each.look.order)) for each in own),
        )
        for index, own in enumerate(by_output(fixtures, len(chips)))
    ]


def _place_outputs(requests: Sequence[Request], routes: Sequence[Route]) -> Iterator[PlacedOutput]:
    lines = {
        output: (route, line)
        for route in routes
        for output, line in zip(route.outputs, route.bus.lines, strict=True)
    }
    leds = wire = slice(0, 0)
    for request in requests:
        leds, wire = (
            slice(leds.stop, leds.stop + request.leds),
            slice(wire.stop, wire.stop + request.colors),
        )
        name = request.settings.name or f"output-{request.index + 1}"
        yield PlacedOutput(name, request.settings, request.chip, leds, wire, *lines[request.index])
