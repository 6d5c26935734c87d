"""Disconnects pins through the GPIO block's registers, which the library has mapped."""

from collections.abc import Iterable
from ctypes import c_uint32

from pixelnode.hardware.bus import Line

_SET, _CLEAR = 7, 10  # words of the block; the first six select the pins' functions, ten pins each
_OUTPUT = 1
_PWM_FUNCTION = {12: 4, 13: 4, 18: 2, 19: 2}


class Pins:
    def __init__(self, address: int) -> None:
        self._words = (c_uint32 * (_CLEAR + 1)).from_address(address)

    def rest(self, lines: Iterable[Line]) -> None:
        """Hold each data wire low, which behind an inverter is a high pin."""
        pins = {line.gpio or 0: line.invert for line in lines}
        for word, level in ((_CLEAR, False), (_SET, True)):
            if mask := sum(1 << gpio for gpio, invert in pins.items() if invert == level):
                self._words[word] = mask
        for gpio in pins:
            word, shift = gpio // 10, gpio % 10 * 3
            self._words[word] = self._words[word] & ~(7 << shift) | _OUTPUT << shift

    def on_pwm(self) -> set[int]:
        return {
            gpio
            for gpio, function in _PWM_FUNCTION.items()
            if self._words[gpio // 10] >> gpio % 10 * 3 & 7 == function
        }
