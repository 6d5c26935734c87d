"""A recording from the page, against everything that can happen to the node's three processes."""

import asyncio
import base64
import contextlib
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby
from unittest import mock

import pytest

from pixelnode.monitor.editing import link
from pixelnode.monitor.editing.editing import Editing
from pixelnode.monitor.editing.link import EditorLink
from pixelnode.monitor.refusal import RefusedError
from pixelnode.node.control.messages import encode
from tests.editor.edited import EditedNode
from tests.editor.test_scenes import change, recording_of, upload
from tests.monitor.monitored import BEARER, MonitoredNode, has_ended
from tests.support.commands import wait_for
from tests.support.desks import repeating, strip, udp
from tests.support.fseq import counting, fseq, read_raw_fseq
from tests.support.packets import sacn


class CountingDesk:
    """Each frame holds its own number."""

    def __init__(self, node):
        self.sent = 0
        self._address = node.address("sacn")

    @contextlib.contextmanager
    def sending(self):
        def send(count):
            desk.sendto(sacn(1, count.to_bytes(2) * 6, count), self._address)
            self.sent = count

        with udp() as desk, repeating(send):
            yield self

    def wait_for_more(self, frames):
        wanted = self.sent + frames
        wait_for(lambda: self.sent >= wanted)


def numbers_in(path):
    return [int.from_bytes(frame[:2]) for frame, _ in groupby(read_raw_fseq(path.read_bytes())[1])]


def wait_until_written(node, desk):
    """Return the number of a frame that is in the file."""
    wanted = desk.sent + 10
    path = node.path.parent / "scenes/new.fseq"
    wait_for(lambda: int.from_bytes(path.read_bytes()[-2:]) >= wanted)
    return wanted


def power_cut(node):
    processes = [node.editor_process(), node.monitor_process()]
    for process in processes:
        process.suspend()
    node.stop(signal.SIGKILL)
    for process in processes:
        with contextlib.suppress(Exception):
            process.kill()
    wait_for(lambda: all(map(has_ended, processes)))


def new_token(node):
    (node.path.parent / "token").write_text((node.path.parent / "token").read_text() + "\n")
    node.reload_and_wait_for_new_monitor()


@pytest.mark.parametrize(
    "interrupt",
    [
        lambda node: node.stop(),
        power_cut,
        lambda node: node.monitor_process().kill(),
        lambda node: node.editor_process().kill(),
        new_token,
    ],
    ids=["stop", "power cut", "monitor killed", "editor killed", "token changed"],
)
def test_it_is_a_scene_after_the_next_start_and_the_older_scene_is_unharmed(tmp_path, interrupt):
    with contextlib.ExitStack() as stack:
        node = stack.enter_context(EditedNode(tmp_path))
        desk = stack.enter_context(CountingDesk(node).sending())
        assert upload(node, "old", content := fseq(counting(3))).status == 200
        assert change(node, "record", name="new").status == 200
        written = wait_until_written(node, desk)
        interrupt(node)
        if node.process.poll() is not None:
            node = stack.enter_context(MonitoredNode(tmp_path, node.path.read_text(), port=node.web[1]))

        def last_recording():
            with contextlib.suppress(OSError, KeyError):
                return recording_of(node)["last"]

        last = wait_for(last_recording)
        assert (last["name"], last["is_recovered"]) == ("new", True)
        assert [scene["name"] for scene in node.status()["scenes"]] == ["old", "new"]
    assert numbers_in(tmp_path / "scenes/new.fseq")[-1] >= written
    assert sorted(path.name for path in (tmp_path / "scenes").iterdir()) == ["new.fseq", "old.fseq"]
    assert (tmp_path / "scenes/old.fseq").read_bytes() == content


