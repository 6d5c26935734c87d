"""What `check` says of DPI, HATs, clocked chips and other controllers."""

import json
import subprocess

import pytest
import yaml

from pixelnode.rig.sheet import patch_sheet
from tests.support.commands import pixelnode, require
from tests.support.rigs import faults_of, rig_of

HOST = "192.0.2.20"


def patch(*outputs, pixels=10, universe=1, **top):
    return {
        "outputs": [{"fixtures": [{"pixels": pixels, "universe": universe}], **each} for each in outputs],
        **top,
    }


def sheet(board, *outputs, **keys):
    return patch_sheet(rig_of(patch(*outputs, **keys), board))


@pytest.mark.parametrize(
    ("board", "outputs", "buses"),
    [
        ("pi4", [{"gpio": gpio} for gpio in (18, 13, 10)] + [{"gpio": 21, "dma": 9}], "pwm pwm spi pcm"),
        ("pi5", [{"gpio": gpio} for gpio in range(4, 8)], "pio pio pio pio"),
        ("pi3", [{"gpio": gpio} for gpio in range(4, 9)], "dpi dpi dpi dpi dpi"),
        (
            "pi5",
            [{"gpio": gpio} for gpio in range(12, 17)] + [{"gpio": 10, "chip": "apa102"}],
            "dpi " * 5 + "spi",
        ),
        (
            "pi4",
            [{"gpio": 18}] + [{"driver": "virtual"}] * 2 + [{"driver": "ddp", "host": HOST}] * 2,
            "pwm virtual virtual ddp ddp",
        ),
        ("pi4", [{"gpio": 18}, {"gpio": 4, "driver": "dpi"}], "pwm dpi"),
    ],
)
def test_auto_picks_dpi_only_for_more_than_four_lines(board, outputs, buses):
    assert [each["bus"] for each in sheet(board, *outputs)["outputs"]] == buses.split()


@pytest.mark.parametrize(("pixels", "fps"), [(820, 40), (1096, 30), (1653, 20)])
def test_the_longest_dpi_line_at_each_rate(pixels, fps):
    assert rig_of(patch({"gpio": 4, "driver": "dpi"}, pixels=pixels, fps=fps)).fps == fps
    assert (
        "the wire cannot carry"
        in faults_of(patch({"gpio": 4, "driver": "dpi"}, pixels=pixels + 3, fps=fps))[0]
    )


def test_dpi_needs_an_overlay_and_no_root(tmp_path):
    require("dtc", "fdtoverlay")
    found = sheet("pi4", {"gpio": 9, "driver": "dpi"}, {"gpio": 4, "driver": "dpi"})
    boot, access = found["boot"], found["access"]
    assert (boot["config"], boot["cmdline"]) == (("dtoverlay=pixelnode-dpi",), ("fbcon=map:9",))
    assert (access["root"], access["groups"], access["low_after_stop"]) == (False, ("video", "gpio"), (4, 9))
    sources = {
        "base": '/dts-v1/; / { dpi: dpi { status = "disabled"; }; };',
        "ours": boot["overlays"]["pixelnode-dpi"],
    }
    for name, source in sources.items():
        subprocess.run(["dtc", "-@", "-o", name], input=source, text=True, cwd=tmp_path, check=True)
    subprocess.run(["fdtoverlay", "-i", "base", "-o", "both", "ours"], cwd=tmp_path, check=True)
    tree = subprocess.check_output(["dtc", "-O", "dts", "both"], text=True, cwd=tmp_path)
    assert ('status = "okay"' in tree, "bus-format = <0x100a>" in tree, "pinctrl" in tree) == (
        True,
        True,
        False,
    )


@pytest.mark.parametrize(
    ("hat", "ports", "gpios", "bus"),
    [
        ("PiHat", [2, 1], [19, 18], "pwm"),
        ("rPi-MFC", [1], [19], "pwm"),
        ("rpi-28d", [4], [10], "spi"),
        ("DPIPixels-24", [1, 10, 24], [14, 4, 12], "dpi"),
    ],
)
def test_a_hats_port_stands_for_its_gpio(hat, ports, gpios, bus):
    outputs = sheet("pi4", *({"port": port} for port in ports), hat=hat)["outputs"]
    assert [(each["port"], each["gpio"], each["bus"]) for each in outputs] == [
        (*pair, bus) for pair in zip(ports, gpios, strict=True)
    ]


def test_check_and_the_drawing_show_ports_hosts_and_what_is_assumed(tmp_path):
    outputs = [{"port": 2, "chip": "ucs8903"}, {"driver": "sacn", "host": "Wall.local", "first_universe": 7}]
    (tmp_path / "p.yaml").write_text(yaml.safe_dump(patch(*outputs, pixels=200, hat="dpipixels-24")))
    printed = pixelnode("check", tmp_path / "p.yaml", "--svg", tmp_path / "p.svg").stdout
    for place in ("port 2 (GPIO 23)", "wall.local, universes 7-8"):
        assert place in printed
        assert place in (tmp_path / "p.svg").read_text()
    assert "assumed: pulse times, 20 mA a colour" in printed


DPI, DDP, SACN = {"driver": "dpi"}, {"driver": "ddp", "host": HOST}, {"driver": "sacn", "host": HOST}


