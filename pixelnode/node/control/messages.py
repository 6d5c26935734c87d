"""The messages between the node and its monitor: a JSON object, then any raw bytes.

The monitor faces the network, so the node reads nothing from it but short JSON. The monitor trusts the
node, and takes pickles from it.
"""

import json
import math
from io import BufferedIOBase
from struct import Struct
from typing import Any

HEADER = Struct("!II")  # the sizes of the two parts
MAX_REQUEST_BYTES = 16_384

Message = dict[str, Any]


def encode(message: Message, payload: bytes = b"") -> bytes:
    text = json.dumps(message, separators=(",", ":")).encode()
    return HEADER.pack(len(text), len(payload)) + text + payload


def read_message(stream: BufferedIOBase, limit_bytes: float = math.inf) -> tuple[Message, bytes] | None:
    """None at the stream's end."""
    if len(header := stream.read(HEADER.size)) < HEADER.size:
        return None
    text_size, payload_size = HEADER.unpack(header)
    if text_size + payload_size > limit_bytes:
        raise ValueError("the message is too large")
    text, payload = stream.read(text_size), stream.read(payload_size)
    return (json.loads(text), payload) if len(text) + len(payload) == text_size + payload_size else None
