"""Where the commands that make files put them."""

from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path

import click

from pixelnode.cli.common import FILE
from pixelnode.formats.shared.saving import Content, Written, save
from pixelnode.rig.model import Rig
from pixelnode.text import printable

output_option = click.option("-o", "--output", type=FILE, help="The file to write. Default: print it.")
force_option = click.option("--force", is_flag=True, help="Replace a file that exists.")


def files_read(rigs: Iterable[Rig]) -> set[Path]:
    return {path for rig in rigs for path in rig.files()}


def deliver(
    written: Written,
    output: Path | None,
    force: bool,
    sources: Collection[Path],
    before_replacing: Callable[[Path], None] | None = None,
) -> None:
    if output is None or output == Path("-"):
        click.echo(written.text.encode(), nl=False)  # as bytes: the file is UTF-8 whatever the terminal is
    else:
        write_files({output: written.text}, force, sources, before_replacing)
    print_notes(written.notes)


def write_files(
    files: Mapping[Path, Content],
    force: bool,
    sources: Collection[Path],
    before_replacing: Callable[[Path], None] | None = None,
) -> None:
    save(files, force, sources, before_replacing)
    for path in files:
        click.echo(printable(f"Wrote {path}"), err=True)


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        click.echo(printable(f"Note: {note}"), err=True)
