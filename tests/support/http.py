"""Asking a monitor."""

import json
from contextlib import nullcontext
from http.client import HTTPConnection
from typing import Any, NamedTuple


class Answer(NamedTuple):
    status: int
    headers: Any
    text: str

    @property
    def json(self):
        return json.loads(self.text)


def request(address, method, path, body=None, headers=None, namespace=None):
    connection = HTTPConnection(*address, timeout=30)
    try:
        with namespace.entered() if namespace else nullcontext():
            connection.connect()
        connection.request(method, path, json.dumps(body) if isinstance(body, dict) else body, headers or {})
        response = connection.getresponse()
        return Answer(response.status, response.headers, response.read().decode())
    finally:
        connection.close()


def bearer(token):
    return {"Authorization": f"Bearer {token}"} if token else {}


def get(port, route):
    """The status code and the body. The code is None if nothing answers."""
    try:
        answer = request(("127.0.0.1", port), "GET", route)
    except OSError:
        return None, b""
    return answer.status, answer.text.encode()