def test_it_goes_on_through_a_stalled_editor_an_import_and_an_apply(tmp_path):
    with EditedNode(tmp_path) as node, CountingDesk(node).sending() as desk:
        assert change(node, "record", name="new").status == 200
        first = wait_until_written(node, desk)
        node.editor_process().suspend()
        desk.wait_for_more(260)  # more than six seconds
        node.editor_process().resume()
        layout = {"name": "a.csv", "content": base64.b64encode(b"0,1\n3,2\n").decode()}
        assert node.ask("import", files=[layout]).status == 200
        assert node.put(node.text_with(name="renamed")).status == 200
        last = wait_until_written(node, desk)
        made = change(node, "stop").json
    assert (made["cut_short"], made["lost"]) == (None, 0)
    numbers = numbers_in(tmp_path / made["file"])
    # A busy machine can bunch the desk's frames, and the recorder then drops a few to keep time.
    assert numbers == sorted(numbers)
    assert len(set(numbers) & set(range(first, last))) > 0.9 * (last - first)


def test_its_frames_are_written_while_the_editor_waits_for_something_else(tmp_path):
    with EditedNode(tmp_path) as node, CountingDesk(node).sending() as desk, ThreadPoolExecutor() as pool:
        assert change(node, "record", name="new").status == 200
        holder = (
            "import fcntl, os, sys; fcntl.flock(os.open(sys.argv[1], 0), fcntl.LOCK_EX); print(); input()"
        )
        with subprocess.Popen(
            [sys.executable, "-uc", holder, tmp_path], stdin=-1, stdout=-1
        ) as other_program:
            other_program.stdout.readline()
            saving = pool.submit(node.put, node.text_with(name="renamed"), "*")
            wait_until_written(node, desk)
            wait_until_written(node, desk)
            assert not saving.done()
            other_program.communicate(b"\n")
        assert saving.result().status == 200


def test_a_patch_with_other_channels_ends_it_with_every_frame_until_then(tmp_path):
    with EditedNode(tmp_path) as node, CountingDesk(node).sending() as desk:
        assert change(node, "record", name="new").status == 200
        wait_until_written(node, desk)
        node.editor_process().suspend()
        desk.wait_for_more(20)
        sent = desk.sent
        node.write(node.patch | {"outputs": [strip(pixels=2)]})
        assert node.post("/api/reload", None, BEARER).status == 200
        node.editor_process().resume()
        last = wait_for(lambda: recording_of(node)["last"])
    assert last["cut_short"] == "the patch's channels have changed"
    assert numbers_in(tmp_path / last["file"])[-1] >= sent


def test_a_killed_monitor_is_restarted_although_the_editor_is_stalled(tmp_path):
    with EditedNode(tmp_path) as node:
        editor = node.editor_process()
        editor.suspend()
        node.monitor_process().kill()
        wait_for(lambda: has_ended(editor))
        wait_for(node.is_healthy)
        assert node.put(node.text_with(strip(pixels=2))).status == 200
        node.editor_process().kill()
        node.wait_for_log("the editor's process was ended by signal 9")


def test_an_editor_that_is_silent_for_too_long_is_unhealthy_and_is_then_given_up(monkeypatch):
    clock = mock.Mock(monotonic=mock.Mock(return_value=0))
    monkeypatch.setattr(link, "time", clock)

    async def scenario():
        pairs = [socket.socketpair() for _ in range(2)]
        links = [EditorLink(*await asyncio.open_connection(sock=ours)) for ours, _ in pairs]
        editing = Editing(mock.Mock(), links, mock.Mock(), mock.Mock())
        running = asyncio.create_task(editing.run())
        asked = asyncio.create_task(links[0].ask("read"))
        await asyncio.sleep(0)
        clock.monotonic.return_value = 29
        assert editing.faults() == []
        pairs[0][1].sendall(encode({"is_working": True}))
        while links[0].silence_s:
            await asyncio.sleep(0)
        clock.monotonic.return_value = 58
        assert editing.faults() == []
        clock.monotonic.return_value = 59
        assert "does not answer" in editing.faults()[0]
        clock.monotonic.return_value = 89
        assert await running == "the editor's process did not answer for 60 s"
        with pytest.raises(RefusedError, match="being restarted"):
            await asked

    asyncio.run(scenario())
