"""The playbook over ssh against real systemd.

The tests share one target, as an installation takes long. Each runs alone too: its fixture brings the node
into the state that it needs, which costs nothing in the order given here.
"""

import os
import shutil
import zipfile
from itertools import groupby

import pytest

from pixelnode import __version__
from pixelnode.node.service import REALTIME_PRIORITY
from pixelnode.scenes.channel_map import MappedFixture, Run
from pixelnode.scenes.fseq import open_scene, read_header
from pixelnode.scenes.map_files import read_maps
from tests.support.commands import REPOSITORY, require, wait_for
from tests.support.fseq import fseq
from tests.support.hosts.images import run
from tests.support.hosts.stage import PIXELS, strip
from tests.support.pi.firmware import STOCK_CMDLINE, STOCK_CONFIG
from tests.support.pi.virtual_display import VirtualDisplay

pytestmark = pytest.mark.timeout(600)
CONFIG, CMDLINE = "/boot/firmware/config.txt", "/boot/firmware/cmdline.txt"
KILL, SETGID, SETUID, SYS_RAWIO, SYS_NICE = (1 << capability for capability in (5, 6, 7, 17, 23))
LINES = {18: "pwm0", 21: "pcm"}
SIGNAL_NODE = "systemctl kill --kill-whom=main --signal={} pixelnode"


@pytest.fixture(scope="module")
def stage(blank):
    # For a Pi "with internet", this folder stands in for the index.
    shutil.copytree(blank.wheelhouse, blank.target.path("/srv/index"))
    blank.target.write("/etc/pip.conf", "[global]\nno-index = true\n")
    new_card = blank.card()
    blank.dry_run = blank.play(strip(18), "--check", "--diff")
    blank.dry_run_changed_the_card = blank.card() != new_card
    blank.first_run = blank.deploy(strip(18), "-vvv")
    return blank


@pytest.fixture
def running(stage):
    """A Pi 4 with a strip on PWM or PCM."""
    if stage.target.board != "pi4":
        stage.target.reboot("pi4")
    if stage.gpio not in LINES:
        stage.deploy(strip(18))
    return stage


@pytest.fixture
def lit(running):
    """A Pi 4 with a strip on PWM."""
    if running.gpio != 18:
        running.deploy(strip(18))
    return running


@pytest.fixture
def online(stage):
    stage.target.write("/etc/pip.conf", "[global]\nno-index = true\nfind-links = /srv/index\n")
    yield
    stage.target.write("/etc/pip.conf", "[global]\nno-index = true\n")


def own_lines(stage):
    config = stage.target.read(CONFIG)
    assert config.startswith(STOCK_CONFIG)
    return [line for line in config.removeprefix(STOCK_CONFIG).splitlines() if not line.startswith("#")]


def test_check_mode_shows_the_changes_and_makes_none(stage):
    assert stage.dry_run.succeeded, stage.dry_run.output
    assert "+dtparam=audio=off" in stage.dry_run.output
    assert stage.dry_run.said("would be installed")
    assert not stage.dry_run_changed_the_card


def test_one_run_brings_a_desks_values_to_the_pins(lit):
    lit.wait_for_wire("pwm0")
    assert lit.first_run.said("A REBOOT IS DUE")
    assert own_lines(lit) == ["[all]", "dtoverlay=", "dtparam=audio=off"]
    assert lit.target.read(CMDLINE) == STOCK_CMDLINE
    assert lit.target.read("/etc/sysctl.d/60-pixelnode.conf") == "net.core.rmem_max = 4194304\n"
    assert lit.target.ssh("pixelnode --version").stdout.startswith("pixelnode, version")


