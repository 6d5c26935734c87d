"""`pixelnode import`."""

from pathlib import Path

import click

from pixelnode.cli.common import FILE
from pixelnode.cli.delivery import deliver, force_option, output_option
from pixelnode.formats.patch_text import import_patch
from pixelnode.formats.reading import READABLE
from pixelnode.loader import rig_from_text


@click.command(help=f"Turn a layout or a desk's file into a patch.\n\nIt reads {READABLE}.")
@click.argument("file", type=FILE)
@output_option
@force_option
def command(file: Path, output: Path | None, force: bool) -> None:
    deliver(import_patch(file, rig_from_text), output, force, [file])
