"""`pixelnode schema`."""

import json

import click

from pixelnode.rig.schema import patch_schema


@click.command()
def command() -> None:
    """Print the patch's JSON Schema, for editors that check and complete as you type."""
    click.echo(json.dumps(patch_schema(), indent=2))
