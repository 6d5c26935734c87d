"""`pixelnode restore`."""

from pathlib import Path

import click

from pixelnode.cli.common import FILE
from pixelnode.cli.delivery import print_notes
from pixelnode.cli.node_access import token_for, token_option, url_option
from pixelnode.errors import InputError, MachineError
from pixelnode.monitor.backup_client import upload_backup
from pixelnode.text import printable, refuse_stream


@click.command()
@click.argument("file", type=FILE)
@url_option
@token_option
def command(file: Path, url: str, token_file: Path | None) -> None:
    """Put a backup on a node.

    The node checks the backup and tries its patch first. If anything fails, the old show stays as it is.
    The node keeps its own `web` settings and its token.
    """
    refuse_stream(file)
    if file.is_dir():
        raise InputError(printable(f"{file}: is a folder; name the .zip file, or pack the folder into one"))
    try:
        backup = file.open("rb")
    except OSError as error:
        raise InputError(printable(f"{file}: cannot be read: {error.strerror}")) from None
    with backup:
        runs, answer = upload_backup(url, token_for(url, token_file), backup)
    if runs:
        click.echo(printable(f"Restored {file}. The node runs its patch now."))
    print_notes(map(str, (*answer.get("warnings", ()), *answer.get("setup", ()))))
    if not runs:
        reason = "\n".join(map(printable, str(answer["error"]).split("\n")))
        raise MachineError(f"The backup's files are on the node, but {reason}")
