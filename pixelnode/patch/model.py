"""The patch as typed, validated key by key. Rules that span keys are checked where they are used."""

import re
from collections.abc import Callable
from ipaddress import IPv4Network
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from pixelnode.patch.effects import BLACK, EFFECT_KEYS, FADE, USUAL_SPEED, WHITE
from pixelnode.patch.limits import (
    DDP_PORT,
    DMX_PORTS,
    MAX_DELAY_MS,
    MAX_FIXTURES,
    MAX_LEDS,
    MAX_OUTPUTS,
    MAX_PORT_ADDRESS,
    MAX_SCENES,
    MAX_UNIVERSE,
    MIN_FPS,
    SLOTS,
)
from pixelnode.patch.notation import channel_advice, gpio_advice, universe_advice
from pixelnode.patch.values import (
    Channels,
    Choice,
    Color,
    Flag,
    Fraction,
    Grid,
    Network,
    Number,
    Order,
    Text,
    Whole,
    Word,
    read_flag,
)

UNIVERSE = Whole(0, MAX_UNIVERSE, "give the number that the desk sends", advise=universe_advice)
CHANNEL = Whole(1, SLOTS, "channels count from 1 and continue in the next universe", advise=channel_advice)
UNIVERSE_SIZE = Whole(4, SLOTS)
GPIO = Whole(0, 27, "give the GPIO number, not the pin's place on the header", advise=gpio_advice)
FILE_CHANNEL = Whole(1, 2**24, "channels count from 1")
LEDS = Whole(1, MAX_LEDS, "that is the limit of a node")
PORT = Whole(1, 65535)
AMPS = Number(0.001, 10_000, "it is in amps, not milliamps", "A")
MILLIAMPS = Number(0, 1000, unit="mA")
TIMEOUT = Number(0.1, 3600, "it is in seconds", "s")
DEGREES = Number(-360, 360)
COORDINATE = Number(-1e9, 1e9)
WIRING = Choice("serpentine", "progressive")
CORNER = Choice("top-left", "top-right", "bottom-left", "bottom-right")
DIRECTION = Choice("rows", "columns")
CONTROL_FUNCTIONS = ("dimmer", "strobe", "color", "effect", "color2", "speed", "size", "direction", "phase")


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


def _short_form(expand: Callable[[Any], Any], forms: Any) -> BeforeValidator:
    """Lets a section be written as one value, which `expand` turns into its keys."""
    return BeforeValidator(
        lambda value: value if isinstance(value, dict) else expand(value), json_schema_input_type=forms
    )


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _control_words(value: Any) -> list[Any]:
    words = re.split(r"[ ,]+", value.strip()) if isinstance(value, str) else _listed(value)
    return [word.lower().replace("colour", "color") if isinstance(word, str) else word for word in words]


def _switch(value: Any) -> dict[str, Any] | None:
    """A bare key or `true` takes the defaults; `false` turns the section off."""
    flag = True if value is None else read_flag(value)
    if flag is None:
        raise ValueError("takes true, false or keys, as in {port: 1234}")
    return {} if flag else None


def _loss_word(value: Any) -> dict[str, Any]:
    word = Choice("hold", "blackout", "fade").validate(value)
    if word == "fade":
        raise ValueError("needs the time of the fade in seconds, as in {fade: 3}")
    return {"fade": 0} if word == "blackout" else {}


class Input(Section):
    port: Annotated[int, PORT]
    timeout: Annotated[float, TIMEOUT] = 10.0
    interface: Annotated[str | None, Text(15)] = None
    allow: Annotated[
        tuple[Annotated[IPv4Network, Network()], ...],
        BeforeValidator(_listed, json_schema_input_type=str | list[str]),
        Field(min_length=1, max_length=64),
    ] = ()


class SacnInput(Input):
    port: Annotated[int, PORT] = DMX_PORTS["sacn"]
    timeout: Annotated[float, TIMEOUT] = 2.5
    priority_wait: Annotated[float, Number(0, 10, "it is in seconds", "s")] = 0.0
    freeze_without_sync: Annotated[bool, Flag()] = False


class ArtnetInput(Input):
    port: Annotated[int, PORT] = DMX_PORTS["artnet"]
    offset: Annotated[int, Whole(-MAX_PORT_ADDRESS, MAX_UNIVERSE)] = 0


class DdpInput(Input):
    port: Annotated[int, PORT] = DDP_PORT
    start_channel: Annotated[int, Whole(1, 2**32 - 1, "channels count from 1")] = 1
    channels_per_universe: Annotated[int | None, UNIVERSE_SIZE] = None


