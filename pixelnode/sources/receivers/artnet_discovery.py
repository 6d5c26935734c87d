"""Answers ArtPoll with every patched universe, as some desks send only what a node lists."""

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

from pixelnode.patch.limits import MAX_PORT_ADDRESS
from pixelnode.protocols import artnet
from pixelnode.protocols.artnet import ArtPoll, ArtPollReply, OutputPort, build_poll_reply
from pixelnode.sources.batch import Address
from pixelnode.sources.merging.merger import Merger
from pixelnode.sources.merging.universe import MergedUniverse
from pixelnode.sources.receivers.base import Identify, Setup

MAX_POLLERS = 32
MAX_BIND_INDEX = 255
# The specification allows up to a second, so that a large stage does not answer all at once.
MAX_DELAY_S = 0.25
_SUBSCRIPTION_S = 10.0
_CHANGE_CHECK_S = 0.5


@dataclass
class _Poller:
    due_s: float = math.inf
    subscribed_until_s: float = -math.inf
    owed: dict[int, None] = field(default_factory=dict)  # This is a set of pages that keeps their order.


class Discovery:
    """A page is what one ArtPollReply describes. Its number is the BindIndex less one."""

    def __init__(self, merger: Merger) -> None:
        self.locate_until_s = -math.inf
        self._merger = merger
        self._pollers: dict[Address, _Poller] = {}
        self._replies = 0
        self._announced: list[tuple[OutputPort, ...]] = []
        self._check_s = -math.inf

    def configure(self, setup: Setup) -> None:
        assert setup.patch.inputs.artnet
        self._setup = setup
        self._settings = setup.patch.inputs.artnet
        offset = self._settings.offset
        addresses = [each - offset for each in setup.universes if 0 <= each - offset <= MAX_PORT_ADDRESS]
        # One port a reply is the modern form, but there are only 255 bind indexes.
        size = 1 if len(addresses) <= MAX_BIND_INDEX else artnet.PORTS_PER_REPLY
        subnets = [list(members) for _, members in groupby(addresses, lambda address: address >> 4)]
        self._pages = [each[at : at + size] for each in subnets for at in range(0, len(each), size)] or [[]]
        for poller in self._pollers.values():
            poller.owed = {page: None for page in poller.owed if page < len(self._pages)}

    def universes_of(self, bind_index: int) -> list[MergedUniverse]:
        page = max(bind_index - 1, 0)
        return self._universes(page) if page < len(self._pages) else []

    def polled(self, poll: ArtPoll, address: Address, now_s: float) -> None:
        poller = self._poller(address)
        if poller is None or len(poller.owed) == len(self._pages):
            return
        poller.subscribed_until_s = now_s + _SUBSCRIPTION_S if poll.reply_on_change else -math.inf
        if not poller.owed:
            poller.due_s = now_s + random.uniform(0, MAX_DELAY_S)
        for page, addresses in enumerate(self._pages):
            if any(each in poll.targets for each in addresses or [0]):
                poller.owed[page] = None

    def answer_at_once(self, bind_index: int, address: Address, now_s: float) -> None:
        if poller := self._poller(address):
            poller.owed[max(bind_index - 1, 0) if bind_index <= len(self._pages) else 0] = None
            poller.due_s = now_s

    def due_replies(self, now_s: float, identify: Identify) -> Iterator[tuple[bytes, Address]]:
        if self._pollers and now_s >= self._check_s:
            self._check_s = now_s + _CHANGE_CHECK_S
            self._owe_changes(now_s)
        for address, poller in list(self._pollers.items()):
            if poller.owed and now_s >= poller.due_s:
                identity = identify(address[0])
                self._pollers[address] = self._pollers.pop(address)  # The pollers take turns.
                while poller.owed:
                    del poller.owed[page := next(iter(poller.owed))]
                    if identity:
                        yield self._reply(page, *identity, now_s), address
            if not poller.owed and now_s >= poller.subscribed_until_s:
                del self._pollers[address]

    def _poller(self, address: Address) -> _Poller | None:
        # Replies go to the Art-Net port. Off that port there is no rule, so they go back to the sender's.
        if self._settings.port == artnet.PORT:
            address = (address[0], artnet.PORT)
        if address not in self._pollers and len(self._pollers) < MAX_POLLERS:
            self._pollers[address] = _Poller()
        return self._pollers.get(address)

    def _owe_changes(self, now_s: float) -> None:
        subscribers = [poller for poller in self._pollers.values() if now_s < poller.subscribed_until_s]
        before = self._announced
        self._announced = []
        if subscribers:
            self._announced = [self._ports(page) for page in range(len(self._pages))]
        if before:
            changed = [
                page for page, ports in enumerate(self._announced) if before[page : page + 1] != [ports]
            ]
            for poller in subscribers:
                poller.owed.update(dict.fromkeys(changed))

    def _universes(self, page: int) -> list[MergedUniverse]:
        return [self._merger.universes[address + self._settings.offset] for address in self._pages[page]]

    def _ports(self, page: int) -> tuple[OutputPort, ...]:
        offset = self._settings.offset
        return tuple(
            OutputPort(each.number - offset, len(each.winners) > 1, each.ltp)
            for each in self._universes(page)
        )

    def _reply(self, page: int, ip: str, mac: bytes, now_s: float) -> bytes:
        self._replies += 1
        setup = self._setup
        return build_poll_reply(
            ArtPollReply(
                ip=ip,
                mac=mac,
                bind_index=page % MAX_BIND_INDEX + 1,
                name=setup.name,
                ports=self._ports(page),
                reply_count=self._replies,
                locating=now_s < self.locate_until_s,
                holds_on_loss=all(each.on_loss is None for each in self._universes(page)),
                has_web_page=setup.patch.web is not None,
                fps=round(setup.fps),
            )
        )
