"""`pixelnode status`."""

import json
import time
from contextlib import suppress

import click
from rich.console import RenderableType
from rich.live import Live
from rich.text import Text

from pixelnode.cli.printing.status_report import status_report
from pixelnode.cli.printing.terminal import plain_console
from pixelnode.errors import MachineError
from pixelnode.monitor.client import DEFAULT_URL, fetch_status

_WATCH_S = 1.0


@click.command()
@click.option("--url", default=DEFAULT_URL, show_default=True, help="The node's monitor, or just its host.")
@click.option("--watch", is_flag=True, help="Show it again every second, until Ctrl-C.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts; with --watch, one a line.")
def command(url: str, watch: bool, as_json: bool) -> None:
    """Show a running node's findings, outputs and universes."""
    if watch:
        with suppress(KeyboardInterrupt):
            (_watch_json if as_json else _watch_report)(url)
    elif as_json:
        click.echo(json.dumps(fetch_status(url), indent=2))
    else:
        plain_console().print(status_report(fetch_status(url)))


def _watch_json(url: str) -> None:
    while True:
        try:
            click.echo(json.dumps(fetch_status(url)))
        except MachineError as error:
            click.echo(json.dumps({"error": str(error)}))
        time.sleep(_WATCH_S)


def _watch_report(url: str) -> None:
    console = plain_console()
    with Live(console=console, auto_refresh=False) as live:
        while True:
            try:
                report: RenderableType = status_report(fetch_status(url))
            except MachineError as error:
                report = Text(str(error), "red")
            if console.is_terminal and not console.is_dumb_terminal:
                live.update(report, refresh=True)
            else:
                console.print(report, "")
            time.sleep(_WATCH_S)