class Inputs(Section):
    sacn: Annotated[SacnInput | None, _short_form(_switch, SacnInput | bool | None)] = None
    artnet: Annotated[ArtnetInput | None, _short_form(_switch, ArtnetInput | bool | None)] = None
    ddp: Annotated[DdpInput | None, _short_form(_switch, DdpInput | bool | None)] = None

    def enabled(self) -> dict[str, Input]:
        return {name: settings for name, settings in self if settings is not None}

    def offset_of(self, protocol: str) -> int:
        """What is added to a universe's number on the network to give its number in the patch."""
        return self.artnet.offset if self.artnet and protocol == "artnet" else 0

    def carries(self, protocol: str, universe: int) -> bool:
        """Whether sACN or Art-Net can bring that universe of the patch."""
        if protocol == "sacn":
            return self.sacn is not None and universe >= 1
        return self.artnet is not None and 0 <= universe - self.artnet.offset <= MAX_PORT_ADDRESS


class OnLoss(Section):
    """Without `fade` the last look is held. A blackout is a fade of no length."""

    fade: Annotated[float | None, Number(0, 3600, "it is in seconds", "s")] = None
    color: Annotated[tuple[int, ...] | None, Color()] = None


_OnLoss = Annotated[OnLoss, _short_form(_loss_word, OnLoss | Annotated[str, Choice("hold", "blackout")])]


class UniverseSettings(Section):
    universe: Annotated[int, UNIVERSE]
    on_loss: _OnLoss


class Master(Section):
    universe: Annotated[int, UNIVERSE]
    channel: Annotated[int, CHANNEL] = 1


class SceneSelect(Master):
    pass


class Scene(Section):
    name: Annotated[str, Text()]
    file: Annotated[str | None, Text(1024)] = None
    effect: Annotated[str | None, EFFECT_KEYS["effect"]] = None
    color: Annotated[tuple[int, ...], EFFECT_KEYS["color"]] = WHITE
    color2: Annotated[tuple[int, ...], EFFECT_KEYS["color2"]] = BLACK
    speed: Annotated[float, EFFECT_KEYS["speed"]] = USUAL_SPEED
    size: Annotated[float, EFFECT_KEYS["size"]] = 0.0
    direction: Annotated[str | float, EFFECT_KEYS["direction"]] = "forward"
    loop: Annotated[bool, Flag()] = True
    start_channel: Annotated[int, FILE_CHANNEL] = 1
    fade: Annotated[float, FADE] = 0.0
    select: Annotated[int | None, Whole(1, 255, "0 selects no scene", names_nearest=True)] = None


class Controls(Master):
    channels: Annotated[
        tuple[Annotated[str, Choice(*CONTROL_FUNCTIONS)], ...],
        BeforeValidator(_control_words, json_schema_input_type=str | list[str]),
        Field(min_length=1, max_length=len(CONTROL_FUNCTIONS)),
    ] = ("dimmer",)


class Web(Section):
    host: Annotated[str, Text(253)] = "127.0.0.1"
    port: Annotated[int, PORT] = 8512
    token_file: Annotated[str | None, Text(1024)] = None
    edit: Annotated[bool, Flag()] = False


class Supply(Section):
    name: Annotated[str, Text()]
    max_amps: Annotated[float, AMPS]


class Tiles(Section):
    across: Annotated[int, Whole(1, 1000)] = 1
    down: Annotated[int, Whole(1, 1000)] = 1
    wiring: Annotated[str, WIRING] = "progressive"
    start: Annotated[str, CORNER] = "top-left"
    direction: Annotated[str, DIRECTION] = "rows"


class Matrix(Section):
    width: Annotated[int, LEDS]
    height: Annotated[int, LEDS]
    wiring: Annotated[str, WIRING] = "serpentine"
    start: Annotated[str, CORNER] = "top-left"
    direction: Annotated[str, DIRECTION] = "rows"
    tiles: Tiles | None = None


class Ring(Section):
    pixels: Annotated[
        tuple[Annotated[int, LEDS], ...],
        BeforeValidator(_listed, json_schema_input_type=int | list[int]),
        Field(min_length=1, max_length=100),
    ]
    start: Annotated[float, DEGREES] = 0.0
    direction: Annotated[str, Choice("clockwise", "anticlockwise")] = "clockwise"


class Repeat(Section):
    count: Annotated[int, Whole(1, MAX_FIXTURES)]
    universe_step: Annotated[int | None, Whole(1, 1000)] = None
    skip: Annotated[int, Whole(0, MAX_LEDS)] = 0
    alternate: Annotated[bool, Flag()] = False


class Position(Section):
    x: Annotated[float, COORDINATE] = 0.0
    y: Annotated[float, COORDINATE] = 0.0
    angle: Annotated[float, DEGREES] = 0.0
    scale: Annotated[float, Number(0.001, 1000)] = 1.0


