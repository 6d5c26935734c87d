"""`pixelnode demo`."""

import math
import time

import click
from rich.live import Live
from rich.text import Text

from pixelnode.cli.common import SECONDS
from pixelnode.cli.pixels import draw_pixels
from pixelnode.cli.terminal import plain_console
from pixelnode.desk.demo import demo_rig, feeding
from pixelnode.desk.effects import shown_colors
from pixelnode.node.service import Node


@click.command()
@click.option("--seconds", type=SECONDS, help="Stop after this long. Default: at Ctrl-C.")
def command(seconds: float | None) -> None:
    """Show a small simulated stage, fed by sACN over loopback. Needs no Pi and no desk."""
    rig, console = demo_rig(), plain_console()
    node = Node(rig, simulate=True, adjust=lambda _reloaded: rig)
    engine = node.engine
    wire = engine.renderer.wire.copy()
    assert rig.patch.web
    console.print(f"Monitor: http://{rig.patch.web.host}:{rig.patch.web.port}/   Ctrl-C stops.")
    end_s = time.monotonic() + (seconds or math.inf)
    print_s = time.monotonic() + 0.5

    def picture() -> Text:
        drawn = draw_pixels(rig.points, shown_colors(rig, wire), console.width, bool(console.color_system))
        packets = sum(listener.packets for listener in engine.network.listeners.values())
        return drawn + f"{len(rig.points)} LEDs, {packets} packets in, {engine.times.frames} frames out\n"

    def after_frame() -> None:
        nonlocal wire, print_s
        wire = engine.renderer.wire.copy()  # the picture is drawn on another thread
        node.stopping |= time.monotonic() >= end_s
        if not console.is_terminal and time.monotonic() >= print_s:
            print_s += 1
            console.print(picture())

    with feeding(rig), Live(console=console, get_renderable=picture, refresh_per_second=15):
        node.run(after_frame)
