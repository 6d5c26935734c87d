import pytest

from pixelnode.rig.sheet import patch_sheet
from tests.support.rigs import faults_of, rig_of


def patch(*outputs, pixels=10, **top):
    return {"outputs": [{"fixtures": [{"pixels": pixels, "universe": 1}], **each} for each in outputs], **top}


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
    assert rig_of(patch({"gpio": gpio}, pixels=most)).routes


@pytest.mark.parametrize(
    ("board", "channel", "words"),
    [
        *[(board, channel, "GPU") for board in ("pi3", "pi4") for channel in (1, 3, 6, 7)],
        *[(board, channel, "kernel") for board in ("pi3", "pi4") for channel in (0, 2, 4, 8)],
        ("pi3", 9, "once SPI is on"),
        *[("pi4", channel, "cannot drive") for channel in (11, 12, 13, 14)],
    ],
)
def test_a_doubtful_dma_channel_is_accepted_with_a_note(board, channel, words):
    rig = rig_of(patch({"gpio": 18, "dma": channel}), board)
    [note] = map(str, rig.notes)
    assert rig.routes[0].bus.dma == channel
    assert words in note
    assert note.endswith("use `dma: 10`")


@pytest.mark.parametrize(("board", "free"), [("pi3", 14), ("pi4", 9)])
def test_advice_names_a_dma_channel_that_is_free_on_this_board(board, free):
    def pwm_and_pcm(**keys):
        pcm = {"gpio": 21, "fixtures": [{"pixels": 1, "universe": 2}], **keys}
        return patch({"gpio": 18}, pcm)

    assert faults_of(pwm_and_pcm(), board)[0].endswith(f"use `dma: {free}`")
    assert faults_of(pwm_and_pcm(dma=5), board)[0].endswith(f"use {free}")
    assert str(rig_of(pwm_and_pcm(dma=7), board).notes[0]).endswith(f"use `dma: {free}`")
    assert rig_of(pwm_and_pcm(dma=free), board).notes == ()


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
        ("pi5", [{"gpio": gpio, "driver": "pio"} for gpio in range(5)], "4 lines at most"),
        ("pi5", [{"gpio": 4, "invert": True}], "cannot change this"),
    ],
)
def test_what_a_board_cannot_do(board, outputs, fault):
    [found] = faults_of(patch(*outputs), board)
    assert fault in found
