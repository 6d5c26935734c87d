"""`pixelnode import`."""

from pathlib import Path

import click

from pixelnode.cli.common import FILE
from pixelnode.cli.delivery import deliver, force_option, output_option
from pixelnode.formats.patch_text import import_patch
from pixelnode.formats.reading import READABLE
from pixelnode.formats.shared.folder import Folder
from pixelnode.loader import rig_from_text


@click.command(help=f"Turn a show, a controller's settings or a layout into a patch.\n\nIt reads {READABLE}.")
@click.argument("file", metavar="FILE_OR_FOLDER", type=FILE)
@click.option("--controller", metavar="NAME", help="In a show with several: the one that this node replaces.")
@output_option
@force_option
def command(file: Path, controller: str | None, output: Path | None, force: bool) -> None:
    written = import_patch(file, rig_from_text, controller)
    deliver(written, output, force, _files_read(file))


def _files_read(path: Path) -> list[Path]:
    files = Folder(path).files if path.is_dir() else [path]
    return [each for each in files if each == path or each.suffix.lower() in (".xml", ".json")]
