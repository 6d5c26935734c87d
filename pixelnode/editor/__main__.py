"""Answers the monitor, one request after another. The monitor starts it."""

import codecs
import os
import socket
import sys
from contextlib import suppress
from pathlib import Path

from pixelnode.editor.operations import Operations
from pixelnode.editor.refusal import as_refusal
from pixelnode.editor.workbench import Workbench
from pixelnode.errors import InputError, MachineError
from pixelnode.monitor.privileges import drop_privileges
from pixelnode.node.control.messages import encode, read_message

_NICENESS = 5  # more than the monitor's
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


def main(link_fd: int, patch: Path, board: str, has_pins: bool) -> None:
    os.nice(_NICENESS)
    connection = socket.socket(fileno=link_fd)
    incoming = connection.makefile("rb")
    if not (first := read_message(incoming)):
        return
    operations = Operations(Workbench(patch, board, has_pins, first[0]["token"]))
    for codec in _CODECS:  # Python's own library may not be readable to the patch's owner
        codecs.lookup(codec)
    owner = (patch if patch.exists() else patch.parent).stat()
    drop_privileges((owner.st_uid, owner.st_gid))
    operations.close()  # what a kill has left behind
    try:
        while received := read_message(incoming):
            request, payload = received
            try:
                result, answer = operations.do(request["op"], request["arguments"], payload)
                connection.sendall(encode({"result": result}, answer))
            except (InputError, MachineError) as error:
                connection.sendall(encode(as_refusal(error)))
    finally:
        operations.close()


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit("this is started by the monitor; use `pixelnode edit`")
    with suppress(ConnectionError):
        main(int(sys.argv[1]), Path(sys.argv[2]), sys.argv[3], sys.argv[4] == "real")
