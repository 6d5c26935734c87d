"""`pixelnode run`."""

import logging
from pathlib import Path

import click

from pixelnode.cli.common import FILE, board_option
from pixelnode.loader import load_rig
from pixelnode.node.logs import QueuedLog
from pixelnode.node.service import Node


@click.command()
@click.argument("patch", type=FILE)
@click.option("--simulate", is_flag=True, help="Drive no pins, but keep the wire's limits.")
@click.option("--watch", is_flag=True, help="Reload whenever the patch or one of its layouts is saved.")
@click.option("--realtime", is_flag=True, help="Give the frame loop real-time priority.")
@board_option
def command(patch: Path, simulate: bool, watch: bool, realtime: bool, board: str | None) -> None:
    """Receive from the desks and drive the LEDs, until stopped. SIGHUP reloads the patch."""
    if board and not simulate:
        raise click.UsageError(
            "--board goes with --simulate; real pins are driven for the Pi that they are on"
        )
    node = Node(load_rig(patch, board), simulate, watch, realtime)
    handler = QueuedLog()
    logging.basicConfig(level=logging.INFO, handlers=[handler])
    try:
        node.run()
    finally:
        handler.finish()
