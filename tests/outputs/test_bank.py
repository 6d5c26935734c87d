"""Gaps, back-off and reopening, on a fake clock and fake drivers."""

import itertools

import numpy as np
import pytest

from pixelnode.errors import MachineError
from pixelnode.outputs import bank as bank_module
from pixelnode.outputs.bank import Bank
from pixelnode.outputs.driver import Driver as BaseDriver
from tests.support.rigs import rig_of


class Hardware:
    def __init__(self):
        self.now_s, self.broken, self.events = 0.0, set(), []
        self.encode_s, self.sleeps = 0.0, []

    def monotonic(self):
        return self.now_s

    def sleep(self, seconds):
        self.sleeps.append((self.now_s, seconds))
        self.now_s += seconds

    def open(self, bus):
        hardware, gpio = self, bus.lines[0].gpio
        self.events.append(("open", gpio, self.now_s))

        class Driver(BaseDriver):
            def send(self, lines):
                if gpio in hardware.broken:
                    raise MachineError("it broke")
                hardware.now_s += hardware.encode_s
                hardware.events.append(("send", gpio, hardware.now_s, lines[0].tolist()))

            def close(self):
                hardware.events.append(("close", gpio, hardware.now_s))

        return Driver(bus)

    def times(self, kind, gpio):
        return [event[2] for event in self.events if event[:2] == (kind, gpio)]


@pytest.fixture
def hardware(monkeypatch):
    monkeypatch.setattr(bank_module, "time", fake := Hardware())
    return fake


def routes(pixels_of_gpio, board="pi3", **keys):
    outputs = [
        {"gpio": gpio, "fixtures": [{"pixels": pixels, "universe": 1}], **keys}
        for gpio, pixels in pixels_of_gpio.items()
    ]
    return rig_of({"outputs": outputs}, board).routes


def lit(*pixels):
    return [np.full(3 * count, 9, np.uint8) for count in pixels]


@pytest.mark.parametrize(("keys", "gap_us"), [({}, 300), ({"reset_us": 1000}, 1000), ({"reset_us": 80}, 80)])
def test_back_to_back_frames_keep_the_reset_gap(hardware, keys, gap_us):
    bank = Bank(hardware.open)
    bank.open(routes({18: 100}, **keys))
    bank.send(lit(100))
    bank.send(lit(100))
    assert np.diff(hardware.times("send", 18)) * 1e6 == pytest.approx([100 * 30 + gap_us])


def test_one_lines_encoding_does_not_add_to_anothers_gap(hardware):
    hardware.encode_s = 0.001
    bank = Bank(hardware.open)
    bank.open(routes({18: 100, 10: 100}))
    for _ in range(4):
        hardware.now_s = max(hardware.now_s, bank.free_at_s)
        bank.send(lit(100, 100))
    assert np.diff(hardware.times("send", 18)) * 1e6 == pytest.approx([3000 + 300 + 1000] * 3)


@pytest.mark.parametrize("chores_s", [0, 0.0006, 0.003, 0.02])
def test_a_pi_5_keeps_the_gap_however_busy_the_loop_is(hardware, chores_s):
    """Its kernel starts a transfer only while the real-time loop sleeps, and may take 500 us to."""
    hardware.encode_s = 0.0004
    bank = Bank(hardware.open)
    bank.open(routes({4: 100, 5: 100, 6: 100, 7: 100}, "pi5"))
    for frame in range(6):
        bank.send(lit(100, 100, 100, 100))
        hardware.now_s += chores_s * (frame % 2)
    bank.close()
    for gpio in (4, 5, 6, 7):
        writes = hardware.times("send", gpio)
        assert len(writes) == 7
        for written_s, next_s in itertools.pairwise(writes):
            asleep_s = next(at for at, seconds in hardware.sleeps if at >= written_s and seconds >= 500e-6)
            assert next_s - (asleep_s + 500e-6 + 100 * 30e-6) >= 300e-6 - 1e-9


def test_a_failed_bus_is_retried_with_back_off_while_the_others_go_on(hardware):
    bank = Bank(hardware.open)
    bank.open(routes({18: 1, 10: 1}))
    hardware.broken.add(18)
    for tick in range(1, 2000):
        hardware.now_s = tick / 100
        bank.send(lit(1, 1))
        bank.retry_failed(hardware.now_s)
    assert np.diff(hardware.times("open", 18)) == pytest.approx(
        [0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 5, 5], abs=0.03
    )
    assert (bank.ports[0].fault, bank.ports[0].frames, bank.ports[1].frames) == ("it broke", 0, 1999)


def test_a_new_patch_darkens_leavers_keeps_the_rest_lit_and_reopens_only_what_changed(hardware):
    bank = Bank(hardware.open)
    bank.open(routes({18: 2, 10: 1}))
    hardware.events.clear()
    bank.change(routes({10: 1, 18: 1}), lit(1, 1))
    assert [(*event[:2], *event[3:]) for event in hardware.events] == [
        ("send", 18, [9, 9, 9, 0, 0, 0]),
        ("close", 18),
        ("open", 18),
    ]
