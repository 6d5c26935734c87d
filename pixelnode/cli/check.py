"""`pixelnode check`."""

import gc
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from pixelnode.cli.common import FILE, board_option, patches_argument
from pixelnode.cli.delivery import files_read, force_option, write_files
from pixelnode.cli.printing.sheet import print_sheet
from pixelnode.cli.printing.terminal import plain_console
from pixelnode.errors import InputError
from pixelnode.formats.shared.channel_chart import chart_rows
from pixelnode.formats.shared_channels import SharedChannels, shared_channels
from pixelnode.loader import load_stage
from pixelnode.patch.faults import PatchError
from pixelnode.rig.loops import find_loop
from pixelnode.rig.sheet import patch_sheet
from pixelnode.scenes.inspection import add_to_sheet


@click.command()
@patches_argument
@board_option
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
@click.option("--svg", type=FILE, help="Draw the wiring into this file, to open in a browser.")
@force_option
def command(
    patches: tuple[Path, ...], board: str | None, as_json: bool, svg: Path | None, force: bool
) -> None:
    """Check patches, and print their addresses, channel charts, frame rate, pulses and peak current.

    Several patches are one stage: channels that their nodes share are listed.
    """
    gc.disable()  # a large patch makes many objects and no garbage, and the command ends soon
    rigs, errors = load_stage(patches, board)
    sheets = [patch_sheet(rig) for rig in rigs]
    for rig, sheet in zip(rigs, sheets, strict=True):
        sheet["charts"] = chart_rows(rig)
        add_to_sheet(sheet, rig, whole=True)
    shared, loop = shared_channels(rigs), find_loop(rigs)
    if loop and loop.is_sure:
        errors[Path(loop.file)] = InputError(loop.message)
    elif loop:
        sheets[0]["notes"].append(loop.message)
    if as_json:
        faults = [fault for path, error in errors.items() for fault in _as_faults(path, error)]
        stage = {"shared_channels": [asdict(each) | {"message": str(each)} for each in shared]}
        click.echo(json.dumps({"ok": not errors, "faults": faults, "patches": sheets} | stage, indent=2))
    else:
        for sheet in sheets:
            print_sheet(sheet)
        if len(rigs) > 1:
            _print_stage(len(rigs), shared)
    if errors:
        raise InputError("\n".join(map(str, errors.values())))
    if svg:
        from pixelnode.formats.drawing.page import wiring_drawing

        write_files({svg: wiring_drawing(rigs)}, force, files_read(rigs))


def _print_stage(nodes: int, shared: list[SharedChannels]) -> None:
    console = plain_console()
    verdict = "some channels reach more than one" if shared else "no channel reaches more than one"
    console.print(f"Stage of {nodes} nodes: {verdict}", style="bold")
    for each in shared:
        console.print(f"Note: {each}", style="yellow", soft_wrap=True)


def _as_faults(path: Path, error: InputError) -> list[dict[str, Any]]:
    if isinstance(error, PatchError):
        return [asdict(fault) for fault in error.faults]
    return [{"file": str(path), "line": None, "key": "", "message": str(error)}]
