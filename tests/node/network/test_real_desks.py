"""Other people's programs, unmodified, against the node."""

import re
import struct
import subprocess
import time

import pytest

from tests.support.commands import require, wait_for
from tests.support.desks import shows, strip, udp
from tests.support.lab import DESK_IP, NODE_IP, Lab
from tests.support.node import RunningNode
from tests.support.ola import running_ola
from tests.support.packets import art_poll
from tests.support.qlcplus import running_qlcplus


def workspace_with_a_scene(plugin, rows):
    """One RGB panel row a universe, with QLC+'s default output settings."""
    universes = fixtures = values = ""
    for number, levels in enumerate(rows):
        output = f'<Output Plugin="{plugin}" UID="{DESK_IP}" Line="0"/>'
        universes += f'<Universe Name="U" ID="{number}">{output}</Universe>'
        fixtures += (
            "<Fixture><Manufacturer>Generic</Manufacturer><Model>RGBPanel</Model><Mode>RGB</Mode>"
            f"<ID>{number}</ID><Name>Row</Name><Universe>{number}</Universe><Address>0</Address>"
            f"<Channels>{len(levels)}</Channels></Fixture>"
        )
        pairs = ",".join(f"{channel},{level}" for channel, level in enumerate(levels))
        values += f'<FixtureVal ID="{number}">{pairs}</FixtureVal>'
    return (
        '<!DOCTYPE Workspace><Workspace xmlns="http://www.qlcplus.org/Workspace"><Engine Autostart="0">'
        f"<InputOutputMap>{universes}</InputOutputMap>{fixtures}"
        f'<Function ID="0" Type="Scene" Name="Look">{values}</Function></Engine></Workspace>'
    )


@pytest.mark.parametrize(
    ("plugin", "inputs"), [("ArtNet", {"artnet": {"offset": 1}}), ("E1.31", {"sacn": {}})]
)
def test_qlcplus_lights_known_values_by_broadcast_and_multicast(tmp_path, pi, plugin, inputs):
    levels = [channel % 251 + 1 for channel in range(600)]
    (tmp_path / "scene.qxw").write_text(workspace_with_a_scene(plugin, [levels[:510], levels[510:]]))
    patch = {"web": False, "inputs": inputs, "outputs": [strip(pixels=200)]}
    with (
        Lab() as lab,
        RunningNode(tmp_path, patch, pi=pi, namespace=lab.node),
        running_qlcplus(lab.desk, tmp_path / "scene.qxw", tmp_path / "home"),
    ):
        wait_for(lambda: shows(pi, levels))


def workspace_with_a_chase(steps):
    """Each step lasts one of QLC+'s ticks of 20 ms, and puts its number on a pixel in four universes."""
    scenes = ""
    for step in range(1, steps + 1):
        values = "".join(
            f'<FixtureVal ID="{row}">0,{step},1,{step},2,{step}</FixtureVal>' for row in range(4)
        )
        scenes += f'<Function ID="{step}" Type="Scene" Name="S">{values}</Function>'
    chase = (
        '<Function ID="0" Type="Chaser" Name="Chase"><Speed FadeIn="0" FadeOut="0" Duration="20"/>'
        "<Direction>Forward</Direction><RunOrder>Loop</RunOrder>"
        '<SpeedModes FadeIn="Default" FadeOut="Default" Duration="Common"/>'
        + "".join(f'<Step Number="{step}">{step + 1}</Step>' for step in range(steps))
        + "</Function>"
    )
    return re.sub("<Function .*</Function>", scenes + chase, workspace_with_a_scene("E1.31", [[0] * 3] * 4))


def test_every_step_of_a_qlcplus_chase_is_on_the_pins_once(tmp_path, pi):
    """At the default 40 fps no round could be whole. A busy machine may spoil some, so one is enough."""
    steps = 100
    one_round = b"".join(bytes([step] * 12) for step in range(1, steps + 1))
    (tmp_path / "chase.qxw").write_text(workspace_with_a_chase(steps))
    fixture = {"pixels": 1, "universe": 1, "repeat": {"count": 4, "universe_step": 1}}
    patch = {"web": False, "clock": "locked", "outputs": [strip() | {"fixtures": [fixture]}]}
    with (
        Lab() as lab,
        RunningNode(tmp_path, patch, pi=pi, namespace=lab.node),
        running_qlcplus(lab.desk, tmp_path / "chase.qxw", tmp_path / "home"),
    ):
        wait_for(lambda: time.sleep(1) or one_round in b"".join(frame.data for frame in pi.frames()), 100)
    assert not any(frame.torn for frame in pi.frames())
    assert min(frame.gap_ns for frame in pi.frames()[1:]) >= 300_000


def test_ola_discovers_the_node_and_drives_it(tmp_path, pi):
    patch = {"web": False, "outputs": [strip(pixels=171, universe=5)]}
    with (
        Lab() as lab,
        RunningNode(tmp_path, patch, pi=pi, namespace=lab.node),
        running_ola(lab.desk, "artnet", DESK_IP) as ola,
    ):
        ola.call("ola_patch -d 1 -p 0 -u 6")  # our second universe, so the second reply has to be right too
        wait_for(lambda: NODE_IP in ola.call("ola_artnet -d 1 -u 6"))
        ola.call("ola_set_dmx -u 6 -d 9,8,7")
        wait_for(lambda: shows(pi, [0] * 510 + [9, 8, 7]))


def as_capture(payload):
    """A pcap file of one UDP packet on the Art-Net port."""
    datagram = struct.pack("!4H", 6454, 6454, 8 + len(payload), 0) + payload
    packet = struct.pack(
        "!BxH4xBB2x8s", 0x45, 20 + len(datagram), 64, 17, bytes([10, 77, 0, 2, 10, 77, 0, 1])
    )
    sizes = [len(packet + datagram)] * 2
    return struct.pack("<IHH8xII8xII", 0xA1B2C3D4, 2, 4, 65535, 101, *sizes) + packet + datagram


def test_tshark_reads_our_poll_reply(tmp_path):
    require("tshark")
    patch = {"name": "stage-left", "web": False, "outputs": [strip(universe=0x123)]}
    with Lab() as lab, RunningNode(tmp_path, patch, "--simulate", namespace=lab.node), udp(lab.desk) as desk:
        desk.bind((DESK_IP, 6454))
        desk.sendto(art_poll(), (NODE_IP, 6454))
        (tmp_path / "reply.pcap").write_bytes(as_capture(desk.recv(999)))
    expected = {
        "ip_address": NODE_IP,
        "port_nr": "6454",
        "netswitch": "0x01",
        "subswitch": "0x02",
        "swout_1": "0x03",
        "short_name": "stage-left",
        "long_name": "stage-left (pixelnode)",
        "node_report": "#0001 [0001] running",
        "num_ports": "1",
        "port_types_1": "0x80",
        "good_output_1": "0x80",
        "esta_man": "0x7ff0",
        "mac": "02:00:00:00:00:02",
        "bind_ip_address": NODE_IP,
        "bind_index": "0x01",
    }
    fields = [f"-eartnet.poll_reply.{name}" for name in expected]
    command = ["tshark", "-r", tmp_path / "reply.pcap", "-Y", "not _ws.malformed", "-Tfields", *fields]
    values = subprocess.check_output(command, text=True).rstrip("\n").split("\t")
    assert dict(zip(expected, values, strict=True)) == expected
