"""Each fault is caused, and the node must explain it or ride it out."""

import fcntl
import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing

import numpy as np
import psutil
import pytest
import yaml

from pixelnode.node.network.listener import Listener
from pixelnode.patch.model import SacnInput
from tests.support.commands import PIXELNODE, free_port, pixelnode, require, wait_for
from tests.support.desks import repeating, sacn_desk, shows, strip, udp, wait_for_frames
from tests.support.http import get
from tests.support.node import RunningNode, on_loopback
from tests.support.packets import ART_SYNC, art_dmx, sacn
from tests.support.pi.virtual_pi import VirtualPi

LIT = [7] * 12


def refusal(tmp_path, patch, environment=None):
    (tmp_path / "refused.yaml").write_text(yaml.safe_dump(patch))
    result = pixelnode("run", tmp_path / "refused.yaml", env=environment)
    assert (result.returncode, "Traceback" in result.stderr) == (1, False), result.stderr
    return result.stderr


def test_off_a_pi_it_stops_and_suggests_simulating(tmp_path):
    if os.path.exists("/dev/vcio"):
        pytest.skip("this is a Pi")
    assert "--simulate" in refusal(tmp_path, on_loopback({"outputs": [strip()]}))


@pytest.mark.parametrize(
    ("board", "bufsiz", "missing", "gpio", "cause"),
    [
        ("pi3", 65536, "dev/mem", 18, "need root"),
        ("pi3", 65536, "dev/vcio", 21, "need root"),
        ("pi3", 65536, "dev/spidev0.0", 10, "dtparam=spi=on"),
        ("pi3", 65536, "dev/gpiomem", 10, "join the group gpio"),
        ("pi3", 4096, None, 10, "spidev.bufsiz=65536"),
    ],
)
def test_a_failed_start_is_a_sentence_not_a_crash(tmp_path, board, bufsiz, missing, gpio, cause):
    require("gcc")
    with VirtualPi(board, bufsiz) as pi:
        if missing:
            (pi.root / missing).unlink()
        assert cause in refusal(tmp_path, on_loopback({"outputs": [strip(gpio, 600)]}), pi.environment)


def test_a_port_in_use_names_its_owner(tmp_path):
    patch = on_loopback({"outputs": [strip(driver="virtual")]})
    with udp() as other:
        other.bind(("127.0.0.1", patch["inputs"]["artnet"]["port"]))
        assert f"(process {os.getpid()})" in refusal(tmp_path, patch)


@pytest.mark.parametrize(
    ("first", "second", "what"), [(18, 13, "PWM"), (18, 21, "DMA channel 10"), (10, 10, "SPI")]
)
def test_a_second_node_on_the_same_hardware_is_refused(tmp_path, pi, first, second, what):
    line = "spi" if first == 10 else "pwm0"
    with (
        RunningNode(tmp_path, on_loopback({"outputs": [strip(first)]}), pi=pi) as node,
        sacn_desk(node, {1: LIT}),
    ):
        wait_for(lambda: shows(pi, LIT, line))
        lit_from = len(pi.frames(line))
        message = refusal(tmp_path, on_loopback({"outputs": [strip(second)]}), pi.environment)
        assert f"another pixelnode is already using {what}" in message
        assert {frame.data for frame in pi.frames(line)[lit_from:]} == {bytes(LIT)}


@pytest.mark.parametrize(("failing", "working"), [("pwm0", "spi"), ("spi", "pwm0")])
def test_a_failed_output_is_reported_and_reopened_while_the_other_goes_on(tmp_path, pi, failing, working):
    def set_broken(broken):
        if failing == "spi":
            (pi.root / "sys/module/spidev/parameters/bufsiz").write_text("1" if broken else "65536")
        else:
            pi.fail_dma(broken)

    port = free_port(socket.SOCK_STREAM)
    patch = on_loopback({"web": {"port": port}, "outputs": [strip(18), strip(10)]})
    with RunningNode(tmp_path, patch, pi=pi) as node:
        wait_for(lambda: get(port, "/healthz")[0] == 200)
        set_broken(True)
        wait_for(lambda: get(port, "/healthz")[0] == 503)
        with sacn_desk(node, {1: LIT}):
            wait_for(lambda: shows(pi, LIT, working))
            faults = wait_for(
                lambda: [each["fault"] for each in json.loads(get(port, "/api/status")[1])["outputs"]]
            )
            assert [bool(fault) for fault in faults] == [failing == "pwm0", failing == "spi"]
            set_broken(False)
            wait_for(lambda: shows(pi, LIT, failing) and get(port, "/healthz")[0] == 200)
    assert "works again" in node.log


