import json
import subprocess
import sys

import pytest
import yaml

from tests.support.commands import pixelnode


def sheet_of(tmp_path, board, *outputs):
    path = tmp_path / "patch.yaml"
    fixtures = {"fixtures": [{"pixels": 30, "universe": 1}]}
    path.write_text(yaml.safe_dump({"outputs": [fixtures | output for output in outputs]}))
    done = pixelnode("check", path, "--board", board, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)["patches"][0]


@pytest.mark.parametrize(
    ("board", "outputs", "config", "cmdline", "access"),
    [
        ("pi4", [{"driver": "virtual"}], [], [], (False, [], [])),
        ("pi4", [{"gpio": 21}], [], [], (True, [], ["/dev/vcio", "/dev/mem"])),
        (
            "pi3",
            [{"gpio": 18}, {"gpio": 13}],
            ["dtparam=audio=off"],
            [],
            (True, [], ["/dev/vcio", "/dev/mem"]),
        ),
        (
            "pi3",
            [{"gpio": 10}],
            ["dtparam=spi=on", "core_freq=250"],
            ["spidev.bufsiz=65536"],
            (False, ["spi", "gpio"], ["/dev/spidev0.0", "/dev/gpiomem"]),
        ),
        (
            "pi4",
            [{"gpio": 10}, {"gpio": 18}],
            ["dtparam=audio=off", "dtparam=spi=on", "core_freq=500", "core_freq_min=500"],
            ["spidev.bufsiz=65536"],
            (True, ["spi", "gpio"], ["/dev/vcio", "/dev/mem", "/dev/spidev0.0", "/dev/gpiomem"]),
        ),
        (
            "pi5",
            [{"gpio": 18}, {"gpio": 10, "chip": "sk6812-rgbw"}],
            [
                "dtoverlay=ws2812-pio,gpio=18,num_leds=30,brightness=0,dev_name=leds0",
                "dtoverlay=ws2812-pio,gpio=10,num_leds=30,brightness=0,dev_name=leds1,rgbw",
            ],
            [],
            (False, [], ["/dev/leds0", "/dev/leds1"]),
        ),
    ],
)
def test_check_gives_the_boot_settings_and_the_access(tmp_path, board, outputs, config, cmdline, access):
    sheet = sheet_of(tmp_path, board, *outputs)
    assert sheet["boot"] == {"config": config, "cmdline": cmdline}
    assert sheet["access"] == dict(zip(("root", "groups", "devices"), access, strict=True))


def test_check_lists_each_layout_once_with_forward_slashes(tmp_path):
    (tmp_path / "shapes").mkdir()
    (tmp_path / "shapes/bar.json").write_text("[[0, 0], [1, 0]]")
    fixtures = [{"layout": "shapes\\bar.json", "universe": 1}, {"layout": "shapes/bar.json"}, {"pixels": 3}]
    assert sheet_of(tmp_path, "pi4", {"gpio": 18, "fixtures": fixtures})["layouts"] == ["shapes/bar.json"]


def test_the_commands_import_nothing_of_the_linux_drivers():
    code = "import sys, pixelnode.cli.check, pixelnode.cli.doctor, pixelnode.cli.run; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "pixelnode.hardware.boot" in modules
    assert "pixelnode.outputs.locks" not in modules
