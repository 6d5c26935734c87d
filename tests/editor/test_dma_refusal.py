"""The node opens no DMA channel that the kernel is using, whichever way a patch reaches it."""

import signal
import socket

import pytest

from tests.editor.edited import EditedNode
from tests.monitor.monitored import MonitoredNode, with_token
from tests.support.commands import pixelnode, require, wait_for
from tests.support.desks import sacn_desk, shows, strip
from tests.support.http import get
from tests.support.node import RunningNode, on_loopback
from tests.support.pi.firmware import put
from tests.support.pi.virtual_pi import VirtualPi

IN_USE = "the kernel is using DMA channel 2, and starting it could corrupt the SD card; use `dma: 14`"


@pytest.fixture
def pi():
    """A Pi 3 whose kernel keeps channel 0, may hand out 2, 4, 5 and 8-14, and has handed out 2."""
    require("gcc")
    with VirtualPi("pi3", spi_bufsiz=4096) as pi:
        put(pi, "proc/device-tree/soc/dma-controller@7e007000/brcm,dma-channel-mask", (0x7F35).to_bytes(4))
        for number in range(10):
            put(pi, f"sys/class/dma/dma0chan{number}/in_use", f"{int(number == 0)}\n")
        yield pi


def assert_pcm_was_never_opened(pi):
    assert (pi.pin(21), pi.frames("pcm")) == ("input", [])


def test_apply_a_guided_step_and_a_reload_are_refused_and_the_old_patch_runs_on(tmp_path, pi):
    with EditedNode(tmp_path, pi=pi) as node:
        saved = node.path.read_bytes()
        text = node.text_with(strip(18), strip(21, dma=2))
        # The long SPI line needs other boot settings, which alone would make this a waiting patch.
        with_spi = node.text_with(strip(18), strip(21, dma=2), strip(10, 900))
        for answer in (
            node.put(text),
            node.put(with_spi),
            node.ask("guide", text=text, step="length", output=1),
            node.ask("guide", text=text, step="order", output=0),
        ):
            assert (answer.status, answer.json["error"]) == (400, f"GPIO 21: {IN_USE}")
        assert node.path.read_bytes() == saved
        assert not (tmp_path / "patch.waiting.yaml").exists()

        node.path.write_text(text)
        node.process.send_signal(signal.SIGHUP)
        assert wait_for(lambda: node.status()["patch"]["error"]) == f"GPIO 21: {IN_USE}"
        with sacn_desk(node, {1: range(12)}):
            wait_for(lambda: shows(pi, range(12)))
    assert_pcm_was_never_opened(pi)


def test_the_page_cannot_start_a_reserved_channel_but_the_patch_file_can(tmp_path, pi):
    with EditedNode(tmp_path, {"outputs": [strip(18, dma=3)]}, pi=pi) as node:
        for channel, owner in ((0, "the kernel"), (1, "the GPU")):
            answer = node.put(node.text_with(strip(18, dma=3), strip(21, dma=channel)))
            assert answer.status == 400
            assert f"DMA channel {channel} belongs to {owner}" in answer.json["error"]
            assert answer.json["error"].endswith("use `dma: 10`")
        assert node.put(node.text_with(strip(18, 2, dma=3))).status == 200
        with sacn_desk(node, {1: range(6)}):
            wait_for(lambda: shows(pi, range(6)))
    assert_pcm_was_never_opened(pi)


class NodeWithAFault(EditedNode):
    """An EditedNode that is only waited for until it answers, because it will not be healthy."""

    def __init__(self, folder, patch, pi):
        MonitoredNode.__init__(self, folder, with_token(folder, patch, edit=True), pi=pi, serving=False)


def test_a_node_starts_without_that_output_and_its_page_can_fix_the_patch(tmp_path, pi):
    patch = {"outputs": [strip(18), strip(21, dma=2)]}
    with NodeWithAFault(tmp_path, patch, pi) as node, sacn_desk(node, {1: range(12)}):
        assert pixelnode("check", node.path, env=pi.environment).returncode == 0
        node.wait_for_log(IN_USE)
        wait_for(lambda: shows(pi, range(12)))
        wait_for(lambda: get(node.web[1], "/healthz")[0] == 503)
        assert any(IN_USE in finding["text"] for finding in node.status()["findings"])
        assert node.ask("guide", text=node.text_with(), step="order", output=1).status == 400
        assert node.put(node.text_with(name="renamed")).status == 200
        assert_pcm_was_never_opened(pi)

        assert node.put(node.text_with(strip(18), strip(21, dma=14))).status == 200
        wait_for(lambda: shows(pi, range(12), "pcm"))
        wait_for(node.is_healthy)


def test_the_watchdog_is_fed_while_the_only_output_is_kept_closed(tmp_path, pi):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(tmp_path / "notify"))
        systemd.settimeout(60)
        environment = pi.environment | {"NOTIFY_SOCKET": str(tmp_path / "notify"), "WATCHDOG_USEC": "400000"}
        with RunningNode(tmp_path, on_loopback({"outputs": [strip(21, dma=2)]}), environment=environment):
            for _ in range(2):
                wait_for(lambda: systemd.recv(4096) == b"WATCHDOG=1")
    assert_pcm_was_never_opened(pi)
