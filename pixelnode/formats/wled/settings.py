"""WLED's cfg.json, with its ledmap and gaps. Nothing is read of its networks, names or passwords."""

import re
from typing import Any

from pixelnode.errors import InputError
from pixelnode.formats.shared.channel_space import ChannelSpace
from pixelnode.formats.shared.folder import Folder, naming
from pixelnode.formats.shared.imported import ChoiceNeededError, Imported, Source, check_limit, listed
from pixelnode.formats.shared.ports import Port, add_ports, ddp_input
from pixelnode.formats.shared.registry import FolderReader, Reader
from pixelnode.formats.shared.settings import Settings, read_json
from pixelnode.formats.shared.strings import level_keys
from pixelnode.formats.wled.buses import Buses
from pixelnode.formats.wled.ledmap import ledmap_cells
from pixelnode.formats.wled.live import Live, View
from pixelnode.formats.wled.panels import panel_cells
from pixelnode.hardware.chips import ASSUMED_IDLE_MA
from pixelnode.patch.limits import DMX_PORTS, MAX_LEDS, MAX_OUTPUTS
from pixelnode.rig.shapes import Indices

_SUPPLY = "supply"
_MOST_MA = 10**7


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
        return _imported(config, cells, notes)


def read_file(document: dict[str, Any], _: Source) -> Imported:
    config = Settings(document)
    notes = ["If WLED has a ledmap.json or a 2d-gaps.json, import a folder that holds those and this file."]
    return _imported(
        config, panel_cells(config.section("hw").section("led").section("matrix"), None, notes), notes
    )


def _mapped(ledmap: Any, panels: Indices | None) -> Indices:
    """A ledmap replaces the panels, but takes their width if it has none."""
    if not isinstance(ledmap, dict) or "map" not in ledmap:
        raise InputError('has no "map"; correct it, or take it out of the folder')
    if panels is not None and not ledmap.keys() & {"width", "height"}:
        ledmap = ledmap | {"width": panels.shape[1]}
    return ledmap_cells(ledmap, [])


def _imported(config: Settings, cells: Indices | None, notes: list[str]) -> Imported:
    hardware, live_settings = config.section("hw"), config.section("if").section("live")
    entries = [each for each in hardware.section("led").sections("ins") if not each.is_empty_list("pin")]
    check_limit(len(entries), MAX_OUTPUTS, "outputs")
    spans = [
        range(start := each.whole("start", 0, 0, MAX_LEDS), start + each.whole("len", 1, 0, MAX_LEDS))
        for each in entries
    ]
    check_limit(sum(map(len, spans)), MAX_LEDS, "LEDs")
    live = Live.of(live_settings, notes)
    view = View.of(cells, max((each.stop for each in spans), default=0), live_settings, live.is_one_color)
    if cells is not None and not view.desk_width and not live.is_one_color:
        notes.append("WLED is set not to map live data, so the desk sends the LEDs in wiring order.")
    buses = Buses(hardware, view, live.width, _levels(config, live, notes), notes)
    lines = [
        (port, bus)
        for number, (bus, span) in enumerate(zip(entries, spans, strict=True), 1)
        if span and (port := buses.port(number, bus, span))
    ]
    if not lines:
        left_out = " ".join(note for note in notes if note.startswith("Left out line"))
        raise InputError(
            f"is WLED's settings, but has no line of pixels that a Pi can drive. {left_out}".strip()
        )
    imported, ports = Imported("WLED settings", notes=notes), [port for port, _ in lines]
    _limit_current(imported, buses, lines)
    space = live.space(int(view.pixel_of_led.max()) + 1 + view.desk_width)
    add_ports(imported, ports, space)
    _set_inputs(imported, live, ports, space)
    return imported


def _set_inputs(imported: Imported, live: Live, ports: list[Port], space: ChannelSpace) -> None:
    """WLED takes DDP whatever else is set."""
    inputs: dict[str, Any] = {}
    if live.protocol != "ddp":
        inputs[live.protocol] = {} if live.port == DMX_PORTS[live.protocol] else {"port": live.port}
    is_plain = live.channel == 1 and not live.is_one_color
    is_plain &= not any(string.unused_channels for port in ports for string in port.strings)
    if (is_plain or not inputs) and (ddp := ddp_input(imported, space)) is not None:
        inputs["ddp"] = ddp
    else:
        imported.notes.append("Left out DDP, which WLED counts otherwise than its DMX channels.")
    imported.top["inputs"] = inputs
    if live.master_channel:
        imported.top["master"] = {"universe": live.universe, "channel": live.master_channel}


def _levels(config: Settings, live: Live, notes: list[str]) -> dict[str, Any]:
    light, settings = config.section("light"), config.section("if").section("live")
    curve = light.section("gc")
    has_gamma = not settings.flag("no-gc", True) and curve.decimal("col", 2.8) > 1
    gamma = curve.decimal("val", curve.decimal("col", 2.8)) if has_gamma else 1
    start = config.section("def").whole("bri", 255, 0, 255)
    if start < 255 and not settings.flag("maxbri") and not live.master_channel:
        notes.append(
            f"Left out WLED's brightness slider, which starts at {start / 255:.0%} and dims live data too. "
            "For the same level, set `brightness`."
        )
    if config.section("hw").section("led").flag("cct"):
        notes.append("Left out WLED's white balance correction, which follows a slider. See `white_balance`.")
    return level_keys("WLED", light.whole("scale-bri", 100, 0, 255), gamma, notes)


def _limit_current(imported: Imported, buses: Buses, lines: list[tuple[Port, Settings]]) -> None:
    """WLED gives milliamps. Its limit for all lines replaces their own."""
    overall = buses.hardware.section("led").whole("maxpwr", 0, 0, _MOST_MA)
    for group in [lines] if overall else [[each] for each in lines]:
        amps, ports = (
            (overall or group[0][1].whole("maxpwr", 0, 0, _MOST_MA)) / 1000,
            [port for port, _ in group],
        )
        if not amps:
            continue
        if not any(buses.led_ma(bus) for _, bus in group):
            imported.notes.append(
                f"Left out the limit of {amps:g} A, as WLED's current limiter is turned off."
            )
            continue
        keys: dict[str, Any] = {"max_amps": amps} if len(ports) == 1 else {"supply": _SUPPLY}
        if len(ports) > 1:
            imported.top["supplies"] = [{"name": _SUPPLY, "max_amps": amps}]
        dark_amps = sum(len(each.wire) for port in ports for each in port.strings) * ASSUMED_IDLE_MA / 1000
        if amps <= dark_amps * 1.001:
            keys["idle_ma"] = 0
            imported.notes.append(
                f"WLED's limit is {amps:g} A, but the LEDs draw about {dark_amps:g} A even when dark, which "
                "`idle_ma: 0` leaves uncounted. Set `max_amps` to what the supply gives, and remove that key."
            )
        for port in ports:
            port.keys |= keys


def _is_config(value: object) -> bool:
    return isinstance(value, dict) and isinstance(value.get("hw"), dict) and "map" not in value


READER = Reader("WLED's settings", "json", _is_config, read_file)
FOLDER_READER = FolderReader("WLED's settings", read_folder)
