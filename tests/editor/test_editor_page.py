"""The editor, in a real headless Chromium."""

import json
import re
import socket
import subprocess
from contextlib import contextmanager, suppress

import pytest
import yaml
from playwright.sync_api import expect

from pixelnode.formats.catalogue import EXPORTERS
from tests.formats.xlights import shows as xlights
from tests.monitor.monitored import TOKEN
from tests.support.browser import checked_page, chromium
from tests.support.commands import PIXELNODE, REPOSITORY, pixelnode, wait_for
from tests.support.desks import repeating, shows, udp
from tests.support.http import request
from tests.support.lab import NODE_IP, Lab
from tests.support.packets import sacn

URL = "http://127.0.0.1:8512/#patch"
SAMPLES = REPOSITORY / "tests/formats/samples"


@contextmanager
def serving(namespace, *arguments, **options):
    """A command whose page is on the usual port, inside the namespace."""

    def answers():
        with suppress(OSError):
            return request(("127.0.0.1", 8512), "GET", "/healthz", namespace=namespace).status == 200

    with subprocess.Popen([*namespace.prefix, PIXELNODE, *map(str, arguments)], **options) as process:
        try:
            wait_for(answers, 40)
            yield process
        finally:
            process.terminate()


def field(page, label):
    return page.locator("#form-panel").get_by_label(label, exact=True).first


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def apply(page):
    press(page, "Apply")
    expect(page.locator("#editor-message")).to_contain_text("saved, and runs")


def text_of(page):
    return expect(page.get_by_label("The patch as text"))


def lit_bytes(pi):
    frames = pi.frames()
    return [index for index, level in enumerate(frames[-1].data) if level] if frames else []


def test_from_an_empty_folder_to_the_pins_by_forms_alone(tmp_path, pi):
    patch, true_order, true_length = tmp_path / "stage.yaml", "brg", 23
    with Lab() as lab, chromium(lab.node) as browser:
        with serving(lab.node, "edit", patch), checked_page(browser, 1500, 900) as page:
            page.goto(URL)
            press(page, "Add fixture")
            field(page, "Shape").select_option("Matrix")
            field(page, "Width").fill("3")
            field(page, "Height").fill("2")
            field(page, "Wiring").select_option("serpentine")
            field(page, "Name").fill("panel")
            field(page, "Universe").fill("2")
            expect(page.locator("#sheet tr").last).to_have_text(
                "panel62/12/183 \N{MULTIPLICATION SIGN} 2 RGB"
            )
            page.locator("#outline").get_by_text("fixture-1.1").click()
            field(page, "Name").fill("bar")
            field(page, "Pixels").fill("12")
            apply(page)

        with serving(lab.node, "run", patch, "--web-edit", env=pi.environment), checked_page(browser) as page:
            page.goto(URL)
            press(page, "Find the colour order")
            for question in range(2):
                expect(page.get_by_role("dialog")).to_contain_text(f"Question {question + 1} of 2")
                wait_for(lambda question=question: lit_bytes(pi) == list(range(question, 24, 3)))
                press(page, {"r": "Red", "g": "Green", "b": "Blue"}[true_order[lit_bytes(pi)[0]]])
            expect(field(page, "Colour order")).to_have_value(true_order)

            page.locator("#outline").get_by_text("bar").click()
            press(page, "Count the LEDs")
            for step, led in ((None, 12), ("+10", 22), ("+1", true_length)):
                if step:
                    press(page, step)
                wait_for(lambda led=led: lit_bytes(pi) == [3 * led - 3, 3 * led - 2, 3 * led - 1])
            press(page, "This is the last LED")
            expect(field(page, "Pixels")).to_have_value(str(true_length))

            look = {1: range(100, 169), 2: range(1, 19)}
            with (
                udp(lab.node) as desk,
                repeating(lambda n: [desk.sendto(sacn(u, look[u], n), ("127.0.0.1", 5568)) for u in look]),
            ):
                wait_for(lambda: pi.frames()[-1].data[:3] == bytes([101, 100, 102]))
                assert len(pi.frames()[-1].data) == 3 * (12 + 6), "nothing reaches the LEDs before Apply"
                apply(page)
                bar = [level for red in range(100, 169, 3) for level in (red + 2, red, red + 1)]
                panel = [3, 1, 2, 6, 4, 5, 9, 7, 8, 18, 16, 17, 15, 13, 14, 12, 10, 11]
                wait_for(lambda: shows(pi, bar + panel))
    assert patch.read_text() == (
        "outputs:\n"
        "  - gpio: 18\n"
        "    order: brg\n"
        "    fixtures:\n"
        "      - {pixels: 23, universe: 1, name: bar}\n"
        "      - {name: panel, matrix: {width: 3, height: 2, wiring: serpentine}, universe: 2}\n"
    )


