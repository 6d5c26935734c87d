"""Arguments that several commands take."""

import math
from pathlib import Path
from typing import Any

import click

from pixelnode.hardware.boards import BOARDS


class _Seconds(click.FloatRange):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        seconds: float = super().convert(value, param, ctx)
        if math.isnan(seconds):  # it passes every range
            self.fail("nan is not a number of seconds.", param, ctx)
        return seconds


FILE = click.Path(path_type=Path, readable=False)  # our own reader words the errors
SECONDS = _Seconds(0, min_open=True)

patches_argument = click.argument("patches", metavar="PATCH...", nargs=-1, required=True, type=FILE)
board_option = click.option(
    "--board",
    type=click.Choice(list(BOARDS), case_sensitive=False),
    help="The Pi that the patch is for. Default: this one, or pi4 on any other computer.",
)
