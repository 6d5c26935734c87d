"""The installed command and the unmodified rpi-ws281x, on the virtual Pi."""

import contextlib
import random
import signal

import numpy as np
import pytest
import sacn
from stupidArtnet import StupidArtnet

from tests.support.commands import require, wait_for
from tests.support.desks import repeating, sacn_desk, shows
from tests.support.lab import NODE_IP, Lab
from tests.support.node import RunningNode, on_loopback
from tests.support.pi.virtual_pi import VirtualPi

GPIO = {"pwm0": 18, "pwm1": 13, "pcm": 21, "spi": 10}
# From the datasheets: the colour order, and T0H's maximum in ns.
DATASHEETS = {
    "ws2812": ("grb", 500),
    "ws2812-2020": ("grb", 380),
    "ws2812d": ("rgb", 380),
    "ws2812b-mini": ("grb", 550),
}


@pytest.fixture(params=["pi3", "pi4"])
def pi(request):
    require("gcc")
    with VirtualPi(request.param) as pi:
        yield pi


def output(line, chip, pixels, universe, **keys):
    dma = {"dma": 9} if line == "pcm" else {}
    return {
        "gpio": GPIO[line],
        "chip": chip,
        **dma,
        **keys,
        "fixtures": [{"pixels": pixels, "universe": universe}],
    }


def noise(universes):
    return {universe: random.Random(universe).randbytes(512) for universe in universes}


def in_order(levels, first_universe, pixels, order):
    per_universe = 512 // len(order)
    return [
        levels[first_universe + pixel // per_universe][
            pixel % per_universe * len(order) + "rgbw".index(color)
        ]
        for pixel in range(pixels)
        for color in order
    ]


def assert_clean(frames, gap_us=300):
    assert not any(frame.torn for frame in frames)
    assert min(frame.gap_ns for frame in frames[1:]) >= gap_us * 1000


def assert_paced(frames, fps):
    """The line carries that rate, and gets no more. A busy machine may lose frames, so that is not judged."""
    periods = np.diff([frame.start_ns for frame in frames]) * fps / 1e9
    assert np.percentile(periods, 25) < 1.02
    assert periods.sum() > len(periods) - 2


@contextlib.contextmanager
def python_sacn(lab, levels):
    with lab.desk.entered():
        sender = sacn.sACNsender(universeDiscovery=False)
    for universe, slots in levels.items():
        sender.activate_output(universe)
        sender[universe].multicast = True
        sender[universe].dmx_data = tuple(slots)
    sender.start()
    try:
        yield
    finally:
        sender.stop()


def stupid_artnet(lab, levels):
    with lab.desk.entered():
        senders = {StupidArtnet(NODE_IP, universe): slots for universe, slots in levels.items()}
    return repeating(lambda _: [sender.send(slots) for sender, slots in senders.items()])


@pytest.mark.parametrize("desk", [python_sacn, stupid_artnet])
def test_what_the_libraries_send_comes_out_of_all_four_lines(tmp_path, pi, desk):
    chips = {
        "pwm0": ("ws2812b", "grb"),
        "pwm1": ("sk6812-rgbw", "grbw"),
        "pcm": ("ws2811", "rgb"),
        "spi": ("ws2815", "grb"),
    }
    firsts = dict(zip(chips, (1, 3, 5, 7), strict=True))
    patch = {"web": False, "outputs": [output(line, chips[line][0], 201, firsts[line]) for line in chips]}
    levels = noise(range(1, 9))
    with Lab() as lab, RunningNode(tmp_path, patch, pi=pi, namespace=lab.node), desk(lab, levels):
        for line, (_, order) in chips.items():
            wait_for(
                lambda line=line, order=order: shows(pi, in_order(levels, firsts[line], 201, order), line)
            )


@pytest.mark.parametrize("chip", DATASHEETS)
def test_1024_pixels_on_every_line_at_30_fps(tmp_path, pi, chip):
    order, longest_t0h_ns = DATASHEETS[chip]
    firsts = dict(zip(GPIO, (1, 8, 15, 22), strict=True))
    patch = on_loopback({"fps": 30, "outputs": [output(line, chip, 1024, firsts[line]) for line in GPIO]})
    levels = noise(range(1, 29))
    with RunningNode(tmp_path, patch, pi=pi) as node, sacn_desk(node, levels):
        node.wait_for_log("new source")
        wait_for(lambda: (pi.root / "capture").stat().st_size > 45 * 4 * 12288)
    for line in GPIO:
        frames = pi.frames(line)
        assert_clean(frames)
        assert frames[-2].data == bytes(in_order(levels, firsts[line], 1024, order))
        assert frames[-2].symbol_ns <= longest_t0h_ns
        assert_paced(frames, fps=30)


def test_512_pixels_at_400_kbit(tmp_path, pi):
    patch = on_loopback({"fps": 30, "outputs": [output("pwm0", "ws2812", 512, 1, khz=400)]})
    levels = noise(range(1, 5))
    with RunningNode(tmp_path, patch, pi=pi) as node, sacn_desk(node, levels):
        wait_for(lambda: len(pi.frames()) > 30 and shows(pi, in_order(levels, 1, 512, "grb")))
    frames = pi.frames()
    assert_clean(frames)
    assert np.diff(frames[0].pulses()[0]) == pytest.approx(2500, rel=0.01)
    assert_paced(frames, fps=30)


def test_pwm1_alone_and_inverted_with_its_own_reset(tmp_path, pi):
    patch = on_loopback(
        {"fps": 80, "outputs": [output("pwm1", "ws2812d", 4, 1, gpio=19, invert=True, reset_us=12_000)]}
    )
    with RunningNode(tmp_path, patch, pi=pi) as node, sacn_desk(node, {1: range(12)}):
        wait_for(lambda: shows(pi, range(12), "pwm1"))
    assert all(frame.inverted for frame in pi.frames("pwm1"))
    assert_clean(pi.frames("pwm1"), gap_us=12_000)


@pytest.mark.parametrize("signal_number", [signal.SIGTERM, signal.SIGINT])
def test_black_at_the_start_and_on_exit(tmp_path, pi, signal_number):
    patch = on_loopback({"outputs": [output(line, "ws2812b", 4, 1) for line in GPIO]})
    with RunningNode(tmp_path, patch, pi=pi) as node, sacn_desk(node, {1: [7] * 12}):
        wait_for(lambda: shows(pi, [7] * 12, "spi"))
        assert node.stop(signal_number) == 0
    for line in GPIO:
        frames = pi.frames(line)
        assert [frames[at].data for at in (0, -2, -1)] == [bytes(12), b"\x07" * 12, bytes(12)]
        assert_clean(frames)
