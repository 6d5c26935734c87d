"""A running node names the cause of a fault, and its cure works. The networks are namespaces."""

import signal
import socket

import pytest
import sacn

from tests.monitor.monitored import MonitoredNode, with_monitor
from tests.support.commands import wait_for
from tests.support.desks import repeating, shows, strip, udp
from tests.support.lab import DESK_IP, Lab
from tests.support.packets import art_dmx, sacn_discovery

PATCH = {"web": {"port": 8512}, "outputs": [strip(pixels=1)]}


def advice(node, kind):
    return " ".join(
        f"{each['text']} {each['fix']}" for each in node.status()["findings"] if each["kind"] == kind
    )


def set_address(side, device, address):
    side.ip(f"addr flush dev {device}")
    side.ip(f"addr add {address} dev {device}")


@pytest.mark.parametrize("first_byte", [2, 10])
def test_a_mask_that_misses_artnets_broadcasts(tmp_path, pi, first_byte):
    with Lab() as lab, udp(lab.desk) as desk:
        set_address(lab.desk, "d0", f"{first_byte}.0.0.10/8")
        set_address(lab.node, "n0", f"{first_byte}.0.0.5/24")
        desk.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        broadcast = f"{first_byte}.255.255.255"
        with (
            MonitoredNode(tmp_path, PATCH, pi, lab.node) as node,
            repeating(lambda _: desk.sendto(art_dmx(1, [7] * 3), (broadcast, 6454))),
        ):
            assert f"misses Art-Net that is broadcast to {broadcast}" in advice(node, "silent")
            assert f"give the node the address {first_byte}.0.0.5/8" in advice(node, "silent")
            set_address(lab.node, "n0", f"{first_byte}.0.0.5/8")
            wait_for(lambda: shows(pi, [7] * 3))


@pytest.mark.parametrize(
    ("addresses", "inputs"),
    [
        (["2.0.0.5/8"], {"artnet": {}}),
        (["2.0.0.5/24", "2.0.0.6/8"], {"artnet": {}}),
        (["192.168.1.5/24"], {"artnet": {}}),
        (["2.0.0.5/24"], {"sacn": {}}),
        (["2.0.0.5/24"], {"artnet": {"interface": "lo"}}),
    ],
)
def test_a_mask_that_cannot_be_the_cause_is_not_named(tmp_path, addresses, inputs):
    with Lab() as lab:
        lab.node.ip("addr flush dev n0")
        for address in addresses:
            lab.node.ip(f"addr add {address} dev n0")
        with MonitoredNode(tmp_path, PATCH | {"inputs": inputs}, namespace=lab.node) as node:
            assert "Check the cable" in advice(node, "silent")
            assert "mask" not in advice(node, "silent")


def test_python_sacn_multicasts_another_universe(tmp_path):
    with Lab() as lab, MonitoredNode(tmp_path, PATCH, namespace=lab.node) as node:
        with lab.desk.entered():
            sender = sacn.sACNsender(bind_address=DESK_IP, source_name="FOH")
        sender.activate_output(5)
        sender[5].multicast = True
        sender.start()
        try:
            wait_for(lambda: f'"FOH" at {DESK_IP} announces sACN universe 5.' in advice(node, "silent"))
        finally:
            sender.stop()


def test_the_standards_discovery_group_is_joined(tmp_path):
    """python-sacn broadcasts its list, but the standard has desks multicast it."""
    with (
        Lab() as lab,
        MonitoredNode(tmp_path, PATCH, namespace=lab.node) as node,
        udp(lab.desk) as desk,
        repeating(lambda _: desk.sendto(sacn_discovery([5, 6]), ("239.255.250.214", 5568)), 0.2),
    ):
        wait_for(lambda: "announces sACN universes 5-6." in advice(node, "silent"))


def test_onboard_audio_is_named_for_as_long_as_the_patch_uses_pwm(tmp_path, pi):
    (pi.root / "proc").mkdir(exist_ok=True)
    (pi.root / "proc/modules").write_text("snd_bcm2835 24576 0 - Live 0x0\n")
    with MonitoredNode(tmp_path, with_monitor({"outputs": [strip(18), strip(13)]}), pi) as node:
        text = wait_for(lambda: advice(node, "audio"))
        assert text.count("Onboard audio is on and shares PWM") == 1
        assert "dtparam=audio=off" in text
        node.wait_for_log("Nothing has arrived")  # The findings have now been logged.
        assert node.log.lower().count("onboard audio is on") == 1
        node.write(node.patch | {"outputs": [strip(21)]})
        node.process.send_signal(signal.SIGHUP)
        wait_for(lambda: not advice(node, "audio"))
