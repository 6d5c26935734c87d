"""How little is asked of the node, and held for a client. The node is a stand-in that takes notes."""

import asyncio
import pickle
import time
from contextlib import suppress
from types import SimpleNamespace

import pytest
from aiohttp.test_utils import TestServer as LoopbackServer

from pixelnode.monitor import viewers
from pixelnode.monitor.access import Access
from pixelnode.monitor.gateway import BusyError, Gateway
from pixelnode.monitor.node_link import Reply
from pixelnode.monitor.routes import Routes
from tests.monitor.monitored import RawViewer


class NotingLink:
    def __init__(self, payload_bytes=0, claimed_bytes=0):
        self.asked = []
        self._reply = Reply({"reloads": 0}, bytes(payload_bytes), claimed_bytes)

    async def ask(self, operation, arguments=None):
        self.asked.append((operation, arguments))
        await asyncio.sleep(0)
        if operation == "outline":
            return self._reply._replace(payload=pickle.dumps(SimpleNamespace(layout={}, layout_payload=b"")))
        return self._reply


def test_many_clients_share_one_answer_and_one_outline():
    async def crowd(gateway):
        await asyncio.gather(*(gateway.frame.ask() for _ in range(50)))
        await asyncio.gather(*(gateway.outline(0) for _ in range(50)))

    link = NotingLink()
    asyncio.run(crowd(Gateway(link)))
    assert link.asked == [("frame", None), ("outline", None)]


def test_a_client_that_leaves_takes_nobodys_answer_with_it():
    async def one_leaves(gateway):
        leaving, staying = (asyncio.create_task(gateway.frame.ask()) for _ in range(2))
        await asyncio.sleep(0)
        leaving.cancel()
        return await staying

    assert asyncio.run(one_leaves(Gateway(NotingLink()))).result == {"reloads": 0}


@pytest.mark.parametrize(("frame_bytes", "most_per_s"), [(1000, 20), (500_000, 5)])
def test_frames_are_rationed_by_their_size(frame_bytes, most_per_s):
    async def hurry(gateway):
        for _ in range(3):
            await gateway.frame.ask()

    started_s = time.monotonic()
    asyncio.run(hurry(Gateway(NotingLink(claimed_bytes=frame_bytes))))
    assert time.monotonic() - started_s >= 0.99 * 2 / most_per_s


def test_a_burst_of_controls_keeps_its_order_and_its_excess_is_refused():
    async def burst(gateway):
        controls = (gateway.control("master", {"level": level}) for level in range(40))
        return await asyncio.gather(*controls, return_exceptions=True)

    link = NotingLink()
    outcomes = asyncio.run(burst(Gateway(link)))
    assert [arguments["level"] for _, arguments in link.asked] == list(range(32))
    assert all(isinstance(each, BusyError) for each in outcomes[32:])


@pytest.mark.parametrize("keeps_asking", [True, False])
def test_a_viewer_that_stops_reading_is_sent_no_more_and_dropped(monkeypatch, keeps_asking):
    frame_bytes = 2**20
    monkeypatch.setattr(viewers, "QUIET_S", 0.5)

    async def most_bytes_held():
        routes = Routes(Gateway(NotingLink(frame_bytes)), Access("127.0.0.1", None), {})
        held = 0
        async with LoopbackServer(routes.application(), host="127.0.0.1") as server, asyncio.timeout(60):
            with await asyncio.to_thread(RawViewer, ("127.0.0.1", server.port)) as viewer:
                assert viewer.status == 101
                while routes.viewers:
                    held = max(held, *(each.get_write_buffer_size() for each in routes.viewers))
                    if keeps_asking:
                        with suppress(ConnectionError):
                            viewer.ask("frame")
                    await asyncio.sleep(0.01)
        return held

    assert asyncio.run(most_bytes_held()) < 2 * frame_bytes
