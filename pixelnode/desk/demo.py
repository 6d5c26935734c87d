"""A small stage with two scenes, and a pocket desk that feeds it over loopback and pauses now and then."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from pixelnode.desk.look import DeskLook
from pixelnode.desk.player import play
from pixelnode.desk.senders import open_sender
from pixelnode.desk.targets import PATTERNS
from pixelnode.errors import InputError
from pixelnode.examples import example_patches
from pixelnode.loader import load_rig
from pixelnode.node.network.loopback import LOOPBACK, free_loopback_input, free_port
from pixelnode.patch.editing.edits import Edit, apply_edit
from pixelnode.patch.model import Web
from pixelnode.rig.model import Rig
from pixelnode.scenes.channel_map import pack
from pixelnode.scenes.fseq_writer import raw_header
from pixelnode.scenes.patch_channels import PatchChannels

_SENDING_S, _PAUSE_S = 12.0, 6.0
_SCENE_FRAMES = 160
_STEP_MS = 25
# The file holds one turn of the rainbow, so that it loops without a jump.
_RECORDED = replace(PATTERNS["rainbow"], speed=1000 / (_SCENE_FRAMES * _STEP_MS))
_SCENES = [
    {"name": "rainbow", "file": "rainbow.fseq", "fade": 1},
    {"name": "lobby", "effect": "wave", "color": "orange", "color2": "blue", "direction": 0, "fade": 1},
]


def demo_rig(folder: Path) -> Rig:
    """On loopback and on free ports, so that it neither hears nor hinders a real show."""
    text = example_patches()["demo"].read_text()
    for key, value in {
        "scenes": _SCENES,
        "idle": "lobby",
        "inputs": {"sacn": free_loopback_input() | {"timeout": 0.5}},
        "web": {"port": free_port(socket.SOCK_STREAM, Web().port), "edit": True},
    }.items():
        text = apply_edit(text, Edit("set", (key,), value))
    (folder / "demo.yaml").write_text(text)
    rig = load_rig(folder / "demo.yaml", "pi4")
    with rig.file_scenes[0].path.open("wb") as file:
        channels = PatchChannels(rig)
        file.write(raw_header(channels.count, _SCENE_FRAMES, _STEP_MS, pack(channels.map)))
        look = DeskLook(rig, _RECORDED)
        for frame in range(_SCENE_FRAMES):
            file.write(look.levels_at(frame * _STEP_MS / 1000)[rig.mapping.desk_slots].tobytes())
    return rig


class DemoDesk:
    def __init__(self, rig: Rig) -> None:
        self._rig: Rig | None = rig
        self._changed = threading.Event()

    def follow(self, rig: Rig | None) -> None:
        """A patch that has been edited, or None at the end."""
        if rig is not self._rig:
            self._rig = rig
            self._changed.set()

    @contextmanager
    def sending(self) -> Iterator[None]:
        thread = threading.Thread(target=self._take_turns, name="desk")
        thread.start()
        try:
            yield
        finally:
            self.follow(None)
            thread.join()

    def _take_turns(self) -> None:
        while True:
            self._changed.clear()
            if (rig := self._rig) is None:
                return
            if (sacn := rig.patch.inputs.sacn) and rig.mapping.universes:
                with suppress(InputError):  # universes that sACN cannot carry
                    sender = open_sender("sacn", LOOPBACK, sacn.port, rig.mapping.universes, 100)
                    play(DeskLook(rig, PATTERNS["plasma"]), sender, rig.fps, _SENDING_S, self._changed)
            self._changed.wait(_PAUSE_S)
