"""`pixelnode edit`."""

import logging
import os
import socket
import sys
import threading
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import click

from pixelnode.cli.common import FILE, board_option
from pixelnode.cli.run import serve, with_web
from pixelnode.errors import InputError, MachineError
from pixelnode.formats.shared.saving import save
from pixelnode.loader import rig_from_text
from pixelnode.monitor.client import DEFAULT_PORT
from pixelnode.monitor.startup import listen
from pixelnode.node.service import Node
from pixelnode.patch.limits import MAX_FILE_BYTES
from pixelnode.text import printable, read_text, refuse_stream

_HOST = "127.0.0.1"
_NEW_PATCH = """\
outputs:
  - gpio: 18
    fixtures:
      - {pixels: 60, universe: 1}
"""


@click.command()
@click.argument("patch", type=FILE)
@board_option
@click.option(
    "--web-port",
    type=click.IntRange(1, 65535),
    help=f"The page's port. Default: {DEFAULT_PORT}, or a free one.",
)
def command(patch: Path, board: str | None, web_port: int | None) -> None:
    """Edit a patch in the browser, on a simulated node. A patch that is missing is made.

    Only this computer can open the page. A desk that sends to it is shown there, but no pin is driven.
    """
    if sys.platform == "win32":
        raise MachineError("the editor needs Linux or macOS; run it in WSL, or open the page of a node")
    port = _free_port(web_port)
    if not os.path.lexists(patch):
        save({patch: _NEW_PATCH}, force=False, sources=[])
        click.echo(f"Made {printable(str(patch))}.")
    refuse_stream(patch)
    text = read_text(patch, MAX_FILE_BYTES)
    try:
        rig = rig_from_text(text, patch, board)
    except InputError as error:
        click.echo(f"The patch has faults, which the editor marks:\n{error}", err=True)
        rig = rig_from_text(_NEW_PATCH, patch, board)
    adjust = partial(with_web, {"host": _HOST, "port": port, "token_file": None, "edit": True})
    threading.Thread(target=_show_page, args=[port], daemon=True).start()
    serve(Node(rig, simulate=True, watch=True, adjust=adjust), logging.ERROR)


def _free_port(wanted: int | None) -> int:
    try:
        listener = listen(_HOST, wanted or DEFAULT_PORT)
    except MachineError:
        if wanted:
            raise MachineError(f"cannot listen on port {wanted}; give another --web-port") from None
        listener = listen(_HOST, 0)
    with listener:
        return int(listener.getsockname()[1])


def _show_page(port: int) -> None:
    while True:
        with suppress(OSError), socket.create_connection((_HOST, port)):
            break
        time.sleep(0.1)
    url = f"http://{_HOST}:{port}/#patch"
    click.echo(f"Editor: {url}   Ctrl-C stops.")
    has_screen = sys.platform == "darwin" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    if sys.stdout.isatty() and has_screen:
        click.launch(url)
