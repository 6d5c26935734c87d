"""Backup and restore on running nodes: the routes, the commands and the page.

test_backup_archives.py has the many kinds of zip, and deploy/test_backup.py a whole swap of nodes.
"""

import asyncio
import os
import re
import socket
import subprocess
from http.client import HTTPConnection
from unittest.mock import Mock

import pytest
import yaml
from aiohttp.test_utils import TestClient, TestServer
from playwright.sync_api import expect

from pixelnode.errors import MachineError
from pixelnode.monitor.access import Access, Tickets
from pixelnode.monitor.backup_client import download_backup
from pixelnode.monitor.editing.editing import Editing
from pixelnode.monitor.routes import Routes, read_page_files
from tests.editor.backups import (
    as_bytes,
    contents_of,
    look,
    members_of,
    show_files,
    show_patch,
    write_files,
    zip_of,
)
from tests.editor.edited import EditedNode
from tests.monitor.monitored import BEARER, TOKEN, MonitoredNode, with_token
from tests.support.browser import checked_page, chromium
from tests.support.commands import pixelnode, require, wait_for
from tests.support.desks import sacn_desk, shows, strip
from tests.support.http import bearer, request
from tests.support.pi.virtual_pi import VirtualPi

OLD = 11
NEW = 22
MB = 2**20
OPEN_ROUTES = {"/", "/healthz", "/metrics"} | {
    f"/api/{name}" for name in ("status", "access", "live", "nodes", "frames")
}


@pytest.fixture(scope="module")
def shared_node(tmp_path_factory):
    """A Pi whose SPI buffer is too small for a long strip."""
    require("gcc")
    folder = tmp_path_factory.mktemp("node")
    write_files(folder, show_files(OLD))
    with VirtualPi("pi4", spi_bufsiz=4096) as pi, EditedNode(folder, show_patch(), pi=pi) as node:
        node.pi = pi
        node.folder = folder
        yield node


@pytest.fixture
def node(node):
    wait_for_level(node, OLD)
    return node


def wait_for_level(node, level):
    (node.pi.root / "capture").write_bytes(b"")
    wait_for(lambda: shows(node.pi, [level] * 12))


def backup_for(node, level=NEW, **keys):
    """Return another node's backup. It has this node's inputs, as the usual ports may be taken."""
    return zip_of(show_files(level, inputs=node.patch["inputs"], **keys))


def download(node, path="/api/backup", headers=BEARER):
    connection = HTTPConnection(*node.web, timeout=30)
    try:
        connection.request("GET", path, headers=headers)
        response = connection.getresponse()
        return response, response.read()
    finally:
        connection.close()


def restore(node, content, headers=BEARER):
    return request(node.web, "PUT", "/api/backup", content, headers)


def command(*arguments, token=""):
    return pixelnode(*arguments, env=os.environ | {"PIXELNODE_TOKEN": token}, stdin=subprocess.DEVNULL)


