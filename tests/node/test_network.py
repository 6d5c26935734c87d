"""Real sockets: multicast and broadcast in network namespaces, the rest on loopback."""

import json
import random
import socket
import subprocess
import time

import pytest

from tests.support.commands import wait_for
from tests.support.desks import repeating, shows, strip, udp, wait_for_frames
from tests.support.lab import BROADCAST_IP, NODE_IP, Lab
from tests.support.node import RunningNode, on_loopback
from tests.support.packets import ART_SYNC, art_address, art_dmx, art_poll, ddp, sacn, sacn_sync


def one_pixel_each(universes, **top):
    fixture = {"pixels": 1, "universe": 1, "repeat": {"count": universes, "universe_step": 1}}
    return {"web": False, "outputs": [strip() | {"fixtures": [fixture]}], **top}


def group(universe):
    return f"239.255.{universe >> 8}.{universe & 255}", 5568


def multicasting(desk, universes, level):
    def send(count):
        for universe in range(1, universes + 1):
            desk.sendto(
                sacn(universe, [level] * 3, count, cid=bytes([level] * 16), priority=level), group(universe)
            )

    return repeating(send)


def joined_groups(lab):
    return subprocess.check_output(["ip", "-n", lab.node.name, "maddr"], text=True).count("239.255.")


def test_far_more_than_twenty_multicast_groups(tmp_path, pi):
    with (
        Lab() as lab,
        RunningNode(tmp_path, one_pixel_each(300), pi=pi, namespace=lab.node),
        udp(lab.desk) as desk,
    ):
        with multicasting(desk, 300, 7):
            wait_for(lambda: shows(pi, [7] * 900))
        assert joined_groups(lab) == 2 * 300  # on lo and on n0


@pytest.mark.parametrize("settings", [{}, {"interface": "n0"}])
def test_a_link_that_comes_late_changes_address_or_is_replaced(tmp_path, pi, settings):
    patch = one_pixel_each(24, inputs={"sacn": settings})
    with Lab(connected=False) as lab, RunningNode(tmp_path, patch, pi=pi, namespace=lab.node):
        changes = [
            lab.connect,
            lambda: (lab.node.ip("addr flush dev n0"), lab.node.ip("addr add 10.77.0.99/24 dev n0")),
            lambda: (lab.desk.ip("link del d0"), lab.connect()),
        ]
        for level, change in enumerate(changes, 1):
            change()
            with udp(lab.desk) as desk, multicasting(desk, 24, level):
                wait_for(lambda level=level: shows(pi, [level] * 72))


def test_a_named_interface_hears_no_other(tmp_path, pi):
    patch = one_pixel_each(2, inputs={"artnet": {"interface": "n0"}})
    with Lab() as lab, RunningNode(tmp_path, patch, pi=pi, namespace=lab.node):
        with udp(lab.node) as local, udp(lab.desk) as desk:
            desk.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
            local.sendto(art_dmx(1, [9] * 3), ("127.0.0.1", 6454))
            desk.sendto(art_dmx(2, [5] * 3), (BROADCAST_IP, 6454))
        wait_for(lambda: shows(pi, [0, 0, 0, 5, 5, 5]))


def test_the_group_of_a_sync_address_is_joined(tmp_path, pi):
    patch = one_pixel_each(
        1, inputs={"sacn": {"interface": "n0", "timeout": 60, "freeze_without_sync": True}}
    )
    with Lab() as lab, RunningNode(tmp_path, patch, pi=pi, namespace=lab.node), udp(lab.desk) as desk:
        desk.sendto(sacn(1, [1] * 3, 1, sync=900), group(1))
        wait_for(lambda: joined_groups(lab) == 2)
        desk.sendto(sacn_sync(900, 1), group(900))
        desk.sendto(sacn(1, [2] * 3, 2, sync=900), group(1))
        wait_for_frames(pi, 5)
        assert shows(pi, [1] * 3)
        desk.sendto(sacn_sync(900, 2), group(900))
        wait_for(lambda: shows(pi, [2] * 3))


