"""Runs the three steps of a save, one save at a time.

The editor's process checks the change and writes the trial file. The node runs it. Only then does it take the
patch's name. So whichever step fails, the patch on the card is one that has run.
"""

import asyncio

from pixelnode.errors import InputError
from pixelnode.monitor.editing.link import EditorLink
from pixelnode.monitor.node_link import FrozenError, NeedsSetupError, NodeLink
from pixelnode.monitor.refusal import RefusedError
from pixelnode.node.control.messages import Message

_PATCH_CHANGED = 412
_EDITOR_HAS_GONE = 503
_MOST_TRIES = 3


class Saving:
    def __init__(self, node: NodeLink, editor: EditorLink) -> None:
        self.turn = asyncio.Lock()  # held by whoever has the node run a trial
        self._node = node
        self._editor = editor

    async def save_patch(self, stage: str, arguments: Message | None = None, payload: bytes = b"") -> Message:
        """Save a whole new patch. If the Pi is not set up for it, it becomes the waiting patch."""
        async with self.turn:
            staged = await self._editor.ask(stage, arguments, payload)
            try:
                await self._try_staged()
            except NeedsSetupError as error:
                refusal = await self._editor.ask("set_aside", {"why": str(error)})
                raise RefusedError(409, refusal.result) from None
            return staged.result | await self._commit()

    async def change_scenes(self, stage: str, arguments: Message) -> Message:
        """Save an action on a scene. If somebody edits the patch by hand meanwhile, it is made again."""
        async with self.turn:
            for _ in range(_MOST_TRIES - 1):
                try:
                    return await self._change_scenes_once(stage, arguments)
                except RefusedError as error:
                    if error.status != _PATCH_CHANGED:
                        raise
            return await self._change_scenes_once(stage, arguments)

    async def _change_scenes_once(self, stage: str, arguments: Message) -> Message:
        staged = await self._editor.ask(stage, arguments)
        try:
            await self._try_staged()
        except NeedsSetupError as error:
            await self._editor.ask("discard")
            raise InputError(
                f"the patch on the card is not the one that runs, and the Pi is not set up for it:\n{error}"
            ) from None
        kept = {key: staged.result[key] for key in ("name", "file") if key in staged.result}
        return kept | await self._commit()

    async def _try_staged(self) -> None:
        try:
            await self._node.ask("try")
        except NeedsSetupError:
            raise
        except (InputError, FrozenError):
            await self._editor.ask("discard")
            raise

    async def _commit(self) -> Message:
        try:
            saved = await self._editor.ask("commit")
        except RefusedError as error:
            # An editor that has died may have committed first. The node then reads the file to find out.
            if error.status != _EDITOR_HAS_GONE:
                await self._node.ask("end_trial")
            raise
        running = await self._node.ask("keep_trial")
        if not running.result["runs"]:  # a reload came between the trial and the commit
            running = await self._node.ask("reload")
        return saved.result | {"reloads": running.result["reloads"]}