def test_the_monitor_is_open_to_the_lan_and_its_token_is_secret(lit):
    token = lit.target.read("/etc/pixelnode/token").strip()
    assert lit.ask("/healthz") == (200, {"healthy": True, "faults": []})
    assert lit.ask("/api/blackout", {"on": False})[0] == 401
    assert lit.ask("/api/blackout", {"on": False}, token)[0] == 200
    assert lit.target.ssh("stat --format='%U %a' /etc/pixelnode/token").stdout == "root 600\n"
    journal = lit.target.ssh("journalctl").stdout
    assert "is running" in journal
    assert token not in journal + lit.first_run.output


def test_only_the_frame_loop_is_real_time_and_nothing_can_be_written(lit):
    pid = lit.service("MainPID")
    threads = [row.split() for row in lit.target.ssh("ps -eLo tid=,rtprio=").stdout.splitlines()]
    assert [row for row in threads if row[1] != "-"] == [[pid, str(REALTIME_PRIORITY)]]
    assert int(lit.process()["CapEff"][0], 16) == KILL | SETGID | SETUID | SYS_RAWIO | SYS_NICE
    assert lit.target.ssh(f"ps -o user= --ppid {pid}").stdout.split() == ["nobody"]
    for folder in ("/etc/pixelnode", "/opt/pixelnode", "/boot/firmware", "/var/log", "/var/tmp", "/tmp"):
        assert "Read-only" in lit.target.ssh(f"touch /proc/{pid}/root{folder}/written").stderr
    assert "network" not in lit.service("After") + lit.service("Wants")
    assert (lit.service("OOMScoreAdjust"), lit.service("OOMPolicy")) == ("-900", "continue")


def test_a_changed_patch_its_layout_and_its_scene_are_reloaded_by_the_same_process(lit):
    pid = lit.service("MainPID")
    (lit.folder / "shapes").mkdir()
    (lit.folder / "shapes/bar.json").write_text(str([[x, 0] for x in range(PIXELS)]))
    scene = lit.folder / "shapes/lobby.fseq"
    # The bar's channels begin at the file's fourth, so the light is right only if the node reads the map.
    scene.write_bytes(fseq([[9, 9, 9] + [1, 2, 3] * PIXELS], compression="zstd"))
    bar = MappedFixture(
        name=None,
        universe=1,
        channel=1,
        runs=(Run(3, 3 * PIXELS),),
        colors="rgb",
        depth=1,
        width=PIXELS,
        height=1,
        group=1,
    )
    with open_scene(scene) as file:
        map_content = read_maps(scene, file, read_header(file)).with_map((bar,)).file_content()
    (lit.folder / "shapes/lobby.fseq.map").write_bytes(map_content)
    lit.target.write("/etc/pixelnode/made-here.fseq", "the node's own")
    patch = strip(18, order="bgr", fixtures=[{"layout": "shapes/bar.json", "universe": 1}])
    lit.deploy(patch | {"scenes": [{"name": "lobby", "file": "shapes/lobby.fseq"}]})
    token = lit.target.read("/etc/pixelnode/token").strip()
    assert lit.ask("/api/play", {"scene": "lobby"}, token)[0] == 200
    wait_for(lambda: lit.target.pi.frames("pwm0")[-1].data[:3] == b"\3\2\1", 40)
    assert lit.ask("/api/release", {}, token)[0] == 200
    assert lit.target.read("/etc/pixelnode/made-here.fseq") == "the node's own"
    assert lit.target.read("/etc/pixelnode/shapes/lobby.fseq.map") == map_content.decode()
    lit.wait_for_wire("pwm0", b"\x30\x20\x10")
    assert lit.service("MainPID") == pid
    assert lit.target.read("/etc/pixelnode/patch.yaml") == (lit.folder / "patch.yaml").read_text()


def test_a_bad_patch_for_a_later_node_changes_nothing_on_the_first(lit):
    card, pid = lit.card(), lit.service("MainPID")
    (lit.folder / "bad.yaml").write_text("outputs:\n  - gpio: 4\n    fixtures: [{pixels: 8, universe: 1}]\n")
    play = lit.play(strip(18, brightness=0.5), next_host={"pixelnode_patch": "bad.yaml"})
    assert not play.succeeded
    assert play.said("bad.yaml:2: outputs[0].gpio: GPIO 4 cannot drive LEDs on a Pi 4")
    assert (lit.card(), lit.service("MainPID")) == (card, pid)


