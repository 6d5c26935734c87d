"""Printing to a terminal."""

from rich.console import Console


def plain_console() -> Console:
    """A console that takes names from patches and the network as text, never as markup."""
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 200
    return console
