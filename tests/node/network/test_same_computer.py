"""A desk and the node on one computer, both with the protocol's port. The desks are the real programs."""

import contextlib
import json
import socket
import subprocess
import threading
import time

import pytest
import sacn
from stupidArtnet import StupidArtnet

from pixelnode.errors import MachineError
from pixelnode.node.network.interfaces import read_interfaces
from pixelnode.node.network.listener import Listener
from pixelnode.patch.model import SacnInput
from tests.node.network.test_real_desks import workspace_with_a_scene
from tests.support import packets
from tests.support.commands import PIXELNODE, wait_for
from tests.support.desks import repeating, shows, strip, udp
from tests.support.lab import BROADCAST_IP, DESK_IP, NODE_IP, Lab
from tests.support.node import RunningNode
from tests.support.ola import running_ola
from tests.support.qlcplus import running_qlcplus

LOOPBACK = "127.0.0.1"
SACN_PORT = 5568
TWO_UNIVERSES = {"pixels": 1, "universe": 1, "repeat": {"count": 2, "universe_step": 1}}
PATCH = {"web": False, "outputs": [strip() | {"fixtures": [TWO_UNIVERSES]}]}
either_order = pytest.mark.parametrize("node_is_first", [True, False], ids=["node-first", "desk-first"])


@pytest.fixture
def lab():
    with Lab() as lab:
        # By default python-sacn broadcasts to 255.255.255.255, and its thread dies if that has no route.
        lab.node.ip("route add default dev n0")
        yield lab


@contextlib.contextmanager
def node_and_desk(tmp_path, pi, lab, desk, node_is_first, patch=PATCH):
    """`desk` is a context manager that has not been entered yet, and this yields what that yields."""
    with contextlib.ExitStack() as stack:
        if node_is_first:
            stack.enter_context(RunningNode(tmp_path, patch, pi=pi, namespace=lab.node))
        started_desk = stack.enter_context(desk)
        if not node_is_first:
            stack.enter_context(RunningNode(tmp_path, patch, pi=pi, namespace=lab.node))
        yield started_desk


@contextlib.contextmanager
def python_sacn(lab, **settings):
    with lab.node.entered():
        sender = sacn.sACNsender(**settings)
    sender.start()
    try:
        yield sender
    finally:
        sender.stop()


def send_sacn(sender, universe, level, to):
    sender.activate_output(universe)
    sender[universe].multicast = to == "multicast"
    sender[universe].destination = to
    sender[universe].dmx_data = (level,) * 3


@either_order
@pytest.mark.parametrize(
    ("settings", "to"),
    [
        ({}, LOOPBACK),
        ({}, NODE_IP),
        ({"bind_address": LOOPBACK, "universeDiscovery": False}, LOOPBACK),
        ({"bind_address": NODE_IP}, NODE_IP),
    ],
)
def test_python_sacn_sends_by_unicast(tmp_path, pi, lab, node_is_first, settings, to):
    with node_and_desk(tmp_path, pi, lab, python_sacn(lab, **settings), node_is_first) as sender:
        send_sacn(sender, 1, 7, to)
        wait_for(lambda: shows(pi, [7, 7, 7, 0, 0, 0]))


@either_order
def test_python_sacn_multicasts_while_another_desk_sends_by_unicast(tmp_path, pi, lab, node_is_first):
    with node_and_desk(tmp_path, pi, lab, python_sacn(lab), node_is_first) as sender, udp(lab.desk) as desk:
        send_sacn(sender, 2, 7, "multicast")
        with repeating(lambda count: desk.sendto(packets.sacn(1, [5] * 3, count), (NODE_IP, SACN_PORT))):
            wait_for(lambda: shows(pi, [5, 5, 5, 7, 7, 7]))


def test_addresses_come_and_go_while_python_sacn_has_the_port(tmp_path, pi, lab):
    def replace_the_interface():
        lab.desk.ip("link del d0")
        lab.connect()

    changes = [
        ("10.77.0.3", lambda: lab.node.ip("addr add 10.77.0.3/24 dev n0")),
        ("10.77.0.4", lambda: lab.node.ip("addr add 10.77.0.4/24 dev n0 label n0:1")),
        (
            "10.77.0.5",
            lambda: (lab.node.ip("addr flush dev n0"), lab.node.ip("addr add 10.77.0.5/24 dev n0")),
        ),
        (NODE_IP, replace_the_interface),
    ]
    script = python_sacn(lab, universeDiscovery=False)
    with node_and_desk(tmp_path, pi, lab, script, node_is_first=True), udp(lab.desk) as desk:
        for level, (address, change) in enumerate(changes, 1):
            change()

            def send(count, level=level, address=address):
                packet = packets.sacn(1, [level] * 3, count, priority=100 + level, cid=bytes([level] * 16))
                desk.sendto(packet, (address, SACN_PORT))

            with repeating(send):
                wait_for(lambda level=level: shows(pi, [level] * 3 + [0] * 3))


