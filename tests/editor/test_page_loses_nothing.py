"""The page's draft against scenes, a waiting patch and a restart, in a real headless Chromium."""

import pytest
import yaml
from playwright.sync_api import expect

from tests.editor.backups import zip_of
from tests.editor.edited import EditedNode
from tests.editor.test_editor_page import SAMPLES, apply, field, press, text_of
from tests.editor.test_scenes import change
from tests.monitor.monitored import TOKEN
from tests.support.browser import checked_page, chromium
from tests.support.commands import require, wait_for
from tests.support.desks import sacn_desk, shows
from tests.support.pi.virtual_pi import VirtualPi

RED = [255, 0, 0]
BLUE = [0, 0, 255]
FIXTURES = [{"name": "left", "pixels": 4, "universe": 1}, {"name": "right", "pixels": 4, "universe": 2}]
PATCH = {"outputs": [{"gpio": 18, "order": "rgb", "max_amps": 2, "fixtures": FIXTURES}]}


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def pi():
    require("gcc")
    with VirtualPi("pi4", spi_bufsiz=4096) as pi:
        yield pi


@pytest.fixture
def node(tmp_path, pi):
    with EditedNode(tmp_path, PATCH, pi=pi) as node:
        yield node


@pytest.fixture
def page(browser, node):
    with checked_page(browser, 1500, 900) as page:
        page.on("dialog", lambda dialog: dialog.accept())
        page.goto(f"{node.url}/#patch")
        page.get_by_label("Enter this node's token").fill(TOKEN)
        page.keyboard.press("Enter")
        text_of(page).to_have_value(node.path.read_text())
        yield page


def go_to(page, view):
    page.get_by_role("link", name=view).click()


def set_key(page, fixture, label, value):
    page.locator("#outline").get_by_text(fixture, exact=True).click()
    field(page, label).fill(value)
    wait_for(lambda: f"{label.lower()}: {value}" in page.locator("#text").input_value())


def take_idle_snapshot(page, node, pi, name):
    go_to(page, "Monitor")
    with sacn_desk(node, {1: RED * 4, 2: BLUE * 4}):
        wait_for(lambda: shows(pi, RED * 4 + BLUE * 4))
        page.get_by_label("Name of a new scene").fill(name)
        press(page, "Snapshot")
        press(page, f"Idle: {name}")
        expect(page.get_by_label(f"Idle: {name}")).to_have_attribute("aria-pressed", "true")
    go_to(page, "Patch")


def saved(node):
    return yaml.safe_load(node.path.read_text())


def test_a_draft_and_a_scene_made_meanwhile_are_merged_and_undo_keeps_the_scene(page, node, pi):
    set_key(page, "left", "Name", "port")
    take_idle_snapshot(page, node, pi, "lobby")
    set_key(page, "port", "Pixels", "2")
    set_key(page, "port", "Universe", "7")
    apply(page)
    wait_for(lambda: shows(pi, RED * 2 + BLUE * 4))
    assert (saved(node)["idle"], saved(node)["outputs"][0]["fixtures"][0]["name"]) == ("lobby", "port")

    while page.locator("#undo").get_attribute("aria-disabled") == "false":
        before = page.locator("#text").input_value()
        press(page, "Undo")
        text_of(page).not_to_have_value(before)
    apply(page)
    assert (saved(node)["idle"], saved(node)["outputs"]) == ("lobby", PATCH["outputs"])
    wait_for(lambda: shows(pi, RED * 4 + BLUE * 4))


def test_a_new_fixture_gets_a_name_and_apply_says_that_the_scene_does_not_cover_it(page, node, pi):
    take_idle_snapshot(page, node, pi, "lobby")
    press(page, "Add fixture")
    expect(page.locator("#remarks")).to_contain_text('does not cover all of "fixture 3"')
    apply(page)
    expect(page.locator("#editor-message")).to_contain_text(
        'The scene "lobby" does not cover all of "fixture 3"'
    )


def test_keeping_my_values_in_a_conflict_keeps_their_other_changes(page, node):
    set_key(page, "left", "Pixels", "9")
    theirs = node.path.read_text().replace("pixels: 4", "pixels: 5")
    assert node.put(theirs).status == 200
    press(page, "Apply")
    press(page, "Keep my values")
    text_of(page).to_have_value(theirs.replace("pixels: 5", "pixels: 9", 1))
    apply(page)
    assert node.leds() == [14]


def test_replacing_the_patch_by_an_upload_keeps_the_scenes_and_names_the_current_limit(page, node, pi):
    take_idle_snapshot(page, node, pi, "lobby")
    wait_for(lambda: "idle: lobby" in page.locator("#text").input_value())
    page.locator("#upload-files").set_input_files(SAMPLES / "hook-grid.csv")
    expect(page.get_by_role("dialog")).to_contain_text("drops your current limits")
    press(page, "Replace the patch")
    expect(page.locator("#draft-state")).to_have_text("Not applied yet")
    draft = yaml.safe_load(page.locator("#text").input_value())
    assert (draft["idle"], draft["scenes"]) == ("lobby", saved(node)["scenes"])


