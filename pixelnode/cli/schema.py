"""`pixelnode schema`."""

import json

import click

from pixelnode.hardware.chips import CHIPS
from pixelnode.patch.model import Patch


@click.command()
def command() -> None:
    """Print the patch's JSON Schema, for editors that check and complete as you type."""
    schema = Patch.model_json_schema()
    schema["$defs"]["Output"]["properties"]["chip"]["examples"] = list(CHIPS)
    click.echo(json.dumps({"$schema": "https://json-schema.org/draft/2020-12/schema"} | schema, indent=2))
