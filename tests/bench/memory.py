"""The memory of all of a node's processes together, during the largest jobs that the page can give it.

Each job gets a new simulated node, so that it does not pay for what an earlier job left behind.
"""

import base64
import hashlib
import json
import random
import struct
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from http.client import HTTPConnection, HTTPResponse
from pathlib import Path
from typing import Any, BinaryIO

import psutil
import yaml

from pixelnode.patch.editing.edits import Edit, apply_edit
from pixelnode.patch.limits import MAX_FILE_BYTES
from tests.bench.harness import report
from tests.editor.edited import EditedNode
from tests.formats.large_uploads import MAX_UPLOAD_BYTES, large_uploads, padded_show
from tests.monitor.monitored import BEARER
from tests.support.commands import REPOSITORY, free_port
from tests.support.fseq import fseq
from tests.support.http import Answer

MB = 2**20
TARGET_MB = 350
FOUR_LINES = {"outputs": [{"gpio": 18, "fixtures": [{"pixels": 300, "universe": 1}]}]}
_LARGEST_PATCH = "the largest patch text"
_SAMPLE_S = 0.005
_REQUEST_LIMIT_S = 600
_AT_ONCE = 8
_SCENE_CHANNELS = 2**16
_SCENE_FRAMES = 2**14
_FRAME_COUNT_OFFSET = 14  # in an FSEQ file's header

Files = dict[str, bytes]


class Peak:
    """Samples the sums of RSS and PSS over a process and all below it, and keeps the highest of each."""

    def __init__(self, pid: int) -> None:
        self._pid = pid
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._watch)
        self.rss_mb = 0.0
        self.pss_mb = 0.0
        self._sample()
        self.first_rss_mb = self.rss_mb

    def __enter__(self) -> "Peak":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join()
        self._sample()

    def __str__(self) -> str:
        return f"RSS {self.rss_mb:.0f} MB, PSS {self.pss_mb:.0f} MB"

    def _watch(self) -> None:
        while not self._stop.wait(_SAMPLE_S):
            self._sample()

    def _sample(self) -> None:
        node = psutil.Process(self._pid)
        command = node.cmdline()
        sizes = [_sizes_kb(self._pid)]
        for child in node.children(recursive=True):
            with suppress(psutil.NoSuchProcess, FileNotFoundError, ProcessLookupError):
                # Between vfork and exec a child shows the node's own memory, which would count twice.
                if child.cmdline() != command:
                    sizes.append(_sizes_kb(child.pid))
        self.rss_mb = max(self.rss_mb, sum(each.get("Rss:", 0) for each in sizes) / 1024)
        self.pss_mb = max(self.pss_mb, sum(each.get("Pss:", 0) for each in sizes) / 1024)


def _sizes_kb(pid: int) -> dict[str, int]:
    lines = Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()[1:]
    return {name: int(size) for name, size, _ in map(str.split, lines)}


def memory() -> None:
    uploads()
    large_scene()


def uploads() -> None:
    with _node(FOUR_LINES) as node, _measuring(node, "Idle, with the editor open"):
        time.sleep(1)
    jobs = [*large_uploads(), *_other_uploads()]
    peaks = {title: _upload(title, files, FOUR_LINES) for title, files in jobs}
    _at_once()
    worst = max(peaks, key=peaks.__getitem__)
    worst_import = max(peaks.keys() - {_LARGEST_PATCH}, key=peaks.__getitem__)
    full_rig = yaml.safe_load((REPOSITORY / "mappings/dpi.yaml").read_text())
    with _node(full_rig) as node, _measuring(node, "On a node of 19,200 LEDs: idle, with the editor open"):
        time.sleep(1)
    # The first job is the show that is most like a real one.
    for title in dict.fromkeys([jobs[0][0], worst_import, worst]):
        _upload(f"On a node of 19,200 LEDs: {title}", dict(jobs)[title], full_rig)
    wall = {
        "universe": 1,
        "matrix": {"width": 500, "height": 500, "wiring": "progressive", "start": "top-left"},
    }
    largest_rig = {"outputs": [{"driver": "virtual", "fixtures": [wall]}]}
    _upload(f"On a node of 250,000 LEDs: {worst_import}", dict(jobs)[worst_import], largest_rig)


