"""The page, in a real headless Chromium."""

import re
import signal

import pytest
from playwright.sync_api import expect

from tests.monitor.monitored import TOKEN, MonitoredNode, with_monitor, with_token
from tests.support.commands import wait_for
from tests.support.desks import repeating, sacn_desk, shows, udp
from tests.support.packets import BACKUP_CID, sacn
from tests.support.pi.firmware import put

RED, GREEN, BLUE, YELLOW, CYAN, WHITE = COLORS = [
    [255, 0, 0],
    [0, 255, 0],
    [0, 0, 255],
    [255, 255, 0],
    [0, 255, 255],
    [255, 255, 255],
]
LOOK = {7: [0] * 9 + [level for color in COLORS for level in color]}
# Serpentine, GRB and not at channel 1, so that wiring, colour order and address must all be undone.
PANEL = {"name": "panel", "universe": 7, "channel": 10, "matrix": {"width": 3, "height": 2}}
RIG = {"name": "truss", "outputs": [{"name": "line", "gpio": 18, "fixtures": [{"skip": 1}, PANEL]}]}
PANEL_ON_THE_WIRE = bytes(3) + bytes.fromhex("00ff00 ff0000 0000ff ffffff ff00ff ffff00")

# The middle of each patch of one solid colour, in CSS pixels, in reading order.
FIND_DOTS = """canvas => {
    const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const dots = new Map();
    for (let pixel = 0; 4 * pixel < data.length; pixel++) {
        if (data[4 * pixel + 3] < 255) continue;
        const color = [...data.subarray(4 * pixel, 4 * pixel + 3)];
        const dot = dots.get(String(color)) ?? { color, x: 0, y: 0, area: 0 };
        dot.x += pixel % width, dot.y += Math.floor(pixel / width), dot.area++;
        dots.set(String(color), dot);
    }
    const ratio = width / canvas.clientWidth;
    return [...dots.values()]
        .map(({ color, x, y, area }) => ({ color, x: x / area / ratio, y: y / area / ratio }))
        .sort((a, b) => Math.round(a.y - b.y) || a.x - b.x);
}"""


@pytest.fixture(scope="module")
def shared_node(tmp_path_factory):
    with MonitoredNode(tmp_path_factory.mktemp("node"), with_monitor(RIG)) as node:
        yield node


def wait_for_dots(page, colors):
    def find():
        dots = page.locator("#leds").evaluate(FIND_DOTS)
        return [dot["color"] for dot in dots] == colors and dots

    return wait_for(find, 30)


def readout(page):
    terms = page.locator("#pixel dt, #pixel dd").all_text_contents()
    return {name: " ".join(value.split()) for name, value in zip(terms[::2], terms[1::2], strict=True)}


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def test_under_voltage_throttling_and_heat_reach_the_page_the_log_and_the_metrics(tmp_path, pi, page):
    def firmware_says(flags, millidegrees):
        put(pi, "sys/devices/platform/soc/soc:firmware/get_throttled", flags)
        put(pi, "sys/class/thermal/thermal_zone0/temp", millidegrees)

    def metrics():
        rows = (row.split() for row in node.get("/metrics").text.splitlines() if row.startswith("pixelnode_"))
        values = {row[0].removeprefix("pixelnode_"): float(row[-1]) for row in rows}
        names = ("under_voltage", "under_voltage_since_boot", "throttled", "temperature_celsius")
        return [values[name] for name in names]

    firmware_says("0\n", "48312\n")
    with MonitoredNode(tmp_path, with_monitor(RIG), pi) as node:
        page.goto(node.url)
        findings = page.locator("#findings")
        expect(page.locator("#figures")).to_contain_text("48 °C")
        assert metrics() == [0, 0, 0, 48.3]
        firmware_says("50005\n", "83700\n")
        for words in ("supply voltage is too low", "has slowed its processor", "is at 84 °C"):
            expect(findings).to_contain_text(words)
            node.wait_for_log(words)
        wait_for(lambda: metrics() == [1, 1, 1, 83.7])
        firmware_says("50000\n", "61000\n")
        expect(findings).to_contain_text("has been too low since it started")
        expect(findings).not_to_contain_text("°C")
        assert node.log.count("supply voltage") == 1


def test_sent_colours_are_in_the_right_places_and_can_be_pointed_at(node, page):
    with sacn_desk(node, LOOK):
        page.goto(node.url)
        dots = wait_for_dots(page, COLORS)
        assert len({round(dot["x"]) for dot in dots}) == 3
        assert len({round(dot["y"]) for dot in dots}) == 2

        page.locator("#stage").hover(position={"x": dots[3]["x"], "y": dots[3]["y"]})
        expect(page.locator("#pixel")).to_contain_text("Sourcedesk")
        assert readout(page) == {
            "Fixture": "panel",
            "Output": "line",
            "LED": "6",
            "Universe": "7",
            "Channel": "19\N{EN DASH}21",
            "Source": "desk",
            "From the desk": "R 255 G 255 B 0",
            "To the LED": "R 255 G 255 B 0",
        }

        page.get_by_label("Channels of universe 7").click()
        levels = page.locator("#channels li")
        expect(levels.nth(9)).to_have_text("255")
        assert [int(each) for each in levels.all_text_contents()] == LOOK[7] + [0] * (512 - 27)


