"""FPP's pixel strings (co-pixelStrings.json), and the universes that feed them (ci-universes.json)."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from pixelnode.errors import InputError
from pixelnode.formats.shared.channel_space import ChannelSpace, Universe
from pixelnode.formats.shared.folder import Folder, naming
from pixelnode.formats.shared.imported import Imported, Source, check_limit, listed
from pixelnode.formats.shared.ports import DPI_GPIOS, Port, add_show_ports, ddp_input, ddp_space
from pixelnode.formats.shared.registry import FolderReader, Reader
from pixelnode.formats.shared.settings import Settings, read_json
from pixelnode.formats.shared.strings import PixelString, Wiring, level_keys
from pixelnode.hardware.hats import HATS
from pixelnode.patch.header import GPIO_OF_PIN
from pixelnode.patch.limits import MAX_FIXTURES, MAX_LEDS, MAX_OUTPUTS, MAX_UNIVERSE, SLOTS
from pixelnode.rig.fixture import ChannelForm
from pixelnode.rig.shapes import HOLE
from pixelnode.text import quoted, ranges

STRINGS_FILE, UNIVERSES_FILE = "co-pixelStrings.json", "ci-universes.json"
MAX_UNIVERSES = 16_384
_MAX_CHANNEL = 2**31
_PROTOCOLS = {0: "sacn", 1: "sacn", 2: "artnet", 3: "artnet"}
_RECEIVERS = ("", "B", "C", "D", "E", "F")
_PWM_GPIOS = ((12, 18), (13, 19))
_WORKING_OUTPUTS = r'(?s)\A(?=.*?"channelOutputs").*?"enabled"\s*:\s*1'
_OTHER_CAPE_NAMES = {"dpipixels-2": "pihat"}


def read_folder(folder: Folder, _: str | None) -> Imported | None:
    files = folder.holding(".json", '"virtualStrings"')
    files = [each for each in files if re.fullmatch(r"co-\w+\.json", each.name, re.I)] or files
    universes_file = folder.one(UNIVERSES_FILE, '"channelInputs"')
    if not (files := files or list(filter(None, [folder.named(STRINGS_FILE)]))):
        if universes_file:
            raise InputError(f"has FPP's universes, but not its strings; copy {STRINGS_FILE} in as well")
        return None
    imported, ports = Imported("FPP settings"), []
    for file in files:
        document = read_json(folder, file)
        with naming(file.name):
            ports += _ports(Settings(document), imported, folder)
    universes: list[tuple[str, Universe]] = []
    if universes_file:
        document = read_json(folder, universes_file)
        with naming(universes_file.name):
            universes = _universes(Settings(document), imported.notes)
    others = {each.name for each in folder.holding(".json", _WORKING_OUTPUTS)}
    if others := others - {each.name for each in files}:
        imported.notes.append(
            f"Left out the outputs in {listed(sorted(others))}, which are not pixel strings."
        )
    if folder.holding(".json", r'"outputProcessors"\s*:\s*\[\s*\{'):
        imported.notes.append("Left out FPP's output processors, which may remap or dim channels.")
    return _connected(imported, ports, universes)


def read_file(document: dict[str, Any], _: Source) -> Imported:
    if "channeloutputs" not in document:
        raise InputError(f"is FPP's list of universes; import it in one folder with {STRINGS_FILE}")
    imported = Imported("FPP pixel strings")
    return _connected(imported, _ports(Settings(document), imported, None), [])


def _connected(imported: Imported, ports: list[Port], universes: list[tuple[str, Universe]]) -> Imported:
    if not any(string.pixels for port in ports for string in port.strings):
        raise InputError(
            "is from FPP, but has no RGB or RGBW string that is turned on; import the player's "
            f"{STRINGS_FILE}. " + " ".join(imported.notes[:2])
        )
    space = ChannelSpace({each for _, each in universes}) if universes else ddp_space(ports)
    add_show_ports(imported, ports, space)
    inputs: dict[str, Any] = {protocol: {} for protocol, _ in universes}
    if (ddp := ddp_input(imported, space)) is not None:
        inputs["ddp"] = ddp
    else:
        imported.notes.append("Left out DDP, which cannot count through universes as uneven as these.")
    if not universes:
        imported.notes.append(
            "No input universes were found, so the patch takes only DDP, with FPP's channel numbers. For "
            f"sACN or Art-Net, import a folder that holds FPP's {UNIVERSES_FILE} too."
        )
    imported.top["inputs"] = inputs
    return imported


def _ports(document: Settings, imported: Imported, folder: Folder | None) -> list[Port]:
    ports: list[Port] = []
    strings = leds = 0
    for cape in document.sections("channelOutputs"):
        if not cape.flag("enabled", True):
            imported.notes.append(f"Left out the {quoted(cape.text('type'))} output, which is turned off.")
            continue
        own = []
        for index, output in enumerate(cape.sections("outputs")):
            number = output.whole("portNumber", index, 0, MAX_OUTPUTS) + 1
            for receiver in _RECEIVERS:
                port = Port(f"port-{number}-{receiver}".removesuffix("-"), protocol=output.text("protocol"))
                for string in _strings(
                    output.sections(f"virtualStrings{receiver}"), port.name, imported.notes
                ):
                    port.strings.append(string)
                    check_limit(strings := strings + 1, MAX_FIXTURES, "fixtures")
                    check_limit(leds := leds + len(string.wire), MAX_LEDS, "LEDs")
                if port.strings and receiver:
                    imported.notes.append(
                        f"{port.name} is on a smart receiver. Here it needs a wire of its own."
                    )
                if port.strings:
                    own.append((number, port))
        if ports and own:  # a second cape's pins may be the first one's
            imported.top.pop("hat", None)
            for port in ports:
                port.keys.clear()
            for _, port in own:
                port.name += f"-{len(ports)}"
        elif own:
            own = _take_pins(cape, own, imported, folder)
        ports += [port for _, port in own]
    return ports


def _strings(entries: list[Settings], port: str, notes: list[str]) -> Iterator[PixelString]:
    for entry in entries:
        if not (leds := entry.whole("pixelCount", 0, 0, MAX_LEDS)):
            continue
        name, order = entry.text("description") or port, entry.text("colorOrder", "RGB").lower()
        wiring = Wiring(
            nulls=entry.whole("nullNodes", 0, 0, MAX_LEDS),
            end_nulls=entry.whole("endNulls", 0, 0, MAX_LEDS),
            group=entry.whole("groupCount", 1, 0, MAX_LEDS) or 1,
            zigzag=entry.whole("zigZag", 0, 0, MAX_LEDS),
            reverse=entry.flag("reverse"),
        )
        channel, wire = entry.whole("startChannel", None, 0, _MAX_CHANNEL), wiring.wire(leds)
        if order == "w":
            notes.append(f"Left out {quoted(name)}, which has one colour. It keeps its place on the wire.")
            yield PixelString(
                name, channel, ChannelForm("rgb"), np.full(-(-len(wire) // 3), HOLE), {"order": "rgb"}
            )
            continue
        if sorted(order) not in (sorted("rgb"), sorted("rgbw")):
            raise InputError(f"{entry.place('colorOrder')} is {quoted(order.upper())}; give one such as GRB")
        levels = level_keys(name, entry.whole("brightness", 100, 0, 1000), entry.decimal("gamma", 1), notes)
        form = ChannelForm("rgbw"[: len(order)])
        yield PixelString(
            name, channel, form, wire, {"order": order} | levels, desk_width=wiring.rectangle(leds)
        )


def _take_pins(
    cape: Settings, ports: list[tuple[int, Port]], imported: Imported, folder: Folder | None
) -> list[tuple[int, Port]]:
    """The cape's own, if pixelnode knows it or its file is in the folder. Gives the ports that remain."""
    name = cape.text("subType") or ("PiHat" if cape.text("type").upper() == "RPIWS281X" else "")
    hat = HATS.get(_OTHER_CAPE_NAMES.get(name.lower(), name.lower()))
    own_file = _cape_gpios(folder, name)
    gpios = own_file or (hat.gpios if hat else ())
    present = [(number, port) for number, port in ports if number <= len(own_file)] or ports
    used = [gpios[number - 1] if number <= len(gpios) else None for number, _ in present]
    is_plain = all(port.protocol.lower() in ("", "ws2811") for _, port in present)
    if not is_plain or len(set(used)) < len(used) or any(gpio not in DPI_GPIOS for gpio in used):
        if name:
            how = "" if gpios else f" For a Pi's cape, import a folder with its {quoted(name + '.json')} too."
            imported.notes.append(f"Left out the pins of the cape {quoted(name)}.{how}")
        return ports
    if len(present) < len(ports):
        absent = ranges(number for number, _ in ports if number > len(own_file))
        imported.notes.append(f"Left out the ports that the cape {quoted(name)} has no pins for: {absent}.")
    by_pwm = len(used) == sum(any(gpio in line for gpio in used) for line in _PWM_GPIOS)
    if hat and not own_file:
        imported.top["hat"] = hat.name
    for (number, port), gpio in zip(present, used, strict=True):
        port.keys = {"gpio": gpio} if own_file else {"port": number}
        port.keys |= {} if by_pwm and not (hat and hat.driver) else {"driver": "dpi"}
    return present


