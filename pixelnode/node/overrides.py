"""Who owns the frame. A blackout comes first, then a test pattern, then a scene or the desk."""

import math
from typing import Any

from pixelnode.errors import InputError
from pixelnode.render.patterns import STEPS_PER_S, WHOLE_RIG_PATTERNS, Pattern
from pixelnode.rig.model import Rig
from pixelnode.rig.scenes import PlacedScene, successor_of
from pixelnode.text import quoted, suggestion

PATTERN_S = 60.0
LONGEST_PATTERN_S = 3600.0
_KEYS = {
    "blackout": {"on"},
    "master": {"level"},
    "pattern": {"name", "seconds"},
    "identify": {"fixture", "seconds"},
    "walk": {"output", "led", "seconds"},
    "play": {"scene"},
    "release": set(),
}
CONTROLS = tuple(_KEYS)
OverrideLook = tuple[bool, float, Pattern | None, int]  # blackout, master, pattern and its step


class Overrides:
    def __init__(self) -> None:
        self.blackout = False
        self.master = 1.0
        self.pattern: Pattern | None = None
        self.subject: str | None = None  # the fixture or output that the pattern is about
        self.pattern_ends_s = math.inf
        self.is_guided = False  # a guided step of the editor keeps the desk off the LEDs
        self.played: tuple[str, int] | None = None  # a scene, and a number that is new each time
        self._takes = 0
        self._scenes: tuple[PlacedScene, ...] = ()  # of the patch in which `played` has its name
        self._pattern_start_s = 0.0

    @property
    def owner(self) -> str:
        return "blackout" if self.blackout else "pattern" if self.pattern or self.is_guided else "desk"

    def look(self, now_s: float) -> OverrideLook:
        """The frame needs no new rendering while this stays the same."""
        if now_s >= self.pattern_ends_s:
            self.stop_pattern()
        step = int((now_s - self._pattern_start_s) * STEPS_PER_S) if self.pattern else 0
        return self.blackout, 0.0 if self.is_guided else self.master, self.pattern, step

    def state(self, rig: Rig, now_s: float, scene: dict[str, Any] | None) -> dict[str, Any]:
        """As the API gives it. `scene` is the one that plays, if only behind a blackout."""
        _, _, pattern, step = self.look(now_s)
        described: dict[str, Any] | None = None
        if pattern:
            seconds_left = round(self.pattern_ends_s - now_s, 1)
            described = {"name": pattern.name, "subject": self.subject, "seconds_left": seconds_left}
            if pattern.name == "walk" and pattern.leds:
                output = next(each for each in rig.outputs if each.name == self.subject)
                described["led"] = pattern.leds[step % len(pattern.leds)] - output.leds.start
        owner = self.owner
        if owner == "desk" and scene and not scene["universes"]:
            owner = "idle" if scene["why"] == "idle" else "scene"
        return {
            "owner": owner,
            "scene": scene,
            "blackout": self.blackout,
            "master": self.master,
            "pattern": described,
            "guided": self.is_guided,
        }

    def start_pattern(self, pattern: Pattern, subject: str | None, seconds: float, now_s: float) -> None:
        self.pattern, self.subject = pattern, subject
        self._pattern_start_s, self.pattern_ends_s = now_s, now_s + seconds

    def fit(self, rig: Rig, is_guide: bool) -> None:
        """To another patch."""
        self.stop_pattern()  # its LEDs may be other ones now
        self.is_guided = is_guide
        if self.played and not is_guide:
            name, take = self.played
            scene = successor_of(name, self._scenes, rig.scenes)
            self.played = (scene.name, take) if scene else None
            self._scenes = rig.scenes

    def stop_pattern(self) -> None:
        self.pattern, self.subject, self.pattern_ends_s = None, None, math.inf

    def apply(self, control: str, arguments: dict[str, Any], rig: Rig, now_s: float) -> None:
        """Raises InputError, and then changes nothing."""
        for key in arguments.keys() - _KEYS[control]:
            raise InputError(f"{quoted(key)} is unknown; {suggestion(key, sorted(_KEYS[control]))}")
        if control == "blackout":
            if not isinstance(arguments.get("on"), bool):
                raise InputError("`on` must be true or false")
            self.blackout = arguments["on"]
        elif control == "master":
            self.master = _number(arguments, "level", 0, 1)
        elif control == "play":
            name = _name(arguments, "scene", [scene.name for scene in rig.scenes])
            self._takes += 1
            self.played = name, self._takes
            self._scenes = rig.scenes
            self.stop_pattern()
        elif control == "release":
            self.blackout, self.master, self.played = False, 1.0, None
            self.stop_pattern()
        else:
            seconds = _number({"seconds": PATTERN_S} | arguments, "seconds", 0.1, LONGEST_PATTERN_S)
            self.start_pattern(*_pattern(control, arguments, rig), seconds, now_s)


def _pattern(control: str, arguments: dict[str, Any], rig: Rig) -> tuple[Pattern, str | None]:
    if control == "pattern":
        return Pattern(_name(arguments, "name", list(WHOLE_RIG_PATTERNS))), None
    if control == "identify":
        spans = {each.name: rig.leds_of(each) for each in rig.fixtures if not each.is_skip}
    else:
        spans = {each.name: each.leds for each in rig.outputs}
    name = _name(arguments, "fixture" if control == "identify" else "output", list(spans))
    leds = range(spans[name].start, spans[name].stop)
    if "led" in arguments:
        led = _number(arguments, "led", 0, len(leds) - 1)
        if not led.is_integer():
            raise InputError("`led` must be a whole number")
        leds = leds[int(led) : int(led) + 1]
    return Pattern(control, leds), name


def _name(arguments: dict[str, Any], key: str, known: list[str]) -> str:
    name = arguments.get(key)
    if not isinstance(name, str) or name not in known:
        raise InputError(f"`{key}` is missing or unknown; {suggestion(str(name), known)}")
    return name


def _number(arguments: dict[str, Any], key: str, low: float, high: float) -> float:
    value = arguments.get(key)
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        raise InputError(f"`{key}` must be a number from {low:g} to {high:g}")
    return float(value)
