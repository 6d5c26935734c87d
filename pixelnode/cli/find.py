"""`pixelnode find`."""

import json
import logging
from dataclasses import asdict

import click

from pixelnode.monitor.discovery import FoundNode, find_nodes

_HEALTH = {True: ("healthy", "green"), False: ("not healthy", "red"), None: ("no answer", "yellow")}
_NONE_FOUND = (
    "No node was found. A node is announced once `make install` or `make deploy` has set it up. Check that "
    "this computer has an address on the nodes' network, and that its firewall lets in UDP port 5353."
)


@click.command()
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
def command(as_json: bool) -> None:
    """List the nodes on this network, with their address, health and page."""
    # It would log others' malformed packets, and each interface that cannot send.
    logging.getLogger("zeroconf").setLevel(logging.CRITICAL)
    nodes = find_nodes()
    if as_json:
        click.echo(json.dumps({"nodes": [asdict(node) for node in nodes]}, indent=2))
    elif nodes:
        _print_nodes(nodes)
    else:
        click.echo(_NONE_FOUND)


def _print_nodes(nodes: list[FoundNode]) -> None:
    # The monitor waits for --json, which needs none of this.
    from rich.table import Column, Table
    from rich.text import Text

    from pixelnode.cli.printing.terminal import plain_console

    columns = (Column(title, overflow="fold") for title in ("Name", "Address", "Health", "Page"))
    table = Table(*columns, box=None, pad_edge=False)
    for node in nodes:
        health = ("other subnet", "yellow") if node.in_other_subnet else _HEALTH[node.healthy]
        table.add_row(Text(node.name), node.address, Text(*health), node.url)
    console = plain_console()
    console.print(table)
    for node in nodes:
        if node.note:
            console.print(f"{node.name}: {node.note}", style="yellow", soft_wrap=True)