@pytest.mark.parametrize(
    ("outputs", "top", "fault"),
    [
        ([{"gpio": 4}], {}, "but `driver: dpi` can use this one"),
        ([DPI | {"gpio": 2}], {}, "GPIO 2 is no pin of DPI; use 4 to 27"),
        ([DPI | {"gpio": 5}] * 2, {}, "already uses GPIO 5"),
        ([{"gpio": 18}, DPI | {"gpio": 18}], {}, "outputs[1].gpio: GPIO 18 belongs to PWM"),
        ([DPI | {"gpio": 8}, {"gpio": 10}], {}, "outputs[0].gpio: GPIO 8 belongs to SPI"),
        ([DPI | {"gpio": 11}, {"gpio": 10, "chip": "apa102"}], {}, "GPIO 11 belongs to SPI"),
        ([{"gpio": 10}, {"gpio": 10, "chip": "apa102"}], {}, "GPIO 10 belongs to SPI"),
        ([DPI | {"gpio": 5, "invert": True}], {}, "DPI cannot change this"),
        ([DPI | {"gpio": 5}], {"fps": 2}, "more slowly than 5 fps"),
        ([DPI | {"gpio": 5}], {"pixels": 6654}, "one DPI line holds 6,653 RGB"),
        ([{"port": 1}], {}, "needs `hat`"),
        ([{"port": 1}], {"hat": "pi hat"}, 'the closest is "pihat"'),
        ([{"port": 3}], {"hat": "pihat"}, "has no port 3; its last is 2"),
        ([{"port": 1, "gpio": 18}], {"hat": "pihat"}, "keep one of the two"),
        ([{"gpio": 18, "chip": "apa102"}], {}, "put the data wire on GPIO 10, and the clock on 11"),
        ([DPI | {"gpio": 10, "chip": "apa102"}], {}, "has a clock wire too"),
        ([{"gpio": 10, "clock_khz": 1000}], {}, "a ws2812b has no clock wire"),
        ([{"gpio": 10, "chip": "ws2801", "clock_khz": 26_000}], {}, "25,000 kHz at most"),
        ([{"gpio": 10, "chip": "apa102", "order": "rgbw"}], {}, "has three colours"),
        ([{"gpio": 10, "chip": "hd108"}], {"pixels": 8000}, "one SPI transfer holds 7,700"),
        ([{"driver": "ddp"}], {}, "needs `host`"),
        ([{"host": HOST}], {}, "needs `driver: ddp`"),
        ([DDP | {"host": "http://wled.local/"}], {}, "is no IPv4 address or host name"),
        ([DDP | {"host": "192.0.2.300"}], {}, "is no IPv4 address or host name"),
        ([DDP | {"gpio": 18}], {}, "the other controller sets this"),
        ([DDP | {"first_universe": 2}], {}, "DDP has no universes"),
        ([SACN | {"first_universe": 0}], {}, "start at 1"),
        (
            [SACN | {"driver": "artnet", "first_universe": 32_767}],
            {"pixels": 171},
            "runs past universe 32767",
        ),
        (
            [SACN, SACN | {"first_universe": 2}],
            {"pixels": 171},
            "already sends universe 2 to this host; start at 3",
        ),
        ([SACN | {"host": "localhost"}], {}, "it would hear itself"),
        ([DDP | {"host": "truss.local", "port": 6454}], {"name": "Truss"}, "it would hear itself"),
        ([SACN | {"host": "multicast"}], {}, "also reaches this node's own input"),
    ],
)
def test_what_is_refused(outputs, top, fault):
    [found] = faults_of(patch(*outputs, **top), "pi4")
    assert fault in found


def check_stage(tmp_path, *nodes):
    """Each node is the universe that it hears, the host that it sends to, and the universe that it sends."""
    for name, (hears, host, sends) in zip("abc", nodes, strict=False):
        own = patch(SACN | {"host": host, "first_universe": sends}, universe=hears, name=name)
        (tmp_path / f"{name}.yaml").write_text(yaml.safe_dump(own))
    done = pixelnode("check", "--json", *sorted(tmp_path.glob("*.yaml")))
    return done.returncode, done.stderr, json.loads(done.stdout)["patches"][0]["notes"]


@pytest.mark.parametrize(
    "nodes",
    [
        [(1, "b.local", 1), (1, "a", 1)],
        [(1, HOST, 2), (2, "192.0.2.21", 1)],
        [(1, "multicast", 2), (2, "c", 3), (3, "a", 1)],
    ],
)
def test_a_ring_of_nodes_is_refused(tmp_path, nodes):
    status, said, _ = check_stage(tmp_path, *nodes)
    assert (status, "these nodes feed each other in a ring" in said, said.count("sends sacn")) == (
        2,
        True,
        len(nodes),
    )


def test_a_chain_is_no_ring_and_equal_numbers_to_unknown_hosts_are_only_a_note(tmp_path):
    assert check_stage(tmp_path, (1, "b", 2), (2, "wled", 1)) == (0, "", [])
    status, _, [note] = check_stage(tmp_path, (1, HOST, 1), (1, "192.0.2.21", 1))
    assert (status, "may feed each other" in note) == (0, True)
