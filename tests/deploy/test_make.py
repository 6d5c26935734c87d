"""`make install` in a clone on the Pi, edits on the node, `make deploy` from the desk, and `make uninstall`.

The tests follow one Pi through its life, and each leaves a running node for the next. Each runs alone too.
"""

import json
import shutil

import pytest
import yaml

from pixelnode import __version__
from tests.support.commands import REPOSITORY, pixelnode, require, wait_for
from tests.support.fseq import fseq
from tests.support.hosts import target_image
from tests.support.hosts.images import run
from tests.support.hosts.playbook import MAKE_DEPLOY, Outcome
from tests.support.hosts.stage import strip
from tests.support.hosts.target import USER
from tests.support.http import bearer, request
from tests.support.lab import NODE_IP
from tests.support.pi.firmware import STOCK_CMDLINE, STOCK_CONFIG

pytestmark = pytest.mark.timeout(900)
CLONE = f"/home/{USER}/pixelnode"
PATCH, WAITING = "/etc/pixelnode/patch.yaml", "/etc/pixelnode/patch.waiting.yaml"
EDITABLE = {"web": {"edit": True}}


@pytest.fixture(scope="module")
def is_managed():
    return True


@pytest.fixture(scope="module")
def stage(blank):
    require("make")
    target = blank.target
    blank.new_card = blank.card()
    for wheels in (blank.wheelhouse, target_image.installer_wheels()):
        shutil.copytree(wheels, target.path("/srv/index"), dirs_exist_ok=True)
    target.path(CLONE).mkdir()
    for name in ("Makefile", "pyproject.toml", "README.md", ".gitignore", "pixelnode", "mappings", "deploy"):
        run(["cp", "--recursive", REPOSITORY / name, target.path(CLONE)])
    own = ("build_packages", "environment", "watchdog_seconds", "settle_seconds")
    variables = {f"pixelnode_{name}": blank.variables[f"pixelnode_{name}"] for name in own}
    target.write(f"{CLONE}/deploy/host_vars/localhost.yml", yaml.safe_dump(variables))
    target.ssh(f"chown --recursive {USER}: {CLONE}")
    # The index is there for the first run alone, like the internet.
    target.write("/etc/pip.conf", "[global]\nno-index = true\nfind-links = /srv/index\n")
    blank.first_run = make(blank, "install")
    target.path("/etc/pip.conf").unlink()
    shutil.rmtree(target.path("/srv/index"))
    # The desk deploys the release that the Pi has.
    wheel = next(target.path(f"{CLONE}/dist").iterdir())
    blank.variables |= {"pixelnode_wheel": str(wheel), "pixelnode_wheelhouse": ""}
    return blank


def make(stage, arguments):
    outcome = Outcome(stage.target.ssh(f"cd {CLONE} && make {arguments} 2>&1", as_root=False))
    assert outcome.succeeded, outcome.output
    return outcome


def token(stage):
    return stage.target.read("/etc/pixelnode/token").strip()


def save(stage, change):
    """As the page does. Returns the new text, and the answer."""
    place, headers = (NODE_IP, 8512), bearer(token(stage))
    old = request(place, "GET", "/api/patch", None, headers, stage.lab.desk)
    assert old.status == 200, old.text
    new, headers = change(old.text), headers | {"If-Match": old.headers["ETag"]}
    assert new != old.text
    return new, request(place, "PUT", "/api/patch", new.encode(), headers, stage.lab.desk)


def save_a_comment(stage, comment):
    text, answer = save(stage, lambda text: f"# {comment}\n{text}")
    assert answer.status == 200, answer.text
    return text


def wait_for_first_pixel(stage, line, pixel):
    stage.wait_for_light(lambda: [frame.data[:3] for frame in stage.target.pi.frames(line)[-1:]], [pixel])


