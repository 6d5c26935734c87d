"""`doctor --measure`. What it finds depends on this machine, so the verdict is tested on given times."""

import json
import re
import subprocess
import sys

import pytest
import yaml

from pixelnode.doctor.headroom import Samples, headroom
from tests.support.commands import REPOSITORY, pixelnode
from tests.support.desks import strip, wait_for_frames
from tests.support.node import RunningNode
from tests.support.rigs import rig_of, virtual


def test_it_drives_the_real_pins_dark_under_load_and_prints_a_report(bench):
    pi = bench("pi4", 18, 10)
    pi.boot_with(**pi.report()["boot"])
    done = pi.command("doctor", "--measure")
    assert done.returncode == (0 if "keeps up" in done.stdout else 1), done.stderr
    assert "Raspberry Pi 4 Model B Rev 1.4, revision c03114" in done.stdout
    assert "Load:     a main desk and a backup desk" in done.stdout
    rows = dict(re.findall(r"^([a-z ]+?) +(\d+\.\d\d) +\d+\.\d\d +\d+\.\d\d$", done.stdout, re.MULTILINE))
    assert list(rows) == ["receive", "render", "output", "other", "total", "start late"]
    assert all(float(rows[stage]) > 0 for stage in ("receive", "render", "output"))
    assert re.search(r"Highest safe rate: [\d.]+ fps.*\nVerdict: ", done.stdout)
    for line in ("pwm0", "spi"):
        assert {frame.data for frame in pi.pi.frames(line)} == {bytes(1800)}


@pytest.mark.parametrize("inputs", [{"artnet": {"offset": 1}}, {"ddp": {"start_channel": 31}}])
def test_the_load_comes_by_the_patchs_own_protocol(tmp_path, inputs):
    (tmp_path / "p.yaml").write_text(
        yaml.safe_dump(virtual({"pixels": 600, "universe": 1}) | {"inputs": inputs})
    )
    measured = json.loads(pixelnode("doctor", "--measure", "--json", tmp_path / "p.yaml").stdout)["measured"]
    assert measured["packets"] > 0
    assert measured["stages_ms"]["render"]["median"] > 0
    assert " ".join(measured) == (
        "ok verdict target_fps fps frames realtime packets lost_packets stages_ms lateness_ms "
        "safe_fps limited_by"
    )


@pytest.mark.parametrize("inputs", [{"sacn": {}}, {"ddp": {}}])
def test_a_patch_without_universes_is_measured_under_an_effect(tmp_path, inputs):
    patch = virtual({"pixels": 6000, "channels": "none"}) | {"inputs": inputs, "fps": 40}
    (tmp_path / "p.yaml").write_text(yaml.safe_dump(patch))
    done = pixelnode("doctor", "--measure", tmp_path / "p.yaml")
    assert "Load:     an effect on every LED" in done.stdout, done.stderr
    assert float(re.search(r"^render +(\S+)", done.stdout, re.MULTILINE)[1]) > 0


def watch_trial(inputs, *options):
    """A trial takes over the signals and the log of its process, so it gets a process of its own."""
    patch = virtual({"pixels": 600, "universe": 1}) | {"inputs": inputs}
    command = [sys.executable, "-m", "tests.doctor.watched_trial", json.dumps(patch), *options]
    return subprocess.run(command, cwd=REPOSITORY, capture_output=True, text=True, timeout=100, check=False)


@pytest.mark.parametrize(
    ("protocol", "backup_priority", "does_backup_win"),
    [("sacn", 90, False), ("artnet", 100, True), ("ddp", 100, True)],
)
def test_both_desks_are_heard_on_every_universe_while_frames_are_timed(
    protocol, backup_priority, does_backup_win
):
    done = watch_trial({protocol: {"timeout": 60}})
    assert done.returncode == 0, done.stderr
    first, last = json.loads(done.stdout)
    assert len(last) == 4
    for sources_before, sources in zip(first, last, strict=True):
        assert {
            ip: (each["protocol"], each["priority"], each["winning"]) for ip, each in sources.items()
        } == {
            "127.0.0.1": (protocol, 100, True),
            "127.0.0.2": (protocol, backup_priority, does_backup_win),
        }
        assert all(sources[ip]["packets"] > sources_before[ip]["packets"] for ip in sources)


def test_a_trial_that_hears_only_the_main_desk_gives_no_verdict():
    done = watch_trial({"sacn": {}}, "--without-backup")
    assert "MachineError: the node did not hear both of the trial's desks" in done.stderr


def test_it_refuses_while_a_node_has_the_pins(bench):
    pi = bench("pi4", 18)
    with RunningNode(pi.folder, pi.patch, pi=pi.pi):
        done = pi.command("doctor", "--measure")
        assert (done.returncode, done.stdout) == (1, "")
        assert "another pixelnode is already using PWM; stop it first" in done.stderr
        assert pi.pi.pin(18) == "pwm0"
        wait_for_frames(pi.pi, 2)


@pytest.mark.parametrize(
    ("pixels", "stage_ms", "late_ms", "period_ms", "safe_fps", "limit", "verdict"),
    [
        (600, 1.7, 0.1, 25, 50, "wire", "keeps up"),  # 18 ms of data, 0.3 of reset and 1.7 of encoding
        (800, 1.7, 0.1, 25, 38.4, "wire", "set `fps: 38`, or move LEDs"),
        (10, 5, 0.1, 25, 35, "processor", "set `fps: 35`, or use a faster Pi"),  # 20 ms are 70% of 1/35 s
        (10, 1, 20, 25, 25, "lateness", "set `fps: 25`, or start it with sudo"),
        (10, 0.1, 0.1, 25, 250, "node", "keeps up"),
        (10, 0.1, 0.1, 26, 250, "node", "Only 38.5 of 40"),
    ],
)
def test_the_safe_rate_and_the_verdict(pixels, stage_ms, late_ms, period_ms, safe_fps, limit, verdict):
    samples = Samples(lateness_s=[late_ms / 1000] * 9, starts_s=[at * period_ms / 1000 for at in range(9)])
    for times_s in samples.stages_s.values():
        times_s += [stage_ms / 1000] * 9
    found = headroom(rig_of({"fps": 40, "outputs": [strip(pixels=pixels)]}, "pi3"), samples)
    assert (found["safe_fps"], found["limited_by"], found["ok"]) == (safe_fps, limit, verdict == "keeps up")
    assert verdict in found["verdict"]
