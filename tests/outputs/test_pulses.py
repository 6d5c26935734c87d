"""Every pulse, measured from the pin's edges and held against the datasheets."""

import itertools

import numpy as np
import pytest

from pixelnode.hardware.chips import CHIPS
from pixelnode.rig.sheet import patch_sheet
from tests.support.commands import require
from tests.support.pi.datasheets import SIXTEEN_BITS, WINDOWS, measured_misses
from tests.support.pi.virtual_pi import VirtualPi
from tests.support.rigs import rig_of
from tests.support.sending import GPIO, noise, send_each


@pytest.fixture(params=["pi3", "pi4"])
def board(request):
    return request.param


@pytest.fixture
def pi(board):
    require("gcc")
    with VirtualPi(board) as pi:
        yield pi


def patch(chips, pixels, **top):
    """`chips` is by line. Every LED has three colours, whatever its chip."""
    outputs = [
        {"gpio": GPIO[line], "chip": chip, "order": "rgb", "fixtures": [{"pixels": pixels, "universe": 1}]}
        | ({"dma": 9} if line == "pcm" and "pwm0" in chips else {})
        for line, chip in chips.items()
    ]
    return {"outputs": outputs, **top}


def misses_on(frame, line, chip, pixels):
    data = noise((6 if chip in SIXTEEN_BITS else 3) * pixels, GPIO[line])
    assert frame.data == data
    return measured_misses(frame, data, chip)


def test_every_chip_with_windows_has_them_here():
    assert {name for name, chip in CHIPS.items() if chip.windows_ns} == set(WINDOWS)


def test_every_chip_gets_pulses_inside_its_windows_on_every_line(pi):
    send_each(pi, [patch(dict.fromkeys(GPIO, chip), 101) for chip in WINDOWS])
    for line in GPIO:
        for chip, frame in zip(WINDOWS, pi.frames(line), strict=True):
            assert misses_on(frame, line, chip, 101) == {}, (line, chip)
            assert np.diff(frame.pulses()[0]) == pytest.approx(1250, rel=0.06)


def test_any_two_chips_share_the_pwm_clock(pi):
    pairs = list(itertools.combinations(WINDOWS, 2))
    send_each(pi, [patch({"pwm0": first, "pwm1": second}, 7) for first, second in pairs])
    for side, line in enumerate(("pwm0", "pwm1")):
        for pair, frame in zip(pairs, pi.frames(line), strict=True):
            assert misses_on(frame, line, pair[side], 7) == {}, pair


def test_lines_of_any_length_carry_their_bytes_and_no_more(pi):
    lengths = range(1, 10)
    send_each(pi, [patch(dict.fromkeys(GPIO, "ws2812b"), pixels) for pixels in lengths])
    for line in GPIO:
        assert [frame.data for frame in pi.frames(line)] == [noise(3 * each, GPIO[line]) for each in lengths]
    for frame in pi.frames("spi"):
        assert len(frame.levels) >= 96 * 8  # or the kernel would not use DMA
        assert np.argmax(frame.levels) >= 8
        assert not frame.levels[7::8].any()  # so that a pause between bytes only lengthens a low


@pytest.mark.parametrize(("line", "longest"), [("pwm0", 3636), ("pcm", 7277), ("spi", 7277)])
def test_a_line_too_long_for_the_fine_code_gets_the_coarse_one_and_check_says_what_it_misses(
    pi, board, line, longest
):
    [note] = rig_of(patch({line: "ws2812b"}, longest), board).notes
    most = int(note.message.split("at most ")[1].split()[0].replace(",", ""))
    assert most == pytest.approx(65_536 / 12 / (2 if line == "pwm0" else 1), abs=6)
    patches = [patch({line: "ws2812b"}, pixels) for pixels in (most, longest)]
    send_each(pi, patches)
    fine, coarse = pi.frames(line)
    assert misses_on(fine, line, "ws2812b", most) == {}
    misses = misses_on(coarse, line, "ws2812b", longest)
    assert misses == patch_sheet(rig_of(patches[1], board))["outputs"][0]["misses_ns"]
    assert f"T0H +{misses['T0H']} ns" in note.message


@pytest.mark.parametrize(
    ("board", "chip", "fps", "fine_fps", "misses"),
    [
        ("pi3", "ws2812d", 36.7, 32.2, {"T1H": -21, "T0L": -21, "period": -6}),
        ("pi3", "ws2812-2020", 36.7, 32.2, {}),
        ("pi4", "ws2812d", 36.2, 32, {"T1H": -9, "T0L": -9}),
        ("pi4", "ws2812b", 32.9, 32, {"T0H": 27}),
    ],
)
def test_a_rate_that_only_the_coarse_code_reaches_gets_it(pi, board, chip, fps, fine_fps, misses):
    patches = [patch({"pwm0": chip}, 1024, fps=rate) for rate in (fine_fps, fps)]
    send_each(pi, patches)
    assert [misses_on(frame, "pwm0", chip, 1024) for frame in pi.frames()] == [{}, misses]
    slow, fast = (patch_sheet(rig_of(each, board)) for each in patches)
    assert (slow["notes"], slow["max_fps"], slow["outputs"][0]["code"]["max_fps"]) == ([], fps, fine_fps)
    assert fast["outputs"][0]["misses_ns"] == misses
    assert [note.endswith(f"lower fps to {fine_fps}") for note in fast["notes"]] == [True] * bool(misses)


def test_a_small_kernel_buffer_gets_the_coarse_code(board):
    require("gcc")
    with VirtualPi(board, spi_bufsiz=4096) as pi:
        send_each(pi, [patch({"spi": "ws2812b"}, pixels) for pixels in (338, 452)])
        fine, coarse = pi.frames("spi")
    assert misses_on(fine, "spi", "ws2812b", 338) == {}
    assert set(misses_on(coarse, "spi", "ws2812b", 452)) == {"T0H"}


@pytest.mark.parametrize(
    ("chip", "misses"), [("ws2812", {"T1H": 25, "T1L": -75}), ("ws2812b", {}), ("ws2811", {"T1L": -205})]
)
def test_check_lists_what_the_fixed_pulses_of_a_pi_5_miss(chip, misses):
    assert patch_sheet(rig_of(patch({"pwm0": chip}, 1), "pi5"))["outputs"][0]["misses_ns"] == misses
