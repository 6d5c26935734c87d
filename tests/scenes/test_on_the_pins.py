"""Running nodes, with the real rpi-ws281x on the virtual Pi."""

import re
import signal
import socket
import subprocess
import time
from itertools import groupby

import pytest
import yaml

from pixelnode.scenes.inspection import check_file
from tests.monitor.monitored import MonitoredNode, with_monitor
from tests.support.commands import PIXELNODE, pixelnode, require, wait_for
from tests.support.desks import repeating, sacn_desk, shows, strip, udp
from tests.support.editing import Editor, light_of, patch_text
from tests.support.fseq import counting, fseq, read_raw_fseq
from tests.support.lab import DESK_IP, Lab
from tests.support.node import RunningNode
from tests.support.packets import sacn, sacn_sync
from tests.support.qlcplus import running_qlcplus

LOBBY = {"scenes": [{"name": "lobby", "file": "lobby.fseq"}], "idle": "lobby"}


def has_played(pi, frames, since=0):
    """Whether just these frames have gone out in a row. A busy machine may need several loops for that."""
    return b"".join(map(bytes, frames)) in b"".join(frame.data for frame in pi.frames()[since:])


@pytest.mark.parametrize("clock", ["fixed", "locked", "desk"])
def test_the_idle_scene_plays_from_the_start_yields_to_a_desk_and_returns(tmp_path, pi, clock):
    (tmp_path / "lobby.fseq").write_bytes(fseq(loop := counting(6), compression="zstd"))
    with MonitoredNode(
        tmp_path, with_monitor({"outputs": [strip()], "clock": clock, **LOBBY}), pi=pi
    ) as node:
        wait_for(lambda: has_played(pi, loop * 2))
        with sacn_desk(node, {1: [200] * 12}):
            wait_for(lambda: shows(pi, [200] * 12))
            since = len(pi.frames())
            playing = node.post("/api/play", {"scene": "lobby"}).json
            assert (playing["owner"], playing["scene"]["why"]) == ("scene", "play")
            wait_for(lambda: has_played(pi, loop, since))
            assert 'pixelnode_owner{owner="scene"} 1' in node.get("/metrics").text
            assert node.post("/api/release").json["owner"] == "desk"
            wait_for(lambda: shows(pi, [200] * 12))
        since = len(pi.frames())
        wait_for(lambda: has_played(pi, loop * 2, since))
        assert 'the closest is "lobby"' in node.post("/api/play", {"scene": "loby"}).json["error"]


def test_with_no_network_the_idle_scene_plays_and_a_missing_one_is_a_finding(tmp_path, pi):
    patch = {"outputs": [strip()], "web": {"port": 8512}, **LOBBY}
    with Lab(connected=False) as lab, MonitoredNode(tmp_path, patch, pi=pi, namespace=lab.node) as node:
        wait_for(
            lambda: any(
                '"lobby.fseq" of the scene "lobby" is missing' in each["text"]
                for each in node.status()["findings"]
            )
        )
        assert node.post("/api/play", {"scene": "lobby"}).status == 400
        (tmp_path / "lobby.fseq").write_bytes(fseq([[7] * 12]))
        wait_for(lambda: shows(pi, [7] * 12))


@pytest.mark.parametrize("clock", ["fixed", "desk"])
def test_a_small_desk_runs_a_fixture_alone_on_five_channels(tmp_path, pi, clock):
    controls = {"universe": 9, "channels": ["dimmer", "strobe", "color"]}
    patch = {
        "clock": clock,
        "outputs": [{"gpio": 18, "fixtures": [{"pixels": 2, "universe": 1, "controls": controls}]}],
    }
    with MonitoredNode(tmp_path, with_monitor(patch), pi=pi) as node, udp() as desk:
        for count, (levels, frames) in enumerate(
            [
                ([255, 0, 250, 100, 50], [[100, 250, 50] * 2]),
                ([51, 0, 250, 100, 50], [[20, 50, 10] * 2]),
                ([255, 121, 9, 9, 9], ([[9] * 6] * 2 + [[0] * 6] * 2) * 2),
            ]
        ):
            # A desk at rest, which repeats itself once a second.
            def send(number, levels=levels, first=30 * count):
                desk.sendto(sacn(9, levels, first + number), node.address("sacn"))

            with repeating(send, 1):
                wait_for(lambda frames=frames: has_played(pi, frames))


