"""Sending to other controllers. Every test has namespaces of its own, where the "desk" is the receiver."""

import contextlib
import json
import random
import signal
import socket
import subprocess
import time

import numpy as np
import pytest
import sacn as python_sacn
import yaml

from tests.monitor.monitored import MonitoredNode
from tests.support import packets
from tests.support.commands import PIXELNODE, require, wait_for
from tests.support.desks import repeating, strip, udp, wait_for_frames
from tests.support.http import get
from tests.support.lab import BROADCAST_IP, DESK_IP, NODE_IP, Lab
from tests.support.node import RunningNode
from tests.support.ola import running_ola

PORTS = {"ddp": 4048, "sacn": 5568, "artnet": 6454}
NOISE = random.Random(1).randbytes(2040)
INPUT = {"inputs": {"sacn": {"port": 7000}}, "web": False}


@pytest.fixture
def lab():
    with Lab() as lab:
        yield lab


def output(driver, pixels=4, host=DESK_IP, universe=1, **keys):
    return {"driver": driver, "host": host, **keys, "fixtures": [{"pixels": pixels, "universe": universe}]}


@contextlib.contextmanager
def feeding(lab, levels=lambda count, universe: NOISE[510 * universe - 510 :][:510], universes=4):
    def send(count):
        for universe in range(1, universes + 1):
            desk.sendto(packets.sacn(universe, levels(count, universe), count), (NODE_IP, 7000))

    with udp(lab.desk) as desk, repeating(send):
        yield


def listening(lab, driver):
    receiver = udp(lab.desk)
    receiver.setsockopt(socket.SOL_SOCKET, 33, 2**23)  # SO_RCVBUFFORCE
    receiver.bind(("0.0.0.0", PORTS[driver]))
    return receiver


def next_frame(receiver, is_last, first_has=NOISE[:6]):
    """The packets of the first frame that is lit."""
    while True:
        frame = [receiver.recv(2000)]
        while not is_last(frame[-1]):
            frame.append(receiver.recv(2000))
        if first_has in frame[0]:
            return frame


def drained(receiver):
    receiver.settimeout(0.2)
    found = []
    with contextlib.suppress(TimeoutError):
        while True:
            found.append(receiver.recv(2000))
    return found


def finding(node, kind="receiver"):
    return " ".join(
        f"{each['text']} {each['fix']}" for each in node.status()["findings"] if each["kind"] == kind
    )


def test_ddp_packets_hold_whole_pixels_follow_each_other_and_end_with_a_push(tmp_path, lab):
    patch = INPUT | {"outputs": [output("ddp", 600), output("ddp", 2, order="grb")]}
    with listening(lab, "ddp") as receiver, RunningNode(tmp_path, patch, namespace=lab.node), feeding(lab):
        frame = next_frame(receiver, lambda packet: packet[0] & 1)
    swapped = bytes(NOISE[at] for at in (1, 0, 2, 4, 3, 5))
    sequences = [(frame[0][1] + step - 1) % 15 + 1 for step in range(3)]
    assert frame == [
        packets.ddp(0, NOISE[:1440], sequence=sequences[0]),
        packets.ddp(1440, NOISE[1440:1800], sequence=sequences[1]),
        packets.ddp(1800, swapped, push=True, sequence=sequences[2]),
    ]


def test_rgbw_has_its_own_ddp_type_and_128_pixels_a_universe(tmp_path, lab):
    outputs = [output(driver, 361, chip="sk6812-rgbw") for driver in ("ddp", "artnet")]
    with (
        listening(lab, "ddp") as ddp,
        listening(lab, "artnet") as artnet,
        RunningNode(tmp_path, INPUT | {"outputs": outputs}, namespace=lab.node),
        feeding(lab),
    ):
        frame = next_frame(ddp, lambda packet: packet[0] & 1)
        assert [(packet[2], len(packet) - 10) for packet in frame] == [(0x1B, 1440), (0x1B, 4)]
        frame = next_frame(artnet, packets.ART_SYNC.__eq__)
        assert [len(packet) - 18 for packet in frame[:-1]] == [512, 512, 420]


