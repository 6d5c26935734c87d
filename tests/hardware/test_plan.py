import pytest

from pixelnode.render.sheet import patch_sheet
from tests.support.rigs import faults_of, rig_of


def patch(*outputs, pixels=10, **top):
    return {"outputs": [{"fixtures": [{"pixels": pixels, "universe": 1}], **each} for each in outputs], **top}


@pytest.mark.parametrize(
    ("board", "chip", "t0h_ns", "misses_ns"),
    [
        ("pi3", "ws2812", 417, {"T1L": -33}),
        ("pi3", "ws2812-2020", 365, {}),
        ("pi3", "ws2812d", 365, {"T1H": -21, "T0L": -21, "period": -6}),
        ("pi3", "ws2812b-mini", 417, {}),
        ("pi3", "ws2812b", 417, None),
        ("pi4", "ws2812", 426, {"T1H": 2, "T1L": -24}),
        ("pi4", "ws2812-2020", 370, {}),
        ("pi4", "ws2812d", 370, {"T1H": -9, "T0L": -9}),
        ("pi4", "ws2812b-mini", 407, {}),
        ("pi5", "ws2812", 375, {"T1H": 25, "T1L": -75}),
        ("pi5", "ws2812d", 375, {}),
    ],
)
def test_pulse_times_and_what_they_miss(board, chip, t0h_ns, misses_ns):
    [output] = patch_sheet(rig_of(patch({"gpio": 18, "chip": chip}), board))["outputs"]
    assert (output["pulses_ns"]["T0H"], output["misses_ns"]) == (t0h_ns, misses_ns)


def test_two_chips_share_a_clock_that_suits_both():
    rig = rig_of(patch({"gpio": 18, "chip": "ws2812b-mini"}, {"gpio": 13, "chip": "ws2812-2020"}), "pi3")
    assert [(each["pulses_ns"]["T0H"], each["misses_ns"]) for each in patch_sheet(rig)["outputs"]] == [
        (365, {})
    ] * 2


@pytest.mark.parametrize(("pixels", "fps"), [(300, 40), (1024, 31), (2700, 12)])
def test_the_default_rate_is_40_or_what_the_wire_allows(pixels, fps):
    assert rig_of(patch({"gpio": 18}, pixels=pixels), "pi3").fps == fps


@pytest.mark.parametrize("board", ["pi4", "pi5"])
@pytest.mark.parametrize("rate", [{}, {"fps": 1}])
def test_a_line_too_long_for_any_rate_is_one_fault(board, rate):
    [fault] = faults_of(patch({"gpio": 18}, pixels=40_000, **rate), board)
    assert "outputs[0].fixtures: too many LEDs" in fault


def test_the_ceiling_that_check_prints_can_be_used():
    ceiling = patch_sheet(rig_of(patch({"gpio": 18}, pixels=1024)))["max_fps"]
    assert rig_of(patch({"gpio": 18}, pixels=1024, fps=ceiling)).fps == ceiling
    assert f"{ceiling} fps at most" in faults_of(patch({"gpio": 18}, pixels=1024, fps=ceiling + 0.1))[0]


@pytest.mark.parametrize(("gpio", "most"), [(18, 3636), (21, 7277)])
def test_the_longest_line_that_a_fault_names_fits(gpio, most):
    [fault] = faults_of(patch({"gpio": gpio}, pixels=9000))
    assert f"holds {most:,} RGB" in fault
    assert (
        rig_of(patch({"gpio": gpio}, pixels=most)).routes[0].bus.symbol_bytes * (2 if gpio == 18 else 1)
        < 65536
    )


@pytest.mark.parametrize(
    ("board", "outputs", "fault"),
    [
        ("pi4", [{}], "needs `gpio`"),
        ("pi4", [{"gpio": 13}, {"gpio": 19}], "already uses PWM1"),
        ("pi4", [{"gpio": 18}, {"gpio": 21}], "cannot share DMA channel 10"),
        ("pi4", [{"gpio": 18, "dma": 9}, {"gpio": 13, "dma": 10}], "share one DMA channel"),
        ("pi4", [{"gpio": 18, "chip": "ws2811", "khz": 400}, {"gpio": 13}], "give them the same `khz`"),
        ("pi4", [{"gpio": 18, "chip": "ws2812d", "khz": 400}], "would read every 0 as a 1"),
        ("pi4", [{"gpio": 21, "invert": True}], "never get their reset"),
        ("pi4", [{"gpio": 10, "dma": 9}], "SPI takes no DMA channel"),
        ("pi4", [{"gpio": 18, "driver": "pio"}], "a Pi 4 has no pio"),
        ("pi5", [{"gpio": 18, "driver": "ws281x"}], "a Pi 5 has no ws281x"),
        ("pi5", [{"gpio": gpio} for gpio in range(5)], "4 lines at most"),
        ("pi5", [{"gpio": 4, "invert": True}], "cannot change this"),
    ],
)
def test_what_a_board_cannot_do(board, outputs, fault):
    [found] = faults_of(patch(*outputs), board)
    assert fault in found