class TestRoutes:
    def test_the_download_is_a_zip_with_the_hosts_name_and_the_date(self, node, tmp_path):
        require("unzip")
        response, content = download(node)
        assert (response.status, response.headers["Content-Type"]) == (200, "application/zip")
        assert re.fullmatch(r"[\w-]+-\d{4}-\d\d-\d\d\.zip", response.headers.get_filename())
        (tmp_path / "a.zip").write_bytes(content)
        subprocess.run(["unzip", "-q", "a.zip"], cwd=tmp_path, check=True)
        for name in show_files(OLD):
            assert (tmp_path / name).read_bytes() == (node.folder / name).read_bytes()

    def test_a_restore_changes_the_light_and_the_old_shows_backup_brings_it_back(self, node):
        old_patch = node.path.read_bytes()
        old_backup = download(node)[1]
        answer = restore(node, backup_for(node, web={"port": 1}))
        assert answer.status == 200, answer.text
        wait_for_level(node, NEW)
        assert yaml.safe_load(node.path.read_bytes())["web"] == node.patch["web"]
        assert (node.folder / "scenes/lobby.fseq").read_bytes() == look(OLD)
        files = contents_of(node.folder / "scenes")
        assert restore(node, old_backup).status == 200
        wait_for_level(node, OLD)
        assert (node.path.read_bytes(), contents_of(node.folder / "scenes")) == (old_patch, files)

    def test_an_upload_fills_a_scene_that_the_backup_lacked(self, node):
        members = members_of(backup_for(node))
        del members["scenes/lobby.fseq"]
        warnings = restore(node, zip_of(members)).json["warnings"]
        assert any('the scene "lobby" is missing' in each for each in warnings), warnings
        assert request(node.web, "PUT", "/api/scenes/upload?name=lobby", look(55), BEARER).status == 200
        wait_for_level(node, 55)

    def test_a_refused_restore_says_why_and_changes_nothing(self, node):
        before = contents_of(node.folder)
        with socket.socket(type=socket.SOCK_DGRAM) as taken:
            taken.bind(("127.0.0.1", 0))
            inputs = {"artnet": {"port": taken.getsockname()[1], "interface": "lo"}}
            for content, words in (
                (b"", "empty"),
                (backup_for(node)[:-30], "cut short"),
                (backup_for(node, fsp=30), "fsp: unknown key"),
                (zip_of(show_files(99, inputs=inputs)), str(taken.getsockname()[1])),
            ):
                answer = restore(node, content)
                assert (answer.status, words in answer.json["error"]) == (400, True), answer.text
                assert contents_of(node.folder) == before
        wait_for_level(node, OLD)

    def test_a_patch_that_needs_other_boot_settings_waits_with_its_files(self, node, tmp_path):
        before = node.path.read_bytes()
        content = backup_for(node, 44, outputs=[strip(gpio=10, pixels=900)])
        answer = restore(node, content)
        assert (answer.status, answer.json["waiting"]) == (409, "patch.waiting.yaml")
        waiting = yaml.safe_load((node.folder / "patch.waiting.yaml").read_bytes())
        assert (node.folder / waiting["scenes"][0]["file"]).read_bytes() == look(44)
        assert (node.path.read_bytes(), waiting["web"]) == (before, node.patch["web"])
        wait_for_level(node, OLD)

        (tmp_path / "a.zip").write_bytes(content)
        done = command("restore", tmp_path / "a.zip", "--url", node.url, token=TOKEN)
        assert (done.returncode, done.stdout, "make install" in done.stderr) == (1, "", True)
        (node.folder / "patch.waiting.yaml").unlink()

    def test_a_recording_goes_on_through_a_backup_and_holds_off_a_restore(self, node):
        with sacn_desk(node, {1: [7] * 12}):
            assert node.post("/api/scenes/record", {"name": "live"}, BEARER).status == 200
            wait_for(lambda: node.get("/api/scenes/recording", BEARER).json["recording"]["seconds"])
            assert set(members_of(download(node)[1])) == {"backup.txt", *show_files(OLD)}
            refusal = restore(node, backup_for(node))
            assert (refusal.status, "stop the recording" in refusal.json["error"]) == (409, True)
            assert node.post("/api/scenes/stop", {}, BEARER).json["cut_short"] is None
        assert "scenes/live.fseq" in members_of(download(node)[1])

    def test_a_slow_download_outlives_a_delete_and_an_abandoned_one_blocks_no_other(self, node):
        # This is more than the sockets hold, so the node is still reading the scene at the Delete.
        content = look(1) + os.urandom(12 * MB)
        write_files(node.folder, {"scenes/large.fseq": content})
        scenes = [*node.patch["scenes"], {"name": "large", "file": "scenes/large.fseq"}]
        assert node.put(node.text_with(scenes=scenes)).status == 200

        def begin_download():
            connection = HTTPConnection(*node.web, timeout=30)
            connection.connect()
            connection.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**16)
            connection.request("GET", "/api/backup", headers=BEARER | {"Connection": "close"})
            return connection.getresponse()

        with begin_download():
            assert "another backup" in node.ask("backup-link").json["error"]
        wait_for(lambda: node.ask("backup-link").status == 200)
        with begin_download() as response:
            assert node.post("/api/scenes/delete", {"scene": "large"}, BEARER).status == 200
            assert not (node.folder / "scenes/large.fseq").exists()
            assert members_of(response.read())["scenes/large.fseq"] == content


