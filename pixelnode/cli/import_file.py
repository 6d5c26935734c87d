"""`pixelnode import`."""

from pathlib import Path

import click

from pixelnode.cli.common import FILE
from pixelnode.cli.delivery import deliver, force_option, output_option
from pixelnode.formats.patch_text import import_patch
from pixelnode.loader import rig_from_text


@click.command()
@click.argument("file", type=FILE)
@output_option
@force_option
def command(file: Path, output: Path | None, force: bool) -> None:
    """Turn a layout or a desk's file into a patch.

    FILE is an xLights custom model, a WLED ledmap, an OPC or Pixelblaze point list, a CSV grid or list
    of coordinates, a MadMapper fixture definition or a QLC+ workspace.
    """
    deliver(import_patch(file, rig_from_text), output, force, [file])
