"""The messages between the node and its monitor: a JSON object, then any raw bytes.

The monitor faces the network, so the node reads nothing from it but short JSON. The monitor trusts the
node, and takes pickles from it.
"""

import json
from struct import Struct
from typing import Any

HEADER = Struct("!II")  # the sizes of the two parts
MAX_REQUEST_BYTES = 16_384

Message = dict[str, Any]


def encode(message: Message, payload: bytes = b"") -> bytes:
    text = json.dumps(message, separators=(",", ":")).encode()
    return HEADER.pack(len(text), len(payload)) + text + payload
