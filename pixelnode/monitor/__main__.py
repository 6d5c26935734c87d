"""The monitor's process. The node starts it, and logs the last line that it writes if it fails."""

import os
import socket
import sys

from pixelnode.errors import InputError, MachineError
from pixelnode.monitor.privileges import die_with_parent, drop_privileges, volunteer_for_oom_killer
from pixelnode.monitor.startup import listen, read_token

_NICENESS = 5
_OOM_SCORE = 500


def main(link_fd: int, host: str, port: int, token_file: str, editing: list[str]) -> None:
    node_pid = os.getppid()
    os.nice(_NICENESS)
    volunteer_for_oom_killer(_OOM_SCORE)
    token = read_token(token_file) if token_file else None
    listener = listen(host, port)

    # Only now, so that retrying a busy port is cheap. And all of it now: once root is given up,
    # neither this package nor Python's own library may be readable.
    from pixelnode.monitor.editing.link import start_editor
    from pixelnode.monitor.server import Server

    server = Server(host, token, start_editor(editing, token) if editing else None)
    drop_privileges()
    die_with_parent(node_pid)
    server.run(socket.socket(fileno=link_fd), listener)


if __name__ == "__main__":
    if len(sys.argv) < 5:
        sys.exit("the monitor is started by `pixelnode run`; set `web` in the patch")
    try:
        main(int(sys.argv[1]), sys.argv[2], int(sys.argv[3]), sys.argv[4], sys.argv[5:])
    except (InputError, MachineError) as error:
        sys.exit(str(error))
