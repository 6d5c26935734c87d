"""Frames that came at any times, into a file of even steps."""

import random
from itertools import groupby

import pytest

from pixelnode.scenes.recorder import Recorder
from tests.support.fseq import read_raw_fseq


def record(path, times_s, until_s, **options):
    """Returns the step, and the number of the desk's frame in each of the file's."""
    with path.open("w+b", buffering=0) as file:
        recorder, number = Recorder(file, **options), 0
        for tenth in range(1, round(10 * until_s) + 1):
            first = number
            while number < len(times_s) and times_s[number] <= tenth / 10:
                number += 1
            times = {"times_s": [5000 + each for each in times_s[first:number]], "now_s": 5000 + tenth / 10}
            batch = {"channels": 2, "fps": 40, "lost": 0, "has_more": False, **times}
            recorder.take(batch, b"".join(each.to_bytes(2) for each in range(first, number)))
        recorder.finish()
    step_ms, frames = read_raw_fseq(path.read_bytes())
    return step_ms, [int.from_bytes(frame) for frame in frames]


def arrivals(rate_hz, seconds, jitter_s=0.004):
    jitter = random.Random(rate_hz).uniform
    return [0, *(number / rate_hz + jitter(0, jitter_s) for number in range(1, round(seconds * rate_hz)))]


@pytest.mark.parametrize(("rate_hz", "step_ms"), [(25, 40), (30, 33), (40, 25), (44, 22), (50, 20), (60, 16)])
def test_ten_minutes_keep_every_frame_and_do_not_drift(tmp_path, rate_hz, step_ms):
    step, numbers = record(tmp_path / "a.fseq", arrivals(rate_hz, 600), 600)
    assert (step, len(numbers)) == (step_ms, round(600_000 / step_ms))
    assert [number for number, _ in groupby(numbers)] == list(range(600 * rate_hz))
    assert (
        max(abs(place * step / 1000 - number / rate_hz) for place, number in enumerate(numbers))
        < 2.1 / rate_hz
    )


def test_jitter_of_most_of_a_step_repeats_and_drops_nothing(tmp_path):
    assert record(tmp_path / "a.fseq", arrivals(50, 60, 0.018), 60, step_ms=20) == (20, list(range(3000)))


def test_a_step_longer_than_the_desks_drops_frames_and_keeps_time(tmp_path):
    _, numbers = record(tmp_path / "a.fseq", arrivals(44, 100), 100, step_ms=50)
    assert max(abs(place * 0.05 - number / 44) for place, number in enumerate(numbers)) < 0.15


def test_a_desk_at_rest_is_recorded_at_the_nodes_rate_for_the_seconds_asked(tmp_path):
    assert record(tmp_path / "a.fseq", [0, 1, 7.5, 9], 10, seconds=8) == (25, [0] * 40 + [1] * 260 + [2] * 20)
