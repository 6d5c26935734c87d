"""The real python-sacn and stupidArtnet light the virtual Pi's pins from another network namespace.

Both libraries open their socket in their constructor, so a sender that is made in the desk's namespace
stays there, whichever thread sends.
"""

import contextlib
import re
import subprocess
import sys
import time

import pytest
import sacn
import yaml
from stupidArtnet import StupidArtnet

from tests.monitor.monitored import MonitoredNode
from tests.support.commands import REPOSITORY, wait_for
from tests.support.desks import shows, strip
from tests.support.lab import NODE_IP, Lab
from tests.support.node import RunningNode

UNIVERSES = (1, 2, 3, 4)
# No source may time out within a test, however slow the machine is.
NEVER_S = 3600


@pytest.fixture
def lab():
    with Lab() as lab:
        # By default python-sacn broadcasts to 255.255.255.255, and its thread dies if that has no route.
        lab.desk.ip("route add default dev d0")
        yield lab


@pytest.fixture
def node(tmp_path, pi, lab):
    """The node has one pixel on each universe, and it goes black when a desk ends its streams."""
    fixture = {"pixels": 1, "universe": 1, "repeat": {"count": len(UNIVERSES), "universe_step": 1}}
    patch = {
        "web": {"port": 8512},
        "inputs": {"sacn": {"timeout": NEVER_S}, "artnet": {"timeout": NEVER_S}},
        "on_loss": "blackout",
        "outputs": [strip() | {"fixtures": [fixture]}],
    }
    with MonitoredNode(tmp_path, patch, pi, lab.node) as node:
        yield node


def color(look, universe):
    """Red says which look a pixel belongs to, and green says which universe it came from."""
    return look, universe, 255 - look


def wait_for_looks(pi, looks):
    """Wait until the first universes show these looks, and the other universes are black."""
    levels = [level for universe, look in enumerate(looks, 1) for level in color(look, universe)]
    wait_for(lambda: shows(pi, bytes(levels).ljust(3 * len(UNIVERSES), b"\0")))


def looks_on_the_pins(pi):
    """Return each frame as its universes' looks. A universe that is still black has look 0."""
    return [tuple(frame.data[::3]) for frame in pi.frames()]


def sources_of(node):
    return [source for universe in node.status()["universes"] for source in universe["sources"]]


def sync_states(node):
    return [source["sync"] for source in sources_of(node)]


@contextlib.contextmanager
def python_sacn(lab, multicast, manual_flush=False):
    with lab.desk.entered():
        sender = sacn.sACNsender()
    sender.manual_flush = manual_flush
    for universe in UNIVERSES:
        sender.activate_output(universe)
        sender[universe].multicast = multicast
        sender[universe].destination = NODE_IP
    sender.start()
    try:
        yield sender
    finally:
        sender.stop()


def set_sacn_look(sender, look):
    for universe in UNIVERSES:
        sender[universe].dmx_data = color(look, universe)


def end_sacn_streams(sender, pi):
    for universe in UNIVERSES:
        sender.deactivate_output(universe)
    wait_for(lambda: shows(pi, bytes(3 * len(UNIVERSES))))


@pytest.mark.parametrize("multicast", [False, True], ids=["unicast", "multicast"])
def test_python_sacn_with_its_default_settings(pi, lab, node, multicast):
    with python_sacn(lab, multicast) as sender:
        for look in (1, 2, 3):
            set_sacn_look(sender, look)
            wait_for_looks(pi, [look] * 4)
        # The library sends only the universe that changed, and the others must keep their look.
        sender[3].dmx_data = color(4, 3)
        wait_for_looks(pi, [3, 3, 4, 3])
        wait_for(lambda: sync_states(node) == ["none"] * 4)
        end_sacn_streams(sender, pi)


@pytest.mark.parametrize("multicast", [False, True], ids=["unicast", "multicast"])
def test_python_sacn_with_sync(pi, lab, node, multicast):
    with python_sacn(lab, multicast, manual_flush=True) as sender:
        # The sync packet always goes by multicast, to a group that the node joins once the data has named it.
        set_sacn_look(sender, 1)
        wait_for(lambda: sender.flush() or sync_states(node) == ["synced"] * 4)
        wait_for_looks(pi, [1] * 4)
        frames_before_sync = len(pi.frames())
        for look in range(2, 12):
            set_sacn_look(sender, look)
            sender.flush()
            wait_for_looks(pi, [look] * 4)
        assert set(looks_on_the_pins(pi)[frames_before_sync:]) <= {(look,) * 4 for look in range(1, 12)}
        end_sacn_streams(sender, pi)


