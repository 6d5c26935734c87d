"""The role's network script against the real NetworkManager, over ssh, with a DHCP server on the desk."""

import json
import shlex
import shutil
from ipaddress import IPv4Interface

import pytest

from tests.support.commands import wait_for
from tests.support.hosts.images import run
from tests.support.hosts.playbook import DEPLOY
from tests.support.lab import DESK_IP, NODE_IP

pytestmark = pytest.mark.timeout(600)
LEASE, FIRST, SECOND = f"{NODE_IP}/24", "2.0.0.5/8", "2.0.0.6/8"
BEHIND_THE_ROUTER = "192.0.2.9"


@pytest.fixture(scope="module")
def is_managed():
    return True


@pytest.fixture(scope="module")
def node(blank):
    shutil.copytree(DEPLOY / "roles/pixelnode/files", blank.target.path("/srv/role"))
    for address in ("2.0.0.1/8", "169.254.0.1/16", f"{BEHIND_THE_ROUTER}/32"):
        blank.lab.desk.ip(f"address add {address} dev d0")
    return blank


def attempt(node, wanted, by=None, source=None, **wishes):
    wishes = {"address": wanted, "interface": "", "link_local": True, "dry_run": False} | wishes
    return node.target.ssh(f"python3 /srv/role/network.py {shlex.quote(json.dumps(wishes))}", by, source)


def give(node, wanted, by=None, **wishes):
    done = attempt(node, wanted, by, **wishes)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def addresses(node, link_local=False):
    rows = run(["ip", "-n", node.lab.node.name, "-4", "-oneline", "address", "show", "n0"]).splitlines()
    found = (row.split()[3] for row in rows)
    return {each for each in found if IPv4Interface(each).is_link_local == link_local}


@pytest.mark.parametrize(
    "text",
    ["2.0.0.5", "2.0.0.0/8", "2.255.255.255/8", "2.0.0.256/8", "127.0.0.5/8", "239.0.0.1/8", "fd00::1/64"],
)
def test_what_is_no_address_for_a_node_is_refused(node, text):
    assert f"{text!r} is not an address that a node can have" in attempt(node, text).stderr


@pytest.mark.parametrize(
    ("wanted", "wishes", "reason"),
    [
        (f"{DESK_IP}/24", {}, "is the address of a computer that is logged in here"),
        ("192.0.2.5/24", {"source": BEHIND_THE_ROUTER}, f"could no longer answer {BEHIND_THE_ROUTER}"),
        (FIRST, {"interface": "eth7"}, "There is no wired port eth7 for the address. This Pi has: n0."),
    ],
)
def test_an_address_that_would_lock_ansible_out_or_has_no_port_is_refused(node, wanted, wishes, reason):
    before = addresses(node)
    assert reason in attempt(node, wanted, **wishes).stderr
    assert addresses(node) == before


def test_the_static_address_comes_beside_the_lease_and_stays_until_it_is_taken_away(node):
    give(node, "none")
    assert give(node, FIRST, dry_run=True)["changed"]
    assert addresses(node) == {LEASE}
    assert give(node, "2.0.0.5/255.0.0.0")["static"] == FIRST
    assert addresses(node) == {LEASE, FIRST}
    assert [give(node, again)["changed"] for again in (FIRST, "")] == [False, False]
    assert give(node, "none")["changed"]
    wait_for(lambda: addresses(node) == {LEASE})


def test_the_address_that_ansible_comes_by_stays_until_it_comes_by_another(node):
    give(node, FIRST)
    [note] = give(node, SECOND, by="2.0.0.5")["notes"]
    assert note.startswith(f"{FIRST} stays for now")
    assert addresses(node) == {LEASE, FIRST, SECOND}
    assert give(node, SECOND, by="2.0.0.6")["notes"] == []
    wait_for(lambda: addresses(node) == {LEASE, SECOND})
    assert give(node, "2.0.0.6/16", by="2.0.0.6")["notes"] == []
    wait_for(lambda: addresses(node) == {LEASE, "2.0.0.6/16"})


def test_an_address_of_the_owners_is_never_taken_away(node):
    profile = "'Wired connection 1'"
    node.target.ssh(
        f"nmcli connection modify {profile} +ipv4.addresses 10.9.0.1/24 && nmcli device reapply n0"
    )
    give(node, "10.9.0.1/24")
    give(node, "none")
    assert node.target.ssh(f"nmcli -g ipv4.addresses connection show {profile}").stdout == "10.9.0.1/24\n"
    node.target.ssh(f"nmcli connection modify {profile} ipv4.addresses '' && nmcli device reapply n0")


def test_a_port_without_a_cable_gets_its_address_when_one_is_plugged_in(node):
    node.lab.desk.ip(f"link add d1 type veth peer name n1 netns {node.lab.node.name}")
    wait_for(lambda: "n1:unavailable" in node.target.ssh("nmcli -g DEVICE,STATE device").stdout)
    notes = give(node, "10.8.0.5/24", interface="n1")["notes"]
    assert notes == ["10.8.0.5/24 is not in use yet: it comes when n1 has a cable."]
    node.lab.desk.ip("link set d1 up")
    wait_for(lambda: "10.8.0.5/24" in node.target.ssh("ip address show n1").stdout)
    give(node, "none", interface="n0")
    node.lab.desk.ip("link delete d1")


def test_without_dhcp_it_boots_with_both_addresses_and_takes_a_lease_that_comes_later(node):
    give(node, FIRST)
    node.dhcp.stop()
    node.target.reboot(address="2.0.0.5")
    [link_local] = wait_for(lambda: addresses(node, link_local=True), 40)
    assert addresses(node) == {FIRST}
    timeout = node.target.ssh("journalctl --boot --unit=NetworkManager", "2.0.0.5").stdout
    assert "beginning transaction (no timeout)" in timeout
    node.dhcp.start()
    # As when a laptop is plugged straight into the node.
    assert give(node, SECOND, by=link_local.partition("/")[0])["changed"]
    wait_for(lambda: addresses(node) == {SECOND, LEASE}, 90)
    wait_for(lambda: addresses(node, link_local=True) == {link_local})
