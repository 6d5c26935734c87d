"""Keeping a look as a scene, and the forms for colours, effects and `channels: none`, in a real Chromium."""

import re
from contextlib import contextmanager

import yaml
from playwright.sync_api import expect

from tests.editor.edited import EditedNode
from tests.editor.test_editor_page import apply, field, press, text_of
from tests.monitor.monitored import ONE_STRIP, TOKEN
from tests.support.browser import checked_page, chromium
from tests.support.commands import wait_for
from tests.support.desks import shows


@contextmanager
def unlocked_page(url):
    with chromium() as browser, checked_page(browser, 1500, 900) as page:
        page.goto(url)
        page.get_by_label("Enter this node's token").fill(TOKEN)
        press(page, "Unlock")
        yield page


def test_a_look_is_kept_as_a_scene_and_becomes_the_idle_one(tmp_path, pi):
    with EditedNode(tmp_path, pi=pi) as node, unlocked_page(node.url) as page:
        outcome = page.locator("#look-outcome")
        press(page, "Keep as a scene")
        expect(outcome).to_have_text("Choose a colour or an effect first.")

        press(page, "Colour: warm white")
        for name in ("warm white", "warm white 2"):
            press(page, "Keep as a scene")
            expect(outcome).to_contain_text(f'"{name}" is saved.')

        press(page, "Wave")
        page.get_by_label("Speed", exact=True).press("Home")
        page.get_by_label("Any colour").fill("#102030")
        press(page, "Pulse")
        page.get_by_label("Name for this look").fill("Warm White")
        press(page, "Keep as a scene")
        expect(outcome).to_contain_text("Not done")
        page.get_by_label("Name for this look").fill("<i>foyer</i>")
        page.get_by_label("Name for this look").press("Enter")
        expect(outcome).to_contain_text('"<i>foyer</i>" is saved.')

        press(page, "Play: warm white")
        wait_for(lambda: shows(pi, [255, 176, 96] * 4))
        press(page, "Idle: <i>foyer</i>")
        expect(page.get_by_label("Idle: <i>foyer</i>")).to_have_attribute("aria-pressed", "true")
        press(page, "Release")
        wait_for(lambda: shows(pi, [16, 32, 48] * 4))
        kept = yaml.safe_load(node.path.read_text())["scenes"][2]
        assert kept == {"name": "<i>foyer</i>", "effect": "pulse", "color": "#102030", "speed": 0}


def test_new_scenes_start_without_a_fault_and_keep_their_colour_names(tmp_path, pi):
    patch = ONE_STRIP | {"scenes": [{"name": "Scene", "color": "light blue", "select": 2}]}
    with EditedNode(tmp_path, patch, pi=pi) as node, unlocked_page(f"{node.url}/#patch") as page:
        page.locator("#outline").get_by_text("The node").click()
        scenes = page.get_by_role("group", name="Scenes")
        first, second = (scenes.get_by_role("group", name=f"Number {number}") for number in (1, 2))
        expect(first.get_by_label("Colour", exact=True)).to_have_value("light blue")
        scenes.get_by_role("button", name="Add one").click()
        expect(second.get_by_label("Name")).to_have_value("scene 2")
        expect(page.locator("#remarks li")).to_have_count(0)
        for label in ("Speed", "Loop"):
            expect(second.get_by_label(label)).to_be_hidden()

        second.get_by_label("Effect").select_option("wipe")
        expect(second.get_by_label("Second colour")).to_have_attribute("placeholder", "black")
        second.get_by_label("Second colour").press_sequentially("#000020")
        second.get_by_label("Speed").fill("0")
        second.get_by_label("Direction").fill("90")
        text_of(page).to_have_value(re.compile("direction: 90"))
        apply(page)
        assert yaml.safe_load(node.path.read_text())["scenes"] == [
            {"name": "Scene", "color": "light blue", "select": 2},
            {"name": "scene 2", "color": "warm white", "select": 1}
            | {"effect": "wipe", "color2": "#000020", "speed": 0, "direction": 90},
        ]
        page.get_by_role("link", name="Monitor").click()
        press(page, "Play: scene 2")
        wait_for(lambda: shows(pi, [0, 0, 32] * 4))


def test_a_fixture_loses_its_pixel_channels_and_the_next_gets_an_address(tmp_path, pi):
    with EditedNode(tmp_path, pi=pi) as node, unlocked_page(f"{node.url}/#patch") as page:
        page.locator("#outline").get_by_text("bar").click()
        page.get_by_text("More settings").click()
        field(page, "Desk channels").press_sequentially("none")
        expect(page.locator("#form")).to_contain_text("does not go with channels: none")
        field(page, "Universe").fill("")
        expect(page.locator("#sheet tr").last).to_have_text("bar4no pixel channels")
        expect(page.locator("#outline")).to_contain_text("4 LEDs, no pixel channels")
        expect(page.locator("#draft-figures")).to_contain_text("Universes0")

        press(page, "Add fixture")
        expect(page.locator("#sheet tr").last).to_have_text("fixture 2601/11/18060 RGB")
        page.locator("#outline").get_by_text("bar").click()
        expect(field(page, "Name")).to_have_value("bar")
        expect(field(page, "Universe")).to_have_count(0)
        apply(page)
        page.get_by_role("link", name="Monitor").click()
        press(page, "Colour: red")
        wait_for(lambda: shows(pi, [255, 0, 0] * 64))
