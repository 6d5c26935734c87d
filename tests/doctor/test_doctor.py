import json
import os
import re
import socket
from pathlib import Path

import pytest
import yaml

from tests.support.commands import free_port, pixelnode, wait_for
from tests.support.lab import Lab
from tests.support.node import RunningNode, on_loopback
from tests.support.pi import firmware
from tests.support.pi.firmware import put
from tests.support.pi.virtual_display import VirtualDisplay


@pytest.mark.parametrize(
    ("model", "gpios", "kinds"),
    [
        ("pi3", [18], {"audio"}),
        ("pi3", [10], {"spi", "core_clock"}),
        ("pi4", [13, 10], {"audio", "spi", "core_clock"}),
        ("pi5", [18, 4], {"overlay"}),
    ],
)
def test_the_boot_settings_mend_all_that_a_new_card_lacks(bench, model, gpios, kinds):
    pi = bench(model, *gpios)
    problems = pi.problems()
    assert set(problems) == kinds
    assert all(each["boot_setting"] and "reboot" in each["fix"] for each in problems.values())
    pi.boot_with(**pi.report()["boot"])
    assert pi.problems() == {}
    assert pi.pi.frames("pwm0") == pi.pi.frames("spi") == []


def test_what_dpi_lacks_on_a_new_card_and_what_disturbs_it(bench):
    pi = bench("pi4", *range(11, 16))
    with VirtualDisplay(pi.pi, "pi4", pi.folder) as display:
        pi.boot_with()
        problems = pi.problems()
        assert {kind: each["boot_setting"] for kind, each in problems.items()} == {
            "overlay": True,
            "console": True,
        }
        assert Path(re.search(r"dtbo (\S+)`", problems["overlay"]["fix"])[1]).is_file()
        assert problems["overlay"]["text"] in pi.command("run").stderr
        boot = pi.report()["boot"]
        pi.boot_with(**boot)
        assert pi.problems() == {}
        assert (display.pin(11), display.frames(11)) == ("low", [])
        pi.boot_with(boot["config"], [*boot["cmdline"], "console=ttyS0,115200"])
        assert set(pi.problems()) == {"serial"}
        (pi.folder / "pinctrl").unlink()
        assert "raspi-utils" in pi.problems()["pins"]["fix"]
        firmware.boot(pi.pi, "pi4", "dtoverlay=vc4-kms-dpi-generic\n")
        assert "dtoverlay=vc4-kms-v3d" in pi.problems()["graphics"]["fix"]


def break_spi_buffer(pi):
    pi.boot_with(["dtparam=spi=on"])


def break_kernel(pi):
    pi.boot_with(**pi.report()["boot"])
    put(pi.pi, "proc/sys/kernel/osrelease", "6.12.47+rpt-rpi-2712\n")


def break_driver(pi):
    pi.boot_with(**pi.report()["boot"])
    (pi.pi.root / "dev/leds0").unlink()


def break_overlay(pi):
    pi.boot_with(["dtoverlay=ws2812-pio,gpio=18,num_leds=599,brightness=0,dev_name=leds0"])


@pytest.mark.parametrize(
    ("model", "gpio", "damage", "kind", "fix"),
    [
        ("pi4", 18, lambda pi: (pi.pi.root / "dev/vcio").unlink(), "pins", "start with sudo"),
        ("pi4", 21, lambda pi: (pi.pi.root / "dev/mem").unlink(), "pins", "start with sudo"),
        ("pi4", 10, None, "spi", "dtparam=spi=on"),
        ("pi4", 10, break_spi_buffer, "spi", "spidev.bufsiz=65536"),
        ("pi5", 18, None, "overlay", "dtoverlay=ws2812-pio,gpio=18,num_leds=600,brightness=0,dev_name=leds0"),
        ("pi5", 18, break_overlay, "overlay", "num_leds=600"),
        ("pi5", 18, break_driver, "driver", "rpi-eeprom-update"),
        ("pi5", 18, break_kernel, "kernel", "apt full-upgrade"),
    ],
)
def test_run_stops_with_the_message_that_doctor_gives(bench, model, gpio, damage, kind, fix):
    pi = bench(model, gpio)
    if damage:
        damage(pi)
    finding, run = pi.problems()[kind], pi.command("run")
    assert (finding["level"], run.returncode) == ("error", 1)
    assert fix in finding["fix"]
    assert finding["text"] in run.stderr
    assert finding["fix"] in run.stderr


def test_a_missing_overlay_is_named_exactly_as_the_role_writes_it(bench):
    pi = bench("pi5", 18)
    (line,) = pi.report()["boot"]["config"]
    assert f"`{line}`" in pi.problems()["overlay"]["fix"]


