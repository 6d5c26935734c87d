"""Takes snapshots through the node's and the editor's own code, on a clock that the test sets."""

import yaml

from pixelnode.node.control.capture import Capture
from tests.support.commands import wait_for
from tests.support.editing import Editor
from tests.support.playing import Playing


def look_of(node):
    """Return the frame and the encoded map that a Playing node gives the page's Snapshot."""
    capture = Capture(node.engine)
    answers = []
    capture.look(lambda message, payload: answers.append((payload, message["result"]["map"])))
    wait_for(lambda: capture.maintain() or answers)
    return answers[0]


def snapshot_in(folder, text, desk=None, **controls):
    """Save the look of that desk and of the page's controls as the scene "a", and return the editor."""
    editor = Editor(folder, text)
    node = Playing(folder, yaml.safe_load(text))
    node.desk = desk or {}
    for name, arguments in controls.items():
        node.control(name, **arguments)
    node.frames(3)
    frame, encoded_map = look_of(node)
    written = editor.do("snapshot", frame, name="a", encoded_map=encoded_map)
    editor.save("stage_add", file=written["file"], name="a")
    return editor
