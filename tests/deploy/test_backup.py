"""Swapping a dead node: a show is made in Chromium with real QLC+, and restored under real systemd.

The tests share one deployed spare, and each runs alone too. The last one moves the spare to another bus.
"""

import fcntl
import os
import re
import shutil
import socket
import subprocess
import zipfile
from contextlib import contextmanager, suppress
from http.client import HTTPException
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple

import pytest
import yaml
from playwright.sync_api import expect

from tests.monitor.monitored import TOKEN
from tests.support.browser import checked_page, chromium
from tests.support.commands import REPOSITORY, pixelnode, require, wait_for
from tests.support.fseq import fseq, read_raw_fseq
from tests.support.hosts.images import run
from tests.support.hosts.stage import strip
from tests.support.http import bearer, request
from tests.support.lab import DESK_IP, NODE_IP, Lab
from tests.support.node import RunningNode
from tests.support.pi.virtual_pi import VirtualPi
from tests.support.qlcplus import running_qlcplus

pytestmark = pytest.mark.timeout(600)
WEB = (NODE_IP, 8512)
FOLDER = "/etc/pixelnode"
UPLOAD = f"{FOLDER}/.patch.yaml.upload"
OLD_ADDRESS = "2.0.0.5/8"
FIRST_PATCH = """\
# Stage left
fps: 100  # no recording is faster, however unevenly a busy desk has sent
web: {edit: true}
outputs:
  - gpio: 18
    order: rgb
    fixtures:
      - {name: bar, layout: shapes/bar.json, universe: 1}
"""
OLD_LOOK = bytes(range(1, 13))
MB = 2**20


class Show(NamedTuple):
    backup: Path
    folder: Path  # that of the first node
    looks: list[bytes]  # what its pins carried, in order


def looks_of(frames):
    return [look for look, _ in groupby(frames)]


def wait_for_looks(pi, looks, line="pwm0"):
    """Wait until each look has gone out, followed by the next. A busy machine may need several loops."""
    (pi.root / "capture").write_bytes(b"")

    def have_gone_out():
        sent = looks_of(frame.data for frame in pi.frames(line))
        return set(looks) <= set(sent) and set(pairwise(looks)) <= set(pairwise(sent))

    wait_for(have_gone_out)


def is_healthy(lab):
    with suppress(OSError, HTTPException):
        return request(WEB, "GET", "/healthz", namespace=lab.desk).status == 200
    return False


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def upload_a_layout(page, folder):
    (folder / "corner.csv").write_text("x,y\n0,0\n1,0\n2,0\n2,1\n2,2\n")
    page.goto(f"http://{NODE_IP}:8512/#patch")
    page.get_by_label("Enter this node's token").fill(TOKEN)
    press(page, "Unlock")
    expect(page.locator("#outline .fixture")).to_have_count(1)
    page.locator("#upload-files").set_input_files(folder / "corner.csv")
    press(page, "Add to output 1")
    expect(page.locator("#outline .fixture")).to_have_count(2)
    page.locator("#outline").get_by_text("corner").click()
    page.locator("#form-panel").get_by_label("Universe", exact=True).first.fill("2")
    expect(page.get_by_label("The patch as text")).to_have_value(re.compile("universe: 2"))
    press(page, "Apply")
    expect(page.locator("#editor-message")).to_contain_text("saved, and runs")


def record_qlcplus(page, node, lab, pi, folder):
    workspace = folder / "stage.qxw"
    assert pixelnode("export", "qlcplus", node.path, "-o", workspace, "--desk-ip", DESK_IP).returncode == 0
    text = workspace.read_text().replace("<Engine>", '<Engine Autostart="0">')
    workspace.write_text(re.sub(r'Duration="\d+"', 'Duration="100"', text))
    page.goto(f"http://{NODE_IP}:8512/#monitor")
    with running_qlcplus(lab.desk, workspace, folder / "home"):
        wait_for(lambda: any(pi.frames()[-1].data))
        page.get_by_label("Name of a new scene").fill("lobby")
        press(page, "Record")
        expect(page.locator("#scene-outcome")).to_have_text(re.compile(r'Recording "lobby": 0:(?!00)'))
        press(page, "Stop recording")
        press(page, "Idle: lobby")
        expect(page.get_by_label("Idle: lobby")).to_have_attribute("aria-pressed", "true")


