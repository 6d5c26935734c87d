"""Reads a request's body, within a size and a time."""

import asyncio
import json
from collections.abc import AsyncIterator

from aiohttp import web
from aiohttp.http import HttpProcessingError

from pixelnode.errors import InputError
from pixelnode.monitor.refusal import RefusedError
from pixelnode.node.control.messages import Message

# Written out again for the node, a body can grow sixfold, and must still fit MAX_REQUEST_BYTES.
MAX_BODY_BYTES = 2048
_PART_BYTES = 2**18
_PART_S = 10.0


class TooLongError(RefusedError):
    def __init__(self, limit_bytes: int) -> None:
        limit = f"{limit_bytes} bytes" if limit_bytes < 2**20 else f"{limit_bytes / 2**20:,.0f} MB"
        super().__init__(413, {"error": f"the request is larger than the limit of {limit}"})


def check_length(request: web.Request, limit_bytes: int) -> None:
    if (request.content_length or 0) > limit_bytes:
        raise TooLongError(limit_bytes)


async def parts_of(request: web.Request, limit_bytes: int) -> AsyncIterator[bytes]:
    check_length(request, limit_bytes)
    size = 0
    while part := await _next_part(request, min(_PART_BYTES, limit_bytes + 1 - size)):
        if (size := size + len(part)) > limit_bytes:
            raise TooLongError(limit_bytes)
        yield part


async def body_of(request: web.Request, limit_bytes: int) -> bytes:
    return b"".join([part async for part in parts_of(request, limit_bytes)])


async def arguments_of(request: web.Request, nested: str | None = None) -> Message:
    """The value of the key `nested` may itself be an object of plain values."""
    body = await body_of(request, MAX_BODY_BYTES)
    try:
        arguments = json.loads(body.decode().strip() or "{}")
    except (ValueError, RecursionError):
        arguments = None
    if not isinstance(arguments, dict) or not _has_plain_values(arguments, nested):
        raise InputError('the body must be a JSON object of plain values, such as {"on": true}')
    return arguments


def _has_plain_values(arguments: Message, nested: str | None = None) -> bool:
    return all(
        _has_plain_values(value)
        if key == nested and isinstance(value, dict)
        else not isinstance(value, dict | list)
        for key, value in arguments.items()
    )


async def _next_part(request: web.Request, size: int) -> bytes:
    try:
        async with asyncio.timeout(_PART_S):
            return await request.content.readexactly(size)
    except asyncio.IncompleteReadError as last:
        return last.partial
    except (TimeoutError, ConnectionError, HttpProcessingError, web.RequestPayloadError) as error:
        raise InputError("the body did not arrive whole; send it again") from error
