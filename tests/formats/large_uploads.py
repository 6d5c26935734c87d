"""Generated uploads that are as large as the page accepts, for measuring the memory of an import.

Those whose title starts with "refused" lie past a limit. All others give a patch without a choice of
controller.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator

MAX_UPLOAD_BYTES = 32 * 2**20
MAX_SINGLE_FILE_BYTES = 16 * 2**20
XML_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\r\n'
NODE_LEDS = 8 * 100  # of each generated show's only pixel controller

_NETWORKS = f"""{XML_DECLARATION}<Networks computer="desk">
  <Controller Name="Node" Type="Ethernet" IP="192.0.2.1" Protocol="DDP">
    <network ComPort="192.0.2.1" NetworkType="DDP" MaxChannels="{3 * NODE_LEDS}" KeepChannelNumbers="1"/>
  </Controller>
  <Controller Name="Others" Type="Ethernet" IP="192.0.2.2" Protocol="ZCPP">
    <network ComPort="192.0.2.2" NetworkType="ZCPP" MaxChannels="9000000"/>
  </Controller>
</Networks>
""".encode()


def large_uploads() -> Iterator[tuple[str, dict[str, bytes]]]:
    """Yield each upload's title and its files by name. Each is generated only when it is asked for."""
    single = MAX_SINGLE_FILE_BYTES
    yield "xLights show with groups, views, effects and other models", padded_show(MAX_UPLOAD_BYTES)
    yield "xLights show with 19,990 models on another controller", show_of_many_models(MAX_UPLOAD_BYTES)
    yield "xLights show with many small elements", show_of_small_elements(MAX_UPLOAD_BYTES)
    yield "xLights model with many submodels", {"star.xmodel": padded_model(single)}
    yield "QLC+ workspace with many scenes", {"show.qxw": workspace(single, qlcplus_scene)}
    yield "QLC+ workspace with many groups", {"show.qxw": workspace(single, qlcplus_group)}
    yield "MadMapper library with many other elements", {"bars.mmfl": padded_library(single)}
    yield "OPC layout of 250,000 LEDs", {"wall.json": opc_layout(500)}
    yield "Pixelblaze map of 250,000 LEDs", {"wall.json": pixelblaze_map(500)}
    yield "WLED ledmap of 250,000 LEDs", {"ledmap.json": ledmap(500)}
    yield "CSV coordinates of 250,000 LEDs", {"wall.csv": coordinates_sheet(500)}
    yield "CSV grid of 250,000 LEDs", {"wall.csv": grid_sheet(500)}
    yield (
        "refused: 4 million XML elements",
        {"a.xmodel": _filled(single, "<model>", _same("<a/>"), "</model>")},
    )
    yield "refused: 1.4 million JSON points", {"a.json": _filled(single, "[", _same("[12.5,33.1],"), "]")}
    yield (
        "refused: 760,000 OPC points",
        {"a.json": _filled(single, "[", _same('{"point":[1.5,2.5,0]},'), "]")},
    )
    yield "refused: ledmap of 3 million cells", {"a.json": _filled(single, '{"map":[', _same("1234,"), "0]}")}
    yield "refused: CSV coordinates of 396,900 LEDs", {"a.csv": coordinates_sheet(630, has_colors=False)}
    yield "refused: CSV grid of 1.5 million cells", {"a.csv": grid_sheet(1250)}


