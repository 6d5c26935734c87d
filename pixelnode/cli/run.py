"""`pixelnode run`."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import click

from pixelnode.cli.common import FILE, board_option
from pixelnode.doctor.advisor import Advisor
from pixelnode.loader import load_rig
from pixelnode.node.logs import QueuedLog
from pixelnode.node.service import Node
from pixelnode.patch.model import Web
from pixelnode.rig.model import Rig


@click.command()
@click.argument("patch", type=FILE)
@click.option("--simulate", is_flag=True, help="Drive no pins, but keep the wire's limits.")
@click.option("--watch", is_flag=True, help="Reload whenever the patch or one of its layouts is saved.")
@click.option(
    "--realtime/--no-realtime",
    default=None,
    help="Real-time priority for the frame loop. Default: when it drives pins, and may.",
)
@board_option
@click.option("--web-host", metavar="ADDRESS", help="The monitor's address; 0.0.0.0 opens it to the LAN.")
@click.option("--web-port", type=click.IntRange(1, 65535), help="The monitor's port.")
@click.option("--web-token-file", type=FILE, help="A file with the token that guards the monitor's controls.")
@click.option("--web-edit", is_flag=True, help="Let the page change the patch and the scenes.")
def command(
    patch: Path,
    simulate: bool,
    watch: bool,
    realtime: bool | None,
    board: str | None,
    web_host: str | None,
    web_port: int | None,
    web_token_file: Path | None,
    web_edit: bool,
) -> None:
    """Receive from the desks and drive the LEDs, until stopped. SIGHUP reloads the patch.

    The --web options replace those keys of the patch's `web`, and turn the monitor on.
    """
    if board and not simulate:
        raise click.UsageError(
            "--board goes with --simulate; real pins are driven for the Pi that they are on"
        )
    token_file = str(web_token_file.absolute()) if web_token_file else None
    options = {"host": web_host, "port": web_port, "token_file": token_file, "edit": web_edit}
    adjust = partial(with_web, {key: value for key, value in options.items() if value})
    serve(Node(load_rig(patch, board), simulate, watch, realtime, adjust))


def serve(node: Node, level: int = logging.INFO) -> None:
    handler = QueuedLog()
    logging.basicConfig(level=level, handlers=[handler])
    try:
        node.run(Advisor(node).after_frame)
    finally:
        handler.finish()


def with_web(keys: Mapping[str, object], rig: Rig) -> Rig:
    if not keys:
        return rig
    web = (rig.patch.web or Web()).model_copy(update=keys)
    return replace(rig, patch=rig.patch.model_copy(update={"web": web}))
