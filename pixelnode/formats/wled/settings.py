"""WLED's cfg.json, with its ledmap and gaps. Nothing is read of its networks, names or passwords."""

import re
from itertools import groupby
from typing import Any

import numpy as np

from pixelnode.errors import InputError
from pixelnode.formats.shared.folder import Folder, naming
from pixelnode.formats.shared.imported import ChoiceNeededError, Imported, Source, check_limit, listed
from pixelnode.formats.shared.ports import Port, add_ports, ddp_input
from pixelnode.formats.shared.registry import FolderReader, Reader
from pixelnode.formats.shared.settings import Settings, read_json
from pixelnode.formats.shared.strings import PixelString, level_keys
from pixelnode.formats.wled.ledmap import ledmap_cells
from pixelnode.formats.wled.live import Live, View
from pixelnode.formats.wled.panels import panel_cells
from pixelnode.hardware.chips import ASSUMED_IDLE_MA
from pixelnode.patch.limits import DMX_PORTS, MAX_LEDS, MAX_OUTPUTS
from pixelnode.rig.fixture import ChannelForm
from pixelnode.rig.shapes import HOLE, Indices

# Each bus type's chip, and whether it has white.
_TYPES = {
    22: ("ws2812b", False),
    24: ("ws2811", False),
    26: ("ucs8903", False),
    29: ("ucs8904", True),
    30: ("sk6812-rgbw", True),
    50: ("ws2801", False),
    51: ("apa102", False),
}
_SLOW_TYPE, _NETWORK_TYPES = 24, range(80, 96)
_ORDERS = ("grb", "rgb", "brg", "rbg", "bgr", "gbr")
_WHITE_SWAPS = {1: "b", 2: "g", 3: "r"}
_NO_AUTO_WHITE, _ACCURATE_WHITE, _EACH_LINES_OWN = 0, 2, 255
_USUAL_LED_MA = (0, 55, 255)  # no estimate, the default, and a formula for the WS2815
_SUPPLY = "supply"


def read_folder(folder: Folder, wanted: str | None) -> Imported | None:
    files = folder.holding(".json", r'"hw"\s*:\s*\{') or list(filter(None, [folder.named("cfg.json")]))
    if not files:
        return None
    chosen = [
        each
        for each in files
        if len(files) == 1 or (wanted or "").lower() in (each.stem.lower(), each.name.lower())
    ]
    if len(chosen) != 1:
        raise ChoiceNeededError.among([each.stem for each in files], wanted)
    notes: list[str] = []
    maps = [each for each in folder.files if re.fullmatch(r".*ledmap.*\.json", each.name, re.IGNORECASE)]
    unnumbered = [each for each in maps if not re.fullmatch(r"ledmap[0-9]+", each.stem, re.IGNORECASE)]
    used = folder.named("ledmap.json") or (unnumbered[0] if len(unnumbered) == 1 else None)
    if unused := [each.name for each in maps if each != used]:
        notes.append(f"Left out {listed(unused)}: WLED starts with ledmap.json. Rename the one that you use.")
    ledmap = read_json(folder, used) if used else None
    gaps_file = folder.named("2d-gaps.json")
    document, gaps = read_json(folder, chosen[0]), read_json(folder, gaps_file) if gaps_file else None
    with naming(chosen[0].name):
        config = Settings(document)
        cells = panel_cells(config.section("hw").section("led").section("matrix"), gaps, notes)
    if used:
        with naming(used.name):
            cells = _mapped(ledmap, cells)
    with naming(chosen[0].name):
        return _Importer(config, notes).imported(cells)


def read_file(document: dict[str, Any], _: Source) -> Imported:
    config = Settings(document)
    notes = ["If WLED has a ledmap.json or a 2d-gaps.json, import a folder that holds those and this file."]
    return _Importer(config, notes).imported(
        panel_cells(config.section("hw").section("led").section("matrix"), None, notes)
    )


def _mapped(ledmap: Any, panels: Indices | None) -> Indices:
    """A ledmap replaces the panels, but takes their width if it has none."""
    if not isinstance(ledmap, dict) or "map" not in ledmap:
        raise InputError('has no "map"; correct it, or take it out of the folder')
    if panels is not None and not ledmap.keys() & {"width", "height"}:
        ledmap = ledmap | {"width": panels.shape[1]}
    return ledmap_cells(ledmap, [])


