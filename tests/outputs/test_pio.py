"""The pio driver. The virtual Pi has no PIO, so a plain file stands for the kernel's device."""

import pytest
import yaml

from tests.support.commands import pixelnode, require, wait_for
from tests.support.desks import sacn_desk
from tests.support.node import RunningNode, on_loopback
from tests.support.pi.virtual_pi import VirtualPi


@pytest.fixture
def pi():
    require("gcc")
    with VirtualPi("pi5") as pi:
        set_kernel(pi, "6.12.62+rpt-rpi-2712")
        yield pi


def set_kernel(pi, release):
    (pi.root / "proc/sys/kernel").mkdir(parents=True, exist_ok=True)
    (pi.root / "proc/sys/kernel/osrelease").write_text(release + "\n")


def boot_with_overlay(pi, gpio, device, leds, rgbw=False, brightness=0):
    node = pi.root / f"proc/device-tree/ws2812_pio@{gpio:x}"
    node.mkdir()
    (node / "dev-name").write_text(device + "\0")
    (node / "rpi,num-leds").write_bytes(leds.to_bytes(4))
    (node / "rpi,brightness").write_bytes(brightness.to_bytes(4))
    if rgbw:
        (node / "rpi,rgbw").touch()
    (pi.root / "dev" / device).touch()
    return pi.root / "dev" / device


def line(gpio, *orders):
    return {"gpio": gpio, "fixtures": [{"pixels": 1, "universe": 1, "order": order} for order in orders]}


def refusal(tmp_path, pi):
    (tmp_path / "second.yaml").write_text(yaml.safe_dump(on_loopback({"outputs": [line(18, "grb", "grb")]})))
    result = pixelnode("run", tmp_path / "second.yaml", env=pi.environment)
    assert result.returncode == 1
    return result.stderr


def test_four_lines_get_whole_frames_in_the_kernels_byte_order(tmp_path, pi):
    # The kernel takes R, G, B, W and sends G, R, B, and W if the overlay says rgbw.
    expected = {
        boot_with_overlay(pi, 18, "leds0", 2): [1, 2, 3, 0, 1, 2, 3, 0],
        boot_with_overlay(pi, 4, "leds1", 1): [2, 1, 3, 0],
        boot_with_overlay(pi, 27, "leds2", 1, rgbw=True): [1, 2, 3, 4],
        boot_with_overlay(pi, 0, "leds3", 3): [1, 2, 3, 0, 2, 4, 1, 0, 0, 3, 0, 0],
    }
    outputs = [line(18, "grb", "grb"), line(4, "rgb"), line(27, "grbw"), line(0, "grbw", "grb")]
    with (
        RunningNode(tmp_path, on_loopback({"outputs": outputs}), pi=pi) as node,
        sacn_desk(node, {1: [1, 2, 3, 4]}),
    ):
        wait_for(lambda: {device: list(device.read_bytes()) for device in expected} == expected)
        assert "another pixelnode is already using /dev/leds0" in refusal(tmp_path, pi)
    assert not any(any(device.read_bytes()) for device in expected)


@pytest.mark.parametrize("overlay", [None, {"gpio": 4}, {"leds": 60}, {"brightness": 255}, {"rgbw": True}])
def test_a_missing_or_wrong_overlay_gives_the_line_to_add(tmp_path, pi, overlay):
    if overlay:
        boot_with_overlay(pi, **{"gpio": 18, "device": "leds0", "leds": 2} | overlay)
    assert "`dtoverlay=ws2812-pio,gpio=18,num_leds=2,brightness=0,dev_name=leds0`" in refusal(tmp_path, pi)


def test_a_kernel_that_would_show_only_black_is_refused(tmp_path, pi):
    boot_with_overlay(pi, 18, "leds0", 2)
    set_kernel(pi, "6.12.47+rpt-rpi-2712")
    assert "6.12.55" in refusal(tmp_path, pi)