class TestAccess:
    @pytest.mark.parametrize("token", [None, "wrong"])
    def test_both_routes_and_the_link_need_the_token(self, node, token):
        assert node.get("/api/backup", bearer(token)).status == 401
        assert restore(node, backup_for(node), bearer(token)).status == 401
        assert node.post("/api/editor/backup-link", {}, bearer(token)).status == 401

    def test_both_routes_and_both_commands_need_web_edit(self, tmp_path):
        with MonitoredNode(tmp_path, with_token(tmp_path)) as node:
            for answer in (node.get("/api/backup", BEARER), restore(node, backup_for(node))):
                assert (answer.status, "editing is off" in answer.json["error"]) == (403, True)
            for arguments in (("backup", "-o", tmp_path / "a.zip"), ("restore", node.path)):
                done = command(*arguments, "--url", node.url, token=TOKEN)
                assert (done.returncode, "editing is off" in done.stderr) == (1, True)

    def test_a_ticket_is_good_for_one_get_of_the_backup_and_for_nothing_else(self, node):
        query = f"?ticket={node.ask('backup-link').json['ticket']}"
        assert node.get(f"/api/patch{query}").status == 401
        assert request(node.web, "PUT", f"/api/backup{query}", backup_for(node)).status == 401
        assert node.post(f"/api/editor/backup-link{query}").status == 401
        assert node.get(f"/api/backup{query}x").status == 401
        assert "patch.yaml" in members_of(download(node, f"/api/backup{query}", {})[1])
        assert node.get(f"/api/backup{query}").status == 401

    @pytest.mark.parametrize(("age_s", "is_good"), [(59, True), (60, False)])
    def test_a_ticket_expires_after_a_minute(self, age_s, is_good):
        tickets = Tickets(clock=iter([1000, 1000 + age_s]).__next__)
        assert tickets.redeem("/api/backup", tickets.issue("/api/backup")) == is_good

    def test_every_route_needs_the_token_but_those_for_looking(self):
        async def statuses_without_the_token():
            editing = Editing(Mock(), (Mock(), Mock()), Mock(), Mock())
            routes = Routes(Mock(), Access("127.0.0.1", TOKEN), read_page_files(), editing=editing)
            application = routes.application()
            statuses = {}
            async with TestClient(TestServer(application, host="127.0.0.1")) as client:
                for route in application.router.routes():
                    path = route.resource.canonical
                    is_for_looking = path in OPEN_ROUTES or path.startswith("/static/")
                    if not (is_for_looking and route.method in ("GET", "HEAD")):
                        statuses[route.method, path] = (await client.request(route.method, path)).status
            return statuses

        statuses = asyncio.run(statuses_without_the_token())
        assert statuses.keys() > {("GET", "/api/backup"), ("PUT", "/api/backup"), ("HEAD", "/api/patch")}
        assert statuses == dict.fromkeys(statuses, 401)