class _Importer:
    def __init__(self, config: Settings, notes: list[str]) -> None:
        self._config, self._notes = config, notes
        self._leds = config.section("hw").section("led")
        self._live_settings = config.section("if").section("live")
        self._live = Live.of(self._live_settings, notes)
        self._overrides = config.section("hw").sections("com")[:MAX_OUTPUTS]

    def imported(self, cells: Indices | None) -> Imported:
        buses = [each for each in self._leds.sections("ins") if not each.is_empty_list("pin")]
        spans = [(each.whole("start", 0, 0, MAX_LEDS), each.whole("len", 1, 0, MAX_LEDS)) for each in buses]
        check_limit(sum(length for _, length in spans), MAX_LEDS, "LEDs")
        check_limit(len(buses), MAX_OUTPUTS, "outputs")
        leds = max((start + length for start, length in spans), default=0)
        view, levels = View.of(cells, leds, self._live_settings, self._live.is_one_color), self._levels()
        if cells is not None and not view.desk_width and not self._live.is_one_color:
            self._notes.append(
                "WLED is set not to map live data, so the desk sends the LEDs in wiring order."
            )
        ports = [
            port
            for number, (bus, (start, length)) in enumerate(zip(buses, spans, strict=True), 1)
            if length
            and (port := self._port(f"line-{number}", bus, range(start, start + length), view, levels))
        ]
        if not ports:
            left_out = " ".join(note for note in self._notes if note.startswith("Left out line"))
            raise InputError(f"is WLED's settings, but has no line of pixels that a Pi can drive. {left_out}")
        imported = Imported("WLED settings", notes=self._notes)
        self._limit_current(imported, ports)
        live, space = self._live, self._live.space(int(view.pixel_of_led.max()) + 1 + view.desk_width)
        add_ports(imported, ports, space)
        inputs: dict[str, Any] = {}
        if live.protocol != "ddp":
            inputs[live.protocol] = {} if live.port == DMX_PORTS[live.protocol] else {"port": live.port}
        is_plain = live.channel == 1 and not live.is_one_color
        is_plain &= not any(string.unused_channels for port in ports for string in port.strings)
        if (is_plain or not inputs) and (ddp := ddp_input(imported, space)) is not None:
            inputs["ddp"] = ddp
        else:
            self._notes.append("Left out DDP, which WLED counts otherwise than its DMX channels.")
        imported.top["inputs"] = inputs
        if live.master_channel:
            imported.top["master"] = {"universe": live.universe, "channel": live.master_channel}
        return imported

    def _levels(self) -> dict[str, Any]:
        light, live = self._config.section("light"), self._live_settings
        curve = light.section("gc")
        has_gamma = not live.flag("no-gc", True) and curve.decimal("col", 2.8) > 1
        gamma = curve.decimal("val", curve.decimal("col", 2.8)) if has_gamma else 1
        start = self._config.section("def").whole("bri", 255, 0, 255)
        if start < 255 and not live.flag("maxbri") and not self._live.master_channel:
            self._notes.append(
                f"Left out WLED's brightness slider, which starts at {start / 255:.0%} and dims live data "
                "too. For the same level, set `brightness`."
            )
        return level_keys("WLED", light.whole("scale-bri", 100, 0, 255), gamma, self._notes)

    def _port(self, name: str, bus: Settings, leds: range, view: View, levels: dict[str, Any]) -> Port | None:
        kind = bus.whole("type", 22, 0, 255) & 0x7F
        if kind not in _TYPES:
            what = "sends to another controller" if kind in _NETWORK_TYPES else "pixelnode cannot drive"
            self._notes.append(
                f"Left out {name}, with {len(leds):,} LEDs of WLED's type {kind}, which {what}."
            )
            return None
        (chip, has_white), skip = _TYPES[kind], bus.whole("skip", 0, 0, 255)
        is_reversed = bus.flag("rev") or (name == "line-1" and self._leds.flag("rev"))
        wire = np.pad(
            view.pixel_of_led[leds.start : leds.stop][:: -1 if is_reversed else 1],
            (skip, 0),
            constant_values=HOLE,
        )
        codes = np.full(len(wire), bus.whole("order", 0, 0, 255))
        for override in reversed(self._overrides):  # the first that fits counts, by the place on the wire
            first = override.whole("start", 0, 0, MAX_LEDS) - leds.start
            own = codes[max(first, 0) : max(first + override.whole("len", 0, 0, MAX_LEDS), 0)]
            code = override.whole("order", 0, 0, 255)
            own[:] = code if code >> 4 else code | own & 0xF0
        port = Port(name, protocol=chip, keys={"khz": 400} if kind == _SLOW_TYPE else {})
        if milliamps := bus.whole("maxpwr", 0, 0, 10**7):
            port.keys["max_amps"] = milliamps / 1000
        if (led_ma := bus.whole("ledma", self._leds.whole("ledma", 0, 0, 255), 0, 255)) not in _USUAL_LED_MA:
            port.keys["color_ma"] = round(led_ma / 3, 2)
        form, keys = self._colors(name, bus, has_white)
        done = 0
        for code, members in groupby(codes.tolist()):
            count = sum(1 for _ in members)
            own_keys = {"order": _order(code, has_white, bus)} | keys | levels
            unused = self._live.width - form.width
            port.strings.append(
                PixelString(
                    name.replace("line", "leds"),
                    0,
                    form,
                    wire[done : done + count],
                    own_keys,
                    view.places,
                    desk_width=view.desk_width,
                    unused_channels=unused,
                )
            )
            done += count
        return port

    def _colors(self, name: str, bus: Settings, has_white: bool) -> tuple[ChannelForm, dict[str, Any]]:
        sends_white = self._live.width == 4
        if sends_white and not has_white:
            self._notes.append(
                f"The desk sends white to {name}, whose LEDs have none, so each is a fixture of its own. The "
                "patch is simpler if you set the desk and WLED to RGB, and import again."
            )
        mode = self._leds.whole("rgbwm", _EACH_LINES_OWN, 0, 255)
        mode = bus.whole("rgbwm", _NO_AUTO_WHITE, 0, 255) if mode == _EACH_LINES_OWN else mode
        extracts = has_white and mode == _ACCURATE_WHITE and not sends_white
        if has_white and mode != _NO_AUTO_WHITE and not extracts:
            self._notes.append(
                f"Left out how WLED works out the white of {name} (mode {mode}). See `extract_white`."
            )
        return ChannelForm("rgbw" if sends_white and has_white else "rgb"), {
            "extract_white": True
        } if extracts else {}

    def _limit_current(self, imported: Imported, ports: list[Port]) -> None:
        """WLED gives milliamps. Its limit for all lines replaces their own."""
        overall = self._leds.whole("maxpwr", 0, 0, 10**7) / 1000
        for group in [ports] if overall else [[port] for port in ports]:
            own = [port.keys.pop("max_amps", 0) for port in group]
            amps = overall or own[0]
            dark_amps = (
                sum(len(each.wire) for port in group for each in port.strings) * ASSUMED_IDLE_MA / 1000
            )
            if amps and amps <= dark_amps * 1.001:
                self._notes.append(
                    f"Left out the current limit of {amps:g} A, as the LEDs draw {dark_amps:g} A even "
                    "when dark. SET `max_amps`."
                )
            elif amps and len(group) == 1:
                group[0].keys["max_amps"] = amps
            elif amps:
                imported.top["supplies"] = [{"name": _SUPPLY, "max_amps": amps}]
                for port in group:
                    port.keys["supply"] = _SUPPLY


def _order(code: int, has_white: bool, bus: Settings) -> str:
    if code & 0xF >= len(_ORDERS):
        raise InputError(
            f"{bus.place('order')} or an override of it is {code}, which is no colour order of WLED"
        )
    order = _ORDERS[code & 0xF] + "w" * has_white
    if has_white and (swapped := _WHITE_SWAPS.get(code >> 4)):
        # WLED names the places of a GRB chip, and swaps after it has reordered.
        place = "grb".index(swapped)
        order = f"{order[:place]}w{order[place + 1 : 3]}{order[place]}"
    return order


def _is_config(value: object) -> bool:
    return isinstance(value, dict) and isinstance(value.get("hw"), dict) and "map" not in value


READER = Reader("WLED's cfg.json", "json", _is_config, read_file)
FOLDER_READER = FolderReader("WLED's settings", read_folder)
