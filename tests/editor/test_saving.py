"""GET and PUT /api/patch, on running nodes."""

import base64
import itertools
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.editor.edited import EditedNode, small_card
from tests.monitor.monitored import BEARER, TOKEN, MonitoredNode, with_monitor, with_token
from tests.support.commands import REPOSITORY, require, wait_for
from tests.support.desks import sacn_desk, shows, strip
from tests.support.http import request
from tests.support.pi.virtual_pi import VirtualPi


def files_in(folder):
    return sorted(path.name for path in folder.iterdir())


def test_a_saved_patch_runs_and_is_the_file_byte_for_byte(node):
    before = node.get("/api/patch", BEARER)
    assert before.text == node.path.read_text()
    node.path.chmod(0o640)
    text = "# Bühne\r\n" + node.text_with(strip(pixels=9))
    saved = node.put(text, before.headers["ETag"])
    assert saved.status == 200
    assert node.leds() == [9]
    assert node.path.read_bytes() == text.encode()
    assert node.path.stat().st_mode & 0o777 == 0o640
    after = node.get("/api/patch", BEARER)
    assert (after.text, after.headers["ETag"]) == (text, saved.headers["ETag"])
    assert node.ask("open").json["previous"] == before.text


def test_a_bad_patch_changes_nothing_and_gets_its_faults_by_line(node):
    before, reloads = node.path.read_bytes(), node.status()["patch"]["reloads"]
    answer = node.put(node.path.read_text() + "fsp: 30\n")
    assert answer.status == 400
    (fault,) = answer.json["faults"]
    assert (fault["line"], fault["key"]) == (before.count(b"\n") + 1, "fsp")
    for wrong, status in ((b"", 400), (b"\x00\x01\xff" * 9, 400), (b"[" * 5000, 400)):
        assert node.put(wrong).status == status
    too_long = {"Content-Length": str(4 * 2**20 + 1), "If-Match": "*"}
    assert "4 MB" in request(node.web, "PUT", "/api/patch", b"", BEARER | too_long).json["error"]
    assert node.path.read_bytes() == before
    assert node.status()["patch"]["reloads"] == reloads


def test_of_editors_that_read_the_same_patch_only_one_saves(node):
    etag = node.get("/api/patch", BEARER).headers["ETag"]
    with ThreadPoolExecutor() as pool:
        answers = list(pool.map(lambda n: node.put(node.text_with(strip(pixels=n)), etag).status, [5, 6, 7]))
    assert sorted(answers) == [200, 412, 412]
    assert node.leds() == [5 + answers.index(200)]
    assert request(node.web, "PUT", "/api/patch", node.text_with(), BEARER).status == 428


def test_reading_and_saving_need_the_token_and_the_nodes_own_page(node):
    foreign = BEARER | {"Origin": "http://elsewhere.example"}
    for headers, status in (({}, 401), ({"Authorization": "Bearer wrong"}, 401), (foreign, 403)):
        assert node.get("/api/patch", headers).status == status
        assert node.put(node.text_with(strip(pixels=1)), headers=headers).status == status
        assert node.post("/api/editor/open", {}, headers).status == status
    assert node.leds() == [4]


def test_without_edit_there_is_no_editor(tmp_path):
    with MonitoredNode(tmp_path, with_monitor()) as node:
        for method, path in (("GET", "/api/patch"), ("PUT", "/api/patch"), ("POST", "/api/editor/open")):
            answer = request(node.web, method, path, None, {"If-Match": "*"})
            assert (answer.status, "`edit: true`" in answer.json["error"]) == (403, True)
        assert not node.monitor_process().children()


@pytest.mark.parametrize("change", [{"host": "0.0.0.0"}, {"token_file": "other"}, {"edit": False}, None])
def test_the_page_cannot_change_web(node, change):
    answer = node.put(node.text_with(web=node.patch["web"] | change if change else False))
    assert (answer.status, answer.json["faults"][0]["key"]) == (400, "web")


def test_a_patch_that_was_broken_by_ssh_can_be_mended(node):
    node.path.write_text("name: [\n" + node.text_with())
    assert (saved := node.put(node.text_with(strip(pixels=2)))).status == 200, saved.text


