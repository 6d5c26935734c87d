"""The recording that a page has started. It belongs to the node, so it goes on when the page is closed."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress

from pixelnode.errors import InputError
from pixelnode.monitor.editing.link import EditorLink
from pixelnode.monitor.editing.saving import Saving
from pixelnode.monitor.frame_stream import CapturedFrames
from pixelnode.monitor.node_link import FrozenError, Reply
from pixelnode.monitor.refusal import RefusedError
from pixelnode.node.control.messages import Message

_FAILURES = (InputError, RefusedError, FrozenError)


class PageRecording:
    def __init__(
        self, frames: CapturedFrames, editor: EditorLink, recording_link: EditorLink, saving: Saving
    ) -> None:
        self.progress: Message | None = None  # of the recording that is under way
        self.last: Message | None = None  # how the last one ended
        self._frames = frames
        self._editor = editor
        self._recording_link = recording_link
        self._saving = saving
        self._is_stopping = False
        self._task: asyncio.Task[Message] | None = None

    def refuse_if_under_way(self) -> None:
        if self.progress:
            raise RefusedError(409, {"error": "a scene is being recorded; stop the recording first"})

    async def start(self, name: str) -> Message:
        self.refuse_if_under_way()
        self.progress = progress = {"name": name, "seconds": 0, "has_begun": False}
        self.last = None
        self._task = None
        self._is_stopping = False
        batches = self._frames.batches()
        try:
            first = await anext(batches)
            await self._editor.ask("begin_recording", {"name": name, "encoded_map": first.result.pop("map")})
        except BaseException:
            self.progress = None
            await batches.aclose()
            raise
        self._task = asyncio.create_task(self._record(name, first, batches))
        return progress

    async def stop(self) -> Message:
        if not (self._task and self.progress):
            raise InputError("nothing is being recorded")
        self._is_stopping = True
        return await asyncio.shield(self._task)

    async def add_to_patch(self, file: str, name: str | None = None, may_refill: bool = False) -> Message:
        """Add a file that is already safe on the card."""
        try:
            arguments = {"file": file, "name": name, "may_refill": may_refill}
            return await self._saving.change_scenes("stage_add", arguments)
        except _FAILURES as error:
            raise InputError(
                f"the scene is saved as {file}, but is not in the patch: {error}. "
                "It is listed under Unused files, where it can be added later"
            ) from None

    async def add_interrupted(self) -> None:
        """Make a scene of each recording that the last run of the node or the editor left behind."""
        with suppress(RefusedError):  # the files are then listed among the unused ones
            for file in (await self._editor.ask("interrupted_recordings")).result["files"]:
                try:
                    self.last = await self.add_to_patch(file) | {
                        "cut_short": "the node was restarted, or lost its power",
                        "is_recovered": True,
                    }
                except InputError as error:
                    self.last = {"error": str(error), "is_recovered": True}

    async def _record(self, name: str, first: Reply, batches: AsyncGenerator[Reply, None]) -> Message:
        """Whatever ends the recording, the frames until then are kept."""
        try:
            async with aclosing(batches):
                cut_short = await self._write_until_stopped(name, first, batches)
        except _FAILURES as error:
            cut_short = str(error)
        try:
            finished = (await self._editor.ask("finish_recording")).result
            outcome = finished | await self.add_to_patch(finished["file"], name) | {"cut_short": cut_short}
        except _FAILURES as error:
            outcome = {"name": name, "error": str(error)}
        self.last = outcome
        self.progress = None
        return outcome

    async def _write_until_stopped(
        self, name: str, first: Reply, batches: AsyncGenerator[Reply, None]
    ) -> str | None:
        """Return what cut the recording short, unless the user stopped it."""
        batch: Reply | None = first
        was_stopped = False  # before this batch was fetched, so that it has the last frames
        while batch:
            written = await self._recording_link.ask(
                "write_recording", {"batch": batch.result}, batch.payload
            )
            self.progress = {"name": name} | written.result
            if was_stopped and not batch.result["has_more"]:
                return None
            was_stopped = self._is_stopping
            batch = await anext(batches, None)
        return "the patch's channels have changed"
