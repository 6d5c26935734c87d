"""What the status and the findings are made from: an outline of the patch, and the loop's counters."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from pixelnode import diagnosis
from pixelnode.hardware.vitals import Vitals
from pixelnode.protocols.common import TITLES
from pixelnode.text import quoted


@dataclass(frozen=True)
class Finding:
    kind: str  # a fixed word, for scripts and for logging each episode once
    level: str  # error, warning or info
    text: str
    fix: str


@dataclass(frozen=True)
class Outline:
    """What stays the same for as long as a patch runs."""

    name: str
    file: str
    board: str
    clock: str
    fps: float
    has_written_fps: bool
    ceiling_fps: float
    ports: dict[str, int]  # of the inputs
    artnet_offset: int
    master: tuple[int, int] | None  # universe and channel
    fixtures: list[tuple[str, int, int]]  # each name, with its first and last universe
    last_effect_value: int  # On an `effect` channel, the values above this one select nothing.
    outputs: list[dict[str, Any]]  # the unchanging parts of their rows in the status
    supplies: list[dict[str, Any]]
    scenes: list[dict[str, Any]]
    layout: dict[str, Any]  # for the page, as is the payload
    layout_payload: bytes

    def offset_of(self, protocol: str) -> int:
        return self.artnet_offset if protocol == "artnet" else 0


# A count that is `recent` is of the time between the meter's last two readings.
class Frames(NamedTuple):
    total: int
    recent: int
    late: int
    recent_late: int
    dropped: int
    recent_dropped: int
    repeated: int
    period_s: float
    starts_s: list[float]
    lateness_s: list[float]


class Lock(NamedTuple):
    """Of `clock: locked`. The desk's period is None while it is not locked."""

    delay_s: float
    desk_period_s: float | None
    jitter_s: float
    is_over_ceiling: bool
    swing_fps: tuple[float, float] | None = None  # The slowest and fastest rate of a desk that is unsteady.


class Port(NamedTuple):
    pins: str
    outputs: tuple[int, ...]
    frames: int
    recent: int
    fault: str | None
    faults: int
    trouble: str | None


class Input(NamedTuple):
    protocol: str
    port: int
    interface: str | None
    lacks_interface: bool
    buffer_bytes: int
    packets: int
    recent: int
    overflows: int
    recent_overflows: int


class Drop(NamedTuple):
    protocol: str
    reason: str
    packets: int
    last_s: float
    ip: str
    detail: str


class UnpatchedUniverse(NamedTuple):
    protocol: str
    universe: int
    ip: str
    name: str


class Announcement(NamedTuple):
    """The universes that an sACN source says it sends."""

    ip: str
    name: str
    universes: tuple[int, ...]
    is_complete: bool


class OwnAddress(NamedTuple):
    interface: str
    ip: str
    prefix_length: int


class Stream(NamedTuple):
    universe: int
    priority: int
    shown_priority: int
    has_slot_priorities: bool
    winning: bool
    packets: int
    recent: int
    sync: str
    heard_s: float


class Source(NamedTuple):
    protocol: str
    ip: str
    name: str
    frames: int
    recent: int
    partial_frames: int
    guessed_frames: int
    sequence: str
    arrivals_s: list[float]

    def __str__(self) -> str:
        return f"{TITLES[self.protocol]} {f'{quoted(self.name)} ' if self.name else ''}from {self.ip}"


class Universe(NamedTuple):
    number: int
    was_heard: bool
    ltp: bool
    holds: bool
    drops: int
    kept_for: int | None  # This is the index of a source that still sends, but no longer repeats this one.


ControlsKey = tuple[int, int, tuple[str, ...]]  # It has the universe, the first channel and the channels.


class DeskLook(NamedTuple):
    """What the colour and effect channels at one address ask for."""

    is_set: bool  # Otherwise they leave the fixtures to their pixels, or to a scene.
    effect: str | None
    darkness: str | None  # If the effect gives no light, this is the kind of finding that says why.
    unknown_effect: int | None  # This is the effect channel's value, if that is above the last effect.


