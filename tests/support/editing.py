"""The editor's operations inside the test's own process, called as the monitor calls them."""

import base64
import gc
import json

import numpy as np
import yaml

from pixelnode.editor.operations import Operations
from pixelnode.loader import load_rig
from pixelnode.render.renderer import Renderer
from pixelnode.scenes.channel_map import pack
from pixelnode.scenes.frames import FrameReader
from pixelnode.scenes.fseq import open_scene, read_header
from pixelnode.scenes.patch_channels import PatchChannels
from pixelnode.scenes.routing import route


def patch_text(*fixtures, **keys):
    output = {"gpio": 18, "order": "rgb", "fixtures": list(fixtures)}
    return yaml.safe_dump(keys | {"outputs": [output]}, default_flow_style=None, sort_keys=False)


def light_of(patch, scene_name, frame=0):
    """Return the bytes that a frame of that scene gives each fixture, in patch order."""
    rig = load_rig(patch, "pi4")
    (scene,) = (each for each in rig.scenes if each.name == scene_name)
    with open_scene(scene.path) as file:
        sequence = read_header(file)
        routing = route(scene, file, sequence, PatchChannels(rig))
        stored = np.frombuffer(FrameReader(file, sequence).frame(frame), np.uint8)
    levels = np.zeros(rig.mapping.dark_slot + 1, np.uint8)
    routed = routing.frame_of(stored)
    levels[rig.mapping.desk_slots] = routed.channels
    renderer = Renderer(rig)
    light = np.zeros(len(renderer.wire), np.float32)
    renderer.fill_light(levels, light)
    light[routed.wire_bytes] = routed.light
    renderer.render_light(light, 1.0)
    ends = np.cumsum([each.byte_count for each in rig.fixtures])
    return [part.tolist() for part in np.split(renderer.wire, ends[:-1])]


class Editor:
    def __init__(self, folder, text=None, name="patch.yaml"):
        self.folder = folder
        self.patch = folder / name
        self.waiting = self.patch.with_stem(f"{self.patch.stem}.waiting")
        if text is not None:
            self.patch.write_text(text)
        self.operations = Operations(self.patch, "pi4")

    def do(self, operation, payload=b"", /, **arguments):
        return self.operations.do(operation, arguments, payload)[0]

    def ask(self, operation, **body):
        return json.loads(self.operations.do(operation, {}, json.dumps(body).encode())[1])

    def save(self, stage, payload=b"", /, **arguments):
        return self.do(stage, payload, **arguments) | self.do("commit")

    def apply(self, text, **arguments):
        return self.save("stage_apply", text.encode(), expected="*", **arguments)

    def apply_for_another_pi(self, text):
        """The node has answered that the Pi is not set up for it."""
        self.do("stage_apply", text.encode(), expected="*")
        return self.do("set_aside", why="SPI is off")

    def edit(self, old, new):
        text = self.patch.read_text()
        assert old in text, text
        return self.apply(text.replace(old, new))

    def encoded_map(self):
        return base64.b64encode(pack(PatchChannels(load_rig(self.patch, "pi4")).map)).decode()

    def snapshot(self, name, levels):
        written = self.do("snapshot", bytes(levels), name=name, encoded_map=self.encoded_map())
        return self.save("stage_add", file=written["file"], name=name)

    def begin_recording(self, name):
        self.do("begin_recording", name=name, encoded_map=self.encoded_map())

    def record_frames(self, frames, first=0):
        """The frames come 25 ms apart, and `first` of them have come before."""
        times_s = [(first + index) / 40 for index in range(len(frames))]
        batch = {"channels": len(frames[0]), "fps": 40, "lost": 0, "has_more": False, "times_s": times_s}
        levels = b"".join(map(bytes, frames))
        self.do("write_recording", levels, batch=batch | {"now_s": times_s[-1] + 0.025})

    def finish_recording(self, name):
        return self.save("stage_add", file=self.do("finish_recording")["file"], name=name)

    def crash(self):
        """Drop the editor without a last word. Its files close, and so lose their locks."""
        self.operations = Operations(self.patch, "pi4")
        gc.collect()

    def start(self):
        """Do what the editor and the monitor do when they start."""
        self.operations.clean_up()
        for file in self.do("interrupted_recordings")["files"]:
            self.save("stage_add", file=file)

    def upload(self, content, use, is_kept=True):
        try:
            self.do("begin_upload", size=len(content), is_kept=is_kept)
            self.do("write_upload", content)
            self.do("finish_upload")
            return use()
        finally:
            self.do("remove_upload")

    def upload_scene(self, name, content):
        def keep():
            kept = self.do("keep_scene_upload", name=name)
            return self.save("stage_add", file=kept["file"], name=name, may_refill=True)

        self.do("check_new_scene", name=name, may_refill=True)
        return self.upload(content, keep)

    def back_up(self):
        self.do("begin_backup")
        parts = []
        while not (answer := self.operations.do("read_backup", {}))[0]["has_ended"]:
            parts.append(answer[1])
        self.do("end_backup")
        return b"".join(parts)

    def restore(self, backup):
        return self.upload(backup, lambda: self.save("stage_restore"))

    def light(self, scene_name, frame=0):
        return light_of(self.patch, scene_name, frame)

    def scene_names(self, patch=None):
        return [each["name"] for each in yaml.safe_load((patch or self.patch).read_text()).get("scenes", [])]

    def unused_files(self):
        return [each["file"] for each in self.do("unused_files")["files"]]

    def contents(self):
        files = (path for path in self.folder.rglob("*") if path.is_file())
        return {str(path.relative_to(self.folder)): path.read_bytes() for path in files}