def test_sacn_ends_each_frame_with_sync_repeats_still_looks_and_leaves_in_black(tmp_path, lab):
    patch = INPUT | {"name": "truss", "clock": "desk", "outputs": [output("sacn", 171, first_universe=7)]}
    with listening(lab, "sacn") as receiver, RunningNode(tmp_path, patch, namespace=lab.node) as node:
        with feeding(lab):
            frame = next_frame(receiver, lambda packet: len(packet) == 49)
        keys = {"cid": frame[0][22:38], "sequence": frame[0][111], "sync": 7, "name": b"truss"}
        assert frame == [
            packets.sacn(7, NOISE[:510], **keys),
            packets.sacn(8, NOISE[510:513], **keys),
            packets.sacn_sync(7, frame[2][44], keys["cid"]),
        ]
        drained(receiver)
        receiver.settimeout(10)
        assert next_frame(receiver, lambda packet: len(packet) == 49)[0][126:] == NOISE[:510]
        node.stop()
        last = [packet for packet in drained(receiver) if len(packet) == 636][-4:]
    assert [(packet[112], any(packet[126:])) for packet in last] == [(0, False)] + [
        (packets.TERMINATED, False)
    ] * 3


def test_a_reload_keeps_the_source_and_darkens_only_the_universes_that_it_leaves(tmp_path, lab):
    patch = INPUT | {"outputs": [output("sacn", 340)]}
    with (
        listening(lab, "sacn") as receiver,
        RunningNode(tmp_path, patch, namespace=lab.node) as node,
        feeding(lab),
    ):
        next_frame(receiver, lambda packet: len(packet) == 49)
        node.write(patch | {"outputs": [output("sacn", 170)]})
        node.process.send_signal(signal.SIGHUP)
        seen = []
        while sum(packet[112] == packets.TERMINATED for packet in seen) < 3 or seen[-1][114] != 1:
            seen += [packet for packet in [receiver.recv(2000)] if len(packet) > 49]
    assert {(packet[112], packet[126:]) for packet in seen if packet[114] == 1} == {(0, NOISE[:510])}
    assert not any([packet for packet in seen if packet[114] == 2 and not packet[112]][-1][126:])


@pytest.mark.parametrize(("driver", "plugin"), [("sacn", "e131"), ("artnet", "artnet")])
def test_real_ola_reads_our_packets(tmp_path, lab, driver, plugin):
    with running_ola(lab.desk, plugin, DESK_IP) as ola:
        ola.call("ola_patch --device 1 --port 0 --input --universe 3")
        patch = INPUT | {"outputs": [output(driver, 170, first_universe=3)]}
        with RunningNode(tmp_path, patch, namespace=lab.node), feeding(lab):

            def levels():
                with lab.desk.entered():
                    return json.loads(get(9090, "/get_dmx?u=3")[1] or "{}").get("dmx")

            wait_for(lambda: levels() == list(NOISE[:510]))


@pytest.mark.parametrize("host", [DESK_IP, "multicast"])
def test_python_sacn_reads_our_packets(tmp_path, lab, host):
    heard = {}
    with lab.desk.entered():
        receiver = python_sacn.sACNreceiver()
    for universe in (11, 12):
        receiver.register_listener(
            "universe",
            lambda packet: heard.update({packet.universe: bytes(packet.dmxData[:510])}),
            universe=universe,
        )
        receiver.join_multicast(universe)
    receiver.start()
    try:
        patch = INPUT | {"outputs": [output("sacn", 340, host, first_universe=11)]}
        with RunningNode(tmp_path, patch, namespace=lab.node), feeding(lab):
            wait_for(lambda: heard == {11: NOISE[:510], 12: NOISE[510:1020]})
    finally:
        receiver.stop()


def test_tshark_reads_our_packets(tmp_path, lab):
    require("tshark")
    fields = ["acn.protocol_id", "acn.dmx.universe", "acn.dmx.source_name", "acn.dmx.reserved"]
    fields += ["artnet.header.opcode", "artnet.output.universe", "_ws.malformed"]
    command = [*lab.desk.prefix, "tshark", "-i", "d0", "-f", f"udp and src host {NODE_IP}", "-c", "12"]
    command += ["--enable-heuristic", "acn", "-o", "acn.dmx_enable:TRUE", "-Tfields"]
    command += [f"-e{each}" for each in fields]
    patch = INPUT | {
        "name": "truss",
        "outputs": [output("sacn", first_universe=9), output("artnet", 3, first_universe=291)],
    }
    with listening(lab, "sacn"), listening(lab, "artnet"), RunningNode(tmp_path, patch, namespace=lab.node):
        read = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True).stdout
    assert {tuple(row.split()) for row in read.splitlines()} == {
        ("4", "9", "truss", "9"),  # what tshark calls reserved is the sync address
        (),  # tshark 4.0 does not know sACN's sync packet
        ("0x5000", "291"),
        ("0x5200",),
    }


