"""`pixelnode export`: a command for each exporter."""

from pathlib import Path

import click

from pixelnode.cli.common import FILE, board_option, patches_argument
from pixelnode.cli.delivery import deliver, files_read, force_option, output_option, print_notes, write_files
from pixelnode.errors import InputError
from pixelnode.formats.catalogue import EXPORTERS
from pixelnode.formats.shared.registry import Exporter, Option
from pixelnode.formats.shared.saving import Written, check_target, make_folder
from pixelnode.loader import load_stage


def _command(name: str, exporter: Exporter) -> click.Command:
    must_save = click.option("-o", "--output", type=FILE, required=True, help=exporter.output_help)

    @click.command(name, help=exporter.summary)
    @patches_argument
    @(must_save if exporter.output_help else output_option)
    @force_option
    @board_option
    def export(
        patches: tuple[Path, ...], output: Path | None, force: bool, board: str | None, **options: object
    ) -> None:
        rigs, errors = load_stage(patches, board)
        if errors:
            raise InputError("\n".join(map(str, errors.values())))
        if not output or (str(output) == "-" and not exporter.output_help):
            made = exporter.make(rigs, "", **options)
            text = made.files[""]
            assert isinstance(text, str)
            deliver(Written(text, made.notes), None, force, files_read(rigs))
            return
        names_a_folder = output.name in ("", "..") or output.is_dir()
        if names_a_folder and not exporter.output_help:
            check_target(output, force, [])
        if str(output) == "-" or (names_a_folder and not exporter.fills_a_folder):
            raise InputError(f"this cannot be printed; give -o a name, as in `-o stage{exporter.ending}`")
        made = exporter.make(rigs, output.name, **options)
        folder = output if exporter.fills_a_folder else output.parent
        if exporter.fills_a_folder:
            make_folder(folder)
        files = {folder / name: content for name, content in made.files.items()}
        for path in (folder / name for name in made.reusable):
            if _holds(path, files[path]):
                del files[path]
        write_files(files, force, files_read(rigs))
        print_notes(made.notes)

    export.params += [_option(key, option) for key, option in exporter.options.items()]
    return export


def _holds(path: Path, content: str | bytes) -> bool:
    data = content.encode() if isinstance(content, str) else content
    try:
        return path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data
    except OSError:
        return False


def _option(key: str, option: Option) -> click.Option:
    kind = click.Choice(option.choices, case_sensitive=False) if option.choices else option.parse
    return click.Option([f"--{key.replace('_', '-')}"], type=kind, metavar=option.metavar, help=option.help)


command = click.Group(
    commands=[_command(name, exporter) for name, exporter in EXPORTERS.items()],
    help="Write a desk's files, or a patch sheet, from the patches of a stage.",
)