def padded_show(size: int) -> dict[str, bytes]:
    """A third of the show is another controller's models, and the rest is what no import reads."""
    others = _filled(size // 3, "", map(_other_model, itertools.count()), "").decode()
    return _show(size, others, map(_groups_views_and_effects, itertools.count()))


def show_of_many_models(size: int) -> dict[str, bytes]:
    others = _filled(size - 2**15, "", map(_other_model, range(19_990)), "").decode()
    return _show(size, others, map(_groups_views_and_effects, itertools.count()))


def show_of_small_elements(size: int) -> dict[str, bytes]:
    """At 32 MB, this stays just under the limit of a million elements."""
    return _show(size, "", (f'<mark at="{number:07}" label="beat"/>\n' for number in itertools.count()))


def padded_model(size: int) -> bytes:
    head = f'{XML_DECLARATION}<custommodel name="Star" parm1="3" parm2="2" CustomModel="1,2,3;6,5,4">\n'
    submodels = (
        f'<subModel name="Ray {number}" layout="horizontal" type="ranges" line0="1-3" line1="4-6"/>\n'
        for number in itertools.count()
    )
    return _filled(size, head, submodels, "</custommodel>\n")


def workspace(size: int, padding: Callable[[int], str]) -> bytes:
    rows = "".join(
        "<Fixture><Manufacturer>Generic</Manufacturer><Model>RGBPanel</Model><Mode>RGB</Mode>"
        f"<ID>{row}</ID><Name>Wall - Row {row + 1}</Name><Universe>{row}</Universe><Address>0</Address>"
        "<Channels>96</Channels></Fixture>\n"
        for row in range(32)
    )
    head = f'{XML_DECLARATION}<Workspace xmlns="http://www.qlcplus.org/Workspace"><Engine>\n{rows}'
    items = map(padding, itertools.count(1))
    return _filled(size, head + qlcplus_group(0), items, "</Engine></Workspace>\n")


def padded_library(size: int) -> bytes:
    head = (
        f'{XML_DECLARATION}<LEDFixtureLibrary>\n<LEDFixture group="Bars" product="Bar">'
        '<PixelMapping type="RGB" width="3" height="1">1 4 7</PixelMapping></LEDFixture>\n'
    )
    others = (f'<Favorite group="Bars" product="Bar {number}"/>\n' for number in itertools.count())
    return _filled(size, head, others, "</LEDFixtureLibrary>\n")


def opc_layout(side: int) -> bytes:
    entries = (f'        {{"point": [{x / 7:.10f}, 0.0000000000, {y / 7:.10f}]}}' for x, y in _places(side))
    return ("// Wall \u2013 front\n[\n" + ",\n".join(entries) + ",\n]\n").encode()


def pixelblaze_map(side: int) -> bytes:
    entries = (f"  [\n    {x / 7:.15f},\n    {y / 7:.15f},\n    0\n  ]" for x, y in _places(side))
    return ("[\n" + ",\n".join(entries) + "\n]\n").encode()


def ledmap(side: int) -> bytes:
    entries = ",\n".join(f"        {led}" for led in range(side * side))
    return f'{{"width": {side}, "height": {side}, "map": [\n{entries}\n]}}\n'.encode()


def coordinates_sheet(side: int, has_colors: bool = True) -> bytes:
    lines = ["led,x,y,z,label,colour" if has_colors else "led,x,y,z"]
    for led, (x, y) in enumerate(_places(side)):
        more = f",Wall \u2013 pixel {led},warm" if has_colors else ""
        lines.append(f"{led},{x / 7:.8f},{y / 7:.8f},0.0{more}")
    return "\r\n".join(lines).encode()


def grid_sheet(side: int) -> bytes:
    rows = (",".join(map(str, range(row * side, (row + 1) * side))) for row in range(side))
    return "\r\n".join(rows).encode()


def _places(side: int) -> Iterator[tuple[int, int]]:
    return ((x, y) for y in range(side) for x in range(side))


def _same(item: str) -> Iterator[str]:
    return itertools.repeat(item * 100)


def _filled(size: int, head: str, items: Iterable[str], tail: str) -> bytes:
    """Return the head, as many items as fit into `size` bytes, and the tail."""
    content = bytearray(head.encode())
    ending = tail.encode()
    for item in items:
        encoded = item.encode()
        if len(content) + len(encoded) + len(ending) > size:
            break
        content += encoded
    return bytes(content + ending)


def _show(size: int, other_models: str, padding: Iterable[str]) -> dict[str, bytes]:
    own_models = "".join(_model(f"Roof {port + 1}", "Node", port) for port in range(8))
    # One character beyond U+FFFF makes Python store a whole string at four bytes a character.
    head = f"{XML_DECLARATION}<xrgb>\n<!-- \U0001f384 -->\n<models>\n{own_models}{other_models}</models>\n"
    layout = _filled(size - len(_NETWORKS), head, padding, "</xrgb>\n")
    return {"xlights_networks.xml": _NETWORKS, "xlights_rgbeffects.xml": layout}


def _other_model(number: int) -> str:
    return _model(f"Prop {number}", "Others", number)


def _model(name: str, controller: str, number: int) -> str:
    measures = ("WorldPosX", "WorldPosY", "WorldPosZ", "X2", "Y2", "Z2", "RotateX", "RotateY", "RotateZ")
    place = " ".join(f'{key}="{500 + 400 * math.sin(number + at):.6f}"' for at, key in enumerate(measures))
    submodels = "".join(
        f'    <subModel name="Part {part}" layout="horizontal" type="ranges" bufferstyle="Default" '
        f'line0="{10 * part + 1}-{10 * part + 10}"/>\r\n'
        for part in range(8)
    )
    return (
        f'  <model name="{name}" DisplayAs="Single Line" StringType="RGB Nodes" parm1="1" parm2="100" '
        f'parm3="1" StartChannel="!{controller}:{300 * number + 1}" Controller="{controller}" Dir="L" '
        'StartSide="B" Antialias="1" PixelSize="2" Transparency="0" BlackTransparency="0" Active="1" '
        'LayoutGroup="Default" versionNumber="7" ScaleX="1.0000" ScaleY="1.0000" ScaleZ="1.0000" '
        f'Description="Stra\u00dfe \u2013 {name}" TagColour="black" ModelBrightness="0" Locked="1" '
        f"{place}>\r\n"
        f'    <ControllerConnection Port="{number % 48 + 1}" Protocol="ws2811" colorOrder="GRB"/>\r\n'
        f"{submodels}  </model>\r\n"
    )


def _groups_views_and_effects(number: int) -> str:
    names = ",".join(f"Prop {number + each}" for each in range(12))
    return (
        f'<modelGroups><modelGroup name="Group {number}" selected="0" layout="minimalGrid" GridSize="400" '
        f'LayoutGroup="Default" models="{names}"/></modelGroups>\r\n'
        f'<views><view name="View {number}" models="{names}"/></views>\r\n'
        f'<effects version="0007"><effect name="Preset {number}" settings="E_CHOICE_Bars_Direction=up,'
        f'E_SLIDER_Bars_BarCount={number % 5},C_BUTTON_Palette1=#FF0000" version="0006"/></effects>\r\n'
    )


def qlcplus_scene(number: int) -> str:
    values = "".join(
        f'<FixtureVal ID="{row}">0,{number % 256},1,{row},2,255</FixtureVal>\n' for row in range(32)
    )
    return f'<Function ID="{number}" Type="Scene" Name="Look {number}">\n{values}</Function>\n'


def qlcplus_group(number: int) -> str:
    heads = "".join(f'<Head X="{x}" Y="{y}" Fixture="{y}">{x}</Head>\n' for x, y in _places(32))
    name = f"Copy {number}" if number else "Wall"
    return f'<FixtureGroup ID="{number}"><Name>{name}</Name><Size X="32" Y="32"/>\n{heads}</FixtureGroup>\n'
