"""`pixelnode record`."""

import base64
import itertools
import math
import os
import signal
import time
from collections.abc import Iterator
from pathlib import Path

import click

from pixelnode.cli.common import FILE, SECONDS
from pixelnode.cli.delivery import force_option
from pixelnode.cli.node_access import url_option
from pixelnode.errors import InputError, MachineError
from pixelnode.folder import durable
from pixelnode.folder.lock import FolderBusyError, FolderLock
from pixelnode.folder.names import fresh_path
from pixelnode.folder.recording_file import Marker, RecordingFile
from pixelnode.formats.shared.saving import check_target
from pixelnode.monitor.client import stream_frames
from pixelnode.node.control.messages import Message
from pixelnode.rig.file_names import map_file, spelled_as_stored
from pixelnode.scenes.fseq import LONGEST_STEP_MS
from pixelnode.scenes.recorder import Recorder
from pixelnode.text import printable

_PATIENCE_S = 5.0  # the least time for which it waits for a desk
_NODE_HAS_GONE = "the node has stopped, or its patch has changed"


@click.command()
@click.option("-o", "--output", type=FILE, required=True, help="The file to write, such as lobby.fseq.")
@click.option("--seconds", type=SECONDS, help="Stop after this long. Default: at Ctrl-C.")
@url_option
@click.option(
    "--step-ms", type=click.IntRange(1, LONGEST_STEP_MS), help="The time between frames. Default: the desk's."
)
@force_option
def command(output: Path, seconds: float | None, url: str, step_ms: int | None, force: bool) -> None:
    """Record what the desks send to a running node, as a scene.

    It begins with the first frame from a desk.
    """
    # A patch finds its files in any letter case, so Lobby.fseq would take the place of lobby.fseq.
    output = output.parent / spelled_as_stored(output.parent, output.name)
    check_target(output, force, [])
    output = output.resolve()
    batches = stream_frames(url)
    if (first := next(batches, None)) is None:
        raise MachineError(f"nothing was recorded: {_NODE_HAS_GONE}")
    recording = _begin(output, base64.b64decode(first[0].get("map", "")))  # a node of release 0.2 sends none
    try:
        recorder = Recorder(recording.file, seconds or math.inf, step_ms, recording.marker.packed_map)
        trouble = _record(recorder, itertools.chain([first], batches), max(seconds or math.inf, _PATIENCE_S))
        if not recorder.frames:
            recording.file.close()
            recording.marker.remove_with_recording()
            raise MachineError(f"nothing was recorded: {trouble or 'no desk sends to this node'}")
        # Half a recording replaces nothing.
        output = _give_name(recording, output, may_replace=force and not trouble)
    finally:
        recording.close()
    recording.marker.remove()
    click.echo(f"Wrote {printable(str(output))}: {recorder.frames:,} frames, {recorder.step_ms} ms apart.")
    if recorder.lost:
        click.echo(f"{recorder.lost:,} frames came too fast for this connection, and are missing.", err=True)
    if trouble:
        raise MachineError(f"the recording was cut short: {trouble}")


def _begin(output: Path, packed_map: bytes) -> RecordingFile:
    """The file is visible and valid from the start, so that a killed command leaves it in plain sight."""
    try:
        with FolderLock.for_file(output):
            path = fresh_path(output.with_stem(f"{output.stem}-unfinished"))
            return RecordingFile(Marker(path, printable(output.stem), None, packed_map))
    except OSError as error:
        raise InputError(printable(f"{output}: cannot be written: {error.strerror}")) from None


def _give_name(recording: RecordingFile, output: Path, may_replace: bool) -> Path:
    """Return the recording's path. If it cannot be renamed, that is the one under which it was made."""
    unfinished = recording.marker.path
    try:
        with FolderLock.for_file(output):
            if not may_replace:
                output = fresh_path(output) if os.path.lexists(output) else output
            if not recording.is_in_its_place:
                output = fresh_path(output)
                durable.make_folder(output.parent)
                durable.copy(recording.file, output)
                return output
            recording.file.close()  # Windows cannot rename a file that is open
            durable.rename(unfinished, output)
            if map_file(unfinished).exists():  # the page has changed the patch meanwhile
                durable.rename(map_file(unfinished), map_file(output))
    except (OSError, FolderBusyError):
        return unfinished if unfinished.exists() else output
    return output


def _record(recorder: Recorder, batches: Iterator[tuple[Message, bytes]], patience_s: float) -> str | None:
    """Return what cut the recording short, if anything did."""
    stops: list[int] = []
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):  # the last comes when an ssh connection is lost
        if number := getattr(signal, name, None):
            signal.signal(number, lambda number, _: stops.append(number))
    trouble: str | None = _NODE_HAS_GONE
    give_up_s = time.monotonic() + patience_s
    announced = None
    try:
        for batch, payload in batches:
            recorder.take(batch, payload)
            if announced != recorder.has_begun:
                announced = recorder.has_begun
                click.echo("Recording. Ctrl-C stops." if announced else "Waiting for a desk.", err=True)
            has_waited_in_vain = not recorder.has_begun and time.monotonic() > give_up_s
            if stops or recorder.is_full or has_waited_in_vain:
                trouble = None
                break
        recorder.finish()
    except OSError as error:
        trouble = error.strerror
        try:
            recorder.keep_written_frames()
        except OSError:
            raise MachineError(f"the recording cannot be finished: {trouble}") from None
    return trouble