def test_the_wrong_board_in_the_inventory_changes_nothing(lit):
    card = lit.card()
    play = lit.play(strip(18), pixelnode_board="pi5")
    assert not play.succeeded
    assert play.said("is a Raspberry Pi 4 Model B Rev 1.4; set its pixelnode_board to pi4")
    play = lit.play(strip(17), pixelnode_board="pi5")
    assert play.said("check pixelnode_board too: patch.yaml:"), play.output
    assert lit.card() == card


@pytest.mark.parametrize(("signal", "result"), [("KILL", "'signal'"), ("STOP", "'watchdog'")])
def test_a_killed_or_frozen_node_comes_back(lit, signal, result):
    pid = lit.service("MainPID")
    lit.target.ssh(SIGNAL_NODE.format(signal))
    lit.wait_for_another_process(pid)
    assert f"Failed with result {result}" in lit.target.ssh("journalctl --unit=pixelnode").stdout
    wait_for(lambda: lit.target.pi.frames("pwm0")[-1].data == bytes(3 * PIXELS))


def test_a_broken_upgrade_rolls_back_and_stops_before_the_next_node(lit, wheel, tmp_path):
    broken = tmp_path / wheel.name
    with zipfile.ZipFile(wheel) as good, zipfile.ZipFile(broken, "w") as bad:
        for name in good.namelist():
            # It tells systemd that it is ready, and then dies.
            fault = (
                b"\nNode._maintain = lambda *_: os._exit(3)\n" if name.endswith("node/service.py") else b""
            )
            bad.writestr(name, good.read(name) + fault)
    card = lit.card()
    play = lit.play(strip(21), next_host={}, pixelnode_wheel=str(broken))
    assert not play.succeeded
    assert play.said("The node is not healthy: it does not keep running"), play.output
    assert play.said("The change was rolled back, and first runs as before"), play.output
    assert "[second]" not in play.output.partition("PLAY [Bring the nodes")[2]
    assert lit.card() == card
    assert [output["gpio"] for output in lit.ask("/api/status")[1]["outputs"]] == [18]


@pytest.mark.usefixtures("online")
def test_an_upgrade_from_git_keeps_the_release_before_and_no_other(lit, tmp_path):
    require("git")
    for name in ("pyproject.toml", "README.md", "pixelnode", "mappings", ".gitignore"):
        run(["cp", "--recursive", REPOSITORY / name, tmp_path])
    version_file = tmp_path / "pixelnode/__init__.py"
    version_file.write_text(version_file.read_text().replace(__version__, "99.0"))
    for command in ("init", "add .", "commit --message=Release", "tag v99"):
        identity = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
        run(["git", *identity, *command.split()], cwd=tmp_path, env={"PATH": os.environ["PATH"]})
    lit.variables |= {"pixelnode_git_url": tmp_path.as_uri(), "pixelnode_git_ref": "v99"}
    lit.variables |= {"pixelnode_wheel": "", "pixelnode_wheelhouse": ""}
    lit.deploy(strip(21))
    assert lit.ask("/api/status")[1]["version"] == "99.0"
    assert lit.releases() == [__version__, "99.0"]
    assert lit.target.read(CONFIG) == STOCK_CONFIG  # PCM needs no boot setting


@pytest.mark.usefixtures("online")
def test_a_pi_with_an_index_fills_the_wheelhouse(stage):
    play = stage.play(stage.patch, playbook="wheels.yml", pixelnode_wheelhouse="fetched")
    assert play.succeeded, play.output
    fetched, index = (stage.folder / "fetched", stage.target.path("/srv/index"))
    assert sorted(os.listdir(fetched)) == sorted(os.listdir(index))
    assert not stage.target.path("/opt/pixelnode/build").exists()


