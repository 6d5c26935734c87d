"""Chips with a clock wire or with 16 bits, on the virtual Pi. The frames are typed from the datasheets."""

import signal

import numpy as np
import pytest

from pixelnode.render.renderer import Renderer
from tests.support.commands import require, wait_for
from tests.support.desks import sacn_desk, shows
from tests.support.node import RunningNode, on_loopback
from tests.support.pi.virtual_pi import VirtualPi
from tests.support.rigs import levels_of, rig_of

LOOK = {1: [255, 128, 1, 0, 0, 0]}


def patch(chip, gpio=10, pixels=2, **keys):
    return {
        "outputs": [{"gpio": gpio, "chip": chip, **keys, "fixtures": [{"pixels": pixels, "universe": 1}]}]
    }


def transfers(pi):
    return [np.packbits(frame.levels).tobytes() for frame in pi.frames("spi")]


@pytest.mark.parametrize(
    ("board", "chip", "keys", "khz", "lit", "dark"),
    [
        (
            "pi3",
            "apa102",
            {},
            4000,
            "00000000 ff0180ff e0000000 ffffffff",
            "00000000 e0000000 e0000000 ffffffff",
        ),
        ("pi5", "hd107s", {"clock_khz": 20_000}, 20_000, "00000000 ff0180ff e0000000 ffffffff", None),
        ("pi4", "sk9822", {}, 4000, "00000000 ff0180ff e0000000 00000000 00000000", None),
        ("pi4", "hd108", {}, 4000, "00" * 16 + "ffff ffff 8080 0101 ffff 0000 0000 0000" + "ff" * 5, None),
        ("pi4", "ws2801", {}, 1000, "ff8001 000000", "000000 000000"),
    ],
)
def test_a_clocked_frame(tmp_path, board, chip, keys, khz, lit, dark):
    require("gcc")
    with VirtualPi(board) as pi:
        with RunningNode(tmp_path, on_loopback(patch(chip, **keys)), pi=pi) as node, sacn_desk(node, LOOK):
            wait_for(lambda: transfers(pi)[-1:] == [bytes.fromhex(lit)])
        assert pi.frames("spi")[-1].symbol_ns == 1e6 / khz
        assert transfers(pi)[0] == transfers(pi)[-1] == (bytes.fromhex(dark) if dark else transfers(pi)[0])
        assert transfers(pi)[-1] != bytes.fromhex(lit)


def test_a_long_strip_gets_half_a_clock_more_for_each_led_and_a_shorter_one_darkens_the_rest(tmp_path, pi):
    with RunningNode(tmp_path, on_loopback(patch("apa102", pixels=170)), pi=pi) as node:
        with sacn_desk(node, {1: [255] * 510}):
            wait_for(lambda: transfers(pi)[-1][4:684] == b"\xff" * 680)
            assert 8 * len(transfers(pi)[-1][684:]) >= 170 / 2
            node.write(node.patch | patch("apa102", pixels=70))
            node.process.send_signal(signal.SIGHUP)
            wait_for(lambda: len(transfers(pi)[-1]) < 400)
        assert [each for each in transfers(pi) if len(each) > 400][-1][
            4:684
        ] == b"\xff" * 280 + b"\xe0\0\0\0" * 100


def test_the_5_bit_brightness_makes_a_low_fade_smooth(tmp_path, pi):
    def light():
        leds = np.frombuffer((transfers(pi) or [bytes(260)])[-1], np.uint8)[4:260].reshape(64, 4).astype(int)
        return leds[:, 1] * (leds[:, 0] - 0xE0) / 31

    exact = 255 * (np.arange(64) / 255) ** 2.2
    with (
        RunningNode(tmp_path, on_loopback(patch("apa102", pixels=64, gamma=2.2)), pi=pi) as node,
        sacn_desk(node, {1: np.repeat(range(64), 3).tolist()}),
    ):
        wait_for(lambda: light().any())
        assert light() == pytest.approx(exact, abs=2 / 31 + 0.01)
        assert len(set(light())) > 4 * len(set(exact.round()))


@pytest.mark.parametrize(
    ("chip", "places"), [("ws2816", [1, 0, 2]), ("ucs8903", [0, 1, 2]), ("ucs8904", [0, 1, 2, 3])]
)
def test_a_16_bit_chip_gets_all_16_bits_after_gamma(tmp_path, pi, chip, places):
    levels = [3, 100, 255, 17]
    expected = b"".join(round(65535 * (levels[at] / 255) ** 2.2).to_bytes(2) for at in places)
    with (
        RunningNode(tmp_path, on_loopback(patch(chip, 18, 1, gamma=2.2)), pi=pi) as node,
        sacn_desk(node, {1: levels}),
    ):
        wait_for(lambda: shows(pi, expected))


def test_16_bits_from_the_desk_arrive_unchanged():
    values = np.random.default_rng(1).integers(0, 65536, 255).astype(">u2")
    rig = rig_of(patch("ucs8903", 18, 85, channels="rgb16"))
    renderer = Renderer(rig)
    renderer.render(levels_of(rig, {1: values.tobytes()}))
    assert renderer.lines[0].tobytes() == values.tobytes()


@pytest.mark.parametrize("max_amps", [0.11, 0.5, 2.9, 3.2])
def test_the_current_limit_holds_in_16_bits(max_amps):
    rig = rig_of(patch("ucs8903", 18, 100, max_amps=max_amps))
    renderer = Renderer(rig)
    renderer.render(levels_of(rig, {1: [128] * 300}))
    amps = 0.1 + 0.02 * renderer.lines[0].view(">u2").sum() / 65535
    assert amps <= max_amps
    assert amps == pytest.approx(min(max_amps, 0.1 + 6 * 128 / 255), rel=0.002)