def test_one_command_lights_an_example_and_prints_the_page_and_its_token(stage):
    for words in (
        "http://stage.local:8512/",
        f"http://{NODE_IP}:8512/",
        "A REBOOT IS DUE. Run `sudo reboot`",
    ):
        assert stage.first_run.said(words), stage.first_run.output
    before, _, last_line = stage.first_run.output.strip().rpartition("\n")
    assert last_line == f"The page asks for this token: {token(stage)}"
    assert token(stage) not in before + stage.target.ssh("journalctl").stdout
    assert stage.target.ssh(f"find {CLONE} -user root").stdout == ""
    wait_for_first_pixel(stage, "pwm0", b"\x20\x10\x30")


def test_a_second_run_needs_no_internet_and_changes_nothing(stage):
    card, pid = (
        stage.card("/etc", "/boot", "/usr/local", "/opt", "/var/lib/pixelnode"),
        stage.service("MainPID"),
    )
    again = make(stage, "install")
    assert again.changes == 0, again.output
    assert stage.card("/etc", "/boot", "/usr/local", "/opt", "/var/lib/pixelnode") == card
    assert stage.service("MainPID") == pid


def test_the_service_can_write_only_the_patchs_folder_and_cannot_read_the_token_there(stage):
    root = f"/proc/{stage.service('MainPID')}/root"
    for folder in ("/etc", "/opt/pixelnode", "/var/lib/pixelnode", "/boot/firmware", "/tmp"):
        assert "Read-only" in stage.target.ssh(f"touch {root}{folder}/written").stderr
    assert stage.target.ssh(f"touch {root}/etc/pixelnode/scenes").returncode == 0
    assert token(stage) not in stage.target.ssh(f"cat {root}/etc/pixelnode/token").stdout


def test_find_sees_the_node_from_the_desk_and_from_the_monitor_under_the_units_restrictions(stage):
    def from_the_desk():
        with stage.lab.desk.entered():
            return json.loads(pixelnode("find", "--json").stdout)["nodes"]

    [node] = wait_for(from_the_desk)
    assert (node["name"], node["url"], node["is_this_computer"]) == (
        "stage",
        f"http://{NODE_IP}:8512/",
        False,
    )

    def from_the_node():
        status, answer = stage.ask("/api/nodes")
        assert status == 200, answer
        return [each for each in answer["nodes"] if each["version"]]

    [node] = wait_for(from_the_node, 40)
    assert (node["name"], node["version"], node["is_this_computer"]) == ("stage", __version__, True)


def test_an_edit_outlives_a_restart_and_the_inventory_does_not_overwrite_it(stage):
    text, answer = save(stage, lambda text: text.replace("chip: ws2812b", "chip: ws2812b\n    order: bgr"))
    assert answer.status == 200, answer.text
    stage.target.ssh("systemctl restart pixelnode")
    wait_for_first_pixel(stage, "pwm0", b"\x30\x20\x10")
    card = stage.card()
    play = stage.play(strip(18), playbook=MAKE_DEPLOY)
    assert not play.succeeded
    for words in (
        "Edited or made on first, and not the same here: patch.yaml",
        "EDITED=fetch",
        "EDITED=replace",
    ):
        assert play.said(words), play.output
    assert (stage.card(), stage.target.read(PATCH)) == (card, text)


def test_a_patch_for_another_bus_waits_for_make_install_and_starts_after_the_reboot(stage):
    old, pid = stage.target.read(PATCH), stage.service("MainPID")
    text, answer = save(stage, lambda text: text.replace("gpio: 18", "gpio: 10").replace("order: bgr", ""))
    assert (answer.status, stage.target.read(WAITING), stage.target.read(PATCH)) == (409, text, old)
    outcome = make(stage, "install ADDRESS=2.0.0.5/8")
    for words in ("A REBOOT IS DUE", "with its old patch", "http://2.0.0.5:8512/"):
        assert outcome.said(words), outcome.output
    assert not stage.target.path(WAITING).exists()
    assert (stage.target.read(PATCH), stage.target.read("/etc/pixelnode/.patch.yaml.previous")) == (text, old)
    assert stage.service("MainPID") == pid
    assert "address=2.0.0.5<" in stage.target.read("/etc/avahi/services/pixelnode.service")
    stage.lab.desk.ip("address add 2.0.0.1/8 dev d0")
    stage.target.reboot(address="2.0.0.5")
    wait_for(lambda: stage.target.ssh("systemctl is-active pixelnode").returncode == 0, 60)
    wait_for_first_pixel(stage, "spi", b"\x20\x10\x30")
    assert stage.process()["Uid"][0] != "0"


