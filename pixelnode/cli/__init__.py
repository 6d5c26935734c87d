"""The commands and their printing, a module a command.

Nothing else imports it, and it holds no rule that the node or the page would need too.
"""

import gc
import importlib
import os
import sys

import click

from pixelnode import __version__
from pixelnode.errors import InputError, MachineError

# Each command's module is imported only when it is used, so that `run` starts fast and stays small.
_MODULES = {
    "backup": "backup",
    "check": "check",
    "demo": "demo",
    "doctor": "doctor",
    "edit": "edit",
    "example": "example",
    "export": "export",
    "find": "find",
    "import": "import_file",
    "record": "record",
    "restore": "restore",
    "run": "run",
    "schema": "schema",
    "send": "send",
    "status": "status",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            return None
        gc.disable()  # imports leave little garbage, and looking for it would delay the first frame
        try:
            command: click.Command = importlib.import_module(f"{__name__}.{_MODULES[cmd_name]}").command
        finally:
            gc.freeze()
            gc.enable()
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="pixelnode")
def commands() -> None:
    """A stage pixel controller: Art-Net, sACN and DDP in, WS2812 LEDs out."""


def main() -> None:
    # NumPy's thread pool would only take memory and compete with the frame loop.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Looking for plug-ins would read the metadata of every installed package.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    try:
        commands(prog_name="pixelnode")
    except (InputError, MachineError) as error:
        click.echo(str(error), err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