@pytest.mark.parametrize("driver", PORTS)
def test_a_second_pixelnode_shows_the_first_ones_frames_whole(tmp_path, lab, pi, driver):
    second = {"inputs": {driver: {}}, "web": False, "outputs": [strip(pixels=680)]}
    with (
        RunningNode(tmp_path / "second", second, pi=pi, namespace=lab.desk),
        RunningNode(tmp_path, INPUT | {"outputs": [output(driver, 680)]}, namespace=lab.node),
        feeding(lab, lambda count, _: [count % 255 + 1] * 510),
    ):
        wait_for(lambda: len({frame.data[0] for frame in pi.frames()}) > 40)
    assert all(len(set(frame.data)) == 1 for frame in pi.frames())


def test_a_large_frame_is_spread_out_for_a_100_mbit_port(tmp_path, lab):
    patch = INPUT | {"fps": 10, "outputs": [output("ddp", 48_000)]}
    with listening(lab, "ddp") as receiver, RunningNode(tmp_path, patch, namespace=lab.node):
        receiver.setsockopt(socket.SOL_SOCKET, 35, 1)  # SO_TIMESTAMPNS
        stamps = [np.frombuffer(receiver.recvmsg(2000, 64)[1][0][2], np.int64) for _ in range(500)][-300:]
    times_ns = np.array([seconds * 10**9 + nanoseconds for seconds, nanoseconds in stamps])
    assert (
        times_ns[50:] - times_ns[:-50]
    ).min() >= 40 * 1516 * 8 * 10  # a burst of ten, and the rest at 100 Mbit/s


@pytest.mark.parametrize(
    ("host", "words"),
    [
        (DESK_IP, "nothing listens on that port"),
        ("10.77.0.9", "it does not answer. Check its power"),
        ("192.0.2.20", "no network that leads there"),
        ("wled.invalid", "its name is not known"),
    ],
)
def test_a_receiver_that_is_not_reached_is_a_finding_and_the_pins_run_on(tmp_path, lab, pi, host, words):
    patch = INPUT | {"web": {"port": 8512}, "outputs": [strip(), output("ddp", 600, host, name="wall")]}
    with MonitoredNode(tmp_path, patch, pi, lab.node) as node:
        assert f'Frames for "wall" do not reach {host}' in wait_for(
            lambda: words in finding(node) and finding(node)
        )
        assert 'pixelnode_output_up{output="wall"} 0.0' in node.get("/metrics").text
        assert node.is_healthy()
        wait_for_frames(pi, 5)
        if host == DESK_IP:
            with listening(lab, "ddp") as receiver:
                assert len(receiver.recv(2000)) > 10
                wait_for(lambda: not finding(node))


def test_a_lookup_that_hangs_holds_up_neither_the_start_nor_frames_nor_the_exit(tmp_path, lab, pi):
    (tmp_path / "sitecustomize.py").write_text(
        "import socket, time\nsocket.gethostbyname = lambda _: time.sleep(999)"
    )
    patch, environment = (
        INPUT | {"outputs": [strip(), output("ddp", host="wled")]},
        pi.environment | {"PYTHONPATH": str(tmp_path)},
    )
    with RunningNode(tmp_path, patch, environment=environment, namespace=lab.node) as node:
        wait_for_frames(pi, 20)
        assert node.stop() == 0


@pytest.mark.parametrize(("host", "words"), [(NODE_IP, "it would hear itself"), (BROADCAST_IP, "own input")])
def test_sending_into_the_nodes_own_input_is_refused(tmp_path, lab, host, words):
    (tmp_path / "p.yaml").write_text(yaml.safe_dump({"web": False, "outputs": [output("artnet", host=host)]}))
    for command in ("run", "doctor"):
        done = subprocess.run(
            [*lab.node.prefix, PIXELNODE, command, tmp_path / "p.yaml"],
            capture_output=True,
            text=True,
            timeout=30,
            check=False,
        )
        assert done.returncode
        assert words in done.stdout + done.stderr


def test_a_name_that_turns_out_to_be_this_node_gets_nothing(tmp_path, lab, pi):
    (tmp_path / "sitecustomize.py").write_text(f"import socket\nsocket.gethostbyname = lambda _: '{NODE_IP}'")
    pi.environment["PYTHONPATH"] = str(tmp_path)
    with MonitoredNode(
        tmp_path, {"web": {"port": 8512}, "outputs": [output("sacn", host="me")]}, pi, lab.node
    ) as node:
        wait_for(lambda: "it would hear itself" in finding(node))
        assert node.status()["sources"] == []


def test_a_simulation_sends_nothing(tmp_path, lab):
    with listening(lab, "ddp") as receiver:
        with (
            RunningNode(tmp_path, INPUT | {"outputs": [output("ddp")]}, "--simulate", namespace=lab.node),
            feeding(lab),
        ):
            time.sleep(0.3)
        assert drained(receiver) == []
