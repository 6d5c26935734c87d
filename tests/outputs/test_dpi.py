"""The installed command on the virtual Pi's display, with every pin decoded from its edges."""

import contextlib
import fcntl
import itertools
import os
import random
import signal

import numpy as np
import pytest
import yaml

from pixelnode.rig.sheet import patch_sheet
from tests.support.commands import pixelnode, require, wait_for
from tests.support.desks import repeating, sacn_desk, shows, strip, udp
from tests.support.node import RunningNode, on_loopback
from tests.support.packets import sacn
from tests.support.pi.datasheets import SIXTEEN_BITS, WINDOWS, measured_misses
from tests.support.pi.virtual_display import CONSOLE, MODE, SCAN, TORN, VirtualDisplay
from tests.support.pi.virtual_pi import VirtualPi
from tests.support.rigs import rig_of

BOARDS = ("pi3", "pi4", "pi5")
LIT = bytes(range(1, 25))


@pytest.fixture
def boot(tmp_path):
    require("gcc")
    with contextlib.ExitStack() as stack:

        def make(board="pi4", **options):
            pi = stack.enter_context(VirtualPi(board))
            return pi, stack.enter_context(VirtualDisplay(pi, board, tmp_path, **options))

        yield make


def line(gpio, pixels=4, **keys):
    return strip(gpio, pixels, driver="dpi", **keys)


def refusal(tmp_path, pi):
    (tmp_path / "second.yaml").write_text(yaml.safe_dump(on_loopback({"outputs": [line(5)]})))
    done = pixelnode("run", tmp_path / "second.yaml", env=pi.environment)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False), done.stderr
    return done.stderr


@pytest.mark.parametrize("board", BOARDS)
def test_24_lines_of_800_pixels_each_with_its_own_chips_pulses(tmp_path, boot, board):
    pi, display = boot(board)
    chips = dict(zip(range(4, 28), itertools.cycle(WINDOWS)))
    pixels = {gpio: 400 if chip in SIXTEEN_BITS else 800 for gpio, chip in chips.items()}
    outputs = [strip(gpio, pixels[gpio], 5 * gpio, chip=chip) for gpio, chip in chips.items()]
    levels = {number: random.Random(number).randbytes(510) for number in range(20, 140)}
    sent = {gpio: b"".join(levels[5 * gpio + at] for at in range(5))[: 3 * pixels[gpio]] for gpio in chips}
    sent |= {
        gpio: np.repeat(list(sent[gpio]), 2).astype("B").tobytes()
        for gpio in chips
        if chips[gpio] in SIXTEEN_BITS
    }
    patch = on_loopback({"outputs": outputs})
    with RunningNode(tmp_path, patch, pi=pi) as node, sacn_desk(node, levels):
        wait_for(lambda: all(display.shows(gpio, sent[gpio]) for gpio in (4, 27)))
        frames = {gpio: display.frames(gpio, last=1)[0] for gpio in chips}
    sheet = patch_sheet(rig_of(patch, board))
    assert (sheet["fps"], {each["bus"] for each in sheet["outputs"]}) == (40, {"dpi"})
    for (gpio, chip), output in zip(chips.items(), sheet["outputs"], strict=True):
        assert frames[gpio].data == sent[gpio]
        assert frames[gpio].gap_ns >= 300_000
        # Only a Pi 4's uneven clock misses anything: what has no margin at all, by less than a tick.
        misses = measured_misses(frames[gpio], sent[gpio], chip)
        assert misses == output["misses_ns"], chip
        assert all(board == "pi4" and -10 < miss < 0 for miss in misses.values()), chip
    assert set(np.diff([scan.start_ns for scan in display.records(SCAN)])) == {25_000_000}
    assert (len(display.records(MODE)), display.records(TORN)) == (1, [])


@pytest.mark.parametrize("board", BOARDS)
def test_a_clean_start_reload_and_exit(tmp_path, boot, board):
    pi, display = boot(board)
    with RunningNode(tmp_path, on_loopback({"outputs": [line(4, 8), line(17), line(27)]}), pi=pi) as node:
        wait_for(lambda: display.shows(4, bytes(24)))
        with sacn_desk(node, {1: LIT}):
            wait_for(lambda: display.shows(4, LIT))
            node.write(node.patch | {"outputs": [line(4, 4), line(27), line(9, 2)]})
            node.process.send_signal(signal.SIGHUP)
            wait_for(lambda: display.shows(9, LIT[:6]) and display.pin(17) == "low")
            assert node.stop() == 0
    assert display.looks(4) == [bytes(24), LIT, LIT[:12] + bytes(12), LIT[:12], bytes(12)]
    assert display.looks(17) == display.looks(27) == [bytes(12), LIT[:12], bytes(12)]
    assert display.looks(9) == [LIT[:6], bytes(6)]
    [mode], [console] = display.records(MODE), wait_for(lambda: display.records(CONSOLE))
    for gpio in (4, 17, 27, 9):
        [(connected_ns, first), (released_ns, second)] = display.switches(gpio)
        assert (first, second) == ("dpi", "low")
        assert mode.start_ns < connected_ns < released_ns < console.start_ns
        under_way = [scan for scan in display.records(SCAN) if scan.start_ns <= connected_ns][-1]
        assert not under_way.levels(gpio).any()
    assert (display.switches(5), display.records(TORN)) == ([], [])


