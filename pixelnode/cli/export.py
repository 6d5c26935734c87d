"""`pixelnode export`."""

import ipaddress
from collections.abc import Sequence
from pathlib import Path

import click

from pixelnode.cli.common import FILE, board_option, patches_argument
from pixelnode.cli.delivery import deliver, files_read, force_option, output_option, print_notes, write_files
from pixelnode.errors import InputError
from pixelnode.formats.madmapper.writing import madmapper_files
from pixelnode.formats.qlcplus.writing import workspace
from pixelnode.formats.spreadsheet.crew_sheet import crew_sheet
from pixelnode.loader import load_stage
from pixelnode.rig.model import Rig


@click.group()
def command() -> None:
    """Write a desk's files, or a patch sheet, from the patches of a stage."""


@command.command()
@patches_argument
@output_option
@force_option
@board_option
@click.option(
    "--protocol",
    type=click.Choice(["sacn", "artnet"], case_sensitive=False),
    help="What QLC+ sends. Default: sACN, if the patches take it and stay below universe 256.",
)
@click.option(
    "--desk-ip",
    type=ipaddress.IPv4Address,
    metavar="ADDRESS",
    help="The address of the computer that runs QLC+, on the lighting network.",
)
def qlcplus(
    patches: tuple[Path, ...],
    output: Path | None,
    force: bool,
    board: str | None,
    protocol: str | None,
    desk_ip: ipaddress.IPv4Address | None,
) -> None:
    """A QLC+ workspace (.qxw) with fixtures, groups and outputs."""
    rigs = _load(patches, board)
    deliver(workspace(rigs, protocol, str(desk_ip) if desk_ip else None), output, force, files_read(rigs))


@command.command()
@patches_argument
@click.option(
    "-o", "--output", type=FILE, required=True, help="stage.mmfl writes that and stage-placements.svg."
)
@force_option
@board_option
def madmapper(patches: tuple[Path, ...], output: Path, force: bool, board: str | None) -> None:
    """MadMapper fixture definitions and placements (not tried in MadMapper)."""
    rigs = _load(patches, board)
    files, notes = madmapper_files(rigs, output)
    write_files(files, force, files_read(rigs))
    print_notes(notes)


@command.command()
@patches_argument
@output_option
@force_option
@board_option
def csv(patches: tuple[Path, ...], output: Path | None, force: bool, board: str | None) -> None:
    """A patch sheet for the crew, to open in a spreadsheet."""
    rigs = _load(patches, board)
    deliver(crew_sheet(rigs), output, force, files_read(rigs))


def _load(patches: Sequence[Path], board: str | None) -> list[Rig]:
    rigs, errors = load_stage(patches, board)
    if errors:
        raise InputError("\n".join(map(str, errors.values())))
    return rigs