@either_order
@pytest.mark.parametrize(
    ("bound", "to"), [("", LOOPBACK), (LOOPBACK, LOOPBACK), (NODE_IP, NODE_IP), (NODE_IP, BROADCAST_IP)]
)
def test_stupid_artnet_sends_one_packet_from_the_artnet_port(tmp_path, pi, lab, node_is_first, bound, to):
    @contextlib.contextmanager
    def script():
        with lab.node.entered():
            sender = StupidArtnet(to, 1, broadcast=True, source_address=(bound, 6454))
        with contextlib.closing(sender):
            yield sender

    with node_and_desk(tmp_path, pi, lab, script(), node_is_first) as sender:
        sender.set_rgb(1, 1, 2, 3)
        sender.show()
        wait_for(lambda: shows(pi, [1, 2, 3, 0, 0, 0]))


@either_order
@pytest.mark.parametrize("own_ip", [NODE_IP, LOOPBACK])
def test_qlcplus_sends_artnet(tmp_path, pi, lab, node_is_first, own_ip):
    (tmp_path / "scene.qxw").write_text(
        workspace_with_a_scene("ArtNet", [[1, 2, 3]]).replace(DESK_IP, own_ip)
    )

    @contextlib.contextmanager
    def qlcplus():
        with running_qlcplus(lab.node, tmp_path / "scene.qxw", tmp_path / "home"):
            sockets = [*lab.node.prefix, "ss", "-Hulnp", "sport = 6454"]
            wait_for(lambda: "qlcplus" in subprocess.check_output(sockets, text=True))
            yield

    with node_and_desk(
        tmp_path, pi, lab, qlcplus(), node_is_first, PATCH | {"inputs": {"artnet": {"offset": 1}}}
    ):
        wait_for(lambda: shows(pi, [1, 2, 3, 0, 0, 0]))


def test_a_named_interface_hears_a_script_that_sends_to_its_address(tmp_path, pi, lab):
    patch = PATCH | {"inputs": {"sacn": {"interface": "n0"}}}
    with node_and_desk(tmp_path, pi, lab, python_sacn(lab), node_is_first=True, patch=patch) as sender:
        send_sacn(sender, 1, 7, NODE_IP)
        wait_for(lambda: shows(pi, [7, 7, 7, 0, 0, 0]))


@either_order
@pytest.mark.parametrize("plugin", ["artnet", "e131"])
def test_ola_finds_the_node_and_drives_it(tmp_path, pi, lab, node_is_first, plugin):
    with node_and_desk(tmp_path, pi, lab, running_ola(lab.node, plugin, NODE_IP), node_is_first) as ola:
        ola.call("ola_patch -d 1 -p 0 -u 1")
        # OLA does not repeat its levels, and it sends Art-Net only once its poll has been answered.
        wait_for(lambda: ola.call("ola_set_dmx -u 1 -d 9,8,7") or shows(pi, [9, 8, 7, 0, 0, 0]))


@either_order
def test_a_ddp_script_that_has_the_port_lights_the_node_and_is_answered(tmp_path, pi, lab, node_is_first):
    patch = PATCH | {"name": "left", "inputs": {"ddp": {}}}
    with node_and_desk(tmp_path, pi, lab, sharing(lab, "", 4048), node_is_first, patch) as script:
        script.sendto(packets.ddp(0, range(6), push=True), (LOOPBACK, 4048))
        wait_for(lambda: shows(pi, range(6)))
        script.sendto(packets.ddp(0, [], flags=0x02, destination=251), (LOOPBACK, 4048))
        assert json.loads(script.recv(999)[10:])["status"]["mod"] == "left"


def test_a_second_node_is_refused_and_doctor_is_content_while_a_script_shares_the_port(tmp_path, pi, lab):
    with node_and_desk(tmp_path, pi, lab, python_sacn(lab), node_is_first=False):
        with RunningNode(tmp_path / "second", PATCH, "--simulate", namespace=lab.node, ready=False) as second:
            assert second.process.wait(60) == 1
        assert "UDP port 5568 for sACN is in use by another pixelnode" in second.log
        command = [*lab.node.prefix, PIXELNODE, "doctor", "--json", tmp_path / "patch.yaml"]
        findings = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)["findings"]
        assert [each["level"] for each in findings if each["kind"] == "port"] == ["ok", "ok"]


@contextlib.contextmanager
def sharing(lab, address, port):
    with udp(lab.node) as sock:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        sock.bind((address, port))
        yield sock


