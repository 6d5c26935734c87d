"""Arguments that several commands take."""

from pathlib import Path

import click

from pixelnode.outputs.boards import BOARDS

FILE = click.Path(path_type=Path, readable=False)  # our own reader words the errors
SECONDS = click.FloatRange(0, min_open=True)

board_option = click.option(
    "--board",
    type=click.Choice(list(BOARDS), case_sensitive=False),
    help="The Pi that the patch is for. Default: this one, or pi4 on any other computer.",
)
