"""The model of a show that the random sessions compare the folder with.

Each fixture has its number as its `position`, which no feature uses to find it, so the model always knows
which fixture is which. No scene has more blue than MOST_BLUE, so that a desk's light can be told from it.
"""

from dataclasses import dataclass, field

import yaml

MOST_BLUE = 6
LONGEST_FADE_S = 0.3
SELECT_UNIVERSE = 1000
# The rainbow is left out, because it has blue.
EFFECTS = [None, None, "gradient", "wipe", "chase", "wave", "pulse", "sparkle", "flicker"]


def document_of(text):
    """The sessions read the patches after every step, and the loader in C is ten times as quick."""
    return yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def fixture(number, pixels):
    return {"name": f"f{number}", "pixels": pixels, "universe": number, "position": {"x": number}}


def fixtures_of(text):
    """Return the number, name, length and universe of each fixture."""
    return [
        (int(each["position"]["x"]), each["name"], int(each["pixels"]), int(each["universe"]))
        for each in document_of(text)["outputs"][0]["fixtures"]
    ]


@dataclass(frozen=True)
class Take:
    """One recording or snapshot. Each LED has the take's number, its fixture's number and its own."""

    number: int
    lengths: tuple  # of each fixture that it was made for: its number and its LEDs

    @property
    def frame(self):
        return bytes(level for each, leds in self.lengths for level in self.light(each, leds))

    def light(self, fixture_number, leds):
        recorded = dict(self.lengths).get(fixture_number, 0)
        pixels = (
            [self.number, fixture_number, led + 1] if led < recorded else [0] * 3 for led in range(leds)
        )
        return [level for pixel in pixels for level in pixel]


@dataclass(frozen=True)
class Look:
    """One colour or effect. Its green is its number, so no two are alike."""

    number: int
    effect: str | None
    fade_s: float

    @property
    def keys(self):
        keys = {"color": f"#ff{self.number % 256:02x}00", "fade": self.fade_s}
        return keys | ({"effect": self.effect, "color2": "#004000", "speed": 1.3} if self.effect else {})

    def is_written_as(self, scene):
        return {"fade": 0} | scene == self.keys | {
            key: scene[key] for key in scene.keys() & {"name", "select"}
        }


@dataclass(frozen=True)
class Show:
    scenes: tuple = ()  # each is a name, and a take or a look
    idle: Take | Look | None = None


@dataclass
class Draft:
    base: str
    text: str
    renamed: set = field(default_factory=set)
    readdressed: set = field(default_factory=set)
    list_changes: set = field(default_factory=set)

    def stays_traceable(self, renamed=(), readdressed=(), list_change=None):
        """No rule can tell which fixture is which if too much about them changes in a single Apply."""
        disguised = (self.renamed | set(renamed)) & (self.readdressed | set(readdressed))
        return len(disguised) + len(self.list_changes | {list_change} - {None}) <= 1