def test_a_port_in_use_names_the_program_as_run_does(bench):
    pi = bench("pi4", 21)
    with socket.socket(type=socket.SOCK_DGRAM) as desk, socket.create_server(("127.0.0.1", 0)) as server:
        pi.patch["web"] = {"port": server.getsockname()[1]}
        assert pi.problems()["port"]["level"] == "warning"
        pi.patch["web"] = False
        desk.bind(("127.0.0.1", pi.patch["inputs"]["artnet"]["port"]))
        message = pi.problems()["port"]["message"]
        assert f"(process {os.getpid()})" in message
        assert message in pi.command("run").stderr


def test_an_interface_or_an_address_that_is_not_there_is_a_warning(bench):
    pi = bench("pi4", 21)
    pi.patch["inputs"]["sacn"]["interface"] = "stage0"
    pi.patch["web"] = {"host": "192.0.2.1"}
    problems = pi.problems()
    assert '"stage0"' in problems["interface"]["text"]
    assert "cannot listen on 192.0.2.1" in problems["port"]["text"]


def test_a_running_node_is_no_problem_and_is_not_disturbed(bench):
    pi = bench("pi4", 18)
    pi.boot_with(["dtparam=audio=off"])
    pi.patch["web"] = {"port": free_port(socket.SOCK_STREAM)}
    with RunningNode(pi.folder, pi.patch, pi=pi.pi) as node:
        wait_for(lambda: sum("running pixelnode" in each["text"] for each in pi.report()["findings"]) == 4)
        assert pi.problems() == {}
        sent = len(pi.pi.frames())
        wait_for(lambda: len(pi.pi.frames()) > sent)
        assert "ERROR" not in node.log


def test_on_older_kernels_a_loaded_audio_module_is_the_clash(bench):
    pi = bench("pi3", 18)
    (pi.pi.root / "sys/module/snd_bcm2835/parameters/enable_headphones").unlink()
    assert set(pi.problems()) == {"audio"}
    put(pi.pi, "proc/modules", "snd_pcm 139264 1 vc4, Live 0x0\n")
    assert pi.problems() == {}


@pytest.mark.parametrize(
    ("files", "fix"),
    [
        ({"boot/firmware/config.txt": "#dtparam=i2s=on\n[pi3]\ndtparam=i2s=on\n"}, None),
        ({"boot/firmware/config.txt": "[pi3]\n[all]\ndtparam=i2s=on\n"}, "remove dtparam=i2s=on"),
        (
            {
                "boot/firmware/config.txt": "include hat.txt\n",
                "boot/firmware/hat.txt": "dtoverlay=hifiberry-dac",
            },
            "remove dtoverlay=hifiberry-dac",
        ),
        ({"boot/firmware/config.txt": "dtoverlay=vc4-kms-v3d,noaudio\ndtoverlay=audremap\n"}, None),
        ({"proc/device-tree/soc/i2s@7e203000/status": "okay\0"}, "take the sound card off"),
        ({"proc/device-tree/soc/i2s@7e203000/status": "disabled\0"}, None),
    ],
)
def test_i2s_audio_clashes_with_pcm(bench, files, fix):
    pi = bench("pi4", 21)
    for name, content in files.items():
        put(pi.pi, name, content)
    assert [fix in each["fix"] for each in pi.problems().values()] == ([True] if fix else [])


def hand_out_dma_channels(pi, count):
    """A Pi 3's kernel keeps channel 0, and numbers 2, 4, 5 and 8-14 from 0."""
    put(pi.pi, "proc/device-tree/soc/dma-controller@7e007000/brcm,dma-channel-mask", (0x7F35).to_bytes(4))
    for number in range(10):
        put(pi.pi, f"sys/class/dma/dma0chan{number}/in_use", f"{int(number < count)}\n")


def test_doctor_reads_which_dma_channels_are_in_use_and_leaves_those_alone(bench):
    pi = bench("pi3", 21)
    hand_out_dma_channels(pi, 6)
    problem = pi.problems()["dma"]
    assert ("is using DMA channel 10" in problem["text"], problem["fix"]) == (True, "use `dma: 14`")
    assert pi.pi.pin(21) == "input"
    hand_out_dma_channels(pi, 5)
    assert pi.problems() == {}
    assert pi.pi.pin(21) == "low"


def test_an_spi_buffer_that_holds_only_the_coarse_code_is_a_warning(bench):
    pi = bench("pi3", 10)
    pi.patch["outputs"][0]["fixtures"][0]["pixels"] = 400
    pi.boot_with(["dtparam=spi=on", "core_freq=250"])
    [problem] = pi.problems().values()
    assert (problem["level"], problem["boot_setting"], "coarse" in problem["text"]) == ("warning", True, True)