def test_the_keyboard_points_at_an_led_and_lights_it(node, page):
    page.goto(node.url)
    expect(page.locator("#fixture")).to_have_value("panel")
    stage = page.locator("#stage")
    for key, led in [("ArrowRight", 1), ("ArrowRight", 2), ("+", 2), ("ArrowDown", 5), ("ArrowLeft", 6)]:
        stage.press(key)
        assert readout(page)["LED"] == str(led)
    expect(page.locator("#led")).to_be_enabled()
    page.locator("#led").press("Enter")
    expect(page.locator("#override")).to_contain_text("LED 6 is lit")
    wait_for(lambda: readout(page)["To the LED"] == "R 255 G 255 B 255")
    page.get_by_label("Master").press("Home")
    wait_for(lambda: node.status()["override"]["master"] == 0)


def test_a_source_named_with_html_is_text_and_fits_a_phone(node, page):
    name = "<img src=x onerror=alert(1)><b>WWWWWWWWWWWWWWWWWWWWWWWWWWWW</b>"
    page.set_viewport_size({"width": 360, "height": 740})

    def send(count):
        sock.sendto(sacn(7, [1], count, cid=BACKUP_CID, name=name.encode()), node.address("sacn"))

    with udp() as sock, repeating(send), sacn_desk(node, LOOK):
        page.goto(node.url)
        for part in ("#findings", "#universes", "#inputs"):
            expect(page.locator(part)).to_contain_text(name)
        expect(page.locator("#universes")).to_contain_text("merged, HTP")
        page.locator("#stage").press("ArrowRight")
        assert name in readout(page)["Source"]
        assert page.locator("main img, main b").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_page_and_the_metrics_show_lock_delay_and_a_desks_habit(tmp_path, page):
    with (
        MonitoredNode(tmp_path, with_monitor(RIG | {"clock": "locked", "delay_ms": 150})) as node,
        udp() as sock,
    ):
        page.goto(node.url)
        expect(page.locator("#timing-summary")).to_contain_text("Not locked")
        with repeating(lambda count: sock.sendto(sacn(7, [count & 255], 0), node.address("sacn"))):
            summary = r"Locked to the desk's \d\d\.\d fps, 150 ms behind\..* dropped, \d+ repeated"
            expect(page.locator("#timing-summary")).to_contain_text(re.compile(summary))
            expect(page.locator("#inputs")).to_contain_text("its sequence number is stuck")
            metrics = wait_for(lambda: "clock_locked 1" in (text := node.get("/metrics").text) and text)
    for line in ("delay_seconds 0.15", "dropped_frames_total ", "repeated_frames_total ", "overruns_total "):
        assert f"\npixelnode_{line}" in metrics


def test_with_the_token_a_test_pattern_and_a_blackout_reach_the_pins(tmp_path, pi, page):
    with MonitoredNode(tmp_path, with_token(tmp_path, RIG), pi=pi) as node, sacn_desk(node, LOOK):
        page.goto(node.url)
        token = page.get_by_label("Enter this node's token")
        token.fill("guess")
        token.press("Enter")
        expect(page.locator("#outcome")).to_contain_text("That token is wrong")
        expect(button(page, "Blackout")).to_be_disabled()
        token.fill(TOKEN)
        token.press("Enter")

        button(page, "Colour order").click()
        expect(page.locator("#override")).to_contain_text("Colour order test")
        wait_for(lambda: shows(pi, bytes.fromhex("000000 006000 600000 600000 000060 000060 000060")))

        page.reload()
        button(page, "Blackout").click()
        expect(page.locator("#override")).to_contain_text("Blackout")
        wait_for(lambda: shows(pi, bytes(21)))

        button(page, "Release").click()
        expect(page.locator("#override")).to_be_hidden()
        wait_for(lambda: shows(pi, PANEL_ON_THE_WIRE))


def test_the_page_follows_reloads_a_freeze_and_a_restart(tmp_path, page):
    patch = with_monitor(RIG)
    bar = {"name": "bar", "universe": 7, "channel": 16, "pixels": 3}
    with MonitoredNode(tmp_path, patch) as node, sacn_desk(node, LOOK):
        page.goto(node.url)
        wait_for_dots(page, COLORS)

        node.write(patch | {"fsp": 30})
        button(page, "Reload patch").click()
        expect(page.locator("#findings")).to_contain_text("The changed patch was refused")
        expect(page.locator("#outcome")).to_contain_text("fsp")

        node.write(patch | {"outputs": [{"gpio": 18, "fixtures": [bar]}]})
        button(page, "Reload patch").click()
        wait_for_dots(page, [BLUE, YELLOW, CYAN])
        expect(page.locator("#fixture")).to_have_value("bar")

        node.process.send_signal(signal.SIGSTOP)
        try:
            expect(page.locator("#offline")).to_contain_text("Node not answering")
        finally:
            node.process.send_signal(signal.SIGCONT)
        expect(page.locator("#offline")).to_be_hidden()

    expect(page.locator("#offline")).to_contain_text("Connection lost")
    with MonitoredNode(tmp_path, patch) as node, sacn_desk(node, LOOK):
        wait_for_dots(page, COLORS)
        expect(page.locator("#offline")).to_be_hidden()