def test_the_waiting_patch_outlives_a_snapshot_and_can_be_opened_and_discarded(page, node, pi):
    waiting = node.path.with_name("patch.waiting.yaml")
    page.get_by_label("The patch as text").fill(
        node.path.read_text().replace("gpio: 18", "gpio: 10").replace("pixels: 4", "pixels: 900", 1)
    )
    press(page, "Apply")
    expect(page.locator("#waiting")).to_contain_text("A changed patch waits")
    expect(page.locator("#waiting")).to_contain_text("bytes on SPI")
    assert page.inner_text("#messages").count("make install") == 1
    assert page.locator("#text").bounding_box()["height"] > 150
    go_to(page, "Monitor")
    expect(page.locator("#scenes-waiting")).to_be_visible()
    page.reload()
    take_idle_snapshot(page, node, pi, "lobby")
    press(page, "Open the waiting patch")
    text = waiting.read_text()
    text_of(page).to_have_value(text)
    assert (yaml.safe_load(text)["idle"], yaml.safe_load(text)["outputs"][0]["gpio"]) == ("lobby", 10)

    press(page, "Discard the waiting patch")
    expect(page.locator("#waiting")).to_be_empty()
    press(page, "Discard changes")
    text_of(page).to_have_value(node.path.read_text())
    press(page, "Open the last replaced patch")
    text_of(page).to_have_value(text)
    assert not waiting.exists()
    go_to(page, "Monitor")
    expect(page.locator("#scenes-waiting")).to_be_hidden()


def test_a_recording_that_a_crash_cut_short_is_announced_and_unused_files_are_offered(page, node, pi):
    go_to(page, "Monitor")
    with sacn_desk(node, {1: RED * 4, 2: BLUE * 4}):
        page.get_by_label("Name of a new scene").fill("act 1")
        press(page, "Record")
        expect(page.locator("#scene-outcome")).to_contain_text('Recording "act 1"')
        node.editor_process().kill()
        expect(page.locator("#scene-outcome")).to_contain_text('"act 1" is saved. It was cut short')
        assert change(node, "snapshot", name="b").status == 200
    assert node.put(node.text_with()).status == 200

    page.reload()
    page.get_by_text("Unused files (2)").click()
    form = page.locator("#scene-form").bounding_box()
    assert page.locator("#unused").bounding_box()["y"] >= form["y"] + form["height"]
    size = (node.path.parent / "scenes/b.fseq").stat().st_size
    expect(page.locator("#unused")).to_contain_text(f"scenes/b.fseq · {size} bytes")
    press(page, "Add as a scene: scenes/act-1.fseq")
    page.get_by_label("Play: act-1").wait_for()
    press(page, "Delete: scenes/b.fseq")
    expect(page.locator("#unused")).to_be_hidden()
    assert [path.name for path in (node.path.parent / "scenes").iterdir()] == ["act-1.fseq"]


def test_a_restore_that_has_to_wait_is_shown_in_both_views_without_a_reload(page, node, tmp_path_factory):
    on_spi = node.path.read_text().replace("gpio: 18", "gpio: 10").replace("pixels: 4", "pixels: 900", 1)
    backup = tmp_path_factory.mktemp("laptop") / "backup.zip"
    backup.write_bytes(zip_of({"patch.yaml": on_spi.encode()}))
    go_to(page, "Monitor")
    expect(page.locator("#scenes-waiting")).to_be_hidden()
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Restore…").click()
    chooser.value.set_files(backup)
    expect(page.locator(".backup:visible [role=status]")).to_contain_text("files are on the node")
    expect(page.locator("#scenes-waiting")).to_be_visible()
    expect(page.locator("#waiting")).to_contain_text("bytes on SPI")


def test_opening_a_replaced_patch_names_the_scenes_that_it_lacks(page, node, pi):
    without_scenes = node.path.read_text()
    take_idle_snapshot(page, node, pi, "lobby")
    replaced = node.path.parent / "replaced"
    replaced.mkdir()
    (replaced / "patch_2027-03-01_20.00.yaml").write_text(without_scenes)
    page.reload()
    press(page, "Open the last replaced patch")
    expect(page.locator("#editor-message")).to_contain_text('It does not have these scenes: "lobby"')
    text_of(page).to_have_value(without_scenes)


def test_the_size_of_an_unused_file_is_given_in_a_unit_that_suits_it(page, node):
    sizes = {"1023 bytes": 1023, "1 kB": 2**10, "1.5 MB": 3 * 2**19}
    (node.path.parent / "scenes").mkdir()
    for size in sizes.values():
        (node.path.parent / f"scenes/{size}.fseq").write_bytes(bytes(size))
    go_to(page, "Monitor")
    for words, size in sizes.items():
        expect(page.locator("#unused")).to_contain_text(f"scenes/{size}.fseq · {words}")