@contextlib.contextmanager
def listening(lab, interface=None):
    with lab.node.entered():
        listener = Listener("sacn", SacnInput(interface=interface) if interface else SacnInput())
        listener.follow_addresses(read_interfaces())
    with contextlib.closing(listener):
        yield listener


def read_until(listener, count):
    """Return the datagrams that the listener hands on, once there are that many."""
    datagrams = []

    def keep(batch):
        datagrams.extend(map(batch.datagram, range(len(batch.sizes))))

    deadline_s = time.monotonic() + 20
    while (listener.group.read(keep) or len(datagrams) < count) and time.monotonic() < deadline_s:
        pass
    return datagrams


@pytest.mark.parametrize(
    ("first", "second", "is_refused"),
    [(None, None, True), (None, "n0", True), ("n0", None, True), ("n0", "n0", True), ("n0", "lo", False)],
)
def test_two_nodes_may_have_one_port_only_on_two_interfaces(lab, first, second, is_refused):
    outcome = (
        pytest.raises(MachineError, match="another pixelnode") if is_refused else contextlib.nullcontext()
    )
    with listening(lab, first), outcome, listening(lab, second):
        pass
    with listening(lab, second) as listener:
        assert listener.port == SACN_PORT


@pytest.mark.parametrize("bound", ["", LOOPBACK, NODE_IP])
def test_every_kind_of_packet_arrives_exactly_once(lab, bound):
    lab.node.ip("link add n1 up type veth peer name n2")
    lab.node.ip("addr add 192.168.1.9/24 dev n1")
    lab.desk.ip("route add default dev d0")
    common = [NODE_IP, "192.168.1.9", BROADCAST_IP, "255.255.255.255", "239.255.0.1"]
    with listening(lab) as listener, sharing(lab, bound, SACN_PORT) as script:
        membership = socket.inet_aton("239.255.0.1") + socket.inet_aton(NODE_IP)
        script.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        sent = []
        for side, destinations in ((lab.node, [*common, LOOPBACK, "127.0.1.1"]), (lab.desk, common)):
            with udp(side) as desk:
                desk.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
                for destination in destinations:
                    sent.append(f"{side.name} to {destination}".encode())
                    desk.sendto(sent[-1], (destination, SACN_PORT))
        assert sorted(read_until(listener, len(sent))) == sorted(sent)
        assert listener.packets == len(sent)


@pytest.mark.parametrize("is_read_meanwhile", [False, True])
@pytest.mark.parametrize("unicasts_a_broadcast", [1, 5, 20, 64, 150])
def test_unicast_and_broadcast_keep_their_order(lab, unicasts_a_broadcast, is_read_meanwhile):
    """They arrive on two sockets, and a desk's sync must stay behind the levels that it releases."""
    sent = [number.to_bytes(2, "big") for number in range(2000)]

    def send():
        for number, datagram in enumerate(sent, 1):
            is_broadcast = number % (unicasts_a_broadcast + 1) == 0
            desk.sendto(datagram, ("127.255.255.255" if is_broadcast else LOOPBACK, SACN_PORT))

    with listening(lab) as listener, udp(lab.node) as desk:
        desk.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        wait_until_packets_are_stamped_on_arrival(listener, desk)
        sender = threading.Thread(target=send)
        sender.start()
        if not is_read_meanwhile:
            sender.join()
        received = read_until(listener, len(sent))
        sender.join()
    assert received == sent


def wait_until_packets_are_stamped_on_arrival(listener, desk):
    """Linux turns timestamps on a moment after it is asked to. Until then it stamps packets when read."""

    def is_stamped():
        times_s = []
        desk.sendto(b"probe", (LOOPBACK, SACN_PORT))
        time.sleep(0.02)
        read_s = time.monotonic()
        listener.group.read(lambda batch: times_s.extend(batch.times_s))
        return times_s[-1] < read_s - 0.015

    wait_for(is_stamped)


def test_overflows_are_counted_on_every_socket_and_outlast_an_address(lab):
    sent = 10_000
    with listening(lab) as listener, udp(lab.node) as desk:
        for _ in range(sent):
            desk.sendto(bytes(1400), (NODE_IP, SACN_PORT))
        lost = listener.overflows()
        assert 0 < lost == sent - len(read_until(listener, sent - lost))
        lab.node.ip("addr flush dev n0")
        with lab.node.entered():
            listener.follow_addresses(read_interfaces())
        assert listener.overflows() == lost


def test_on_other_systems_one_socket_is_read_and_the_bind_refuses_a_second_node(lab, monkeypatch):
    monkeypatch.setattr("pixelnode.node.network.listener.LINUX", False)
    with listening(lab) as listener, udp(lab.node) as desk:
        desk.sendto(b"packet", (LOOPBACK, SACN_PORT))
        assert read_until(listener, 1) == [b"packet"]
        with pytest.raises(MachineError, match="is in use by"), listening(lab):
            pass