def test_shuffled_universes_a_millisecond_apart_are_never_mixed(tmp_path, pi):
    chance, stalled = random.Random(1), set()
    with RunningNode(tmp_path, on_loopback(one_pixel_each(4)), pi=pi) as node, udp() as desk:
        for frame in range(1, 151):
            began_s = time.monotonic()
            for universe in chance.sample([1, 2, 3, 4], 4):
                desk.sendto(sacn(universe, [frame] * 3, frame), node.address("sacn"))
                time.sleep(0.001)
            if time.monotonic() - began_s > 0.012:  # this test was held up, and did not send a burst
                stalled |= {frame, frame + 1}
            time.sleep(0.018)
    shown = [set(frame.data) for frame in pi.frames()]
    assert len({min(levels) for levels in shown}) > 50
    assert [levels for levels in shown if len(levels) > 1 and not levels & stalled] == []


def test_the_desk_clock_sends_one_frame_a_sync_and_keeps_the_gap_under_a_hail_of_them(tmp_path, pi):
    patch = on_loopback({"clock": "desk", "fps": 100, "outputs": [strip(pixels=300)]})
    with RunningNode(tmp_path, patch, pi=pi) as node, udp() as desk:

        def send(level):
            desk.sendto(art_dmx(1, [level]), node.address("artnet"))
            desk.sendto(ART_SYNC, node.address("artnet"))

        began_s, before = time.monotonic(), len(pi.frames())
        for level in range(1, 11):
            send(level)
            wait_for(lambda level=level: pi.frames()[-1].data[0] == level)
        keep_alives = (time.monotonic() - began_s) / 0.5 + 1
        assert len(pi.frames()) - before <= 10 + keep_alives
        with repeating(lambda count: send(count & 255), 0.001):
            wait_for_frames(pi, 50)
        wait_for_frames(pi, 2)  # the keep-alive
    assert not any(frame.torn for frame in pi.frames())
    assert min(frame.gap_ns for frame in pi.frames()[1:]) >= 300_000


def test_ddp_lights_and_answers(tmp_path, pi):
    patch = on_loopback({"name": "left", "outputs": [strip()]}, protocols=["ddp"])
    with RunningNode(tmp_path, patch, pi=pi) as node, udp() as desk:
        desk.sendto(ddp(0, range(12), push=True), node.address("ddp"))
        wait_for(lambda: shows(pi, range(12)))
        desk.sendto(ddp(0, [], flags=0x02, destination=251), node.address("ddp"))
        assert json.loads(desk.recv(999)[10:])["status"]["mod"] == "left"


def test_a_broadcast_poll_is_answered_and_locate_flashes_the_leds(tmp_path, pi):
    with (
        Lab() as lab,
        RunningNode(tmp_path, one_pixel_each(40), pi=pi, namespace=lab.node),
        udp(lab.desk) as desk,
    ):
        desk.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        desk.bind(("10.77.0.1", 6454))
        desk.sendto(art_poll(), (BROADCAST_IP, 6454))
        assert sorted(desk.recv(999)[211] for _ in range(40)) == list(range(1, 41))
        desk.sendto(art_address(0x04), (NODE_IP, 6454))
        wait_for(lambda: shows(pi, [96] * 120))
        desk.sendto(art_address(0x02), (NODE_IP, 6454))
        wait_for(lambda: shows(pi, [0] * 120))


def test_the_log_says_once_why_nothing_lights(tmp_path):
    with RunningNode(tmp_path, on_loopback({"outputs": [strip()]}), "--simulate") as node, udp() as desk:
        with repeating(lambda _: desk.sendto(art_dmx(0, [9] * 12), node.address("artnet"))):
            node.wait_for_log("127.0.0.1 sends Art-Net universe 0, which the patch does not use")
            time.sleep(1.5)
        assert node.log.count("Set `offset: 1` on the artnet input") == 1
        assert node.log.count("Nothing has arrived for universe 1") == 1
