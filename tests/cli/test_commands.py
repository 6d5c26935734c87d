import json
import os
import pty
import re
import subprocess

import pytest

from tests.support.commands import PIXELNODE, REPOSITORY, free_port, pixelnode, wait_for
from tests.support.desks import shows, strip
from tests.support.node import RunningNode, on_loopback


def test_check_prints_the_sheet_with_names_as_text(tmp_path):
    (tmp_path / "p.yaml").write_text(
        "outputs: [{gpio: 18, chip: ws2812, max_amps: 5, "
        "fixtures: [{name: '[red]:smile:', pixels: 200, universe: 1}]}]"
    )
    result = pixelnode("check", tmp_path / "p.yaml", "--board", "pi3")
    assert result.returncode == 0
    assert re.search(r"\[red\]:smile: +0-199 +GRB +200 rgb +1/1 +2/90", result.stdout)
    for part in (
        "up to 158.7 fps",
        "T0H 312, T1H 625, T0L 938, T1L 625, period 1250 ns",
        "meets the datasheet",
        "11.30 A, 56.5 W",
        "limited to 5 A",
    ):
        assert part in result.stdout


@pytest.mark.parametrize("command", [["check"], ["run", "--simulate"], ["send"]])
def test_a_wrong_patch_exits_with_2_and_no_traceback(tmp_path, command):
    (tmp_path / "p.yaml").write_text("outputs:\n  - gpio: 99\n    fixtures: [{pixels: 1, universe: 1}]")
    result = pixelnode(*command, tmp_path / "p.yaml")
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert result.stderr.startswith(f"{tmp_path}/p.yaml:2: outputs[0].gpio: 99 is outside 0..27")


def test_check_gives_faults_as_json(tmp_path):
    (tmp_path / "p.yaml").write_text("\nfsp: 3")
    result = pixelnode("check", "--json", tmp_path / "p.yaml")
    report = json.loads(result.stdout)
    assert (result.returncode, report["ok"], report["faults"][0]["line"]) == (2, False, 2)


def test_example_lists_and_prints():
    assert "two-lines" in pixelnode("example").stdout
    assert pixelnode("example", "strip").stdout == (REPOSITORY / "mappings/strip.yaml").read_text()


@pytest.mark.parametrize("protocol", ["sacn", "artnet"])
def test_send_colours_a_plain_strip(tmp_path, pi, protocol):
    with RunningNode(tmp_path, on_loopback({"outputs": [strip(pixels=200, universe=300)]}), pi=pi) as node:
        options = [
            "--protocol",
            protocol,
            "--port",
            node.address(protocol)[1],
            "--universe",
            300,
            "--pixels",
            200,
        ]
        assert pixelnode("send", *options, "--color", "#010203", "--seconds", 0.2).returncode == 0
        wait_for(lambda: shows(pi, [1, 2, 3] * 200))


def test_send_follows_a_patch_and_its_patterns_move(tmp_path, pi):
    fixtures = [{"pixels": 2, "universe": 1, "channels": "bgr16"}, {"skip": 1}, {"pixels": 1}]
    patch = {"master": {"universe": 7}, "outputs": [strip() | {"fixtures": fixtures}]}
    with RunningNode(tmp_path, on_loopback(patch, ["artnet"], offset=1), pi=pi) as node:
        pixelnode("send", node.path, "--color", "red", "--seconds", 0.2)
        wait_for(lambda: shows(pi, [255, 0, 0] * 2 + [0, 0, 0] + [255, 0, 0]))
        pixelnode("send", node.path, "--pattern", "rainbow", "--seconds", 1)
        assert len({frame.data for frame in pi.frames()}) > 6


def test_send_lights_what_it_can_through_controls_and_names_the_rest(tmp_path, pi):
    controls = {"universe": 1, "channels": ["dimmer", "color", "effect", "speed"]}
    fixtures = [{"pixels": 1, "controls": controls}, {"name": "ring", "pixels": 1}]
    patch = {"outputs": [strip(channels="none") | {"fixtures": fixtures}]}
    with RunningNode(tmp_path, on_loopback(patch), pi=pi) as node:
        done = pixelnode("send", node.path, "--color", "warm white", "--seconds", 0.2)
        assert "Cannot light ring." in done.stderr
        wait_for(lambda: shows(pi, [255, 176, 96, 0, 0, 0]))
        done = pixelnode("send", node.path, "--pattern", "pulse", "--color", "blue", "--seconds", 0.2)
        assert done.returncode == 0
        wait_for(lambda: len({frame.data[2] for frame in pi.frames() if not any(frame.data[:2])}) > 6)


@pytest.mark.parametrize("pattern", ["rainbow", "Plasma"])
def test_send_says_that_a_rainbow_takes_no_colour(pattern):
    done = pixelnode("send", "--port", free_port(), "--pattern", pattern, "--color", "red", "--seconds", 0.1)
    assert (done.returncode, "has colours of its own" in done.stderr) == (0, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--universe", "0"], "sacn carries universes 1 to 63999"),
        (["--color", "mauve"], "is not a known colour"),
        (["--universe", "63999", "--pixels", "999"], "runs past universe 63999"),
        (["--protocol", "artnet", "--to", "multicast"], "only sACN has multicast"),
        (["--seconds", "nan"], "not a number of seconds"),
    ],
)
def test_send_explains_a_wrong_call(options, message):
    result = pixelnode("send", "--seconds", 0.1, *options)
    assert (result.returncode, message in result.stderr) == (2, True)


def test_the_demo_moves_in_a_colour_terminal():
    ours, theirs = pty.openpty()
    environment = {"TERM": "xterm-256color", "COLORTERM": "truecolor", "LANG": "C.UTF-8"}
    demo = subprocess.Popen(
        [PIXELNODE, "demo", "--seconds", "2"], stdout=theirs, stdin=theirs, env=environment
    )
    os.close(theirs)
    screen = b""
    with pytest.raises(OSError, match="Input/output"):  # noqa: PT012 - that is how a terminal ends
        while True:
            screen += os.read(ours, 65536)
    os.close(ours)
    assert demo.wait(10) == 0
    assert b"http://127.0.0.1:" in screen
    pictures = {re.sub(rb"\d+ LEDs.*", b"", each, flags=re.DOTALL) for each in screen.split(b"frames out")}
    assert len(pictures) > 3
    assert len(set(re.findall(rb"38;2;(\d+;\d+;\d+)", screen))) > 100
