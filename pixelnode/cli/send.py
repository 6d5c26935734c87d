"""`pixelnode send`."""

import math
from contextlib import suppress
from pathlib import Path

import click

from pixelnode.cli.common import FILE, SECONDS
from pixelnode.desk.look import DeskLook
from pixelnode.desk.player import play
from pixelnode.desk.senders import open_sender
from pixelnode.desk.targets import PATTERNS, plain_strip, route_for, values_for
from pixelnode.loader import load_rig
from pixelnode.patch.colors import COLOR_NAMES
from pixelnode.patch.limits import DMX_PORTS, MAX_UNIVERSE
from pixelnode.protocols.common import TITLES
from pixelnode.text import printable, ranges


@click.command()
@click.argument("patch", type=FILE, required=False)
@click.option(
    "--to", "target", default="127.0.0.1", show_default=True, help='An address, or "multicast" for sACN.'
)
@click.option("--protocol", type=click.Choice(list(DMX_PORTS), case_sensitive=False), help="Default: sacn.")
@click.option("--port", type=click.IntRange(1, 65535), help="Default: the patch's, or the protocol's own.")
@click.option(
    "--universe", type=click.IntRange(0, MAX_UNIVERSE), help="The first, without a patch. Default: 1."
)
@click.option("--pixels", type=click.IntRange(1, 100_000), help="RGB pixels, without a patch. Default: 170.")
@click.option(
    "--pattern", type=click.Choice(list(PATTERNS), case_sensitive=False), help="An effect. Default: rainbow."
)
@click.option(
    "--color",
    "--colour",
    help=f'A steady colour, or that of the pattern: "#ff8000", {", ".join(COLOR_NAMES)}.',
)
@click.option("--priority", type=click.IntRange(0, 200), default=100, show_default=True, help="For sACN.")
@click.option("--fps", type=click.IntRange(1, 200), default=40, show_default=True)
@click.option("--seconds", type=SECONDS, help="Stop after this long. Default: at Ctrl-C.")
def command(
    patch: Path | None,
    target: str,
    protocol: str | None,
    port: int | None,
    universe: int | None,
    pixels: int | None,
    pattern: str | None,
    color: str | None,
    priority: int,
    fps: int,
    seconds: float | None,
) -> None:
    """Be a pocket desk: send a pattern or a colour, to the fixtures of PATCH or to a plain strip."""
    if patch and (universe is not None or pixels):
        raise click.UsageError("the patch gives the universes and pixels; leave out --universe and --pixels")
    values = values_for(pattern, color)
    rig = load_rig(patch) if patch else plain_strip(1 if universe is None else universe, pixels or 170)
    protocol, patch_port, shift = route_for(rig, protocol, from_patch=bool(patch))
    universes = [number + shift for number in rig.mapping.universes]
    look = DeskLook(rig, values)
    if color and values.effect == "rainbow":
        click.echo(f"The {pattern} has colours of its own, so --color does not change it.", err=True)
    for shortfall in look.shortfalls():
        click.echo(printable(shortfall), err=True)
    sender = open_sender(protocol, target, port or patch_port, universes, priority)
    click.echo(
        f"Sending {TITLES[protocol]} universes {ranges(universes)} to {printable(target)}. Ctrl-C stops."
    )
    with suppress(KeyboardInterrupt):
        play(look, sender, fps, seconds or math.inf, universe_shift=shift)