def test_edit_opens_a_broken_patch_so_that_it_can_be_mended(tmp_path):
    patch = tmp_path / "old.yaml"
    broken = "# Tür\r\nweb: {host: 0.0.0.0}\r\n"
    broken += "outputs:\r\n- gpio: 18\r\n  fixtures: [{pixels: 0, universe: 1}]\r\n"
    patch.write_bytes(broken.encode("cp1252"))
    with Lab() as lab, chromium(lab.node) as browser, serving(lab.node, "edit", patch):
        with checked_page(browser) as page:
            page.goto(URL)
            page.locator("#outline").get_by_text("Fault").click()
            expect(field(page, "Pixels")).to_have_accessible_description(re.compile("0 is outside 1"))
            field(page, "Pixels").fill("9")
            apply(page)
        with lab.desk.entered(), socket.socket() as outsider:
            assert outsider.connect_ex((NODE_IP, 8512)) != 0
    assert patch.read_bytes() == broken.replace("pixels: 0", "pixels: 9").encode("cp1252")


OUTPUTS = """\
outputs:
  - gpio: 18
    fixtures:
      # by the door
      - name: <b>left</b>
        pixels: 10    # counted twice
        universe: 1
      - {name: right, pixels: 20, universe: 2}
"""


class TestOnARunningNode:
    @pytest.fixture(scope="class")
    @classmethod
    def browser(cls):
        with chromium() as browser:
            yield browser

    @pytest.fixture
    def text(self, node):
        text = yaml.safe_dump({key: node.patch[key] for key in ("inputs", "web")}) + OUTPUTS
        assert node.put(text).status == 200
        return text

    @pytest.fixture
    def page(self, browser, node, text):
        with checked_page(browser) as page:
            page.goto(f"{node.url}/#patch")
            expect(page.locator("#editor")).to_be_hidden()
            page.get_by_label("Enter this node's token").fill(TOKEN)
            page.keyboard.press("Enter")
            text_of(page).to_have_value(text)
            yield page

    def test_the_keyboard_alone_retypes_moves_and_applies_at_a_phones_width(self, page, node, text):
        def tab_to(element_id, key="Tab"):
            for _ in range(80):
                if page.evaluate("document.activeElement.id") == element_id:
                    return
                page.keyboard.press(key)
            raise AssertionError(f"{element_id} is out of reach")

        page.set_viewport_size({"width": 360, "height": 740})
        tab_to("add-fixture")
        for key in ("Shift+Tab", "ArrowDown"):
            page.keyboard.press(key)
        tab_to("key-outputs[0].fixtures[0].pixels")
        page.keyboard.press("Backspace")
        expect(page.locator("#draft-state")).to_have_text("1 fault to mend")
        page.keyboard.type("144")
        text_of(page).to_have_value(text := text.replace("pixels: 10", "pixels: 144"))
        tab_to("move-down", "Shift+Tab")
        page.keyboard.press("Enter")
        head, _, right = text.rpartition("      - {")
        text_of(page).to_have_value(text := head.replace("      # by", f"      - {{{right}      # by"))
        assert node.leds() == [30]
        tab_to("apply", "Shift+Tab")
        page.keyboard.press("Enter")
        wait_for(lambda: node.path.read_text() == text)
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert not page.locator("#patch-view b").count()

    def test_faults_in_the_text_are_those_of_check_at_their_lines(self, page, text, tmp_path):
        wrong = text.replace("pixels: 20", "pixles: 20").replace("gpio: 18", "gpio: 40")
        (tmp_path / "wrong.yaml").write_text(wrong)
        faults = json.loads(pixelnode("check", "--json", tmp_path / "wrong.yaml").stdout)["faults"]
        page.get_by_label("The patch as text").fill(wrong)
        expect(page.locator("#remarks li")).to_contain_text(
            [each["message"].replace("`", "") for each in faults]
        )
        marks = page.locator("#line-marks .error").evaluate_all("all => all.map(mark => mark.dataset.line)")
        assert [wrong.split("\n")[int(line) - 1].strip()[:9] for line in marks] == ["- gpio: 4", "- {name: "]
        expect(page.locator("#apply")).to_be_disabled()
        press(page, "Undo")
        text_of(page).to_have_value(text)
        press(page, "Redo")
        text_of(page).to_have_value(wrong)

    def test_a_fixture_is_dragged_and_nudged_into_place(self, page, text):
        page.get_by_label("The patch as text").fill(text := text.rpartition("      - {")[0])
        expect(page.locator("#draft-figures dd").first).to_have_text("10")
        page.evaluate("scrollTo(0, 0)")
        box = page.locator("#plan").bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + 36, y - 72, steps=3)  # so small a rig is drawn at 36 pixels an LED
        page.mouse.up()
        text_of(page).to_have_value(f"{text}        position: {{x: 1, y: -2}}\n")
        page.keyboard.press("Shift+ArrowRight")
        page.keyboard.press("ArrowDown")
        text_of(page).to_have_value(f"{text}        position: {{x: 11, y: -1}}\n")

    def test_a_drag_survives_a_new_preview_of_the_same_text(self, page, node, text):
        def add_note(route):
            preview = route.fetch().json()
            preview["notes"].append({"message": "previewed again"})
            route.fulfill(json=preview)

        text = text.rpartition("      - {")[0]
        assert node.put(text).status == 200
        text_of(page).to_have_value(text)
        page.evaluate("scrollTo(0, 0)")
        box = page.locator("#plan").bounding_box()
        x = box["x"] + box["width"] / 2
        y = box["y"] + box["height"] / 2
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + 36, y - 72, steps=3)
        # A reload makes the page preview its text again. The note shows when that preview has arrived.
        page.route("**/api/editor/preview", add_note)
        assert node.put(text).status == 200
        expect(page.locator("#remarks")).to_contain_text("previewed again")
        page.mouse.up()
        text_of(page).to_have_value(f"{text}        position: {{x: 1, y: -2}}\n")

    def test_a_second_editor_is_told_and_loses_nothing_and_revert_goes_back(self, page, node, text):
        field(page, "Name").fill("mine")
        expect(page.locator("#draft-state")).to_have_text("Not applied yet")
        theirs = text.replace("18\n", "18\n    name: theirs\n").replace("pixels: 20", "pixels: 7")
        assert node.put(theirs).status == 200
        press(page, "Apply")
        expect(page.locator("#editor-message")).to_contain_text("also changed outputs[0].name")
        press(page, "Load the node's patch")
        text_of(page).to_have_value(theirs)
        assert node.path.read_text() == theirs
        press(page, "Undo")
        text_of(page).to_have_value(theirs.replace("name: theirs", "name: mine"))
        apply(page)
        press(page, "Back to before the last Apply")
        text_of(page).to_have_value(theirs)
        apply(page)
        assert (node.path.read_text(), node.leds()) == (theirs, [17])

    def test_every_file_that_import_reads_uploads_and_every_export_downloads(self, page, node, tmp_path):
        for sample in sorted(path for path in SAMPLES.iterdir() if path.is_file()):
            page.locator("#upload-files").set_input_files(sample)
            press(page, "Replace the patch")
            imported = yaml.safe_load(pixelnode("import", sample).stdout)["outputs"]
            wait_for(
                lambda wanted=imported: (
                    yaml.safe_load(page.locator("#text").input_value())["outputs"] == wanted
                )
            )
            expect(page.locator("#draft-state")).to_have_text("Not applied yet")
            press(page, "Undo")
            expect(page.locator("#draft-state")).to_have_text("Saved on the node")
        page.locator("#upload-files").set_input_files(SAMPLES / "hook-grid.csv")
        press(page, "Add to output 1")
        expect(page.locator("#outline .fixture")).to_have_count(3)

        # QLC+ cannot send to the odd ports of this node.
        text = "web:" + page.locator("#text").input_value().partition("web:")[2]
        page.get_by_label("The patch as text").fill(text)
        (patch := tmp_path / "patch.yaml").write_text(text)
        downloads = []
        page.on("download", lambda download: downloads.append(download))
        press(page, "Download the patch")
        assert wait_for(lambda: page.wait_for_timeout(20) or downloads)[0].path().read_text() == text
        for kind, exporter in EXPORTERS.items():
            (folder := tmp_path / kind).mkdir()
            assert pixelnode("export", kind, patch, "-o", folder / f"patch{exporter.ending}").returncode == 0
            wanted = {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
            downloads.clear()
            page.get_by_label("Export", exact=True).select_option(kind)
            press(page, "Download")
            wait_for(lambda wanted=wanted: page.wait_for_timeout(20) or len(downloads) == len(wanted))
            assert {each.suggested_filename: each.path().read_bytes() for each in downloads} == wanted

    def test_a_xlightsfiles_upload_together_and_the_page_asks_for_the_controller(self, page, node, tmp_path):
        controllers = xlights.controller("Left", {1: 510}) + xlights.controller(
            "Right", {2: 510}, ip="192.0.2.11"
        )
        models = (xlights.line("a", "!Left:1", 11, port=1), xlights.line("b", "!Right:1", 22, port=1))
        for name, text in (files := xlights.show(controllers, *models)).items():
            (tmp_path / name).write_text(text)
        page.locator("#upload-files").set_input_files([tmp_path / name for name in files])
        press(page, "Right")
        press(page, "Replace the patch")
        expect(page.locator("#outline .fixture")).to_have_text(["b22 LEDs"])

    def test_every_key_of_the_schema_has_a_field_with_help(self, page):
        schema = json.loads(pixelnode("schema").stdout)
        page.get_by_text("More settings").click()
        shapes = {"skip", "matrix", "ring", "map", "points", "layout", "mirror"}
        for row, section, elsewhere in (
            (0, schema, {"outputs", "web", "version"}),
            (1, schema["$defs"]["Output"], {"fixtures"}),
            (2, schema["$defs"]["Fixture"], shapes),
        ):
            page.locator("#outline button").nth(row).click()
            for key in section["properties"].keys() - elsewhere:
                expect(page.locator("#form-panel")).to_contain_text(section["properties"][key]["description"])