@pytest.fixture(scope="module")
def show(tmp_path_factory):
    """The first node is gone by the time that this returns."""
    require("qlcplus", "chromium", "gcc")
    folder = tmp_path_factory.mktemp("first")
    (folder / "node/shapes").mkdir(parents=True)
    (folder / "node/shapes/bar.json").write_text("[[0, 0], [1, 0], [2, 0], [3, 0]]")
    (folder / "node/token").write_text(TOKEN)
    (folder / "node/token").chmod(0o600)
    options = ("--web-host", "0.0.0.0", "--web-token-file", folder / "node/token")
    with (
        Lab() as lab,
        VirtualPi("pi4") as pi,
        RunningNode(folder / "node", FIRST_PATCH, *options, pi=pi, namespace=lab.node) as node,
        chromium(lab.desk) as browser,
        checked_page(browser, 1500, 900) as page,
    ):
        wait_for(lambda: is_healthy(lab))
        upload_a_layout(page, folder)
        record_qlcplus(page, node, lab, pi, folder)
        looks = looks_of(read_raw_fseq((folder / "node/scenes/lobby.fseq").read_bytes())[1])
        assert len(looks[0]) == 3 * (4 + 5)
        assert len(set(looks)) > 2
        wait_for_looks(pi, looks)
        lab.node.ip(f"address add {OLD_ADDRESS} dev n0")
        with page.expect_download() as download:
            press(page, "Back up")
        backup = folder / download.value.suggested_filename
        download.value.save_as(backup)
    return Show(backup, folder / "node", looks)


@pytest.fixture(scope="module")
def spare(blank):
    blank.deploy(strip(18) | {"web": {"edit": True}})
    blank.token = blank.target.read(f"{FOLDER}/token").strip()
    return blank


def restore(spare, backup, has_token=True):
    environment = os.environ | {"PIXELNODE_TOKEN": spare.token if has_token else ""}
    with spare.lab.desk.entered():
        return pixelnode("restore", backup, "--url", NODE_IP, env=environment, stdin=subprocess.DEVNULL)


def one_scene_backup(path, frames, compression=zipfile.ZIP_DEFLATED):
    patch = {
        "scenes": [{"name": "lobby", "file": "scenes/lobby.fseq"}],
        "idle": "lobby",
        "outputs": [{"gpio": 18, "order": "rgb", "fixtures": [{"pixels": 4, "universe": 1}]}],
    }
    with zipfile.ZipFile(path, "w", compression) as zipped:
        zipped.writestr("patch.yaml", yaml.safe_dump(patch))
        zipped.writestr("scenes/lobby.fseq", fseq(frames))
    return path


@pytest.fixture
def old_show(spare, tmp_path):
    """Put another show on the spare. Its scene's file has the name of the first node's."""
    done = restore(spare, one_scene_backup(tmp_path / "old.zip", [OLD_LOOK]))
    assert done.returncode == 0, done.stderr
    wait_for_looks(spare.target.pi, [OLD_LOOK])
    wait_for(lambda: not spare.target.path(UPLOAD).exists())
    return spare.card(FOLDER)


def assert_the_old_show_plays(spare, old_show):
    wait_for(lambda: is_healthy(spare.lab) and not spare.target.path(UPLOAD).exists())
    assert spare.card(FOLDER) == old_show
    wait_for_looks(spare.target.pi, [OLD_LOOK])


@contextmanager
def sending(spare, content, size):
    """Send the first `size` bytes of a restore, and hang up at the end of the block."""
    with spare.lab.desk.entered():
        connection = socket.create_connection(WEB, timeout=30)
    head = f"PUT /api/backup HTTP/1.1\r\nHost: {NODE_IP}\r\nContent-Length: {len(content)}\r\n"
    with connection:
        connection.sendall(f"{head}Authorization: Bearer {spare.token}\r\n\r\n".encode() + content[:size])
        yield


def kill_the_node(spare):
    pid = spare.service("MainPID")
    spare.target.ssh("systemctl kill --kill-whom=all --signal=KILL pixelnode")
    spare.wait_for_another_process(pid)


def test_info_zip_accepts_the_backup_and_unpacked_it_passes_check_without_a_note(show, tmp_path):
    require("unzip")
    assert "No errors detected" in run(["unzip", "-t", show.backup])
    run(["unzip", show.backup, "-d", tmp_path])
    files = {str(path.relative_to(tmp_path)) for path in tmp_path.rglob("*") if path.is_file()}
    assert files == {"backup.txt", "patch.yaml", "scenes/lobby.fseq", "shapes/bar.json"}
    for name in files - {"backup.txt"}:
        assert (tmp_path / name).read_bytes() == (show.folder / name).read_bytes()
    checked = pixelnode("check", tmp_path / "patch.yaml")
    assert (checked.returncode, checked.stderr) == (0, "")
    assert "note" not in checked.stdout.lower()


def test_a_fresh_node_gives_the_first_nodes_light_and_keeps_its_own_token(show, spare):
    card = spare.card(FOLDER)
    refused = restore(spare, show.backup, has_token=False)
    assert "needs its token" in refused.stderr
    assert request(WEB, "PUT", "/api/backup", b"PK", bearer(TOKEN), spare.lab.desk).status == 401
    assert spare.card(FOLDER) == card

    done = restore(spare, show.backup)
    assert done.returncode == 0, done.stderr
    assert f"make install ADDRESS={OLD_ADDRESS}" in done.stderr
    wait_for_looks(spare.target.pi, show.looks)
    assert spare.target.read(f"{FOLDER}/patch.yaml") == (show.folder / "patch.yaml").read_text()
    assert spare.target.read(f"{FOLDER}/token").strip() == spare.token
    # The files were unpacked in a private folder, and must not stay private.
    owners = spare.target.ssh(f"cd {FOLDER} && stat --format='%U %a' scenes shapes scenes/* shapes/*")
    assert set(owners.stdout.splitlines()) == {"pixelnode 755", "pixelnode 644"}
    kill_the_node(spare)
    wait_for_looks(spare.target.pi, show.looks)