@pytest.mark.parametrize(
    ("release", "build", "level"),
    [
        ("6.15.4-v8-16k+", "#1890 SMP PREEMPT Mon Jun 30 12:01:44 BST 2025", "warning"),
        ("6.17.9-v8-16k+", "#1925 SMP PREEMPT Tue Dec  2 09:15:02 GMT 2025", "ok"),
        ("6.17.2+rpt-rpi-2712", "#1 SMP PREEMPT Debian 1:6.17.2-1+rpt1 (2025-10-14)", "warning"),
        ("6.18.1+rpt-rpi-2712", "#1 SMP PREEMPT", "ok"),
    ],
)
def test_a_newer_kernel_from_before_pass_through_is_a_warning(bench, release, build, level):
    pi = bench("pi5", 18)
    pi.boot_with(**pi.report()["boot"])
    put(pi.pi, "proc/sys/kernel/osrelease", release)
    put(pi.pi, "proc/sys/kernel/version", build)
    report = pi.report()
    assert (report["ok"], [each["level"] for each in report["findings"] if each["kind"] == "kernel"]) == (
        True,
        [level],
    )


def test_without_the_firmware_the_core_clock_is_read_from_config_txt(bench):
    pi = bench("pi4", 10)
    pi.boot_with(["dtparam=spi=on"], ["spidev.bufsiz=65536"])
    pi.vcgencmd.write_text("#!/bin/sh\nexit 255\n")
    put(pi.pi, "boot/firmware/config.txt", "core_freq=500\n[cm4]\ncore_freq_min=500\n")
    assert "core_freq=500 and core_freq_min=500" in pi.problems()["core_clock"]["fix"]
    put(pi.pi, "boot/firmware/config.txt", "core_freq=500\n[pi4]\ncore_freq_min=500 # for SPI\n")
    assert pi.problems() == {}


@pytest.mark.parametrize(("flags", "words"), [("0x50005", "is too low"), ("0x50000", "since it started")])
def test_under_voltage_now_and_earlier(bench, flags, words):
    pi = bench("pi4", 21)
    put(pi.pi, "firmware/get_throttled", f"throttled={flags}\n")
    assert words in pi.problems()["power"]["text"]


def test_without_the_firmware_under_voltage_is_read_from_the_kernel(bench):
    pi = bench("pi4", 21)
    pi.vcgencmd.write_text("#!/bin/sh\necho error=1 error_msg=unknown\n")
    put(pi.pi, "sys/class/hwmon/hwmon0/name", "cpu_thermal\n")
    assert [each["level"] for each in pi.report()["findings"] if each["kind"] == "power"] == ["info"]
    put(pi.pi, "sys/class/hwmon/hwmon1/name", "rpi_volt\n")
    put(pi.pi, "sys/class/hwmon/hwmon1/in0_lcrit_alarm", "1\n")
    assert set(pi.problems()) == {"power"}


def test_each_problem_is_printed_with_its_fix(bench):
    lines = bench("pi4", 18, 10).command("doctor").stdout.splitlines()
    assert lines[0] == "ok       Raspberry Pi 4 Model B Rev 1.4, revision c03114"
    problems = [at for at, line in enumerate(lines) if line.startswith(("error", "warning"))]
    assert [lines[at + 1].split()[0] for at in problems] == ["Fix:"] * 3
    assert lines[-1].startswith("Not ready for ")


@pytest.mark.parametrize(("model", "warned"), [("pi4", "audio"), ("pi5", "overlay")])
def test_without_a_patch_it_takes_the_deployed_one_or_looks_at_the_board(bench, model, warned):
    pi = bench(model, 18)
    (pi.pi.root / "etc/pixelnode").mkdir(parents=True)

    def report():
        with lab.node.entered():  # the default ports are opened, on every interface
            return json.loads(pixelnode("doctor", "--json", env=pi.pi.environment).stdout)

    with Lab(connected=False) as lab:
        general = report()
        assert (general["ok"], general["patch"], general["board"]) == (True, None, model)
        assert [each["kind"] for each in general["findings"] if each["level"] == "warning"] == [warned]
        put(pi.pi, "etc/pixelnode/patch.yaml", yaml.safe_dump(pi.patch))
        assert report()["patch"] == "/etc/pixelnode/patch.yaml"


def test_off_a_pi_only_a_patch_without_pins_is_ready(tmp_path):
    path, fixtures = tmp_path / "patch.yaml", [{"pixels": 3, "universe": 1}]
    path.write_text(yaml.safe_dump(on_loopback({"outputs": [{"gpio": 18, "fixtures": fixtures}]})))
    doctor = pixelnode("doctor", path, "--json")
    assert doctor.returncode == 1
    assert json.loads(doctor.stdout)["findings"][0]["text"] in pixelnode("run", path).stderr
    path.write_text(yaml.safe_dump(on_loopback({"outputs": [{"driver": "virtual", "fixtures": fixtures}]})))
    assert pixelnode("doctor", path).returncode == 0


def test_a_patch_that_is_wrong_for_this_board_exits_with_2(bench):
    done = bench("pi4", 4).command("doctor")
    assert done.returncode == 2
    assert "GPIO 4 cannot drive LEDs on a Pi 4" in done.stderr
