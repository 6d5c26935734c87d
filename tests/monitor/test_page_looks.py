"""Colours, effects and fixtures without pixel channels on the page, in a real headless Chromium."""

import numpy as np
import pytest
from playwright.sync_api import expect

from pixelnode.node.outline import look_choices
from pixelnode.patch.colors import COLOR_NAMES
from pixelnode.patch.effects import EFFECTS, effect_values
from pixelnode.render.surface import whole_rig
from tests.monitor.monitored import TOKEN, MonitoredNode, with_monitor, with_token
from tests.monitor.test_page import button, readout
from tests.support.browser import checked_page
from tests.support.commands import wait_for
from tests.support.desks import sacn_desk, shows
from tests.support.rigs import rig_of

DASH = "\N{EN DASH}"
RED, BLUE, ORANGE = [255, 0, 0], [0, 0, 255], [255, 128, 0]
ALL_CONTROLS = ["dimmer", "strobe", "color", "effect", "color2", "speed", "size", "direction", "phase"]


def bar(**keys):
    return {"outputs": [{"gpio": 18, "order": "rgb", "fixtures": [{"name": "bar", "pixels": 4, **keys}]}]}


def control(page, label):
    return page.locator("#look-panel").get_by_label(label, exact=True)


def leds(pi):
    frames = pi.frames()
    return np.frombuffer(frames[-1].data, np.uint8).reshape(-1, 3).tolist() if frames else []


def playing(node):
    return (node.status()["override"]["scene"] or {}).get("keys")


def test_one_tap_lights_a_locked_node_once_it_has_the_token(tmp_path, pi, page):
    with MonitoredNode(tmp_path, with_token(tmp_path, bar(universe=1)), pi=pi) as node:
        page.goto(node.url)
        expect(page.locator("#look-swatches button")).to_have_count(len(COLOR_NAMES))
        expect(page.locator("#look-effects button")).to_have_text(["No effect", *map(str.title, EFFECTS)])
        expect(button(page, "Colour: orange")).to_be_disabled()
        page.get_by_label("Enter this node's token").fill(TOKEN)
        button(page, "Unlock").click()

        button(page, "Colour: orange").click()
        wait_for(lambda: shows(pi, ORANGE * 4))
        expect(page.locator("#override-title")).to_have_text("Colour: orange")
        expect(page.locator("#owner")).to_have_text("The colour from this page has the LEDs.")
        expect(page.locator("#look-cannot-keep")).to_be_visible()
        expect(button(page, "Keep as a scene")).to_be_hidden()

        control(page, "Any colour").fill("#102030")
        wait_for(lambda: shows(pi, [16, 32, 48] * 4))
        expect(page.locator("#look-swatches [aria-pressed=true]")).to_have_count(0)

        button(page, "Rainbow").click()
        wait_for(lambda: len(set(map(tuple, leds(pi)))) == 4)
        expect(control(page, "Second colour")).to_be_hidden()
        button(page, "Colour: blue").press("Enter")
        wait_for(lambda: shows(pi, BLUE * 4))

        button(page, "Blackout").click()
        expect(page.locator("#look-note")).to_have_text("Blackout is on, so the LEDs stay dark.")
        button(page, "Wave").click()
        wait_for(lambda: playing(node) == {"effect": "wave", "color": "#0000ff"})
        button(page, "Release").click()
        expect(page.locator("#look-panel [aria-pressed=true]")).to_have_count(0)
        expect(page.locator("#owner")).to_have_text("No desk sends, and no scene plays.")
        assert playing(node) is None
        button(page, "Colour: red").click()
        wait_for(lambda: shows(pi, RED * 4))


def test_an_effect_is_shaped_on_a_phone_and_another_page_carries_on_with_it(tmp_path, pi, browser, page):
    with (
        MonitoredNode(tmp_path, with_monitor(bar(universe=1)), pi=pi) as node,
        checked_page(browser, 360, 740, has_touch=True) as phone,
    ):
        phone.goto(node.url)
        expect(button(phone, "Colour: red")).to_be_enabled()
        phone.get_by_role("link", name="Colours").tap()
        expect(button(phone, "Colour: red")).to_be_in_viewport()
        button(phone, "Colour: red").tap()
        button(phone, "Wipe").tap()
        control(phone, "Second colour").select_option("Blue")
        wait_for(lambda: any(each.data == bytes(RED * 2 + BLUE * 2) for each in pi.frames()))
        control(phone, "Direction").select_option("Right to left")
        wait_for(lambda: any(each.data == bytes(BLUE * 3 + RED) for each in pi.frames()))

        # An effect that stands still from its start is at phase 0, where its light is known.
        control(phone, "Speed").press("Home")
        control(phone, "Size").fill("100")
        button(phone, "Gradient").tap()
        falling = [[32, 0, 223], [96, 0, 159], [159, 0, 96], [223, 0, 32]]
        wait_for(lambda: np.allclose(leds(pi), falling, atol=1))
        assert phone.evaluate("document.documentElement.scrollWidth") <= 360

        page.goto(node.url)
        for name in ("Gradient", "Colour: red"):
            expect(button(page, name)).to_have_attribute("aria-pressed", "true")
        expect(page.locator("#override-title")).to_have_text("Effect: gradient, red on blue")
        expect(control(page, "Speed")).to_have_attribute("aria-valuetext", "Still")
        expect(control(page, "Size")).to_have_value("100")
        expect(control(page, "Angle")).to_have_value("180")
        control(page, "Angle").press("Home")
        wait_for(lambda: np.allclose(leds(pi), falling[::-1], atol=1))
        expect(control(phone, "Direction").locator(":checked")).to_have_text("Left to right")