class TestCommands:
    def test_backup_replaces_a_file_only_with_force_and_names_what_is_left_out(self, node, tmp_path):
        scenes = [*node.patch["scenes"], {"name": "lost", "file": "lost.fseq"}]
        assert node.put(node.text_with(scenes=scenes)).status == 200
        (file := tmp_path / "a.zip").write_bytes(b"last week's")
        arguments = ("backup", "-o", file, "--url", node.url, "--token-file", node.folder / "token")
        assert ("--force" in command(*arguments).stderr, file.read_bytes()) == (True, b"last week's")
        done = command(*arguments, "--force", token="the file comes first")
        assert done.returncode == 0, done.stderr
        assert 'Note: "lost.fseq" is not in the backup, because it is missing' in done.stderr
        assert members_of(file.read_bytes())["patch.yaml"] == node.path.read_bytes()

    def test_restore_changes_the_light_and_gives_the_old_nodes_address(self, node, tmp_path):
        members = members_of(backup_for(node)) | {"backup.txt": as_bytes({"addresses": ["2.0.0.5/8"]})}
        (tmp_path / "a.zip").write_bytes(zip_of(members))
        done = command("restore", tmp_path / "a.zip", "--url", node.url, token=TOKEN)
        assert (done.returncode, "Restored" in done.stdout) == (0, True), done.stderr
        assert "make install ADDRESS=2.0.0.5/8" in done.stderr
        wait_for_level(node, NEW)

    @pytest.mark.parametrize(("token", "words"), [("", "needs its token"), ("wrong", "the token is wrong")])
    def test_without_the_right_token_nothing_is_written(self, node, tmp_path, token, words):
        done = command("backup", "-o", tmp_path / "a.zip", "--url", node.url, token=token)
        assert (done.returncode, words in done.stderr, "PIXELNODE_TOKEN" in done.stderr) == (2, True, True)
        assert list(tmp_path.iterdir()) == []

    @pytest.mark.parametrize(
        ("name", "words"),
        [("patch.yaml", "this is not a backup"), ("scenes", "is a folder"), ("none.zip", "cannot be read")],
    )
    def test_restore_refuses_a_wrong_file(self, node, name, words):
        done = command("restore", node.folder / name, "--url", node.url, token=TOKEN)
        assert (done.returncode, words in done.stderr) == (2, True), done.stderr

    def test_a_download_that_the_node_cannot_finish_is_an_error_and_not_a_short_file(self, tmp_path):
        # The sockets cannot hold this much, so the editor is still needed after the first part.
        write_files(tmp_path, show_files(OLD) | {"scenes/lobby.fseq": look(OLD) + os.urandom(48 * MB)})
        with EditedNode(tmp_path, show_patch()) as node:
            parts = download_backup(node.url, TOKEN)
            assert next(parts).startswith(b"PK")
            node.editor_process().kill()
            with pytest.raises(MachineError, match="broke off"):
                list(parts)

    def test_a_node_that_is_away_costs_no_older_backup(self, tmp_path):
        (file := tmp_path / "a.zip").write_bytes(b"last week's")
        with socket.socket() as deaf:
            deaf.bind(("127.0.0.1", 0))
            url = f"http://127.0.0.1:{deaf.getsockname()[1]}"
            for arguments in (("backup", "--force", "-o"), ("restore",)):
                done = command(*arguments, file, "--url", url)
                assert (done.returncode, "no node answers" in done.stderr) == (1, True)
        assert contents_of(tmp_path) == {"a.zip": b"last week's"}


@pytest.mark.parametrize("view", ["monitor", "patch"])
def test_the_pages_buttons(node, tmp_path, view):
    write_files(tmp_path, {"good.zip": backup_for(node, name="spare"), "cut.zip": backup_for(node)[:-30]})
    with chromium() as browser, checked_page(browser) as page:
        page.goto(f"{node.url}/#{view}")
        page.get_by_label("Enter this node's token").fill(TOKEN)
        page.get_by_role("button", name="Unlock").click()
        outcome = page.locator(".backup:visible [role=status]")

        def choose(name, answer):
            page.once("dialog", answer)
            with page.expect_file_chooser() as chooser:
                page.get_by_role("button", name="Restore…").click()
            with page.expect_event("dialog"):
                chooser.value.set_files(tmp_path / name)

        with page.expect_download() as saved:
            page.get_by_role("button", name="Back up").click()
        assert members_of(saved.value.path().read_bytes())["patch.yaml"] == node.path.read_bytes()
        expect(outcome).to_contain_text(saved.value.suggested_filename)

        before = contents_of(node.folder)
        choose("good.zip", lambda dialog: dialog.dismiss())
        choose("cut.zip", lambda dialog: dialog.accept())
        expect(outcome).to_contain_text("Nothing was restored. The backup is cut short")
        assert contents_of(node.folder) == before

        choose("good.zip", lambda dialog: dialog.accept())
        expect(outcome).to_contain_text("The backup is restored, and runs")
        wait_for_level(node, NEW)
        if view == "patch":
            expect(page.get_by_label("The patch as text")).to_have_value(node.path.read_text())