def _other_uploads() -> Iterator[tuple[str, Files]]:
    yield _LARGEST_PATCH, {"wall.yaml": _largest_patch().encode()}
    sequence = fseq([random.Random(1).randbytes(MB)] * 31)
    yield "refused: a 31 MB .fseq, by mistake", {"song.fseq": sequence}
    attributes = " ".join(f'a{number}=""' for number in range(1_400_000))
    yield "refused: a file that reaches the limit on memory", {"a.xmodel": f"<a {attributes}/>".encode()}
    yield "refused: a show of 35.9 MB", padded_show(int(35.9 * MB))


def _largest_patch() -> str:
    """Return nearly 4 MB of text, with nearly as many values as a patch may have, as a list of points."""
    fixtures = 16
    leds = 10_300
    lines = ["outputs:"]
    for number in range(fixtures):
        points = (f"[{led % 100 + 100 * number + 0.5:.6f}, {led // 100 + 0.25:.6f}]" for led in range(leds))
        fixture = f"{{universe: {1 + 70 * number}, points: [{', '.join(points)}]}}"
        lines.append(f"  - {{driver: virtual, fixtures: [{fixture}]}}")
    text = "\n".join(lines) + "\n#"
    room_for_web = 1024
    assert len(text) < MAX_FILE_BYTES - room_for_web
    return text.ljust(MAX_FILE_BYTES - room_for_web, "-") + "\n"


def _upload(title: str, files: Files, patch: dict[str, Any]) -> float:
    """Upload the files, and preview and apply the result as a user would. Return the highest RSS."""
    body = _import_body(files)
    title = f"{title} ({sum(map(len, files.values())) / MB:.1f} MB)"
    with _node(patch) as node:
        with Peak(node.process.pid) as importing:
            answer = _send(node, "POST", "/api/editor/import", body)
        steps = {"upload": (answer, importing)}
        if answer.status == 200:
            text = _listening_on_loopback(node, answer.json["text"])
            with Peak(node.process.pid) as previewing:
                steps["preview"] = _preview(node, text), previewing
            assert not steps["preview"][0].json.get("faults")
            with Peak(node.process.pid) as applying:
                steps["Apply"] = _send(node, "PUT", "/api/patch", text.encode()), applying
                _send(node, "GET", "/api/status")
    highest_mb = max(peak.rss_mb for _, peak in steps.values())
    result = "; ".join(f"{step} {_outcome(answer)}: {peak}" for step, (answer, peak) in steps.items())
    is_refused = any(answer.status != 200 for answer, _ in steps.values())
    should_be_refused = "refused:" in title
    target = f"{'refused' if should_be_refused else 'accepted'}, under {TARGET_MB} MB of RSS"
    report(title, result, target, highest_mb < TARGET_MB and is_refused == should_be_refused)
    return highest_mb


def _at_once() -> None:
    show = _import_body(padded_show(MAX_UPLOAD_BYTES))
    with _node(FOUR_LINES) as node:
        _send_at_once(node, "uploads of 32 MB", "/api/editor/import", show)
    with _node(FOUR_LINES) as node:
        draft = {"text": f"web: {json.dumps(node.patch['web'])}\n{_largest_patch()}"}
        _send_at_once(node, "of the largest drafts", "/api/editor/preview", json.dumps(draft).encode())


def _send_at_once(node: EditedNode, title: str, path: str, body: bytes) -> None:
    with Peak(node.process.pid) as peak, ThreadPoolExecutor(_AT_ONCE) as pool:
        statuses = sorted(pool.map(lambda _: _send(node, "POST", path, body).status, range(_AT_ONCE)))
    result = f"{peak}; answered {', '.join(map(str, statuses))}"
    report(f"{_AT_ONCE} {title} at once", result, f"under {TARGET_MB} MB of RSS", peak.rss_mb < TARGET_MB)