def _cape_gpios(folder: Folder | None, name: str) -> tuple[int | None, ...]:
    file = folder and folder.named(f"{name}.json")
    if not (folder and file):
        return ()
    outputs = Settings(read_json(folder, file)).sections("outputs")
    pins = (re.fullmatch(r"P1-([0-9]{1,2})", each.text("pin"), re.IGNORECASE) for each in outputs)
    return tuple(pin and GPIO_OF_PIN.get(int(pin[1])) for pin in pins)


def _universes(document: Settings, notes: list[str]) -> list[tuple[str, Universe]]:
    found: list[tuple[str, Universe]] = []
    for inputs in document.sections("channelInputs"):
        entries = inputs.sections("universes")
        if entries and not inputs.flag("enabled", True):
            notes.append("FPP's input universes are turned off. The patch listens to them all the same.")
        for entry in entries:
            protocol = _PROTOCOLS.get(entry.whole("type", 0, 0, 255))
            if not protocol:
                continue
            first = entry.whole("id", None, 0, MAX_UNIVERSE)
            if not entry.flag("active", True):
                notes.append(f"Left out the input from universe {first}, which is not active.")
                continue
            count, size = (
                entry.whole("universeCount", 1, 1, MAX_UNIVERSE),
                entry.whole("channelCount", None, 1, SLOTS),
            )
            if len(found) + count > MAX_UNIVERSES:
                raise InputError(f"has more than the limit of {MAX_UNIVERSES:,} universes")
            start = entry.whole("startChannel", None, 1, _MAX_CHANNEL) - 1
            found += [(protocol, Universe(first + each, start + each * size, size)) for each in range(count)]
    _check_apart({universe for _, universe in found})
    return found


def _check_apart(universes: set[Universe]) -> None:
    for one, other in pairwise(sorted(universes, key=lambda each: (each.first_channel, each.number))):
        if one.first_channel + one.size > other.first_channel:
            raise InputError(
                f"universes {one.number} and {other.number} both fill channel {other.first_channel + 1}, "
                "so it is unclear which one counts; turn one off in FPP"
            )


def _is_fpp(value: object) -> bool:
    return isinstance(value, dict) and bool(value.keys() & {"channeloutputs", "channelinputs"})


READER = Reader("FPP's settings", "json", _is_fpp, read_file)
FOLDER_READER = FolderReader("FPP's settings", read_folder)
