"""The real QLC+ runs effects from our exported workspace. The right answers come from geometry.

A busy machine may drop any frame, so the cues loop, and each test waits until it has seen enough of them.
"""

import contextlib
import math
from itertools import dropwhile
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml

from tests.support.commands import pixelnode, require, wait_for
from tests.support.lab import DESK_IP, Lab
from tests.support.node import RunningNode
from tests.support.pi.virtual_pi import VirtualPi
from tests.support.qlcplus import running_qlcplus

EFFECTS = ("gradient", "wipe", "chase", "wave", "rainbow", "pulse", "sparkle", "flicker")
CONTROLS = {
    "universe": 2,
    "channel": 21,
    "channels": ["dimmer", "strobe", "color", "effect", "color2", "speed", "size", "direction", "phase"],
}
# Eight tubes of 12 LEDs are staggered from x = 0 to x = 39, and every second one is wired from the right.
TUBES = [
    {"name": f"tube {n}", "pixels": 12, "reverse": n % 2 == 1, "position": {"x": 4 * n, "y": 2 * n}}
    for n in range(8)
]
RING = {"name": "ring", "ring": 16, "position": {"x": 17.5, "y": 20}}
RADIUS = 16 / math.tau
XS = [4 * n + (11 - led if n % 2 else led) for n in range(8) for led in range(12)]
XS += [17.5 + RADIUS * (1 + math.sin(math.tau * led / 16)) for led in range(16)]  # It runs from the top.
IS_LEFT = np.array(XS) < 39 / 2
HALF_WIPE = {"Dimmer": 255, "Red": 255, "Effect": "wipe", "Direction": "left to right", "Phase": 128}
RED, DARK = (255, 0, 0), (0, 0, 0)


def stage(fixtures=(*TUBES, RING), **output):
    fixtures = [each | {"controls": CONTROLS} for each in fixtures]
    output |= {"gpio": 18, "order": "rgb", "channels": "none", "fixtures": fixtures}
    return {"web": False, "fps": 40, "inputs": {"sacn": {}}, "outputs": [output]}


class Show:
    """An exported workspace, programmed as a user would: by the names of its channels and ranges."""

    def __init__(self, folder, patch):
        (folder / "stage.yaml").write_text(yaml.safe_dump(patch))
        self.path = folder / "stage.qxw"
        result = pixelnode("export", "qlcplus", folder / "stage.yaml", "-o", self.path, "--desk-ip", DESK_IP)
        assert result.returncode == 0, result.stderr
        (self.definition,) = folder.glob("*.qxf")
        self._root = ElementTree.parse(self.definition).getroot()
        self._functions = []

    def scene(self, look):
        numbers = {each.text: each.get("Number") for each in self._root.findall("{*}Mode/{*}Channel")}
        pairs = ",".join(f"{numbers[name]},{self._value(name, value)}" for name, value in look.items())
        return self._add("Scene", f'<FixtureVal ID="0">{pairs}</FixtureVal>')

    def loop(self, looks, fade_ms, step_ms):
        speed = (
            f'<Speed FadeIn="{fade_ms}" FadeOut="{fade_ms}" Duration="{step_ms}"/>'
            '<SpeedModes FadeIn="Common" FadeOut="Common" Duration="Common"/><RunOrder>Loop</RunOrder>'
        )
        return self._add("Chaser", speed + self._steps(map(self.scene, looks)))

    def start_with(self, *functions):
        first = self._add("Collection", self._steps(functions))
        text = self.path.read_text().replace("<Engine>", f'<Engine Autostart="{first}">')
        self.path.write_text(text.replace("</Engine>", f"{''.join(self._functions)}</Engine>"))

    def _value(self, name, value):
        if isinstance(value, int):
            return value
        ranges = self._root.findall(f"{{*}}Channel[@Name='{name}']/{{*}}Capability")
        (found,) = (each for each in ranges if each.text.startswith(value))
        return found.get("Min")

    def _steps(self, functions):
        return "".join(f'<Step Number="{step}">{each}</Step>' for step, each in enumerate(functions))

    def _add(self, kind, content):
        number = 100 + len(self._functions)
        self._functions.append(f'<Function ID="{number}" Type="{kind}" Name="{number}">{content}</Function>')
        return number


class Pins:
    """Decodes each frame once, into a row of red, green and blue for each LED."""

    def __init__(self, pi):
        self._pi = pi
        self.decoded = []
        self.times_s = []

    def pictures(self):
        for frame in self._pi.frames()[len(self.decoded) :]:
            self.decoded.append(np.frombuffer(frame.data, np.uint8).reshape(-1, 3))
            self.times_s.append(frame.start_ns / 1e9)
        return self.decoded

    def looks(self, first=0):
        return {each.tobytes() for each in self.pictures()[first:] if each.any()}


@pytest.fixture
def lab():
    require("qlcplus", "gcc")
    with Lab() as lab:
        yield lab


@contextlib.contextmanager
def node(lab, folder, patch):
    with VirtualPi("pi4") as pi, RunningNode(folder, patch, pi=pi, namespace=lab.node):
        yield Pins(pi)


@contextlib.contextmanager
def playing(lab, show, patch):
    folder = show.path.parent
    with node(lab, folder / "node", patch) as pins, running_qlcplus(lab.desk, show.path, folder / "home"):
        yield pins


def halves(picture):
    """Return the colours left and right of the middle, or None unless each side has only one."""
    left, right = (np.unique(picture[side], axis=0).tolist() for side in (IS_LEFT, ~IS_LEFT))
    return (tuple(left[0]), tuple(right[0])) if len(left) == len(right) == 1 else None