class Shared(Section):
    """Keys that an output sets for all its fixtures, and that a fixture may replace."""

    order: Annotated[str | None, Order()] = None
    channels: Annotated[str | None, Channels()] = None
    pixels_per_universe: Annotated[int | None, Whole(1, SLOTS)] = None
    split_pixels: Annotated[bool, Flag()] = False
    channels_per_universe: Annotated[int | None, UNIVERSE_SIZE] = None
    brightness: Annotated[float, Fraction()] = 1.0
    gamma: Annotated[float, Number(0.1, 5, "2.2 suits most LEDs")] = 1.0
    white_balance: Annotated[tuple[Annotated[float, Fraction()], ...], Field(min_length=3, max_length=4)] = ()
    extract_white: Annotated[bool, Flag()] = False
    dither: Annotated[bool, Flag()] = False
    supply: Annotated[str | None, Text()] = None
    color_ma: Annotated[float | None, MILLIAMPS] = None
    white_ma: Annotated[float | None, MILLIAMPS] = None
    idle_ma: Annotated[float | None, MILLIAMPS] = None
    volts: Annotated[float | None, Number(1, 60)] = None


_Point = Annotated[tuple[Annotated[float, COORDINATE], ...], Field(min_length=2, max_length=2)]


class Fixture(Shared):
    name: Annotated[str | None, Text()] = None
    pixels: Annotated[int | None, LEDS] = None
    skip: Annotated[int | None, LEDS] = None
    matrix: Matrix | None = None
    ring: Annotated[Ring | None, _short_form(lambda leds: {"pixels": leds}, Ring | int | list[int])] = None
    map: Annotated[tuple[tuple[int, ...], ...] | None, Grid(MAX_LEDS)] = None
    points: Annotated[tuple[_Point | None, ...], Field(min_length=1, max_length=MAX_LEDS)] = ()
    layout: Annotated[str | None, Text(1024)] = None
    universe: Annotated[int | None, UNIVERSE] = None
    channel: Annotated[int | None, CHANNEL] = None
    show_channel: Annotated[int | None, FILE_CHANNEL] = None
    mirror: Annotated[str | None, Text()] = None
    reverse: Annotated[bool, Flag()] = False
    group: Annotated[int, LEDS] = 1
    desk_order: Annotated[str, Choice("layout", "wiring")] = "layout"
    repeat: Annotated[Repeat | None, _short_form(lambda count: {"count": count}, Repeat | int)] = None
    position: Position | None = None
    controls: Controls | None = None


class Output(Shared):
    model_config = ConfigDict(json_schema_extra={"required": ["fixtures"]})

    name: Annotated[str | None, Text()] = None
    gpio: Annotated[int | None, GPIO] = None
    driver: Annotated[str, Word()] = "auto"
    host: Annotated[str | None, Text(253)] = None
    port: Annotated[int | None, PORT] = None
    first_universe: Annotated[int | None, Whole(0, MAX_UNIVERSE, advise=universe_advice)] = None
    chip: Annotated[str, Text()] = "ws2812b"
    khz: Annotated[int, Choice(800, 400)] = 800
    clock_khz: Annotated[int | None, Whole(100, 32_000, "it is in kHz", "kHz")] = None
    reset_us: Annotated[int | None, Whole(50, 100_000, "it is in microseconds", "us")] = None
    invert: Annotated[bool, Flag()] = False
    dma: Annotated[int | None, Whole(0, 14, "10 is the safe choice")] = None
    max_amps: Annotated[float | None, AMPS] = None
    fixtures: Annotated[tuple[Fixture, ...], Field(max_length=MAX_FIXTURES)] = ()


class Patch(Section):
    """A pixelnode patch: which desk channels drive which LEDs."""

    model_config = ConfigDict(json_schema_extra={"required": ["outputs"]})

    version: Annotated[int, Whole(1, 1, "this patch needs a newer pixelnode")] = 1
    name: Annotated[str | None, Text()] = None
    fps: Annotated[float | None, Number(MIN_FPS, 1000)] = None
    clock: Annotated[str, Choice("fixed", "locked", "desk")] = "fixed"
    delay_ms: Annotated[float | None, Number(0, MAX_DELAY_MS, "it is in milliseconds", "ms")] = None
    inputs: Inputs = Field(default_factory=lambda: Inputs.model_validate({"sacn": {}, "artnet": {}}))
    merge: Annotated[str, Choice("htp", "ltp")] = "htp"
    on_loss: _OnLoss = Field(default_factory=OnLoss)
    universes: tuple[UniverseSettings, ...] = ()
    master: Master | None = None
    scenes: Annotated[tuple[Scene, ...], Field(max_length=MAX_SCENES)] = ()
    idle: Annotated[str | None, Text()] = None
    scene_select: SceneSelect | None = None
    web: Annotated[Web | None, _short_form(_switch, Web | bool | None)] = Field(default_factory=Web)
    hat: Annotated[str | None, Word()] = None
    supplies: Annotated[tuple[Supply, ...], Field(max_length=MAX_OUTPUTS)] = ()
    outputs: Annotated[tuple[Output, ...], Field(max_length=MAX_OUTPUTS)] = ()
