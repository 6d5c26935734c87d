"""Real sockets: multicast and broadcast in network namespaces, the rest on loopback."""

import json
import random
import socket
import subprocess
import time

import pytest

from tests.monitor.monitored import MonitoredNode
from tests.support.commands import PIXELNODE, wait_for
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
    """The group of universe discovery is not counted, as it comes and goes by itself."""
    groups = subprocess.check_output(["ip", "-n", lab.node.name, "maddr"], text=True)
    return groups.count("239.255.") - groups.count("239.255.250.214")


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


STRANGER_IP = "2.0.0.1"


def move_desk_to_another_subnet(lab):
    lab.desk.ip("addr flush dev d0")
    lab.desk.ip(f"addr add {STRANGER_IP}/8 dev d0")
    lab.desk.ip("route replace default dev d0")


def set_path_filter(namespace, mode):
    settings = (f"net/ipv4/conf/{name}/rp_filter={mode}" for name in ("all", "n0"))
    subprocess.run([*namespace.prefix, "sysctl", "-qw", *settings], check=True)


@pytest.mark.parametrize("to", ["255.255.255.255", NODE_IP])
@pytest.mark.parametrize("default_route", [None, "dev n1", "via 10.77.0.254"])
def test_a_desk_in_another_subnet_has_its_poll_answered(tmp_path, default_route, to):
    with Lab() as lab, udp(lab.desk) as desk:
        move_desk_to_another_subnet(lab)
        set_path_filter(lab.node, 0)
        lab.node.ip("link add n1 up type veth peer name n2")
        lab.node.ip("link set n2 up")
        lab.node.ip("addr add 192.168.1.9/24 dev n1")
        if default_route:
            lab.node.ip(f"route add default {default_route}")
        if to == NODE_IP and default_route == "via 10.77.0.254":  # then it came through that router
            lab.desk.ip("addr add 10.77.0.254/24 dev d0")
        with RunningNode(tmp_path, one_pixel_each(1), "--simulate", namespace=lab.node):
            desk.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
            desk.bind((STRANGER_IP, 6454))
            desk.sendto(art_poll(), (to, 6454))
            reply, (sender, _) = desk.recvfrom(999)
    assert (reply[8:10], socket.inet_ntoa(reply[10:14]), sender) == (b"\x00\x21", NODE_IP, NODE_IP)


def test_the_page_and_doctor_name_rp_filter_and_their_cure_works(tmp_path):
    def doctor():
        command = [*lab.node.prefix, PIXELNODE, "doctor", "--json", tmp_path / "patch.yaml"]
        findings = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)["findings"]
        return next(each for each in findings if each["kind"] == "rp_filter")

    def findings():
        return {each["kind"]: each for each in node.status()["findings"]}

    patch = one_pixel_each(1, web={"port": 8512})
    with Lab() as lab, udp(lab.desk) as desk:
        move_desk_to_another_subnet(lab)
        set_path_filter(lab.node, 1)
        (tmp_path / "patch.yaml").write_text(json.dumps(patch))
        assert doctor()["level"] == "ok"
        with multicasting(desk, 1, 100):
            assert doctor()["level"] == "warning"
            with MonitoredNode(tmp_path, patch, namespace=lab.node) as node:
                finding = wait_for(lambda: findings().get("rp_filter"))
                assert "rp_filter is dropping packets from another subnet, on n0" in finding["text"]
                subprocess.run([*lab.node.prefix, *finding["fix"].partition("sudo ")[2].split()], check=True)
                wait_for(
                    lambda: set(findings()) <= {"simulating", "desk_rate", "uneven_frames", "late_frames"}
                )


def test_a_switch_that_has_forgotten_the_groups_is_told_again(tmp_path, pi):
    """A snooping bridge that floods nothing to the node's port, and asks nobody."""

    def bridge(arguments):
        return subprocess.check_output(["bridge", "-n", lab.desk.name, *arguments.split()], text=True)

    with Lab() as lab, udp(lab.desk) as desk:
        lab.desk.ip("addr flush dev d0")
        slow = "mcast_query_interval 360000 mcast_startup_query_count 1 mcast_query_response_interval 100"
        lab.desk.ip(f"link add switch type bridge mcast_snooping 1 mcast_querier 1 {slow}")
        lab.desk.ip("link set d0 master switch")
        lab.desk.ip("addr add 10.77.0.1/24 dev switch")
        lab.desk.ip("link set switch up")
        lab.desk.ip("route replace 239.255.0.0/16 dev switch")
        bridge("link set dev d0 mcast_flood off")
        with RunningNode(tmp_path, one_pixel_each(2), pi=pi, namespace=lab.node) as node:
            with multicasting(desk, 2, 101):
                wait_for(lambda: shows(pi, [101] * 6))
                while "source lost" not in node.log:  # until the kernel's own first reports are over
                    for universe in (1, 2):
                        if f"239.255.0.{universe}" in bridge("mdb show"):
                            bridge(f"mdb del dev switch port d0 grp 239.255.0.{universe}")
                    time.sleep(0.2)
            with multicasting(desk, 2, 102):
                wait_for(lambda: shows(pi, [102] * 6))


def test_the_log_says_once_why_nothing_lights(tmp_path):
    with RunningNode(tmp_path, on_loopback({"outputs": [strip()]}), "--simulate") as node, udp() as desk:
        with repeating(lambda _: desk.sendto(art_dmx(0, [9] * 12), node.address("artnet"))):
            node.wait_for_log("127.0.0.1 sends Art-Net universe 0, which the patch does not use")
            time.sleep(1.5)
        assert node.log.count("Set `offset: 1` on the artnet input") == 1
        assert node.log.count("Nothing arrives for universe 1") == 1
        assert "Check the cable" not in node.log
