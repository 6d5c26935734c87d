"""Remembers which universes each sACN source says that it sends (E1.31-2018, universe discovery).

A node hears only the multicast universes that it has joined, so this is its one way to learn that a desk is
on other universes than the patch. It serves the findings alone, and never decides what is shown.

A source repeats its list every 10 seconds, in pages that may be lost or come in any order. Each page
therefore stands for itself, until it is replaced or has grown old. The table is bounded, because anyone on
the network can make it grow.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from pixelnode.protocols.sacn import DISCOVERY_INTERVAL_S, DiscoveryPage

PAGE_MEMORY_S = 2.5 * DISCOVERY_INTERVAL_S  # A page may be lost once.
MAX_ANNOUNCING_SOURCES = 16
MAX_PAGES = 4  # The list is sorted, so the first pages hold the lowest universes.


class Announcement(NamedTuple):
    ip: str
    name: str
    universes: tuple[int, ...]
    is_complete: bool  # If this is false, the source may send more universes than these.


class _HeardPage(NamedTuple):
    page: DiscoveryPage
    heard_s: float


@dataclass(slots=True)
class _Pages:
    newest: _HeardPage
    by_number: dict[int, _HeardPage] = field(default_factory=dict)


class UniverseDiscovery:
    def __init__(self) -> None:
        self._sources: dict[tuple[bytes, str], _Pages] = {}  # The key is the CID and the IP address.

    def clear(self) -> None:
        self._sources.clear()

    def receive(self, page: DiscoveryPage, ip: str, now_s: float) -> None:
        heard = _HeardPage(page, now_s)
        key = (page.cid, ip)
        if key not in self._sources:
            self._sources = {
                each: pages for each, pages in self._sources.items() if _is_fresh(pages.newest, now_s)
            }
            if len(self._sources) == MAX_ANNOUNCING_SOURCES:
                return
            self._sources[key] = _Pages(heard)
        pages = self._sources[key]
        if page.last_page != pages.newest.page.last_page:  # The earlier pages belong to another list.
            pages.by_number.clear()
        pages.newest = heard
        if page.number < MAX_PAGES:
            pages.by_number[page.number] = heard

    def announcements(self, now_s: float) -> list[Announcement]:
        """Return the list of each source that has lately named at least one universe."""
        announcements = []
        for (_, ip), pages in self._sources.items():
            heard_pages = (pages.by_number[number] for number in sorted(pages.by_number))
            fresh = [heard.page for heard in heard_pages if _is_fresh(heard, now_s)]
            newest = pages.newest.page
            is_complete = len(fresh) == newest.last_page + 1 and not any(page.is_cut for page in fresh)
            if universes := sum((page.universes for page in fresh), ()):
                announcements.append(Announcement(ip, newest.name, universes, is_complete))
        return announcements


def _is_fresh(heard: _HeardPage, now_s: float) -> bool:
    return now_s - heard.heard_s <= PAGE_MEMORY_S
