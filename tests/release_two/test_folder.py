"""A show folder as the page of release 0.2 (commit 96c7db6) left it.

It was made in Chromium on the virtual Pi: a snapshot "still", a recording "chase", Idle, and then an Apply
that needed SPI and so became the waiting patch. For the snapshot the desk sent the levels 10 to 21 on
universe 1, and 150 to 161 on universe 2.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.monitor.monitored import MonitoredNode
from tests.support.commands import pixelnode, wait_for
from tests.support.desks import shows
from tests.support.editing import Editor, light_of
from tests.support.fseq import read_raw_fseq
from tests.support.lab import Lab

FOLDER = Path(__file__).with_name("folder")
# What the pins carried under release 0.2, in the LEDs' order of green, red and blue.
STILL = bytes.fromhex("0b0a0c0e0d0f111012141315 9796989a999b9d9c9ea09fa1")
LEFT = list(STILL[:12])
RIGHT = list(STILL[12:])


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True, copy_function=shutil.copy)
    yield tmp_path
    for scene in (FOLDER / "scenes").iterdir():
        assert (tmp_path / "scenes" / scene.name).read_bytes() == scene.read_bytes()


def on_the_wire(frame):
    return bytes(frame[pixel + color] for pixel in range(0, len(frame), 3) for color in (1, 0, 2))


def test_it_opens_whole_and_plays_the_same_bytes(folder, pi):
    checked = pixelnode("check", folder / "patch.yaml")
    assert (checked.returncode, "Note" in checked.stdout) == (0, False)
    before = Editor(folder).contents()
    text = (folder / "patch.yaml").read_text()
    with Lab() as lab, MonitoredNode(folder, text, pi=pi, namespace=lab.node, port=8512) as node:
        wait_for(lambda: shows(pi, STILL))
        assert node.post("/api/play", {"scene": "chase"}).status == 200
        chase = b"".join(map(on_the_wire, read_raw_fseq(before["scenes/chase.fseq"])[1][:20]))
        wait_for(lambda: chase in b"".join(frame.data for frame in pi.frames()))
        opened = node.post("/api/editor/open").json
        assert (opened["waiting"].encode(), opened["is_waiting_current"]) == (
            before["patch.waiting.yaml"],
            True,
        )
        assert opened["previous"].encode() == before[".patch.yaml.previous"]
    (folder / "node.log").unlink()
    assert Editor(folder).contents() == before


def test_its_scenes_follow_their_fixtures_from_the_first_edit_in_the_page(folder):
    editor = Editor(folder)
    shorter = editor.patch.read_text().replace("left, pixels: 4", "left, pixels: 1")
    assert editor.ask("preview", text=shorter)["notes"] == []
    editor.apply(shorter)
    assert editor.light("still") == [LEFT[:3], RIGHT]
    editor.edit("{name: left, pixels: 1, universe: 1}", "{name: port, pixels: 4, universe: 3}")
    assert editor.light("still") == [LEFT, RIGHT]
    frame = on_the_wire(read_raw_fseq((FOLDER / "scenes/chase.fseq").read_bytes())[1][30])
    assert editor.light("chase", 30) == [list(frame[:12]), list(frame[12:])]


def test_the_role_gets_the_maps_with_which_the_waiting_patch_plays_them(folder):
    patches = [folder / "patch.yaml", folder / "patch.waiting.yaml"]
    maps = json.loads(subprocess.check_output([sys.executable, "-m", "pixelnode.editor.adoption", *patches]))
    assert sorted(maps) == ["scenes/chase.fseq.map", "scenes/still.fseq.map"]
    for name, text in maps.items():
        (folder / name).write_text(text)
    assert light_of(patches[0], "still") == [LEFT, RIGHT]
    assert light_of(patches[1], "still") == [LEFT[:6], RIGHT + [0] * 3 * 896]


def test_an_edit_by_hand_gets_a_warning_and_putting_it_back_loses_nothing(folder):
    editor = Editor(folder)
    text = editor.patch.read_text()
    editor.patch.write_text(text.replace("left, pixels: 4", "left, pixels: 2"))
    warning = editor.ask("preview", text=editor.patch.read_text())["notes"][0]["message"]
    assert "was recorded for 24 channels and the patch now has 18, so it may light the wrong LEDs" in warning
    assert editor.apply(text)["notes"] == []
    assert editor.light("still") == [LEFT, RIGHT]
