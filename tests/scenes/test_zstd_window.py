"""The limit on the memory that a zstd scene may ask for."""

import io

import pytest

from pixelnode.scenes import frames as frames_module
from pixelnode.scenes.frames import FrameReader
from pixelnode.scenes.fseq import SceneError, read_header
from pixelnode.scenes.inspection import check_file
from pixelnode.scenes.unpacking import PackagedZstd
from tests.support.fseq import counting, fseq, zstd

FRAMES = counting(5)
# The magic number and a descriptor without flags. The next byte states the window (RFC 8878, 3.1.1.1.2).
ZSTD_FRAME_START = bytes.fromhex("28b52ffd 00")
ONE_MB = 10 << 3
EIGHT_MB = 13 << 3
NINE_MB = 13 << 3 | 1
ONE_HUNDRED_AND_28_MB = 17 << 3


@pytest.fixture(autouse=True, params=["libzstd", "package"])
def decoder(request, monkeypatch):
    if request.param == "package":
        monkeypatch.setattr(frames_module, "new_unpacker", lambda _: PackagedZstd(zstd))


def scene_with_window(window_descriptor):
    header, _, rest = fseq(FRAMES, compression="zstd").partition(ZSTD_FRAME_START)
    return header + ZSTD_FRAME_START + bytes([window_descriptor]) + rest[1:]


@pytest.mark.parametrize("window", [ONE_MB, EIGHT_MB])
def test_a_window_within_the_limit_is_read(window):
    file = io.BytesIO(scene_with_window(window))
    reader = FrameReader(file, read_header(file))
    assert [list(reader.frame(index)) for index in range(5)] == FRAMES


@pytest.mark.parametrize("window", [NINE_MB, ONE_HUNDRED_AND_28_MB])
def test_a_larger_window_is_refused_with_the_limit_and_the_fix(window, tmp_path):
    path = tmp_path / "scene.fseq"
    path.write_bytes(scene_with_window(window))
    with pytest.raises(SceneError) as refusal:
        check_file(path)
    assert str(refusal.value) == (
        "needs more than the limit of 8 MB of memory to unpack; "
        "save it again with a zstd level of 19 or lower"
    )


def test_a_second_attempt_gets_the_same_answer():
    file = io.BytesIO(scene_with_window(NINE_MB))
    reader = FrameReader(file, read_header(file))
    for _ in range(2):
        with pytest.raises(SceneError, match="limit of 8 MB"):
            reader.frame(0)
