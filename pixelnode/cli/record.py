"""`pixelnode record`."""

import math
import os
import signal
import time
from pathlib import Path

import click

from pixelnode.cli.common import FILE, SECONDS
from pixelnode.cli.delivery import force_option
from pixelnode.errors import InputError, MachineError
from pixelnode.formats.shared.saving import check_target
from pixelnode.monitor.client import DEFAULT_URL, stream_frames
from pixelnode.scenes.fseq import LONGEST_STEP_MS
from pixelnode.scenes.recorder import Recorder
from pixelnode.text import printable

_PATIENCE_S = 5.0  # for the desk, at the least


@click.command()
@click.option("-o", "--output", type=FILE, required=True, help="The file to write, such as lobby.fseq.")
@click.option("--seconds", type=SECONDS, help="Stop after this long. Default: at Ctrl-C.")
@click.option("--url", default=DEFAULT_URL, show_default=True, help="The node's monitor, or just its host.")
@click.option(
    "--step-ms", type=click.IntRange(1, LONGEST_STEP_MS), help="The time between frames. Default: the desk's."
)
@force_option
def command(output: Path, seconds: float | None, url: str, step_ms: int | None, force: bool) -> None:
    """Record what the desks send to a running node, as a scene.

    It begins with the first frame from a desk.
    """
    check_target(output, force, [])
    output = output.resolve()
    draft = output.with_name(f".pixelnode-{os.getpid()}.tmp")
    try:
        file = draft.open("wb", buffering=0)
    except OSError as error:
        raise InputError(printable(f"{output}: cannot be written: {error.strerror}")) from None
    try:
        with file:
            recorder = Recorder(file, seconds or math.inf, step_ms)
            trouble = _record(recorder, url, max(seconds or math.inf, _PATIENCE_S))
        if not recorder.frames:
            raise MachineError(f"nothing was recorded: {trouble or 'no desk sends to this node'}")
        if os.path.lexists(output) and (trouble or not force):  # half a recording replaces nothing
            output = output.with_stem(f"{output.stem}-{time.strftime('%H%M%S')}")
        draft.replace(output)
    finally:
        draft.unlink(missing_ok=True)
    click.echo(f"Wrote {printable(str(output))}: {recorder.frames:,} frames, {recorder.step_ms} ms apart.")
    if recorder.lost:
        click.echo(f"{recorder.lost:,} frames came too fast for this connection, and are missing.", err=True)
    if trouble:
        raise MachineError(f"the recording was cut short: {trouble}")


def _record(recorder: Recorder, url: str, patience_s: float) -> str | None:
    """Return what cut it short."""
    stops: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: stops.append(number))
    trouble: str | None = "the node has stopped, or its patch has changed"
    give_up_s, has_begun = time.monotonic() + patience_s, None
    try:
        for batch, payload in stream_frames(url):
            recorder.take(batch, payload)
            if has_begun != (has_begun := recorder.has_begun):
                click.echo("Recording. Ctrl-C stops." if has_begun else "Waiting for a desk.", err=True)
            if stops or recorder.is_full or (not has_begun and time.monotonic() > give_up_s):
                trouble = None
                break
        recorder.finish()
    except OSError as error:
        recorder.seal()
        return error.strerror
    return trouble
