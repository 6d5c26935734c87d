"""What the status and the page need to know of a rig, as plain data."""

from collections.abc import Iterator
from typing import Any

from pixelnode.hardware.rates import ceiling_fps
from pixelnode.node.report.facts import Outline
from pixelnode.patch.colors import COLOR_NAMES, color_text
from pixelnode.patch.effects import DIRECTIONS, EFFECTS, SHAPING_KEYS, EffectValues
from pixelnode.rig.controls import effect_at
from pixelnode.rig.model import Rig
from pixelnode.rig.power import Load
from pixelnode.rig.scenes import scene_rows

# These keys make no difference to these effects, so the page does not offer them.
_IGNORED_KEYS = {"rainbow": ("color", "color2"), "pulse": ("direction",), "sparkle": ("direction",)}


def outline_of(rig: Rig) -> Outline:
    patch = rig.patch
    layout, layout_payload = layout_of(rig)
    return Outline(
        name=rig.name,
        file=str(rig.path),
        board=rig.board.name,
        clock=patch.clock,
        fps=rig.fps,
        has_written_fps=patch.fps is not None,
        ceiling_fps=rig.ceiling_fps,
        ports={name: each.port for name, each in patch.inputs.enabled().items()},
        artnet_offset=patch.inputs.offset_of("artnet"),
        master=(patch.master.universe, patch.master.channel) if patch.master else None,
        fixtures=list(_universe_spans(rig)),
        last_effect_value=max(value for value in range(256) if effect_at(value)),
        outputs=[
            {
                "name": output.name,
                "gpio": output.line.gpio,
                "place": output.place,
                "bus": output.route.bus.kind,
                "chip": output.chip.name,
                "leds": output.leds.stop - output.leds.start,
                "max_fps": ceiling_fps(output.route.shortest_frame_s),
                **_limits(load),
            }
            for output, load in zip(rig.outputs, rig.power.outputs, strict=True)
        ],
        supplies=[
            {"name": supply.name, **_limits(load)}
            for supply, load in zip(patch.supplies, rig.power.supplies, strict=True)
        ],
        scenes=scene_rows(rig.scenes, patch.idle),
        layout=layout | {"looks": look_choices()},
        layout_payload=layout_payload,
    )


def _universe_spans(rig: Rig) -> Iterator[tuple[str, int, int]]:
    """A fixture without pixel channels depends on the universe of its controls instead."""
    for fixture in rig.fixtures:
        if fixture.has_channels:
            yield fixture.name, fixture.start[0], fixture.end[0]
        elif fixture.controls and fixture.controls.gives_light:
            yield fixture.name, fixture.controls.universe, fixture.controls.universe


def look_choices() -> dict[str, Any]:
    """Return the colours and effects that the page offers, so that it needs no list of its own."""
    defaults = EffectValues()
    return {
        "colors": {name: f"#{digits}" for name, digits in COLOR_NAMES.items()},
        "effects": {
            name: [key for key in ("color", *SHAPING_KEYS) if key not in _IGNORED_KEYS.get(name, ())]
            for name in EFFECTS
        },
        "directions": DIRECTIONS,
        "defaults": {
            "color": color_text(defaults.color),
            "color2": color_text(defaults.color2),
            "speed": defaults.speed,
            "size": defaults.size,
            "direction": defaults.direction,
        },
    }


def _limits(load: Load) -> dict[str, Any]:
    return {"max_amps": load.max_amps, "peak_amps": round(load.peak_amps, 3)}


def layout_of(rig: Rig) -> tuple[dict[str, Any], bytes]:
    """Its payload is each LED's x and y as float32, then each LED's address as int32, all little-endian."""
    payload = rig.points.astype("<f4").tobytes() + rig.mapping.address_of_led.astype("<i4").tobytes()
    return {
        "leds": len(rig.points),
        "universes": rig.mapping.universes,
        "outputs": [output.name for output in rig.outputs],
        "fixtures": [
            {
                "name": fixture.name,
                "output": fixture.output,
                "first_led": fixture.first_led,
                "leds": fixture.leds,
                "order": fixture.look.order,
                "channels": None if fixture.is_skip else fixture.form.name,
                "controls": fixture.controls.as_data() if fixture.controls else None,
            }
            for fixture in rig.fixtures
        ],
    }, payload