@pytest.mark.usefixtures("old_show")
def test_a_backup_that_info_zip_has_packed_again_gives_the_same_light(show, spare, tmp_path):
    require("zip", "unzip")
    run(["unzip", show.backup, "-d", tmp_path / "stage left"])
    run(["zip", "-r", "again.zip", "stage left"], cwd=tmp_path)
    done = restore(spare, tmp_path / "again.zip")
    assert done.returncode == 0, done.stderr
    wait_for_looks(spare.target.pi, show.looks)


@pytest.mark.parametrize("is_killed", [False, True], ids=["the sender hangs up", "the node is killed"])
def test_the_old_show_plays_after_half_an_upload(spare, old_show, tmp_path, is_killed):
    content = one_scene_backup(tmp_path / "new.zip", [bytes(MB)] * 2, zipfile.ZIP_STORED).read_bytes()
    upload = spare.target.path(f"{UPLOAD}/upload")
    with sending(spare, content, MB):
        wait_for(lambda: upload.exists() and upload.stat().st_size)
        if is_killed:
            kill_the_node(spare)
    assert_the_old_show_plays(spare, old_show)


def test_the_old_show_plays_after_a_kill_between_unpacking_and_the_commit(show, spare, old_show):
    content = show.backup.read_bytes()
    # While the test holds the folder's lock, the restore cannot get past unpacking.
    lock = os.open(spare.target.path(FOLDER), os.O_RDONLY)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX)
        with sending(spare, content, len(content)):
            wait_for(spare.target.path(f"{UPLOAD}/unpacked/scenes/lobby.fseq").exists)
            kill_the_node(spare)
    finally:
        os.close(lock)
    assert_the_old_show_plays(spare, old_show)


@pytest.mark.parametrize(
    ("free_mb", "words"), [(0, "the card is full"), (24, "no room for the backup's 32.0 MB")]
)
def test_the_old_show_plays_after_the_card_has_filled(spare, old_show, tmp_path, free_mb, words):
    backup = one_scene_backup(tmp_path / "large.zip", [bytes(MB)] * 32)
    card = shutil.disk_usage(spare.target.root)
    run(["mount", f"--options=remount,size={card.used + (free_mb + 1) * MB}", spare.target.root])
    try:
        refused = restore(spare, backup)
    finally:
        run(["mount", f"--options=remount,size={card.total}", spare.target.root])
    assert refused.returncode != 0
    assert words in refused.stderr
    assert_the_old_show_plays(spare, old_show)


def test_the_role_keeps_release_twos_recordings_on_their_fixtures_when_it_adopts_a_waiting_patch(spare):
    target = spare.target
    original = REPOSITORY / "tests/release_two/folder"
    shutil.copytree(original, target.path("/srv/release-two"))
    replaced = target.ssh(
        f"cd {FOLDER} && rm -rf scenes shapes && cp -r /srv/release-two/* . && touch patch.waiting.yaml"
        " && chown -R pixelnode: scenes *.yaml && systemctl restart pixelnode"
    )
    assert replaced.returncode == 0, replaced.stderr

    def on_the_wire(levels):
        return bytes(levels[pixel + color] for pixel in range(0, len(levels), 3) for color in (1, 0, 2))

    def as_adopted(levels):
        """The fixture "left" has lost 2 of its 4 LEDs, and "right" has 896 more, which stay dark."""
        return on_the_wire(levels[:6] + levels[12:] + bytes(3 * 896))

    [still] = read_raw_fseq((original / "scenes/still.fseq").read_bytes())[1]
    wait_for_looks(target.pi, [on_the_wire(still)])
    spare.deploy(spare.patch, pixelnode_patch="", pixelnode_keep_patch=True, pixelnode_allow_reboot=True)
    assert target.read(f"{FOLDER}/patch.yaml") == (original / "patch.waiting.yaml").read_text()
    wait_for_looks(target.pi, [as_adopted(still)], "spi")

    chase = set(map(as_adopted, read_raw_fseq((original / "scenes/chase.fseq").read_bytes())[1]))
    assert spare.ask("/api/play", {"scene": "chase"}, spare.token)[0] == 200
    wait_for(lambda: len(chase & {frame.data for frame in target.pi.frames("spi")[-20:]}) > 2)
    for name in ("scenes/still.fseq", "scenes/chase.fseq"):
        assert target.path(f"{FOLDER}/{name}").read_bytes() == (original / name).read_bytes()
