"""One of WLED's LED outputs, which it calls a bus, as a port."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from pixelnode.errors import InputError
from pixelnode.formats.shared.ports import Port
from pixelnode.formats.shared.settings import Settings
from pixelnode.formats.shared.strings import PixelString
from pixelnode.formats.wled.live import View
from pixelnode.patch.limits import MAX_LEDS, MAX_OUTPUTS
from pixelnode.rig.fixture import ChannelForm
from pixelnode.rig.shapes import HOLE, Indices

# Each type's chip, and the order in which WLED sends to it when set to "GRB".
_TYPES = {
    22: ("ws2812b", "grb"),
    24: ("ws2811", "grb"),
    26: ("ucs8903", "rgb"),
    29: ("ucs8904", "rgbw"),
    30: ("sk6812-rgbw", "grbw"),
    50: ("ws2801", "rbg"),
    51: ("apa102", "bgr"),
}
_SLOW_TYPE, _NETWORK_TYPES = 24, range(80, 96)
_ORDERS = ("grb", "rgb", "brg", "rbg", "bgr", "gbr")
_WHITE_SWAPS = {1: "b", 2: "g", 3: "r"}
_NO_AUTO_WHITE, _ACCURATE_WHITE, _EACH_LINES_OWN = 0, 2, 255
_USUAL_LED_MA, _WS2815_FORMULA = 55, 255


@dataclass(frozen=True)
class Buses:
    hardware: Settings
    view: View
    width: int  # channels that the desk sends for a pixel
    levels: dict[str, Any]
    notes: list[str]

    def port(self, number: int, bus: Settings, leds: range) -> Port | None:
        name, kind = f"line-{number}", bus.whole("type", 22, 0, 255) & 0x7F
        if kind not in _TYPES:
            what = "sends to another controller" if kind in _NETWORK_TYPES else "pixelnode cannot drive"
            self.notes.append(
                f"Left out {name}, with {len(leds):,} LEDs of WLED's type {kind}, which {what}."
            )
            return None
        chip, native = _TYPES[kind]
        is_reversed = bus.flag("rev") or (number == 1 and self.hardware.section("led").flag("rev"))
        pixels = self.view.pixel_of_led[leds.start : leds.stop][:: -1 if is_reversed else 1]
        wire = np.pad(pixels, (bus.whole("skip", 0, 0, 255), 0), constant_values=HOLE)
        port = Port(name, protocol=chip, keys={"khz": 400} if kind == _SLOW_TYPE else {})
        if (milliamps := self.led_ma(bus)) not in (0, _USUAL_LED_MA, _WS2815_FORMULA):
            port.keys["color_ma"] = round(milliamps / 3, 2)
        form, keys = self._colors(name, bus, "w" in native)
        done = 0
        for code, members in groupby(self._order_codes(bus, leds.start, len(wire)).tolist()):
            own = wire[done : (done := done + sum(1 for _ in members))]
            string = PixelString(
                f"leds-{number}",
                first_channel=0,
                form=form,
                wire=own,
                keys={"order": _order(code, native, bus)} | keys | self.levels,
                places=self.view.places,
                desk_width=self.view.desk_width,
                unused_channels=self.width - form.width,
            )
            port.strings.append(string)
        return port

    def led_ma(self, bus: Settings) -> int:
        """WLED's estimate for an LED at full white. With 0 it limits nothing."""
        return bus.whole("ledma", self.hardware.section("led").whole("ledma", _USUAL_LED_MA, 0, 255), 0, 255)

    def _order_codes(self, bus: Settings, start: int, leds: int) -> Indices:
        """The first override that fits counts. It goes by the place on the wire."""
        usual = bus.whole("order", 0, 0, 255)
        codes = np.full(leds, usual)
        for override in reversed(self.hardware.sections("com")[:MAX_OUTPUTS]):
            first, code = override.whole("start", 0, 0, MAX_LEDS) - start, override.whole("order", 0, 0, 255)
            stop = first + override.whole("len", 0, 0, MAX_LEDS)
            codes[max(first, 0) : max(stop, 0)] = code if code >> 4 else code | usual & 0xF0
        return codes

    def _colors(self, name: str, bus: Settings, has_white: bool) -> tuple[ChannelForm, dict[str, Any]]:
        sends_white = self.width == 4
        if sends_white and not has_white:
            self.notes.append(
                f"The desk sends white to {name}, whose LEDs have none, so each is a fixture of its own. The "
                "patch is simpler if you set the desk and WLED to RGB, and import again."
            )
        mode = self.hardware.section("led").whole("rgbwm", _EACH_LINES_OWN, 0, 255)
        mode = bus.whole("rgbwm", _NO_AUTO_WHITE, 0, 255) if mode == _EACH_LINES_OWN else mode
        extracts = has_white and mode == _ACCURATE_WHITE and not sends_white
        if has_white and mode != _NO_AUTO_WHITE and not extracts:
            self.notes.append(
                f"Left out WLED's automatic white for {name} (mode {mode}). See `extract_white`."
            )
        form = ChannelForm("rgbw" if sends_white and has_white else "rgb")
        return form, {"extract_white": True} if extracts else {}


def _order(code: int, native: str, bus: Settings) -> str:
    """WLED fills the places of a GRB pixel, swaps white in, and sends them in the chip's own order."""
    if code & 0xF >= len(_ORDERS):
        raise InputError(f"{bus.place('order')} or an override is {code}, which is no colour order of WLED")
    places = dict(zip("grbw", _ORDERS[code & 0xF] + "w", strict=True))
    if "w" in native and (swapped := _WHITE_SWAPS.get(code >> 4)):
        places["w"], places[swapped] = places[swapped], "w"
    return "".join(places[each] for each in native)