class Counters(NamedTuple):
    """Built on the frame loop. The long lists hold plain tuples, which are far quicker to make and send."""

    now_s: float
    span_s: float
    uptime_s: float
    simulated: bool
    faults: list[str]
    reloads: int
    failed_reloads: int
    reload_error: str | None
    override: dict[str, Any]
    scenes: list[dict[str, Any]]  # what each one's file is like, once it has been looked at
    vitals: Vitals | None
    output_warnings: list[diagnosis.Finding]
    frames: Frames
    lock: Lock | None
    ports: list[Port]
    loads: list[tuple[float, float]]  # amps and the limiter's scale, of the outputs and then the supplies
    inputs: list[Input]
    input_problems: list[str]
    join_problem: str | None
    interfaces: list[str]
    addresses: list[OwnAddress]
    filtering_interfaces: list[str]
    drops: list[Drop]
    wrong_colors: Drop
    unpatched: list[tuple[Any, ...]]
    announcements: list[tuple[Any, ...]]
    sources: list[Source]
    streams: list[list[tuple[Any, ...]]]  # of each source
    universes: list[tuple[Any, ...]]
    dark_streams: set[tuple[int, int]]  # source and universe, only where a universe has several
    is_all_zero: bool
    master_level: int | None
    select_level: int | None
    shut_dimmers: list[int]  # indices into the layout's fixtures
    looks: dict[ControlsKey, tuple[Any, ...]]
    deskless: set[int]  # While a scene plays, the master and the controls in these universes are at full.
    is_scene_black: bool


@dataclass(frozen=True)
class Facts:
    outline: Outline
    counters: Counters

    def rate(self, recent: int) -> float:
        return round(recent / self.counters.span_s, 1) if recent else 0.0

    @cached_property
    def universes(self) -> list[Universe]:
        return list(map(Universe._make, self.counters.universes))

    @cached_property
    def scenes(self) -> list[dict[str, Any]]:
        unseen = {"playable": True, "problem": None, "seconds": None, "step_ms": None}
        return [
            row | unseen | seen for row, seen in zip(self.outline.scenes, self.counters.scenes, strict=True)
        ]

    @cached_property
    def unpatched(self) -> list[UnpatchedUniverse]:
        return list(map(UnpatchedUniverse._make, self.counters.unpatched))

    @cached_property
    def announcements(self) -> list[Announcement]:
        return list(map(Announcement._make, self.counters.announcements))

    @cached_property
    def streams_of_source(self) -> list[list[Stream]]:
        return [list(map(Stream._make, streams)) for streams in self.counters.streams]

    @cached_property
    def streams_on(self) -> dict[int, list[tuple[int, Stream]]]:
        """By patched universe, each with the index of its source."""
        streams_on: dict[int, list[tuple[int, Stream]]] = {each.number: [] for each in self.universes}
        for source, streams in enumerate(self.streams_of_source):
            for stream in streams:
                streams_on[stream.universe].append((source, stream))
        return streams_on

    @cached_property
    def silent(self) -> set[int]:
        return {number for number, streams in self.streams_on.items() if not streams}

    @cached_property
    def universes_of_fixture(self) -> dict[str, range]:
        """A fixture with `channels: none` has the universe of its controls, or is not here at all."""
        return {name: range(first, last + 1) for name, first, last in self.outline.fixtures}

    @cached_property
    def looks(self) -> dict[ControlsKey, DeskLook]:
        return {key: DeskLook._make(look) for key, look in self.counters.looks.items()}

    def shows_scene(self, fixture_name: str) -> bool:
        """Return whether a scene has all of that fixture's LEDs."""
        if (scene := self.counters.override["scene"]) is None:
            return False
        universes = self.universes_of_fixture.get(fixture_name, ())
        return scene["has_all_leds"] or self.counters.deskless.issuperset(universes)

    def obeys_controls(self, fixture: dict[str, Any]) -> bool:
        """Take a fixture of the layout. Under a scene, the controls of an absent desk do nothing."""
        if (controls := fixture["controls"]) is None:
            return False
        return controls["universe"] not in self.counters.deskless or not self.shows_scene(fixture["name"])

    def look_of(self, fixture: dict[str, Any]) -> DeskLook | None:
        """Return what a fixture's colour and effect channels ask for, if it has any and obeys them."""
        if not self.obeys_controls(fixture):
            return None
        controls = fixture["controls"]
        return self.looks.get((controls["universe"], controls["channel"], tuple(controls["channels"])))


def has_pixel_channels(fixture: dict[str, Any]) -> bool:
    """Take a fixture of the layout, where a skip's `channels` are None."""
    return fixture["channels"] not in (None, "none")


def can_take_a_look(fixture: dict[str, Any]) -> bool:
    """Return whether a fixture of the layout has colour channels or an effect channel among its controls."""
    controls = fixture["controls"]
    return bool(controls) and not {"red", "effect"}.isdisjoint(controls["channels"])