def large_scene() -> None:
    with tempfile.TemporaryDirectory() as name:
        scene = Path(name) / "noise.fseq"
        backup = Path(name) / "backup.zip"
        _write_noise(scene)
        digest = _sha256(scene)
        with _node(FOUR_LINES) as node:
            with _growth(node, "A scene of 1 GB: upload"), scene.open("rb") as file:
                _expect_success(_send(node, "PUT", "/api/scenes/upload?name=noise", file))
            scene.unlink()
            with (
                _growth(node, "A scene of 1 GB: backup"),
                _response(node, "GET", "/api/backup") as response,
                backup.open("wb") as file,
            ):
                assert response.status == 200
                while part := response.read(MB):
                    file.write(part)
        with _node(FOUR_LINES) as node:
            with _growth(node, "A scene of 1 GB: restore on a second node"), backup.open("rb") as file:
                _expect_success(_send(node, "PUT", "/api/backup", file))
            (restored,) = node.path.parent.glob("scenes/*.fseq")
            is_same = _sha256(restored) == digest
        result = (
            f"a zip of {backup.stat().st_size / MB:,.0f} MB; {'the same' if is_same else 'another'} SHA-256"
        )
        report("The restored scene", result, "the same", is_same)


def _write_noise(path: Path) -> None:
    """Write an FSEQ file of random levels, which no compression can shrink."""
    header = bytearray(fseq([bytes(_SCENE_CHANNELS)])[:-_SCENE_CHANNELS])
    struct.pack_into("<I", header, _FRAME_COUNT_OFFSET, _SCENE_FRAMES)
    noise = random.Random(1)
    with path.open("wb") as file:
        file.write(header)
        for _ in range(_SCENE_FRAMES):
            file.write(noise.randbytes(_SCENE_CHANNELS))


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def _node(patch: dict[str, Any]) -> Iterator[EditedNode]:
    with tempfile.TemporaryDirectory() as folder, EditedNode(Path(folder), patch) as node:
        _expect_success(_preview(node, node.ask("open").json["text"]))
        yield node


@contextmanager
def _measuring(node: EditedNode, title: str) -> Iterator[None]:
    with Peak(node.process.pid) as peak:
        yield
    report(title, peak, f"under {TARGET_MB} MB of RSS", peak.rss_mb < TARGET_MB)


@contextmanager
def _growth(node: EditedNode, title: str) -> Iterator[None]:
    with Peak(node.process.pid) as peak:
        yield
    result = f"{peak}; RSS grew by {peak.rss_mb - peak.first_rss_mb:.0f} MB"
    report(title, result, f"under {TARGET_MB} MB of RSS", peak.rss_mb < TARGET_MB)


def _listening_on_loopback(node: EditedNode, text: str) -> str:
    """With its own `inputs`, an applied patch would listen on the machine's real network."""
    inputs = node.patch["inputs"] | {"ddp": {"port": free_port(), "interface": "lo"}}
    return apply_edit(text, Edit("set", ("inputs",), inputs))


def _import_body(files: Files) -> bytes:
    encoded = [{"name": name, "content": base64.b64encode(each).decode()} for name, each in files.items()]
    return json.dumps({"files": encoded, "controller": None}).encode()


def _preview(node: EditedNode, text: str) -> Answer:
    return _send(node, "POST", "/api/editor/preview", json.dumps({"text": text}).encode())


def _outcome(answer: Answer) -> str:
    return "200" if answer.status == 200 else f"{answer.status} ({answer.json['error'][:70]})"


def _expect_success(answer: Answer) -> None:
    assert answer.status == 200, answer.text


def _send(node: EditedNode, method: str, path: str, body: bytes | BinaryIO | None = None) -> Answer:
    with _response(node, method, path, body) as response:
        return Answer(response.status, response.headers, response.read().decode())


@contextmanager
def _response(
    node: EditedNode, method: str, path: str, body: bytes | BinaryIO | None = None
) -> Iterator[HTTPResponse]:
    connection = HTTPConnection(*node.web, timeout=_REQUEST_LIMIT_S, blocksize=MB)
    try:
        # A node that refuses a body may close the connection before all of it is sent.
        with suppress(BrokenPipeError, ConnectionResetError):
            connection.request(method, path, body, BEARER | {"If-Match": "*"})
        yield connection.getresponse()
    finally:
        connection.close()
