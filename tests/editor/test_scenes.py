"""Scenes that are made from the page."""

import yaml
from playwright.sync_api import expect

from tests.editor.edited import EditedNode, small_card
from tests.monitor.monitored import BEARER, ONE_STRIP, TOKEN
from tests.support.browser import checked_page, chromium
from tests.support.commands import wait_for
from tests.support.desks import sacn_desk, shows
from tests.support.fseq import counting, fseq, read_raw_fseq
from tests.support.http import request


def upload(node, name, content, headers=BEARER):
    return request(node.web, "PUT", f"/api/scenes/upload?name={name}", content, headers)


def change(node, what, **body):
    return node.post(f"/api/scenes/{what}", body, BEARER)


def recording_of(node):
    return node.get("/api/scenes/recording", BEARER).json


def scene_files(node):
    return sorted(path.name for path in (node.path.parent / "scenes").iterdir())


def test_the_page_records_snaps_uploads_names_plays_and_deletes(tmp_path, pi):
    (tmp_path / "Finale.fseq").write_bytes(fseq([[33] * 12], compression="zstd"))
    patch = ONE_STRIP | {"master": {"universe": 9}}
    with (
        EditedNode(tmp_path / "node", patch, pi=pi) as node,
        chromium() as browser,
        checked_page(browser) as page,
    ):

        def press(name):
            page.get_by_role("button", name=name, exact=True).click()

        page.goto(node.url)
        page.get_by_label("Enter this node's token").fill(TOKEN)
        press("Unlock")
        page.on("dialog", lambda dialog: dialog.accept("<i>foyer</i>"))
        with sacn_desk(node, {1: [200] * 12, 9: [51]}):
            wait_for(lambda: shows(pi, [40] * 12))
            page.get_by_label("Name of a new scene").fill("lobby")
            press("Snapshot")
            expect(page.locator("#scene-outcome")).to_have_text('"lobby" is saved.')
            page.get_by_label("Play: lobby").wait_for()
            press("Record")
            expect(page.locator("#scene-outcome")).to_have_text('Recording "scene-2": 0:01')
            press("Stop recording")
            page.locator("#scenes").get_by_text("scene-2").wait_for()
            page.locator("#scene-file").set_input_files(tmp_path / "Finale.fseq")
            press("Play: Finale")
            wait_for(lambda: shows(pi, [7] * 12))
            expect(page.locator("#owner")).to_have_text('"Finale" has the LEDs, started from this page.')
            press("Release")
            press("Idle: lobby")
            expect(page.get_by_label("Idle: lobby")).to_have_attribute("aria-pressed", "true")
        press("Rename: lobby")
        expect(page.locator("#owner")).to_have_text('"<i>foyer</i>" has the LEDs, as no desk sends.')
        wait_for(lambda: shows(pi, [40] * 12))
        assert set(read_raw_fseq((node.path.parent / "scenes/scene-2.fseq").read_bytes())[1]) == {
            bytes([200] * 12)
        }
        press("Delete: scene-2")
        expect(page.locator("#scenes li")).to_have_count(2)
        wait_for(lambda: scene_files(node) == ["finale.fseq", "lobby.fseq"])
        assert yaml.safe_load(node.path.read_text()) == node.patch | {
            "idle": "<i>foyer</i>",
            "scenes": [
                {"name": "<i>foyer</i>", "file": "scenes/lobby.fseq"},
                {"name": "Finale", "file": "scenes/finale.fseq"},
            ],
        }


def test_no_request_harms_an_older_scene_or_a_file_that_is_not_ours(node):
    folder, content = node.path.parent, fseq(counting(3))
    assert upload(node, "a", content, {}).status == 401
    assert upload(node, "..%2Ftoken", content).json["file"] == "scenes/token.fseq"
    assert upload(node, "token!", fseq(counting(4))).json["file"] == "scenes/token-2.fseq"
    assert upload(node, "TOKEN!", content).status == 409
    assert change(node, "rename", scene="token!", name="../token").status == 409
    for name, wrong in (
        ("b", content[:-1]),
        ("b", b"<html>"),
        ("b", b""),
        ("", content),
        ("b" * 64, content),
    ):
        assert upload(node, name, wrong).status == 400
    for what, body in (("delete", {"scene": "c"}), ("idle", {}), ("rename", {"scene": 1}), ("stop", {})):
        assert change(node, what, **body).status == 400
    assert scene_files(node) == ["token-2.fseq", "token.fseq"]
    assert (folder / "scenes/token.fseq").read_bytes() == content

    for file in ("token", "../other.fseq"):
        assert (
            node.put(node.text_with(scenes=[{"name": "a", "file": file}])).json["faults"][0]["key"]
            == "scenes[0].file"
        )
    assert node.put(node.text_with(scenes=[{"name": "a", "file": "node.log"}], idle="a")).status == 200
    assert change(node, "delete", scene="a").status == 200
    assert ((folder / "node.log").exists(), yaml.safe_load(node.path.read_text())) == (True, node.patch)


def test_a_kill_while_recording_harms_nothing_and_leaves_nothing(tmp_path):
    with EditedNode(tmp_path) as node, sacn_desk(node, {1: range(12)}):
        assert upload(node, "old", content := fseq(counting(3))).status == 200
        before = node.path.read_bytes()
        assert change(node, "record", name="new").status == 200
        assert change(node, "snapshot", name="other").status == 409
        wait_for(lambda: recording_of(node)["recording"]["seconds"] > 0.2)
        node.editor_process().kill()
        node.wait_for_log("the monitor stopped")
        wait_for(lambda: scene_files(node) == ["old.fseq"], 40)
        assert (node.path.read_bytes(), (tmp_path / "scenes/old.fseq").read_bytes()) == (before, content)


def test_a_card_that_fills_ends_the_recording_and_keeps_it(tmp_path):
    with small_card(tmp_path, "17m"):
        patch = {"outputs": [{"driver": "virtual", "fixtures": [{"pixels": 5000, "universe": 1}]}]}
        with EditedNode(tmp_path, patch) as node, sacn_desk(node, {1: [5] * 510}):
            assert change(node, "record", name="long").status == 200
            last = wait_for(lambda: recording_of(node)["last"], 40)
            assert "the card is full" in last["cut_short"]
            assert read_raw_fseq((tmp_path / last["file"]).read_bytes())[1][-1][:511] == bytes(
                [5] * 510 + [0]
            )
            assert [scene["name"] for scene in node.status()["scenes"]] == ["long"]
            assert upload(node, "more", fseq([bytes(2**17)])).status == 507
