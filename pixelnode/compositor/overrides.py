"""What the page has put in force: a scene that it plays, its master, a test pattern, and blackout."""

import math
from typing import Any, NamedTuple

from pixelnode.errors import InputError
from pixelnode.patch.colors import color_text
from pixelnode.patch.effects import EFFECT_KEYS, values_and_fade
from pixelnode.render.patterns import STEPS_PER_S, WHOLE_RIG_PATTERNS, Pattern
from pixelnode.rig.model import Rig
from pixelnode.rig.scenes import EffectScene, PlacedScene, successor_of
from pixelnode.text import quoted, suggestion

PATTERN_S = 60.0
LONGEST_PATTERN_S = 3600.0
_KEYS = {
    "blackout": {"on"},
    "master": {"level"},
    "pattern": {"name", "seconds"},
    "identify": {"fixture", "seconds"},
    "walk": {"output", "led", "seconds"},
    "play": {"scene", "fade", *EFFECT_KEYS},
    "release": set(),
}
CONTROLS = tuple(_KEYS)
_LOCATE = Pattern("locate")


class Played(NamedTuple):
    scene: PlacedScene
    take: int  # This number is new each time that a scene is played.


class ActiveOverrides(NamedTuple):
    """The overrides as they bear on a frame. It needs no new rendering while these stay the same."""

    master: float = 1.0  # It is 0 under a blackout or a guided step.
    pattern: Pattern | None = None
    step: int = 0


class Overrides:
    def __init__(self) -> None:
        self.active = ActiveOverrides()
        self.blackout = False
        self.master = 1.0
        self.pattern: Pattern | None = None
        self.subject: str | None = None  # the fixture or output that the pattern is about
        self.pattern_ends_s = math.inf
        self.is_guided = False  # a guided step of the editor keeps the desk off the LEDs
        self.played: Played | None = None
        self._takes = 0
        self._behind_guide: Played | None = None  # It plays again after the guided step.
        self._scenes: tuple[PlacedScene, ...] = ()  # of the patch that the played scene is from
        self._pattern_start_s = 0.0
        self._locate_until_s = -math.inf

    @property
    def owner(self) -> str:
        return "blackout" if self.blackout else "pattern" if self.pattern or self.is_guided else "desk"

    def advance(self, now_s: float, locate_until_s: float) -> None:
        """Bring the pattern up to that time. An Art-Net desk's Locate counts as a test pattern."""
        if locate_until_s != self._locate_until_s:
            self._locate_until_s = locate_until_s
            if locate_until_s > now_s:
                self._start_pattern(_LOCATE, None, locate_until_s - now_s, now_s)
            elif self.pattern is _LOCATE:
                self.pattern_ends_s = now_s
        if self.pattern:
            if now_s >= self.pattern_ends_s:
                self._stop_pattern()
            self._update_active(now_s)

    def _update_active(self, now_s: float) -> None:
        master = 0.0 if self.blackout or self.is_guided else self.master
        if self.pattern and not self.blackout:
            self.active = ActiveOverrides(master, self.pattern, self._step_at(now_s))
        else:
            self.active = ActiveOverrides(master)

    def _step_at(self, now_s: float) -> int:
        return int((now_s - self._pattern_start_s) * STEPS_PER_S)

    def state(self, rig: Rig, now_s: float, scene: dict[str, Any] | None) -> dict[str, Any]:
        """As the API gives it. `scene` is the one that plays, if only behind a blackout."""
        pattern = self.pattern
        described: dict[str, Any] | None = None
        if pattern:
            seconds_left = round(max(self.pattern_ends_s - now_s, 0), 1)
            described = {"name": pattern.name, "subject": self.subject, "seconds_left": seconds_left}
            if pattern.name == "walk" and pattern.leds:
                output = next(each for each in rig.outputs if each.name == self.subject)
                described["led"] = pattern.leds[self._step_at(now_s) % len(pattern.leds)] - output.leds.start
        owner = self.owner
        if owner == "desk" and scene and scene["has_all_leds"]:
            owner = "idle" if scene["why"] == "idle" else "scene"
        return {
            "owner": owner,
            "scene": scene,
            "blackout": self.blackout,
            "master": self.master,
            "pattern": described,
            "guided": self.is_guided,
        }

    def _start_pattern(self, pattern: Pattern, subject: str | None, seconds: float, now_s: float) -> None:
        self.pattern, self.subject = pattern, subject
        self._pattern_start_s, self.pattern_ends_s = now_s, now_s + seconds

    def fit(self, rig: Rig, is_guide: bool, now_s: float) -> None:
        """Fit them to another patch. A pattern on one fixture or output ends, as that may have moved."""
        if is_guide or self.is_guided or (self.pattern and self.pattern.leds is not None):
            self._stop_pattern()
        played = self.played or self._behind_guide
        self.is_guided = is_guide
        self.played = None
        self._behind_guide = played if is_guide else None
        if played and not is_guide:
            scene: PlacedScene | None = played.scene
            if played.scene.select is not None:
                scene = successor_of(played.scene.name, self._scenes, rig.scenes)
            self.played = Played(scene, played.take) if scene else None
            self._scenes = rig.scenes
        self._update_active(now_s)

    def _stop_pattern(self) -> None:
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
            self.played = Played(scene_to_play(arguments, rig), self._takes + 1)
            self._takes += 1
            self._scenes = rig.scenes
            self._stop_pattern()
        elif control == "release":
            self.blackout, self.master, self.played = False, 1.0, None
            self._behind_guide = None
            self._stop_pattern()
        else:
            seconds = _number({"seconds": PATTERN_S} | arguments, "seconds", 0.1, LONGEST_PATTERN_S)
            self._start_pattern(*_pattern(control, arguments, rig), seconds, now_s)
        self._update_active(now_s)


def scene_to_play(arguments: dict[str, Any], rig: Rig) -> PlacedScene:
    """Return the patch's scene of that name, or a scene with the given keys that is in no patch."""
    others = sorted(arguments.keys() - {"scene"})
    if not others:
        scenes = {scene.name: scene for scene in rig.scenes}
        return scenes[_name(arguments, "scene", list(scenes))]
    if "scene" in arguments:
        raise InputError(f"{quoted(others[0])} does not go with `scene`; give a scene's name, or its keys")
    if not arguments.keys() & {"color", "effect"}:
        raise InputError("give `scene`, `color` or `effect`")
    values, fade_s = values_and_fade(arguments)
    return EffectScene(values.effect or color_text(values.color), values, fade_s)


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
