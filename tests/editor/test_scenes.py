"""Scenes that are made from the page."""

import shutil

import yaml
from playwright.sync_api import expect

from tests.editor.edited import EditedNode, small_card
from tests.monitor.monitored import BEARER, ONE_STRIP, TOKEN
from tests.support.browser import checked_page, chromium
from tests.support.commands import pixelnode, wait_for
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


def test_on_a_card_that_something_else_has_filled_a_scene_can_be_deleted_to_make_room(tmp_path):
    with small_card(tmp_path, "17m"), EditedNode(tmp_path) as node:
        for name in "ab":
            assert change(node, "snapshot", name=name).status == 200
        (tmp_path / "patch.waiting.yaml").write_text("# On SPI\n" + node.path.read_text())
        (tmp_path / "filler").write_bytes(bytes(shutil.disk_usage(tmp_path).free))
        refused = change(node, "snapshot", name="c")
        assert (refused.status, "delete a scene to make room" in refused.json["error"]) == (507, True)
        assert change(node, "delete", scene="a").status == 200
        assert (scene_files(node), [scene["name"] for scene in node.status()["scenes"]]) == (
            ["b.fseq"],
            ["b"],
        )
        assert (tmp_path / "patch.waiting.yaml").read_text() == "# On SPI\n" + node.path.read_text()


def test_the_scene_that_plays_goes_on_when_it_is_renamed_or_its_fixtures_change(tmp_path, pi):
    left, right = {"name": "left", "pixels": 4, "universe": 1}, {"name": "right", "pixels": 4, "universe": 2}
    red, blue = [255, 0, 0], [0, 0, 255]

    def with_fixtures(*fixtures):
        return {"outputs": [{"gpio": 18, "order": "rgb", "fixtures": list(fixtures)}]}

    with EditedNode(tmp_path, with_fixtures(left, right), pi=pi) as node:
        with sacn_desk(node, {1: red * 4, 2: blue * 4}):
            wait_for(lambda: shows(pi, red * 4 + blue * 4))
            assert change(node, "snapshot", name="a").status == 200
        with sacn_desk(node, {1: [9] * 12, 2: [9] * 12}):
            wait_for(lambda: shows(pi, [9] * 24))
            assert node.post("/api/play", {"scene": "a"}, BEARER).status == 200
            wait_for(lambda: shows(pi, red * 4 + blue * 4))
            since = len(pi.frames())
            assert change(node, "rename", scene="a", name="b").status == 200
            moved = yaml.safe_load(node.path.read_text()) | with_fixtures(right, left)
            assert node.put(yaml.safe_dump(moved)).status == 200
            wait_for(lambda: shows(pi, blue * 4 + red * 4))
            shown = {frame.data for frame in pi.frames()[since:]}
            assert shown == {bytes(red * 4 + blue * 4), bytes(blue * 4 + red * 4)}
            assert node.put(yaml.safe_dump(moved | with_fixtures(left | {"pixels": 2}, right))).status == 200
            wait_for(lambda: shows(pi, red * 2 + blue * 4))


def test_a_patch_of_only_dark_leds_has_nothing_to_record_and_the_node_lives_on(node):
    assert node.put(node.text_with({"gpio": 18, "fixtures": [{"skip": 5}]})).status == 200
    for answer in (
        node.get("/api/frames"),
        change(node, "record", name="a"),
        change(node, "snapshot", name="a"),
    ):
        assert (answer.status, "only dark LEDs" in answer.json["error"]) == (400, True)
    recorded = pixelnode("record", "-o", node.path.with_name("a.fseq"), "--url", node.url)
    assert (recorded.returncode, "only dark LEDs" in recorded.stderr, node.is_healthy()) == (1, True, True)


def test_a_guided_step_and_a_recording_keep_out_of_each_others_way(node):
    guide = {"text": node.text_with(), "step": "order", "output": 0}
    assert node.ask("guide", **guide).status == 200
    for action in ("record", "snapshot"):
        assert "a guided step has the LEDs" in change(node, action, name="a").json["error"]
    assert node.ask("end-guide").status == 200
    assert change(node, "record", name="a").status == 200
    assert (node.ask("guide", **guide).status, change(node, "snapshot", name="b").status) == (409, 409)
    assert "nothing was recorded" in change(node, "stop").json["error"]
