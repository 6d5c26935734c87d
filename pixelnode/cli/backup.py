"""`pixelnode backup`."""

from pathlib import Path

import click

from pixelnode.cli.common import FILE
from pixelnode.cli.delivery import force_option, print_notes, write_files
from pixelnode.cli.node_access import token_for, token_option, url_option
from pixelnode.folder.archive import open_archive
from pixelnode.formats.shared.saving import check_target
from pixelnode.monitor.backup_client import download_backup


@click.command()
@click.option("-o", "--output", type=FILE, required=True, help="The file to write, such as stage-left.zip.")
@url_option
@token_option
@force_option
def command(output: Path, url: str, token_file: Path | None, force: bool) -> None:
    """Save a node's show as one zip.

    The zip holds the patch, a waiting patch, and the layouts and scenes that they name. It never holds the
    token. `pixelnode restore` puts it on a node.
    """
    check_target(output, force, [])
    write_files({output: download_backup(url, token_for(url, token_file))}, force, [])
    with open_archive(output) as archive:
        print_notes(archive.manifest.warnings())