def test_fetching_brings_the_nodes_patch_and_layout_here_and_keeps_yours(stage):
    layout = "[[0, 0], [1, 0]]"
    stage.target.write("/etc/pixelnode/shapes/bar.json", layout)
    recording = fseq([[1, 2, 3, 4, 5, 6]])
    stage.target.path("/etc/pixelnode/scenes/Lobby.fseq").write_bytes(recording)
    stage.target.write("/etc/pixelnode/scenes/Lobby.fseq.map", "{}")
    scenes = "scenes: [{name: lobby, file: scenes/Lobby.fseq}]\n"
    text, answer = save(stage, lambda text: text.replace("pixels: 300", "layout: shapes/bar.json") + scenes)
    assert answer.status == 200, answer.text
    # This waiting patch was made from another version of the patch, so it is outdated.
    stage.target.write(WAITING, yaml.safe_dump(strip(21) | EDITABLE))
    stage.target.write("/etc/pixelnode/.patch.waiting.yaml.base", f"{'0' * 64}\n")
    play = stage.play(strip(18), "EDITED=fetch", "LIMIT=first", playbook=MAKE_DEPLOY, next_host={})
    assert play.said("second would get these edits too"), play.output
    play = stage.play(strip(18), "EDITED=fetch", playbook=MAKE_DEPLOY)
    assert play.succeeded, play.output
    fetched = "patch.yaml, shapes/bar.json, scenes/Lobby.fseq, scenes/Lobby.fseq.map"
    assert play.said(f"{fetched}. What you had is kept there"), play.output
    assert play.said("THE WAITING PATCH WAS NOT TAKEN"), play.output
    assert yaml.safe_load(stage.target.read(WAITING)) == strip(21) | EDITABLE
    assert (stage.folder / "scenes/Lobby.fseq").read_bytes() == recording
    assert (stage.folder / "scenes/Lobby.fseq.map").read_text() == "{}"
    assert (stage.folder / "patch.yaml").read_text() == stage.target.read(PATCH) == text
    assert (stage.folder / "shapes/bar.json").read_text() == layout
    [yours] = stage.folder.glob("patch.yaml.before-*")
    assert yaml.safe_load(yours.read_text()) == strip(18)


def test_replacing_keeps_what_was_made_on_the_node(stage):
    edited = save_a_comment(stage, "Made at the show")
    play = stage.deploy(strip(21) | EDITABLE, "EDITED=replace", playbook=MAKE_DEPLOY)
    replaced = max(stage.target.path("/var/lib/pixelnode/replaced").iterdir())
    assert play.said(f"kept on the Pi, in /var/lib/pixelnode/replaced/{replaced.name}")
    assert (replaced / "patch.yaml").read_text() == edited
    stage.wait_for_wire("pcm")


def test_uninstalling_leaves_the_card_as_it_was_but_for_the_patch_and_its_files(stage):
    kept = stage.card("/etc/pixelnode")
    assert make(stage, "uninstall").said("stay in /etc/pixelnode")
    assert stage.card("/etc/pixelnode") == kept
    assert stage.target.ssh("find /etc/pixelnode ! -user root -o ! -group root").stdout == ""
    assert [stage.target.read(f"/boot/firmware/{name}.txt") for name in ("config", "cmdline")] == [
        STOCK_CONFIG,
        STOCK_CMDLINE,
    ]
    added = set(stage.card()) - set(stage.new_card) - set(kept)
    assert [path for path in added if "pixelnode" in str(path.relative_to(stage.target.root))] == []
    assert (
        "2.0.0.5" not in stage.target.ssh("ip address; cat /etc/NetworkManager/system-connections/*").stdout
    )
    assert stage.target.ssh("id pixelnode || pgrep pixelnode").returncode != 0