def test_the_watchdog_is_fed_only_while_frames_go_out(tmp_path, pi):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(tmp_path / "notify"))
        systemd.settimeout(10)
        environment = pi.environment | {"NOTIFY_SOCKET": str(tmp_path / "notify"), "WATCHDOG_USEC": "400000"}
        with RunningNode(tmp_path, on_loopback({"outputs": [strip()]}), environment=environment) as node:
            assert {systemd.recv(99) for _ in range(3)} >= {b"READY=1", b"WATCHDOG=1"}
            pi.fail_dma(True)
            node.wait_for_log("DMA transfer failed")
            systemd.settimeout(1.5)
            with pytest.raises(TimeoutError):
                [systemd.recv(99) for _ in range(20)]
            pi.fail_dma(False)
            systemd.settimeout(10)
            assert systemd.recv(99) == b"WATCHDOG=1"


@pytest.mark.parametrize("step_s", [3600, -3600])
def test_a_step_of_the_wall_clock_does_not_move_arrival_times(monkeypatch, step_s):
    listener, arrivals = Listener("sacn", SacnInput(port=free_port(), interface="lo")), []
    with udp() as desk, closing(listener):
        before_s = time.monotonic()
        desk.sendto(b"packet", ("127.0.0.1", listener.port))
        wall_clock = time.time
        monkeypatch.setattr(time, "time", lambda: wall_clock() + step_s)
        wait_for(lambda: listener.group.read(lambda batch: arrivals.extend(batch.times_s)) or arrivals)
    assert before_s <= arrivals[0] <= time.monotonic()


def run_patched(tmp_path, pi, patch, sabotage):
    """The real command, after a few lines of Python that break something."""
    (tmp_path / "sitecustomize.py").write_text(sabotage)
    subprocess.run([sys.executable, "-c", sabotage], check=True)  # at its start, Python would only warn
    return RunningNode(tmp_path, patch, environment=pi.environment | {"PYTHONPATH": str(tmp_path)})


def test_a_wall_clock_that_jumps_all_the_time_changes_no_frame(tmp_path, pi):
    jumping = (
        "import random, time\nreal = time.time\ntime.time = lambda: real() + random.choice([-1e6, 0, 1e6])"
    )
    patch = on_loopback({"on_loss": "blackout", "outputs": [strip()]})
    with run_patched(tmp_path, pi, patch, jumping) as node, sacn_desk(node, {1: LIT}):
        wait_for(lambda: shows(pi, LIT))
        wait_for_frames(pi, 20)
        assert {frame.data for frame in pi.frames()[-20:]} == {bytes(LIT)}
        assert "source lost" not in node.log


def test_an_unexpected_exception_still_blacks_out(tmp_path, pi):
    crash = "import signal\nsignal.signal(signal.SIGUSR1, lambda *_: 1 / 0)"
    with (
        run_patched(tmp_path, pi, on_loopback({"outputs": [strip()]}), crash) as node,
        sacn_desk(node, {1: LIT}),
    ):
        wait_for(lambda: shows(pi, LIT))
        assert node.stop(signal.SIGUSR1) == 1
    assert "ZeroDivisionError" in node.log
    assert shows(pi, bytes(12))
    assert not any(frame.torn for frame in pi.frames())


def test_a_stall_is_not_followed_by_a_burst(tmp_path, pi):
    with RunningNode(tmp_path, on_loopback({"fps": 10, "outputs": [strip()]}), pi=pi) as node:
        node.process.send_signal(signal.SIGSTOP)
        time.sleep(1)
        node.process.send_signal(signal.SIGCONT)
        wait_for_frames(pi, 4)
        intervals_s = np.diff([frame.start_ns for frame in pi.frames()]) / 1e9
    assert intervals_s.max() > 0.9
    assert (intervals_s < 0.02).sum() == 0