def test_changes_wait_for_a_slow_node_and_only_the_last_is_sent(tmp_path, pi, page):
    held = []

    def wait_for_requests(count):
        wait_for(lambda: page.evaluate("true") and len(held) == count)  # A call lets Playwright run handlers.

    with MonitoredNode(tmp_path, with_monitor(bar(universe=1)), pi=pi) as node:
        page.goto(node.url)
        page.route("**/api/play", lambda route: held.append(route))
        for level in range(1, 10):
            control(page, "Any colour").fill(f"#0{level}0000")
        wait_for_requests(1)
        held[0].continue_()
        wait_for_requests(2)
        assert [each.request.post_data_json for each in held] == [{"color": "#010000"}, {"color": "#090000"}]
        held[1].continue_()
        wait_for(lambda: shows(pi, [9, 0, 0] * 4))

        button(page, "Colour: red").click()
        wait_for_requests(3)
        held[2].abort()
        expect(page.locator("#look-outcome")).to_contain_text("Not done: the node did not answer")
        expect(control(page, "Any colour")).to_have_value("#090000")


def test_scenes_without_a_file_light_a_patch_without_universes(tmp_path, pi, page):
    scenes = [
        {"name": "wave", "color": "orange", "select": 7},
        {"name": "<b>foyer</b>", "effect": "pulse", "color": "blue", "color2": "#100000", "speed": 0},
    ]
    with MonitoredNode(tmp_path, with_monitor(bar(channels="none") | {"scenes": scenes}), pi=pi) as node:
        page.goto(node.url)
        expect(page.locator("#scenes li > p")).to_have_text(
            ["7 wave · orange", "2 <b>foyer</b> · pulse, blue on #100000"]
        )
        expect(page.locator("#findings")).to_contain_text("This patch needs no desk.")
        expect(page.locator("#figures")).to_contain_text("Universesnone")
        expect(page.locator("#no-universes")).to_be_visible()
        expect(page.locator("#channels-panel")).to_be_hidden()

        button(page, "Play: <b>foyer</b>").click()
        wait_for(lambda: shows(pi, BLUE * 4))
        expect(button(page, "Pulse")).to_have_attribute("aria-pressed", "true")
        page.locator("#stage").press("ArrowRight")
        expect(page.locator("#pixel")).to_contain_text("Sourcethe scene <b>foyer</b>")
        expect(page.locator("#pixel")).to_contain_text("B 255")
        assert readout(page)["Address"] == "none: only scenes light it"

        # The unsaved effect has the name of a scene, and must not be taken for it.
        button(page, "Wave").click()
        expect(page.locator("#pixel")).to_contain_text("Sourcethis page: wave, blue on #100000")
        expect(button(page, "Play: wave")).to_have_attribute("aria-pressed", "false")


def test_the_readout_of_a_fixture_without_pixel_channels_shows_its_controls(tmp_path, page):
    patch = bar(channels="none", controls={"universe": 9, "channel": 3, "channels": ALL_CONTROLS})
    wipe_at_half = [0, 0, 255, 0, *RED, 16, *BLUE, 0, 0, 0, 128, 0]
    with MonitoredNode(tmp_path, with_monitor(patch)) as node, sacn_desk(node, {9: wipe_at_half}):
        page.set_viewport_size({"width": 360, "height": 740})
        page.goto(node.url)
        expect(page.locator("#fixture")).to_have_value("bar")
        page.locator("#stage").press("ArrowRight")
        expect(page.locator("#pixel")).to_contain_text("Sourcedesk")
        wait_for(lambda: readout(page)["To the LED"] == "R 255 G 0 B 0")
        assert readout(page)["Controls"] == (
            f"dimmer 9/3, strobe 9/4, RGB 9/5{DASH}7, effect 9/8, second RGB 9/9{DASH}11, "
            f"speed 9/12, size 9/13, direction 9/14, phase 9/15{DASH}16"
        )
        assert readout(page)["From the desk"] == (
            "dimmer 255, strobe 0, RGB 255 0 0, effect 16, second RGB 0 0 255, "
            "speed 0, size 0, direction 0, phase 128 0"
        )
        expect(page.locator("#channels .pointed")).to_have_count(14)
        expect(page.locator("#channels .pointed").first).to_have_attribute("value", "3")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.parametrize("effect", EFFECTS)
def test_the_page_is_offered_the_keys_that_change_an_effect(effect):
    surface = whole_rig(rig_of(bar(pixels=50, universe=1)))

    def light(**changed):
        painted = np.zeros(150, np.float32)
        surface.paint(painted, effect_values({"effect": effect, "size": 0.3} | changed), 5_000)
        return painted.tobytes()

    changes = {"color": "red", "color2": "blue", "size": 0.6, "direction": "backward"}
    changing = {key for key, value in changes.items() if light(**{key: value}) != light()}
    assert set(look_choices()["effects"][effect]) == changing | {"speed"}
