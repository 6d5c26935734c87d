"""`pixelnode find` against real Avahi, with the role's announcement, on a switch between namespaces."""

import json
import subprocess
import threading
from contextlib import ExitStack, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from jinja2 import Template

from pixelnode import __version__
from tests.support.browser import checked_page, chromium
from tests.support.commands import pixelnode, require, wait_for
from tests.support.hosts.playbook import DEPLOY
from tests.support.hosts.stage import strip
from tests.support.lab import Lab
from tests.support.node import RunningNode

pytestmark = pytest.mark.xdist_group("find")
ANNOUNCEMENT = Template((DEPLOY / "roles/pixelnode/templates/avahi.service.j2").read_text())
ADDRESSES = {"left": "10.77.0.2/24", "right": "10.77.0.3/24", "far": "2.0.0.5/8"}
TRICK = "[red]\x1b[2J<b>\n"
STRANGERS = {
    8601: {"healthy": False, "faults": [TRICK], "name": TRICK * 100, "version": 7},
    8602: ["no", "node"],
}


def service(name, port, text="path=/"):
    return (
        f"<service-group><name>{name}</name><service><type>_pixelnode._tcp</type><port>{port}</port>"
        f"<txt-record>{text}</txt-record></service></service-group>"
    )


@contextmanager
def avahi(folder, namespace, services):
    """With a /run and a folder of services of its own. The folder's name is the host's."""
    (folder / "services").mkdir(parents=True)
    for number, text in enumerate(services):
        (folder / f"services/{number}.service").write_text(text)
    (folder / "avahi.conf").write_text(f"[server]\nhost-name={folder.name}\nenable-dbus=no\n")
    script = (
        "mount -t tmpfs none /run && mount --bind services /etc/avahi/services && "
        "exec avahi-daemon --file=$PWD/avahi.conf --no-drop-root --no-chroot --no-rlimits"
    )
    with (folder / "log").open("wb") as log:
        command = [*namespace.prefix, "unshare", "--mount", "sh", "-c", script]
        daemon = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
    try:
        yield lambda: (folder / "log").read_text().count("successfully established") >= len(services)
    finally:
        daemon.terminate()
        daemon.wait(10)


class Stranger(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(STRANGERS[self.server.server_port]).encode())


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    require("avahi-daemon", "unshare", root=True)
    folder = tmp_path_factory.mktemp("find")
    with ExitStack() as stack:
        one, two = (stack.enter_context(Lab(connected=False)) for _ in range(2))
        laptop, pis = one.desk, dict(zip(ADDRESSES, (one.node, two.node, two.desk), strict=True))
        laptop.ip("link add switch type bridge mcast_snooping 0")
        laptop.ip("addr add 10.77.0.1/24 dev switch")
        laptop.ip("link set switch up")
        for name, pi in pis.items():
            laptop.ip(f"link add {name} type veth peer name eth0 netns {pi.name}")
            laptop.ip(f"link set {name} master switch up")
            pi.ip(f"addr add {ADDRESSES[name]} dev eth0")
            pi.ip("link set eth0 up")
        # As on Trixie, which drops IPv4 from a sender that it has no route to.
        subprocess.run([*pis["far"].prefix, "sysctl", "-qw", "net.ipv4.conf.all.rp_filter=2"], check=True)
        for name, port in (("left", 8512), ("right", 80)):
            patch = strip(18) | {"name": f"stage-{name}", "web": {"host": "0.0.0.0", "port": port}}
            stack.enter_context(RunningNode(folder / name, patch, "--simulate", namespace=pis[name]))
        for port in STRANGERS:
            with pis["right"].entered():
                server = stack.enter_context(ThreadingHTTPServer(("0.0.0.0", port), Stranger))
            threading.Thread(target=server.serve_forever).start()
            stack.callback(server.shutdown)
        services = {
            "left": [ANNOUNCEMENT.render(pixelnode_monitor_port=8512)],
            "right": [
                ANNOUNCEMENT.render(pixelnode_monitor_port=80),
                service("odd", 8601),
                service("printer", 8602),
                service("[bold]stopped", 8603, "address=javascript:alert(1)"),
            ],
            "far": [ANNOUNCEMENT.render(pixelnode_monitor_port=8512, pixelnode_static_address="2.0.0.5/8")],
        }
        ready = [stack.enter_context(avahi(folder / name, pis[name], services[name])) for name in pis]
        wait_for(lambda: all(is_ready() for is_ready in ready))
        yield pis | {"laptop": laptop}