def test_a_patch_can_name_only_files_in_its_folder_and_never_the_token(node, tmp_path):
    folder = node.path.parent
    (tmp_path / "secret.csv").write_text("0,1\n3,2\n")
    (folder / "inside.csv").write_text("0,1\n3,2\n")
    (folder / "link.csv").symlink_to(tmp_path / "secret.csv")
    (folder / "out").symlink_to(tmp_path)
    os.link(folder / "token", folder / "hard.csv")
    shutil.copy(folder / "token", folder / "copy.csv")
    outside = os.path.relpath(tmp_path / "secret.csv", folder)

    def with_layout(name):
        return node.text_with({"gpio": 18, "fixtures": [{"layout": name, "universe": 1}]})

    names = [outside, outside.replace("/", "\\"), str(tmp_path / "secret.csv"), str(tmp_path / "none.csv")]
    for name in [*names, "link.csv", "out/secret.csv", "token", "./token", "hard.csv", "copy.csv"]:
        text = with_layout(name)
        guide = node.ask("guide", text=text, step="order", output=0)
        for answer in (
            node.put(text),
            node.ask("preview", text=text),
            node.ask("export", text=text, kind="csv"),
            guide,
        ):
            (fault,) = answer.json["faults"]
            assert fault["message"].endswith(("can be named", "that the page may use"))
            assert TOKEN not in answer.text
    assert node.put(with_layout("inside.csv")).status == 200


def test_an_upload_is_named_by_us_and_leaves_nothing_behind(node):
    folder = node.path.parent
    before, content = files_in(folder), base64.b64encode(b"0,1\n3,2\n").decode()
    answer = node.ask("import", files=[{"name": "../token", "content": content}])
    assert answer.json["outputs"][0]["fixtures"]
    assert (files_in(folder), (folder / "token").read_text()) == (before, f"{TOKEN}\n")
    refused = node.ask("import", files=[{"name": "a.png", "content": base64.b64encode(b"\x89PNG").decode()}])
    assert refused.json["error"].startswith("a.png: is a PNG picture")
    assert node.put(answer.json["text"]).status == 200, "it has this node's `web`"


@pytest.mark.parametrize(
    "body",
    [b"", b"[]", b"{", b'{"text": 5}', b'{"text": "\\ud800"}', b'{"text": "a: 1", "edits": [{"path": []}]}'],
)
def test_a_wrong_request_is_refused_and_the_editor_lives_on(node, body):
    editor = node.editor_process()
    for name in ("preview", "import", "export", "guide"):
        assert node.post(f"/api/editor/{name}", body, BEARER).status == 400
    assert node.editor_process() == editor


def test_the_monitor_is_nobody_and_the_editor_only_the_patchs_owner(tmp_path):
    require(root=True)
    folder = Path(subprocess.check_output(["mktemp", "-d"], text=True).strip())
    try:
        (folder / "patch.yaml").touch()
        for path in (folder, folder / "patch.yaml"):
            os.chown(path, 4321, 4321)
        with EditedNode(folder) as node:
            assert (saved := node.put(node.text_with(strip(pixels=2)))).status == 200, saved.text
            assert node.ask("export", text=node.text_with(), kind="drawing").status == 200
            assert node.path.stat().st_uid == 4321
            assert set(node.monitor_process().uids()) == {65534}
            assert set(node.editor_process().uids()) == {4321}
            assert (
                "CapEff:\t0000000000000000" in Path(f"/proc/{node.editor_process().pid}/status").read_text()
            )
    finally:
        shutil.rmtree(folder)


def test_a_full_card_leaves_the_old_patch_in_the_file_and_on_the_leds(tmp_path):
    with small_card(tmp_path, "64k"), EditedNode(tmp_path) as node:
        before = node.path.read_bytes()
        for room_bytes in (0, 4096):  # none for the trial; then none for the copy of the old patch
            (tmp_path / "filler").write_bytes(b"")
            (tmp_path / "filler").write_bytes(bytes(shutil.disk_usage(tmp_path).free - room_bytes))
            answer = node.put(node.text_with(strip(pixels=9)))
            assert (answer.status, "No space left" in answer.json["error"]) == (507, True)
            assert (node.path.read_bytes(), node.leds()) == (before, [4])
            assert files_in(tmp_path) == ["filler", "node.log", "patch.yaml", "token"]


KILLED_SAVE = """
import os, signal, sys
from pathlib import Path
from pixelnode.folder.show_folder import Change, ShowFolder

calls = iter(range(int(sys.argv[2]), -1, -1))
def watch(frame, event, function):
    if event == "c_call" and function.__name__ in {"open", "write", "flush", "fsync", "replace", "unlink"}:
        if next(calls) == 0:
            os.kill(os.getpid(), signal.SIGKILL)
        print(function.__name__, flush=True)

folder = ShowFolder(Path(sys.argv[1]))
old = folder.read()
sys.setprofile(watch)
folder.stage(Change(old, b"new" * 9999, previous=old))
folder.commit()
sys.setprofile(None)
"""