def test_spi_waits_for_its_reboot_while_the_old_patch_runs_on(running):
    old_line = LINES[running.gpio]
    target, boots, pid = running.target, running.target.boots, running.service("MainPID")
    play = running.deploy(strip(10))
    assert play.said("A REBOOT IS DUE")
    assert play.said("with its old patch")
    assert own_lines(running) == [
        "[all]",
        "dtoverlay=",
        "dtparam=spi=on",
        "core_freq=500",
        "core_freq_min=500",
    ]
    assert target.read(CMDLINE) == STOCK_CMDLINE.replace("\n", " pixelnode.added=next spidev.bufsiz=65536\n")
    assert (target.boots, running.service("MainPID")) == (boots, pid)

    target.ssh(SIGNAL_NODE.format("KILL"))
    running.wait_for_another_process(pid)
    (target.pi.root / "capture").write_bytes(b"")
    wait_for(lambda: target.pi.frames(old_line))
    # The node now runs from a copy in memory, where a saved scene would be lost at the reboot.
    copy = f"/proc/{running.service('MainPID')}/root/run/pixelnode-deploy/previous/etc/pixelnode"
    assert "Read-only" in target.ssh(f"touch {copy}/written").stderr

    play = running.deploy(strip(10), pixelnode_allow_reboot=True)
    assert not play.said("REBOOT IS DUE")
    assert target.boots == boots + 1
    running.wait_for_wire("spi")
    process = running.process()
    assert process["Uid"][0] != "0"
    assert int(process["CapBnd"][0], 16) == int(process["CapEff"][0], 16) == SYS_NICE


def test_dpi_gets_its_overlay_no_root_and_low_pins_after_a_kill_and_a_second_run_changes_nothing(
    stage, tmp_path
):
    target = stage.target
    with VirtualDisplay(target.pi, target.board, tmp_path) as display:
        target.reboot()  # for the firmware and udev to see the display
        stage.deploy(strip(4, driver="dpi"), pixelnode_allow_reboot=True)
        assert own_lines(stage)[2:] == ["dtoverlay=pixelnode-dpi"]
        assert target.read(CMDLINE) == STOCK_CMDLINE.replace("\n", " pixelnode.added=next fbcon=map:9\n")
        assert b"panel-dpi" in target.path("/boot/firmware/overlays/pixelnode-dpi.dtbo").read_bytes()
        stage.wait_for_light(lambda: display.shows(4, b"\x20\x10\x30" * PIXELS), True)
        assert stage.process()["Uid"][0] != "0"
        pid = stage.service("MainPID")
        target.ssh("systemctl kill --kill-whom=all --signal=KILL pixelnode")
        stage.wait_for_another_process(pid)
        states = [state for state, _ in groupby(state for _, state in display.switches(4))]
        assert states[states.index("dpi") :] == ["dpi", "low", "dpi"]
        card, pid = stage.card(), stage.service("MainPID")
        assert stage.deploy(stage.patch).changes == 0
        assert (stage.card(), stage.service("MainPID")) == (card, pid)
        target.ssh("systemctl stop pixelnode")


def test_a_pi_5_cannot_start_until_its_reboot_and_then_needs_no_root(stage):
    stage.target.reboot("pi5")
    play = stage.deploy(strip(17))
    assert play.said("Until then the node cannot start"), play.output
    assert own_lines(stage)[2:] == ["dtoverlay=ws2812-pio,gpio=17,num_leds=8,brightness=0,dev_name=leds0"]
    assert stage.target.read(CMDLINE) == STOCK_CMDLINE
    stage.target.reboot()
    stage.wait_for_light((stage.target.pi.root / "dev/leds0").read_bytes, b"\x10\x20\x30\x00" * PIXELS)
    assert stage.process()["Uid"][0] != "0"
    assert stage.service("DeviceAllow").splitlines() == ["/dev/leds0 rw"]
