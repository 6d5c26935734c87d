"""The monitor as a process, and that nothing which befalls it reaches the LEDs."""

import os
import signal
import socket
import time
from pathlib import Path

from tests.monitor.monitored import ONE_STRIP, MonitoredNode, RawViewer, has_ended, with_monitor
from tests.support.commands import require, wait_for
from tests.support.desks import sacn_desk, shows, wait_for_frames

LOOK = bytes(range(101, 113))


def test_the_monitor_has_given_up_root_and_yields_to_the_frame_loop(node):
    require(root=True)
    monitor = node.monitor_process()
    lines = Path(f"/proc/{monitor.pid}/status").read_text().splitlines()
    facts = {key: value.split() for key, _, value in (line.partition(":") for line in lines)}
    assert "0" not in facts["Uid"] + facts["Gid"]
    assert facts["Groups"] == []
    assert int(facts["CapPrm"][0], 16) == 0
    assert facts["NoNewPrivs"] == ["1"]
    assert monitor.nice() > os.nice(0)


def test_the_monitor_sleeps_once_the_last_viewer_has_left(node):
    monitor = node.monitor_process()
    with RawViewer(node.web) as viewer:
        viewer.ask("frame")
        viewer.ask("status")
        assert viewer.receive()

    def is_never_woken():
        before = monitor.num_ctx_switches()
        time.sleep(1.2)
        return monitor.num_ctx_switches() == before

    wait_for(is_never_woken)


def test_a_frozen_node_is_unhealthy_and_saves_up_no_controls(node):
    node.process.send_signal(signal.SIGSTOP)
    try:
        health = node.get("/healthz")
        assert health.status == 503
        assert "does not answer" in health.json["faults"][0]
        assert node.get("/metrics").status == 503
        assert node.post("/api/blackout", {"on": True}).status == 503
    finally:
        node.process.send_signal(signal.SIGCONT)
    wait_for(node.is_healthy)
    assert node.status()["override"]["owner"] == "desk"


def test_even_a_stuck_monitor_dies_with_a_killed_node(tmp_path):
    with MonitoredNode(tmp_path, with_monitor()) as node:
        monitor = node.monitor_process()
        monitor.suspend()
        try:
            node.process.kill()
            wait_for(lambda: has_ended(monitor))
        finally:
            if not has_ended(monitor):
                monitor.kill()


def test_a_missing_token_and_a_busy_port_are_logged_and_outlasted(tmp_path):
    patch = with_monitor(token_file="token")
    with (
        socket.create_server(("127.0.0.1", patch["web"]["port"])) as squatter,
        MonitoredNode(tmp_path, patch, serving=False) as node,
    ):
        node.wait_for_log("token: cannot be read: No such file or directory")
        (tmp_path / "token").write_text("word")
        node.wait_for_log(f"port {node.web[1]}: Address already in use; stop the program that has it")
        squatter.close()
        wait_for(node.is_healthy, 40)
        assert "Traceback" not in node.log


def test_no_frame_is_dark_or_torn_whatever_befalls_the_monitor(tmp_path, pi):
    # The wall makes the monitor's frames large enough to fill a stalled client's buffers.
    wall = {"driver": "virtual", "fixtures": [{"pixels": 40_000, "universe": 2}]}
    patch = with_monitor(ONE_STRIP | {"fps": 40, "outputs": [*ONE_STRIP["outputs"], wall]})
    patch["inputs"]["sacn"]["timeout"] = 60
    with MonitoredNode(tmp_path, patch, pi=pi) as node, sacn_desk(node, {1: LOOK}):
        wait_for(lambda: shows(pi, LOOK))
        first = len(pi.frames())

        node.monitor_process().kill()
        node.wait_for_log("the monitor stopped and will be restarted")
        wait_for(node.is_healthy, 40)

        with RawViewer(node.web) as stalled, RawViewer(node.web) as lively:
            for _ in range(30):
                stalled.ask("frame")
                lively.ask("frame")
                while lively.receive()[0]["kind"] != "frame":
                    pass

            monitor = node.monitor_process()
            lively.ask("frame")
            monitor.suspend()
            wait_for_frames(pi, 10)
            monitor.resume()

            node.write(patch | {"name": "renamed"})
            assert node.post("/api/reload").json == {"reloads": 1}
            node.write("outputs: [{gpio: 18, fixtures: [{pixles: 4}]}]")
            refused = node.post("/api/reload")
            assert refused.status == 400
            assert 'the closest is "pixels"' in refused.json["error"]
            assert node.status()["name"] == "renamed"

        wait_for_frames(pi, 5)
        frames = pi.frames()[first:]
    assert {frame.data for frame in frames} == {LOOK}
    assert not any(frame.torn for frame in frames)