def test_a_kill_before_each_system_call_of_a_save_leaves_a_whole_patch(tmp_path):
    patch, previous, old, new = (
        tmp_path / "a.yaml",
        tmp_path / ".a.yaml.previous",
        b"old" * 9999,
        b"new" * 9999,
    )
    found = []
    for step in itertools.count():
        patch.write_bytes(old)
        previous.unlink(missing_ok=True)
        command = [sys.executable, "-c", KILLED_SAVE, patch, str(step)]
        done = subprocess.run(command, capture_output=True, text=True, cwd=REPOSITORY, check=False)
        found.append(patch.read_bytes())
        assert found[-1] == old or (found[-1], previous.read_bytes()) == (new, old)
        if done.returncode != -signal.SIGKILL:
            break
    assert (done.returncode, set(found), files_in(tmp_path)) == (0, {old, new}, [previous.name, patch.name])
    syncs = [call for call in done.stdout.split() if call in ("fsync", "replace")]
    assert syncs == ["fsync", "fsync", "replace", "fsync", "replace", "fsync"]


def test_a_kill_of_the_editor_while_its_patch_is_on_trial_brings_the_file_back(tmp_path):
    with EditedNode(tmp_path) as node, ThreadPoolExecutor() as pool:
        before, editor = node.path.read_bytes(), node.editor_process()
        node.process.send_signal(signal.SIGSTOP)
        pool.submit(node.put, node.text_with(strip(pixels=9)), "*")
        wait_for((tmp_path / ".patch.yaml.trial").exists)
        wait_for(lambda: editor.status() == "sleeping")
        editor.suspend()
        node.process.send_signal(signal.SIGCONT)
        wait_for(lambda: node.leds() == [9])
        editor.kill()
        node.wait_for_log("patch reloaded")
        wait_for(node.is_healthy, 40)
        assert (node.path.read_bytes(), node.leds()) == (before, [4])
        assert node.put(node.text_with(strip(pixels=5))).status == 200


def test_a_patch_that_needs_other_boot_settings_waits_and_the_old_one_stays(tmp_path):
    require("gcc")
    with VirtualPi("pi4", spi_bufsiz=4096) as pi, EditedNode(tmp_path, pi=pi) as node:
        before, text = node.path.read_bytes(), node.text_with(strip(gpio=10, pixels=900))
        assert any("spidev.bufsiz" in each for each in node.ask("preview", text=text).json["setup"])
        answer = node.put(text)
        assert answer.status == 409
        assert "reboot" in answer.json["error"]
        assert "make install" in answer.json["error"]
        assert (node.path.read_bytes(), (tmp_path / "patch.waiting.yaml").read_text()) == (before, text)
        with sacn_desk(node, {1: range(12)}):
            wait_for(lambda: shows(pi, range(12)))
        assert node.status()["patch"]["error"] is None
        assert (saved := node.put(node.text_with(strip(pixels=2)))).status == 200, saved.text
        assert not (tmp_path / "patch.waiting.yaml").exists(), "both have changed `pixels`"
        assert [path.read_text() for path in (tmp_path / "replaced").iterdir()] == [text]


def test_a_patch_whose_port_is_taken_is_not_saved(node, tmp_path):
    with MonitoredNode(tmp_path, with_token(tmp_path)) as other:
        before = node.path.read_bytes()
        answer = node.put(node.text_with(inputs=other.patch["inputs"]))
    assert (answer.status, node.path.read_bytes()) == (400, before)


def test_a_guided_step_keeps_the_desk_off_and_release_ends_it(tmp_path, pi):
    with EditedNode(tmp_path, pi=pi) as node, sacn_desk(node, {1: [200] * 512}):
        before = node.path.read_bytes()
        line = node.ask("guide", text=node.text_with(), step="length", output=0).json
        assert line["leds"] >= 800
        wait_for(lambda: shows(pi, bytes(3 * line["leds"])))
        node.post("/api/walk", {"output": "line", "led": 700}, BEARER)
        wait_for(lambda: shows(pi, (bytes(2100) + b"\xff" * 3).ljust(3 * line["leds"], b"\0")))
        assert "guided step" in node.status()["findings"][0]["text"]
        node.post("/api/release", None, BEARER)
        wait_for(lambda: shows(pi, [200] * 12))
        assert node.path.read_bytes() == before
