"""The answers are those of Raspberry Pi's documentation of config.txt."""

import pytest

from pixelnode.hardware import config_txt
from pixelnode.hardware.boards import Machine

ZERO, ZERO_W, ZERO_2, PI_1, PI_2 = 0x900093, 0x9000C1, 0x902120, 0x000E, 0xA22042
PI_3, PI_3_PLUS, PI_4, PI_400, CM_4 = 0xA02082, 0xA020D3, 0x2C03114, 0xC03130, 0xB03140
BOARDS = (ZERO, ZERO_W, ZERO_2, PI_1, PI_2, PI_3, PI_3_PLUS, PI_4, PI_400, CM_4)


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.setattr(config_txt, "CONFIG_FILE", tmp_path / "config.txt")
    monkeypatch.setattr(config_txt, "DEVICE_TREE", tmp_path)
    (tmp_path / "serial-number").write_text("10000000c0ffee42\0")

    def read(text, revision=PI_4, **others):
        for name, content in {"config": text, **others}.items():
            (tmp_path / f"{name}.txt").write_bytes(content.encode())
        return config_txt.read_config(Machine("Raspberry Pi", revision))

    return read


@pytest.mark.parametrize(
    ("filters", "boards"),
    [
        ("[pi0]", {ZERO, ZERO_W, ZERO_2}),
        ("[pi0w]", {ZERO_W, ZERO_2}),
        ("[pi02]", {ZERO_2}),
        ("[pi1]", {PI_1}),
        ("[pi2]", {PI_2}),
        ("[pi3]", {PI_3, PI_3_PLUS}),
        ("[pi3+]", {PI_3_PLUS}),
        ("[pi4]", {PI_4, PI_400, CM_4}),
        ("[cm4]", {CM_4}),
        ("[board-type=0x13]", {PI_400}),
        ("[pi4]\n[pi2]", {PI_2}),
        ("[pi2]\n[0xc0ffee42]", {PI_2}),
        ("[pi2]\n[0x12345678]", set()),
        ("[none]\n[pi4]", set()),
        ("[EDID=DEL-DELL_U2422H]\n[pi4]", set()),
        ("[none]\n[all]", set(BOARDS)),
    ],
)
def test_filters(read, filters, boards):
    assert {board for board in BOARDS if read(f"{filters}\ncore_freq=250", board).settings} == boards


def test_an_included_file_stands_in_its_place(read):
    text = "a=1\nb=1\ninclude extra.txt\nb=3\n[pi3]\ninclude other.txt\n[all]\ninclude missing.txt\n"
    assert read(text, extra="a=2\nb=2", other="a=9").settings == {"a": "2", "b": "3"}


def test_a_file_that_includes_itself_ends(read):
    assert read("a=1\ninclude config.txt\ninclude config.txt\n").settings == {"a": "1"}


@pytest.mark.parametrize(
    ("text", "is_on"),
    [
        ("dtparam=i2c_arm=on,i2s=on,spi=off", True),
        ("dtparam=i2s", True),
        ("\ufeffdtparam=i2s=on\r\n", True),
        ("dtparam=i2s=on\rdtparam=i2s=off\r", False),
        ("dtoverlay=vc4-kms-v3d\ndtparam=i2s=on", True),
        ("# dtparam=i2s=on", False),
        ("dtparam=" + "x=1," * 23 + "i2s=on", False),  # past the 98th character
    ],
)
def test_parameters(read, text, is_on):
    assert read(text).is_on("i2s") == is_on
