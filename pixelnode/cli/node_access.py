"""The options of the commands that talk to a running node."""

import os
import sys
from pathlib import Path

import click

from pixelnode.cli.common import FILE
from pixelnode.errors import InputError
from pixelnode.monitor.backup_client import TokenNeededError, check_access
from pixelnode.monitor.client import DEFAULT_URL
from pixelnode.monitor.startup import read_token

url_option = click.option(
    "--url", default=DEFAULT_URL, show_default=True, help="The node's monitor, or just its host."
)
token_option = click.option(
    "--token-file",
    type=FILE,
    help="A file with the node's token. Default: the variable PIXELNODE_TOKEN, or else it is asked for.",
)


def token_for(url: str, token_file: Path | None) -> str | None:
    """Return a token that the node accepts, or None if it needs none."""
    token = read_token(str(token_file)) if token_file else _usable(os.environ.get("PIXELNODE_TOKEN", ""))
    try:
        check_access(url, token)
    except TokenNeededError:
        if token or not sys.stdin.isatty():
            raise
        token = _usable(click.prompt("The node's token", hide_input=True, err=True))
        check_access(url, token)
    return token


def _usable(typed: str) -> str | None:
    token = typed.strip()
    if not (token.isascii() and token.isprintable()):
        raise InputError("the token is wrong; it has only ASCII letters, digits and signs")
    return token or None
