"""`pixelnode demo`."""

import logging
import math
import tempfile
import time
from pathlib import Path

import click
from rich.live import Live
from rich.text import Text

from pixelnode.cli.common import SECONDS
from pixelnode.cli.printing.pixels import draw_pixels
from pixelnode.cli.printing.terminal import plain_console
from pixelnode.desk.demo import DemoDesk, demo_rig
from pixelnode.desk.look import shown_colors
from pixelnode.node.service import Node
from pixelnode.rig.model import Rig


@click.command()
@click.option("--seconds", type=SECONDS, help="Stop after this long. Default: at Ctrl-C.")
def command(seconds: float | None) -> None:
    """Show a small simulated stage, with a desk, scenes and the editor. Needs no Pi, and keeps nothing."""
    # The page has the findings, and a log would tear the picture.
    logging.getLogger("pixelnode.node.report").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory(prefix="pixelnode-demo-", ignore_cleanup_errors=True) as folder:
        _show(demo_rig(Path(folder)), seconds or math.inf)


def _show(rig: Rig, seconds: float) -> None:
    console, node, desk = plain_console(), Node(rig, simulate=True), DemoDesk(rig)
    engine = node.engine
    latest = rig, engine.renderer.wire.copy(), "the desk"  # the picture is drawn on another thread
    assert rig.patch.web
    url = f"http://{rig.patch.web.host}:{rig.patch.web.port}/"
    console.print(f"Monitor: {url}   Editor: {url}#patch   Ctrl-C stops.", soft_wrap=True)
    end_s, print_s = time.monotonic() + seconds, time.monotonic() + 0.5

    def picture() -> Text:
        rig, wire, source = latest
        drawn = draw_pixels(rig.points, shown_colors(rig, wire), console.width, bool(console.color_system))
        packets = sum(listener.packets for listener in list(engine.network.listeners.values()))
        counts = f"{len(rig.points)} LEDs, {packets} packets in, {engine.times.frames} frames out"
        return drawn + f"{counts}, from {source}\n"

    def after_frame() -> None:
        nonlocal latest, print_s
        choice = engine.compositor.choice
        latest = (
            engine.rig,
            engine.renderer.wire.copy(),
            f"the scene {choice.scene.name}" if choice else "the desk",
        )
        desk.follow(engine.rig)
        node.stopping |= time.monotonic() >= end_s
        if not console.is_terminal and time.monotonic() >= print_s:
            print_s += 1
            console.print(picture())

    with desk.sending(), Live(console=console, get_renderable=picture, refresh_per_second=15):
        node.run(after_frame)
