"""The real QLC+ plays our exported workspaces into a node on the virtual Pi."""

import contextlib

import numpy as np
import pytest
import yaml

from pixelnode.loader import load_rig
from tests.support.commands import pixelnode, require, wait_for
from tests.support.lab import DESK_IP, Lab
from tests.support.node import RunningNode
from tests.support.pi.virtual_pi import VirtualPi
from tests.support.qlcplus import running_qlcplus

WIDTH, HEIGHT = 16, 14  # universe 2 begins in the middle of row 11
PANEL = {"name": "panel", "universe": 1, "matrix": {"width": WIDTH, "height": HEIGHT, "wiring": "serpentine"}}


def patch_of(fixture, **more):
    return {"web": False, "outputs": [{"gpio": 18, "fixtures": [fixture]}], **more}


def export(folder, patch, function=""):
    """The workspace as exported, except that its first stripe, or the given function 99, starts by itself."""
    (folder / "stage.yaml").write_text(yaml.safe_dump(patch))
    path = folder / "stage.qxw"
    result = pixelnode("export", "qlcplus", folder / "stage.yaml", "-o", path, "--desk-ip", DESK_IP)
    assert result.returncode == 0, result.stderr
    path.write_text(path.read_text().replace("<Engine>", f'<Engine Autostart="{99 if function else 0}">'))
    path.write_text(path.read_text().replace("</Engine>", f"{function}</Engine>"))
    return path


@contextlib.contextmanager
def playing(folder, patch, function=""):
    require("qlcplus", "gcc")
    with (
        Lab() as lab,
        VirtualPi("pi4") as pi,
        RunningNode(folder / "node", patch, pi=pi, namespace=lab.node),
        running_qlcplus(lab.desk, export(folder, patch, function), folder / "home"),
    ):
        yield pi


def stripe_column(frame, width, height):
    """The column that is red from top to bottom while all else is dark; otherwise None."""
    picture = np.frombuffer(frame.data, np.uint8).reshape(height, width, 3).copy()
    picture[1::2] = picture[1::2, ::-1]
    for column in range(width):
        stripe = np.zeros_like(picture)
        stripe[:, column] = (0, 255, 0)  # the LEDs take green first
        if np.array_equal(picture, stripe):
            return column
    return None


def wait_for_columns(pi, width, height, wanted):
    seen = []

    def enough():
        seen.extend(stripe_column(frame, width, height) for frame in pi.frames()[len(seen) :])
        return len(set(seen) - {None}) >= wanted

    wait_for(enough, timeout_s=40)
    return set(seen) - {None}


def test_a_stripe_crosses_a_serpentine_panel_straight(tmp_path):
    with playing(tmp_path, patch_of(PANEL)) as pi:
        assert wait_for_columns(pi, WIDTH, HEIGHT, WIDTH) == set(range(WIDTH))


@pytest.mark.parametrize(
    ("keys", "inputs"),
    [
        ({"universe": 200, "channels": "bgr"}, {"sacn": {}}),
        ({"universe": 300, "channel": 490, "desk_order": "wiring"}, {"artnet": {"offset": 1}}),
    ],
    ids=["high-sacn", "offset-artnet"],
)
def test_the_outputs_reach_the_node_at_any_universe(keys, inputs, tmp_path):
    with playing(tmp_path, patch_of({"matrix": {"width": 3, "height": 4}, **keys}, inputs=inputs)) as pi:
        assert wait_for_columns(pi, 3, 4, 3) == {0, 1, 2}


def test_the_exported_controls_run_a_fixture_alone(tmp_path):
    controls = {"universe": 2, "channel": 11, "channels": ["dimmer", "strobe", "color"]}
    values = '<FixtureVal ID="1">0,255</FixtureVal><FixtureVal ID="3">0,200,1,100,2,50</FixtureVal>'
    look = f'<Function ID="99" Type="Scene" Name="look">{values}</Function>'
    with playing(tmp_path, patch_of({"pixels": 2, "universe": 1, "controls": controls}), look) as pi:
        wait_for(lambda: bytes([100, 200, 50] * 2) in [each.data for each in pi.frames()], timeout_s=40)
    assert "No fixture definition" not in (tmp_path / "home" / "qlcplus.log").read_text()


def test_importing_that_export_gives_the_same_mapping(tmp_path):
    result = pixelnode("import", export(tmp_path, patch_of(PANEL)), "-o", tmp_path / "again.yaml")
    assert result.returncode == 0, result.stderr
    before, after = (load_rig(tmp_path / name).mapping for name in ("stage.yaml", "again.yaml"))
    assert after.universes == before.universes == (1, 2)
    assert after.slot_of_byte.tolist() == before.slot_of_byte.tolist()
    assert "wiring: serpentine" in (tmp_path / "again.yaml").read_text()
