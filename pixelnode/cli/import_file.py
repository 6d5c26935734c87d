"""`pixelnode import`."""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import click

from pixelnode.cli.common import FILE
from pixelnode.cli.delivery import deliver, force_option, output_option, print_notes
from pixelnode.editor.map_updates import MapUpdater, scene_files, write_map_files
from pixelnode.errors import InputError
from pixelnode.folder import durable
from pixelnode.folder.names import path_for_replaced
from pixelnode.formats.patch_text import import_patch
from pixelnode.formats.reading import READABLE
from pixelnode.formats.shared.folder import Folder
from pixelnode.loader import load_rig, rig_from_text
from pixelnode.rig.file_names import map_file
from pixelnode.scenes.patch_channels import PatchChannels


@click.command(help=f"Turn a show, a controller's settings or a layout into a patch.\n\nIt reads {READABLE}.")
@click.argument("file", metavar="FILE_OR_FOLDER", type=FILE)
@click.option("--controller", metavar="NAME", help="In a show with several: the one that this node replaces.")
@output_option
@force_option
def command(file: Path, controller: str | None, output: Path | None, force: bool) -> None:
    written = import_patch(file, rig_from_text, controller)
    notes: list[str] = []
    deliver(written, output, force, _files_read(file), lambda patch: notes.append(_keep_old_patch(patch)))
    print_notes(notes)


def _keep_old_patch(patch: Path) -> str:
    """Copy the patch into `replaced/`, and return a note that says so."""
    _protect_old_recordings(patch)
    copy = path_for_replaced(patch.parent, patch)
    made = durable.make_folder(copy.parent)
    durable.replace(copy, patch.read_bytes(), like=patch)
    _give_to_owner_of(patch, [*made, copy])
    return f"the old patch is kept as {copy}. Its scenes, limits and `web` settings are not in the new one"


def _protect_old_recordings(patch: Path) -> None:
    """A recording of release 0.2 gets its map while the patch that it was made for is still known."""
    try:
        old = load_rig(patch)
    except InputError:
        return
    updater = MapUpdater()
    updater.pin(PatchChannels(old), scene_files(old))
    write_map_files(updater.updates, like=patch)
    _give_to_owner_of(patch, map(map_file, updater.updates))


def _give_to_owner_of(patch: Path, paths: Iterable[Path]) -> None:
    """After an import with sudo, the editor must still be able to write in `replaced/`."""
    if sys.platform != "win32":
        owner = patch.stat()
        for path in paths:
            with suppress(OSError):
                os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)


def _files_read(path: Path) -> list[Path]:
    files = Folder(path).files if path.is_dir() else [path]
    return [each for each in files if each == path or each.suffix.lower() in (".xml", ".json")]
