"""Fetches a backup from a running node, and sends one to it."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from http.client import HTTPConnection, HTTPException, HTTPResponse
from typing import BinaryIO

from pixelnode.errors import InputError, MachineError
from pixelnode.monitor.client import connection_to, fetch_status
from pixelnode.node.control.messages import Message
from pixelnode.text import printable

_ROUTE = "/api/backup"
_PART_BYTES = 2**18
_LARGEST_ANSWER_BYTES = 2**20
_DOWNLOAD_PAUSE_S = 120
_RESTORE_S = 4 * 3600  # the node answers only when it has unpacked everything
_WRONG_INPUT = (400, 413)


class TokenNeededError(InputError):
    pass


def check_access(url: str, token: str | None) -> None:
    """Ask before a long upload, as a node that refuses one hangs up without reading it."""
    fetch_status(url)  # it explains all that can be wrong with an address
    with _request(url, "/api/access", _DOWNLOAD_PAUSE_S) as (connection, path):
        connection.request("GET", path, headers=_authorization(token))
        access = _json_of(connection.getresponse())
    if not access.get("can_edit"):
        raise MachineError("editing is off on this node; set `edit: true` under `web` in its patch")
    if access.get("may_control"):
        return
    if not access.get("needs_token"):
        raise MachineError("this node answers only itself; set `token_file` under `web` in its patch")
    problem = "the token is wrong" if token else "this node needs its token"
    raise TokenNeededError(f"{problem}; give --token-file, or set PIXELNODE_TOKEN")


def download_backup(url: str, token: str | None) -> Iterator[bytes]:
    with _request(url, _ROUTE, _DOWNLOAD_PAUSE_S) as (connection, path):
        connection.request("GET", path, headers=_authorization(token))
        response = connection.getresponse()
        if response.status != 200:
            raise MachineError(f"the node gives no backup: {_error_of(response.status, _json_of(response))}")
        while part := response.read(_PART_BYTES):
            yield part


def upload_backup(url: str, token: str | None, file: BinaryIO) -> tuple[bool, Message]:
    """Return whether the restored patch runs, and the node's answer. If not, it waits for set-up."""
    headers = _authorization(token) | {"Content-Length": str(os.fstat(file.fileno()).st_size)}
    with _request(url, _ROUTE, _RESTORE_S) as (connection, path):
        connection.blocksize = _PART_BYTES
        try:
            connection.request("PUT", path, file, headers)
        except ConnectionError:
            if connection.sock is None:
                raise
            # The node has stopped reading, and its answer says why.
        response = connection.getresponse()
        answer = _json_of(response)
    if response.status == 200 or "waiting" in answer:
        return response.status == 200, answer
    kind = InputError if response.status in _WRONG_INPUT else MachineError
    raise kind(f"nothing was restored: {_error_of(response.status, answer)}")


@contextmanager
def _request(url: str, route: str, timeout_s: float) -> Iterator[tuple[HTTPConnection, str]]:
    connection, path = connection_to(url, route)
    connection.timeout = timeout_s
    try:
        yield connection, path
    except (OSError, HTTPException):
        raise MachineError("the connection to the node broke off; check the cable, and try again") from None
    finally:
        connection.close()


def _authorization(token: str | None) -> dict[str, str]:
    return {"Authorization": f"Bearer {token}"} if token else {}


def _json_of(response: HTTPResponse) -> Message:
    try:
        answer = json.loads(response.read(_LARGEST_ANSWER_BYTES))
    except (ValueError, RecursionError):
        return {}
    return answer if isinstance(answer, dict) else {}


def _error_of(status: int, answer: Message) -> str:
    if status in (404, 405):
        return "it runs a release without backups; upgrade it"
    return "\n".join(map(printable, str(answer.get("error", f"it answered {status}")).split("\n")))
