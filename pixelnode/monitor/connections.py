"""Accepts connections, and keeps their number down without timers.

When there are too many, the address that holds the most loses its oldest. So clients that connect
and then say nothing can neither use up memory nor lock others out.
"""

import asyncio
import socket
from collections import Counter
from collections.abc import Callable, Container

MAX_CONNECTIONS = 64
_RETRY_S = 0.1


async def accept_forever(
    listener: socket.socket,
    new_protocol: Callable[[], asyncio.BaseProtocol],
    spared: Container[object],
) -> None:
    """The transports in `spared` are never closed to make room."""
    loop = asyncio.get_running_loop()
    listener.setblocking(False)
    clients: dict[socket.socket, tuple[str, asyncio.Transport]] = {}
    while True:
        try:
            connection, address = await loop.sock_accept(listener)
            transport, _ = await loop.connect_accepted_socket(new_protocol, connection)
        except OSError:
            await asyncio.sleep(_RETRY_S)
            continue
        clients = {each: client for each, client in clients.items() if each.fileno() >= 0}
        if len(clients) >= MAX_CONNECTIONS:
            candidates = [each for each, (_, other) in clients.items() if other not in spared]
            held = Counter(clients[each][0] for each in candidates)
            _, evicted = clients.pop(max(candidates, key=lambda each: held[clients[each][0]]))
            evicted.abort()
        clients[connection] = address[0], transport
