"""Answers the monitor, which starts it.

It has two sockets. On the first it answers requests one after another. The second carries only the frames of
a recording, and has a thread of its own, so that a long import or save never holds a recording up.
"""

import codecs
import os
import socket
import sys
import threading
import time
import traceback
from contextlib import suppress
from io import BufferedIOBase
from pathlib import Path

from pixelnode.editor.operations import Operations
from pixelnode.editor.refusal import as_refusal
from pixelnode.editor.uploads.confinement import release_free_memory
from pixelnode.errors import InputError, MachineError
from pixelnode.monitor.privileges import drop_privileges, volunteer_for_oom_killer
from pixelnode.node.control.messages import encode, read_message
from pixelnode.text import printable

_NICENESS = 5  # on top of the monitor's
_OOM_SCORE = 900
_HEARTBEAT_S = 1.0
_CODECS = (
    "cp1252",
    "utf-8-sig",
    "utf-16",
    "utf-16-le",
    "utf-16-be",
    "utf-32",
    "utf-32-le",
    "utf-32-be",
    "cp437",
)


class _Heartbeat:
    """Tells the monitor, at most once a second, that a long operation has not stalled."""

    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self._next_s = 0.0

    def __call__(self) -> None:
        if time.monotonic() >= self._next_s:
            self._next_s = time.monotonic() + _HEARTBEAT_S
            self._connection.sendall(encode({"is_working": True}))


def main(requests_fd: int, recording_fd: int, patch: Path, board: str, has_pins: bool) -> None:
    os.nice(_NICENESS)
    volunteer_for_oom_killer(_OOM_SCORE)
    connection = socket.socket(fileno=requests_fd)
    incoming = connection.makefile("rb")
    if not (first := read_message(incoming)):
        return
    operations = Operations(patch, board, has_pins, first[0]["token"], _Heartbeat(connection))
    for codec in _CODECS:  # Python's own library may not be readable to the patch's owner
        codecs.lookup(codec)
    owner = (patch if patch.exists() else patch.parent).stat()
    drop_privileges((owner.st_uid, owner.st_gid))
    operations.clean_up()  # after a kill
    recording = socket.socket(fileno=recording_fd)
    arguments = (operations, recording, recording.makefile("rb"))
    threading.Thread(target=_serve, args=arguments, name="recording", daemon=True).start()
    try:
        _serve(operations, connection, incoming)
    finally:
        operations.clean_up()


def _serve(operations: Operations, connection: socket.socket, incoming: BufferedIOBase) -> None:
    with suppress(ConnectionError):
        while received := read_message(incoming):
            request, payload = received
            try:
                result, answer = operations.do(request["op"], request["arguments"], payload)
                reply = encode({"result": result}, answer)
            except (InputError, MachineError) as error:
                reply = encode(as_refusal(error))
            except ConnectionError:
                raise
            except OSError as error:
                # Somebody may move or lock any file at any moment. That fails the request, and no more.
                reply = encode(
                    as_refusal(MachineError(printable(f"the show folder cannot be used: {error}")))
                )
            release_free_memory()
            connection.sendall(reply)


def _end_at_a_fault_in_a_thread(fault: threading.ExceptHookArgs) -> None:
    """The node then starts a new editor, which makes a scene of what had been recorded."""
    traceback.print_exception(fault.exc_value)
    os._exit(1)


if __name__ == "__main__":
    if len(sys.argv) != 6:
        sys.exit("this is started by the monitor; use `pixelnode edit`")
    threading.excepthook = _end_at_a_fault_in_a_thread
    main(int(sys.argv[1]), int(sys.argv[2]), Path(sys.argv[3]), sys.argv[4], sys.argv[5] == "real")
