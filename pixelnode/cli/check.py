"""`pixelnode check`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from pixelnode.cli.common import FILE, board_option
from pixelnode.cli.sheet import print_sheet
from pixelnode.errors import InputError
from pixelnode.loader import load_rig
from pixelnode.patch.faults import PatchError
from pixelnode.render.sheet import patch_sheet


@click.command()
@click.argument("patches", metavar="PATCH...", nargs=-1, required=True, type=FILE)
@board_option
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
def command(patches: tuple[Path, ...], board: str | None, as_json: bool) -> None:
    """Check patches, and print their addresses, frame rate, pulse timing and peak current."""
    rigs, errors = [], {}
    for path in patches:
        try:
            rigs.append(load_rig(path, board))
        except InputError as error:
            errors[path] = error
    sheets = [patch_sheet(rig) for rig in rigs]
    if as_json:
        faults = [fault for path, error in errors.items() for fault in _as_faults(path, error)]
        click.echo(json.dumps({"ok": not errors, "faults": faults, "patches": sheets}, indent=2))
    else:
        for sheet in sheets:
            print_sheet(sheet)
    if errors:
        raise InputError("\n".join(map(str, errors.values())))


def _as_faults(path: Path, error: InputError) -> list[dict[str, Any]]:
    if isinstance(error, PatchError):
        return [asdict(fault) for fault in error.faults]
    return [{"file": str(path), "line": None, "key": "", "message": str(error)}]