@contextlib.contextmanager
def stupid_artnet(lab, universes, **settings):
    """The library needs one sender for each universe, and each sender has a socket of its own."""
    with lab.desk.entered():
        senders = [StupidArtnet(NODE_IP, universe, **settings) for universe in universes]
    try:
        yield senders
    finally:
        for sender in senders:
            sender.stop()
            sender.close()


def set_artnet_look(senders, look):
    for sender in senders:
        sender.set_rgb(1, *color(look, sender.universe))


@pytest.mark.parametrize(
    ("settings", "sync_state"), [({}, "none"), ({"artsync": True}, "synced")], ids=["default", "sync"]
)
class TestStupidArtnet:
    def test_a_look_that_is_sent_only_once_is_shown(self, pi, lab, node, settings, sync_state):
        with stupid_artnet(lab, UNIVERSES, **settings) as senders:
            for look in range(1, 11):
                set_artnet_look(senders, look)
                for sender in senders:
                    sender.show()
                wait_for_looks(pi, [look] * 4)
            set_artnet_look(senders[2:3], 11)
            senders[2].show()
            wait_for_looks(pi, [10, 10, 11, 10])
            wait_for(lambda: [source["packets"] for source in sources_of(node)] == [10, 10, 11, 10])
            # Sync lapses while the script rests, so the script sends again each time that it asks.
            wait_for(lambda: senders[0].show() or sync_states(node) == [sync_state] * 4)

    def test_each_universe_is_sent_by_a_thread_of_its_own(self, pi, lab, node, settings, sync_state):
        with stupid_artnet(lab, UNIVERSES, **settings) as senders:
            for sender in senders:
                sender.start()
            for look in (1, 2, 3):
                set_artnet_look(senders, look)
                wait_for_looks(pi, [look] * 4)
            wait_for(lambda: sync_states(node) == [sync_state] * 4)


@pytest.mark.parametrize("fps", [14, 19])
def test_two_stupid_artnet_senders_that_each_send_a_sync_3_ms_apart(pi, lab, node, fps):
    """A busy machine stretches the 3 ms at will, so this test cannot say how many frames may be torn."""
    last_look = 30
    with stupid_artnet(lab, (1, 2), artsync=True) as (first, second):
        for look in range(1, last_look + 1):
            set_artnet_look((first, second), look)
            first.show()
            time.sleep(0.003)
            second.show()
            time.sleep(1 / fps - 0.003)
    wait_for_looks(pi, [last_look] * 2)
    wait_for(lambda: [source["packets"] for source in sources_of(node)] == [last_look] * 2)
    shown = [looks[:2] for looks in looks_on_the_pins(pi)]
    assert shown == sorted(shown), "the pins went back to an older look"
    # Every frame on the pins is a state that one of the sync packets released.
    assert {first_look - second_look for first_look, second_look in shown} <= {0, 1}


MANUAL = (REPOSITORY / "docs/desks.md").read_text()
# The manual's scripts have these addresses in them.
MANUAL_DESK_IP = "192.0.2.10"
MANUAL_NODE_IP = "192.0.2.20"


def block_of_the_manual(heading, language):
    section = re.search(rf"^#+ {heading}\n(.*?)^##", MANUAL, re.DOTALL | re.MULTILINE)[1]
    (block,) = re.findall(rf"```{language}\n(.*?)```", section, re.DOTALL)
    return block


@pytest.mark.parametrize("library", ["python-sacn", "stupidArtnet"])
def test_the_manuals_script_lights_the_manuals_patch(tmp_path, pi, library):
    script = tmp_path / "fade.py"
    script.write_text(block_of_the_manual(library, "python"))
    patch = yaml.safe_load(block_of_the_manual("Your own Python script", "yaml")) | {"web": False}
    with Lab() as lab:
        # A stage network often has no router, so the scripts must work with no route but their subnet's.
        lab.desk.ip("route del 239.255.0.0/16")
        lab.desk.ip(f"addr add {MANUAL_DESK_IP}/24 dev d0")
        lab.node.ip(f"addr add {MANUAL_NODE_IP}/24 dev n0")
        with RunningNode(tmp_path, patch, pi=pi, namespace=lab.node):
            done = subprocess.run(
                [*lab.desk.prefix, sys.executable, script], capture_output=True, text=True, check=False
            )
            # stupidArtnet prints its errors and carries on.
            assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
            # The patch's WS2812 LEDs take green first, then red and blue.
            wait_for(lambda: shows(pi, [0, 100, 0] * 170 + [0, 0, 100] * 130))
