"""`pixelnode example`."""

import click

from pixelnode.examples import example_patches


@click.command()
@click.argument("name", type=click.Choice(list(example_patches())), required=False)
def command(name: str | None) -> None:
    """List the example patches, or print one to start from."""
    texts = {each: path.read_text("utf-8") for each, path in example_patches().items()}
    if name:
        click.echo(texts[name], nl=False)
        return
    for each, text in texts.items():
        click.echo(f"{each:10} {text.splitlines()[0].removeprefix('# ')}")