def test_a_wipe_at_half_lights_exactly_the_leds_left_of_the_middle(lab, tmp_path):
    """The phase comes from the definition's default, which shows that QLC+ has found the definition."""
    show = Show(tmp_path, stage())
    text = show.definition.read_text()
    show.definition.write_text(text.replace('Name="Phase" Default="0"', 'Name="Phase" Default="128"'))
    show.start_with(show.scene({name: value for name, value in HALF_WIPE.items() if name != "Phase"}))
    expected = np.where(IS_LEFT[:, np.newaxis], RED, DARK)
    with playing(lab, show, stage()) as pins:
        wait_for(lambda: sum(each.any() for each in pins.pictures()) >= 20)
        wait_for(lambda: np.array_equal(pins.pictures()[-1], expected), timeout_s=20)
    assert 0 < IS_LEFT[-16:].sum() < 16, "the middle must cut the ring"


def test_a_fade_to_another_effect_shows_no_effect_in_between(lab, tmp_path):
    """Chase, wave and rainbow lie between wipe and pulse, and none of them is even on each side."""
    show = Show(tmp_path, stage())
    cues = [{"Effect": "wipe", "Blue 2": 20}, {"Effect": "pulse", "Blue 2": 220}]
    base = {name: value for name, value in HALF_WIPE.items() if name != "Effect"}
    show.start_with(show.scene(base), show.loop(cues, fade_ms=600, step_ms=700))
    seen = []

    def has_faded_both_ways():
        seen.extend(map(halves, pins.pictures()[len(seen) :]))
        # While QLC+ starts, it may send some channels of the first cue before the others.
        even = list(dropwhile(lambda each: not (each and each[0] == RED != each[1]), seen))
        assert None not in even
        blues_of_wipe = {right[2] for left, right in even if left == RED}
        blues_of_pulse = {right[2] for left, right in even if left == right}
        return len(seen) > 100 and min(len(blues_of_wipe), len(blues_of_pulse)) >= 8

    with playing(lab, show, stage()) as pins:
        wait_for(has_faded_both_ways)


def test_while_the_speed_fades_no_frame_moves_further_than_the_top_speed_allows(lab, tmp_path):
    """A wipe along a strip is a dial: the share of its LEDs that are lit is the phase."""
    leds = 200
    period_s = 1 / 40
    top_speed = 4
    patch = stage([{"pixels": leds}])
    show = Show(tmp_path, patch)
    base = {"Dimmer": 255, "Red": 255, "Effect": "wipe"}
    show.start_with(show.scene(base), show.loop([{"Speed": 255}, {"Speed": 128}], fade_ms=700, step_ms=900))

    def moves():
        lit = np.array([np.count_nonzero(each[:, 0]) for each in pins.pictures()])
        return np.diff(lit) % leds / leds

    def has_run_at_many_speeds():
        return np.count_nonzero(steps := moves()) >= 120 and len(set(steps)) >= 12

    with playing(lab, show, patch) as pins:
        wait_for(has_run_at_many_speeds)
        steps = moves()
    # A frame that a busy machine has held up is older than its time on the pins says. So a step may also
    # take the time by which the frames around it were late, and half a period for the node's own jitter.
    late_s = np.convolve(np.maximum(np.diff(pins.times_s) - period_s, 0), np.ones(5), "same")
    allowed = top_speed * (1.5 * period_s + late_s) + 1 / leds
    # The first frame with light may be of a cue that QLC+ has only begun to send.
    lit_from = next(index for index, each in enumerate(pins.decoded) if each.any())
    running = slice(lit_from + 2, None)
    assert (steps[running] <= allowed[running]).all()
    assert steps[running].max() >= 0.8 * top_speed * period_s


def test_two_nodes_with_the_same_phase_give_the_same_bytes(lab, tmp_path):
    """The second node takes the place of the first in mid-show, so the two have no moment in common."""
    show = Show(tmp_path, stage())
    base = {"Dimmer": 255, "Red": 255, "Green": 90, "Blue 2": 60, "Phase": 77, "Phase fine": 201}
    cues = [{"Effect": name} for name in EFFECTS]
    show.start_with(show.scene(base), show.loop(cues, fade_ms=0, step_ms=140))

    def looks_on(name):
        # While QLC+ starts, it may send some channels of the first cue before the others.
        with node(lab, tmp_path / name, stage()) as pins:
            wait_for(lambda: len(pins.looks()) > 2)
            first = len(pins.decoded)
            wait_for(lambda: len(pins.looks(first)) >= len(EFFECTS))
            return pins.looks(first)

    with running_qlcplus(lab.desk, show.path, tmp_path / "home"):
        assert looks_on("first") == looks_on("second")


def test_the_current_limit_holds_under_every_effect(lab, tmp_path):
    """Even a rainbow would draw 112 x 20 mA, and the others have a bright background."""
    patch = stage(max_amps=1, color_ma=20, idle_ma=1)
    show = Show(tmp_path, patch)
    base = dict.fromkeys(("Dimmer", "Red", "Green", "Blue", "Red 2", "Blue 2"), 255) | {"Speed": 230}
    cues = [{"Effect": name} for name in EFFECTS]
    show.start_with(show.scene(base), show.loop(cues, fade_ms=0, step_ms=140))
    with playing(lab, show, patch) as pins:
        wait_for(lambda: sum(each.any() for each in pins.pictures()) >= 100 and len(pins.looks()) >= 20)
        amps = [(len(XS) * 1 + int(each.sum()) / 255 * 20) / 1000 for each in pins.pictures()]
    assert 0.95 < max(amps) <= 1