@pytest.mark.parametrize("board", BOARDS)
def test_after_a_kill_the_pins_are_low_before_the_console_returns(tmp_path, boot, board):
    pi, display = boot(board)
    patch = on_loopback({"outputs": [line(4), line(20)]})
    RunningNode(tmp_path, patch, pi=pi).stop(signal.SIGKILL)
    [console] = wait_for(lambda: display.records(CONSOLE))
    assert [display.pin(gpio, console.start_ns) for gpio in (4, 20)] == ["low", "low"]
    with RunningNode(tmp_path, patch, pi=pi) as node, sacn_desk(node, {1: LIT}):
        wait_for(lambda: display.shows(20, LIT[:12]))


@pytest.mark.parametrize("clock", ["fixed", "locked", "desk"])
def test_a_chase_is_shown_in_order_and_whole_on_every_clock(tmp_path, boot, clock):
    pi, display = boot()
    patch = on_loopback({"clock": clock, "fps": 50, "outputs": [line(4, 1), line(27, 1, universe=2)]})

    def step(count):
        for universe in (1, 2):
            desk.sendto(sacn(universe, [min(count + 1, 255)] * 3, count), node.address("sacn"))

    with RunningNode(tmp_path, patch, pi=pi) as node, udp() as desk, repeating(step):
        wait_for(lambda: len(display.looks(4)) > 30)
    steps = [look[0] for look in display.looks(4)[:-1]]
    assert steps == sorted(steps)
    assert display.looks(4) == display.looks(27)
    assert display.records(TORN) == []


def test_power_limits_apply_and_a_pin_can_move_to_another_driver(tmp_path, boot):
    pi, display = boot()
    patch = on_loopback({"outputs": [line(18, 1, max_amps=0.031), line(4, 1)]})
    with RunningNode(tmp_path, patch, pi=pi) as node, sacn_desk(node, {1: [255] * 3}):
        wait_for(lambda: display.shows(18, [127] * 3))  # 1 mA when dark, and half of 60
        node.write(node.patch | {"outputs": [strip(18, 1), line(4, 1)]})
        node.process.send_signal(signal.SIGHUP)
        wait_for(lambda: shows(pi, [255] * 3) and display.shows(4, [255] * 3))
        assert display.switches(18)[-1][0] < pi.frames()[0].start_ns


def test_a_hats_ports_are_its_pins_and_its_unused_inputs_are_held_low(tmp_path, boot):
    pi, display = boot()
    output = {"port": 2, "order": "rgb", "fixtures": [{"pixels": 4, "universe": 1}]}
    patch = on_loopback({"hat": "DPIPixels-24", "outputs": [output]})
    with RunningNode(tmp_path, patch, pi=pi) as node, sacn_desk(node, {1: LIT}):
        wait_for(lambda: display.shows(23, LIT[:12]))
        assert [display.pin(gpio) for gpio in range(4, 28)] == ["low"] * 19 + ["dpi"] + ["low"] * 4


@pytest.mark.parametrize(("board", "extra_clocks"), [("pi4", -1), ("pi5", 1)])
def test_a_row_that_is_one_clock_off_is_put_right_before_any_pin_is_connected(
    tmp_path, boot, board, extra_clocks
):
    pi, display = boot(board, extra_clocks=extra_clocks)
    with RunningNode(tmp_path, on_loopback({"outputs": [line(4)]}), pi=pi):
        wrong, right = display.records(MODE)
        assert (wrong.row_clocks, right.row_clocks) == (640 + extra_clocks, 640)
        assert right.start_ns < display.switches(4)[0][0]


def test_a_row_that_cannot_be_put_right_is_refused(tmp_path, boot):
    pi, display = boot(extra_clocks=3)
    assert "a DPI row lasts 643.00 clocks on this Pi, and the LEDs need 640" in refusal(tmp_path, pi)
    assert display.switches(5) == []


def test_a_second_node_or_a_desktop_that_has_the_display_is_named(tmp_path, boot):
    pi, _ = boot()
    with RunningNode(tmp_path, on_loopback({"outputs": [line(4)]}), pi=pi):
        assert "another pixelnode is already using DPI" in refusal(tmp_path, pi)
    with open(os.open(pi.root / "dev/dri/card1", os.O_RDWR)) as desktop:
        fcntl.flock(desktop, fcntl.LOCK_EX)
        assert "most likely a desktop" in refusal(tmp_path, pi)