def find(namespace, *options):
    with namespace.entered():
        done = pixelnode("find", *options)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def find_all(namespace):
    """On a busy machine an answer may come too late for one search."""

    def search():
        nodes = {node["url"]: node for node in json.loads(find(namespace, "--json"))["nodes"]}
        answered = sum(node["version"] is not None for node in nodes.values())
        return (len(nodes), answered) == (6, 2) and nodes

    return wait_for(search)


@pytest.fixture(scope="module")
def found(network):
    return find_all(network["laptop"])


def test_two_nodes_are_listed_by_their_patches_names(found):
    for name, address, port in (("stage-left", "10.77.0.2", 8512), ("stage-right", "10.77.0.3", 80)):
        assert found[f"http://{address}:{port}/"] == {
            "name": name,
            "address": address,
            "url": f"http://{address}:{port}/",
            "healthy": True,
            "note": None,
            "version": __version__,
            "in_other_subnet": False,
            "is_this_computer": False,
        }


def test_a_node_in_another_subnet_is_pointed_out(found):
    node = found["http://2.0.0.5:8512/"]
    assert (node["name"], node["healthy"], node["in_other_subnet"]) == ("far", None, True)
    assert node["note"] == (
        "It is in another subnet than this computer (10.77.0.1/24); "
        "to reach it, give this computer an address near 2.0.0.5."
    )


@pytest.mark.parametrize(("name", "port"), [("printer", 8602), ("[bold]stopped", 8603)])
def test_an_announcement_without_a_node_behind_it_has_no_health(found, name, port):
    node = found[f"http://10.77.0.3:{port}/"]
    assert (node["name"], node["healthy"]) == (name, None)
    assert "does not answer" in node["note"]


def test_what_a_node_says_is_cleaned_and_cut(found):
    node, cleaned = found["http://10.77.0.3:8601/"], "[red]\ufffd[2J<b>\ufffd"
    assert node["name"] == (cleaned * 100)[:200]
    assert (node["healthy"], node["note"], node["version"]) == (False, f"It reports: {cleaned}.", None)


def test_the_table_shows_health_and_notes_as_plain_text(network):
    wanted = [
        "stage-left 10.77.0.2 healthy http://10.77.0.2:8512/",
        "far 2.0.0.5 other subnet http://2.0.0.5:8512/",
        "[bold]stopped 10.77.0.3 no answer http://10.77.0.3:8603/",
        "far: It is in another subnet",
    ]

    def whole_table():
        text = " ".join(find(network["laptop"]).split())
        return all(row in text for row in wanted) and text

    assert "\x1b" not in wait_for(whole_table)


def test_the_page_links_to_what_was_found_and_keeps_names_as_text(network, found):
    with chromium(network["laptop"]) as browser, checked_page(browser) as page:
        page.route("**/api/nodes", lambda route: route.fulfill(json={"nodes": list(found.values())}))
        page.goto("http://10.77.0.2:8512/")
        page.get_by_text("Other nodes").click()
        page.locator("#nodes").get_by_text("It is in another subnet").wait_for()
        assert (page.locator("#nodes a").count(), page.locator("#nodes b").count()) == (6, 0)
        page.get_by_role("link", name="stage-right").click()
        page.get_by_role("heading", name="stage-right").wait_for()


def test_a_node_shares_the_port_with_its_own_avahi_and_knows_itself(network):
    own = [node["name"] for node in find_all(network["left"]).values() if node["is_this_computer"]]
    assert own == ["stage-left"]


def test_no_node_and_no_network_are_not_errors():
    with Lab() as lab:
        assert json.loads(find(lab.desk, "--json")) == {"nodes": []}
    with Lab(connected=False) as lab:
        assert find(lab.desk).startswith("No node was found.")
