"""The patch sheet as plain data: what `check` prints, and what `check --json` gives to scripts."""

from typing import Any

from pixelnode.hardware.chips import ASSUMED_COLOR_MA
from pixelnode.hardware.rates import ceiling_fps
from pixelnode.patch.header import PIN_OF_GPIO
from pixelnode.rig.file_names import spelled_as_stored
from pixelnode.rig.fixture import PlacedFixture, by_output
from pixelnode.rig.model import PlacedOutput, Rig
from pixelnode.rig.power import Load
from pixelnode.rig.scenes import scene_rows


def patch_sheet(rig: Rig) -> dict[str, Any]:
    power, fixtures = rig.power, by_output(rig.fixtures, len(rig.outputs))
    return {
        "file": str(rig.path),
        "name": rig.name,
        "board": rig.board.name,
        "hat": rig.patch.hat,
        "fps": rig.fps,
        "max_fps": ceiling_fps(max(route.shortest_frame_s for route in rig.routes)),
        "clock": rig.patch.clock,
        "locks_up_to_fps": rig.ceiling_fps if rig.patch.clock == "locked" else None,
        "delay_ms": rig.patch.delay_ms,
        "leds": len(rig.points),
        "universes": list(rig.mapping.universes),
        "inputs": {name: {"port": each.port} for name, each in rig.patch.inputs.enabled().items()},
        "web": rig.patch.web.model_dump() if rig.patch.web else None,
        "outputs": [
            _output(output)
            | _load(power.outputs[index])
            | {"fixtures": [_fixture(each) for each in fixtures[index]]}
            for index, output in enumerate(rig.outputs)
        ],
        "supplies": [
            {"name": supply.name} | _load(load)
            for supply, load in zip(rig.patch.supplies, power.supplies, strict=True)
        ],
        "notes": [str(note) for note in rig.notes],
        "master": rig.patch.master.model_dump() if rig.patch.master else None,
        "scene_select": rig.patch.scene_select.model_dump() if rig.patch.scene_select else None,
        "scenes": scene_rows(rig.scenes, rig.patch.idle),
        "layouts": _layouts(rig),
        "scene_files": sorted({scene.file for scene in rig.file_scenes}),
        "boot": rig.needs.boot,
        "access": rig.needs.access,
    }


def _layouts(rig: Rig) -> list[str]:
    """As the patch names them, but with forward slashes and the files' own letter case."""
    names = (fixture.layout for output in rig.patch.outputs for fixture in output.fixtures)
    return sorted({spelled_as_stored(rig.path.parent, name) for name in set(names) if name})


def _output(output: PlacedOutput) -> dict[str, Any]:
    route, bus, line = output.route, output.route.bus, output.line
    pulses, code, chip = line.pulses, line.code, output.chip
    has_windows = bool(chip.windows_ns) and output.settings.khz == 800
    return {
        "name": output.name,
        "gpio": line.gpio,
        "header_pin": PIN_OF_GPIO.get(line.gpio) if bus.has_pins and line.gpio is not None else None,
        "port": output.settings.port,
        "place": output.place,
        "bus": bus.kind,
        "dma": bus.dma,
        "chip": chip.name,
        "leds": output.leds.stop - output.leds.start,
        "max_fps": ceiling_fps(route.shortest_frame_s),
        "code": {"zero": code.pattern(0), "one": code.pattern(1), "max_fps": ceiling_fps(bus.frame_s)}
        if code
        else None,
        "assumed": _assumed(output),
        "reset_us": bus.reset_us or None,
        "pulses_ns": _rounded(pulses.times_ns()) if pulses else None,
        "misses_ns": _rounded(pulses.misses_ns(chip)) if pulses and has_windows else None,
    }


def _assumed(output: PlacedOutput) -> list[str]:
    """The figures that are used although we have no source for them, and the patch does not give them."""
    chip, settings = output.chip, output.settings
    has_current = settings.color_ma is not None or all(
        each.color_ma is not None for each in settings.fixtures
    )
    lacking = {
        "pulse times": output.line.pulses and not chip.windows_ns,
        "the highest clock": chip.clocking and not chip.clocking.most_khz,
        f"{ASSUMED_COLOR_MA:g} mA a colour": chip.color_ma is None and not has_current,
    }
    return [figure for figure, is_lacking in lacking.items() if is_lacking]


def _rounded(times_ns: dict[str, float]) -> dict[str, int]:
    return {name: round(ns) for name, ns in times_ns.items()}


def _load(load: Load) -> dict[str, Any]:
    return {
        "peak_amps": round(load.peak_amps, 3),
        "peak_watts": round(load.peak_watts, 2),
        "max_amps": load.max_amps,
    }


def _fixture(fixture: PlacedFixture) -> dict[str, Any]:
    row: dict[str, Any] = {
        "name": fixture.name,
        "first_led": fixture.first_led,
        "leds": fixture.leds,
        "order": fixture.look.order,
        "skip": fixture.is_skip,
    }
    if fixture.is_skip:
        return row
    return row | {
        "channels": fixture.form.name,
        "desk_size": list(fixture.desk_size),
        "start": _address(*fixture.start) if fixture.has_channels else None,
        "end": _address(*fixture.end) if fixture.has_channels else None,
        "mirror_of": fixture.mirror_of,
        "controls": fixture.controls.as_data() if fixture.controls else None,
    }


def _address(universe: int, channel: int) -> dict[str, int]:
    return {"universe": universe, "channel": channel}
