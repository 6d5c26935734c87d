"""Imported rigs, from their sender's packets through a running node to the pins."""

import socket

import pytest
import yaml

from tests.formats.lighting import in_universes, noise, string_shows
from tests.formats.xlights.shows import controller, line, model, show
from tests.support import packets
from tests.support.commands import free_port, pixelnode, wait_for
from tests.support.desks import shows
from tests.support.node import RunningNode

UNIVERSES = {4: 30, 5: 510, 6: 510}
CHANNELS = noise(1050)


def datagrams(protocol, sequence):
    if protocol == "ddp":
        return [packets.ddp(600, CHANNELS, push=True)]
    packet = packets.sacn if protocol == "sacn" else packets.art_dmx
    return [packet(number, slots, sequence) for number, slots in in_universes(CHANNELS, UNIVERSES).items()]


@pytest.mark.parametrize(("protocol", "title"), [("sacn", "E131"), ("artnet", "ArtNet"), ("ddp", "DDP")])
def test_a_show_lights_the_same_leds_in_the_same_colours(protocol, title, tmp_path, pi):
    first = {"Port": 2, "colorOrder": "GRB", "nullNodes": 1, "zigZag": 4, "reverse": 1}
    files = show(
        controller("Porch", 600, "DDP", "192.0.2.9")
        + controller("Yard", 1050 if protocol == "ddp" else UNIVERSES, title),
        line("porch", 1, 10, 1),
        model("wall", "!Yard:4", "Vert Matrix", first, parm1=1, parm2=16, parm3=4),
        line("floods", ">wall:1", 50, parm1=2, StringType="Single Color White"),
        line("eave", ">floods:1", 130, {"Port": 1, "colorOrder": "GRBW"}, StringType="RGBW Nodes"),
        model("arch", ">eave:10", "Arches", {"Port": 2, "groupCount": 2}, parm1=2, parm2=5),
    )
    expected = {
        "pwm0": string_shows(CHANNELS, 53, 130, "GRBW"),
        "pwm1": string_shows(CHANNELS, 3, 16, "GRB", nulls=1, zigzag=4, reverse=True)
        + string_shows(CHANNELS, 582, 20, group=2),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    patch = yaml.safe_load(pixelnode("import", tmp_path, "--controller", "yard").stdout)
    patch["inputs"][protocol] |= {"port": free_port(), "interface": "lo"}

    with (
        RunningNode(tmp_path, patch | {"web": False}, pi=pi) as node,
        socket.socket(type=socket.SOCK_DGRAM) as desk,
    ):
        sequences = iter(range(1, 10_000))

        def is_shown():
            for datagram in datagrams(protocol, next(sequences) % 255 + 1):
                desk.sendto(datagram, node.address(protocol))
            return all(shows(pi, wire, name) for name, wire in expected.items())

        wait_for(is_shown)