def test_a_recording_of_real_qlcplus_plays_back_frame_for_frame(tmp_path, pi):
    require("qlcplus")
    patch = {"fps": 50, "web": {"port": 8512}, "outputs": [strip(pixels=9)]}
    (stage := tmp_path / "stage.yaml").write_text(yaml.safe_dump(patch))
    workspace, scene = tmp_path / "stage.qxw", tmp_path / "lobby.fseq"
    assert pixelnode("export", "qlcplus", stage, "-o", workspace, "--desk-ip", DESK_IP).returncode == 0
    text = workspace.read_text().replace("<Engine>", '<Engine Autostart="0">')
    workspace.write_text(re.sub(r'Duration="\d+"', 'Duration="100"', text))
    with Lab() as lab:
        with lab.node.entered():
            wire = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(0x0800))
        sent, record = [], [PIXELNODE, "record", "-o", scene, "--seconds", "1.5", "--step-ms", "20"]
        with (
            wire,
            MonitoredNode(tmp_path, patch, pi=pi, namespace=lab.node),
            running_qlcplus(lab.desk, workspace, tmp_path / "home"),
        ):
            wait_for(lambda: any(pi.frames()[-1].data), 40)
            with repeating(lambda _: sent.append(wire.recv(1500)), 0):
                subprocess.run([*lab.node.prefix, *record], check=True)
        step_ms, frames = read_raw_fseq(scene.read_bytes())
        looks = [look for look, _ in groupby(frames)]
        sent_looks = [look for look, _ in groupby(each[154:181] for each in sent if b"ASC-E1.17" in each)]
        assert (step_ms, len(frames), len(set(looks)) > 5) == (20, 75, True)
        assert b"".join(looks) in b"".join(sent_looks)
        since = len(pi.frames())
        with RunningNode(tmp_path, patch | LOBBY, pi=pi, namespace=lab.node):
            wait_for(lambda: has_played(pi, frames, since), 60)


class TestRecord:
    @pytest.fixture
    def node(self, tmp_path):
        patch = {"fps": 10, "outputs": [strip(pixels=340)]}
        with MonitoredNode(tmp_path, with_monitor(patch)) as node:
            yield node

    def start(self, node, path, *options):
        command = [PIXELNODE, "record", "-o", path, "--url", node.url, *options]
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        assert process.stderr.readline() == "Waiting for a desk.\n"
        return process

    def send(self, node, numbers):
        with udp() as desk:
            for number in numbers:
                for universe in (1, 2):
                    desk.sendto(sacn(universe, [number] * 510, number, sync=7), node.address("sacn"))
                desk.sendto(sacn_sync(7, number), node.address("sacn"))
                time.sleep(0.03)
        wait_for(lambda: node.status()["sources"][0]["frames"] >= len(numbers))

    def test_ctrl_c_leaves_every_whole_frame_even_those_that_the_node_was_too_slow_to_show(
        self, node, tmp_path
    ):
        with self.start(node, tmp_path / "a.fseq", "--step-ms", "5") as recording:
            self.send(node, range(1, 41))
            recording.send_signal(signal.SIGINT)
            assert recording.wait() == 0
        _, frames = read_raw_fseq((tmp_path / "a.fseq").read_bytes())
        assert [frame for frame, _ in groupby(frames)] == [bytes([number] * 1020) for number in range(1, 41)]

    def test_a_recording_that_is_cut_short_is_kept_and_replaces_nothing(self, node, tmp_path):
        (old := tmp_path / "a.fseq").write_bytes(b"old")
        assert "--force" in pixelnode("record", "-o", old, "--url", node.url).stderr
        with self.start(node, old, "--force") as recording:
            self.send(node, range(1, 21))
            node.stop()
            assert (recording.wait(), "cut short" in recording.stderr.read()) == (1, True)
        (kept,) = tmp_path.glob("a-*.fseq")
        assert (old.read_bytes(), read_raw_fseq(kept.read_bytes())[1][0]) == (b"old", bytes([1] * 1020))

    def test_a_killed_command_leaves_a_file_that_plays_and_the_next_editor_makes_it_a_scene(
        self, node, tmp_path
    ):
        with self.start(node, tmp_path / "a.fseq") as recording:
            self.send(node, range(1, 21))
            path = tmp_path / "a-unfinished.fseq"
            wait_for(lambda: bytes([20] * 1020) in path.read_bytes())
            recording.kill()
        check_file(path)
        editor = Editor(tmp_path)
        editor.start()
        assert editor.light("a") == [[1] * 1020]
        assert read_raw_fseq(path.read_bytes())[1][-1] == bytes([20] * 1020)

    def test_its_file_has_the_channel_map_and_takes_no_name_in_another_letter_case(self, node, tmp_path):
        with sacn_desk(node, {1: [7] * 510, 2: [8] * 510}):
            wait_for(lambda: [each["state"] for each in node.status()["universes"]] == ["live", "live"])
            record = ["record", "--url", node.url, "--seconds", 0.3, "-o"]
            assert pixelnode(*record, tmp_path / "a.fseq").returncode == 0
            assert "a.fseq: exists already" in pixelnode(*record, tmp_path / "A.fseq").stderr
        fixtures = [{"pixels": 1, "universe": 9}, {"pixels": 171, "universe": 1}]
        (tmp_path / "other.yaml").write_text(patch_text(*fixtures, scenes=[{"name": "a", "file": "a.fseq"}]))
        assert light_of(tmp_path / "other.yaml", "a", frame=1) == [[0] * 3, [7] * 510 + [8] * 3]
        assert sorted(path.name for path in tmp_path.iterdir()) == [
            "a.fseq",
            "node.log",
            "other.yaml",
            "patch.yaml",
        ]

    def test_without_a_desk_or_a_node_nothing_is_written(self, node, tmp_path):
        result = pixelnode("record", "-o", tmp_path / "a.fseq", "--url", node.url, "--seconds", 1)
        assert (result.returncode, "no desk sends" in result.stderr) == (1, True)
        node.stop()
        assert "no node answers" in pixelnode("record", "-o", tmp_path / "a.fseq", "--url", node.url).stderr
        assert sorted(path.name for path in tmp_path.iterdir()) == ["node.log", "patch.yaml"]
