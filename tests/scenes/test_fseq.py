import hashlib
import io
import os
import tracemalloc

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from pixelnode.scenes import frames as frames_module
from pixelnode.scenes.frames import FrameReader
from pixelnode.scenes.fseq import SceneError, read_header
from pixelnode.scenes.routing import stored_places
from pixelnode.scenes.unpacking import PackagedZstd
from tests.support.commands import pixelnode
from tests.support.fseq import counting, fseq, zstd
from tests.support.rigs import virtual

RAMP = [[(channel + frame) % 251 for channel in range(300)] for frame in range(200)]
# What Falcon Player's own reader makes of those frames.
RAMP_SHA256 = "60f85faa063f5adbf15c51fe1bf26247799954bc3627184b606108dbec899861"
KINDS = [{"version": 1}, {}, {"compression": "zlib"}, {"compression": "zstd"}]


def read(content, order=None):
    file = io.BytesIO(content)
    sequence = read_header(file)
    reader = FrameReader(file, sequence)
    return sequence, [reader.frame(index) for index in order or range(sequence.frames)]


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_every_kind_gives_its_frames_in_any_order(kind):
    content = fseq(RAMP, step_ms=50, trailer=b"ED data", **kind)
    sequence, frames = read(content)
    assert (sequence.seconds, hashlib.sha256(b"".join(frames)).hexdigest()) == (10, RAMP_SHA256)
    order = [199, 0, 3, 3, 2, 6, 7, 150, 13]
    assert read(content, order)[1] == [bytes(RAMP[index]) for index in order]


def test_zstd_is_read_by_the_python_package_where_there_is_no_libzstd(monkeypatch):
    monkeypatch.setattr(frames_module, "new_unpacker", lambda _: PackagedZstd(zstd))
    assert read(fseq(RAMP, compression="zstd"))[1] == list(map(bytes, RAMP))


def test_more_than_255_blocks_and_sparse_ranges():
    frames = [os.urandom(9) for _ in range(600)]
    sequence, found = read(fseq(frames, compression="zstd", block_frames=2, ranges=[(510, 3), (70_000, 6)]))
    assert found == frames
    assert sequence.ranges == (range(510, 513), range(70_000, 70_006))
    channels = np.array([509, 511, 512, 513, 69_999, 70_000, 70_001])
    assert stored_places(sequence, channels).tolist() == [-1, 1, 2, -1, -1, 3, 4]


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_every_truncation_is_refused(kind):
    content = fseq(counting(20), **kind)
    for length in range(len(content)):
        with pytest.raises(SceneError, match=r"cut short|empty|not an FSEQ"):
            read_header(io.BytesIO(content[:length]))


@pytest.mark.slow
@settings(max_examples=1500)
@given(
    st.sampled_from([fseq(counting(20), ranges=[(4, 12)] * (kind != KINDS[0]), **kind) for kind in KINDS]),
    st.lists(
        st.tuples(st.integers(4, 90) | st.integers(0, 299), st.integers(0, 255)), min_size=1, max_size=4
    ),
)
def test_no_mutation_raises_or_decodes_past_the_stated_size(content, changes):
    mutated = bytearray(content)
    for place, value in changes:
        mutated[place % len(content)] = value
    try:
        sequence, frames = read(bytes(mutated))
    except SceneError:
        return
    stated = [int.from_bytes(mutated[at : at + 4], "little") for at in (10, 14)]
    assert [len(frame) for frame in frames] == [stated[0]] * stated[1]
    last_channels = np.array([each.stop - 1 for each in sequence.ranges])
    assert stored_places(sequence, last_channels).max() < stated[0]


@pytest.mark.parametrize("compression", ["zlib", "zstd"])
def test_a_block_far_larger_than_memory_allows_is_read_a_frame_at_a_time(compression):
    content = fseq([bytes(57_600)] * 600, compression=compression, block_frames=600)
    file = io.BytesIO(content)
    tracemalloc.start()
    reader = FrameReader(file, read_header(file))
    assert reader.frame(599) == bytes(57_600)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 2**20


def test_check_names_each_file_that_will_not_do(tmp_path):
    packed = fseq(RAMP, compression="zlib")
    files = {
        "missing": None,
        "short": fseq(RAMP)[:-1],
        "damaged": packed[:-3] + b"\0\0\0",
        "narrow": fseq(counting(9, 20)),
        "elsewhere": fseq(counting(9, 30), ranges=[(3000, 30)]),
        "stepless": fseq(RAMP, step_ms=0),
        "source": b'<?xml version="1.0"?>\n<xsequence>',
        "quick": fseq(RAMP, step_ms=20),
        "good": packed,
    }
    for name, content in files.items():
        if content:
            (tmp_path / f"{name}.fseq").write_bytes(content)
    os.mkfifo(tmp_path / "pipe.fseq")
    scenes = [{"name": name, "file": f"{name.upper()}.fseq"} for name in (*files, "pipe")]
    patch = virtual({"pixels": 10, "universe": 1}) | {"scenes": scenes, "idle": "Good"}
    (tmp_path / "patch.yaml").write_text(yaml.safe_dump(patch))
    result = pixelnode("check", tmp_path / "patch.yaml")
    notes = [line.partition(".file: ")[2] for line in result.stdout.splitlines() if line.startswith("Note")]
    assert [note.partition(";")[0] for note in notes] == [
        '"MISSING.fseq" is missing',
        '"short.fseq" is cut short: it has 60,044 of its 60,045 bytes',
        '"damaged.fseq" is damaged: the frame at 5.0 s cannot be unpacked',
        '"narrow.fseq" is too narrow: it has channels 1-20, and the patch needs 1-30, so 10 stay dark',
        '"elsewhere.fseq" is too narrow: it has channels 3001-3030, and the patch needs 1-30',
        '"stepless.fseq" is damaged: it states 200 frames of 300 channels, 0 ms apart',
        '"source.fseq" is an xLights sequence (.xsq)',
        '"quick.fseq" has 50 frames a second and the node shows 40',
        '"pipe.fseq" is a folder, a pipe or a device',
    ]
    assert "9  good: good.fseq, 5 s at 25 ms a frame, loops, idle" in result.stdout
