"""The two things that may need root: reading the token and opening the port."""

import errno
import os
import socket
from pathlib import Path

from pixelnode.errors import InputError, MachineError
from pixelnode.text import decode, printable, quoted, read_bytes

_LONGEST_TOKEN = 512
_LARGEST_TOKEN_FILE_BYTES = 2**20
_BIND_FIXES = {
    errno.EADDRINUSE: "stop the program that has it, or choose another `port` under `web`",
    errno.EADDRNOTAVAIL: "set `host` under `web` to an address of this machine, or to 0.0.0.0 for all",
    errno.EACCES: "choose a `port` above 1023 under `web`",
}


def read_token(file: str) -> str:
    try:
        token = (decode(read_bytes(Path(file), _LARGEST_TOKEN_FILE_BYTES)) or "").strip()
    except InputError as error:
        raise InputError(f"the token file {error}; mend that, or `token_file` under `web`") from error
    if not token:
        raise InputError(f"the token file {printable(file)} is empty; write a long random word into it")
    # A browser can put nothing else into a header.
    if not (token.isascii() and token.isprintable() and len(token) <= _LONGEST_TOKEN):
        raise InputError(
            f"the token file {printable(file)} must hold one line of at most {_LONGEST_TOKEN} "
            "ASCII letters, digits and signs"
        )
    return token


def listen(host: str, port: int) -> socket.socket:
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"{quoted(host)} is not an address or a known name; {_BIND_FIXES[errno.EADDRNOTAVAIL]}"
        ) from error
    family, _, _, _, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    try:
        return socket.create_server(address, family=family, dualstack_ipv6=address[0] == "::")
    except OSError as error:
        number = error.errno or errno.EINVAL
        fix = _BIND_FIXES.get(number, "check `host` and `port` under `web`")
        raise MachineError(
            f"cannot listen on {printable(host)} port {port}: {os.strerror(number)}; {fix}"
        ) from error
