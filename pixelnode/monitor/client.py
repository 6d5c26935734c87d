"""Reads a running node's status, or its desks' frames, from its monitor."""

import json
from collections.abc import Iterator
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from urllib.parse import urlsplit

from pixelnode.errors import InputError, MachineError
from pixelnode.node.control.messages import Message, read_message
from pixelnode.text import printable, quoted

DEFAULT_PORT = 8512
DEFAULT_URL = f"http://127.0.0.1:{DEFAULT_PORT}"
_TIMEOUT_S = 10
_LARGEST_STATUS_BYTES = 32 * 2**20
_ROUTE = "/api/status"


def fetch_status(url: str) -> Message:
    """`url` may be a bare host. http.client knows no proxies and follows no redirects, as suits a stage."""
    connection, path = connection_to(url)
    place = f"{printable(connection.host)} port {connection.port}"
    try:
        connection.request("GET", path)
        response = connection.getresponse()
        answer = json.loads(response.read(_LARGEST_STATUS_BYTES))
    except OSError as error:
        raise MachineError(
            f"no node answers at {place}: {printable(error.strerror or str(error))}. Check that it runs, "
            "and give --url if its patch has another `host` or `port` under `web`"
        ) from error
    except (HTTPException, ValueError, RecursionError):
        answer = None
    finally:
        connection.close()
    if isinstance(answer, dict) and response.status != 200 and "error" in answer:
        raise MachineError(f"the node at {place} gives no status: {printable(str(answer['error']))}")
    if not isinstance(answer, dict) or not {"healthy", "findings", "universes"} <= answer.keys():
        raise MachineError(f"what answers at {place} is not a pixelnode monitor; check --url")
    return answer


def stream_frames(url: str) -> Iterator[tuple[Message, bytes]]:
    """Until the node stops, or its patch's channels change."""
    fetch_status(url)  # which words all that can be wrong with an address
    connection, path = connection_to(url, "/api/frames")
    try:
        connection.request("GET", path)
        response = connection.getresponse()
        if response.status != 200:
            reasons = {404: "it needs pixelnode 0.2", 429: "two recordings are running already"}
            reason = reasons.get(response.status) or printable(str(json.load(response).get("error")))
            raise MachineError(f"the node cannot be recorded: {reason}")
        while message := read_message(response, _LARGEST_STATUS_BYTES):
            yield message
    except (OSError, HTTPException, ValueError):
        return
    finally:
        connection.close()


def connection_to(url: str, route: str = _ROUTE) -> tuple[HTTPConnection, str]:
    wrong = InputError(f"{quoted(url)} is not a monitor's address; write it like {DEFAULT_URL}")
    try:
        parts = urlsplit(url if "://" in url else f"http://{url}")
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise wrong
        host = parts.hostname.encode("idna").decode()
        path = parts.path.rstrip("/").removesuffix(_ROUTE) + route
        if parts.scheme == "https":
            return HTTPSConnection(host, parts.port or HTTPSConnection.default_port, timeout=_TIMEOUT_S), path
        return HTTPConnection(host, parts.port or DEFAULT_PORT, timeout=_TIMEOUT_S), path
    except (ValueError, HTTPException) as error:
        raise wrong from error
