"""How WLED takes live data: the universe and the mode, and which pixel of it each LED shows."""

from dataclasses import dataclass

import numpy as np

from pixelnode.formats.shared.channel_space import ChannelSpace
from pixelnode.formats.shared.settings import Settings
from pixelnode.patch.limits import DDP_PORT, DMX_PORTS, MAX_UNIVERSE, SLOTS
from pixelnode.rig.shapes import HOLE, Indices, Points

_ONE_COLOR, _ONE_DIMMED_COLOR, _RGB, _DIMMED_RGB, _RGBW = 1, 2, 4, 5, 6


@dataclass(frozen=True)
class Live:
    protocol: str
    port: int
    universe: int
    channel: int  # the first pixel's
    master_channel: int | None
    width: int
    is_one_color: bool

    @classmethod
    def of(cls, live: Settings, notes: list[str]) -> "Live":
        dmx, port = live.section("dmx"), live.whole("port", DMX_PORTS["sacn"], 1, 65535)
        mode, address = dmx.whole("mode", _RGB, 0, 255), dmx.whole("addr", 1, 0, SLOTS) or 1
        protocol = {DMX_PORTS["artnet"]: "artnet", DDP_PORT: "ddp"}.get(port, "sacn")
        if protocol == "sacn" and port != DMX_PORTS["sacn"]:
            notes.append(f"WLED takes any protocol on port {port}. The patch takes sACN there.")
        if protocol == "ddp":
            return cls(protocol, port, 1, 1, None, 4 if mode == _RGBW else 3, False)
        if mode not in (_ONE_COLOR, _ONE_DIMMED_COLOR, _RGB, _DIMMED_RGB, _RGBW):
            notes.append(
                f"Left out DMX mode {mode}, which sends no pixels. The patch takes RGB for each pixel."
            )
        if not live.flag("en", True):
            notes.append("WLED is set not to receive live data. The patch does.")
        if live.flag("mso"):
            notes.append(
                'Left out "Use main segment only", as segments are not in this file: all LEDs are used.'
            )
        has_master = mode in (_ONE_DIMMED_COLOR, _DIMMED_RGB)
        universe = dmx.whole("uni", 1, 0, MAX_UNIVERSE)
        if protocol == "sacn" and not universe:
            notes.append("sACN has no universe 0, so the patch takes Art-Net.")
            protocol, port = "artnet", DMX_PORTS["artnet"]
        width, is_one_color = 4 if mode == _RGBW else 3, mode in (_ONE_COLOR, _ONE_DIMMED_COLOR)
        return cls(
            protocol,
            port,
            universe,
            address + has_master,
            address if has_master else None,
            width,
            is_one_color,
        )

    def space(self, pixels: int) -> ChannelSpace:
        return ChannelSpace.of_whole_pixels(self.universe, self.channel - 1, self.width, pixels)


@dataclass(frozen=True)
class View:
    """The LEDs of all lines, as the sender counts them."""

    pixel_of_led: Indices
    places: Points | None = None  # of each pixel
    desk_width: int = 0

    @classmethod
    def of(cls, cells: Indices | None, leds: int, live: Settings, is_one_color: bool) -> "View":
        if is_one_color:
            return cls(np.zeros(leds, np.intp))
        offset = live.whole("offset", 0, -255, 255)
        if cells is None:
            return cls(np.maximum(np.arange(leds) - offset, HOLE))
        positions = np.flatnonzero((cells.ravel() != HOLE) & (cells.ravel() < leds))
        position_of_led = np.full(leds, HOLE)
        position_of_led[cells.ravel()[positions]] = positions  # of several, the last is written last
        position_of_led[cells.size :] = np.where(  # past the table's end, a position is its own LED
            position_of_led[cells.size :] == HOLE, np.arange(cells.size, leds), position_of_led[cells.size :]
        )
        width = cells.shape[1]
        if live.flag("rlm", True):
            everywhere = np.arange(max(cells.size, leds) + abs(offset) + width) + offset
            places = np.column_stack(np.divmod(everywhere, width)[::-1]).astype(float)
            pixels = np.where(position_of_led == HOLE, HOLE, np.maximum(position_of_led - offset, HOLE))
            return cls(pixels, places, width)
        places = np.column_stack(np.divmod(position_of_led, width)[::-1]).astype(float)
        places[position_of_led == HOLE] = np.nan
        shifted = np.pad(places[max(offset, 0) :], ((max(-offset, 0), 0), (0, 0)), constant_values=np.nan)
        return cls(np.maximum(np.arange(leds) - offset, HOLE), shifted)
