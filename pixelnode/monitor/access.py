"""Who may look, and who may control.

Anyone who reaches the port may look, but not through another site's page. Such a page names itself
in Origin; or, if it has pointed its own name at this node (DNS rebinding), in Host.
"""

import hmac
import re
import secrets
import socket
import time
from collections.abc import Callable
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv6Address, ip_address

from pixelnode.text import quoted

_HOST_HEADER = re.compile(r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[a-z0-9._-]+?)\.?)(?::[0-9]{1,5})?")
_TICKET_S = 60.0
_MOST_TICKETS = 16


@dataclass(frozen=True)
class Refusal:
    status: int
    reason: str


@dataclass(frozen=True)
class Access:
    listening_host: str
    token: str | None

    def refusal_to_look(self, host: str, origin: str | None) -> Refusal | None:
        if not self._is_our_name(host.lower()):
            return Refusal(
                403, f"{quoted(host)} is not this node's name; use its IP address, or its host name"
            )
        if origin is not None and origin.lower() not in (f"http://{host.lower()}", f"https://{host.lower()}"):
            return Refusal(403, "pages of other sites may not use this node; open the node's own page")
        return None

    def refusal_to_control(self, peer: str, authorization: str) -> Refusal | None:
        if self.token is None:
            if (address := _as_address(peer)) and address.is_loopback:
                return None
            return Refusal(
                403,
                "the controls answer only the node itself; to use them from here, "
                "set `token_file` under `web` in the patch",
            )
        scheme, _, offered = authorization.partition(" ")
        if scheme.lower() != "bearer":
            return Refusal(401, "the controls need the token; send `Authorization: Bearer TOKEN`")
        if not (offered.isascii() and hmac.compare_digest(offered.strip(), self.token)):
            return Refusal(401, "the token is wrong; use the one in the node's `token_file`")
        return None

    def _is_our_name(self, host: str) -> bool:
        if not (match := _HOST_HEADER.fullmatch(host)):
            return False
        name = match["ipv6"] or match["name"]
        own = socket.gethostname().lower()
        short = own.partition(".")[0]
        names = {"localhost", own, short, f"{short}.local", self.listening_host.lower()}
        return name in names or _as_address(name) is not None


class Tickets:
    """A ticket stands in for the token in one GET of one route, within a minute of being issued."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._ends_s: dict[tuple[str, str], float] = {}  # by route and ticket

    def issue(self, route: str) -> str:
        if len(self._ends_s) >= _MOST_TICKETS:
            del self._ends_s[next(iter(self._ends_s))]
        ticket = secrets.token_urlsafe(24)
        self._ends_s[route, ticket] = self._clock() + _TICKET_S
        return ticket

    def redeem(self, route: str, ticket: str) -> bool:
        ends_s = self._ends_s.pop((route, ticket), None)
        return ends_s is not None and self._clock() < ends_s


def _as_address(text: str) -> IPv4Address | IPv6Address | None:
    try:
        address = ip_address(text)
    except ValueError:
        return None
    return address.ipv4_mapped or address if isinstance(address, IPv6Address) else address