FLOOD = """
import socket, sys, time
sock, end = socket.socket(type=socket.SOCK_DGRAM), time.monotonic() + 30
while time.monotonic() < end:
    for packet in sys.argv[2:] * 500:
        sock.sendto(bytes.fromhex(packet), ("127.0.0.1", int(sys.argv[1])))
"""


@pytest.mark.parametrize("clock", ["fixed", "desk"])
def test_a_flood_on_one_port_starves_neither_frames_nor_the_other_port(tmp_path, pi, clock):
    # Each packet is made slow to read, so that the flood outruns the node on any machine.
    slow = (
        "import time\nfrom pixelnode.sources.receivers import artnet\nparse = artnet.parse_artnet\n"
        "artnet.parse_artnet = lambda datagram: time.sleep(0.00002) or parse(datagram)"
    )
    with run_patched(tmp_path, pi, on_loopback({"clock": clock, "outputs": [strip()]}), slow) as node:
        packets = [each.hex() for each in (art_dmx(9, [1] * 512), b"junk", ART_SYNC)]
        flood = subprocess.Popen([sys.executable, "-c", FLOOD, str(node.address("artnet")[1]), *packets])
        try:
            node.wait_for_log("ignoring Art-Net")
            with sacn_desk(node, {1: LIT}):
                wait_for(lambda: shows(pi, LIT))
                wait_for_frames(pi, 40)
                node.wait_for_log("packets a second are lost")
                assert node.stop() == 0
        finally:
            flood.kill()
            flood.wait()


def test_a_blocked_log_stops_no_frame_and_no_exit(tmp_path, pi):
    patch = on_loopback({"outputs": [strip(18), strip(10)]})
    (tmp_path / "patch.yaml").write_text(yaml.safe_dump(patch))
    reader, writer = os.pipe()
    os.write(writer, bytes(fcntl.fcntl(writer, fcntl.F_GETPIPE_SZ)))
    node = subprocess.Popen([PIXELNODE, "run", tmp_path / "patch.yaml"], stderr=writer, env=pi.environment)
    address = ("127.0.0.1", patch["inputs"]["sacn"]["port"])
    try:
        wait_for_frames(pi, 2, "spi")
        pi.fail_dma(True)  # the library prints this failure itself
        with (
            udp() as desk,
            repeating(lambda count: desk.sendto(sacn(1, LIT, cid=count.to_bytes(16)), address)),
        ):
            wait_for(lambda: shows(pi, LIT, "spi"))
            wait_for_frames(pi, 30, "spi")
        node.terminate()
        assert node.wait(10) == 0
    finally:
        node.kill()
        os.close(reader), os.close(writer)


@pytest.mark.parametrize(
    ("driver", "options", "policy"),
    [
        ("auto", [], os.SCHED_FIFO),
        ("auto", ["--no-realtime"], os.SCHED_OTHER),
        ("virtual", [], os.SCHED_OTHER),
        ("virtual", ["--realtime"], os.SCHED_FIFO),
    ],
)
def test_only_the_frame_loop_gets_real_time_priority(tmp_path, pi, driver, options, policy):
    require(root=True)
    patch = on_loopback({"web": {"port": free_port(socket.SOCK_STREAM)}, "outputs": [strip(driver=driver)]})
    with RunningNode(tmp_path, patch, *options, pi=pi) as node:
        process = psutil.Process(node.process.pid)
        monitor = wait_for(lambda: [each.pid for each in process.children() if "-m" in each.cmdline()])
        others = monitor + [each.id for each in process.threads() if each.id != process.pid]
        assert os.sched_getscheduler(process.pid) & 0xFF == policy
        assert {os.sched_getscheduler(each) for each in others} == {os.SCHED_OTHER}


def test_the_spi_thread_has_the_loops_priority_from_the_start_and_after_a_reload(tmp_path, pi):
    require(root=True)

    def real_time_threads():
        threads = psutil.Process(node.process.pid).threads()
        return sum(os.sched_getparam(each.id).sched_priority == 40 for each in threads)

    with RunningNode(tmp_path, on_loopback({"outputs": [strip(10)]}), pi=pi) as node:
        wait_for_frames(pi, 2, "spi")
        assert real_time_threads() == 2
        node.write(node.patch | {"outputs": [strip(10, 8)]})
        node.process.send_signal(signal.SIGHUP)
        wait_for(lambda: shows(pi, bytes(24), "spi"))
        assert real_time_threads() == 2
